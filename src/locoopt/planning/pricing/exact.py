"""Small scopes, exactly: all routes that no other dominates, and an integer program that chooses among them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from locoopt.model.tables.arrays import NONE, Flags, Floats, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.flow.integer_program import IntegerProgram
from locoopt.planning.pricing.dual import Routes, labeller
from locoopt.planning.pricing.network import Network
from locoopt.planning.pricing.spelling import Route

_MOST_STATES, _MOST_WORK = 10_000, 200_000_000
"""An integer program of four times as many columns is about what can be solved in seconds."""
_WHOLE = 0.99
"""A gap below one, where the objective counts whole things."""


@dataclass(frozen=True)
class Optimum:
    routes: list[Route] | None
    """None if none were found, or they need more bays than there are."""
    least: tuple[int, int]
    """No plan leaves fewer runs out; or, if the fleet is ranked, as few with fewer locomotives."""
    covered: Flags
    """Per run, by the best solution."""
    bound: float
    """On the cost of the plans that do as well as `least`."""


def optima(network: Network, runs: int, ranks_fleet: bool, gap: float, deadline: Deadline) -> Iterator[Optimum]:
    """Bays count only at the depots that the solution before has overfilled; if that is too much, only at those times.

    Nothing comes if it is too large.
    """
    rows = network.rows
    watched, overfilled, narrow = rows.depot == NONE, rows.depot == NONE, False
    while True:
        graph = _Graph.of(network, watched, deadline)
        if graph is None and (watched != overfilled).any():
            watched, narrow, graph = overfilled, True, _Graph.of(network, overfilled, deadline)
        if graph is None:
            return
        flow, least, covered, bound = graph.solve(runs, ranks_fleet, gap, deadline)
        routes = None if flow is None else graph.split(flow)
        arcs = np.array([arc for route in routes or () for arc in route.arcs], dtype=np.int32)
        entries = rows.of_arcs(arcs)[1]
        overfull = (np.bincount(rows.row[entries], minlength=len(rows.upper)) > rows.upper) & ~watched
        least = least[0], least[1] + ranks_fleet * int(np.count_nonzero(network.roots.bound))
        yield Optimum(None if overfull.any() else routes, least, covered, bound)
        if not overfull.any():
            return
        overfilled = overfilled | overfull
        watched = overfilled if narrow else watched | np.isin(rows.depot, rows.depot[overfull])


@dataclass(frozen=True)
class _Graph:
    network: Network
    counted: Flags
    """Per row."""
    routes: Routes
    steps: Ints
    """[edge | arc, step]: each edge's arcs, last first."""

    @classmethod
    def of(cls, network: Network, counted: Flags, deadline: Deadline) -> "_Graph | None":
        in_rows = np.bincount(network.rows.arc[counted[network.rows.row]], minlength=len(network.head)) > 0
        anchors = np.zeros(len(network.time), dtype=np.bool_)
        anchors[np.r_[network.roots.node, network.tail[in_rows], network.head[in_rows]]] = True
        found = labeller(network, _MOST_STATES).undominated(network.costs, anchors, in_rows, _MOST_WORK, deadline)
        return None if found is None else cls(network, counted, Routes.of(found[0], found[1]), found[2])

    def solve(
        self, runs: int, ranks_fleet: bool, gap: float, deadline: Deadline
    ) -> tuple[Longs | None, tuple[int, int], Flags, float]:
        program, left_out, fleet = self._program(runs)
        edge, arc = self.steps
        costs = np.bincount(edge, self.network.costs[self.routes.commodity[edge], arc], program.size).astype(np.float64)
        run_cost = self.network.fleet[1] + 1 if ranks_fleet else 1
        rank = run_cost * left_out + fleet * ranks_fleet
        first = program.minimise(rank, deadline, gap=_WHOLE)
        least = int(np.ceil(max(first.bound, 0) - 1e-4)) if first.bound < np.inf else 0
        values, bound = first.values, 0.0
        if values is not None and np.rint(rank @ values) == least and costs.any():
            program.enter(program.rows(0, least), np.arange(len(rank)), rank)
            second = program.minimise(costs, deadline, gap=gap, start=values)
            values, bound = second.values, second.bound
        if values is None:
            return None, divmod(least, run_cost), np.zeros(runs, dtype=np.bool_), 0
        whole = np.rint(values).astype(np.int64)
        return whole[: len(self.routes.tail)], divmod(least, run_cost), whole[left_out > 0] == 0, bound

    def _program(self, runs: int) -> tuple[IntegerProgram, Floats, Floats]:
        """Its columns are the edges and the runs left out. Returns it, and which columns count those and the fleet."""
        program, routes, rows, roots = IntegerProgram(), self.routes, self.network.rows, self.network.roots
        edges = program.columns(np.full(len(routes.tail), roots.supply.sum()))
        left_out = program.columns(np.ones(runs), lower=~np.isin(np.arange(runs), rows.run))
        least, most = np.zeros((2, routes.states + 1))
        least[routes.roots], most[routes.roots], least[NONE] = roots.bound, roots.supply, -np.inf
        balance = program.rows(least, most)
        program.enter(balance[routes.tail], edges, 1)
        program.enter(balance[routes.head], edges, -1)
        spare = np.isin(routes.tail, routes.roots[roots.spare])
        program.enter(program.rows(0, self.network.fleet[1]), edges[spare], 1)
        first, entries = rows.of_arcs(routes.arc)
        edge, row = np.repeat(edges, np.diff(first)), rows.row[entries]
        for limit, sign, needed in ((rows.lower, -1, rows.lower > 0), (rows.upper, 1, True)):
            kept, number = self.counted & needed, np.full(len(limit), NONE)
            number[kept] = program.rows(-np.inf, sign * limit[kept])
            program.enter(number[row[kept[row]]], edge[kept[row]], sign * rows.coefficient[entries[kept[row]]])
            kept &= rows.run != NONE
            program.enter(number[kept], left_out[rows.run[kept]], sign * limit[kept])
        return program, np.r_[0 * edges, np.ones(runs)], np.r_[spare, np.zeros(runs)]

    def split(self, flow: Longs) -> list[Route]:
        network, routes, left, found = self.network, self.routes, flow.copy(), []
        for root, start in enumerate(routes.roots):
            while left[routes.tail == start].any():
                state, arcs = start, list[int]()
                while state != NONE:
                    edge = int(((routes.tail == state) & (left > 0)).argmax())
                    left[edge], state = left[edge] - 1, routes.head[edge]
                    arcs += self.steps[1, self.steps[0] == edge][::-1].tolist()
                kind = network.types[network.roots.commodity[root]]
                found.append(Route(int(network.roots.start[root]), int(kind), tuple(arcs)))
        return found
