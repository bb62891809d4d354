"""The report of a plan: solved, cyclic, re-planned or a turnover."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import pyarrow as pa

from locoopt.model.results.plan import Result, Summary
from locoopt.model.results.workbook import EDITED_SHEETS, plan_digest
from locoopt.report.document import Chart, Document, Series, Table
from locoopt.report.plan.diagrams import diagrams
from locoopt.report.plan.headline import cost_table, headline_figures, proofs, verdict
from locoopt.report.plan.timeline import timeline
from locoopt.report.plan.upkeep import final_counters, upkeep_tables
from locoopt.report.plan.work import Work
from locoopt.report.replans import rescues_and_others

_URGENT = {
    "breaches": ("Breaches", "Rules that the re-plan could not keep."),
    "uncovered": (EDITED_SHEETS["uncovered"], "The trains that this plan leaves out on purpose, and why."),
    "rescues": ("Rescues", "Which locomotive takes on each train that a failure has stopped."),
    "applied": ("Changes", "What each change did, or why it did nothing. One without a row came from a realtime feed."),
    "differences": ("Differences", "What is to be done otherwise than in the plan before."),
    "withdrawals": ("Withdrawals", "Locomotives out of service. With no time, they are out for good."),
    "in_force": (
        "In force",
        "What changes have set up for locomotives, depots and links. No end means for good.",
    ),
}
_DETAILS = {
    "rotation_figures": ("Rotations", "Each closed round of work, and the locomotives that share it."),
    "rotation_trains": ("Rotation steps", "Each rotation's work in order, from its home station."),
    "rotations": (EDITED_SHEETS["rotations"], "After one period, each locomotive goes on to the next line."),
    "locomotive_figures": ("Use of time", "Each locomotive's time, without warm-up and run-out."),
    "flow_figures": ("Flows", "Waiting and lateness between each pair of stations."),
}
_GIVEN = ("uncovered", "withdrawals", "in_force", "rotations")
"""The tables that hold even if the plan has been edited since the others were worked out."""
_FOR_PROGRAMS = ("kind", "code")
_USAGE = (
    "The locomotives at work on each day, by the day on which they first worked (after Azanov et al., 2016, Table 3). "
    "The first figures of those columns add up to the fleet."
)


def plan_document(work: Work) -> Document:
    tally, result, summary = work.tally, work.tally.result, work.summary
    shown = {name for name in (*_URGENT, *_DETAILS) if work.current or name in _GIVEN}
    sections: list[Any] = []
    if work.violations:
        note = "The rules that the re-plan could not keep." if work.current else "The rules that this plan breaks."
        sections.append(Table("Broken rules", f"{note} Each is marked on the diagram.", work.broken_rules()))
    sections += _tables(result, _URGENT, shown - {"breaches"} if work.checked else shown)
    sections += _notes(summary)
    busy, drawn = bool(len(tally.rows)), bool(len(tally.rows) or len(tally.unhauled))
    sections += ["diagram"] * drawn + ["in_use", "graph"] * busy + cost_table(work)
    if busy and not tally.period:
        sections.append(_usage(work))
    if busy and (result.locomotive_figures is None or not work.current):  # a turnover has its own
        note = "Utilisation is hauling time over " + ("the period." if tally.period else "the length of the plan.")
        note += " What is left until maintenance is as of the last activity." if work.due and tally.period else ""
        sections.append(Table("Locomotives", note, work.indicators()))
    if len(work.idle):
        sections.append(Table("Idle locomotives", "Listed, but given no work.", work.idle))
    sections += upkeep_tables(work)
    sections += [*_tables(result, _DETAILS, shown), *(_progress(summary) if work.current else ())]
    sheets = [Table(EDITED_SHEETS["allocation"], "", tally.rows), Table("By train", "", work.by_train())]
    sheets += final_counters(work)
    if not len(result.uncovered):  # for a planner who gives a train up
        sheets.append(Table(EDITED_SHEETS["uncovered"], "", result.uncovered))
    return Document(
        *verdict(work),
        headline_figures(work),
        sections,
        sheets,
        timeline(work) if drawn else None,
        proofs=proofs(work),
        diagrams=diagrams(work),
        plan=plan_digest(tally.rows),
        weekday=work.weekday,
    )


def _tables(result: Result, wording: dict[str, tuple[str, str]], shown: set[str]) -> Iterator[Table]:
    tables = result.tables() | dict(zip(("rescues", "differences"), rescues_and_others(result), strict=True))
    for name, (title, note) in wording.items():
        if name in shown and (rows := tables.get(name)) is not None and len(rows):
            yield Table(title, note, rows.select([one for one in rows.column_names if one not in _FOR_PROGRAMS]))


def _notes(summary: Summary) -> Iterator[Table]:
    if summary.notes:
        about = "What was given and has no effect, what was guessed, and what deserves a second look."
        yield Table("Notes", about, pa.table({"note": [str(note) for note in summary.notes]}))


def _usage(work: Work) -> Table:
    rows = work.usage()
    return Table("Usage by day", _USAGE, rows, [name for name in rows.column_names if name.startswith("from_day")])


def _progress(summary: Summary) -> Iterator[Chart]:
    points = summary.progress
    seconds, fleet = [point.seconds for point in points], [point.locomotives for point in points]
    bound = [point.lower_bound or None for point in points]
    if summary.method == "transfers" or not points:
        if len(summary.stages) < 2 or summary.is_turnover:
            return
        seconds = list(accumulate(stage.seconds for stage in summary.stages))
        fleet, bound, points = [stage.locomotives for stage in summary.stages], [summary.lower_bound] * len(seconds), ()
    if any(point.cost is not None for point in points):
        costs = [Series("Best plan", seconds, [point.cost for point in points])]
        costs.append(Series("Lower bound", seconds, [point.cost_bound or None for point in points], "limit"))
        note = "The cost of the best plan so far, against the cost that no plan can go below."
        yield Chart("Progress of the search", note, "Seconds", "Cost", costs, from_zero=False)
        return
    series = [Series("Best plan", seconds, fleet), Series("Lower bound", seconds, bound, "limit")]
    note = "The fleet of the best plan so far, against the number that no plan can go below."
    if any(point.uncovered != summary.uncovered for point in points):
        series.append(Series("Uncovered trains", seconds, [point.uncovered for point in points], "second"))
        note += " Covering more trains comes first, so the fleet may rise."
    yield Chart("Progress of the search", note, "Seconds", "Locomotives", series, from_zero=False)
    # Light running is comparable only among plans with one fleet and one cover.
    final = [p for p in points if (p.locomotives, p.uncovered) == (summary.locomotives, summary.uncovered)]
    if len({point.light_minutes for point in final}) > 1:
        seconds = [point.seconds for point in final]
        light = [Series("Best plan", seconds, [point.light_minutes for point in final])]
        light.append(Series("Lower bound", seconds, [point.light_bound_minutes or None for point in final], "limit"))
        note = "With the final fleet: the best plan so far, against the minutes that no such plan can go below."
        yield Chart("Progress in light running", note, "Seconds", "Minutes", light, from_zero=False)
