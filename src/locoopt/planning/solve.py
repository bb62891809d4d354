"""The one way in to every method: scenario -> verified result."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from locoopt.ledger.tables import with_ledger
from locoopt.model.errors import Fault, Faults
from locoopt.model.results.plan import Method, Progress, Result, Stage, StoppedBy
from locoopt.model.scenario import Scenario
from locoopt.planning.best import best
from locoopt.planning.bounds.fleet import flow_bound
from locoopt.planning.bounds.value import FlowBounds, bare_cost
from locoopt.planning.control import Deadline
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.options import Options
from locoopt.planning.plans.conclusion import Case
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.problem.connections import impossible_connections
from locoopt.planning.problem.prices import unknown_km
from locoopt.planning.problem.rules import SEARCH, TRANSFERS
from locoopt.planning.search.idling import impossible_duties, unkept_duties
from locoopt.planning.timetabling.choosing import Timetable, choose_timetable
from locoopt.planning.timetabling.start import Start
from locoopt.planning.transfers import transfers

_HANDING_IN_SECONDS_PER_LEG = 8e-6
"""To spell out, verify and describe the last plan. The methods end that much before the time limit."""
_BOUND_SECONDS = 0.2
"""Past the time limit, for the bound of a plan that leaves trains out."""
_LAST_BOUND_SHARE = 0.5
"""Of the time that a method has left over, for a bound on cost or light running if it has found none."""
_RESULT_SECONDS = 0.25
"""The least time between two calls of `on_result`."""


def solve(
    scenario: Scenario,
    *,
    method: Method = "best",
    time_limit: float = 10.0,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    start: Any = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_result: Callable[[Result], None] | None = None,
) -> Result:
    """Allocates locomotives to the scenario's trains. The plan has passed `verify`.

    The search ends at `time_limit` seconds, after `iterations` rounds, or when `stop` is set, and gives its best plan.
    start: an earlier `Result` or allocation table to begin from. It is repaired if it no longer fits.
    on_progress, on_result: called from the search's threads; the latter with better plans as they are found.
    """
    options = Options(method, time_limit, seed, threads, iterations)
    deadline = Deadline(options.time_limit, () if stop is None else (stop,), repeatable=iterations is not None)
    given = Case(scenario)
    _refuse_impossible(given, method, start)
    earlier = None if start is None else Start.read(given, start)
    reserve = _HANDING_IN_SECONDS_PER_LEG * (len(scenario.trains) + len(scenario.orders))
    working = replace(deadline, seconds=max(deadline.seconds - reserve, deadline.seconds / 2))
    timetable = choose_timetable(given, earlier, options, working)
    case, shown = timetable.case, [-np.inf]
    faults = Faults()
    faults.extend(impossible_connections(case.problem, lambda *ends: case.travel.any_means.between(*ends)))
    faults.extend(impossible_duties(case))
    faults.extend(() if case is given else unknown_km(case.scenario, case.problem))
    faults.raise_any()

    def report(progress: Progress, improved: bool) -> None:
        if on_progress:
            on_progress(progress)
        if on_result and improved and deadline.elapsed > shown[0] + _RESULT_SECONDS:
            on_result(conclude("interrupt", incumbent.stages, Deadline(0)))
            shown[0] = deadline.elapsed

    def conclude(stopped_by: StoppedBy, stages: list[Stage], grace: Deadline) -> Result:
        winner = incumbent if earlier is None else earlier.unless_beaten_by(incumbent)
        bound = _bound(timetable, winner, grace)
        least = _value_bound(timetable, winner, bound, grace)
        fleet_proven = winner.priced or bound == winner.plan.locomotives
        if stopped_by == "proof" and timetable.free and not (fleet_proven and winner.proves(least)):
            stopped_by = "finished"
        stages, progress = [*timetable.stages, *stages], winner.progress
        checked = winner.best  # another thread may replace it
        result = winner.case.conclude(
            checked, bound, method, stopped_by, stages, deadline, progress, incumbent.notes, least
        )
        return with_ledger(result, winner.case.rules, checked.rows)

    incumbent = Incumbent(case, deadline, report)
    if timetable.free:
        incumbent.bound_if_free, incumbent.value_bound_if_free = timetable.least_fleet, timetable.least_cost
    stopped_by: StoppedBy = "finished"
    if method == "best":
        stopped_by = best(incumbent, options, working, earlier.steps_for(incumbent) if earlier else None)
        if incumbent.terms.visits and not case.problem.period:
            incumbent.postpone_visits(deadline)
        incumbent.end_stage()
        stages = incumbent.stages
    else:
        incumbent.begin("transfers")
        plan, stages = transfers(case.travel, working)
        incumbent.offer(plan)
    if not (incumbent.valid or (earlier and earlier.valid)):
        faults.extend(unkept_duties(case))
        faults.raise_any()
    if stopped_by != "proof" and working.passed():
        stopped_by = "interrupt" if deadline.stopped else "time_limit"
    if not timetable.free and not incumbent.value_bound:
        FlowBounds(Relaxation(case.travel, case.units), incumbent).for_best_plan(working.share(_LAST_BOUND_SHARE))
    return conclude(stopped_by, stages, replace(deadline, seconds=deadline.seconds + _BOUND_SECONDS))


def _refuse_impossible(given: Case, method: Method, start: Any) -> None:
    if method == "transfers":
        remedy = "use the method best" + ", or set horizon.first_day and horizon.days" * bool(given.problem.period)
        TRANSFERS.refuse(given.problem, remedy)
    SEARCH.refuse(given.problem, "leave that out")
    faults = Faults()
    if method == "transfers" and given.problem.prices is not None:
        message = 'the method transfers reads no prices, so it cannot honour objective="cost"'
        remedy = 'use the method best, or set objective="fleet"; `compare` prices any plan'
        faults.add(Fault("bad_option", message, column="method", value=method, remedy=remedy))
    faults.extend(unknown_km(given.scenario, given.problem))
    if start is not None and method == "transfers":
        message = "the method transfers takes no plan to start from"
        faults.add(Fault("bad_option", message, column="method", value=method, remedy="use the method best"))
    if start is not None and given.problem.period:
        faults.add(
            Fault("bad_option", "a cyclic plan cannot start from another", column="start", remedy="leave it out")
        )
    faults.raise_any()


def _bound(timetable: Timetable, found: Incumbent, deadline: Deadline) -> int:
    """On the fleet for the trains that the best plan covers."""
    case, complete = found.case, found.terms.uncovered == found.hopeless
    covered = found.plan.covered(case.problem)
    if timetable.free:
        return timetable.fleet_bound(found, deadline)
    if found.bound and complete:
        return found.bound
    if found.proven:
        return found.leanest.locomotives
    return flow_bound(case.travel, (case.units * covered[case.problem.legs.run]).astype(np.int32), deadline)


def _value_bound(timetable: Timetable, found: Incumbent, fleet: int, deadline: Deadline) -> float:
    """On the cost, or the light seconds, of the plans that cover the same trains, which need at least that fleet."""
    if timetable.free:
        return timetable.value_bound(found, fleet, deadline)
    case, covered = found.case, found.plan.covered(found.case.problem)
    units = (case.units * covered[case.problem.legs.run]).astype(np.int32)
    return max(found.value_bound, bare_cost(case.problem, units, fleet))
