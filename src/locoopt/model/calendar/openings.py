"""Opening hours. Each row has dates or repeats, whatever the other rows and the timetable do."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.calendar.clock import WEEK_DAYS, read_weekdays
from locoopt.model.parsing.conversion import TypedTable, settle_offsets
from locoopt.model.parsing.times import (
    CLOCK,
    CLOCK_TYPE,
    DAY,
    UtcOffsets,
    format_clock_times,
    format_times,
    times_from_texts,
    unix_seconds,
)
from locoopt.model.parsing.weekdays import EVERY_DAY
from locoopt.model.tables.arrays import Flags, Longs
from locoopt.model.tables.spec import MAX_HOURS, MAX_MINUTES

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario

_THURSDAY = 3  # of 1 January 1970


def is_weekly(openings: TypedTable) -> bool:
    """Whether a cycle must last a week to tell their days apart."""
    return any(days != EVERY_DAY for days in openings["days"].drop_null().unique().to_pylist())


def settle_openings(openings: TypedTable, *, aware: bool, cyclic: bool = False) -> None:
    """Gives their times one type, which is text if only some have dates, and checks each row on its own."""
    if openings.times.keys() != {"start", "end"}:
        settle_offsets([replace(openings, times={})], aware=aware)
        return
    start, end = openings.times["start"], openings.times["end"]
    known, repeats = start.known & end.known, start.offsets == CLOCK
    unlike = known & (repeats != (end.offsets == CLOCK))
    clock, dated = known & ~unlike & repeats, known & ~unlike & ~repeats

    def refuse(code: str, column: str, faulty: Flags, problem: str, remedy: str) -> None:
        openings.report_rows(code, column, faulty, lambda i: f"{_spell(openings, i)} {problem}", remedy)

    refuse("mixed_times", "end", unlike, "has only one date", "give both times a date, or neither")
    remedy = "correct one of the times; after midnight the date is the next day's"
    refuse("end_not_after_start", "end", dated & (end.seconds <= start.seconds), "takes no time", remedy)
    far = clock & (np.maximum(start.seconds, end.seconds) > 60 * MAX_MINUTES)
    refuse("span_too_long", "end", far, "ends over a year after its day begins", "correct the times, or give dates")
    remedy = "give clock times such as 06:00, or leave days empty"
    refuse("needs_clock_times", "days", dated & openings.known("days"), "has both dates and days", remedy)
    remedy = "give clock times and days, or set horizon for a dated plan"
    refuse("not_cyclic", "start", dated & cyclic, "has dates, but the plan repeats", remedy)
    if clock.any():
        read_weekdays(openings, "opens")

    with_dates = {name: replace(times, known=dated) for name, times in openings.times.items()}
    settle_offsets([replace(openings, times=with_dates)], aware=aware)
    for name, times in openings.times.items() if clock.any() else ():
        column: Any = pa.array(times.seconds, CLOCK_TYPE, mask=~clock)
        if dated.any():
            dates = format_times(openings[name], UtcOffsets.seen_in(with_dates.values()), " ")
            column = pc.coalesce(format_clock_times(column), dates)
        openings.columns[name] = column


def _spell(openings: TypedTable, index: int) -> str:
    return f"the opening from {openings.text('start', index)} to {openings.text('end', index)}"


def spans(openings: pa.Table) -> tuple[Longs, Longs, Flags]:
    """The start and end of each row, and whether it repeats. One that does and ends no later ends the next day."""
    if pa.types.is_string(openings["start"].type):
        opens, closes = (times_from_texts(openings[name].combine_chunks()) for name in ("start", "end"))
        start, end, repeats = opens.seconds, closes.seconds, opens.offsets == CLOCK
    else:
        start, end = unix_seconds(openings["start"]), unix_seconds(openings["end"])
        repeats = np.full(len(openings), pa.types.is_duration(openings["start"].type))
    return start, np.where(repeats & (end <= start), start + (end - start - 1) % DAY + 1, end), repeats


def lay_out_openings(openings: pa.Table, scenario: "Scenario", first: int, last: int) -> tuple[Longs, Longs, Longs]:
    """The row, start and end of every dated one, and of each repeat that touches the time from `first` to `last`."""
    start, end, repeats = spans(openings)
    dated = np.flatnonzero(~repeats)
    # "Until 2999" would not fit the 32 bits in which times are planned.
    reach = first - 3600 * MAX_HOURS, last + 3600 * MAX_HOURS
    found = dated, np.clip(start[dated], *reach), np.clip(end[dated], *reach)
    if not repeats.any():
        return found
    days = np.arange(first // DAY - int(end[repeats].max()) // DAY - 2, last // DAY + 2)
    listed = [pc.match_substring(openings["days"], day).fill_null(True) for day in EVERY_DAY]
    weekdays = np.stack([np.asarray(day) & repeats for day in listed], axis=1)
    row, place = np.nonzero(weekdays[:, _weekdays(scenario, days)])
    start, end = start[row] + DAY * days[place], end[row] + DAY * days[place]
    if scenario.has_offsets:
        start, end = scenario.utc_offsets.instants(start), scenario.utc_offsets.instants(end)
    touches = (start <= last) & (end >= first) & (end > start)
    return np.r_[found[0], row[touches]], np.r_[found[1], start[touches]], np.r_[found[2], end[touches]]


def _weekdays(scenario: "Scenario", days: Longs) -> Longs:
    """From 0 for Monday."""
    if not scenario.period:
        return (days + _THURSDAY) % WEEK_DAYS
    horizon = scenario.settings.horizon
    first = date.fromisoformat(horizon.first_day).weekday() if horizon and horizon.first_day else 0
    return (days % (scenario.period // DAY) + first) % WEEK_DAYS
