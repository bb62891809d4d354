"""Drops the old past of a running plan. What it has done to each locomotive stays, as that locomotive's start."""

from typing import Any

import numpy as np

from locoopt.ledger.counters import PER_UNIT
from locoopt.ledger.ends import turned
from locoopt.model.conditions import FOR_GOOD, Condition
from locoopt.model.running.state import Running
from locoopt.model.running.timetable import State
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NEVER, NONE
from locoopt.model.upkeep import COUNTER_COLUMNS
from locoopt.verifier.activities import read_activities
from locoopt.verifier.maintenance import readings
from locoopt.verifier.rulebook import Rulebook
from locoopt.verifier.wording import name


def drop_past(plan: Running, until: int) -> None:
    """All that ended by then, unless that would leave no train."""
    timetable, past = plan.timetable, plan.history()
    if not (timetable.running & (timetable.arrival > until)).any():
        until = int(timetable.arrival[timetable.running].max(initial=-FOR_GOOD)) - 1
    over, rows = (timetable.arrival <= until) & (timetable.state != State.REMOVED), past.end <= until
    if not over.any() and not rows.any():
        return
    table, scenario = past.table(timetable), plan.planned(timetable.in_order(), timetable.amendments())
    following: dict[Any, int] = {}
    for locomotive, start in zip(
        table["locomotive"].filter(~rows).to_pylist(), past.start[~rows].tolist(), strict=True
    ):
        following[locomotive] = min(start, following.get(locomotive, start))
    initial, counters = _starts(scenario, table.filter(rows & past.begun), following)
    plan.initial = [row for row in plan.initial if row["locomotive"] not in initial] + list(initial.values())
    plan.counters = [row for row in plan.counters if row["locomotive"] not in initial] + counters
    plan.allocation, plan.leg = plan.allocation.filter(~rows), plan.leg[~rows]
    # One that has run early must not come back as new.
    timetable.state[over] = np.where(timetable.scheduled[1, over] > until, State.REPLACED, State.REMOVED)
    last = dict(zip(table["locomotive"].filter(rows).to_pylist(), past.start[rows].tolist(), strict=True))
    plan.conditions = [
        one
        for one in plan.conditions
        if one.change != "drop_past" and (one.change != "locate" or one.since > last.get(one.locomotive, one.since - 1))
    ] + [Condition("drop_past", end=until)]


def _starts(scenario: Scenario, dropped: Any, following: dict[Any, int]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The rows of `locomotives`, by name, and of `counters`. `following` is when each begins its next activity."""
    rows = read_activities(Rulebook(scenario), dropped)
    kinds, used, initial, counters = rows.rules.kinds, readings(rows), {}, []
    for number, (last, ready) in enumerate(zip((rows.bounds[1:] - 1).tolist(), turned(rows).tolist(), strict=True)):
        locomotive, end, kind = name(rows.names.locomotives, number), int(rows.end[last]), int(rows.type[last])
        available = max(min(ready, following.get(locomotive, ready + NEVER)), end)
        initial[locomotive] = {
            "locomotive": locomotive,
            "station": name(rows.names.stations, rows.destination[last]),
            "available": available,
            "type": name(rows.names.types, rows.stated_type[last] if kind == NONE else kind),
        }
        for each in (one for one, applies in zip(kinds.listed, kinds.applies[:NONE, kind], strict=True) if applies):
            amounts = {
                COUNTER_COLUMNS[measure]: (used[each.name, measure][last] + (available - end) * (measure == "clock"))
                / PER_UNIT[measure]
                for measure in each.limits
            }
            counters.append({"locomotive": locomotive, "kind": each.name, **amounts})
    return initial, counters
