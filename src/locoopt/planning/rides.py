"""Getting from one place to another on scheduled rides: towed by trains, or light on free paths."""

from dataclasses import dataclass

import numpy as np

from locoopt._kernels.chains import Chains
from locoopt._kernels.reach import fill_reach
from locoopt._kernels.shortest_paths import floyd_warshall
from locoopt.planning.problem import NEVER, NONE, Counts, Flags, Ints, LightMoves, Links, Longs, Masks, Problem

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
    came_on: Ints
    """The ride on which the locomotive has arrived, or NONE."""
    target: Ints
    due: Ints
    types: Masks
    most_light: Longs


def nearest(distance: Ints, most: int) -> Ints:
    """[from, rank]: the nearest columns, then NONE."""
    ranked = np.argsort(distance, axis=1, kind="stable")[:, :most]
    return np.where(np.take_along_axis(distance, ranked, axis=1) < NEVER, ranked, NONE).astype(np.int32)


class Rides:
    """The legs, then the listed locomotives as rides that only arrive, then the free path legs."""

    def __init__(self, problem: Problem, last_leg: Ints | None = None) -> None:
        """`last_leg` is what each listed locomotive has come on."""
        legs, slots, fleet = problem.legs, problem.slots, problem.fleet
        station, ready = (legs.origin[:0],) * 2 if fleet is None else (fleet.station, fleet.ready)
        self.problem, self.first_slot = problem, len(legs) + len(station)
        self.origin = np.r_[legs.origin, station, slots.origin]
        self.destination = np.r_[legs.destination, station, slots.destination]
        self.departure = np.r_[legs.departure, ready - 1, slots.departure]
        self.arrival = np.r_[legs.arrival, ready, slots.arrival]
        self.boarding = self.departure.copy()
        self.boarding[: len(legs)] -= problem.stations.turn[legs.origin]
        self.light = np.zeros_like(self.origin)
        by_distance = problem.maintenance.counts == Counts.DISTANCE
        self.light[self.first_slot :] = np.maximum(slots.metres if by_distance else slots.arrival - slots.departure, 1)
        self.staying_on = np.full_like(self.origin, NONE)
        self.staying_on[: len(legs)] = legs.following
        if last_leg is not None:
            onward = np.r_[legs.following, NONE][last_leg]
            self.staying_on[len(legs) : self.first_slot] = np.where(legs.departure[onward] >= ready, onward, NONE)
        running = self.arrival - self.departure
        self.distance = floyd_warshall(len(problem.stations), self.origin, self.destination, running)[0]
        """[from, to]: seconds on the move, without the waits."""

    def _types(self, towing: Flags) -> Masks:
        types = np.zeros(len(self.origin), dtype=np.uint64)
        types[: len(towing)][towing] = ~np.uint64(0)
        types[self.first_slot :] = self.problem.slots.types
        return types

    def reach(self, towing: Flags, class_types: Masks, near_depots: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The tables and columns of `Annealer.set_reach`, if the legs marked in `towing` tow any number."""
        distance, (station, rank) = self.distance.copy(), np.nonzero(near_depots != NONE)
        distance[station, near_depots[station, rank]] = 1
        np.fill_diagonal(distance, 0)
        width = min(max(_TABLE_CELLS // len(self.origin), _STATIONS_IN_REACH // 2), _STATIONS_IN_REACH)
        onward = self.origin, self.destination, self.boarding, self.arrival, self.staying_on
        # With time reversed, the earliest arrival at a depot is the latest departure from it.
        backward = self.destination, self.origin, -self.arrival, -self.boarding, np.full_like(self.origin, NONE)
        depots = np.unique(near_depots[near_depots != NONE])
        to_here = np.full_like(distance, NEVER)
        to_here[:, depots] = self.distance[depots].T
        types = self._types(towing)
        usable = [(types & own) != 0 for own in class_types]
        return (
            *self._scan(*onward, usable, nearest(distance, width)),
            *self._scan(*backward, usable, nearest(to_here, max(min(len(depots), width // 2), 1))),
        )

    def _scan(
        self,
        origin: Ints,
        destination: Ints,
        boarding: Ints,
        arrival: Ints,
        staying_on: Ints,
        usable: list[Flags],
        targets: Ints,
    ) -> tuple[Ints, Ints]:
        column = np.full(self.distance.shape, NONE, dtype=np.int32)
        station, rank = np.nonzero(targets != NONE)
        column[station, targets[station, rank]] = rank
        key = np.c_[-2 * boarding.astype(np.int64), 1 - 2 * arrival.astype(np.int64)].ravel()
        rides = np.argsort(key, kind="stable").astype(np.int32), origin, destination, arrival, self.light
        tables = [fill_reach(*rides, own, staying_on, targets, column)[:, : self.first_slot] for own in usable]
        return np.stack(tables, axis=1), column

    def take(self, trips: Trips, seats: Ints) -> tuple[Ints, Ints, Flags | None]:
        """The trip and the ride of each ride taken; and, unless all found room, the legs that had too few `seats`."""
        by_station = np.lexsort((self.boarding, self.origin)).astype(np.int32)
        first = np.searchsorted(self.origin[by_station], np.arange(len(self.distance) + 1)).astype(np.int32)
        cost = np.where(self.light, _LIGHT_COST * self.light.astype(np.int64), self.arrival - self.departure)
        left = np.full_like(self.origin, NEVER)
        rides = self.boarding, self.destination, self.arrival, self.staying_on
        chains = Chains(first, by_station, *rides, cost, self._types(seats > 0), left)
        most = (trips.most_light + 1) * _LIGHT_COST - 1
        slack = trips.due - trips.start - self.distance[trips.origin, trips.target]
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


def least_seconds(problem: Problem) -> Ints:
    """[from, to]: no locomotive gets there sooner, whether towed or light."""
    legs, others = problem.legs, problem.links if problem.light_moves == LightMoves.FREE else problem.slots
    seconds = others.seconds if isinstance(others, Links) else others.arrival - others.departure
    ends = np.r_[legs.origin, others.origin], np.r_[legs.destination, others.destination]
    return floyd_warshall(len(problem.stations), *ends, np.r_[legs.arrival - legs.departure, seconds])[0]
