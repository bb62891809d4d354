"""The arcs for maintenance.

A locomotive runs to a depot at once, and waits there on a line of its own for each kind of visit. The visit then ends
just in time for the next departure, since no earlier one leaves it fresher. Where bays may be short, or the network is
exact, visits have arcs of their own at many times, and lead to a line of those that have been maintained.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.control import TooLarge
from locoopt.planning.pricing.building import Builder
from locoopt.planning.pricing.network import Event, Fidelity, light
from locoopt.planning.pricing.resources import FREE, TURNED, Effects, then
from locoopt.planning.pricing.trips import Trips, pairs, spans, trips
from locoopt.planning.problem.openings import Openings

_STARTS_PER_VISIT = 4
"""Where bays may be short, a visit may also start this often within its own length."""
_PRICES_PER_VISIT = 2
"""Of the moments that a visit spans. The prices of all of them would not settle."""
_DEPOTS_TRIED = 12
_TIMES_TRIED = 2
_MOST_BOOKINGS = 10_000_000
"""Visits x the moments that each spans, at all depots with few bays. No time limit is long enough to price more."""


@dataclass(frozen=True)
class _Exits:
    """From each depot, as late as can be, to each departure."""

    depot: Ints
    time: Ints
    head: tuple[Ints, Ints]
    effects: Effects
    columns: dict[str, Any]
    event: Longs
    trips: Trips


class Visits:
    """`grid` holds the times of an exact network. `stayed` names, per leg, the further resource that is 0 while a
    locomotive has not moved since it came with that leg's train."""

    def __init__(self, builder: Builder, grid: Ints, stayed: Ints) -> None:
        self._builder, self._grid, self._stayed = builder, grid, stayed
        self._draft, self._resources, self._problem = builder.draft, builder.resources, builder.problem
        self._fidelity, self._exact = builder.fidelity, builder.fidelity == Fidelity.EXACT
        self._rule, stops = self._problem.maintenance, self._problem.stops.each[: builder.stops]
        self._seconds, self._leads = self._problem.stops.seconds[: len(stops)], self._problem.stops.leads
        self._resets = np.array([stop.resets for stop in stops], dtype=np.int64)
        self._in_bay = np.array([stop.in_bay for stop in stops], dtype=np.int32)
        self._types = np.array([stop.types for stop in stops], dtype=np.uint64)
        self._offered = np.array([stop.stations for stop in stops])
        """[kind, station]. In a network for plans, a kind may be any stop."""
        self._depots = np.flatnonzero(self._offered.any(axis=0)).astype(np.int32)
        self._short = (self._problem.stations.bays < NEVER) & (self._fidelity != Fidelity.BOUND)
        takes_bay = np.array([any(self._rule.kinds[kind].takes_bay for kind in stop.kinds) for stop in stops])
        self._scarce, self._bookings = self._offered & self._short & takes_bay[:, None], 0
        self._timed = self._offered & self._exact | self._scarce & builder.scope.may_drop
        self._stays: list[tuple[Longs, Ints, Ints, Ints]] = []
        """Arcs that take a bay, with their depots, starts and ends."""

    def add_all(self) -> None:
        builder, arrivals = self._builder, self._builder.arrivals
        self._add_entries(arrivals.station, arrivals.event, arrivals.time, arrivals.free, arrivals.turned, arrivals.leg)
        builder.deadline.check()
        exits = self._exits()
        timed = np.flatnonzero(self._timed.any(axis=0)[exits.depot])
        self._add_exits(exits, timed, (builder.maintained[exits.depot[timed]], exits.time[timed]), exits.effects[timed])
        self._add_last_visits(exits)
        builder.deadline.check()
        for each in np.flatnonzero(self._timed.any(axis=0)).tolist():
            self._add_timed_visits(each, exits.time[exits.depot == each])
        for own, booked in () if builder.standing is None else builder.standing.in_bays:
            self._stays.append((own, booked.station, booked.start, booked.end))
        arcs, depot, start, end = map(np.concatenate, zip(*self._stays, strict=True))
        for each in np.flatnonzero(self._scarce.any(axis=0)).tolist():
            self._add_bays(each, *(column[(depot == each) & (start < end)] for column in (arcs, start, end)))
        if self._exact:
            self._add_further_visits()
        elif self._fidelity == Fidelity.BOUND:
            self._add_any_further_visits(exits)
        if builder.standing is not None and self._fidelity != Fidelity.PLAN:
            kind, depot = np.nonzero(self._offered)
            builder.standing.add_guesses(builder.shops[kind, depot], kind.astype(np.int32), depot.astype(np.int32))

    def _add_last_visits(self, exits: _Exits) -> None:
        """Each on one arc with the way out. Where bays are scarce, it may also be over before the latest one begins."""
        kind, way = np.nonzero((self._offered & ~self._timed)[:, exits.depot])
        latest = exits.time[way]
        for _ in range(_TIMES_TRIED):
            start = self._latest_start(kind, exits.depot[way], latest - self._seconds[kind])
            kind, way, start = kind[start > -NEVER], way[start > -NEVER], start[start > -NEVER]
            depot, end = exits.depot[way], start + self._seconds[kind]
            effects = then(self._resources.resetting(self._resets[kind], end, self._leads[kind]), exits.effects[way])
            tail, when = (self._builder.shops[kind, depot], start), {"visit_start": start, "visit_end": end}
            arcs = self._add_exits(exits, way, tail, effects, visit=kind, depot=depot, **when)
            self._stays.append((arcs, depot, end - self._in_bay[kind], end))
            scarce = self._scarce[kind, depot]
            kind, way, latest = kind[scarce], way[scarce], start[scarce]

    def _latest_start(self, kind: Longs, depot: Ints, latest: Ints) -> Ints:
        """While the depot is open, and the visits outside the scope leave it a bay; or -NEVER."""
        start, scarce = self._rule.latest_start(depot, latest, self._seconds[kind]), self._scarce[kind, depot]
        if len(bookings := self._builder.scope.bookings):
            free = Openings.of_bays(self._problem.stations.bays, bookings)
            start[scarce] = self._rule.latest_with_bay(free, depot[scarce], start[scarce], self._seconds[kind[scarce]])
        return start

    def _trips(self, station: Ints, *, inward: bool) -> tuple[Longs, Ints, Trips]:
        """Between each of these stations and each depot: which station, the depot and the way."""
        event, depot = pairs(len(station), len(self._depots))
        ends = (station[event], self._depots[depot]) if inward else (self._depots[depot], station[event])
        ways = trips(self._builder.scope.travel, *ends, self._fidelity, self._builder.deadline)
        if self._fidelity == Fidelity.PLAN and len(self._depots) > _DEPOTS_TRIED:
            seconds = np.full(len(event), NEVER)
            np.minimum.at(seconds, ways.pair, ways.seconds)
            table, near = seconds.reshape(len(station), -1), np.zeros(len(event), dtype=np.bool_)
            for offered in self._offered[:, self._depots]:
                rank = np.argsort(np.argsort(np.where(offered, table, NEVER), kind="stable"))
                near |= ((rank < _DEPOTS_TRIED) & offered).ravel()
            ways = ways.only(np.flatnonzero(near[ways.pair]))
        return event[ways.pair], self._depots[depot[ways.pair]], ways

    def _add_entries(
        self, station: Ints, tail: Callable[[Longs], Event], time: Ints, free: Ints, turned: Ints | None, leg: Ints
    ) -> None:
        """`tail` gives the events. `turned` is None for those that have had a visit, and carry it with them."""
        resources, turn = self._resources, self._problem.stations.turn
        event, depot, ways = self._trips(station, inward=True)
        kind, way = np.nonzero(self._offered[:, depot])
        event, depot, ways = event[way], depot[way], ways.only(way)
        moves = depot != station[event]
        start = np.where(moves, free[event], time[event])
        entry = end = start + ways.seconds
        effects = then(resources.moving(end, ways.seconds, ways.metres, moves), resources.resetting(self._resets[kind]))
        if self._exact:
            anew, arrived = moves | (turned is not None), time if turned is None else turned
            resources.limit(effects, FREE, start, moves & (turned is None))
            resources.assign(effects, TURNED, np.where(moves, end + turn[depot], arrived[event]), anew)
            resources.assign(effects, FREE, np.where(moves, end, free[event]), anew)
            onward = np.r_[self._problem.legs.following, NONE][leg[event]]
            for stop in np.flatnonzero(self._stayed != NONE):
                resources.assign(effects, self._stayed[stop], moves | (onward != stop), anew)
        elif self._fidelity == Fidelity.PLAN and turned is not None:
            ready = np.where(moves, end + turn[depot], np.maximum(turned, free)[event])
            entry = np.maximum(end, ready - self._seconds[kind])
        columns = light(depot, start, end, ways.metres, moves)
        types = ways.types & self._types[kind]
        self._draft.add(tail(event), (self._builder.shops[kind, depot], entry), effects=effects, types=types, **columns)

    def _exits(self) -> _Exits:
        builder, legs, slots, resources = self._builder, self._problem.legs, self._problem.slots, self._resources
        leg, slot, standing = builder.boarded, builder.slots, builder.standing
        goals = [
            (legs.origin[leg], legs.departure[leg], builder.turn[leg], builder.boarding[leg]),
            (slots.origin[slot], slots.departure[slot], 0 * slot, builder.leaving[slots.origin[slot]]),
        ]
        if standing is not None and not self._exact:
            booked = builder.stands.booked.only(np.isin(builder.stands.booked.station, builder.stands.targets))
            for lines in (standing.waiting, standing.parked)[: 1 + (self._fidelity == Fidelity.PLAN)]:
                goals.append((booked.station, booked.start, 0 * booked.start, lines[booked.station]))
        station, departure, turn, line = (np.concatenate(each).astype(np.int32) for each in zip(*goals, strict=True))
        event, depot, ways = self._trips(station, inward=False)
        if standing is not None:  # a visit that no movement follows is of no use
            useful = np.flatnonzero((depot != station[event]) | ~np.isin(line[event], standing.parked))
            event, depot, ways = event[useful], depot[useful], ways.only(useful)
        target, departure, line = station[event], departure[event], line[event]
        moves, boards = depot != target, event < len(leg)
        end = departure - turn[event] * moves
        # On its way to an appointment, a locomotive might have left sooner, with its clocks still in time.
        judged = moves & ((event < len(leg) + len(slot)) | (self._fidelity != Fidelity.BOUND))
        effects, time = resources.moving(end, ways.seconds, ways.metres, judged), end - ways.seconds
        if standing is not None:
            effects = then(effects, standing.reserve(target, end, np.isin(line, standing.parked)))
        if self._exact:
            resources.limit(effects, FREE, time, moves | ~boards)
            resources.limit(effects, TURNED, time, ~moves & boards)
            resources.forget(effects)
        return _Exits(
            depot, time, (line, departure), effects, light(target, time, end, ways.metres, moves), event, ways
        )

    def _add_exits(self, exits: _Exits, way: Longs, tail: Event, effects: Effects, **more: Any) -> Longs:
        columns = {name: column[way] for name, column in exits.columns.items()} | more
        head = exits.head[0][way], exits.head[1][way]
        return self._draft.add(tail, head, effects=effects, types=exits.trips.types[way], **columns)

    def _add_timed_visits(self, depot: int, leaving: Ints) -> None:
        builder, first = self._builder, int(self._builder.arrivals.time.min())
        kinds, parts = np.flatnonzero(self._timed[:, depot]), []
        last = self._grid.max(initial=0) if self._exact else leaving.max(initial=0)
        for seconds in self._seconds[kinds]:
            step = max(seconds // _STARTS_PER_VISIT, 1800)
            steady = np.arange(first // step * step, leaving.max(initial=0), step)
            starts = self._grid if self._exact else np.union1d(leaving - seconds, steady)
            starts = np.unique(self._rule.latest_start(0 * starts + depot, starts, 0 * starts + seconds))
            parts.append(starts[(starts >= first) & (starts + seconds <= last)].astype(np.int32))
        kind, start = np.repeat(kinds, [len(part) for part in parts]), np.concatenate(parts)
        end = start + self._seconds[kind]
        arcs = self._draft.add(
            (builder.shops[kind, depot], start),
            (builder.maintained[depot], end),
            effects=self._resources.resetting(self._resets[kind], end, self._leads[kind]),
            visit=kind,
            depot=depot,
            visit_start=start,
            visit_end=end,
        )
        self._stays.append((arcs, 0 * end + depot, end - self._in_bay[kind], end))

    def _add_bays(self, depot: int, arcs: Longs, start: Ints, end: Ints) -> None:
        """A row for each moment at which the most visits overlap: a start that an end follows."""
        bookings = self._builder.scope.bookings
        since, until = np.sort(bookings[bookings[:, 0] == depot, 1:], axis=0).T
        moments, ends = np.union1d(start, since), np.sort(np.r_[end, until, NEVER])
        moments = moments[ends[np.searchsorted(ends, moments, side="right")] <= np.r_[moments[1:], NEVER]]
        taken = np.searchsorted(since, moments, side="right") - np.searchsorted(until, moments, side="right")
        room, step = np.maximum(self._problem.stations.bays[depot] - taken, 0), np.min(end - start, initial=NEVER)
        priced = np.diff(moments * _PRICES_PER_VISIT // step, prepend=NONE) != 0
        rows = self._draft.rows(0, room, depot=depot, priced=priced)
        first, beyond = np.searchsorted(moments, start), np.searchsorted(moments, end)
        self._bookings += int((beyond - first).sum())
        if self._bookings > _MOST_BOOKINGS:
            raise TooLarge
        self._builder.deadline.check()
        visit, moment = spans(first, beyond)
        self._draft.enter(arcs[visit], rows[moment])

    def _add_further_visits(self) -> None:
        builder, legs, resources = self._builder, self._problem.legs, self._resources
        depot, step = pairs(len(self._depots), len(self._grid))
        station, time = self._depots[depot], self._grid[step]

        def tail(chosen: Longs) -> Event:
            return builder.maintained[station[chosen]], time[chosen]

        self._add_entries(station, tail, time, time, None, 0 * station + NONE)
        if (standing := builder.standing) is not None:

            def uncoupled(chosen: Longs) -> Effects:
                effects = resources.nothing(len(chosen))
                resources.limit(effects, FREE, time[chosen])
                return resources.forget(effects)

            standing.add_moves(tail, station, time, uncoupled)
            booked = builder.stands.booked
            here, there = ((lines[booked.station], booked.start) for lines in (builder.maintained, standing.waiting))
            self._draft.add(here, there, epilogue=1)
        for leg in np.intersect1d(np.flatnonzero(self._stayed != NONE), builder.boarded):
            effects, departure = resources.nothing(1), legs.departure[leg : leg + 1]
            resources.limit(effects, self._stayed[leg], 0)
            resources.forget(effects)
            here = builder.maintained[legs.origin[leg]], departure
            self._draft.add(here, (builder.boarding[leg], departure), effects=effects)

    def _add_any_further_visits(self, exits: _Exits) -> None:
        """One arc stands for all the ways with more visits after the first, and has the best of each of them.

        The longest of the later visits is of the kind `second`, so the others can reset only what shorter ones do.
        """
        builder, resources, depots = self._builder, self._resources, self._depots
        here, there = pairs(len(depots), len(depots))
        ways = trips(builder.scope.travel, depots[here], depots[there], Fidelity.BOUND, builder.deadline)
        between = _least(ways, len(here)).reshape(2, len(depots), len(depots), 1)
        events, pair = int(exits.event.max(initial=NONE)) + 1, exits.trips.pair
        onward = _least(exits.trips, events * len(depots)).reshape(2, events, len(depots))
        latest, nearest = np.full(events, -NEVER), onward.min(axis=2)
        np.maximum.at(latest, exits.event, exits.time)
        distinct = np.flatnonzero(np.diff(pair, prepend=NONE))
        for first, second in zip(*pairs(len(self._seconds), len(self._seconds)), strict=True):
            other = self._offered[second, depots] & ((first != second) | (depots[:, None] != depots))
            via = np.full_like(onward, NEVER)
            for place in range(len(depots)):
                detours = between[:, place, other[place]] + onward[:, :, other[place]].transpose(0, 2, 1)
                via[:, :, place] = detours.min(axis=1, initial=NEVER)
            way = distinct[self._offered[first, exits.depot[distinct]] & (via[0].ravel()[pair[distinct]] < NEVER)]
            (seconds, metres), event, departure = via.reshape(2, -1)[:, pair[way]], exits.event[way], exits.head[1][way]
            start = departure - seconds - self._seconds[first] - self._seconds[second]
            resets = np.bitwise_or.reduce(self._resets[self._seconds <= self._seconds[second]]) | self._resets[first]
            effects = then(
                resources.resetting(np.full(len(start), resets), latest[event]),
                resources.moving(departure, nearest[0, event], nearest[1, event], moves=False),
            )
            columns = light(NONE, start, start + seconds, metres) | {
                "visit": first,
                "fee": builder.prices.visit[second],
                "types": self._types[second],
            }
            tail, head = (builder.shops[first, exits.depot[way]], start), (exits.head[0][way], departure)
            self._draft.add(tail, head, effects=effects, **columns)


def _least(ways: Trips, count: int) -> Longs:
    """[seconds | metres, pair]."""
    least = np.full((2, count), NEVER)
    np.minimum.at(least[0], ways.pair, ways.seconds)
    np.minimum.at(least[1], ways.pair, ways.metres)
    return least
