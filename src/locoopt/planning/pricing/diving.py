"""From prices to whole locomotives. Moving forward in time, each takes the leg that most of its flow goes to, and the
prices are fitted again to what is left. So a conflict is met while all of the future can still give way."""

import heapq
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from locoopt._kernels.pricing.following import Follower
from locoopt.model.tables.arrays import NONE, Floats, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.pricing.dual import Dual, Remainder
from locoopt.planning.pricing.network import Roots
from locoopt.planning.pricing.spelling import Route

_FAINT = 0.02
_UNMET = 1e-6
_MOST_DARING = 100


@dataclass(frozen=True)
class _Stand:
    """`routes` has what each root has done so far, and `finished` those that are no roots any more."""

    remainder: Remainder
    routes: tuple[Route, ...]
    finished: tuple[Route, ...]
    cost: float

    @property
    def done(self) -> bool:
        return self.remainder.lower.max(initial=0) <= _UNMET and not self.remainder.roots.bound.any()


class Dive:
    """Of a dual that has settled, and which is used up by this.

    At a dead end, where the rows cannot be met or only at more than `to_beat`, it takes some rounds back and tries
    them again with more noise. It grows more daring if it would not end by the deadline.
    """

    def __init__(
        self, dual: Dual, cold: float, to_beat: Callable[[], float], random: np.random.Generator, deadline: Deadline
    ) -> None:
        self._dual, self._cold, self._to_beat, self._random, self._deadline = dual, cold, to_beat, random, deadline
        self._params, self._goals, self._seconds, self._daring = (
            dual.params,
            _goals(dual),
            deadline.left,
            dual.params.daring,
        )

    def routes(self) -> Generator[None, None, list[Route] | None]:
        dual, roots, hopeful = self._dual, self._dual.whole.roots, True
        stand = _Stand(
            dual.whole, tuple(map(Route, roots.start.tolist(), dual.network.types[roots.commodity].tolist())), (), 0
        )
        trail: list[tuple[_Stand, Floats]] = []
        (retreats, for_cost), depth, furthest = self._params.retreats, 1, 0
        while not (hopeful and stand.done):
            if hopeful and (further := self._step(stand, self._params.noise[len(trail) < furthest])) is not None:
                trail.append((stand, dual.prices))
                stand = further
            elif not retreats or not trail or not (for_cost or hopeful or dual.stuck):
                return None
            else:
                depth = 2 * depth if len(trail) <= furthest + 2 else 2
                retreats, for_cost = retreats - 1, for_cost - (not hopeful and not dual.stuck)
                furthest = max(furthest, len(trail))
                (stand, dual.prices), trail = trail[max(len(trail) - depth, 0)], trail[:-depth]
                dual.temperature = 2 * self._cold
                dual.restrict(stand.remainder)
                dual.look_ahead(None)
                dual.fit(self._deadline)
            hopeful = yield from self._settle(stand)
        return [route for route in (*stand.finished, *stand.routes) if route.arcs]

    def _waiting(self, stand: _Stand) -> Ints:
        """The first node of each row that needs more."""
        return np.sort(self._dual.first_node[stand.remainder.lower > _UNMET])

    def _step(self, stand: _Stand, noise: float) -> _Stand | None:
        dual, params, waiting = self._dual, self._params, self._waiting(stand)
        if not self._deadline.repeatable and 0 < self._seconds < np.inf:
            due = np.count_nonzero(dual.whole.lower) * (1.1 * self._deadline.left / self._seconds - 0.05)
            bolder, calmer = min(1.2 * self._daring, _MOST_DARING), max(self._daring / 1.1, params.daring)
            self._daring = bolder if len(waiting) > due else calmer
        front = dual.network.time[waiting[0]] + 3600 * params.front_hours if len(waiting) else np.inf
        return _Round(dual, stand, self._goals, front, noise, self._random).take(self._daring)

    def _settle(self, stand: _Stand) -> Generator[None, None, bool]:
        """False at a dead end."""
        dual, params, waiting = self._dual, self._params, self._waiting(stand)
        if stand.done or not len(stand.remainder.roots.node):
            return stand.done
        dual.restrict(stand.remainder)
        dual.look_ahead(int(waiting[params.sight_legs]) if len(waiting) > 1.3 * params.sight_legs else None)
        yield from dual.settle(self._cold, self._deadline, params.warm * self._cold)
        return not dual.stuck and stand.cost + dual.value - params.blur * self._cold * len(waiting) <= self._to_beat()


def _goals(dual: Dual) -> Ints:
    """Per arc: the first of its rows that needs a locomotive. The last goal is the end of a route."""
    rows, network = dual.network.rows, dual.network
    goals = np.where(network.head == len(network.time) - 1, len(rows.lower), NONE).astype(np.int32)
    needed = np.flatnonzero(rows.lower[rows.row] > 0)[::-1]
    goals[rows.arc[needed]] = rows.row[needed]
    return goals


class _Round:
    """Takes the steps that are sure, and a few of the likeliest others."""

    def __init__(
        self, dual: Dual, stand: _Stand, goals: Ints, front: float, noise: float, random: np.random.Generator
    ) -> None:
        self._dual, self._stand, self._front, self._noise, self._random = dual, stand, front, noise, random
        routes, left = dual.routes, stand.remainder
        self._goals, self._end = goals, len(left.lower)
        self._follower = Follower(
            routes.tail, routes.head, dual.flow, goals[routes.arc], len(dual.states), self._end + 1
        )
        self._lower, self._upper, self._supply = left.lower.copy(), left.upper.copy(), left.roots.supply.tolist()
        self._origin, self._state = list(range(len(stand.routes))), routes.roots.tolist()
        """Per root, old or new: the old one that it comes from, and where it is."""
        self._routes, self._moved, self._called_in, self._cost = list(stand.routes), set[int](), 0, stand.cost
        self._queue: list[tuple[float, int, float, list[int]]] = []
        sharing = np.bincount(routes.roots + 1, left.roots.supply)
        for root, state in enumerate(self._state):
            if state != NONE:
                self._look(root, self._follower.through[state] * self._supply[root] / sharing[state + 1])

    def _look(self, root: int, chance: float) -> None:
        network, routes, bound = self._dual.network, self._dual.routes, self._stand.remainder.roots.bound
        for reaching, by_edge, path in self._follower.steps(self._state[root], chance, _FAINT):
            arc, chance = routes.arc[path[-1]], (reaching + by_edge) / 2
            ends = self._goals[arc] == self._end
            finishes = bound[self._origin[root]] or (
                root in self._moved and network.finishes[routes.commodity[path[0]]]
            )
            if finishes if ends else network.work.start[arc] <= self._front:
                heapq.heappush(self._queue, (-chance - self._noise * self._random.random(), root, chance, path))

    def take(self, daring: float) -> _Stand | None:
        params, routes, dared, left = self._dual.params, self._dual.routes, 0.0, self._stand.remainder
        while self._queue:
            _, root, chance, path = heapq.heappop(self._queue)
            spare = root < len(left.roots.spare) and left.roots.spare[root]
            if (
                routes.tail[path[0]] != self._state[root]
                or not self._supply[root]
                or (spare and self._called_in == left.fleet[1])
            ):
                continue
            if chance < params.sure and dared and (dared + 1 - chance > daring or chance < 0.5 / daring):
                break
            if self._step(root, path, spare):
                dared += 1 - chance if chance < params.sure else 0
                root = len(self._state) - 1 if spare else root
                if self._state[root] != NONE:
                    self._look(root, min(chance, 1))
        return self._stand_after() if self._moved else None

    def _step(self, root: int, path: list[int], spare: bool) -> bool:
        dual, rows = self._dual, self._dual.network.rows
        arcs = dual.routes.arc[path]
        entries = rows.of_arcs(arcs)[1]
        row, amount, head = rows.row[entries], rows.coefficient[entries], int(dual.routes.head[path[-1]])
        beyond_sight = head == NONE and dual.network.head[arcs[-1]] < len(dual.network.time) - 1
        if beyond_sight or (self._upper[row] < amount - _UNMET).any():
            return False
        self._lower[row], self._upper[row] = np.maximum(self._lower[row] - amount, 0), self._upper[row] - amount
        self._cost += float(dual.network.costs[dual.routes.commodity[path[0]], arcs].sum())
        if spare:
            self._supply[root], self._called_in = self._supply[root] - 1, self._called_in + 1
            self._supply.append(1)
            self._origin.append(root)
            self._state.append(head)
            self._routes.append(self._routes[root])
            root = len(self._state) - 1
        self._state[root], self._routes[root] = (
            head,
            replace(self._routes[root], arcs=(*self._routes[root].arcs, *arcs.tolist())),
        )
        self._moved.add(root)
        return True

    def _stand_after(self) -> _Stand:
        left, origin, state = self._stand.remainder, np.array(self._origin), np.array(self._state, dtype=np.int32)
        moved, supply = np.isin(np.arange(len(state)), list(self._moved)), np.array(self._supply)
        node, values, ended = left.roots.node[origin], left.values[origin], moved & (state == NONE)
        reached = self._dual.states[state[moved & ~ended]]
        node[moved & ~ended], values[moved & ~ended] = reached[:, 0], reached[:, 2:]
        fleet, spare = (
            (max(left.fleet[0] - self._called_in, 0), left.fleet[1] - self._called_in),
            left.roots.spare[origin] & ~moved,
        )
        kept = np.flatnonzero((supply > 0) & ~ended & ~(spare & (fleet[1] == 0)))
        old = origin[kept]
        roots = Roots(
            node[kept],
            left.roots.commodity[old],
            supply[kept],
            left.roots.start[old],
            spare[kept],
            left.roots.bound[old] | moved[kept] & self._dual.network.finishes[left.roots.commodity[old]],
        )
        finished = *self._stand.finished, *(self._routes[root] for root in np.flatnonzero(ended))
        remainder = Remainder(roots, values[kept], fleet, self._lower, self._upper)
        return _Stand(remainder, tuple(self._routes[root] for root in kept), finished, self._cost)
