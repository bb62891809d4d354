"""What the dated scenario allows between two trains: light moves, and the times that must lie around them."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from locoopt.model.tables.arrays import NONE
from locoopt.planning.replanning.laying.cycle import Row
from locoopt.verifier.rulebook import Rulebook


class Tracks:
    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self._stations = list(map(str, rules.stations.to_pylist()))
        self.turn = dict(zip(self._stations, rules.turn.tolist(), strict=True))
        self._uncoupling = dict(zip(self._stations, rules.uncoupling.tolist(), strict=True))
        self._ends = [ends.astype(np.int32) for ends in np.divmod(rules.links.pair, len(self._stations))]
        self._pairs = [(self._stations[one], self._stations[other]) for one, other in zip(*self._ends, strict=True)]
        self._seconds: dict[tuple[str, str], int] = dict(zip(self._pairs, rules.links.seconds.tolist(), strict=True))
        self._onward: dict[str, dict[str, list[str]]] = {}
        self._reached: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}

    def knows(self, row: Row) -> bool:
        return row.origin in self.turn and row.destination in self.turn

    def lasts(self, row: Row) -> int:
        """Links that are mean running times differ a little between a cycle and its dates."""
        least = self._seconds.get((row.origin, row.destination), 0) if row.activity == "light" else 0
        return max(row.end - row.start, least)

    def fit(self, rows: list[Row], first: int, stop: int) -> None:
        """Moves these light moves and visits in between the legs around them, as after a change of the clocks."""
        if stop < len(rows):
            latest, turned = rows[stop].start, rows[stop].activity == "light"
            for place in reversed(range(first, stop)):
                if not turned and rows[place].activity == "light":
                    latest, turned = min(latest, rows[stop].start - self.turn.get(rows[stop].origin, 0)), True
                rows[place] = _moved(rows[place], min(latest - rows[place].end, 0))
                latest = rows[place].start
        if first:
            came = rows[first - 1]
            earliest, uncoupled = came.end, self.free_from(came)
            for place in range(first, stop):
                earliest = max(earliest, uncoupled) if rows[place].activity == "light" else earliest
                rows[place] = _moved(rows[place], max(earliest - rows[place].start, 0))
                earliest = rows[place].end

    def free_from(self, row: Row) -> int:
        """When it can run light after this."""
        return row.end + (self._uncoupling.get(row.destination, 0) if row.train else 0)

    def light(self, origin: str, ready: int, target: Row) -> list[Row] | None:
        """The light moves that bring a locomotive to this row as late as may be; None if it cannot be there in time."""
        reached = self.reached(target.type, origin)
        time = target.start - (self.turn[target.origin] if target.train and origin != target.origin else 0)
        if target.origin not in reached or ready + reached[target.origin][0] > time:
            return None
        stops, rows = [target.origin], []
        while stops[-1] != origin:
            stops.append(reached[stops[-1]][1])
        for later, earlier in pairwise(stops):
            start = time - self._seconds[earlier, later]
            rows.append(Row(target.locomotive, target.type, "light", None, None, earlier, later, start, time))
            time = start
        return rows[::-1]

    def reached(self, kind: str, origin: str) -> dict[str, tuple[int, str]]:
        """For each station that this type can run light to: the seconds, and the station before it."""
        if (kind, origin) not in self._reached:
            reached, queue = self._reached.setdefault((kind, origin), {}), [(0, origin, origin)]
            while queue:
                seconds, station, before = heappop(queue)
                if station not in reached:
                    reached[station] = seconds, before
                    for onward in self._links_of(kind)[station]:
                        heappush(queue, (seconds + self._seconds[station, onward], onward, station))
        return self._reached[kind, origin]

    def _links_of(self, kind: str) -> dict[str, list[str]]:
        if kind not in self._onward:
            rules, onward = self.rules, self._onward.setdefault(kind, defaultdict(list))
            if rules.light_moves == "free" and self._pairs:
                number = rules.types.to_pylist().index(kind)
                rated = rules.rating(np.full(len(self._pairs), number, np.int32), *self._ends) != NONE
                for link in np.flatnonzero(rated & ~rules.barred_on_ways[:, number]).tolist():
                    onward[self._pairs[link][0]].append(self._pairs[link][1])
        return self._onward[kind]


def _moved(row: Row, seconds: int) -> Row:
    return row._replace(start=row.start + seconds, end=row.end + seconds) if seconds else row
