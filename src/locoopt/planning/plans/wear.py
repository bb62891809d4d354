"""How far a dated plan wears its locomotives, and which of its visits they can do without."""

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Longs
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.maintenance import Worked
from locoopt.planning.problem.problem import Problem


def readings_of(problem: Problem, plan: Plan) -> Longs:
    """[row, counter] at the end of each activity."""
    rule, since = problem.maintenance, np.zeros(plan.locomotives, dtype=np.int32)
    since[plan.locomotive[::-1]] = plan.start[::-1]
    used = rule.wear(0 * since, 0 * since, 0 * since)
    if (fleet := problem.fleet) is not None:
        since, used = fleet.ready[plan.listed], fleet.used[plan.listed]
    worked = Worked(plan.activity, plan.movement, plan.end, plan.end - plan.start, plan.metres(problem))
    return rule.readings(plan.locomotive, worked, since, used)


def demands_of(problem: Problem, plan: Plan, readings: Longs) -> Longs:
    """[row, counter]: what must be within the interval. A last movement needs the reserve too, and a visit nothing."""
    moves = np.flatnonzero(plan.activity != Activity.MAINTENANCE)
    demands = np.zeros_like(readings)
    demands[moves] = readings[moves]
    if (reserves := problem.maintenance.reserves) is not None:
        last = moves[np.diff(plan.locomotive[moves], append=NONE) != 0]
        demands[last] += reserves[plan.destination[last]]
    return demands


def overdue(problem: Problem, plan: Plan) -> Flags:
    """Per row."""
    limits = problem.maintenance.limits_for(plan.type[plan.locomotive])
    return np.asarray((demands_of(problem, plan, readings_of(problem, plan)) > limits).any(axis=1))


def chosen_visits(problem: Problem, plan: Plan) -> Flags:
    """Per row: whether it is a visit, but no appointment."""
    visits = plan.activity == Activity.MAINTENANCE
    if problem.duties is not None:
        booked = problem.duties.appointments
        fixed = (booked.locomotive.astype(np.int64) << 32 | booked.start)[booked.kind != NONE]
        visits &= ~np.isin(plan.listed[plan.locomotive].astype(np.int64) << 32 | plan.start, fixed) | (
            plan.start == plan.end
        )
    return np.asarray(visits)


def visit_turns(problem: Problem, plan: Plan) -> Longs:
    """Per row: how many chosen visits its locomotive has had before this one; NONE if it is no such visit."""
    visits = chosen_visits(problem, plan)
    before: Longs = np.cumsum(visits) - visits
    return np.where(visits, before - before[np.searchsorted(plan.locomotive, plan.locomotive)], NONE)


def without_needless_visits(problem: Problem, plan: Plan) -> Plan:
    """Each locomotive's visits are tried from its first to its last, so those that stay are the latest."""
    turns, kept = visit_turns(problem, plan), np.ones(len(plan.start), dtype=np.bool_)
    for turn in range(turns.max(initial=NONE) + 1):
        tried = kept & (turns != turn)
        fewer = plan.only(tried)
        kept = np.where(np.isin(plan.locomotive, fewer.locomotive[overdue(problem, fewer)]), kept, tried)
    return plan.only(kept)
