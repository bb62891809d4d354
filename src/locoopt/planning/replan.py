"""Repairs a plan that is under way, disturbing as little as possible."""

import threading
from collections import Counter
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.ledger.tables import with_ledger
from locoopt.model.changes import apply_changes, hold, parse_changes, parse_time, refuse_cyclic
from locoopt.model.errors import Fault, InputError, Note
from locoopt.model.parsing.times import to_unix
from locoopt.model.results.activity import Activity
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.figures import Tally
from locoopt.model.results.plan import Result, Stage, Status, StoppedBy, Summary
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE
from locoopt.planning.bounds.fleet import most_on_the_move
from locoopt.planning.control import Deadline
from locoopt.planning.options import Options
from locoopt.planning.plans.conclusion import summarise
from locoopt.planning.plans.matching import Rows, plan_of
from locoopt.planning.problem.problem import Problem
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.replanning.differences import compare
from locoopt.planning.replanning.revision import Revised, Revision, Running
from locoopt.verifier.timetable import as_planned

_HOLDING_ROUNDS = 4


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
    refuse_cyclic(scenario)
    if (most := scenario.settings.max_locomotives) is not None:
        message, remedy = "a re-plan cannot honour max_locomotives", "set max_locomotives=null"
        raise InputError([Fault("bad_setting", message, column="max_locomotives", value=str(most), remedy=remedy)])
    deadline = Deadline(Options(time_limit=time_limit, seed=seed).time_limit, () if stop is None else (stop,))
    earlier = result if isinstance(result, Result) else None
    before = as_planned(scenario, earlier) if earlier else scenario
    if not len(before.trains):
        message, remedy = "no order has been timed, so nothing is running", "give a result that has a table `trains`"
        raise InputError([Fault("no_trains", message, remedy=remedy)])
    plan = (earlier.allocation, earlier.uncovered) if earlier else (result, None)
    allocation, uncovered = parse_plan(plan[0], plan[1], before)
    now = parse_time(now, before)
    if earlier and earlier.summary.now and now < parse_time(earlier.summary.now, before):
        message = f"this plan was made at {earlier.summary.now}, which is later than {now.isoformat()}"
        raise InputError([Fault("bad_option", message, column="now", remedy="give a later time, or an earlier plan")])
    listed = parse_changes(changes, before)
    names = {*allocation["locomotive"].unique().to_pylist(), *before.locomotives["locomotive"].to_pylist()}
    after, withdrawn = apply_changes(before, listed, now, names)

    running = Running(scenario, before.trains, allocation, to_unix(now), {})
    if earlier and earlier.withdrawals is not None:
        until = earlier.withdrawals["until"].cast(pa.int64()).to_pylist()
        running.back.update(zip(map(str, earlier.withdrawals["locomotive"]), until, strict=True))
    revision, revised, held = _revise(Revision(running, after, withdrawn, seed), running, withdrawn, seed, deadline)
    if len(scenario.orders):
        revised = replace(revised, uncovered=pa.concat_tables([revised.uncovered, _unrouted(after, uncovered)]))
    comparison = compare(allocation, uncovered, revised.allocation, revised.uncovered, now, held)
    summary = replace(
        _summary(revision.problem, revised, deadline, (*revised.notes, *scenario.notes)),
        now=now.isoformat(),
        changed_connections=comparison.changed_connections,
        called_in=comparison.called_in,
        held_trains=len(held),
        breaches=len(revised.breaches),
    )
    breaches = parse_details({"breaches": [asdict(breach) for breach in revised.breaches]}, before)["breaches"]
    trains = revision.scenario.timetable()
    tables = trains, comparison.table, breaches, revision.withdrawals
    replanned = Result(revised.allocation, revised.uncovered, summary, *tables)
    replanned = with_ledger(replanned, revised.rows.rules, _as_read(revised.rows))
    return _with_cost(replanned, revision.scenario) if scenario.settings.objective == "cost" else replanned


def _as_read(rows: Rows) -> Rows:
    """With the scenario's own times and legs again."""
    epoch, leg = rows.problem.epoch, np.r_[rows.problem.legs.row, NONE].astype(np.int32)[rows.leg]
    return replace(rows, start=rows.start + epoch, end=rows.end + epoch, leg=leg)


def _with_cost(result: Result, planned: Scenario) -> Result:
    """Of the whole plan, past and future. A re-plan does not seek the least cost, so it has no bound on it."""
    costs = {name: cost for name, cost in vars(Tally(result, planned).figures).items() if name.startswith("cost")}
    status: Status = "incomplete" if len(result.uncovered) else "feasible"
    return replace(result, summary=replace(result.summary, status=status, **costs))


def _unrouted(scenario: Scenario, uncovered: pa.Table) -> pa.Table:
    """The orders that never had legs stay uncovered."""
    ordered, timed = (pc.is_in(uncovered["train"], table["train"]) for table in (scenario.orders, scenario.trains))
    return uncovered.filter(pc.and_not(ordered, timed))


def _revise(
    revision: Revision, running: Running, withdrawn: pa.Table, seed: int, deadline: Deadline
) -> tuple[Revision, Revised, dict[str, float]]:
    """The best revision, and by how many minutes it holds which trains."""
    scenario = revision.scenario
    best: tuple[Revision, Revised, dict[str, float]] = revision, revision.revise(deadline), {}
    waited: Counter[str] = Counter()
    for _ in range(_HOLDING_ROUNDS):
        if not scenario.settings.max_hold_minutes or not len(best[1].uncovered) or deadline.passed():
            break
        legs, names = revision.problem.legs, [str(name) for name in revision.problem.train_names]
        patience = np.array([int(60 * scenario.settings.max_hold_minutes) - waited[name] for name in names], np.int32)
        if (waiting := revision.holds(patience[legs.train], deadline)) is None:
            break
        holds, seats = waiting
        # A train that waits is late for the rest of its run. The timetable's rows are by train, then time.
        rows = np.argsort(legs.row)
        run = np.cumsum(np.diff(legs.run[rows], prepend=NONE) != 0) << 32
        delay = np.maximum.accumulate(run + holds[rows]) - run
        for train in np.unique(legs.train[rows][delay > 0]):
            waited[names[train]] += int(delay[legs.train[rows] == train].max())
        revision = Revision(running, hold(revision.scenario, delay), withdrawn, seed, revision.travel)
        moved = np.empty(len(rows), dtype=np.int32)
        moved[rows] = np.argsort(revision.problem.legs.row)
        revised = revision.revise(deadline, replace(seats, movement=moved[seats.movement]))
        if len(revised.uncovered) < len(best[1].uncovered):
            best = revision, revised, {train: seconds / 60 for train, seconds in waited.items()}
    return best


def _summary(problem: Problem, revised: Revised, deadline: Deadline, notes: tuple[Note, ...]) -> Summary:
    rows, plan = revised.rows, plan_of(revised.rows)
    stopped_by: StoppedBy = "interrupt" if deadline.stopped else "time_limit" if deadline.passed() else "finished"
    hauled = np.bincount(rows.leg[(rows.activity == Activity.HAUL) & (rows.leg != NONE)], minlength=len(problem.legs))
    bound = most_on_the_move(problem, (units_to_cover(problem) * (hauled > 0)).astype(np.int32))
    # A breach may have let the plan do what no valid one can.
    bound = max(min(bound, plan.locomotives - bool(revised.breaches)), 0)
    stages = [Stage("replan", plan.locomotives, deadline.elapsed)]
    return summarise(problem, plan, revised.uncovered, bound, "best", stopped_by, stages, deadline, notes)
