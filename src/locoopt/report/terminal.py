"""Results as plain text for a terminal."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby

import pyarrow as pa

from locoopt.model.results.plan import Progress, Result, Summary, Violation
from locoopt.report.comparison import COST_TERMS
from locoopt.report.replans import rescues_and_others
from locoopt.report.text import counted, gap_in_words, losses_in_words, printable

UNCOVERED_SHOWN = 10
DIFFERENCES_SHOWN = 30
APPLIED_SHOWN = 10
BREACHES_SHOWN = 10
ROTATIONS_SHOWN = 5
ROTATION_TRAINS_SHOWN = 12

_EARLY_STOPS = {
    "time_limit": "stopped at the time limit",
    "iteration_limit": "stopped at the iteration limit",
    "interrupt": "interrupted",
}


def describe_result(result: Result) -> str:
    """The verdict, the main figures, the stages and the first few uncovered trains."""
    summary = result.summary
    sections = [
        [_verdict(summary), *_doubts(summary)],
        _figures(summary),
        _cost_terms(summary),
        _stages(summary),
        list(_rotations(result)),
        list(_uncovered(result)),
    ]
    return "\n\n".join(_join(lines) for lines in sections if lines)


def describe_replan(result: Result) -> str:
    """The verdict and what it costs, what cannot be helped, and the first things to do otherwise."""
    summary = result.summary
    now = datetime.fromisoformat(summary.now or "")
    cover = f"{summary.uncovered:,} of {counted(summary.trains, 'train')} uncovered"
    verdict = f"Re-planned at {_time(now, now)}: {cover if summary.uncovered else 'every train covered'}"
    if summary.breaches:
        verdict += f", with {summary.breaches:,} unavoidable {'breach' if summary.breaches == 1 else 'breaches'}"
    figures = {
        "Changed connections": f"{summary.changed_connections:,}",
        "Locomotives": f"{summary.locomotives:,} ({summary.called_in:,} called in)",
        "Held trains": f"{summary.held_trains:,}",
        "Light running": f"{summary.light_minutes:,.0f} min",
        **(
            {}
            if summary.cost is None
            else {"Cost": f"{summary.cost:,.0f} (of the whole plan; it ranks below the connections)"}
        ),
        "Time": f"{summary.seconds:.2f} s",
    }
    rescues, others = rescues_and_others(result)
    differences = [
        list(_timed("Rescues", "differences", rescues, DIFFERENCES_SHOWN, now)),
        list(_timed("Differences", "differences", others, DIFFERENCES_SHOWN, now)),
    ]
    sections = [
        [f"{verdict}.", *filter(None, [losses_in_words(summary.uncovered, summary.uncovered_bound)])],
        [f"  {label:<21}{value}" for label, value in figures.items()],
        _cost_terms(summary),
        list(_applied(result.applied)),
        list(_timed("Breaches", "breaches", result.breaches, BREACHES_SHOWN, now)),
        list(_uncovered(result)),
        *(differences if any(differences) else [["No locomotive's work changes."]]),
    ]
    return "\n\n".join(_join(lines) for lines in sections if lines)


def describe_violations(violations: Sequence[Violation]) -> str:
    """A line for each breach, then how many there are of each rule."""
    by_rule = sorted(Counter(violation.rule for violation in violations).items())
    tally = ", ".join(f"{count:,} of {rule}" for rule, count in by_rule)
    closing = f"The plan is not valid: {counted(len(violations), 'violation')} ({tally})."
    return _join([*map(_violation, violations), "", closing])


def describe_progress(progress: Progress) -> str:
    """One line on where a solve stands."""
    parts = ["no plan yet" if progress.locomotives is None else counted(progress.locomotives, "locomotive")]
    if progress.lower_bound:
        parts.append(f"bound {progress.lower_bound:,}")
    if progress.cost is not None:
        parts.append(f"cost {progress.cost:,.0f}{_in_brackets(progress.cost, progress.cost_bound)}")
    elif progress.light_minutes:
        gap = _in_brackets(progress.light_minutes, progress.light_bound_minutes)
        parts.append(f"light {progress.light_minutes:,.0f} min{gap}")
    if progress.uncovered:
        parts.append(f"{progress.uncovered:,} uncovered")
    return printable(f"{progress.stage}: {', '.join(parts)}")


def _in_brackets(value: float, bound: float | None) -> str:
    return f" ({gap_in_words(value, bound)})" if bound else ""


def _join(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))


def _verdict(summary: Summary) -> str:
    fleet = counted(summary.locomotives, "locomotive")
    if summary.uncovered:
        return f"Incomplete: {summary.uncovered:,} of {counted(summary.trains, 'train')} uncovered, with {fleet}."
    covered = f"{counted(summary.trains, 'train')} covered with {fleet}"
    if summary.cost is not None:
        covered += f" at a cost of {summary.cost:,.0f}"
        if summary.status == "optimal":
            return f"Optimal: {covered}, proven to be within 0.01% of the least."
        return f"Feasible: {covered}; no plan costs less than {math.floor(summary.cost_bound or 0):,}."
    if summary.status == "optimal":
        return f"Optimal{' fleet' * _light_is_open(summary)}: {covered}, proven to be the fewest."
    return f"Feasible: {covered}; at least {summary.lower_bound:,} needed."


def _light_is_open(summary: Summary) -> bool:
    return summary.cost is None and summary.light_minutes > (summary.light_bound_minutes or 0)


def _doubts(summary: Summary) -> list[str]:
    """What the verdict leaves unsaid."""
    if not _light_is_open(summary):
        return []
    least = math.floor(summary.light_bound_minutes or 0)
    return [f"Not proven: this fleet may need less light running{f', but not under {least:,} min' * bool(least)}."]


def _cost_terms(summary: Summary) -> list[str]:
    terms = {label: cost for name, label in COST_TERMS.items() if (cost := getattr(summary, name))}
    if not summary.cost:
        return []
    rows = [(label, f"{cost:,.0f}", f"{cost / summary.cost:.1%}") for label, cost in terms.items()]
    return [f"  {label:<15}{cost:>11}{share:>10}" for label, cost, share in [("Cost by term", "Cost", "Share"), *rows]]


def _figures(summary: Summary) -> list[str]:
    fleet = f"{summary.locomotives:,}"
    if len(summary.locomotives_by_type) > 1:
        by_type = sorted(summary.locomotives_by_type.items())
        fleet += f" ({', '.join(f'{name}: {count:,}' for name, count in by_type)})"
    figures = {
        "Locomotives": fleet,
        "Lower bound": f"{summary.lower_bound:,}",
        "Gap": f"{summary.gap:.1%}",
        "Utilisation": f"{summary.utilisation:.1%}",
        "Light running": f"{summary.light_minutes:,.0f} min",
    }
    if summary.light_minutes and summary.light_bound_minutes is not None:
        least, gap = summary.light_bound_minutes, 1 - summary.light_bound_minutes / summary.light_minutes
        open_gap = f"at least {math.floor(least):,} with this fleet, gap {gap:.1%}"
        figures["Light running"] += f" ({open_gap if gap > 0 else 'proven to be the least with this fleet'})"
    if summary.cost is not None:
        figures["Cost"] = f"{summary.cost:,.0f}"
    if summary.cost_bound is not None:
        figures["Cost bound"] = f"{math.floor(summary.cost_bound):,} (gap {summary.cost_gap or 0:.2%})"
    if summary.towed_minutes:
        figures["Towed"] = f"{summary.towed_minutes:,.0f} min"
    if summary.maintenance_stays:
        figures["Maintenance"] = counted(summary.maintenance_stays, "stay")
    figures["Time"] = f"{summary.seconds:.2f} s"
    if summary.stopped_by in _EARLY_STOPS:
        figures["Time"] += f" ({_EARLY_STOPS[summary.stopped_by]})"
    return [f"  {label:<15}{value}" for label, value in figures.items()]


def _stages(summary: Summary) -> list[str]:
    if not summary.stages:
        return []
    rows = [("Stage", "Locomotives", "Seconds")]
    rows += [(stage.name, f"{stage.locomotives:,}", f"{stage.seconds:.2f}") for stage in summary.stages]
    width = max(13, *(len(name) for name, _, _ in rows))
    return [f"  {name:<{width}}{fleet:>13}{seconds:>10}" for name, fleet, seconds in rows]


def _rotations(result: Result) -> Iterator[str]:
    figures, steps = result.rotation_figures, result.rotation_trains
    if figures is None or steps is None:
        return
    hauls = [row for row in steps.select(["rotation", "activity", "train"]).to_pylist() if row["activity"] == "haul"]
    for row in figures.slice(0, ROTATIONS_SHOWN).to_pylist():
        trains = [train for train, _ in groupby(haul["train"] for haul in hauls if haul["rotation"] == row["rotation"])]
        more = len(trains) - ROTATION_TRAINS_SHOWN
        size = f"{counted(row['locomotives'], 'locomotive')}, {counted(row['days'], 'day')}"
        lines = {
            "Trains": ", ".join(trains[:ROTATION_TRAINS_SHOWN]) + (f" and {more:,} more" if more > 0 else ""),
            "Home": row["home"],
            "Turnarounds": row["turnarounds"],
            "Running": f"{row['running_minutes']:,.0f} min",
            "Waiting": f"{row['waiting_minutes']:,.0f} min",
            "Utilisation": f"{row['utilisation_of_working_time']:.2%} of working time, "
            f"{row['utilisation_of_fleet_time']:.2%} of fleet time",
        }
        yield f"Rotation {row['rotation']}: {size}"
        yield from (f"  {label:<15}{value}" for label, value in lines.items() if value)
    if figures.num_rows > ROTATIONS_SHOWN:
        yield f"and {figures.num_rows - ROTATIONS_SHOWN:,} more, in rotation_figures.csv"


def _uncovered(result: Result) -> Iterator[str]:
    if result.uncovered.num_rows:
        yield "Uncovered trains:"
    for row in result.uncovered.slice(0, UNCOVERED_SHOWN).to_pylist():
        yield f"  {row['train']}: {row['reason']}"
    if result.uncovered.num_rows > UNCOVERED_SHOWN:
        yield f"  and {result.uncovered.num_rows - UNCOVERED_SHOWN:,} more, in uncovered.csv"


def _time(time: datetime, now: datetime) -> str:
    local = time.astimezone(now.tzinfo) if now.tzinfo else time
    return local.isoformat(sep=" ", timespec="seconds" if local.second else "minutes")


def _applied(table: pa.Table | None) -> Iterator[str]:
    if table is None or not table.num_rows:
        return
    yield "Changes:"
    rows = table.to_pylist()
    # What the user wrote must not be lost among a feed's many updates.
    for row in sorted(rows, key=lambda row: row["row"] is None)[:APPLIED_SHOWN]:
        yield f"  {'feed' if row['row'] is None else 'row ' + str(row['row']):<8}{row['message']}"
    if len(rows) > APPLIED_SHOWN:
        yield f"  and {len(rows) - APPLIED_SHOWN:,} more, in applied.csv"


def _timed(title: str, name: str, table: pa.Table | None, shown: int, now: datetime) -> Iterator[str]:
    if table is None or not table.num_rows:
        return
    yield f"{title}:"
    for row in table.slice(0, shown).to_pylist():
        yield f"  {_time(row['time'] or now, now)}  {row['message']}"
    if table.num_rows > shown:
        yield f"  and {table.num_rows - shown:,} more, in {name}.csv"


def _violation(violation: Violation) -> str:
    time = violation.time and violation.time.isoformat(sep=" ", timespec="seconds")
    facts = {"locomotive": violation.locomotive, "train": violation.train, "at": time}
    place = ", ".join(f"{label} {value}" for label, value in facts.items() if value)
    return f"{violation.rule} {violation.code}{f' ({place})' if place else ''}: {violation.message}"
