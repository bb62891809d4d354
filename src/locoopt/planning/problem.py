"""A scenario as the integer arrays that the kernels read.

Times are seconds from `Problem.epoch`, distances are metres and weights are kilograms. Stations, types, trains and
paths are numbered in the order of their names, and movements in the order of their times, so nothing here depends on
the order of the input's rows. A set of types is a bit mask.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Masks = NDArray[np.uint64]
Flags = NDArray[np.bool_]

NONE = -1
NEVER = 1_000_000_000
"""Later than any time; also "no limit" for bays and for numbers available."""
ANY_WEIGHT = 10**15
"""The rating of a type that has none."""


class LightMoves(IntEnum):
    NONE = 0
    FREE = 1
    PATHS = 2


class Counts(IntEnum):
    """What the maintenance interval counts."""

    OFF = 0
    CLOCK = 1
    RUNNING = 2
    DISTANCE = 3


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

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class Legs(Movements):
    train: Ints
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

    @cached_property
    def first_of_run(self) -> Ints:
        return np.unique(self.run, return_index=True)[1].astype(np.int32)

    @cached_property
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


@dataclass(frozen=True)
class Stations:
    names: pa.StringArray
    turn: Ints
    depot: Flags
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
    used: Ints
    """How much of the maintenance interval is spent at `ready`."""

    def __len__(self) -> int:
        return len(self.type)


@dataclass(frozen=True)
class Maintenance:
    counts: Counts
    interval: int
    """Seconds, or metres for `Counts.DISTANCE`."""
    duration: int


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

    @property
    def runs(self) -> int:
        return int(self.legs.run.max(initial=-1)) + 1

    @property
    def stock(self) -> int:
        """How many locomotives there are, of all types."""
        return int(self.available.sum(dtype=np.int64))

    @property
    def types_in_stock(self) -> np.uint64:
        return np.uint64(sum(1 << int(kind) for kind in np.flatnonzero(self.available)))

    def runs_without(self, legs: Ints | Flags) -> int:
        """How many runs have none of these legs."""
        return self.runs - len(np.unique(self.legs.run[legs]))
