"""Light running over links at any time: the quickest ways, and which of them a flow network should offer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locoopt._kernels.light_links import cheapest_light_moves
from locoopt._kernels.shortest_paths import floyd_warshall
from locoopt.planning.control import Deadline
from locoopt.planning.problem import NEVER, NONE, Ints, LightMoves, Longs, Problem

_STATIONS_PER_SLICE = 32


@dataclass(frozen=True)
class LightChoice:
    """Free light moves, each from one of a network's arrivals to one of its legs."""

    arrival: Ints
    departure: Ints

    def __len__(self) -> int:
        return len(self.arrival)

    def __or__(self, other: "LightChoice") -> "LightChoice":
        return LightChoice(np.r_[self.arrival, other.arrival], np.r_[self.departure, other.departure])


class FreeRunning:
    """The quickest way between any two stations. Types with the same hauls form a class, and share their ways."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        usable = np.unique(problem.links.types if problem.light_moves == LightMoves.FREE else problem.slots.types)
        hauls = (usable >> np.arange(len(problem.available), dtype=np.uint64)[:, None]) & np.uint64(1)
        classes: dict[bytes, int] = {}
        self.class_of_type = np.array([classes.setdefault(row.tobytes(), len(classes)) for row in hauls], np.int32)
        self.class_types = np.zeros(len(classes), dtype=np.uint64)
        np.add.at(self.class_types, self.class_of_type, np.uint64(1) << np.arange(len(hauls), dtype=np.uint64))

    @cached_property
    def ways(self) -> list[tuple[Ints, Ints]]:
        """Per class: the seconds [from, to], and the station before `to`."""
        links, stations = self._problem.links, len(self._problem.stations)
        usable = [(links.types & types) != 0 for types in self.class_types]
        return [floyd_warshall(stations, links.origin[u], links.destination[u], links.seconds[u]) for u in usable]

    @cached_property
    def seconds(self) -> Ints:
        """[from, to], for the type that is quickest there."""
        return np.asarray(np.minimum.reduce([seconds for seconds, _ in self.ways]))

    def metres(self, running_class: int) -> Ints:
        """[from, to] along the quickest way."""
        links, before = self._problem.links, self.ways[running_class][1]
        direct = np.zeros(before.shape, dtype=np.int64)
        direct[links.origin, links.destination] = links.metres
        origin, target = np.indices(before.shape)
        total, back = direct[before, target] * (before != NONE), np.where(before == NONE, origin, before)
        while (back != origin).any():
            total, back = total + total[origin, back], back[origin, back]
        return np.asarray(np.minimum(total, NEVER), dtype=np.int32)

    def cheapest(
        self,
        arrivals: tuple[Ints, Ints, Longs],
        departures: tuple[Ints, Ints, Longs],
        second_cost: int,
        most: int,
        deadline: Deadline,
    ) -> LightChoice:
        """Up to `most` moves from each arrival that pay at these prices. Each tuple is (station, time, price)."""
        stations = len(self._problem.stations)

        def by_station(station: Ints, time: Ints, price: Longs) -> tuple[Ints, tuple[Ints, Ints, Longs]]:
            order = np.lexsort((time, station)).astype(np.int32)
            first = np.searchsorted(station[order], np.arange(stations + 1)).astype(np.int32)
            return order, (first, time[order], price[order])

        (arrival_order, tails), (departure_order, heads) = by_station(*arrivals), by_station(*departures)
        found = []
        for first in range(0, stations, _STATIONS_PER_SLICE):
            deadline.check()
            span = first, min(first + _STATIONS_PER_SLICE, stations)
            turn = self._problem.stations.turn
            found.append(cheapest_light_moves(self.seconds, turn, *tails, *heads, second_cost, most, *span))
        arrival, departure = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return LightChoice(arrival_order[arrival], departure_order[departure])
