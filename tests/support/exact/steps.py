"""What one locomotive can do next from where it stands, and what that does to its meters (R2-R5, R8, R10)."""

from collections import defaultdict
from math import inf
from operator import ge
from typing import NamedTuple

NEVER_CROWDED = 10**10
"""A time so late that every clock has run out, and that locomotives can have the bays one after the other."""


class Step(NamedTuple):
    """A row of the allocation."""

    activity: str
    origin: str
    destination: str
    start: int
    end: int
    path: str | None = None
    train: str | None = None
    kind: str | None = None
    bay_times: tuple = ()
    """Each (station, time on the grid) for which it takes one of a limited number of bays."""


class State(NamedTuple):
    station: str
    free: int
    left: tuple
    """The readings of its meters. More is better."""
    may_end: bool
    """Whether its last movement may be the last of all."""
    turned: int = 0
    """When it may leave with another train than `train`."""
    uncoupled: int = 0
    """When it may leave light."""
    train: str | None = None
    value: float = 0
    """Of its light moves and visits: their cost, or under the objective `fleet` the light seconds."""
    watched: frozenset = frozenset()
    """Those of its bay times that the search must tell apart."""
    steps: tuple = ()

    def beats(self, other, now):
        """For two at one station that are both free by now."""
        return (
            self.value <= other.value
            and all(map(ge, self.left, other.left))
            and self.watched <= other.watched
            and self.may_end >= other.may_end
            and (self.turned <= now or (self.turned <= other.turned and other.train in (None, self.train)))
            and (self.uncoupled <= now or self.uncoupled <= other.uncoupled)
        )


def bay_times(steps):
    return [time for step in steps for time in step.bay_times]


class Steps:
    """Each method gives the state after a step, or None if the rules forbid it."""

    def __init__(self, railway, engine, watched):
        self.railway, self.engine, self.watched, self.grid = railway, engine, watched, railway.grid()
        self.by_clock = [meter.counts == "hours" for meter in engine.meters]
        # Readings that outlast the last movement are all alike, which leaves far fewer states.
        moves_on = engine.appointments or engine.end_stations or railway.reserve
        self._outlasting = inf if moves_on else max(leg.end for leg in railway.legs)
        self._resets = {
            name: [meter.kind.name in {name, *kind.includes} for meter in engine.meters]
            for name, kind in engine.kinds.items()
        }
        self._ways = defaultdict(list)
        links = [(*pair, None, link.seconds, link.metres, None) for pair, link in railway.links.items()]
        slots = [(*slot.pair, slot.start, slot.end - slot.start, slot.metres, slot.path) for slot in railway.slots]
        for origin, there, start, time, metres, path in {"free": links, "paths": slots}.get(railway.light_moves, ()):
            if railway.may_run(engine.type, (origin, there)):
                value = railway.light_value(engine.type, time, metres)
                self._ways[origin].append((there, start, time, metres, path, value))

    def starting(self, station, time, left):
        return State(station, time, self._capped(left), station in (self.engine.end_stations or [station]))

    def arrived(self, leg, left):
        railway, station = self.railway, leg.destination
        turned, uncoupled = leg.end + railway.turn[station], leg.end + railway.uncoupling[station]
        return State(station, leg.end, left, self._may_end(station, leg.end, left), turned, uncoupled, leg.train)

    def worn(self, left, movement, *, working):
        """The readings after it."""
        return self._worn(left, movement.end, working * (movement.end - movement.start), working * movement.metres)

    def light_moves(self, state, until):
        """Leaving later or running slower than need be gains nothing: the locomotive can wait at the far end."""
        free = max(state.free, state.uncoupled)
        for there, fixed, time, metres, path, value in self._ways[state.station]:
            start = free if fixed is None else fixed
            end = start + time
            if free <= start and end <= until and (left := self._worn(state.left, end, time, metres)) is not None:
                steps = (*state.steps, Step("light", state.station, there, start, end, path))
                may_end, turned = self._may_end(there, end, left), end + self.railway.turn[there]
                yield State(there, end, left, may_end, turned, 0, None, state.value + value, state.watched, steps)

    def visited(self, state, kind, start, end):
        station, times = state.station, ()
        if kind.takes_bay and station in self.railway.bays and start < end:
            if not self.railway.bays[station]:
                return None
            times = tuple((station, time) for time in range(start, min(end, NEVER_CROWDED), self.grid))
        readings = zip(self._resets[kind.name], self.engine.fresh(end), state.left, strict=True)
        return state._replace(
            free=end,
            left=self._capped([fresh if reset else left for reset, fresh, left in readings]),
            value=state.value + self.railway.visit_cost(kind),
            watched=state.watched | self.watched.intersection(times),
            steps=(*state.steps, Step("maintenance", station, station, start, end, kind=kind.name, bay_times=times)),
        )

    def gains_by_waiting(self, kind):
        return any(reset and clock for reset, clock in zip(self._resets[kind.name], self.by_clock, strict=True))

    def attended(self, state, appointment):
        start, end, station, name = appointment
        if station not in (None, state.station):
            return None
        if not name:
            return state._replace(free=max(state.free, end))
        kind = self.engine.kinds.get(name)
        if (
            not kind
            or state.station not in kind.stations
            or self.railway.opens(state.station, start, end - start) > start
        ):
            return None
        in_time = state.free <= start and start + kind.duration <= end <= self.engine.end_by
        return self.visited(state, kind, start, end) if in_time else None

    def _worn(self, left, end, time, metres):
        after = []
        for meter, reading in zip(self.engine.meters, left, strict=True):
            if meter.counts != "hours":
                reading -= metres if meter.counts == "km" else time
            if reading < end * (meter.counts == "hours"):
                return None
            after.append(reading)
        return tuple(after)

    def _capped(self, left):
        return tuple(
            min(one, self._outlasting) if clock else one for one, clock in zip(left, self.by_clock, strict=True)
        )

    def _may_end(self, station, time, left):
        engine, reserve = self.engine, self.railway.reserve
        if engine.end_stations and station not in engine.end_stations:
            return False
        return not reserve or all(
            station in meter.kind.stations or reading - time * clock >= reserve * meter.interval - 1e-6
            for meter, reading, clock in zip(engine.meters, left, self.by_clock, strict=True)
        )
