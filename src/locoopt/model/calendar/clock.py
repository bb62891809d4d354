"""Clock times: the days that a timetable is laid over, and a row for each leg of each run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.times import CLOCK_TYPE, DAY, unix_seconds
from locoopt.model.tables.keys import first_alike
from locoopt.model.tables.spec import MAX_MINUTES

Longs = NDArray[np.int64]
WEEK_DAYS = 7
MAX_LEGS = 20_000_000
UNCLEAR_DAYS = "?"
_WEEKDAYS = "^[1-7]+$"


@dataclass(frozen=True)
class Pattern:
    """A table of legs as on the day that each run sets out, row by row."""

    departure: Longs
    arrival: Longs
    first: Longs
    """The row of its run's first leg."""


@dataclass(frozen=True)
class Layout:
    """The legs of every run, with times from the start of day 0."""

    row: Longs
    day: Longs
    """On which the run sets out."""
    run: Longs
    departure: Longs
    arrival: Longs


def previous_legs(table: TypedTable, keys: Sequence[Any]) -> Longs:
    """For each row, the last one above it with the same keys, if that ends where it starts; or else -1."""
    group = first_alike(keys)
    order = np.argsort(group, kind="stable")
    joined = pc.equal(table["from"].take(order[1:]), table["to"].take(order[:-1])).fill_null(False)
    before = np.full(len(order), -1)
    before[order[1:]] = np.where(np.asarray(joined, dtype=np.bool_) & (np.diff(group[order]) == 0), order[:-1], -1)
    return before


def onward_legs(before: Longs) -> Iterator[Longs]:
    """The rows of all second legs, then of all third legs, and so on."""
    after = np.full(len(before), -1)
    after[before[before >= 0]] = np.flatnonzero(before >= 0)
    rows = np.flatnonzero(before < 0)
    while len(rows := after[rows][after[rows] >= 0]):
        yield rows


def read_pattern(table: TypedTable, name: str) -> Pattern:
    """Rows of one name and the same days follow each other; a time before the previous one is on the next day."""
    departure, arrival = unix_seconds(table["departure"]), unix_seconds(table["arrival"])
    running = np.where(arrival < departure, (arrival - departure) % DAY, arrival - departure)
    previous = previous_legs(table, [table[name], table["days"]])
    departure, first = departure.copy(), np.arange(len(table))
    for row in onward_legs(previous):
        before = previous[row]
        arrived = departure[before] + running[before]
        wait = departure[row] - arrived
        departure[row], first[row] = arrived + np.where(wait < 0, wait % DAY, wait), first[before]
    table.report_rows(
        "span_too_long",
        "arrival",
        departure + running - departure[first] > 60 * MAX_MINUTES,
        lambda i: f"{name} {table.quote(name, i)} arrives over a year after it sets out",
        "correct the times",
    )
    return Pattern(departure, departure + running, first)


def read_weekdays(table: TypedTable, verb: str = "sets out") -> NDArray[np.bool_]:
    """[row, weekday from Monday]. An empty cell is every day."""
    days = table["days"]
    sound = np.asarray(pc.match_substring_regex(days, _WEEKDAYS).fill_null(True))
    remedy = f"list the days on which it {verb}, from 1 for Monday to 7 for Sunday, as in 12345 or Mo-Fr"
    table.report_rows("bad_value", "days", ~sound, lambda i: f"days cannot be {table.quote('days', i)}", remedy)
    listed = [np.asarray(pc.match_substring(days, str(day + 1)).fill_null(True)) for day in range(WEEK_DAYS)]
    return np.asarray(np.stack(listed, axis=1) | ~sound[:, None])


def lay_out(pattern: Pattern, row: Longs, day: Longs, period: int) -> Layout:
    """These rows on these days. With a period, every run starts within it."""
    shift = DAY * day
    if period:
        shift = shift - (pattern.departure[pattern.first[row]] + shift) // period * period
    run = (day - day.min(initial=0)) * len(pattern.first) + pattern.first[row]
    return Layout(row, day, run, pattern.departure[row] + shift, pattern.arrival[row] + shift)


def wrapped(departure: Longs, arrival: Longs, period: int) -> dict[str, Any]:
    """The time columns of legs that each start within the period."""
    laps = departure // period * period
    return {"departure": pa.array(departure - laps, CLOCK_TYPE), "arrival": pa.array(arrival - laps, CLOCK_TYPE)}


def with_columns(table: pa.Table, columns: dict[str, Any]) -> pa.Table:
    return pa.table({name: table[name] for name in table.column_names} | columns)


def check_repeats(legs: TypedTable, name: str) -> None:
    """Runs of one name may be under way together, but no two of them leave a station at once."""
    first = first_alike([legs[name], legs["from"], legs["departure"]])
    legs.report_rows(
        "overlapping_legs",
        "departure",
        legs.known(name, "from", "departure") & (first != np.arange(len(legs))),
        lambda i: f"{name} {legs.quote(name, i)} leaves on the same day and at the same time at {legs.place(first[i])}",
        f"correct the times or the days, remove a repeated row, or give each {name} its own name",
    )


def fold(trains: pa.Table, period: int) -> pa.Table:
    """A cyclic timetable with each run's times from its own midnight, and in `days` that day of the period."""
    if period == DAY:
        return trains
    departure, arrival, run = (
        unix_seconds(trains["departure"]),
        unix_seconds(trains["arrival"]),
        trains["run"].to_numpy(),
    )
    day = departure[np.searchsorted(run, run)] // DAY
    times = {"departure": departure - DAY * day, "arrival": arrival - DAY * day}
    columns = {name: pa.array(seconds, CLOCK_TYPE) for name, seconds in times.items()}
    return with_columns(trains, {**columns, "days": pa.array(day + 1).cast(pa.string())})


def unfold(legs: TypedTable, period: int) -> Layout:
    """The reverse of `fold`. Within a week, a row may list several days."""
    days, pattern = period // DAY, read_pattern(legs, "train")
    listed = pc.utf8_length(legs["days"]).fill_null(0).to_numpy()
    if days <= WEEK_DAYS:
        weekdays = read_weekdays(legs)
        working, sound = weekdays[:, :days], ~weekdays[:, days:].any(axis=1) | (listed == 0)
        row, day = np.nonzero(working)
    else:
        numerals = pc.if_else(pc.match_substring_regex(legs["days"], r"^[0-9]{1,4}$"), legs["days"], "0")
        row, day = np.arange(len(legs)), np.asarray(numerals.cast(pa.int64()).fill_null(0)) - 1
        sound = (day >= 0) & (day < days)
    remedy = f"give the day of the period on which it sets out, from 1 to {days}"
    legs.report_rows("bad_value", "days", ~sound, lambda i: f"days cannot be {legs.quote('days', i)}", remedy)
    return lay_out(pattern, row, day, period)
