"""locoopt solve"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from locoopt.cli.arguments import OutFolder, Overrides, ScenarioPath, Seed, load_plan, load_scenario, read_lines
from locoopt.cli.backend import Backend
from locoopt.cli.output import ExitStatus
from locoopt.cli.report import WithReport, check_report, report_if, report_lines
from locoopt.cli.terminal import Terminal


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
    *,
    backend: Backend,
    terminal: Terminal,
) -> None:
    """Allocate locomotives to a timetable.

    Ctrl-C stops a local search and writes the best plan so far.
    """
    from locoopt.formats import check_output, save_result
    from locoopt.model.tables.outputs import LEDGER
    from locoopt.report.terminal import describe_progress, describe_result

    scenario = load_scenario(source, overrides)
    check_report(report, out)
    check_output(out, ("rotations", "locomotive_km") if scenario.period else LEDGER)
    options: dict[str, Any] = {
        "method": method,
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "threads": threads,
    }
    notes, read = scenario.notes, read_lines(start) if start else []
    if start is not None:
        options["start"], _, start_notes = load_plan(start, scenario)
        notes += start_notes
    terminal.tell(notes)

    result = backend.run(terminal, "solve", scenario, **options, doing="starting", describe_progress=describe_progress)

    result = terminal.noted(result, result.tables())
    save_result(result, out, scenario, report_if(report, result, source, scenario))
    terminal.describe(describe_result(result))
    terminal.say(*read, f"Written to {out}", *report_lines(report, out))
    raise typer.Exit(ExitStatus.FALLS_SHORT if result.summary.uncovered else ExitStatus.DONE)
