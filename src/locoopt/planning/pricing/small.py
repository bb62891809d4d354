"""Settles a small dated problem outright."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from locoopt.model.results.costs import COST_TOLERANCE
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.objective import prices_of
from locoopt.planning.pricing.exact import optima
from locoopt.planning.pricing.layout import lay_out, lay_out_exactly
from locoopt.planning.pricing.network import Fidelity, Network
from locoopt.planning.pricing.scope import Scope
from locoopt.planning.pricing.spelling import plan_of, steps_of
from locoopt.planning.problem.rules import PRICING

_MOST_LEGS = 60


def solve_exactly(incumbent: Incumbent, deadline: Deadline) -> None:
    """If the grid of time is too fine for that, one network gives a plan, and another the bounds."""
    travel, units, problem = incumbent.case.travel, incumbent.case.units, incumbent.case.problem
    if np.count_nonzero(units) > _MOST_LEGS or incumbent.settled:
        return
    incumbent.begin("exact")
    scope = replace(
        Scope.whole(travel, units, (0, problem.most_in_use(problem.legs.seats * (units > 0)))), may_drop=True
    )
    prices, plans = prices_of(problem), PRICING.honours(problem)
    with suppress(OutOfTime):
        exact = lay_out_exactly(scope, prices, deadline)
        solved = exact is not None and _solve(exact, incumbent, deadline.share(0.6), plans=plans, bounds=True)
        if not incumbent.settled and plans and (problem.maintenance or not solved):
            network = lay_out(scope, prices, Fidelity.PLAN, deadline)
            _solve(network, incumbent, deadline.share(0.6), plans=True, bounds=False)
        if not incumbent.settled and not solved:
            _solve(lay_out(scope, prices, Fidelity.BOUND, deadline), incumbent, deadline, plans=False, bounds=True)


def _solve(network: Network, incumbent: Incumbent, deadline: Deadline, *, plans: bool, bounds: bool) -> bool:
    """Returns whether it was small enough."""
    travel, priced, found, guessed = incumbent.case.travel, incumbent.priced, None, False
    gap = COST_TOLERANCE / 100 * incumbent.value_bound if priced else 0.9
    for found in optima(network, travel.problem.runs, not priced, gap, deadline):
        guessed = any(network.work.guess[list(route.arcs)].max() > 0 for route in found.routes or ())
        if plans and found.routes and not guessed:
            incumbent.offer(plan_of(travel, steps_of(network, found.routes)))
        if bounds:
            incumbent.raise_least(*found.least)
            incumbent.raise_value_bound(found.bound, found.least[0], None if priced else found.least[1])
    if plans and bounds and (guessed or found is None or found.routes is None) and (network.work.guess > 0).any():
        valid = replace(network, costs=np.where(network.work.guess > 0, np.inf, network.costs))
        _solve(valid, incumbent, deadline, plans=True, bounds=False)
    return found is not None
