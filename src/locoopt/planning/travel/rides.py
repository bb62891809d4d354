"""Getting from one place to another on scheduled rides: towed by trains, or light on free paths."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from locoopt._kernels.travel.chains import Chains
from locoopt._kernels.travel.reach import fill_reach
from locoopt.model.lazy import lazy
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, Masks, keyed
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.problem.maintenance import Measure
from locoopt.planning.problem.problem import Problem
from locoopt.planning.travel.ways import Ways

_STATIONS_IN_REACH = 64
_TABLE_CELLS = 16_000_000
"""Rides x stations in reach. Larger networks look at fewer stations, down to half of the above."""
_LIGHT_COST = 1 << 24
"""Of a second or metre run light, against a second of being towed."""
_CROWDING_COST = 7200


@dataclass(frozen=True)
class Trips:
    """Moves to be made on rides."""

    origin: Ints
    start: Ints
    """[with a train | light, trip]: from when it can leave."""
    came_on: Ints
    """The ride on which the locomotive has arrived, or NONE."""
    target: Ints
    due: Ints
    types: Masks
    most_light: Longs
    """In the unit of `Rides.light`."""


@dataclass(frozen=True)
class Reach:
    """See reach.pyx."""

    table: Ints
    """[part, class, ride, column]."""
    column: NDArray[np.uint8]
    """[station, target]: one more than the column, or 0. Only the pages that are written take memory."""


class Rides:
    """The legs, then the listed locomotives and the places of their duties as rides that none can take, then the free
    path legs."""

    def __init__(self, problem: Problem) -> None:
        legs, slots, fleet = problem.legs, problem.slots, problem.fleet
        station, ready, free = (legs.origin[:0],) * 3 if fleet is None else (fleet.station, fleet.ready, fleet.free)
        stands = np.c_[np.stack((station, ready - 1, ready, free)), _duties(problem)].astype(np.int32)
        self.problem, self.first_slot = problem, len(legs) + stands.shape[1]
        self.origin = np.r_[legs.origin, stands[0], slots.origin]
        self.destination = np.r_[legs.destination, stands[0], slots.destination]
        self.departure = np.r_[legs.departure, stands[1], slots.departure]
        self.arrival = np.r_[legs.arrival, stands[2], slots.arrival]
        self.free = np.r_[problem.free_after_legs, stands[3], slots.arrival]
        self.boarding = self.departure.copy()
        self.boarding[: len(legs)] -= problem.stations.turn[legs.origin]
        self._on_path = np.arange(len(self.origin)) >= self.first_slot
        self._wear = np.zeros((1 + problem.measured, len(self.origin)), dtype=np.int32)
        self._wear[:, self.first_slot :] = [slots.arrival - slots.departure, np.maximum(slots.metres, 1)][
            : len(self._wear)
        ]
        self.by_distance = problem.measured and not problem.maintenance.counts(Measure.RUNNING)
        self.light = self._wear[int(self.by_distance)]
        """What a chain of rides keeps low: their metres run light if `by_distance`, else their seconds."""
        self.staying_on = np.full_like(self.origin, NONE)
        self.staying_on[: len(legs)] = legs.following
        if fleet is not None and len(legs):
            onward = np.r_[legs.following, NONE][fleet.last_leg]
            self.staying_on[len(legs) : len(legs) + len(fleet)] = np.where(
                legs.departure[onward] >= ready, onward, NONE
            )
        self.ways = Ways(len(problem.stations), self.origin, self.destination, self.arrival - self.departure)
        """On the move, without the waits."""

    def _types(self, towing: Flags) -> Masks:
        types = np.zeros(len(self.origin), dtype=np.uint64)
        types[: len(towing)][towing] = ~np.uint64(0)
        types[self.first_slot :] = self.problem.slots.types
        return types

    def reach(
        self, towing: Flags, class_types: Masks, near_depots: Ints, deadline: Deadline, since: int = -NEVER
    ) -> tuple[Reach, Reach]:
        """Onward from each ride, and back from it to depots, if the legs marked in `towing` tow any number.

        `near_depots` is [station, rank]: those that must be in reach, however far they are.
        The rides that leave before `since` have no rows that mean anything.
        """
        stations = len(near_depots)
        width = min(max(_TABLE_CELLS // len(self.origin), _STATIONS_IN_REACH // 2), _STATIONS_IN_REACH, stations)
        nearest = self.ways.near(np.ones(stations, dtype=np.bool_), width, deadline)[0]
        targets = np.c_[nearest[:, :1], near_depots[:, : width // 2] if width < stations else nearest[:, :0], nearest]
        by_name = np.argsort(targets, kind="stable")
        repeated = np.diff(np.take_along_axis(targets, by_name, axis=1), prepend=NONE) == 0
        np.put_along_axis(targets, by_name, np.where(repeated, NONE, np.take_along_axis(targets, by_name, axis=1)), 1)
        targets = np.take_along_axis(targets, np.argsort(targets == NONE, kind="stable")[:, :width], axis=1)
        depots = np.isin(np.arange(stations), near_depots)
        sources = self.ways.backward.near(
            depots, max(min(int(depots.sum()), _STATIONS_IN_REACH // 2, width), 1), deadline
        )[0]

        targets, sources = _alike(targets), _alike(sources)

        # Unless uncoupling makes a difference, one gate at each station will do for trains and paths.
        ride, gates = np.arange(len(self.origin)), 1 + bool((self.free > self.arrival).any())
        boards = np.stack((ride, 2 * self.origin + self._on_path * (gates - 1), self.boarding))
        alights = np.hstack(
            [(ride, 2 * self.destination + gate, (self.arrival, self.free)[gate]) for gate in range(gates)]
        )
        usable = [(self._types(towing) & own) != 0 for own in class_types]

        def scan(
            boarding: Longs, arriving: Longs, rides: tuple[Ints, Ints, Ints], staying_on: Ints, targets: Ints
        ) -> Reach:
            column = np.zeros((stations, stations), dtype=np.uint8)
            station, rank = np.nonzero(targets != NONE)
            column[station, targets[station, rank]] = rank + 1
            ride, gate, time = np.hstack((boarding, arriving))
            order = np.flatnonzero(self.departure[ride] >= since)
            order = order[np.argsort(-time[order], kind="stable")]
            ordered = np.stack((ride[order], gate[order], order < boarding.shape[1]), axis=1, dtype=np.int32)
            table = np.empty((2 + len(self._wear), len(usable), self.first_slot, targets.shape[1]), dtype=np.int32)
            for running_class, own in enumerate(usable):
                into = table[:, running_class]
                if not fill_reach(into, ordered, *rides, self._wear, own, staying_on, targets, column, deadline):
                    raise OutOfTime
            return Reach(table, column)

        onward = self.origin, self.destination, self.arrival
        # With time reversed, the earliest arrival at a depot is the latest departure from it.
        backward, reverse = (self.destination, self.origin, -self.boarding), np.array([[1], [1], [-1]])
        return (
            scan(boards, alights, onward, staying_on=self.staying_on, targets=targets),
            scan(reverse * alights, reverse * boards, backward, staying_on=0 * self.origin + NONE, targets=sources),
        )

    @lazy
    def _gates(self) -> tuple[Ints, Ints]:
        """Where each gate's rides begin in a list of them all by gate and time, and that list."""
        gate = 2 * self.origin + self._on_path
        by_gate = np.argsort(keyed(gate, self.boarding), kind="stable").astype(np.int32)
        return np.searchsorted(gate[by_gate], np.arange(2 * self.ways.stations + 1)).astype(np.int32), by_gate

    @lazy
    def _cost(self) -> Longs:
        return np.asarray(
            np.where(self.light, _LIGHT_COST * self.light.astype(np.int64), self.arrival - self.departure)
        )

    def take(self, trips: Trips, seats: Ints) -> tuple[Ints, Ints, Flags | None]:
        """The trip and the ride of each ride taken; and, unless all found room, the legs that had too few `seats`."""
        (first, by_gate), cost = self._gates, self._cost.copy()
        left = np.full_like(self.origin, NEVER)
        rides = self.boarding, self.destination, np.stack((self.arrival, self.free)), self.staying_on
        chains = Chains(first, by_gate, *rides, cost, self._types(seats > 0), left)
        most = (trips.most_light + 1) * _LIGHT_COST - 1
        slack = trips.due - trips.start[0].astype(np.int64) - self.ways.between(trips.origin, trips.target)
        refusals, fewest = np.zeros(len(slack), dtype=np.int32), len(slack) + 1
        # Those with the least choice go first, and others learn to avoid the legs that they need.
        while True:
            left[: len(seats)], order = seats, np.lexsort((slack, -refusals)).astype(np.int32)
            moves = trips.origin, trips.start, trips.came_on, trips.target, trips.due, trips.types, most
            trip, ride, unseated = chains.find(order, *moves)
            if not (count := int(unseated.sum())):
                return trip, ride, None
            if count >= fewest:
                return trip, ride, left[: len(seats)] < 0
            refusals, fewest = refusals + unseated, count - count // 8
            cost[left < 0] += _CROWDING_COST


def _alike(targets: Ints) -> Ints:
    """[station, rank] with the same columns for all stations, if there is room. The scan is then far quicker."""
    every = np.unique(targets[targets != NONE])
    return np.tile(every, (len(targets), 1)).astype(np.int32) if 0 < len(every) <= targets.shape[1] else targets


def last_ride(problem: Problem) -> int:
    return int(max(problem.legs.arrival.max(initial=0), problem.slots.arrival.max(initial=0)))


def _duties(problem: Problem) -> Ints:
    """[station | start | end | free, place]: of the appointments, then of the ends."""
    if (duties := problem.duties) is None:
        return np.zeros((4, 0), dtype=np.int32)
    (which, station), (ending, ends) = problem.places, duties.end_stations
    start, end = duties.appointments.start[which], duties.appointments.end[which]
    due = np.minimum(duties.end_by[ending], last_ride(problem))
    free = np.maximum(end, start + problem.stations.uncoupling[station])
    return np.asarray(np.c_[np.stack((station, start, end, free)), np.stack((ends, due, due + 1, due + 1))])
