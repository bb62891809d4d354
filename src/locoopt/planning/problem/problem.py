"""A scenario as the integer arrays that the kernels read.

Times are seconds from `Problem.epoch`, distances are metres and weights are kilograms. Stations, types, trains and
paths are numbered in the order of their names, and movements in the order of their times, so nothing here depends on
the order of the input's rows. A set of types is a bit mask.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.lazy import lazy
from locoopt.model.results.costs import Prices
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, Masks
from locoopt.planning.problem.duties import Duties
from locoopt.planning.problem.maintenance import Maintenance, Measure
from locoopt.planning.problem.stops import Stops

_MOST_PLACES = 50_000
"""For all the appointments that name no station."""


class LightMoves(IntEnum):
    NONE = 0
    FREE = 1
    PATHS = 2


@dataclass(frozen=True)
class Movements:
    """Timed movements, sorted by departure, then arrival."""

    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    metres: Ints
    path: Ints
    """Index into `Problem.path_names`, or NONE."""
    types: Masks
    """Who may haul this leg, or run light on this path leg."""
    row: Ints
    """In the scenario's table."""

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class Legs(Movements):
    train: Ints
    """NONE for the end of a cycle's line."""
    types_by_rule: Masks
    """[leg, 3]: those that the train allows; of these, that `links.types` does; and of these, that `hauls` does."""
    run: Ints
    """Numbered from 0 in the order of their first legs. A run is covered whole or not at all."""
    following: Ints
    """The next leg of the same run, or NONE."""
    units: Ints
    seats: Ints
    """Most locomotives aboard: `max_units`, but never below `units`."""
    weight: Longs
    rating: Longs
    """[leg, type]: what one locomotive pulls on this leg; 0 where the type may not haul it."""
    locked: Flags
    """It keeps the locomotives of the leg before it, in their roles. Such legs are alike in units, seats and types."""

    @property
    def locks_next(self) -> Flags:
        return np.asarray(np.r_[self.locked, False][self.following])

    @lazy
    def block(self) -> Ints:
        """Per leg: the first of those that it is locked to, or itself."""
        block = np.where(self.locked & (self.preceding != NONE), self.preceding, np.arange(len(self), dtype=np.int32))
        while (block != (further := block[block])).any():
            block = further
        return block

    @lazy
    def preceding(self) -> Ints:
        """The leg before each in its run, or NONE."""
        preceding = np.full(len(self) + 1, NONE, dtype=np.int32)
        preceding[self.following] = np.arange(len(self))
        return preceding[:-1]

    @lazy
    def own_end(self) -> Ints:
        """The arrival, or the next leg's departure: with a buffer for delays, that may come first."""
        return np.asarray(np.minimum(self.arrival, np.r_[self.departure, NEVER][self.following]), dtype=np.int32)

    @lazy
    def own_seconds(self) -> Ints:
        """No time of a run counts twice."""
        return np.asarray(np.maximum(self.own_end - self.departure, 0))

    @lazy
    def first_of_run(self) -> Ints:
        return np.unique(self.run, return_index=True)[1].astype(np.int32)

    @lazy
    def last_of_run(self) -> Ints:
        return (len(self.run) - 1 - np.unique(self.run[::-1], return_index=True)[1]).astype(np.int32)


@dataclass(frozen=True)
class Links:
    """Directed links, both ways spelt out, sorted by origin, then destination."""

    origin: Ints
    destination: Ints
    seconds: Ints
    metres: Ints
    types: Masks
    """Who may run light on it."""
    ways: dict[Any, Any] = field(default_factory=dict, init=False)
    """What `Travel` has found over them, for all problems that share them."""


@dataclass(frozen=True)
class Stations:
    names: pa.StringArray
    turn: Ints
    uncoupling: Ints
    """From arriving with a train to leaving light."""
    bays: Ints

    def __len__(self) -> int:
        return len(self.turn)


@dataclass(frozen=True)
class Fleet:
    """The listed locomotives, sorted by name."""

    names: pa.StringArray
    type: Ints
    station: Ints
    ready: Ints
    """When it may first move: `available`, plus what is left of a stay in the shop."""
    used: Longs
    """[locomotive, counter] at `ready`."""
    last_leg: Ints
    """That it has just come on, or NONE."""
    turn_owed: Ints
    """How long after `ready` it can leave with another train."""
    free: Ints
    """When it can leave light."""

    @classmethod
    def standing(cls, names: pa.StringArray, kind: Ints, station: Ints, ready: Ints, used: Longs) -> "Fleet":
        """Locomotives that are yet to make their first movement."""
        return cls(names, kind, station, ready, used, np.full_like(kind, NONE), np.zeros_like(kind), ready)

    def __len__(self) -> int:
        return len(self.type)


@dataclass(frozen=True)
class LineEnds:
    """In a window of a cyclic plan: where the lines must end, for the next period to follow. Each is also a leg."""

    leg: Ints
    reserved: Longs
    """[end, counter]: what must be left of each interval when it begins."""


@dataclass(frozen=True)
class Connections:
    """The planner's pins."""

    required_from: Ints
    """Runs, each with its own in `required_to`."""
    required_to: Ints
    forbidden_from: Ints
    """Trains."""
    forbidden_to: Ints

    def __len__(self) -> int:
        return len(self.required_from) + len(self.forbidden_from)


@dataclass(frozen=True)
class Problem:
    epoch: int
    """Unix seconds of time 0. No movement starts and no locomotive is ready before it."""
    stations: Stations
    legs: Legs
    slots: Movements
    """The path legs that no train uses. Empty unless light moves are on paths."""
    links: Links
    light_moves: LightMoves
    maintenance: Maintenance
    type_names: pa.StringArray
    available: Ints
    """Per type. With a listed fleet, no more than are listed."""
    fleet: Fleet | None
    """None: locomotives come from a pool."""
    train_names: pa.StringArray
    path_names: pa.StringArray
    connections: Connections
    period: int = 0
    """Of a cyclic plan. Each run, and each free path leg, then starts within it; a run's later legs may lie beyond."""
    categories: Ints | None = None
    """Per run, if trains are to be connected within their category first."""
    duties: Duties | None = None
    line_ends: LineEnds | None = None
    under_way: Flags | None = None
    """In a re-plan, per locomotive: whether it has begun its work."""
    priced_by_distance: bool = False
    prices: Prices | None = None
    """None under the objective `fleet`."""
    max_locomotives: int | None = None
    """Of all types together. Methods read it as `stock`."""
    closures: Ints | None = None
    """In a re-plan: [closure, from | to | start | end] of the links that are closed to light moves, both ways."""

    @property
    def span(self) -> int:
        """The period, or the seconds from the first departure to the last arrival."""
        legs = self.legs
        return self.period or (int(legs.arrival.max()) - int(legs.departure.min()) if len(legs) else 0)

    @lazy
    def stops(self) -> Stops:
        return Stops(self.maintenance)

    @lazy
    def mandatory(self) -> Flags:
        """Per listed locomotive: whether it is in use, whatever it hauls."""
        begun = np.zeros(len(self.fleet or ()), dtype=np.bool_) if self.under_way is None else self.under_way
        return begun if self.fleet is None or self.duties is None else begun | self.duties.mandatory(self.fleet.station)

    @property
    def has_epilogues(self) -> bool:
        """Whether a locomotive may have more to do after its last train."""
        return self.maintenance.reserves is not None or (self.duties is not None and bool(self.duties.tied.any()))

    @lazy
    def places(self) -> Ints:
        """[appointment | station, place]: where each may be kept. Its locomotive's own station comes first."""
        if self.fleet is None or self.duties is None:
            return np.zeros((2, 0), dtype=np.int32)
        booked, legs = self.duties.appointments, self.legs
        traffic = np.bincount(np.r_[legs.origin, legs.destination], minlength=len(self.stations))
        which, station = places = booked.places(self.maintenance, np.argsort(-traffic, kind="stable").astype(np.int32))
        places = places[:, np.lexsort((station != self.fleet.station[booked.locomotive[which]], which))]
        most = max(_MOST_PLACES // max(int(np.count_nonzero(booked.station == NONE)), 1), 8)
        return places[:, np.arange(len(which)) - np.searchsorted(which, which) < most]

    @property
    def measured(self) -> bool:
        """Whether the lengths of light moves matter."""
        return self.priced_by_distance or self.maintenance.counts(Measure.DISTANCE)

    @lazy
    def change_in_locomotives(self) -> float:
        """The price of a change of locomotive over that of the cheapest locomotive, up to 1. 0 if none can be paid."""
        if self.prices is None or not self.prices.change or not self.stock or (self.legs.following < 0).all():
            return 0
        return self.prices.change / max(float(self.prices.locomotive[self.available > 0].min()), self.prices.change)

    @property
    def free_after_legs(self) -> Ints:
        """When each leg's locomotives can leave light."""
        return self.legs.arrival + self.stations.uncoupling[self.legs.destination]

    @lazy
    def hauling_wear(self) -> Longs:
        """[leg, counter]."""
        seconds = self.legs.arrival - self.legs.departure
        return self.maintenance.wear(seconds, seconds, self.legs.metres)

    @lazy
    def wears_out(self) -> Flags:
        """Per leg: whether it is longer than an interval of each type that may haul it."""
        kinds = np.arange(len(self.available), dtype=np.int32)
        if not (over := self.hauling_wear > self.maintenance.limits).any():
            return np.zeros(len(over), dtype=np.bool_)
        lasts = ~(over @ self.maintenance.applies.T) & (self.legs.types[:, None] & type_bits(kinds) > 0)
        return np.asarray(over.any(axis=1) & ~lasts[:, self.available > 0].any(axis=1))

    @lazy
    def runs(self) -> int:
        return int(self.legs.run.max(initial=-1)) + 1

    @property
    def stock(self) -> int:
        """How many locomotives a plan may use, of all types."""
        available = int(self.available.sum(dtype=np.int64))
        return min(available, self.max_locomotives or available)

    @property
    def types_in_stock(self) -> np.uint64:
        return np.uint64(sum(1 << int(kind) for kind in np.flatnonzero(self.available)))

    def most_in_use(self, seats: Ints | Longs) -> int:
        """No plan needs more locomotives than one for each of these seats, and the mandatory ones."""
        return min(self.stock, int(seats.sum(dtype=np.int64) + self.mandatory.sum()))

    def runs_without(self, legs: Ints | Flags) -> int:
        """How many runs have none of these legs."""
        return self.runs - int(np.count_nonzero(self.runs_with(legs)))

    def runs_with(self, legs: Ints | Flags) -> Flags:
        return np.bincount(self.legs.run[legs], minlength=self.runs) > 0

    def link_between(self, origin: Ints, destination: Ints) -> Ints:
        stations = np.int64(len(self.stations))
        pairs = self.links.origin * stations + self.links.destination
        return np.searchsorted(pairs, origin * stations + destination).astype(np.int32)

    def later(self, seconds: int) -> "Problem":
        """The same, with an epoch that much earlier."""
        legs, slots, fleet = self.legs, self.slots, self.fleet
        return replace(
            self,
            epoch=self.epoch - seconds,
            legs=replace(legs, departure=legs.departure + seconds, arrival=legs.arrival + seconds),
            slots=replace(slots, departure=slots.departure + seconds, arrival=slots.arrival + seconds),
            fleet=fleet and replace(fleet, ready=fleet.ready + seconds, free=fleet.free + seconds),
            maintenance=self.maintenance.later(seconds),
            duties=self.duties and self.duties.later(seconds),
        )


def type_bits(types: Ints) -> Masks:
    """Each type as a set of one."""
    return np.uint64(1) << types.astype(np.uint64)
