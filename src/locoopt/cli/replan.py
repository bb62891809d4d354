"""locoopt replan"""

from pathlib import Path
from typing import Annotated, Any

import typer

from locoopt.cli.arguments import OutFolder, Overrides, ScenarioPath, Seed, load_scenario, read_lines
from locoopt.cli.backend import Backend
from locoopt.cli.output import ExitStatus
from locoopt.cli.report import WithReport, check_report, report_if, report_lines
from locoopt.cli.terminal import Terminal


def replan(
    source: ScenarioPath,
    plan: Annotated[
        Path,
        typer.Argument(metavar="RESULT", help="The running plan's folder, or its allocation.xlsx.", show_default=False),
    ],
    now: Annotated[
        str, typer.Option(metavar="TIME", help="Whatever started before this stays as it is.", show_default=False)
    ],
    out: OutFolder,
    changes_file: Annotated[
        Path | None, typer.Option("--changes", metavar="FILE", help="Delays, cancellations, failures and the like.")
    ] = None,
    feed_file: Annotated[
        Path | None, typer.Option("--realtime", metavar="FEED.pb", help="GTFS-Realtime trip updates.")
    ] = None,
    listed_hours: Annotated[
        float, typer.Option(metavar="H", help="List every train whose locomotive changes within this many hours.")
    ] = 24.0,
    past_hours: Annotated[
        float | None, typer.Option(metavar="H", help="Keep only this many hours of the past in the result.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Stop searching after this many seconds.")] = 1.0,
    seed: Seed = 0,
    report: WithReport = False,
    overrides: Overrides = None,
    *,
    backend: Backend,
    terminal: Terminal,
) -> None:
    """Mend a running plan, changing as little as possible."""
    from locoopt.formats import check_output, load_changes, save_result
    from locoopt.formats.reading import read_bytes
    from locoopt.formats.results import load_running_plan
    from locoopt.model.changes import parse_changes
    from locoopt.model.tables.outputs import RESULT_DETAILS
    from locoopt.report.terminal import describe_replan

    scenario = load_scenario(source, overrides)
    running, plan_notes = load_running_plan(plan, scenario)
    read = read_lines(plan)
    changes = None if changes_file is None else load_changes(changes_file)
    feed = None if feed_file is None else read_bytes(feed_file)
    check_report(report, out)
    check_output(out, RESULT_DETAILS)
    terminal.tell(scenario.notes, plan_notes, parse_changes(changes, scenario).notes)

    options: dict[str, Any] = {"realtime": feed, "listed_hours": listed_hours, "past_hours": past_hours}
    result = backend.run(
        terminal, "replan", scenario, running, changes, now, time_limit=time_limit, seed=seed, **options
    )

    result = terminal.noted(result, result.tables())
    save_result(result, out, scenario, report_if(report, result, source, scenario))
    terminal.describe(describe_replan(result))
    terminal.say(*read, f"Written to {out}", *report_lines(report, out))
    raise typer.Exit(ExitStatus.FALLS_SHORT if result.summary.uncovered or result.summary.breaches else ExitStatus.DONE)
