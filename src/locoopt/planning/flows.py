"""Flows in a time-space network, and the locomotives that they stand for."""

import numpy as np

from locoopt._kernels.decompose import split_flow
from locoopt._kernels.max_flow import max_flow
from locoopt._kernels.simplex import Simplex
from locoopt.planning.assembly import Steps
from locoopt.planning.control import Deadline
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NEVER, NONE, Ints, Longs, Problem
from locoopt.planning.timelines import POOL, UNLIMITED, Arc, Network

_PIVOTS_PER_SLICE = 1000
_BEYOND_THE_FLEET = 1 << 42


def fewest_from_pool(network: Network) -> tuple[int, Ints, Longs]:
    """The smallest fleet if locomotives may appear anywhere, its flow, and node prices that prove it.

    Every arrival that can be passed on to a departure saves a locomotive, so this is a maximum flow.
    """
    inner = np.flatnonzero((network.tail < network.source) & (network.head < network.source))
    inner = inner[network.upper[inner] > network.lower[inner]]
    room = (network.upper - network.lower)[inner]
    extra, left, needy = max_flow(network.tail[inner], network.head[inner], room, network.supply())
    flow = network.lower.copy()
    flow[inner] += extra
    return int(-left[left < 0].sum()), flow, needy.astype(np.int64)


class CheapestFlow:
    """A minimum-cost circulation that can be solved again, quickly, at other costs.

    `extra` holds more arcs as (tail, head, capacity); their costs and flows come after the network's.
    """

    def __init__(self, network: Network, *extra: tuple[Ints, Ints, Ints]) -> None:
        own = network.tail, network.head, network.upper - network.lower
        tail, head, room = (np.concatenate(parts, dtype=np.int32) for parts in zip(own, *extra, strict=True))
        self._lower = np.r_[network.lower, np.zeros(len(tail) - len(network.lower), dtype=np.int32)]
        self._open = np.flatnonzero(room)
        self._open = self._open[np.argsort(np.minimum(tail, head)[self._open], kind="stable")]
        self._simplex = Simplex(tail[self._open], head[self._open], room[self._open], network.supply())

    def minimise(self, *costs: Longs | Ints, deadline: Deadline) -> Ints | None:
        """The flow on each arc, or None if there is no flow."""
        self._simplex.set_costs(np.concatenate(costs, dtype=np.int64)[self._open])
        while not self._simplex.improve(_PIVOTS_PER_SLICE):
            deadline.check()
        if (extra := self._simplex.flow()) is None:
            return None
        flow = self._lower.copy()
        flow[self._open] += extra
        return flow

    def keep_optimal(self) -> None:
        """From now on, choose only among the flows that are optimal at the last costs."""
        self._simplex.freeze()

    def prices(self) -> Longs:
        return self._simplex.potentials()


def fleet_arcs(network: Network, *sizes: int) -> tuple[Ints, Ints, Ints]:
    """Arcs that lead retired locomotives back to the source: their flow is the fleet."""
    source = np.full(len(sizes), network.source, dtype=np.int32)
    return source + 1, source, np.minimum(sizes, UNLIMITED).astype(np.int32)


def bypass_arcs(network: Network) -> tuple[Ints, Ints, Ints]:
    """Arcs that take locomotives off the legs, by cancelling their lower bounds."""
    legs = network.kind == Arc.LEG
    return network.head[legs], network.tail[legs], network.lower[legs]


def bypass_costs(problem: Problem, network: Network, per_run: int) -> Longs:
    """Leaving out a whole run costs no more than `per_run`."""
    legs = network.kind == Arc.LEG
    run = problem.legs.run[network.subject[legs]]
    return np.asarray(per_run // np.bincount(run, network.lower[legs]).astype(np.int64)[run])


def without_bypass(network: Network, flow: Ints) -> Ints:
    """The network's own part of a flow whose last arcs are the bypasses."""
    own, legs = flow[: len(network.kind)].copy(), network.kind == Arc.LEG
    own[legs] -= flow[len(flow) - np.count_nonzero(legs) :]
    return own


def split(problem: Problem, network: Network, flow: Ints, fleet: int) -> Steps:
    """The flow's movements, locomotive by locomotive. Stays are left out, and types are 0 unless listed."""
    legs, slots = problem.legs, problem.slots
    arcs = np.flatnonzero((flow[: len(network.kind)] > 0) & (network.kind != Arc.WAIT)).astype(np.int32)
    kind, subject, flow = network.kind[arcs], network.subject[arcs], flow[arcs]
    tail_line, head_line, start = network.tail_line[arcs], network.head_line[arcs], network.tail_time[arcs]
    line, time = np.c_[tail_line, head_line].ravel(), np.c_[start, network.head_time[arcs]].ravel()
    key = (time.astype(np.int64) + NEVER) * (2 * network.lines + 4) + 2 * (line - POOL)
    key[::2] += 1  # on one line at one time, arrivals come first
    key[1::2] = np.maximum(key[1::2], key[::2] + 1)
    events = np.argsort(key, kind="stable").astype(np.int32)
    leg = np.where(kind == Arc.LEG, subject, NONE)
    riders = split_flow(
        events, tail_line, head_line, start, flow, leg, legs.following, legs.departure, network.lines, fleet
    )

    arc = np.repeat(np.arange(len(arcs)), flow)
    seat = np.arange(len(arc)) - (np.cumsum(flow) - flow)[arc]
    listed = np.full(fleet, NONE, dtype=np.int32)
    starting = kind[arc] == Arc.START
    listed[riders[starting]] = subject[arc[starting]]
    moving = np.flatnonzero(np.isin(kind[arc], (Arc.LEG, Arc.SLOT, Arc.LIGHT)))
    moving = moving[np.lexsort((key[2 * arc[moving]], riders[moving]))]
    arc, seat, locomotive = arc[moving], seat[moving], riders[moving]
    kind, subject, start = kind[arc], subject[arc], start[arc]
    on_train = np.where(seat < network.lower[arcs[arc]], Activity.HAUL, Activity.TOWED)
    destination, end = subject.copy(), start + network.light_seconds[arcs[arc]]
    for movements, rows in ((legs, kind == Arc.LEG), (slots, kind == Arc.SLOT)):
        destination[rows], end[rows] = movements.destination[subject[rows]], movements.arrival[subject[rows]]
    return Steps(
        locomotive=locomotive,
        activity=np.where(kind == Arc.LEG, on_train, Activity.LIGHT).astype(np.int32),
        movement=np.where(kind == Arc.LIGHT, NONE, subject),
        destination=destination,
        start=start,
        end=end,
        type=np.zeros(fleet, dtype=np.int32) if problem.fleet is None else problem.fleet.type[listed],
        listed=listed,
    )


class FleetFlow:
    """The cheapest flow with a given fleet, or as few more as it takes. Any size from `least` to `most` can be asked."""

    def __init__(self, network: Network, least: int, most: int, bypass: Longs | None = None) -> None:
        """With the costs of `bypass`, legs may be left without locomotives."""
        self._network, self._least, self._bypass = network, least, bypass
        self._rank = np.arange(max(most - least, 0) + 1)
        extra = [fleet_arcs(network, least, *[1] * (len(self._rank) - 1))]
        self._flows = CheapestFlow(network, *extra, *([] if bypass is None else [bypass_arcs(network)]))

    def solve(self, costs: Longs, fleet: int, deadline: Deadline) -> tuple[Ints, int] | None:
        """The flow on the network's arcs, and its fleet."""
        beyond = np.where(self._rank > max(fleet - self._least, 0), _BEYOND_THE_FLEET, 0)
        bypass = () if self._bypass is None else (self._bypass,)
        if (flow := self._flows.minimise(costs, beyond, *bypass, deadline=deadline)) is None:
            return None
        own = flow[: len(costs)] if self._bypass is None else without_bypass(self._network, flow)
        return own, int(flow[len(costs) :][: len(beyond)].sum())

    def locomotive_price(self) -> int:
        """No locomotive added to the last flow could lower its cost by more, and none taken away raise it by less."""
        prices = self._flows.prices()
        return int(prices[self._network.source] - prices[self._network.source + 1])
