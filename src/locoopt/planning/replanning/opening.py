"""From a scenario and a result to the running plan that changes are made to."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.changes import parse_time
from locoopt.model.conditions import dropped_until, read_conditions
from locoopt.model.errors import Fault, InputError, Note
from locoopt.model.memo import memo, remember
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.times import to_unix
from locoopt.model.records import rows_of
from locoopt.model.results.allocation import parse_allocation, parse_details, parse_plan, parse_standing
from locoopt.model.results.plan import NO_SUMMARY, Result
from locoopt.model.running.fleet import begin_withdrawals
from locoopt.model.running.merging import merged
from locoopt.model.running.standing import in_use
from locoopt.model.running.state import Running
from locoopt.model.scenario import Scenario
from locoopt.model.timetable import running_legs
from locoopt.planning.replanning.forgetting import drop_past
from locoopt.planning.replanning.laying import is_cyclic, laid_over


def open_plan(
    scenario: Scenario, result: Any, now: datetime | str, past_hours: float | None
) -> tuple[Running, pa.Table, datetime]:
    """Also returns its uncovered trains, and `now` as the scenario writes times. Raises InputError."""
    earlier = result if isinstance(result, Result) else Result(result, pa.table({}), NO_SUMMARY)
    notes: tuple[Note, ...] = ()
    if isinstance(result, Result) and is_cyclic(result):
        allocation, notes = laid_over(scenario, result)
        earlier = Result(allocation, pa.table({}), NO_SUMMARY)
    trains = None if earlier.trains is None else _checked(earlier.trains, scenario, partial(running_legs, scenario))
    if not len(scenario.trains if trains is None else trains):
        message, remedy = "no order has been timed, so nothing is running", "give a result that has a table `trains`"
        raise InputError([Fault("no_trains", message, remedy=remedy)])
    timed = scenario if trains is None else replace(scenario, trains=trains)
    allocation = _checked(earlier.allocation, scenario, partial(parse_allocation, scenario=timed), trains)
    uncovered = _checked(earlier.uncovered, scenario, lambda given: parse_plan([], given, timed)[1], trains)
    moment = parse_time(now, scenario)
    if (then := earlier.summary.now) and to_unix(moment) < to_unix(parse_time(then, timed)):
        message = f"this plan was made at {then}, which is later than {moment.isoformat()}"
        raise InputError([Fault("bad_option", message, column="now", remedy="give a later time, or an earlier plan")])
    standing = parse_standing(earlier, scenario) | parse_details({"withdrawals": earlier.withdrawals}, scenario)
    conditions, second = read_conditions(standing.get("in_force")), to_unix(moment)
    found = merged(
        scenario,
        allocation,
        trains,
        standing.get("amendments"),
        second,
        replanned=bool(then),
        dropped_until=dropped_until(conditions),
    )
    initial = in_use(scenario, rows_of(standing.get("initial_locomotives")), conditions)
    carried = {row["locomotive"] for row in initial}
    plan = Running(
        scenario,
        second,
        found.timetable,
        allocation,
        found.leg,
        back={row["locomotive"]: row["until"] for row in rows_of(standing.get("withdrawals"))},
        conditions=conditions,
        initial=initial,
        counters=[row for row in rows_of(standing.get("initial_counters")) if row["locomotive"] in carried],
        grown=found.grown,
        notes=(*notes, *found.notes),
    )
    until = max(found.over_by, found.over_by if past_hours is None else second - round(3600 * past_hours))
    if until > dropped_until(conditions):
        drop_past(plan, until)
    begin_withdrawals(plan)
    return plan, uncovered, moment


def _checked(
    source: Any, scenario: Scenario, read: Callable[[Any], pa.Table], trains: pa.Table | None = None
) -> pa.Table:
    """A table is read once for a scenario, and not at all if a re-plan has made it."""
    table = source.cells if isinstance(source, RawTable) else source
    if not isinstance(table, pa.Table):
        return read(source)
    found = memo(table, "checked", (weakref.ref(scenario), trains), lambda: read(source))
    return table if found is None else found


def vouch_for(result: Result, scenario: Scenario) -> None:
    """Spares the next re-plan the reading of this one's tables."""
    assert result.trains is not None
    remember(result.trains, "checked", (weakref.ref(scenario), None), None)
    for table in (result.allocation, result.uncovered):
        remember(table, "checked", (weakref.ref(scenario), result.trains), None)


def unrouted(plan: Running, uncovered: pa.Table) -> pa.Table:
    """The orders that have no legs. Those that never had any keep their reasons."""
    orders, until = plan.scenario.orders, dropped_until(plan.conditions)
    orders = orders.filter(pc.invert(pc.is_in(orders["train"], plan.timetable.legs["train"])))
    reasons = dict(zip(*(uncovered[name].to_pylist() for name in ("train", "reason")), strict=True))
    new = "not routed: a re-plan does not time orders; give its legs with `add`, or solve again"
    names = [row["train"] for row in rows_of(orders) if row["ready"] > until or row["train"] in reasons]
    return pa.table([names, [reasons.get(name, new) for name in names]], schema=uncovered.schema)
