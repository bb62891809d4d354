"""A lower bound on the fleet that sees maintenance: Lagrangian prices on the rows of clocks.py, over a warm flow.

If even the cheapest flow with N locomotives costs more than nothing, no flow with N keeps all the rows. That holds at
any prices, so each round's bound stands by itself.
"""

from collections.abc import Iterator

import numpy as np

from locoopt.planning.control import Deadline
from locoopt.planning.flow.clocks import PRICE_SCALE, maintenance_rows
from locoopt.planning.flow.network import Shops
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.sized_flow import SizedFlow

_ROUNDS_WITHOUT_GAIN = 12
_STEP = 0.7


def maintenance_bounds(
    relaxation: Relaxation, least: int, most: int, most_arcs: float, deadline: Deadline
) -> Iterator[int]:
    """Rising bounds, starting from the known bound `least`. A plan with `most` is known, or no more are available."""
    problem = relaxation.problem
    rule, stations = problem.maintenance, problem.stations
    # A stay within the turn time costs no time at all, which the network cannot express.
    sees_all_stays = rule.duration > stations.turn[rule.depots].max(initial=0)
    if rule.measure is None or not (relaxation.complete and sees_all_stays) or least >= most:
        return
    network = relaxation.network(deadline, Shops.RELAXED)
    if len(network.kind) > most_arcs:
        return
    deadline.check()
    rows, flows = maintenance_rows(problem, network), SizedFlow(network, least, most)
    shares, bound, idle = np.ones(rows.count), least, 0
    while idle < min(_ROUNDS_WITHOUT_GAIN, rows.count) and bound < most:
        costs = rows.costs(shares)
        if (solved := flows.solve(costs, bound, deadline)) is None:
            return
        flow, fleet = solved
        value, price = rows.constant + int(costs @ flow), flows.locomotive_price()
        idle += 1
        if fleet > bound:
            bound, idle = fleet, 0
        elif value > 0:
            bound, idle = min(bound - (-value // price) if price > 0 else most, most), 0
        excess = rows.excess(flow)
        spread = max(bound / 6, 2)
        shares = shares * np.exp(_STEP * np.clip((excess - value / PRICE_SCALE) / spread, -1, 1))
        yield bound
