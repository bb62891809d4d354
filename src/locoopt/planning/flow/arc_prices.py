"""What a locomotive pays on each arc of a network, under the objective `cost`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locoopt.model.tables.arrays import NONE, Flags, Floats
from locoopt.planning.control import Deadline
from locoopt.planning.flow.timelines import Arc, Network
from locoopt.planning.problem.problem import Problem, type_bits
from locoopt.planning.travel.travel import Travel

_MOST_PAIRS = 30_000_000
"""Of a stop and a leg that leaves during it. The stops beyond are not looked into."""
_PAIRS_PER_SLICE = 500_000


@dataclass(frozen=True)
class ArcPrices:
    """Each is that of the cheapest type in stock that could pay it, so no plan costs less than its flow does."""

    locomotive: float
    listed: Floats
    """Per listed locomotive."""
    haul: Floats
    """Per leg, as is the next."""
    towed: Floats
    light_second: float
    light_metre: float
    change: float

    @classmethod
    def of(cls, problem: Problem) -> "ArcPrices":
        prices, legs, present = problem.prices, problem.legs, problem.available > 0
        assert prices is not None
        allowed = (legs.types[:, None] & type_bits(np.arange(len(present), dtype=np.int32)) > 0) & present
        haul_metre = np.where(allowed, prices.haul_metre, prices.haul_metre.max()).min(axis=1)
        return cls(
            locomotive=float(prices.locomotive.min(where=present, initial=prices.locomotive.max())),
            listed=prices.locomotive[problem.fleet.type if problem.fleet is not None else []],
            haul=haul_metre * legs.metres,
            towed=prices.towed_metre * legs.metres.astype(np.float64),
            light_second=prices.light_second,
            light_metre=float(prices.light_metre.min(where=present, initial=prices.light_metre.max())),
            change=prices.change,
        )

    def in_whole_units(self, scale: float) -> "ArcPrices":
        """Times `scale`, and rounded down, but for the error of the product itself."""
        whole: dict[str, Any] = {
            name: np.floor(np.minimum(np.multiply(price, scale * (1 + 1e-13)), 2**62)).astype(np.int64)
            for name, price in vars(self).items()
        }
        return ArcPrices(**whole)

    def by_arc(self, network: Network) -> NDArray[Any]:
        """Everyone on a LEG hauls."""
        costs = np.asarray(
            self.light_second * network.light_seconds.astype(np.int64)
            + self.light_metre * network.light_metres.astype(np.int64)
            + self.change * (network.kind == Arc.CHANGE)
        )
        for kind, price in ((Arc.LEG, self.haul), (Arc.TOW, self.towed)):
            costs[network.kind == kind] = price[network.subject[network.kind == kind]]
        if len(self.listed):
            costs[network.kind == Arc.START] = self.listed[network.subject[network.kind == Arc.START]]
            return costs
        return np.asarray(costs + self.locomotive * network.joining.astype(np.int64))


def may_return(travel: Travel, deadline: Deadline) -> Flags:
    """Per leg: whether a locomotive might haul another train while this one stops before it, and be back in time.

    That is no change of locomotives, but a flow cannot tell it from one. So a bound takes changes there as free.
    """
    problem, legs, period = travel.problem, travel.problem.legs, travel.problem.period
    found = np.zeros(len(legs), dtype=np.bool_)
    if problem.prices is None or not problem.prices.change:
        return found
    stop = np.flatnonzero(legs.following != NONE)
    onward, station, turn = legs.following[stop], legs.destination[stop], problem.stations.turn
    since = legs.arrival[stop] % period if period else legs.arrival[stop]
    until = since + legs.departure[onward] - legs.arrival[stop] - turn[station]
    departure = np.r_[legs.departure % period, legs.departure % period + period] if period else legs.departure
    order, running = np.argsort(departure, kind="stable"), legs.arrival - legs.departure
    first = np.searchsorted(departure[order], since)
    count = np.maximum(np.searchsorted(departure[order], until - running.min(), side="right") - first, 0)
    pairs = np.cumsum(count)
    found[onward] = (count > 0) & (pairs > _MOST_PAIRS) | (until - since >= (period or np.inf))
    looked_into = np.flatnonzero((count > 0) & ~found[onward])
    for some in np.split(looked_into, np.flatnonzero(np.diff(pairs[looked_into] // _PAIRS_PER_SLICE)) + 1):
        deadline.check()
        which = np.repeat(some, count[some])
        other = order[first[which] + np.arange(len(which)) - np.searchsorted(which, which)]
        leaves, other = departure[other], other % len(legs)
        short = (leaves + running[other] <= until[which]) & (other != stop[which]) & (other != onward[which])
        which, leaves, other = which[short], leaves[short], other[short]
        there = travel.any_means.between(station[which], legs.origin[other])
        back = travel.any_means.between(legs.destination[other], station[which])
        fits = (there <= leaves - since[which]) & (back <= until[which] - leaves - running[other])
        found[onward[which[fits]]] = True
    return found
