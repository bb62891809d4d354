"""locoopt simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from locoopt.cli import remote
from locoopt.cli.arguments import OutFolder, Overrides, Quiet, ScenarioPath, Seed, load_scenario
from locoopt.cli.output import say
from locoopt.cli.report import WithReport, check_report, name_report, report_if


def simulate(
    source: ScenarioPath,
    plan: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result folder, or one allocation file.", show_default=False)
    ],
    out: OutFolder,
    runs: Annotated[int, typer.Option(metavar="N", help="How often to work the plan.")] = 1000,
    seed: Seed = 0,
    punctual_minutes: Annotated[float, typer.Option(metavar="M", help="How late a punctual train may be.")] = 5.0,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Stop after this many seconds.")] = 600.0,
    report: WithReport = False,
    overrides: Overrides = None,
    server: remote.Address = None,
    token_file: remote.TokenFile = None,
    ca: remote.Authority = None,
    cert: remote.Certificate = None,
    key: remote.PrivateKey = None,
    quiet: Quiet = False,
) -> None:
    """Work a plan under random delays, and rank its fragile connections."""
    from locoopt.cli.running import run_until_interrupted
    from locoopt.formats import load_result_or_plan
    from locoopt.formats.delays import check_simulation_output, save_simulation
    from locoopt.formats.results import load_rotations
    from locoopt.report.delays import describe_simulation

    credentials = remote.read_credentials(server, token_file, ca, cert, key)
    scenario = load_scenario(source, overrides)
    loaded, _ = load_result_or_plan(plan, scenario)
    rotations = load_rotations(plan) if scenario.period else None
    check_report(report, out)
    check_simulation_output(out)
    options: dict[str, Any] = {"runs": runs, "seed": seed, "punctual_minutes": punctual_minutes}

    if server is None:
        from locoopt.studies.simulation import simulate as simulate_here

        simulation = run_until_interrupted(
            lambda stop: simulate_here(scenario, loaded, rotations, **options, time_limit=time_limit, stop=stop)
        )
    else:
        from locoopt.service.client import Client

        with Client(server, **credentials) as client:
            simulation = client.simulate(scenario, loaded, rotations, **options, time_limit=time_limit)

    save_simulation(simulation, out, scenario, report_if(report, simulation, source, scenario))
    if not quiet:
        print(describe_simulation(simulation), end="\n\n")
        say(f"Written to {out}")
        name_report(report, out)
