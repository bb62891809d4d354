"""The timetable that a result's plan works, and whether it is one that the scenario allows."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.legs import base_names
from locoopt.model.conditions import dropped_until, read_conditions
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.records import rows_of
from locoopt.model.results.allocation import parse_standing
from locoopt.model.results.plan import Result, Violation
from locoopt.model.running.merging import stretches
from locoopt.model.running.standing import with_amendments, with_fleet
from locoopt.model.running.timetable import Timetable
from locoopt.model.scenario import Scenario
from locoopt.model.tables.keys import match
from locoopt.model.timetable import with_timetable

_KEPT = ("train", "from", "to", "weight", "units", "types", "path", "km", "max_units")
"""What a train keeps when it moves."""


def as_planned(scenario: Scenario, result: Result) -> Scenario:
    """The scenario with the result's final timetable, and all that its changes have set up.

    Raises InputError if the two do not fit.
    """
    standing = parse_standing(result, scenario)
    initial = (rows_of(standing.get(name)) for name in ("initial_locomotives", "initial_counters"))
    scenario = with_fleet(scenario, read_conditions(standing.get("in_force")), *initial)
    if result.trains is not None:
        scenario = with_timetable(scenario, result.trains)
    return with_amendments(scenario, standing.get("amendments"))


def check_amended(original: Scenario, planned: Scenario, amendments: pa.Table) -> Iterator[Violation]:
    """A re-plan has each leg of the scenario as it is, or an amendment that says otherwise."""
    given, running = (Timetable.of(scenario.trains) for scenario in (original, planned))
    scheduled = (unix_seconds(amendments[f"scheduled_{name}"]) for name in ("departure", "arrival"))
    known = zip(stretches(running.legs, *running.scheduled), stretches(amendments, *scheduled), strict=True)
    lacking = match(stretches(given.legs, *given.scheduled), list(map(pa.concat_arrays, known))) < 0
    for train in given.legs["train"].filter(lacking & (given.arrival > dropped_until(planned.conditions))).unique():
        message = f"train {train} is not in the result's timetable as the scenario has it, and no change says why"
        yield Violation("R1", "train_missing", message, None, str(train))


def check_timetable(original: Scenario, planned: Scenario) -> Iterator[Violation]:
    """Each train is as the scenario has it, or has moved as a whole within its margins. Orders have their own check."""
    if planned.trains is original.trains:
        return
    final = planned.trains.filter(pc.invert(pc.is_in(planned.trains["train"], original.orders["train"])))
    given, found = _described(original.trains, original.period), _described(final, original.period)
    differing = [mine[0].filter(match(mine, theirs) < 0) for mine, theirs in ((given, found), (found, given))]
    changed = base_names(pa.concat_arrays(differing).unique())
    before, after = (_by_train(table, original.period, changed) for table in (original.trains, final))
    for train in sorted(before.keys() | after.keys()):
        if train not in after:
            code, problem = "train_missing", "is in the scenario, but not in the result's timetable"
        elif train not in before:
            code, problem = "train_added", "is in the result's timetable, but not in the scenario"
        elif not _has_moved(before[train], after[train], original.period):
            code, problem = "train_altered", "is not as the scenario has it, nor moved within its margins"
        else:
            continue
        yield Violation("R1", code, f"train {train} {problem}", None, train)


def _described(trains: pa.Table, period: int) -> list[Any]:
    departure, arrival = unix_seconds(trains["departure"]), unix_seconds(trains["arrival"])
    times = arrival - departure, departure % period if period else departure
    return [*(trains[name].combine_chunks() for name in _KEPT), *map(pa.array, times)]


_Leg = tuple[tuple[Any, ...], int, dict[str, Any]]
"""What it keeps, when it leaves, and its path and margins."""


def _by_train(trains: pa.Table, period: int, wanted: Any) -> dict[str, list[_Leg]]:
    """The legs of the wanted trains, on all their days."""
    names = base_names(trains["train"].combine_chunks())
    chosen = pc.is_in(names, wanted)
    trains = trains.filter(chosen)
    described = zip(*(column.to_pylist() for column in _described(trains, period)), strict=True)
    freedom = trains.select(["path", "earlier_minutes", "later_minutes"]).to_pylist()
    legs = defaultdict(list)
    for name, leg, free in zip(names.filter(chosen).to_pylist(), described, freedom, strict=True):
        legs[name].append((leg[:-1], leg[-1], free))
    return legs


def _has_moved(before: list[_Leg], after: list[_Leg], period: int) -> bool:
    earlier, later = (
        60 * min((free[side] for _, _, free in before if free[side] is not None), default=0)
        for side in ("earlier_minutes", "later_minutes")
    )
    if len(before) != len(after) or any(free["path"] for _, _, free in before):
        return False
    final, wrap = {(kept, time) for kept, time, _ in after}, period or np.iinfo(np.int64).max
    shifts = (
        (time - before[0][1] + int(earlier)) % wrap - int(earlier) for kept, time in final if kept == before[0][0]
    )
    return any(
        shift <= later
        and final == {(kept, (time + shift) % period if period else time + shift) for kept, time, _ in before}
        for shift in shifts
    )
