"""Repairs a plan that is under way, disturbing as little as possible."""

import threading
from dataclasses import asdict, replace
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.ledger.tables import with_ledger
from locoopt.model.changes import parse_changes, refuse_cyclic
from locoopt.model.errors import Fault, Faults, InputError, Note, quote, spell_names
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.records import table_of
from locoopt.model.results.activity import Activity
from locoopt.model.results.figures import Tally
from locoopt.model.results.plan import Result, Stage, Status, StoppedBy, Summary
from locoopt.model.running.applying import apply_changes
from locoopt.model.running.state import Running
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE
from locoopt.model.tables.outputs import APPLIED, BREACHES
from locoopt.model.tables.spec import MAX_HOURS
from locoopt.planning.bounds.fleet import most_on_the_move
from locoopt.planning.control import Deadline
from locoopt.planning.options import Options
from locoopt.planning.plans.conclusion import summarise
from locoopt.planning.plans.matching import Rows, plan_of
from locoopt.planning.problem.problem import Problem
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.replanning.differences import compare
from locoopt.planning.replanning.holding import best_revision
from locoopt.planning.replanning.opening import open_plan, unrouted, vouch_for
from locoopt.planning.replanning.remarks import newly_held, remarks
from locoopt.planning.replanning.revision import Revised

_LAST_SHARE = 0.2
"""Of the time limit: a search that ends within it, short of its bound, has run out of time."""
_FINISHING_SECONDS_PER_ROW = 4e-6
"""To spell out, verify and compare the new plan. The search ends that much before the time limit."""


def replan(
    scenario: Scenario,
    result: Any,
    changes: Any,
    now: datetime | str,
    *,
    time_limit: float = 1.0,
    seed: int = 0,
    stop: threading.Event | None = None,
    realtime: bytes | None = None,
    listed_hours: float = 24.0,
    past_hours: float | None = None,
) -> Result:
    """The running plan, repaired after these changes. Whatever started before `now` stays as it is.

    result: a `Result` of `solve` or of `replan`, or a table with the columns of allocation.csv.
    changes: a table of delays, cancellations, additions and withdrawals; or None.
    realtime: a GTFS-Realtime feed, whose trip updates are applied before the changes.
    listed_hours: for how long after `now` the differences list every train whose locomotive changes.
    past_hours: how much of the past the result keeps. By default, as much as the scenario does.
    """
    _refuse_impossible(scenario, listed_hours, past_hours)
    deadline = Deadline(Options(time_limit=time_limit, seed=seed).time_limit, () if stop is None else (stop,))
    plan, was_uncovered, now = open_plan(scenario, result, now, past_hours)
    before, given = plan.timetable.copy(), parse_changes(changes, scenario)
    applied = [*_apply_feed(plan, realtime), *apply_changes(plan, given)]
    _refuse_overlaps(plan)
    reserve = _FINISHING_SECONDS_PER_ROW * len(plan.allocation)
    working = replace(deadline, seconds=max(deadline.seconds - reserve, deadline.seconds / 2))
    chosen = best_revision(plan, seed, working)
    revision, revised = chosen.revision, chosen.revision.finish()
    orders = unrouted(plan, was_uncovered) if len(scenario.orders) else revised.uncovered.slice(0, 0)
    revised = replace(revised, uncovered=pa.concat_tables([revised.uncovered, orders]))

    held, old = revision.held(revised.covered), revision.plan.history().table(revision.plan.timetable)
    comparison = compare(
        old,
        was_uncovered,
        revised.allocation,
        revised.uncovered,
        now,
        newly_held(before, revision, held),
        listed_hours,
        plan.failures,
        remarks(before, revision, revised),
        unix_seconds(plan.allocation["start"]),
    )
    notes, bound = (*revised.notes, *plan.notes, *given.notes, *scenario.notes), chosen.bound + len(orders)
    summary = replace(
        _summary(revision.problem, revised, bound, working, notes),
        now=now.isoformat(),
        changed_connections=comparison.changed_connections,
        called_in=comparison.called_in,
        held_trains=len(held),
        breaches=len(revised.breaches),
        uncovered_bound=min(bound, len(revised.uncovered)),
    )
    replanned = Result(
        revised.allocation,
        revised.uncovered,
        summary,
        trains=revision.scenario.timetable(),
        differences=comparison.table,
        breaches=table_of(BREACHES, [asdict(breach) for breach in revised.breaches], scenario.time_type),
        applied=table_of(APPLIED, applied, scenario.time_type),
        amendments=revision.amendments,
        **revision.tables,
    )
    vouch_for(replanned, scenario)
    replanned = with_ledger(replanned, revised.rows.rules, _as_read(revised.rows))
    return _with_cost(replanned, revision.scenario) if scenario.settings.objective == "cost" else replanned


def _refuse_impossible(scenario: Scenario, listed_hours: Any, past_hours: Any) -> None:
    refuse_cyclic(scenario)
    faults = Faults()
    if (most := scenario.settings.max_locomotives) is not None:
        message, remedy = "a re-plan cannot honour max_locomotives", "set max_locomotives=null"
        faults.add(Fault("bad_setting", message, column="max_locomotives", value=str(most), remedy=remedy))
    for name, hours in (("listed_hours", listed_hours), ("past_hours", 0 if past_hours is None else past_hours)):
        if isinstance(hours, bool) or not isinstance(hours, Real) or not 0 <= float(hours) <= MAX_HOURS:
            remedy = f"give a number from 0 to {MAX_HOURS:,}"
            faults.add(
                Fault("bad_option", f"{name} cannot be {quote(hours)}", column=name, value=str(hours), remedy=remedy)
            )
    faults.raise_any()


def _apply_feed(plan: Running, feed: bytes | None) -> list[dict[str, Any]]:
    if feed is None:
        return []
    from locoopt.model.realtime import realtime_changes

    rows, idle, notes = realtime_changes(feed, plan.scenario, plan.timetable.described(), plan.now)
    plan.notes += notes
    applied = apply_changes(plan, parse_changes(rows, plan.scenario), from_feed=True)
    return applied + [{"change": change, "message": message} for change, message in idle]


def _refuse_overlaps(plan: Running) -> None:
    """A leg that the scenario has gained or moved may meet one of the same train that changes have moved."""
    if same := [str(name) for name in plan.timetable.legs["train"].filter(plan.timetable.gaps() < 0).unique()]:
        message = f"the scenario and the running plan's changes give train {spell_names(same)} two legs at once"
        remedy = "cancel or delay one of its runs with this re-plan, or correct the scenario"
        raise InputError([Fault("overlapping_legs", message, table="trains", value=same[0], remedy=remedy)])


def _as_read(rows: Rows) -> Rows:
    """With the scenario's own times and legs again."""
    epoch, leg = rows.problem.epoch, np.r_[rows.problem.legs.row, NONE].astype(np.int32)[rows.leg]
    return replace(rows, start=rows.start + epoch, end=rows.end + epoch, leg=leg)


def _with_cost(result: Result, planned: Scenario) -> Result:
    """Of the whole plan, past and future. A re-plan ranks the cost last, and has no bound on it."""
    costs = {name: cost for name, cost in vars(Tally(result, planned).figures).items() if name.startswith("cost")}
    status: Status = "incomplete" if len(result.uncovered) else "feasible"
    return replace(result, summary=replace(result.summary, status=status, **costs))


def _summary(problem: Problem, revised: Revised, least: int, deadline: Deadline, notes: tuple[Note, ...]) -> Summary:
    rows, plan = revised.rows, plan_of(revised.rows)
    late = deadline.passed() or (len(revised.uncovered) > least and deadline.left < _LAST_SHARE * deadline.seconds)
    stopped_by: StoppedBy = "interrupt" if deadline.stopped else "time_limit" if late else "finished"
    hauled = np.bincount(rows.leg[(rows.activity == Activity.HAUL) & (rows.leg != NONE)], minlength=len(problem.legs))
    bound = most_on_the_move(problem, (units_to_cover(problem) * (hauled > 0)).astype(np.int32))
    # A breach may have let the plan do what no valid one can.
    bound = max(min(bound, plan.locomotives - bool(revised.breaches)), 0)
    stages = [Stage("replan", plan.locomotives, deadline.elapsed)]
    return summarise(problem, plan, revised.uncovered, bound, "best", stopped_by, stages, deadline, notes)
