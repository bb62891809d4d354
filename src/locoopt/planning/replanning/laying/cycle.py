"""A cyclic plan on its own terms: its lines, the order in which they are worked, and its period."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from locoopt.model.calendar.clock import WEEK_DAYS
from locoopt.model.errors import Fault, InputError, quote, spell_names
from locoopt.model.parsing.times import DAY, unix_seconds
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.plan import Result
from locoopt.model.scenario import Scenario
from locoopt.model.tables.outputs import ALLOCATION


class Row(NamedTuple):
    """Of an allocation, with its times in seconds."""

    locomotive: str
    type: str
    activity: str
    train: str | None
    path: str | None
    origin: str
    destination: str
    start: int
    end: int
    kind: str | None = None

    @property
    def is_timetabled(self) -> bool:
        return self.activity in ("haul", "towed") or (self.activity == "light" and self.path is not None)


@dataclass(frozen=True)
class Cycle:
    lines: dict[str, list[Row]]
    """Each in order of time."""
    following: dict[str, str]
    periods: tuple[int, ...]
    """What its period may be, in seconds. A plan without the figures of its rotations does not say."""


def read_cycle(result: Result, scenario: Scenario) -> Cycle:
    allocation = parse_plan(result.allocation, None, None)[0]
    details = parse_details({"rotations": result.rotations, "rotation_figures": result.rotation_figures}, None)
    if not len(allocation) or not pa.types.is_duration(allocation["start"].type):
        raise unfit("the cyclic plan has no activities with clock times", "solve the cyclic scenario again")
    columns: list[Any] = [
        unix_seconds(allocation[name]).tolist() if name in ("start", "end") else allocation[name].to_pylist()
        for name in ALLOCATION.names
    ]
    types, lines = _types(set(columns[1]), scenario), defaultdict(list)
    for row in sorted(map(Row._make, zip(*columns, strict=True)), key=lambda row: (row.start, row.end)):
        lines[row.locomotive].append(row._replace(type=types[row.type]))
    last = max(rows[-1].start for rows in lines.values())
    return Cycle(dict(lines), _following(details.get("rotations"), set(lines)), _periods(details, last))


def unfit(message: str, remedy: str) -> InputError:
    return InputError([Fault("cycle_does_not_fit", message, remedy=remedy)])


def _types(used: set[Any], scenario: Scenario) -> dict[Any, str]:
    listed = list(map(str, scenario.types["type"].to_pylist()))
    if len(listed) == len(used) == 1:
        return dict.fromkeys(used, listed[0])
    if strangers := sorted(name or "" for name in used - {*listed}):
        message = f"the cyclic plan has locomotives of type {spell_names(strangers)}, which the scenario lacks"
        raise unfit(message, f"give each of its rows one of the types {spell_names(listed)}, or solve the cycle again")
    return {name: name for name in used}


def _following(rotations: pa.Table | None, worked: set[str]) -> dict[str, str]:
    remedy = "give the whole result, with its rotations.csv"
    if rotations is None or not len(rotations):
        raise unfit("the plan has clock times, but no rotations that say which line follows which", remedy)
    lines, onward = (list(map(str, rotations[name].to_pylist())) for name in ("locomotive", "next"))
    if loose := (worked - {*lines}) | ({*lines} ^ {*onward}) or {name for name in lines if lines.count(name) > 1}:
        remedy = "list each line once as `locomotive`, and once as `next`"
        raise unfit(f"the rotations do not close at {quote(min(loose))}", remedy)
    return dict(zip(lines, onward, strict=True))


def _periods(details: dict[str, pa.Table], last_start: int) -> tuple[int, ...]:
    least = last_start // DAY + 1
    if (figures := details.get("rotation_figures")) is not None and len(figures):
        days = figures["days"][0].as_py() // max(figures["locomotives"][0].as_py(), 1)
        if days >= least:
            return (DAY * days,)
    weeks = -(-least // WEEK_DAYS) * WEEK_DAYS
    return tuple(DAY * days for days in dict.fromkeys((least, weeks, *range(least, weeks))))
