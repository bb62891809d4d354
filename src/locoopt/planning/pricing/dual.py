"""Prices on a network's rows. At any prices they give a bound, and at good ones the routes that a good plan uses.

Each round takes the routes that are nearly the cheapest, as column generation would, but as a graph whose paths
recombine. It then fits the prices to that graph at some temperature. As that falls, they near the best there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from locoopt._kernels.pricing.labels import Labeller
from locoopt._kernels.pricing.smoothing import Smoothed
from locoopt.model.tables.arrays import NONE, Floats, Ints, Longs
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.pricing.network import Network, Roots
from locoopt.planning.pricing.params import Pricing
from locoopt.planning.pricing.resources import VAST

_MOST_STATES = 1 << 20
_FORCED = 1e6
"""Temperatures: what it costs a locomotive that must work to stay idle."""
_MOST_ROUNDS = 120
_PATIENCE = 30
"""Rounds in which prices rise as fast as they can, before the rows are taken to be impossible."""


@dataclass(frozen=True)
class Routes:
    """A graph of states, in which each path from a root is a route. A head of NONE ends it."""

    tail: Ints
    head: Ints
    arc: Ints
    commodity: Ints
    roots: Ints

    @classmethod
    def of(cls, edges: Ints, roots: Ints) -> "Routes":
        return cls(edges[0], edges[1], edges[2], edges[3], roots)

    @property
    def states(self) -> int:
        return int(max(ends.max(initial=0) for ends in (self.tail, self.head, self.roots))) + 1


@dataclass(frozen=True)
class Remainder:
    """What is still to be planned: where the locomotives stand, and what the rows still need."""

    roots: Roots
    values: Longs
    """[root, resource], as the kernel has them."""
    fleet: tuple[int, int]
    lower: Floats
    upper: Floats


def labeller(network: Network, most_states: int) -> Labeller:
    graph = network.first_arc, network.head, network.effects, network.costs, network.counted
    return Labeller(*graph, network.roots.node, network.roots.commodity, most_states)


class Dual:
    def __init__(self, network: Network, params: Pricing) -> None:
        self.network, self.params, rows, roots = network, params, network.rows, network.roots
        self.labeller = labeller(network, min(_MOST_STATES, 16 * params.beam * network.costs.size))
        several = network.counted[:, : network.counters].sum(axis=1).max(initial=0) > 1
        self._labels = params.labels * (params.more_labels if several else 1)
        unworn = np.full((len(roots.node), network.effects.shape[1] + 1), -VAST)
        self.whole = Remainder(roots, unworn, network.fleet, rows.lower, rows.upper)
        self.restrict(self.whole)
        self.horizon = self._last = len(network.time) - 1
        kept = rows.priced[rows.row]
        self._priced = replace(rows, arc=rows.arc[kept], row=rows.row[kept], coefficient=rows.coefficient[kept])
        self._in_rows = np.bincount(self._priced.arc, minlength=len(network.head)) > 0
        self.first_node = np.full(len(rows.lower), self._last, dtype=np.int32)
        """Per row: of its arcs' tails."""
        np.minimum.at(self.first_node, rows.row[rows.coefficient >= 0], network.tail[rows.arc[rows.coefficient >= 0]])
        self.prices, self.hot = self._first_prices()
        self.temperature, self.activity = self.hot, rows.lower.copy()
        self._slack, self._held = np.zeros(0), np.zeros(self.costs.shape, dtype=np.bool_)
        self.routes, self.flow = Routes(*np.zeros((5, 0), dtype=np.int32)), np.zeros(0)
        self.states = np.zeros((0, 1), dtype=np.int64)
        """[state of `routes`, node | commodity | values]."""
        self.missed, self.stuck = np.zeros_like(self.prices), False
        self.value = 0.0
        """About what the remainder costs: the last flow's cost, with what it misses made up at the prices."""

    def _first_prices(self) -> tuple[Floats, float]:
        """Each leg pays for the cheapest way to haul it; and a temperature at which most choices are open."""
        network, rows = self.network, self.network.rows
        least, prices = network.costs.min(axis=0), np.full(len(rows.lower), np.inf)
        np.minimum.at(prices, rows.row, least[rows.arc])
        prices[(rows.run == NONE) | (rows.lower == 0) | np.isinf(prices)] = 0
        reduced = network.costs - rows.credit(prices, len(least))
        dear = reduced[(reduced > 0) & np.isfinite(reduced) & (network.work.called_in <= 0)]
        return prices, float(dear.mean() if len(dear) else least[np.isfinite(least)].max(initial=0) + 1) / 2

    def restrict(self, remainder: Remainder) -> None:
        """Arcs that no longer fit their rows are closed."""
        rows = self.network.rows
        self.remainder, self.costs = remainder, self.network.costs.copy()
        self.costs[:, rows.arc[remainder.upper[rows.row] < rows.coefficient - 1e-9]] = np.inf

    def look_ahead(self, node: int | None) -> None:
        """Rows that begin at that node or later keep their prices, and routes go on from there as is cheapest."""
        self.horizon = (
            self._last if node is None else min(max(node, int(self.remainder.roots.node.max()) + 1), self._last)
        )

    @property
    def in_sight(self) -> bool:
        """Whether all rows are."""
        return self.horizon == self._last

    def settle(self, cold: float, deadline: Deadline, hot: float | None = None) -> Iterator[None]:
        """Rounds down to the temperature `cold`. If a row is `stuck` there, its price must move far, which takes heat.

        It stays stuck if the rows seem impossible even when `hot`.
        """
        params, patience, heating = self.params, _PATIENCE if hot is None else 2, False
        hot = max(min(hot or np.inf, self.hot), cold)
        for _ in range(_MOST_ROUNDS):
            self.fit(deadline)
            yield
            astray = np.abs(self.missed).sum() > params.astray * self.remainder.lower.sum() and self.stuck
            heating = self.stuck and (heating or self.temperature <= cold)
            patience -= (heating or astray) and self.temperature >= hot
            if not patience or (self.temperature <= cold and not self.stuck):
                return
            factor = params.heating if heating else 1 if astray else params.cooling
            self.temperature = max(min(self.temperature * factor, hot), cold)

    def fit(self, deadline: Deadline) -> None:
        """One round. Raises OutOfTime, also if there is no room."""
        rows, left, params, temperature = self._priced, self.remainder, self.params, self.temperature
        credit = rows.credit(self.prices, len(self._in_rows))
        breadth = params.margin * temperature, params.beam, self._labels, params.tolerance * temperature
        earlier = self.states, temperature * self._slack, self._held
        self.labeller.move_roots(left.roots.node, left.roots.commodity, left.values)
        found = self.labeller.near_cheapest(self.costs, credit, *breadth, *earlier, self.horizon, deadline)
        if found is None:
            raise OutOfTime
        self.routes = routes = Routes.of(found[0], found[2])
        self.states = found[3]
        last, rooted, charge = len(self.states), routes.roots != NONE, np.zeros(len(credit), dtype=np.int32)
        charge[routes.arc] = 1
        charged = np.flatnonzero(charge & self._in_rows)
        charge[:], (first, entries) = 0, rows.of_arcs(charged)
        charge[charged] = np.arange(1, len(charged) + 1)
        reduced = self.costs[routes.commodity, routes.arc] - credit[routes.arc] + found[1]
        smoothed = Smoothed(
            routes.tail,
            np.where(routes.head == NONE, np.int32(last), routes.head),
            reduced / temperature,
            charge[routes.arc],
            last,
            routes.roots[rooted],
            left.roots.supply[rooted],
            _FORCED * left.roots.bound[rooted],
            left.roots.spare[rooted].astype(np.float64),
            *left.fleet,
            np.r_[np.int32(0), first],
            rows.row[entries],
            rows.coefficient[entries],
        )
        # Only the rows that are in sight and still open take part.
        open_rows = (self.first_node < self.horizon) | self.in_sight
        open_rows &= (left.upper > 0) & rows.priced
        before = self.prices / temperature
        prices, limits = before.copy(), (left.lower * open_rows, left.upper * open_rows)
        self.flow, load, self.missed = smoothed.ascend(
            *limits, prices, self.activity, params.reach, params.ascent, 1e-3, deadline
        )
        deadline.check()
        load = np.where(open_rows, load, np.where(before > 0, left.lower, left.upper))
        mending = temperature * prices * self.missed * open_rows
        self.value = float((self.flow * reduced).sum() + (self.prices * load - mending).sum())
        self.prices = np.where(open_rows, prices * temperature, self.prices)
        self.stuck = bool(((np.abs(prices - before) > params.reach) & (np.abs(self.missed) > params.stuck)).any())
        through, held = np.bincount(routes.tail, self.flow), self.flow > params.kept_flow / 4
        self._slack = np.where(through > params.kept_flow, -np.log(np.clip(through, params.kept_flow, 1)), np.inf)
        self._held[:] = False
        self._held[routes.commodity[held], routes.arc[held]] = True

    def bound(self, deadline: Deadline) -> float:
        """For the whole network, which must not be restricted: the cheapest routes, as many as pay and may work."""
        network, rows, roots, prices = self.network, self.network.rows, self.network.roots, self.prices
        credit = rows.credit(prices, len(network.head))
        if (least := self.labeller.cheapest(network.costs, credit, 2 * self._labels, deadline)) is None:
            raise OutOfTime
        fewest, most = (max(size - int(np.count_nonzero(roots.spare & roots.bound)), 0) for size in network.fleet)
        free = roots.spare & ~roots.bound
        spare = np.sort(np.repeat(least[free], roots.supply[free].astype(np.int64)))
        routes = spare[: np.clip(np.count_nonzero(spare < 0), fewest, most)].sum()
        routes += np.where(roots.bound, least, np.minimum(least, 0))[~free].sum()
        return float(np.minimum(prices * rows.lower, prices * rows.upper).sum() + routes)
