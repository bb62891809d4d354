"""Lays a scope out as a network: its legs and their rows, and all the ways from one to the next but by a visit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.flow.timelines import POOL
from locoopt.planning.pricing.commodities import Commodities
from locoopt.planning.pricing.network import Draft, Event, Fidelity, Roots, light
from locoopt.planning.pricing.resources import Effects, Resources, then
from locoopt.planning.pricing.scope import Scope
from locoopt.planning.pricing.standing import Standing, Stands
from locoopt.planning.pricing.trips import pairs, spans, trips
from locoopt.planning.problem.prices import Prices
from locoopt.planning.problem.problem import Problem, type_bits


@dataclass(frozen=True)
class Arrivals:
    """All that puts a locomotive at a station: legs, starts, light moves on paths and appointments."""

    line: Ints
    at: Ints
    """The time on that line. A train that is expected late may be due out again before it is in."""
    station: Ints
    time: Ints
    free: Ints
    """When it can leave light."""
    turned: Ints
    """When it can leave with another train."""
    leg: Ints
    """That it has come on, or NONE."""

    def event(self, chosen: Longs) -> Event:
        return self.line[chosen], self.at[chosen]


class Builder:
    """`memory` names, per leg, the further resource that is 0 once a locomotive has hauled the leg before it."""

    def __init__(
        self, scope: Scope, prices: Prices, fidelity: Fidelity, resources: Resources, memory: Ints, deadline: Deadline
    ) -> None:
        self.scope, self.prices, self.fidelity = scope, prices, fidelity
        self.resources, self.deadline = resources, deadline
        self.problem = problem = scope.travel.problem
        self.draft = draft = Draft(resources)
        legs, stations, self._memory = problem.legs, len(problem.stations), memory
        self.open = np.flatnonzero(scope.seats > 0)
        self.boarded = np.union1d(self.open[~legs.locked[self.open]], scope.ends.leg)
        self._left = self.open[~legs.locks_next[self.open]]
        """The legs that locomotives may join, and those that they may leave."""
        self.turn = problem.stations.turn[legs.origin] * (legs.train != NONE)
        """Per leg: what a locomotive needs before it."""
        self.commodities, self.stands = Commodities.of(scope), Stands.of(scope, fidelity)
        self.types = np.union1d(self.commodities.type, scope.ends.type).astype(np.int32)
        self.stops = len(problem.stops if fidelity == Fidelity.PLAN else problem.maintenance.kinds)
        """The others have each visit on an arc of its own."""
        called = int(np.count_nonzero(scope.mandatory))
        self.fleet = max(scope.fleet[0] - called, 0), max(scope.fleet[1] - called, 0)
        self.slots = self._usable_slots()
        self._roots, self._pools = draft.lines(len(scope.starts) + len(self.types)), draft.lines(len(self.types))
        self._hauled, self._started = draft.lines(len(legs)), draft.lines(len(scope.starts))
        self._alighted, self._off_path = draft.lines(len(legs)), draft.lines(len(self.slots))
        self._kept, self.maintained = draft.lines(len(self.stands.booked)), draft.lines(stations)
        self.shops = draft.lines(stations * self.stops).reshape(-1, stations)
        """[kind, station]: those that wait for a visit."""
        if fidelity != Fidelity.EXACT:  # there a visit may take no time, and here one may follow another at once
            self.maintained = draft.lines(stations)
        self.leaving = draft.lines(stations)
        self._turned, self.boarding = draft.lines(stations), draft.lines(len(legs))
        self.standing = Standing(draft, scope, self.stands, fidelity, deadline) if problem.has_epilogues else None
        self._off = legs.own_end
        ready, last = scope.starts.ready, scope.starts.last_leg
        self._begun = np.where((last != NONE) & (legs.arrival[last] == ready), self._off[last], ready)
        self.arrivals = self._arrivals()

    def add_all(self) -> Roots:
        roots = self._add_roots()
        self._add_seats()
        self._add_stations()
        self.deadline.check()
        if self.scope.travel.free_running:
            self._add_light_moves()
        if self.standing is not None:
            self._add_standing(self.standing)
        return roots

    def _add_standing(self, standing: Standing) -> None:
        arrivals = self.arrivals
        kept, unmoved = (
            np.isin(arrivals.line, self._kept),
            np.isin(arrivals.line, self._started) & (arrivals.leg == NONE),
        )
        standing.add_stands(self._kept, (self._hauled, self._alighted))
        standing.add_stays(
            arrivals.event,
            arrivals.station,
            np.stack((arrivals.time, arrivals.turned, arrivals.free)),
            ~kept & ~unmoved,
            kept,
        )
        standing.add_moves(arrivals.event, arrivals.station, arrivals.free)

    def _usable_slots(self) -> Longs:
        slots, legs = self.problem.slots, self.problem.legs
        first = min(self.scope.starts.ready.min(initial=NEVER), legs.arrival[self.open].min(initial=NEVER))
        last = NEVER if self.problem.has_epilogues else legs.departure[self.boarded].max(initial=0)
        in_time = (slots.departure >= first) & (slots.arrival <= last)
        return np.flatnonzero(in_time & (slots.types & np.bitwise_or.reduce(type_bits(self.types)) > 0))

    def _arrivals(self) -> Arrivals:
        problem, starts, leg, slot = self.problem, self.scope.starts, self._left, self.slots
        legs, slots, turn = problem.legs, problem.slots, problem.stations.turn
        station, time, end, reached = legs.destination[leg], legs.arrival[leg], slots.destination, slots.arrival[slot]
        ready, owed, booked = starts.ready, starts.turn_owed, self.stands.booked
        kinds: tuple[tuple[Ints | Longs, ...], ...] = (
            (
                self._alighted[leg],
                self._off[leg],
                station,
                time,
                problem.free_after_legs[leg],
                time + turn[station],
                leg,
            ),
            (self._started, self._begun, starts.station, ready, starts.free, ready + owed, starts.last_leg),
            (self._off_path, reached, end[slot], reached, reached, reached + turn[end[slot]], 0 * slot + NONE),
            (
                self._kept,
                booked.end,
                booked.station,
                booked.end,
                self.stands.free,
                self.stands.turned,
                0 * booked.end + NONE,
            ),
        )
        return Arrivals(*(np.concatenate(parts).astype(np.int32) for parts in zip(*kinds, strict=True)))

    def _fresh(self, time: Ints, used: Longs) -> Effects:
        effects = self.resources.standing(time, used)
        for resource in self._memory[self._memory != NONE]:
            self.resources.assign(effects, resource, 1)
        return effects

    def _add_roots(self) -> Roots:
        scope, draft, starts, legs = self.scope, self.draft, self.scope.starts, self.problem.legs
        own, pools, spare = self._roots[: len(starts)], self._roots[len(starts) :], ~scope.in_use & ~scope.mandatory
        listed = np.bincount(starts.type[spare], minlength=len(scope.stock))
        stock, room = np.full(len(listed), NONE), scope.stock - np.bincount(starts.type, scope.mandatory, len(listed))
        stock[listed > room] = draft.rows(0, np.maximum(room, 0)[listed > room])
        effects, onward = self._fresh(starts.ready, starts.used), np.r_[legs.following, NONE][starts.last_leg]
        for start in np.flatnonzero(scope.hauled & (np.r_[self._memory, NONE][onward] != NONE)):
            self.resources.assign(effects[start : start + 1], self._memory[onward[start]], 0)
        self.resources.owe(effects, np.bincount(self._owed(), minlength=len(starts)))
        event = self._begun
        begin = draft.add((own, event), (self._started, event), effects=effects, called_in=~scope.in_use)
        draft.enter(begin[spare], stock[starts.type[spare]])
        if self.standing is not None and scope.anonymous:
            self.standing.add_anonymous_ends(begin)
        commodity, types = self.commodities.of_start, self.commodities.type
        bound = scope.mandatory | scope.in_use & self.commodities.finishes[commodity]
        roots: list[tuple[Any, ...]] = [(own, commodity, np.ones(len(own)), np.arange(len(own)), spare, bound)]
        if self.problem.fleet is None:
            stock = scope.stock - listed
            which = np.flatnonzero((stock[types] > 0) & (self.commodities.start == NONE))
            pool, first = pools[which], 0 * which + legs.departure[self.boarded].min()
            draft.add((pool, first), (self._pools[0], first), called_in=1)
            roots.append((pool, which, stock[types[which]], 0 * which + NONE, which >= 0, which < 0))
            leg, time = self.boarded, legs.departure[self.boarded]
            fresh = self._fresh(time, self.problem.maintenance.wear(0 * time, 0 * time, 0 * time))
            draft.add((self._pools[0], time), (self.boarding[leg], time), effects=fresh)
        node, commodity, supply, number, spare, bound = map(np.concatenate, zip(*roots, strict=True))
        return Roots(node, commodity.astype(np.int32), supply.astype(np.float64), number.astype(np.int32), spare, bound)

    def _owed(self) -> Ints:
        """The start of each appointment that the network has."""
        duties = self.scope.duties
        return self.stands.booked.locomotive if duties is None else duties.appointments.locomotive[~self.stands.unseen]

    def _add_seats(self) -> None:
        scope, draft, legs, leg, prices = self.scope, self.draft, self.problem.legs, self.open, self.prices
        units, weight, seats, run = scope.units[leg], scope.weight[leg], scope.seats[leg], legs.run[leg]
        rating = np.minimum(legs.rating[leg][:, self.types], weight[:, None])
        able = legs.types[leg, None] & type_bits(self.types) > 0
        able &= rating + ((seats - 1) * (rating * able).max(axis=1))[:, None] >= weight[:, None]
        weakest = np.maximum(rating.min(axis=1, where=able, initial=np.iinfo(np.int64).max), 1)
        needed = np.clip(-(-weight // weakest), units, seats)
        together = np.zeros(len(legs), dtype=np.int64)
        np.maximum.at(together, legs.block[leg], needed)
        needed = np.minimum(together[legs.block[leg]], seats)
        # More locomotives than a train needs had better be towed, unless that costs more or makes for a change.
        extra = prices.towed_metre > prices.haul_metre[self.types].min() or prices.change > 0
        most = seats if extra and (self.fidelity != Fidelity.PLAN or not prices.change) else needed
        hauling, weighed, towing = draft.rows(units, most, run=run, leg=leg), weakest * units < weight, seats > units
        strong, aboard = np.full((2, len(leg)), NONE)
        strong[weighed] = draft.rows(1, seats[weighed], run=run[weighed])
        everyone = len(scope.starts) + min(int(scope.stock.sum(dtype=np.int64)), scope.fleet[1])
        scarce = towing & ((seats < everyone) | (scope.may_drop or self.fidelity == Fidelity.EXACT))
        fixed = most == units
        aboard[scarce] = draft.rows(0, np.minimum(seats - units * fixed, everyone)[scarce], run=run[scarce])

        # Each assigned locomotive has an arc of its own, and a row too unless there is no room for any other.
        pinned, owner = np.zeros((2, 0), dtype=np.int32) if scope.duties is None else scope.duties.required
        pinned, owner = np.searchsorted(leg, pinned[np.isin(pinned, leg)]), owner[np.isin(pinned, leg)]
        roomy = most > np.bincount(pinned, minlength=len(leg))
        alike, pins = np.flatnonzero(~weighed & roomy), np.full(len(pinned), NONE)
        pins[roomy[pinned]] = draft.rows(1, 1, run=run[pinned[roomy[pinned]]])
        apart, kind = np.nonzero(able & (weighed & roomy)[:, None])
        apart, kind = np.r_[apart, pinned], np.r_[kind, np.searchsorted(self.types, scope.starts.type[owner])]
        place, masks = np.r_[alike, apart], np.bitwise_or.reduce(able * type_bits(self.types), axis=1)
        masks, share = (
            np.r_[masks[alike], type_bits(self.types)[kind]],
            rating[apart, kind] / np.maximum(weight[apart], 1),
        )
        share, anyone = np.r_[np.zeros(len(alike)), share], np.full(len(place) - len(pinned), NONE)
        hauled = np.where(legs.locks_next | (prices.change > 0), self._hauled, self._alighted)
        head, effects = (hauled[leg[place]], self._off[leg[place]]), self._riding(leg[place], 1)
        for seat, arcs in self._board(
            leg[place], Activity.HAUL, head, effects, types=masks, owner=np.r_[anyone, owner]
        ):
            draft.enter(arcs, hauling[place[seat]])
            draft.enter(arcs, strong[place[seat]], share[seat])
            draft.enter(arcs, np.where(fixed, NONE, aboard)[place[seat]])
            draft.enter(arcs, np.r_[anyone, pins][seat])
        head = self._alighted[leg[towing]], self._off[leg[towing]]
        for seat, arcs in self._board(leg[towing], Activity.TOWED, head, self._riding(leg[towing], 0)):
            draft.enter(arcs, aboard[towing][seat])
        if prices.change:
            left = self._left
            draft.add((self._hauled[left], self._off[left]), (self._alighted[left], self._off[left]))

        ends, rows = scope.ends, draft.rows(np.ones(len(scope.ends.leg)), 1)
        for role in (Activity.HAUL, Activity.TOWED):
            end = np.flatnonzero(ends.activity == role)
            time, types = legs.departure[ends.leg[end]], type_bits(ends.type[end])
            effects = then(self.resources.reserving(time, ends.reserved[end]), self.resources.settled(len(end)))
            for seat, arcs in self._board(
                ends.leg[end], role, (0 * end + POOL, time), effects, types=types, reaches=end, owner=ends.start[end]
            ):
                draft.enter(arcs, rows[end[seat]])

    def _riding(self, leg: Longs, hauls: int) -> Effects:
        legs = self.problem.legs
        seconds = legs.arrival[leg] - legs.departure[leg]
        effects = self.resources.moving(legs.arrival[leg], hauls * seconds, hauls * legs.metres[leg])
        remembered = np.r_[self._memory, NONE][legs.following[leg]]
        for place in np.flatnonzero((remembered != NONE) & bool(hauls)):
            self.resources.assign(effects[place : place + 1], remembered[place], 0)
        return effects

    def _board(
        self, leg: Ints | Longs, role: Activity, head: tuple[Any, Any], effects: Effects, **columns: Any
    ) -> list[tuple[Longs, Longs]]:
        """Arcs for these seats, and more for the locomotives whose hauling is no change. Returns (seats, arcs)."""
        legs, starts, change = self.problem.legs, self.scope.starts, self.prices.change * (role == Activity.HAUL)
        columns |= {"effects": effects, "movement": leg, "destination": legs.destination[leg]}
        columns |= {"start": legs.departure[leg], "end": legs.arrival[leg]}
        columns["metres"] = legs.metres[leg] * ("reaches" not in columns)

        def add(seat: Longs, line: Ints, fee: Any = 0, **other: Any) -> tuple[Longs, Longs]:
            own = {name: column[seat] for name, column in columns.items()} | other
            tail = line, legs.departure[leg[seat]]
            return seat, self.draft.add(tail, (head[0][seat], head[1][seat]), activity=role, fee=fee, **own)

        before = legs.preceding[leg]
        paying = before != NONE
        if self.fidelity == Fidelity.BOUND:
            paying &= ~long_stops(self.problem)[leg]
        free, locked = np.flatnonzero(~legs.locked[leg]), np.flatnonzero(legs.locked[leg])
        added = [add(free, self.boarding[leg[free]], change * paying[free])]
        added.append(add(locked, (self._hauled if role == Activity.HAUL else self._alighted)[before[locked]]))
        if change:
            seat = np.flatnonzero((before != NONE) & (self.scope.seats[before] > 0) & ~legs.locked[leg])
            added.append(add(seat, self._hauled[before[seat]]))
            start, seat = np.nonzero((starts.last_leg[:, None] == before) & self.scope.hauled[:, None])
            in_time = self._begun[start] <= legs.departure[leg[seat]]
            added.append(add(seat[in_time], self._started[start[in_time]]))
            for one in np.flatnonzero(self._memory[leg] != NONE)[:, None]:
                recalled = effects[one]
                self.resources.limit(recalled, self._memory[leg[one[0]]], 0)
                added.append(add(one, self.boarding[leg[one]], effects=recalled))
        return added

    def _add_stations(self) -> None:
        draft, legs, slots, arrivals, slot = (
            self.draft,
            self.problem.legs,
            self.problem.slots,
            self.arrivals,
            self.slots,
        )
        here, time = (arrivals.line, arrivals.at), legs.departure[self.boarded]
        draft.add(here, (self._turned[arrivals.station], arrivals.turned))
        draft.add(here, (self.leaving[arrivals.station], arrivals.free))
        if self.problem.maintenance.reserves is None:
            last = np.arange(len(self._left))
            ends = {"effects": self.resources.settled(len(last)), "ends_at": arrivals.station[last]}
            draft.add(arrivals.event(last), (POOL, arrivals.at[last]), **ends)
        draft.add((self._turned[legs.origin[self.boarded]], time), (self.boarding[self.boarded], time))
        # No turn is needed to stay on a train.
        onward = np.r_[legs.following, NONE][arrivals.leg]
        stay = np.flatnonzero(np.isin(onward, self.boarded) & (legs.departure[onward] < arrivals.turned))
        stay = stay[arrivals.at[stay] <= legs.departure[onward[stay]]]
        leaves = legs.departure[onward[stay]]
        draft.add((arrivals.line[stay], leaves), (self.boarding[onward[stay]], leaves))
        start, end, metres = slots.departure[slot], slots.arrival[slot], slots.metres[slot]
        draft.add(
            (self.leaving[slots.origin[slot]], start),
            (self._off_path, end),
            effects=self.resources.moving(end, end - start, metres),
            types=slots.types[slot],
            **light(slots.destination[slot], start, end, metres) | {"movement": slot},
        )

    def _add_light_moves(self) -> None:
        """Of the arrivals that first make the same departure, only the last needs an arc: the others wait for it."""
        legs, arrivals = self.problem.legs, self.arrivals
        by_station = np.lexsort((arrivals.free, arrivals.station))
        origins, first = np.unique(arrivals.station[by_station], return_index=True)
        targets, turn = np.unique(legs.origin[self.boarded]), self.problem.stations.turn
        one, other = pairs(len(origins), len(targets))
        one, other = (ends[origins[one] != targets[other]] for ends in (one, other))
        ways = trips(self.scope.travel, origins[one], targets[other], self.fidelity, self.deadline)
        first = np.r_[first, len(by_station)]
        way, place = spans(first[one[ways.pair]], first[one[ways.pair] + 1])
        arrival, target = by_station[place], targets[other[ways.pair[way]]]
        end = arrivals.free[arrival] + ways.seconds[way]
        departures = np.sort(legs.origin[self.boarded].astype(np.int64) << 32 | legs.departure[self.boarded])
        made = np.searchsorted(departures, target.astype(np.int64) << 32 | end + turn[target])
        useful = np.r_[departures >> 32, NONE][made] == target
        useful &= (np.diff(made, append=NONE) != 0) | (np.diff(way, append=NONE) != 0)
        self.deadline.check()
        arrival, target, end, ways = arrival[useful], target[useful], end[useful], ways.only(way[useful])
        self.draft.add(
            (self.leaving[arrivals.station[arrival]], arrivals.free[arrival]),
            (self._turned[target], end + turn[target]),
            effects=self.resources.moving(end, ways.seconds, ways.metres),
            types=ways.types,
            **light(target, arrivals.free[arrival], end, ways.metres),
        )


def long_stops(problem: Problem) -> Flags:
    """Per leg: whether its locomotive has time for a visit or another train, and to be back, in the stop before it."""
    legs, earlier = problem.legs, problem.legs.preceding
    booked = () if problem.duties is None else problem.duties.appointments.end - problem.duties.appointments.start
    shortest = min([(legs.arrival - legs.departure).min(initial=NEVER), *problem.stops.seconds, *booked])
    return np.asarray((earlier != NONE) & ~legs.locked & (legs.departure - legs.arrival[earlier] >= shortest))
