"""locoopt turnover"""

from typing import Annotated, Any

import typer

from locoopt.cli import remote
from locoopt.cli.arguments import OutFolder, Overrides, Quiet, ScenarioPath, Seed, load_scenario
from locoopt.cli.output import ExitStatus, say
from locoopt.cli.report import WithReport, check_report, name_report, report_if


def turnover(
    source: ScenarioPath,
    out: OutFolder,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Stop searching after this many seconds.")] = 60.0,
    seed: Seed = 0,
    warm_up_days: Annotated[float, typer.Option(metavar="D", help="Leave the first D days out of the indicators.")] = 0,
    run_out_days: Annotated[float, typer.Option(metavar="D", help="Leave the last D days out of the indicators.")] = 0,
    report: WithReport = False,
    overrides: Overrides = None,
    server: remote.Address = None,
    token_file: remote.TokenFile = None,
    ca: remote.Authority = None,
    cert: remote.Certificate = None,
    key: remote.PrivateKey = None,
    quiet: Quiet = False,
) -> None:
    """Time orders and their locomotives together, at least cost.

    Ctrl-C stops a local search and writes the best plan so far.
    """
    from locoopt.cli.running import progress_line, run_until_interrupted
    from locoopt.formats import check_output, save_result
    from locoopt.report.turnover import describe_turnover

    credentials = remote.read_credentials(server, token_file, ca, cert, key)
    scenario = load_scenario(source, overrides)
    check_report(report, out)
    check_output(out, ("locomotive_figures", "flow_figures"))
    options: dict[str, Any] = {
        "time_limit": time_limit,
        "seed": seed,
        "warm_up_days": warm_up_days,
        "run_out_days": run_out_days,
    }
    if server is None:
        from locoopt.planning.turnover.solve import turnover as plan_here

        with progress_line("timing trains and locomotives", quiet=quiet):
            result = run_until_interrupted(lambda stop: plan_here(scenario, **options, stop=stop))
    else:
        from locoopt.service.client import Client

        with Client(server, **credentials) as client, progress_line("waiting for the server", quiet=quiet):
            result = client.turnover(scenario, **options)

    save_result(result, out, scenario, report_if(report, result, source, scenario))
    if not quiet:
        print(describe_turnover(result), end="\n\n")
        say(f"Written to {out}")
        name_report(report, out)
    raise typer.Exit(ExitStatus.FALLS_SHORT if result.summary.uncovered else ExitStatus.DONE)
