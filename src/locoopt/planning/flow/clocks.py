"""Rows that every valid plan keeps and a flow cannot: priced, they let a flow see maintenance.

Each kind gives arc costs for a set of weights on its rows. A flow that keeps all the rows has a `value` of 0 or less.
"""

import numpy as np
from numpy.typing import NDArray

from locoopt.model.tables.arrays import Ints, Longs
from locoopt.planning.flow.timelines import Arc, Network
from locoopt.planning.problem.maintenance import Measure
from locoopt.planning.problem.problem import Problem

Shares = NDArray[np.float64]
"""A figure for each row."""

PRICE_SCALE = 1 << 24
"""What the weights add up to."""
_FINEST_STEP = 900
_MOST_CHECKPOINTS = 4000


class Checkpoints:
    """A clock starts when a locomotive leaves the pool or a shop, and stops when it enters a shop or retires.

    The clocks started by any checkpoint are no more than those stopped one interval later.
    """

    constant = 0

    def __init__(self, problem: Problem, network: Network) -> None:
        starts, stops = (np.isin(network.kind, k) for k in ((Arc.START, Arc.FROM_SHOP), (Arc.RETIRE, Arc.TO_SHOP)))
        interval, last = problem.maintenance.interval, int(problem.legs.arrival.max(initial=0))
        first = int(network.clock[network.kind == Arc.START].min(initial=0))
        step = _FINEST_STEP * max(-(-(last - first) // (_FINEST_STEP * _MOST_CHECKPOINTS)), 1)
        self.count = max((last - interval - first) // step + 1, 1)
        self.per_stay = min((interval + problem.maintenance.duration) / (self.count * step), 1)
        """The share of the rows that a stay serves."""
        self._size, self._arcs = len(starts), np.flatnonzero(starts | stops)
        self._sign = np.where(starts[self._arcs], 1, -1)
        time = network.clock[self._arcs].astype(np.int64) - interval * stops[self._arcs]
        self._counted_from = np.clip(-((first - time) // step), 0, self.count)

    def costs(self, shares: Shares) -> Longs:
        later = np.r_[np.cumsum(shares[::-1])[::-1], 0]
        costs = np.zeros(self._size, dtype=np.int64)
        costs[self._arcs] = self._sign * np.rint(later * (PRICE_SCALE / later[0])).astype(np.int64)[self._counted_from]
        return costs

    def excess(self, flow: Ints) -> Shares:
        return np.cumsum(
            np.bincount(self._counted_from, self._sign * flow[self._arcs], self.count + 1), dtype=np.float64
        )[:-1]


class Allowance:
    """Each locomotive, and each stay, allows one interval of running: together they must cover all of it."""

    count, per_stay = 1, 1.0

    def __init__(self, problem: Problem, network: Network) -> None:
        rule, legs = problem.maintenance, network.kind == Arc.LEG
        work = int(problem.hauling_wear[network.subject[legs], rule.leading[0]] @ network.lower[legs])
        self.constant = work * PRICE_SCALE // rule.interval
        light = network.light_seconds.astype(np.int64) * (rule.measure == Measure.RUNNING)
        self._costs = light * PRICE_SCALE // rule.interval - PRICE_SCALE * np.isin(
            network.kind, (Arc.START, Arc.TO_SHOP)
        )

    def costs(self, shares: Shares) -> Longs:
        return np.asarray(self._costs)

    def excess(self, flow: Ints) -> Shares:
        return np.array([(self.constant + self._costs @ flow[: len(self._costs)]) / PRICE_SCALE])


def maintenance_rows(problem: Problem, network: Network) -> Checkpoints | Allowance:
    return (Checkpoints if problem.maintenance.by_clock else Allowance)(problem, network)
