"""The cheapest flow with a given fleet."""

from contextlib import suppress

import numpy as np

from locoopt._kernels.max_flow import max_flow
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flows import CheapestFlow, bypass_arcs, fleet_arcs, without_bypass
from locoopt.planning.problem import Flags, Ints, Longs
from locoopt.planning.timelines import Arc, Network

_BEYOND_THE_FLEET = 1 << 42
_WINDOW_SECONDS = 32 * 3600
_ARCS_WORTH_WINDOWS = 20_000


def any_flow(network: Network, fleet: int) -> Ints | None:
    """A flow with exactly that fleet, all of it there from the beginning to the end."""
    usable = network.upper > network.lower
    for kind, line, order in ((Arc.START, network.head_line, 1), (Arc.RETIRE, network.tail_line, -1)):
        arcs = np.flatnonzero(network.kind == kind)[::order]
        usable[arcs] = False
        usable[arcs[np.unique(line[arcs], return_index=True)[1]]] = True
    supply = network.supply()
    supply[network.source :] += (fleet, -fleet)
    room = (network.upper - network.lower)[usable]
    extra, left, _ = max_flow(network.tail[usable], network.head[usable], room, supply)
    flow = network.lower.copy()
    flow[usable] += extra
    return None if left.any() else flow


def improve_by_windows(network: Network, costs: Longs, flow: Ints, deadline: Deadline) -> None:
    """Makes the flow the cheapest within one window of time after another. The work grows only as the days do."""
    begins, ends = np.minimum(network.tail_time, network.head_time), np.maximum(network.tail_time, network.head_time)
    stays = (ends - begins)[np.isin(network.kind, (Arc.TO_SHOP, Arc.BAY))]
    width = max(_WINDOW_SECONDS, 4 * int(np.median(stays)) if len(stays) else 0)
    for offset in (0, 0.5):
        window, last = ((times.astype(np.int64) + int(offset * width)) // width for times in (begins, ends))
        inside = np.flatnonzero(window == last)
        inside = inside[np.argsort(window[inside], kind="stable")]
        for arcs in np.split(inside, np.flatnonzero(np.diff(window[inside])) + 1):
            deadline.check()
            nodes, ends_at = np.unique(np.r_[network.tail[arcs], network.head[arcs]], return_inverse=True)
            tail, head = ends_at.astype(np.int32).reshape(2, -1)
            local = CheapestFlow(tail, head, network.lower[arcs], network.upper[arcs], len(nodes), flow[arcs])
            if (cheapest := local.minimise(costs[arcs], deadline=deadline)) is not None:
                flow[arcs] = cheapest


class SizedFlow:
    """Any fleet from `least` to `most` can be asked for. The flow takes as few more as it must."""

    def __init__(self, network: Network, least: int, most: int, bypass: Longs | None = None) -> None:
        """With the costs of `bypass`, legs may be left without locomotives."""
        self._network, self._least, self._bypass = network, least, bypass
        self._rank = np.arange(max(most - least, 0) + 1)
        self._flows: CheapestFlow | None = None

    def solve(self, costs: Longs, fleet: int, deadline: Deadline) -> tuple[Ints, int] | None:
        """The flow on the network's arcs, and its fleet."""
        beyond = self._rank > max(fleet - self._least, 0)
        self._flows = self._flows or self._first(costs, ~beyond, deadline)
        bypass = () if self._bypass is None else (self._bypass,)
        self._flows.minimise(costs, beyond * _BEYOND_THE_FLEET, *bypass, deadline=deadline)
        return self.latest()

    def latest(self) -> tuple[Ints, int] | None:
        """As `solve`, from wherever that was stopped."""
        if self._flows is None or (flow := self._flows.flow()) is None:
            return None
        arcs = len(self._network.kind)
        own = flow[:arcs] if self._bypass is None else without_bypass(self._network, flow)
        return own, int(flow[arcs:][: len(self._rank)].sum())

    def locomotive_price(self) -> int:
        """No locomotive added to the last flow could lower its cost by more."""
        assert self._flows is not None
        prices = self._flows.prices()
        return int(prices[self._network.source] - prices[self._network.source + 1])

    def _first(self, costs: Longs, used: Flags, deadline: Deadline) -> CheapestFlow:
        network = self._network
        if deadline.stopped:
            raise OutOfTime
        extra = [fleet_arcs(network, self._least, *[1] * (len(used) - 1))]
        fleet, start = extra[0][2] * used, None
        if len(costs) > _ARCS_WORTH_WINDOWS and (start := any_flow(network, int(fleet.sum()))) is not None:
            with suppress(OutOfTime):
                improve_by_windows(network, costs, start, deadline)
        if deadline.stopped:
            raise OutOfTime
        if self._bypass is not None:
            extra.append(bypass_arcs(network))
            fleet = np.r_[fleet, np.zeros_like(extra[1][2])]
        return CheapestFlow.of(network, *extra, start=None if start is None else np.r_[start, fleet])
