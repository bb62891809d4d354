"""How long the engine's work on a whole problem takes, and what it leaves out to be in time."""

from dataclasses import dataclass, replace

import numpy as np

from locoopt.planning.pricing.network import Network
from locoopt.planning.problem.problem import LightMoves, Problem

_SECONDS_PER_ARC = 4e-7
"""To find the prices, for each commodity and if there is no maintenance."""
_MOST_ARCS = 4_000_000
"""Of all commodities together."""
_DIVE_EFFORT, _BOUND_EFFORT, _DETAIL_EFFORT = 5, 2, 12
"""How many times as long these take; and how many times as long must be left before nothing is left out."""
_PER_COUNTER = 8


@dataclass(frozen=True)
class Detail:
    """Each is a relaxation: a bound holds all the same, but a plan must be mended."""

    rough: bool
    """Each type has only its counter with the highest load."""
    anonymous: bool
    """See `Scope`."""

    def of(self, problem: Problem, network: Network) -> Network:
        if not self.rough or not problem.maintenance:
            return network
        loads, counted = problem.maintenance.loads[network.types], network.counted.copy()
        counted[:, : loads.shape[1]] &= loads.argmax(axis=1)[:, None] == np.arange(loads.shape[1])
        return replace(network, counted=counted)


class Effort:
    def __init__(self, problem: Problem) -> None:
        types, rule = max(int(np.count_nonzero(problem.available)), 1), problem.maintenance
        self._arcs = _arcs(problem) * types
        self._seconds = _SECONDS_PER_ARC * self._arcs * (5 if rule else 1)
        self._named = 1 + (0 if problem.duties is None else int(problem.duties.named.sum())) / types
        self._counters: int = _PER_COUNTER ** min(max(int(rule.applies.sum(axis=1).max()) - 1, 0), 2)

    @property
    def several_counters(self) -> bool:
        return self._counters > 1

    @property
    def high(self) -> bool:
        """Whether there is anything to leave out."""
        return self._named * self._counters > 1

    def may_dive(self, seconds: float) -> bool:
        return self._arcs <= _MOST_ARCS and _DIVE_EFFORT * self._seconds < seconds

    def may_bound(self, seconds: float) -> bool:
        return self._arcs <= _MOST_ARCS and _BOUND_EFFORT * self._seconds < seconds

    def detail(self, seconds: float) -> Detail:
        needed = _DETAIL_EFFORT * self._seconds * self._named
        anonymous = self._named > 1 and (needed > seconds or self._arcs * self._named > _MOST_ARCS)
        return Detail(self.several_counters and needed * self._counters > seconds, anonymous)


def _arcs(problem: Problem) -> float:
    """About how many a network of the whole problem has."""
    shops = sum(int(kind.stations.sum()) for kind in problem.maintenance.kinds)
    if problem.light_moves != LightMoves.FREE:
        return 8 * (len(problem.legs) + len(problem.slots))
    return len(problem.legs) * (8 + 0.3 * len(problem.stations) + 2 * shops)
