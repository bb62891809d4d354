"""A scenario's tables read row by row into plain values, for the oracle. Times are seconds, distances are metres."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import pairwise
from math import gcd, inf
from typing import NamedTuple

from tests.support.cells import given, names, seconds
from tests.support.exact.engines import plain_engine, read_fleet, read_kinds


class Link(NamedTuple):
    seconds: int
    metres: int
    types: frozenset = frozenset()


class Movement(NamedTuple):
    origin: str
    destination: str
    start: int
    end: int
    metres: int
    path: str | None = None
    train: str | None = None
    run: int | None = None
    units: int = 1
    weight: float = 0
    types: frozenset = frozenset()
    seats: int = 0

    @property
    def pair(self):
        return self.origin, self.destination


def _both_ways(by_pair):
    return {(b, a): value for (a, b), value in by_pair.items()} | by_pair


def _place(row):
    return row["from"], row["to"], seconds(row["departure"]), seconds(row["arrival"])


class Railway:
    def __init__(self, scenario, trains=None):
        """trains: a timetable in place of the scenario's."""
        settings = scenario.settings
        self.max_units, self.light_moves = settings.max_units, settings.light_moves
        self.max_locomotives, self.reserve = given(settings.max_locomotives, inf), settings.end_reserve
        self.kinds = list(read_kinds(scenario))
        by_km = any("km" in kind.intervals for kind in self.kinds)
        if (by_km or settings.objective == "cost") and not len(scenario.links):
            raise ValueError("the rules do not say how long a link is that the scenario does not list")

        stations = {row["station"]: row for row in scenario.stations.to_pylist()}

        def by_station(column):
            return {name: given(row[column], getattr(settings, column)) for name, row in stations.items()}

        self.turn = {name: round(60 * minutes) for name, minutes in by_station("turn_minutes").items()}
        self.uncoupling = {name: round(60 * minutes) for name, minutes in by_station("uncoupling_minutes").items()}
        self.bays = {name: row["bays"] for name, row in stations.items() if row["bays"] is not None and self.kinds}
        """Only where they are limited."""
        self.openings = defaultdict(list)
        for row in scenario.openings.to_pylist():
            self.openings[row["station"]].append((seconds(row["start"]), seconds(row["end"])))

        self._types = {row["type"]: row for row in scenario.types.to_pylist()}
        self.available = {name: given(row["available"], inf) for name, row in self._types.items()}
        self._ratings = {name: given(row["max_weight"], inf) for name, row in self._types.items()}
        hauls = defaultdict(dict)
        for row in scenario.hauls.to_pylist():
            hauls[row["type"]][row["from"], row["to"]] = given(row["max_weight"], self._ratings[row["type"]])
        self._hauls = {name: _both_ways(pairs) for name, pairs in hauls.items()}
        self.engines = {name: plain_engine(name, self.kinds) for name in self._types}
        self.fleet = list(read_fleet(scenario, self.engines))

        trains, paths = given(trains, scenario.trains).to_pylist(), scenario.paths.to_pylist()
        self.links = _both_ways(self._links(scenario.links.to_pylist(), paths or trains))
        self.legs = sorted(self._legs(trains), key=lambda leg: leg.start)
        taken = {(row["path"], _place(row)) for row in trains}
        self.slots = [self._movement(row) for row in paths if (row["path"], _place(row)) not in taken]
        self.following = {
            one: other
            for one, other in pairwise(sorted(range(len(self.legs)), key=lambda index: self.legs[index].run))
            if self.legs[one].run == self.legs[other].run
        }
        """By index: the next leg of the same run."""
        may_change = by_station("changes_allowed")
        self.kept = {one: other for one, other in self.following.items() if not may_change[self.legs[other].origin]}
        """Those of `following` to which a train keeps its locomotives."""

        self.priced = settings.objective == "cost"
        self._prices = {"locomotive_hour": 50, "light_km": 2} | settings.to_mapping().get("costs", {})

    def price(self, name, type_name=None):
        """The type's own, else the setting's; 0 under the objective `fleet`."""
        return self.priced * given(self._types.get(type_name, {}).get(f"{name}_cost"), self._prices.get(name), 0)

    def locomotive_cost(self, type_name):
        span = max(leg.end for leg in self.legs) - self.legs[0].start
        return self.price("locomotive_hour", type_name) * span / 3600

    def visit_cost(self, kind):
        return self.priced * given(kind.cost, self.price("maintenance"))

    def light_value(self, type_name, time, metres):
        """What the objective counts of a light move: its cost, or its seconds."""
        if not self.priced:
            return time
        return self.price("light_km", type_name) * metres / 1000 + self.price("light_hour") * time / 3600

    def may_run(self, type_name, pair):
        wired = all(type_name in link.types for link in self.line(*pair) if link.types)
        return wired and (type_name not in self._hauls or pair in self._hauls[type_name])

    def may_haul(self, engine, leg):
        allowed = leg.train not in engine.forbidden and (not leg.types or engine.type in leg.types)
        return allowed and self.may_run(engine.type, leg.pair)

    def rating(self, type_name, leg):
        return self._hauls[type_name][leg.pair] if type_name in self._hauls else self._ratings[type_name]

    def line(self, origin, destination):
        """Its link, else the quickest chain of links. The rules do not say which of two equally quick ones."""
        if (origin, destination) in self.links:
            return [self.links[origin, destination]]
        queue = [(0, [origin])]
        while queue:
            time, chain = heappop(queue)
            if chain[-1] == destination:
                return [self.links[pair] for pair in pairwise(chain)]
            for (here, there), link in self.links.items():
                if here == chain[-1] and there not in chain:
                    heappush(queue, (time + link.seconds, [*chain, there]))
        return []

    def opens(self, station, time, duration):
        """The earliest start of a visit from this time on; infinite if there is none."""
        hours = self.openings.get(station, [(time, inf)])
        return min((max(start, time) for start, end in hours if max(start, time) + duration <= end), default=inf)

    def fixed_times(self):
        """After the last of them, one time is like any other."""
        spans = [(movement.start, movement.end) for movement in self.legs + self.slots]
        spans += [span for hours in self.openings.values() for span in hours]
        spans += [(one.start, one.end) for listed in self.fleet for one in listed.engine.appointments]
        times = [time for span in spans for time in span] + [listed.ready for listed in self.fleet]
        times += [leg.end + self.uncoupling[leg.destination] for leg in self.legs]
        return times + [listed.engine.end_by for listed in self.fleet if listed.engine.end_by < inf]

    def grid(self):
        """A step that divides every time. The rules only bound differences of times, so some best plan keeps to it."""
        times = [*self.fixed_times(), *self.turn.values(), *(kind.duration for kind in self.kinds)]
        if self.light_moves == "free":
            times += [link.seconds for link in self.links.values()]
        for listed in self.fleet:
            readings = zip(listed.engine.meters, listed.left, strict=True)
            times += [due for meter, due in readings if meter.counts == "hours"]
        intervals = [kind.intervals.get("hours", 0) for kind in self.kinds]
        # One locomotive's reserve may be rounded to the grid, but not those of two that share a bay.
        return gcd(*times, *intervals, *(round(self.reserve * interval) for interval in intervals if self.bays))

    @staticmethod
    def _links(rows, timed):
        if rows:
            return {
                (row["from"], row["to"]): Link(
                    round(60 * row["minutes"]), round(1000 * (row["km"] or 0)), names(row["types"])
                )
                for row in rows
            }
        running = defaultdict(list)
        for origin, destination, start, end in map(_place, timed):
            running[origin, destination].append(end - start)
        return {pair: Link(sum(times) // len(times), 0) for pair, times in running.items()}

    def _movement(self, row):
        metres = sum(link.metres for link in self.line(row["from"], row["to"]))
        return Movement(*_place(row), metres if row.get("km") is None else round(1000 * row["km"]), row["path"])

    def _legs(self, rows):
        run, reached = -1, None
        for row in sorted(rows, key=lambda row: (row["train"], row["departure"])):
            run += reached != (row["train"], row["from"])
            reached = row["train"], row["to"]
            needs = {"units": row["units"] or 1, "weight": row["weight"] or 0, "types": names(row["types"])}
            needs["seats"] = max(needs["units"], given(row["max_units"], self.max_units))
            yield self._movement(row)._replace(train=row["train"], run=run, **needs)
