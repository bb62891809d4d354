"""Leads a plan's free light moves round the links that are closed."""

from dataclasses import replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.problem import Problem
from locoopt.planning.travel.closures import earliest_way, meets_closure

_PLACES = "origin", "destination", "start", "end"


def diverted(problem: Problem, plan: Plan) -> Plan:
    """Each leaves when it did, and arrives as soon as it can. The search has left it the time."""
    light = (plan.activity == Activity.LIGHT) & (plan.movement == NONE)
    met = light & meets_closure(problem, plan.origin, plan.destination, plan.start, plan.end)
    if not met.any():
        return plan
    goes_on = light & np.roll(light, 1) & (np.diff(plan.locomotive, prepend=NONE) == 0)
    move = np.cumsum(~(goes_on & (plan.start == np.roll(plan.end, 1))))
    table = np.c_[np.arange(len(move)), *(getattr(plan, name) for name in _PLACES)]
    parts = [table[~np.isin(move, move[met])]]
    for rows in (np.flatnonzero(move == each) for each in np.unique(move[met])):
        ends = int(plan.origin[rows[0]]), int(plan.destination[rows[-1]])
        way = earliest_way(problem, int(plan.type[plan.locomotive[rows[0]]]), *ends, int(plan.start[rows[0]]))
        parts.append(np.c_[np.full(len(way), rows[0]), way] if way and way[-1][3] < NEVER else table[rows])
    table = np.concatenate(parts)
    row, *places = table[np.argsort(table[:, 0], kind="stable")].T.astype(np.int32, "C")
    return replace(plan.only(row), **dict(zip(_PLACES, places, strict=True)))
