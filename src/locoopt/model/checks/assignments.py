"""Assignments that contradict each other, the timetable or what else their locomotives must do."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from locoopt.model.checks.appointments import Appointments
from locoopt.model.checks.clashes import clashes
from locoopt.model.checks.effects import NO_EFFECT
from locoopt.model.checks.fleet import Listed
from locoopt.model.errors import quote
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.pins import assigned
from locoopt.model.results.distances import barred_types
from locoopt.model.tables.arrays import NONE, Flags, Longs, codes, distinct, keyed, listed_names, numbers, whole
from locoopt.model.tables.keys import match

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario


def check_assignments(
    scenario: "Scenario", tables: Mapping[str, TypedTable], fleet: Listed, appointments: Appointments
) -> None:
    pins, work = tables["assignments"], _work(scenario)
    pin, leg = assigned(pins["train"], work["train"])
    pins.note_rows(
        NO_EFFECT,
        "train",
        np.bincount(pin, minlength=len(pins)) == 0,
        lambda i: f"this row has no effect, since train {pins.quote('train', i)} does not run within the horizon",
        "check its name and date, or remove the row",
    )
    owner, required = fleet.places(pins["locomotive"])[pin], codes(pins["rule"], pa.array(["require"]))[pin] != NONE
    _, first, alike = np.unique(keyed(leg, owner), return_index=True, return_inverse=True)
    every = _Pinned(pins, pin, work.take(leg), owner)
    every.refuse(
        "contradictory_assignments",
        required != required[first[alike]],
        lambda at: f"is both required and forbidden; see {pins.place(pin[first[alike[at]]])}",
        "keep one of the rows",
    )
    kept = first[required[first]]
    bound = _Pinned(pins, pin[kept], work.take(leg[kept]), owner[kept])
    _check_types(bound, scenario, fleet)
    _check_times(bound, fleet, appointments)
    before = np.arange(len(kept)) - np.searchsorted(leg[kept], leg[kept])
    seats = bound.work["seats"].to_numpy()
    bound.refuse(
        "contradictory_assignments",
        before >= seats,
        lambda at: (
            f"is required, but the train may carry {seats[at]}, and others are required at "
            + ", ".join(pins.place(other) for other in bound.pin[at - seats[at] : at][:5])
        ),
        "require fewer, or raise max_units",
    )


def _work(scenario: "Scenario") -> pa.Table:
    """The legs and then the orders. `start` is the latest that each can leave, and `end` the earliest it can arrive."""
    trains, orders, usual = scenario.trains, scenario.orders, scenario.settings.max_units
    earlier, later = (whole(60 * numbers(trains[name], 0), up=False) for name in ("earlier_minutes", "later_minutes"))
    columns = {
        name: pa.chunked_array(trains[name].chunks + orders[name].chunks, trains[name].type)
        for name in ("train", "from", "to", "types", "units")
    }
    most = np.r_[numbers(trains["max_units"], usual), np.full(len(orders), usual)]
    return pa.table(
        {
            **columns,
            "seats": pa.array(np.maximum(numbers(columns["units"]), most).astype(np.int64)),
            "start": pa.array(np.r_[unix_seconds(trains["departure"]) + later, unix_seconds(orders["deadline"]) - 1]),
            "end": pa.array(np.r_[unix_seconds(trains["arrival"]) - earlier, unix_seconds(orders["ready"]) + 1]),
            "routed": pa.array(np.arange(len(most)) < len(trains)),
        }
    )


class _Pinned:
    """Pairs of a row of `assignments` and a leg or order that it names."""

    def __init__(self, pins: TypedTable, pin: Longs, work: pa.Table, owner: Longs) -> None:
        self.pins, self.pin, self.work, self.owner = pins, pin, work, owner

    def train(self, at: int) -> str:
        return f"train {quote(self.work['train'][at])}"

    def refuse(self, code: str, faulty: Flags, problem: Callable[[int], str], remedy: str) -> None:
        """Once for each row, with the first of its legs that is at fault."""
        chosen, example = np.flatnonzero(faulty)[::-1], np.full(len(self.pins), NONE)
        example[self.pin[chosen]] = chosen

        def message(index: int) -> str:
            at = int(example[index])
            return f"for {self.train(at)}, locomotive {self.pins.quote('locomotive', index)} {problem(at)}"

        self.pins.report_rows(code, "locomotive", example != NONE, message, remedy)


def _check_types(bound: _Pinned, scenario: "Scenario", fleet: Listed) -> None:
    work, stations = bound.work, distinct(scenario.stations["station"])
    names = [fleet.types[owner] for owner in bound.owner]
    types, routed = pa.array(names, pa.string()), np.asarray(work["routed"], dtype=np.bool_)
    lists = map(listed_names, work["types"].to_pylist())
    unnamed = np.array([name not in (allowed or {name}) for name, allowed in zip(names, lists, strict=True)], np.bool_)
    hauls = [scenario.hauls[name].combine_chunks() for name in ("type", "from", "to")]
    origin, destination = work["from"].combine_chunks(), work["to"].combine_chunks()
    outside = (match([types], hauls[:1]) >= 0) & (match([types, origin, destination], hauls) < 0)
    outside &= match([types, destination, origin], hauls) < 0
    barred = barred_types(scenario, stations, codes(work["from"], stations), codes(work["to"], stations))
    barred = barred[np.arange(len(work)), codes(pa.chunked_array([types]), distinct(scenario.types["type"]))]

    def problem(at: int) -> str:
        source = "the train's `types`" if unnamed[at] else "`hauls`" if outside[at] else "`links.types`"
        stretch = f"from {quote(origin[at])} to {quote(destination[at])}"
        return f"is required, but by {source} its type {quote(names[at])} may not haul it {stretch}"

    faulty = unnamed | ((outside | barred) & routed)
    bound.refuse("impossible_assignment", faulty, problem, "require another locomotive, or allow the type there")


def _check_times(bound: _Pinned, fleet: Listed, booked: Appointments) -> None:
    start, end, owner, count = bound.work["start"].to_numpy(), bound.work["end"].to_numpy(), bound.owner, len(bound.pin)
    code, remedy = "impossible_assignment", "require another locomotive, or name only the runs that it can haul"
    bound.refuse(code, start < fleet.ready[owner], lambda at: f"is required, but {fleet.not_ready(owner[at])}", remedy)
    bound.refuse(code, end > fleet.end_by[owner], lambda at: f"is required, but {fleet.over(owner[at])}", remedy)

    rival = clashes(np.r_[owner, booked.owner], np.r_[start, booked.start], np.r_[end, booked.end])
    interrupted = np.flatnonzero((rival[count:] != NONE) & (rival[count:] < count))
    rival[rival[count + interrupted]] = count + interrupted

    def problem(at: int) -> str:
        if (other := int(rival[at])) >= count:
            return f"is required, but has an appointment then (`appointments`, {booked.rows.place(other - count)})"
        return f"is required, and at the same time for {bound.train(other)} at {bound.pins.place(bound.pin[other])}"

    bound.refuse("contradictory_assignments", rival[:count] != NONE, problem, remedy)
