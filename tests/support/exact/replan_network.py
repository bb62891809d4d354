"""The best re-plan of a long passenger timetable: one type, one leg a train, no maintenance and no light moves.

Locomotives are alike, so they wait in one line at each station, and all that board from there haul. One that keeps a
connection of the old plan goes past the lines, in tow if need be. It shares no code with locoopt.planning.
"""

from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise
from math import inf

from tests.support.exact.replan_program import Arc, Replan, best_of, boarding, refuse_unknown_rules
from tests.support.exact.running import Running


def best_passenger_replan(scenario, allocation, trains, withdrawals, now) -> Replan:
    """The arguments are those of `Running`, and the best is that of `best_replan`."""
    running = Running(scenario, allocation, trains, withdrawals, now)
    refuse_unknown_rules(scenario, running)
    one_leg_each = len({leg.train for leg in running.legs}) == len(running.legs)
    if len(running.engines) > 1 or running.kinds or running.light_moves != "none" or not one_leg_each:
        raise ValueError("the network needs one type, one leg a train, no maintenance and no light moves")
    return best_of(running, list(_Network(running).arcs()), {})[0]


class _Network:
    def __init__(self, running):
        self.running, self.legs = running, running.legs
        (self.engine,) = running.engines.values()
        self.ahead = {
            leg.train: index
            for index, leg in enumerate(self.legs)
            if leg.start >= running.now and running.may_haul(self.engine, leg)
        }
        self.departures = defaultdict(list)
        for index in self.ahead.values():
            self.departures[self.legs[index].origin].append(index)

    def arcs(self):
        successors = defaultdict(list)
        for train, following in sorted(self.running.at_stake):
            if following in self.ahead:
                successors[train].append(self.ahead[following])
        for indices in self.departures.values():
            yield from (Arc(("waits", one), ("waits", other)) for one, other in pairwise(indices))
            yield from (self._haul(("waits", index), index) for index in indices)
        for node, hauled, station, ready in self._sources():
            yield from (Arc(node, ("waits", index)) for index in self._leaving(station, ready)[:1])
            for index in successors[hauled]:
                yield from self._keeping(node, hauled, station, ready, index)

    def _sources(self):
        """Where locomotives come free: the node, the train that they hauled last, the station and the time."""
        for one in self.running.standing:
            if one.back < inf:
                yield one.name, one.hauled, one.state.station, max(one.state.free, one.state.turned)
        for train, index in self.ahead.items():
            yield ("hauled", index), train, *self._after(index)

    def _keeping(self, source, hauled, station, ready, goal):
        """The ways to haul the leg `goal` next. Once at its station, to leave again gains nothing."""
        target, places, seen = self.legs[goal], [(source, station, ready)], set()
        for node, here, time in places:  # grows meanwhile
            if here == target.origin:
                if time <= target.start:
                    yield self._haul(node, goal, hauled)
                continue
            for index in self._leaving(here, time):
                if self.legs[index].end <= target.start:
                    head = "towed", source, goal, index
                    yield boarding(self.running, node, head, index, None)
                    if index not in seen:
                        seen.add(index)
                        places.append((head, *self._after(index)))

    def _haul(self, tail, index, hauled=None):
        return boarding(self.running, tail, ("hauled", index), index, self.engine.type, hauled)

    def _after(self, index):
        leg = self.legs[index]
        return leg.destination, leg.end + self.running.turn[leg.destination]

    def _leaving(self, station, time):
        indices = self.departures.get(station, [])
        return indices[bisect_left(indices, time, key=lambda index: self.legs[index].start) :]
