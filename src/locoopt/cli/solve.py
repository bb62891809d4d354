"""locoopt solve"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from locoopt.cli import remote
from locoopt.cli.arguments import OutFolder, Overrides, Quiet, ScenarioPath, Seed, load_scenario
from locoopt.cli.output import ExitStatus, say
from locoopt.cli.report import WithReport, check_report, name_report, report_if


def solve(
    source: ScenarioPath,
    out: OutFolder,
    method: Annotated[
        Literal["best", "transfers"], typer.Option(help="best: exact where that applies. transfers: Azanov's steps.")
    ] = "best",
    time_limit: Annotated[float, typer.Option(metavar="S", help="Stop searching after this many seconds.")] = 10.0,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop searching after N iterations, for a repeatable run.")
    ] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, typer.Option(metavar="N", help="The most threads to use.")] = None,
    report: WithReport = False,
    overrides: Overrides = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Start from this earlier plan, repaired if it no longer fits.")
    ] = None,
    server: remote.Address = None,
    token_file: remote.TokenFile = None,
    ca: remote.Authority = None,
    cert: remote.Certificate = None,
    key: remote.PrivateKey = None,
    quiet: Quiet = False,
) -> None:
    """Allocate locomotives to a timetable.

    Ctrl-C stops a local search and writes the best plan so far.
    """
    from locoopt.cli.running import progress_line, run_until_interrupted
    from locoopt.formats import check_output, load_result_or_plan, save_result
    from locoopt.report.terminal import describe_progress, describe_result

    credentials = remote.read_credentials(server, token_file, ca, cert, key)
    scenario = load_scenario(source, overrides)
    check_report(report, out)
    check_output(out, ("rotations",) if scenario.period else ())
    options: dict[str, Any] = {
        "method": method,
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "threads": threads,
    }
    if start is not None:
        options["start"], _ = load_result_or_plan(start, scenario)

    if server is None:
        from locoopt.planning.solve import solve as solve_here

        with progress_line("starting", quiet=quiet) as show:
            result = run_until_interrupted(
                lambda stop: solve_here(
                    scenario, **options, stop=stop, on_progress=lambda progress: show(describe_progress(progress))
                )
            )
    else:
        from locoopt.service.client import Client

        with Client(server, **credentials) as client, progress_line("waiting for the server", quiet=quiet):
            result = client.solve(scenario, **options)

    save_result(result, out, scenario, report_if(report, result, source, scenario))
    if not quiet:
        print(describe_result(result), end="\n\n")
        say(f"Written to {out}")
        name_report(report, out)
    raise typer.Exit(ExitStatus.FALLS_SHORT if result.summary.uncovered else ExitStatus.DONE)
