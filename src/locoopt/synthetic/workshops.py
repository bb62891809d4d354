"""What a synthetic fleet works with: wires, kinds of maintenance, and where and when those are done."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from locoopt.model.settings.planning import Settings
from locoopt.synthetic.network import Network, Whole, both_ways
from locoopt.synthetic.traffic import DAY, Legs

WEEK, WORKING_WEEK = 7 * DAY, 5 * DAY
_WIRED_SHARE = 0.7
_DEPOTS_PER_WORKS = 3
_KINDS = (("overhaul", 30_000, 0, 24 * 60), ("inspection", 5000, 7 * 24, 6 * 60), ("fuel", 2000, 0, 30))
"""Name, km, hours by the clock, and minutes to do it. Each includes those after it."""
_TRIPS_IN_AN_INTERVAL = 1.5
"""An interval is made longer if it would not hold so many of the longest trips."""


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    km: int
    hours: int
    """0 if time does not count."""
    minutes: int
    includes: tuple[str, ...]
    stations: Whole
    ripe_km: float
    ripe_minutes: float
    """Up to these, a locomotive can make the longest trip."""


class Traction:
    """A type of locomotive on the links that it may use."""

    def __init__(self, name: str, network: Network, allowed: NDArray[np.bool_], works: Whole, depots: Whole) -> None:
        self.name = name
        self.kinds: tuple[Kind, ...] = ()
        self.links: defaultdict[int, dict[int, tuple[int, float]]] = defaultdict(dict)
        """The minutes and km from each station to its neighbours."""
        columns = network.origin, network.destination, network.minutes, np.round(network.km, 1)
        for one, other, minutes, km in zip(*(column[allowed].tolist() for column in columns), strict=True):
            self.links[one][other] = self.links[other][one] = minutes, km
        graph = both_ways(network.km[allowed], network.origin[allowed], network.destination[allowed], network.stations)
        self._towards: dict[int, Any] = {
            len(shops): dijkstra(graph, indices=shops, min_only=True, return_predecessors=True)[1]
            for shops in (works, depots)
        }

    def ways_to(self, station: int) -> list[list[int]]:
        """Of no more than two links, the shortest first."""
        direct = [[one, station] for one in self.links[station]]
        return [[station], *direct, *([far, *way] for way in direct for far in self.links[way[0]] if far != station)]

    def way_to_workshop(self, station: int, kind: Kind) -> list[int]:
        return self._way(station, self._towards[len(kind.stations)])

    def length(self, way: list[int]) -> tuple[int, float]:
        links = [self.links[origin][destination] for origin, destination in pairwise(way)]
        return sum(minutes for minutes, _ in links), sum(km for _, km in links)

    def farthest_workshop(self) -> Any:
        """The most minutes and km that it has to run to one."""
        ways = [self._way(station, towards) for towards in self._towards.values() for station in range(len(towards))]
        return np.max([self.length(way) for way in ways], axis=0)

    @staticmethod
    def _way(station: int, towards: Any) -> list[int]:
        way = [station]
        while towards[way[-1]] >= 0:
            way.append(int(towards[way[-1]]))
        return way


class Railway:
    """The wires spread from the first works. Every third depot is a works, and the next one shuts at weekends."""

    def __init__(self, network: Network, depot: NDArray[np.bool_], legs: Legs, settings: Settings) -> None:
        depots = np.flatnonzero(depot)
        works, self.weekday_depots = depots[::_DEPOTS_PER_WORKS], set(depots[1::_DEPOTS_PER_WORKS].tolist())
        away = dijkstra(network.graph, indices=[int(works[0])])[0]
        inside = away <= np.quantile(away, _WIRED_SHARE)
        self.wired = inside[network.origin] & inside[network.destination]
        self.electric = Traction("electric", network, self.wired, works, depots)
        self.diesel = Traction("diesel", network, np.ones_like(self.wired), works, depots)
        self.pause = ceil(max(settings.turn_minutes, settings.uncoupling_minutes))
        self.usable = max(1 - settings.end_reserve, 0.1)
        """The share of an interval that a locomotive may have used wherever its work ends."""
        farthest = np.maximum(self.electric.farthest_workshop(), self.diesel.farthest_workshop())
        self.minutes_to_workshop, self.km_to_workshop = int(farthest[0]), float(farthest[1]) + 1

        first = np.flatnonzero(np.diff(legs.journey, prepend=-1))
        train_km = np.add.reduceat(network.km[network.link_between(legs.origin, legs.destination)] + 0.1, first).max()
        train_minutes = (np.maximum.reduceat(legs.arrival, first) - legs.departure[first]).max()
        trip_km = float(train_km + 2 * network.km.max()) + self.km_to_workshop
        trip_minutes = int(train_minutes) + self.pause + self.minutes_to_workshop
        kinds = []
        for place, (name, km, hours, minutes) in enumerate(_KINDS):
            km = max(km, 100 * ceil(_TRIPS_IN_AN_INTERVAL * trip_km / self.usable / 100))
            hours = hours and max(hours, 24 * ceil(_TRIPS_IN_AN_INTERVAL * trip_minutes / self.usable / DAY))
            includes = tuple(later[0] for later in _KINDS[place + 1 :])
            ripe = self.usable * km - trip_km, self.usable * 60 * hours - trip_minutes
            kinds.append(Kind(name, km, hours, minutes, includes, depots if place else works, *ripe))
        self.diesel.kinds, self.electric.kinds = tuple(kinds), tuple(kinds[:-1])

    def next_open(self, station: int, time: int, minutes: int) -> int:
        """The earliest start from `time` on of a visit that takes so long."""
        shut = station in self.weekday_depots and time % WEEK + minutes > WORKING_WEEK
        return time - time % WEEK + WEEK if shut else time
