"""The arcs by which a locomotive keeps its appointments, and ends as it must.

It waits for an appointment on a line at that station. After its last movement, where the reserve is judged, it is
parked on another line, and there it may still keep appointments. A further resource counts those that it owes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.flow.timelines import POOL
from locoopt.planning.pricing.network import Draft, Event, Fidelity, light
from locoopt.planning.pricing.resources import FREE, TURNED, Effects, then
from locoopt.planning.pricing.scope import Scope, step_of
from locoopt.planning.pricing.trips import pairs, spans, trips
from locoopt.planning.problem.duties import Appointments
from locoopt.planning.problem.problem import type_bits

LAST = NEVER // 2
"""When all routes end."""
_ALL_WAYS_UP_TO = 5_000
"""Legs x stations. In a larger network, nobody runs light for the sake of an appointment that names no station."""


@dataclass(frozen=True)
class Stands:
    """Each appointment, at each station where it may be kept."""

    booked: Appointments
    unseen: Flags
    """Per appointment of the scope: whether it is left out, which only a bound may do."""
    targets: Ints
    """The stations that locomotives run light to for them."""
    appointment: Ints
    turned: Ints
    """When its locomotive can leave with another train, and when light. The appointment counts towards both."""
    free: Ints

    @classmethod
    def of(cls, scope: Scope, fidelity: Fidelity) -> "Stands":
        problem, none = scope.travel.problem, np.zeros(0, dtype=np.int32)
        if scope.duties is None:
            return cls(Appointments(none, none, none, none, none), none > 0, none, none, none, none)
        booked, size = scope.duties.appointments, np.count_nonzero(scope.seats) * len(problem.stations)
        small = size <= _ALL_WAYS_UP_TO or fidelity == Fidelity.EXACT
        unseen = (booked.station == NONE) & (fidelity == Fidelity.BOUND and not small)
        if scope.anonymous:
            unseen |= ~scope.mandatory[booked.locomotive]
        which, station = booked.places(problem.maintenance, np.arange(len(problem.stations), dtype=np.int32))
        which, station = which[~unseen[which]], station[~unseen[which]]
        named = small | (booked.station[which] != NONE) | (booked.kind[which] != NONE)
        start, end = booked.start[which], booked.end[which]
        owed = problem.stations.turn[station], problem.stations.uncoupling[station]
        place, (turned, free) = np.arange(len(which)), (np.maximum(end, start + each) for each in owed)
        if fidelity == Fidelity.BOUND:
            turned = free = end
        elif fidelity == Fidelity.EXACT:  # a brief one is there once for each time at which its locomotive may arrive
            step = step_of(scope)
            sizes = (turned - end) // step + 1, (free - end) // step + 1
            place, variant = spans(0 * place, (sizes[0] * sizes[1]).astype(np.int64))
            turned, free = (end[place] + step * steps.astype(np.int32) for steps in np.divmod(variant, sizes[1][place]))
        each = replace(booked.only(which[place].astype(np.int64)), station=station[place])
        return cls(each, unseen, np.unique(station[named]), which[place], turned, free)


def within_stops(scope: Scope, booked: Appointments) -> tuple[Longs, Longs]:
    """The appointments, and the legs after which a locomotive may keep each and needs to stay with its train."""
    problem, legs = scope.travel.problem, scope.travel.problem.legs
    leg = np.flatnonzero((legs.following != NONE) & (scope.seats > 0))
    leaves, locks = legs.departure[legs.following], legs.locks_next
    leg = leg[locks[leg] | (leaves - legs.arrival < problem.stations.turn[legs.destination])[leg]]
    fits = (legs.arrival[leg] <= booked.start[:, None]) & (booked.end[:, None] <= leaves[leg])
    fits &= (booked.station == NONE)[:, None] | (booked.station[:, None] == legs.destination[leg])
    which, place = np.nonzero(fits & ((booked.kind == NONE)[:, None] | ~locks[leg]))
    return which, leg[place]


class Standing:
    """Opens its lines after all others."""

    def __init__(self, draft: Draft, scope: Scope, stands: Stands, fidelity: Fidelity, deadline: Deadline) -> None:
        self._draft, self._scope, self.stands, self._fidelity, self._deadline = draft, scope, stands, fidelity, deadline
        problem, self._resources = scope.travel.problem, draft.resources
        self._rule, stations = problem.maintenance, len(problem.stations)
        self.waiting, self.parked = draft.lines(stations), draft.lines(stations)
        self._last_start = np.full(stations, -NEVER)
        np.maximum.at(self._last_start, stands.booked.station, stands.booked.start)
        ends = [stands.targets] if scope.duties is None else [stands.targets, scope.duties.end_stations[1]]
        if (reserves := self._rule.reserves) is not None:
            ends.append(np.flatnonzero((reserves < reserves.max(axis=0)).any(axis=1)).astype(np.int32))
            # A visit may reset a kind that is not done there. That counts only once any movement has followed it.
            for kind in self._rule.kinds:
                reset = kind.resets >> np.arange(reserves.shape[1]) & 1 > 0
                short = kind.stations & reserves[:, reset].any(axis=1)
                ends.append(problem.links.destination[short[problem.links.origin]])
        self.ends = np.unique(np.concatenate(ends))
        """The stations that a last movement may be made for."""
        self.in_bays: list[tuple[Longs, Appointments]] = []

    def add_stands(self, kept: Ints, aboard: tuple[Ints, Ints]) -> None:
        """`kept` has a line for each, of those that will move again; `aboard`, for each leg, of those on it."""
        draft, resources, booked = self._draft, self._resources, self.stands.booked
        effects = resources.resetting(self._rule.reset_bits[booked.kind], booked.end)
        resources.pay_off(effects)
        columns: dict[str, Any] = {"visit": booked.kind, "depot": booked.station, "owner": booked.locomotive}
        columns |= {"visit_start": booked.start, "visit_end": booked.end, "effects": effects}
        columns["types"], once = type_bits(self._scope.starts.type[booked.locomotive]), np.full(len(booked), NONE)
        if self._scope.anonymous:
            distinct, which = np.unique(self.stands.appointment, return_inverse=True)
            once = draft.rows(np.ones(len(distinct)), 1)[which]
        takes_bay, parked = self._rule.takes_bay[booked.kind], self.parked

        def add(tail: Ints, head: Ints, own: Longs, **other: Any) -> None:
            given = {name: column[own] for name, column in columns.items()} | other
            arcs = draft.add((tail, booked.start[own]), (head, booked.end[own]), **given)
            draft.enter(arcs, once[own])
            self.in_bays.append((arcs[takes_bay[own]], booked.only(own[takes_bay[own]])))

        in_time = effects.copy()
        if self._fidelity == Fidelity.EXACT and len(booked):
            resources.limit(in_time, TURNED, self.stands.turned)
            resources.limit(in_time, FREE, self.stands.free)
            resources.forget(in_time)
        add(self.waiting[booked.station], kept, np.arange(len(booked)), effects=in_time)
        own = np.unique(np.c_[self.stands.appointment, booked.station], axis=0, return_index=True)[1]
        add(parked[booked.station[own]], parked[booked.station[own]], own)
        which, leg = within_stops(self._scope, booked.only(own))
        for lines in aboard:
            add(lines[leg], lines[leg], own[which])
        every = np.arange(len(parked), dtype=np.int32)
        draft.add((parked, LAST), (POOL, LAST), effects=resources.settled(len(every)), ends_at=every, epilogue=1)

    def add_anonymous_ends(self, begin: Longs) -> None:
        """If the start of an arc in `begin` works, some locomotive of its type must end at one of its stations."""
        draft, scope = self._draft, self._scope
        assert scope.duties is not None
        who, station = scope.duties.end_stations
        distinct, which = np.unique(who, return_inverse=True)
        rows, optional = draft.rows(scope.mandatory[distinct], 1), ~scope.mandatory[distinct]
        arcs = draft.add((self.parked[station], LAST), (POOL, LAST), types=type_bits(scope.starts.type[who]))
        draft.enter(arcs, rows[which])
        draft.enter(begin[distinct[optional]], rows[optional], -1)

    def reserve(self, station: Ints, time: Ints, judged: Any = True) -> Effects:
        """Of a last movement that ends there and then."""
        if self._rule.reserves is None:
            return self._resources.nothing(len(time))
        return self._resources.reserving(time, self._rule.reserves[station], judged)

    def add_stays(self, tail: Callable[[Longs], Event], station: Ints, times: Ints, moved: Flags, kept: Flags) -> None:
        """Of arrivals, with their [time | turned | free]. Some have just `moved`, and some `kept` an appointment."""
        time = times[0]
        early = np.flatnonzero(time <= self._last_start[station])
        effects = self._arriving(self._resources.nothing(len(early)), *times[1:, early])
        self._draft.add(tail(early), (self.waiting[station[early]], time[early]), effects=effects, epilogue=1)
        last = np.flatnonzero(~kept | (self._fidelity == Fidelity.BOUND))
        effects = self.reserve(station[last], time[last], moved[last])
        self._draft.add(tail(last), (self.parked[station[last]], time[last]), effects=effects, epilogue=1)

    def add_moves(
        self,
        tail: Callable[[Longs], Event],
        station: Ints,
        free: Ints,
        first: Callable[[Longs], Effects] | None = None,
    ) -> None:
        """Light, and at once. `first` gives the effects that come before."""
        for lines, targets in ((self.waiting, self.stands.targets), (self.parked, self.ends)):
            event, target = pairs(len(station), len(targets))
            event, target = (column[station[event] != targets[target]] for column in (event, targets[target]))
            ways = trips(self._scope.travel, station[event], target, self._fidelity, self._deadline)
            end = free[event[ways.pair]] + ways.seconds
            useful = np.flatnonzero((end <= self._last_start[target[ways.pair]]) | (lines is self.parked))
            ways, end = ways.only(useful), end[useful]
            event, target = event[ways.pair], target[ways.pair]
            effects = self._resources.moving(end, ways.seconds, ways.metres)
            effects = then(effects, self.reserve(target, end, lines is self.parked))
            effects = effects if first is None else then(first(event), effects)
            if lines is self.waiting:
                self._arriving(effects, end + self._scope.travel.problem.stations.turn[target], end)
            columns = light(target, free[event], end, ways.metres)
            self._draft.add(tail(event), (lines[target], end), effects=effects, types=ways.types, epilogue=1, **columns)

    def _arriving(self, effects: Effects, turned: Ints, free: Ints) -> Effects:
        if self._fidelity == Fidelity.EXACT and len(self.stands.booked):
            self._resources.assign(effects, TURNED, turned)
            self._resources.assign(effects, FREE, free)
        return effects

    def add_guesses(self, shops: Ints, kind: Ints, depot: Ints) -> None:
        """One arc stands for all the ways to end after a visit, and costs no more than any. It is not valid work."""
        event, end = pairs(len(kind), len(self.ends))
        target, travel = self.ends[end], self._scope.travel
        ways = trips(travel, depot[event], target, Fidelity.BOUND, self._deadline)
        event, target = event[ways.pair], target[ways.pair]
        columns = light(NONE, 0, ways.seconds, ways.metres) | {"visit": kind[event], "types": ways.types}
        self._draft.add((shops[event], LAST - 1), (self.parked[target], LAST), epilogue=1, guess=1, **columns)
