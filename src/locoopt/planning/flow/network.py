"""The time-space network of a problem whose types are taken as one (Illés, Makai and Vaik 2006, section 2.1).

Each station has a line of locomotives that have arrived, which may leave light, and a line of those that have also
turned, which may take a train. The two are one line wherever the difference cannot matter.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.flow.long_stays import LongStays
from locoopt.planning.flow.timelines import POOL, Arc, Network, Timelines
from locoopt.planning.problem.connections import required_legs
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.planning.travel.travel import Travel
from locoopt.planning.travel.ways import Ways

_DEPOTS_TRIED = 3


class Shops(Enum):
    """How a network sees maintenance."""

    NONE = 0
    RELAXED = 1
    """Every valid plan is a flow, with clocks that are no worse: for bounds."""
    REAL = 2
    """Every stay in the flow can be made, within the bays: for plans."""


@dataclass(frozen=True)
class LightChoice:
    """Free light moves, each from one of a network's arrivals to one of its legs."""

    arrival: Ints
    departure: Ints
    seconds: Ints
    metres: Ints

    def __len__(self) -> int:
        return len(self.arrival)

    def __or__(self, other: "LightChoice") -> "LightChoice":
        return LightChoice(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Arrivals:
    """Everything that puts a locomotive at a station: the legs of the network, then the listed fleet."""

    station: Ints
    time: Ints
    free: Ints
    """When it can leave light."""

    @classmethod
    def of(cls, problem: Problem, legs: Ints) -> "Arrivals":
        arrivals = problem.legs.destination[legs], problem.legs.arrival[legs], problem.free_after_legs[legs]
        if (fleet := problem.fleet) is not None:
            return cls(*map(np.concatenate, zip(arrivals, (fleet.station, fleet.ready, fleet.free), strict=True)))
        return cls(*arrivals)


@dataclass(frozen=True)
class Lines:
    """The numbers of a problem's timelines: per station, listed locomotive or leg."""

    count: int
    shop_in: Ints
    shop_out: Ints
    standing: Ints
    hauled: Ints
    alighted: Ints
    arrived: Ints
    turned: Ints
    boarding: Ints
    hauling: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Lines":
        stations, legs, mode = len(problem.stations), len(problem.legs), problem.light_moves
        ends = np.cumsum([stations, stations, len(problem.fleet or ()), legs, legs, stations, stations, legs, legs])
        *early, arrived, turned, boarding, hauling = np.split(np.arange(ends[-1], dtype=np.int32), ends[:-1])
        apart = (mode == LightMoves.FREE) | (
            (mode == LightMoves.PATHS) & (problem.stations.turn + problem.stations.uncoupling > 0)
        )
        return cls(int(ends[-1]), *(*early, np.where(apart, arrived, turned), turned, boarding, hauling))


def build_network(
    travel: Travel,
    units: Ints,
    deadline: Deadline,
    light: LightChoice | None = None,
    shops: Shops = Shops.NONE,
    *,
    roles: bool = False,
    long_stays: LongStays | None = None,
) -> Network:
    """`units` is how many locomotives each leg needs; 0 leaves it out. `light` holds the free light moves to offer.

    With `roles`, hauling and being towed are separate arcs, which together may offer more than a leg's seats.
    """
    builder = Builder(travel, units, deadline)
    builder.add_legs(shops, roles=roles)
    builder.add_fleet()
    builder.add_slots()
    builder.add_turns()
    if light is not None:
        builder.add_light_moves(light)
    if shops != Shops.NONE:
        builder.add_shops(shops)
    if long_stays is not None:
        builder.add_long_stays(long_stays)
    return builder.finish(timed=shops != Shops.NONE and travel.problem.maintenance.by_clock)


class Builder:
    def __init__(self, travel: Travel, units: Ints, deadline: Deadline) -> None:
        problem, self.travel, self.deadline = travel.problem, travel, deadline
        self.problem, self.units, self.turn = problem, units, problem.stations.turn
        self.legs = np.flatnonzero(units).astype(np.int32)
        self.arrivals = Arrivals.of(problem, self.legs)
        self.lines = Lines.of(problem)
        self.arrived, self.turned = self.lines.arrived, self.lines.turned
        self.timelines = Timelines(self.lines.count, problem.period)
        self.apart = self.arrived != self.turned
        self.delay = np.where(self.apart, 0, self.turn)

    def arrive(self, station: Ints, time: Ints) -> tuple[Ints, Ints]:
        """Where and when an arrival joins its station."""
        return self.arrived[station], time + self.delay[station]

    def in_period(self, time: Ints) -> Ints:
        return time % self.problem.period if self.problem.period else time

    def next_time(self, departure: Ints, ready: Ints) -> Ints:
        """When that departure is first made, by a locomotive that is `ready` then."""
        return ready + (departure - ready) % self.problem.period if self.problem.period else departure

    def add_turns(self) -> None:
        """Of the arrivals that first make the same departure, only the last needs an arc: the others wait for it."""
        legs, slots, used = self.problem.legs, self.problem.slots, self.legs
        station, time = np.r_[legs.destination[used], slots.destination], np.r_[legs.arrival[used], slots.arrival]
        ready = np.sort(
            (station.astype(np.int64) << 32 | self.in_period(time + self.turn[station]))[self.apart[station]]
        )
        departures = np.sort(legs.origin[used].astype(np.int64) << 32 | self.in_period(legs.departure[used]))
        made = np.searchsorted(departures, ready)
        last = (np.diff(made, append=-1) != 0) | (np.diff(ready >> 32, append=-1) != 0)
        station, time = ready[last] >> 32, ready[last] & 0xFFFFFFFF
        self.timelines.add(Arc.TURN, (self.arrived[station], time - self.turn[station]), (self.turned[station], time))

    def add_legs(self, shops: Shops, *, roles: bool) -> None:
        legs, add, used, lines = self.problem.legs, self.timelines.add, self.legs, self.lines
        # Where a train stops for less than the turn time, only the locomotives that came with it skip the turn.
        stop = used[legs.following[used] != NONE]
        short = legs.departure[legs.following[stop]] - legs.arrival[stop] < self.turn[legs.destination[stop]]
        locks = legs.locks_next
        stop = stop[short | locks[stop]]
        onward = legs.following[stop]
        # A train that is expected late may be due out again before it is in.
        off = legs.arrival.copy()
        off[stop] = np.minimum(off[stop], legs.departure[onward])
        add(Arc.TURN, (lines.alighted[stop], off[stop]), (lines.boarding[onward], legs.departure[onward]))
        if shops != Shops.RELAXED and len(self.problem.connections):
            tails, heads = self.add_required_connections()
            stop, onward = np.r_[stop, tails], np.r_[onward, heads]
        tail_line = self.turned[legs.origin]
        head_line, head_time = self.arrive(legs.destination, legs.arrival)
        if shops == Shops.NONE:  # a visit may overlap the uncoupling, so a network with shops leaves that out
            free = self.problem.free_after_legs
            slow = used[(free > legs.arrival)[used] & self.apart[legs.destination[used]] & ~locks[used]]
            turned = self.turned[legs.destination[slow]], (legs.arrival + self.turn[legs.destination])[slow]
            add(Arc.TURN, (lines.alighted[slow], off[slow]), turned)
            head_time[slow], stop = free[slow], np.union1d(stop, slow) if len(slow) else stop
        alighted, boarding = (lines.alighted[stop], off[stop]), (lines.boarding[onward], legs.departure[onward])
        leaves, joins = stop[~locks[stop]], onward[~legs.locked[onward]]
        add(Arc.TURN, (lines.alighted[leaves], off[leaves]), (head_line[leaves], head_time[leaves]))
        add(Arc.TURN, (tail_line[joins], legs.departure[joins]), (lines.boarding[joins], legs.departure[joins]))
        head_line[stop], head_time[stop], tail_line[onward] = *alighted, boarding[0]
        if roles:
            roomy = used[legs.seats[used] > self.units[used]]
            tail, head = (tail_line[roomy], legs.departure[roomy]), (head_line[roomy], head_time[roomy])
            add(Arc.TOW, tail, head, subject=roomy, upper=(legs.seats - self.units)[roomy])
        if roles and self.problem.prices is not None and self.problem.prices.change:
            stop = used[legs.following[used] != NONE]
            onward = legs.following[stop]
            off[stop] = np.minimum(off[stop], legs.departure[onward])
            hauled, hauling = (lines.hauled[stop], off[stop]), (lines.hauling[onward], legs.departure[onward])
            add(Arc.TURN, hauled, hauling)
            add(Arc.TURN, hauled, (head_line[stop], head_time[stop]))
            add(Arc.CHANGE, (tail_line[onward], legs.departure[onward]), hauling, subject=onward)
            head_line[stop], head_time[stop], tail_line[onward] = *hauled, hauling[0]
        tail, head = (tail_line[used], legs.departure[used]), (head_line[used], head_time[used])
        add(Arc.LEG, tail, head, subject=used, lower=self.units[used], upper=legs.seats[used])

    def add_required_connections(self) -> tuple[Ints, Ints]:
        """An arc for each, which does not say how the locomotive gets there. Returns the legs at their ends."""
        legs, (tails, heads) = self.problem.legs, required_legs(self.problem)
        both = (self.units[tails] > 0) & (self.units[heads] > 0)
        tails, heads = tails[both], heads[both]
        here, there = legs.destination[tails], legs.origin[heads]
        ready = legs.arrival[tails] + self.turn[there] + self.travel.any_means.between(here, there) % NEVER
        tail = self.lines.alighted[tails], legs.arrival[tails]
        head = self.lines.boarding[heads], self.next_time(legs.departure[heads], ready)
        self.timelines.add(Arc.TURN, tail, head, lower=1, upper=1)
        return tails, heads

    def add_fleet(self) -> None:
        if (fleet := self.problem.fleet) is None:
            return
        standing, add = (self.lines.standing, fleet.ready), self.timelines.add
        rule = self.problem.maintenance
        clock = fleet.ready - np.minimum(rule.leading_use(fleet.used, fleet.type), rule.interval)
        add(Arc.START, (POOL, fleet.ready), standing, subject=np.arange(len(fleet)), upper=1, clock=clock)
        add(Arc.TURN, standing, (self.turned[fleet.station], fleet.ready))
        add(Arc.TURN, standing, self.arrive(fleet.station, fleet.ready))

    def add_slots(self) -> None:
        slots = self.problem.slots
        usable = np.flatnonzero(slots.types & self.problem.types_in_stock)
        origin, destination = slots.origin[usable], slots.destination[usable]
        departure, arrival = slots.departure[usable], slots.arrival[usable]
        tail, head = (self.arrived[origin], departure), self.arrive(destination, arrival)
        seconds, metres = arrival - departure, slots.metres[usable]
        self.timelines.add(Arc.SLOT, tail, head, subject=usable, light_seconds=seconds, light_metres=metres)

    def add_light_moves(self, light: LightChoice) -> None:
        origin, leg = self.arrivals.station[light.arrival], self.legs[light.departure]
        target = self.problem.legs.origin[leg]
        tail = self.arrived[origin], self.arrivals.free[light.arrival]
        ready = tail[1] + light.seconds + self.turn[target]
        head = self.turned[target], self.next_time(self.problem.legs.departure[leg], ready)
        self.timelines.add(
            Arc.LIGHT, tail, head, subject=target, light_seconds=light.seconds, light_metres=light.metres
        )

    def add_shops(self, shops: Shops) -> None:
        rule, depots = self.problem.maintenance, self.problem.maintenance.depots
        in_bays = rule.duration and all(kind.takes_bay for kind in rule.kinds if kind.resets & rule.leading_bits)
        bays = self.problem.stations.bays if in_bays else np.full(len(self.problem.stations), NEVER)
        limited = ((bays < NEVER) | (rule.openings is not None and rule.openings.restricted)) & (shops == Shops.REAL)
        # A depot with limited bays has a queue before it, and the stay is then the arc between its two lines.
        self.entrance = np.where(limited, self.lines.shop_in, self.lines.shop_out)
        self.stay = np.where(limited, 0, self.problem.maintenance.duration).astype(np.int32)
        for depot in depots[limited[depots]]:
            self.add_bays(int(depot), int(bays[depot]))
        if self.problem.light_moves == LightMoves.FREE and len(depots):
            self.add_depot_trips(depots, shops)
        else:
            self.add_depot_stays(depots, shops)

    def add_long_stays(self, stays: LongStays) -> None:
        """Each keeps a locomotive that has had a usual visit for the rest of the time."""
        line, usual = self.lines.shop_out[stays.depot], self.problem.maintenance.duration
        tail, head = (line, stays.start + usual), (line, stays.start + stays.seconds)
        self.timelines.add(Arc.LONG_STAY, tail, head, subject=np.arange(len(line)), upper=1)

    def add_bays(self, depot: int, bays: int) -> None:
        """Stays on a grid, staggered over the bays, so that they never exceed them."""
        duration, tracks = max(self.problem.maintenance.duration, 1), min(bays, 8)
        step = -(-duration // tracks)
        start = np.arange(0, int(self.arrivals.time.max(initial=0)), max(step, 600), dtype=np.int32)
        room = bays // tracks + (np.arange(len(start)) % tracks < bays % tracks)
        is_open = self.problem.maintenance.latest_start(0 * start + depot, start, 0 * start + duration) == start
        start, room = start[is_open], room[is_open]
        self.timelines.add(
            Arc.BAY, (self.lines.shop_in[depot], start), (self.lines.shop_out[depot], start + duration), upper=room
        )

    def add_depot_stays(self, depots: Ints, shops: Shops) -> None:
        legs, slots, add = self.problem.legs, self.problem.slots, self.timelines.add
        station, time = np.r_[self.arrivals.station, slots.destination], np.r_[self.arrivals.time, slots.arrival]
        here = np.isin(station, depots)
        station, time = station[here], time[here]
        stay = np.maximum(self.stay[station], np.maximum(self.turn[station] * (shops == Shops.REAL), 1))
        tail = self.arrive(station, time)
        add(Arc.TO_SHOP, tail, (self.entrance[station], np.maximum(time + stay, tail[1] + 1)), clock=time)
        for lines, station, time in (
            (self.turned, legs.origin[self.legs], legs.departure[self.legs]),
            (self.arrived, slots.origin, slots.departure),
        ):
            here = np.isin(station, depots)
            station, time = station[here], time[here]
            add(Arc.FROM_SHOP, (self.lines.shop_out[station], time), (lines[station], time), clock=time)

    def add_depot_trips(self, depots: Ints, shops: Shops) -> None:
        """Light runs to a depot after each arrival, and from one before each departure."""
        legs, add, relaxed = self.problem.legs, self.timelines.add, shops == Shops.RELAXED

        def trips(ways: Ways, station: Ints) -> tuple[Ints, Ints, Ints, Ints]:
            """Per trip: its event, its depot, its seconds, and the seconds that the clock sees."""
            wanted, most = np.isin(np.arange(ways.stations), depots), len(depots) if relaxed else _DEPOTS_TRIED
            nearest, needed = ways.near(wanted, most, self.deadline)[:, station]
            event, choice = np.nonzero(needed < NEVER)
            taken = needed[event, choice]
            # A long wait has room for a stay near each of its ends, so a bound must assume the nearest depot.
            return (
                event.astype(np.int32),
                nearest[event, choice],
                taken,
                (needed[event, 0] if relaxed else taken),
            )

        event, depot, seconds, counted = trips(self.travel.any_light, self.arrivals.station)
        time = self.arrivals.time[event]
        head = self.entrance[depot], time + seconds + np.maximum(self.stay[depot], 1)
        tail = self.arrived[self.arrivals.station[event]], time
        add(Arc.TO_SHOP, tail, head, light_seconds=seconds, clock=time + counted)

        event, depot, seconds, counted = trips(self.travel.any_light.backward, legs.origin[self.legs])
        station, time = legs.origin[self.legs[event]], legs.departure[self.legs[event]]
        turn = self.turn[station] * (depot != station)
        tail = self.lines.shop_out[depot], time - seconds - turn
        clock = time - counted - turn * ~np.isin(station, depots) if relaxed else tail[1]
        add(Arc.FROM_SHOP, tail, (self.turned[station], time), light_seconds=seconds, clock=clock)

    def finish(self, *, timed: bool) -> Network:
        entries, exits = np.zeros((2, self.timelines.lines), dtype=np.bool_)
        delay = np.zeros(self.timelines.lines, dtype=np.int32)
        entries[self.turned] = self.problem.fleet is None and not self.problem.period
        exits[self.arrived], delay[self.arrived] = not self.problem.period, self.delay
        return self.timelines.build(entries, exits, delay, self.deadline, timed=timed)
