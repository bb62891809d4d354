"""The part of a roster that no move changes: its seats, and the tables that the search kernel reads."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locoopt._kernels.search import NODE
from locoopt.planning.connections import forbidden_runs, required_legs
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.problem import NEVER, NONE, Counts, Flags, Ints, LightMoves, Masks, Problem
from locoopt.planning.rides import Rides, nearest
from locoopt.planning.traction import usage

Nodes = NDArray[np.void]
ALL_TYPES = ~np.uint64(0)

_DEPOTS_TRIED = 16
_TOW_SEATS = 3
_PLENTY_OF_SEATS = 8
_MOST_HAULING = 16
_VAST = 100_000
"""Legs. Beyond this, nothing is towed that can run light, which saves the search two thirds of its seats."""


class Role(IntEnum):
    HAUL = 0
    TOWED = 1
    MISSING = 2
    SPARE = 3
    FROM_POOL = 4
    LISTED = 5


@dataclass(frozen=True)
class Past:
    """What a plan that is under way adds to a listed fleet."""

    last_leg: Ints
    """Per locomotive: the leg that it has come on, or NONE."""
    last_run: Ints
    turn_left: Ints
    anywhere: Flags
    """It is from the pool, and has not appeared yet."""
    spare: Flags
    """Using it has a cost."""
    connections: Ints
    """[from | to, pair]: the runs whose connections are worth keeping."""
    stays: Ints
    """[stay, depot | start]: those that take a bay, whatever the search does."""
    patience: Ints
    """Per leg: how long its train may be held."""
    focused: bool = True
    period: int = 0


def type_bits(types: NDArray[np.integer[Any]]) -> Masks:
    return np.uint64(1) << types.astype(np.uint64)


class Seating:
    """`units` is how many of the strongest type each leg needs; 0 leaves it out. `pool` is the most that may be used.

    Without free running, towing is part of a link rather than a seat, until a leg turns out to be too full for that.
    """

    def __init__(self, problem: Problem, free: FreeRunning, units: Ints, pool: int, past: Past | None = None) -> None:
        legs, stations, rule = problem.legs, problem.stations, problem.maintenance
        self.problem, self.free, self.fewest = problem, free, units
        self.free_running = problem.light_moves == LightMoves.FREE
        self.past, self.focused, self.period = (
            past,
            past is not None and past.focused,
            0 if past is None else past.period,
        )
        self.rides = None if self.free_running else Rides(problem, None if past is None else past.last_leg)
        self.counts, self.interval, self.duration = int(rule.counts), rule.interval, rule.duration
        self.available, self.runs, self.turn, self.bays = problem.available, problem.runs, stations.turn, stations.bays
        self.units, self.weight, self.rating, self.leg_types = legs.units, legs.weight, legs.rating, legs.types
        self.class_of_type, self.class_types = free.class_of_type, free.class_types
        self.hauling_usage = usage(problem)
        self.towed_usage = self.hauling_usage * (rule.counts == Counts.CLOCK)

        self.vast = len(legs) > _VAST
        self.breadth = 16 if self.vast else 256
        """Idle locomotives to try for a seat that breaks a rule."""
        self.locomotives = pool if problem.fleet is None else len(problem.fleet)
        self.first_seat = self.locomotives + np.r_[0, np.cumsum(self._seats())].astype(np.int32)
        self.empty = self._empty_nodes()
        self._bind()
        self.by_arrival = np.argsort(self.empty["arrival"], kind="stable").astype(np.int32)

        self.seconds = self.wear = np.zeros(0, dtype=np.int32) if self.rides is None else self.rides.distance
        if self.free_running:
            self.seconds = np.stack([seconds for seconds, _ in free.ways])
            self.wear = self.seconds * (rule.counts != Counts.OFF)
            if rule.counts == Counts.DISTANCE:
                self.wear = np.stack([free.metres(each) for each in range(len(free.ways))])
        self.near_depots = self._near_depots(free.seconds if self.rides is None else self.rides.distance)
        self.horizon = int(self.empty["arrival"].max(initial=0))
        self.laps = self.horizon // self.period + 3 if self.period else 1
        stays = np.minimum(stations.bays * (self.horizon / max(rule.duration, 1) + 2), len(self.empty))
        room = (np.where(rule.duration, stays, len(self.empty)) + 200 + self.locomotives) * self.laps
        self.fixed_stays = np.zeros((0, 2), dtype=np.int32) if past is None else past.stays
        self.first_booking = np.r_[0, np.cumsum(room * (stations.depot & (stations.bays < NEVER)))].astype(np.int32)

    def _seats(self) -> Ints:
        legs = self.problem.legs
        weakest = np.where((legs.rating > 0) & (self.available > 0), legs.rating, legs.weight.max(initial=0) + 1)
        hauling = np.maximum(np.minimum(-(-legs.weight // weakest.min(axis=1)), _MOST_HAULING), self.fewest)
        self.crowded = legs.seats - hauling < _PLENTY_OF_SEATS
        towed = _TOW_SEATS * (not (self.vast and self.past is None) if self.free_running else self.crowded)
        return np.asarray(np.minimum(hauling + towed, legs.seats) * (self.fewest > 0), dtype=np.int32)

    def _bind(self) -> None:
        """The planner's pins, and what the past has left."""
        tails, heads = required_legs(self.problem)
        seated = self.fewest[heads] > 0
        self.empty["wanted"][self.first_seat[heads[seated]]] = tails[seated]
        if (past := self.past) is not None:
            starts, seats = self.empty[: self.locomotives], self.empty[self.locomotives :]
            starts["leg"] = np.where(past.last_leg == NONE, starts["leg"], past.last_leg)
            starts["run"], starts["usage"], starts["need"] = past.last_run, past.turn_left, past.spare
            starts["role"][past.anywhere] = Role.FROM_POOL
            if self.problem.categories is not None and not self.focused:
                starts["category"] = np.r_[self.problem.categories, NONE].take(past.last_run)
            seats["patience"] = past.patience[seats["leg"]]
        # A pin is void if no locomotive is on the leg that it starts from.
        possible = np.r_[np.flatnonzero(self.fewest), self.empty["leg"][: self.locomotives]]
        self.empty["wanted"][~np.isin(self.empty["wanted"], possible)] = NONE
        self.bar(forbidden_runs(self.problem))

    def bar(self, barred: Ints) -> None:
        """[from | to, pair]: the runs that must not be connected."""
        bonds = barred if self.past is None else np.concatenate((barred, self.past.connections), axis=1)
        order = np.argsort(bonds[1], kind="stable")
        self.first_bond = np.searchsorted(bonds[1, order], np.arange(self.runs + 1))
        self.bond_run, self.bond_barred = bonds[0, order], order < barred.shape[1]

    def _near_depots(self, distance: Ints) -> Ints:
        stations = self.problem.stations
        usable: Flags = stations.depot & (stations.bays > 0) & (self.counts != Counts.OFF)
        if self.period:  # a stay must leave room for itself in the next period
            usable &= stations.bays >= self.duration / self.period
        return nearest(
            np.where(usable, distance, NEVER), min(max(int(usable.sum()), 1), _DEPOTS_TRIED // (4 if self.vast else 1))
        )

    def _empty_nodes(self) -> Nodes:
        """No locomotive is used, and no leg is hauled."""
        legs, fleet = self.problem.legs, self.problem.fleet
        nodes = np.zeros(self.first_seat[-1], dtype=NODE)
        for name in ("prev", "next", "earlier_leg", "wanted", "run", "category"):
            nodes[name] = NONE
        nodes["link"]["depot"], nodes["link"]["types"] = NONE, ALL_TYPES
        nodes["blame"] = 1
        starts, seats = nodes[: self.locomotives], nodes[self.locomotives :]
        starts["need"], starts["leg"] = 1, NONE - 1  # no leg's earlier one
        if fleet is None:
            starts["role"], starts["kind"] = Role.FROM_POOL, self.available.argmax()
        else:
            starts["role"], starts["kind"], starts["arrival"] = Role.LISTED, fleet.type, fleet.ready
            starts["origin"] = starts["destination"] = fleet.station
            starts["row"] = len(legs) + np.arange(len(fleet))
            starts["used"] = np.minimum(fleet.used, self.interval + 1) * (self.counts != Counts.OFF)

        leg = np.repeat(np.arange(len(legs)), np.diff(self.first_seat))
        for name in ("origin", "destination", "departure", "arrival", "run"):
            seats[name] = getattr(legs, name)[leg]
        earlier = np.full(len(legs), NONE, dtype=np.int32)
        earlier[legs.following[legs.following != NONE]] = np.flatnonzero(legs.following != NONE)
        needed = np.arange(self.locomotives, len(nodes)) - self.first_seat[leg] < self.fewest[leg]
        share = -(-legs.weight // np.maximum(self.fewest, 1))
        pulling = np.bitwise_or.reduce((legs.rating >= share[:, None]) * type_bits(np.arange(len(self.available))), 1)
        seats["leg"] = seats["row"] = leg
        seats["turn"] = self.turn[seats["origin"]]
        if self.problem.categories is not None and not self.focused:
            seats["category"] = self.problem.categories[seats["run"]]
        seats["earlier_leg"], seats["types"] = earlier[leg], (pulling & legs.types)[leg]
        seats["role"], seats["usage"] = np.where(needed, Role.MISSING, Role.SPARE), self.hauling_usage[leg]
        return nodes
