"""Maintenance counters (rule R5): what uses an interval up, and what resets it. The kernels' part is counters.pxd."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from locoopt.model.lazy import lazy
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Floats, Ints, Longs
from locoopt.planning.problem.openings import Openings

EVERY_TYPE = 2**64 - 1
_UNLIMITED = 1 << 48
_USUAL_WEAR = 1, 0.5, 9
"""By each measure, of a second in service. It only serves to guess which interval binds."""


class Measure(IntEnum):
    CLOCK = 0
    RUNNING = 1
    """Seconds hauling or running light."""
    DISTANCE = 2
    """Metres of the same."""


@dataclass(frozen=True)
class Counter:
    """No movement may end with it above the limit."""

    measure: Measure
    limit: int
    types: int = EVERY_TYPE
    kind: int = 0
    """Whose interval it is."""


@dataclass(frozen=True)
class VisitKind:
    seconds: int
    resets: int
    """The counters, a bit for each."""
    stations: Flags
    """Where it can be done."""
    types: int = EVERY_TYPE
    takes_bay: bool = True
    name: str = "maintenance"


@dataclass(frozen=True)
class Maintenance:
    """False if there is none. A plan's row for a visit has its kind in the column `movement`."""

    counters: tuple[Counter, ...] = ()
    kinds: tuple[VisitKind, ...] = ()
    types: int = 1
    """How many the problem has."""
    openings: Openings | None = None
    reserves: Longs | None = None
    """[station, counter]: what must be left after a locomotive's last movement, if that ends there."""

    def __bool__(self) -> bool:
        return bool(self.counters)

    def counts(self, measure: Measure) -> bool:
        return any(counter.measure == measure for counter in self.counters)

    @property
    def limits(self) -> Longs:
        return np.array([counter.limit for counter in self.counters], dtype=np.int64)

    @property
    def clocks(self) -> Flags:
        return np.array([counter.measure == Measure.CLOCK for counter in self.counters], dtype=np.bool_)

    @lazy
    def takes_bay(self) -> Flags:
        """Per kind, and last for NONE; so is `reset_bits`."""
        return np.array([*(kind.takes_bay for kind in self.kinds), False])

    @lazy
    def reset_bits(self) -> Longs:
        return np.array([*(kind.resets for kind in self.kinds), 0], dtype=np.int64)

    @lazy
    def applies(self) -> Flags:
        """[type, counter]."""
        held = [[counter.types >> kind & 1 for counter in self.counters] for kind in range(self.types)]
        return np.array(held, dtype=np.bool_).reshape(self.types, len(self.counters))

    def limits_for(self, types: Ints) -> Longs:
        """[row, counter]. A counter that does not hold for a row's type is never reached."""
        return np.where(self.applies, self.limits, _UNLIMITED)[types]

    def later(self, seconds: int) -> "Maintenance":
        return self if self.openings is None else replace(self, openings=self.openings.later(seconds))

    def latest_start(self, station: Ints, latest: Ints | Longs, seconds: Ints) -> Ints:
        """See `Openings`."""
        if self.openings is None:
            return np.asarray(latest, dtype=np.int32)
        return self.openings.latest_start(station, latest, seconds)

    def latest_with_bay(self, bays: Openings, station: Ints, latest: Ints, seconds: Ints) -> Ints:
        """The same, and within one of the times at which `bays` has one free."""
        start = self.latest_start(station, latest, seconds)
        while ((sooner := np.maximum(bays.latest_start(station, start, seconds), -NEVER)) < start).any():
            start = np.maximum(self.latest_start(station, sooner, seconds), -NEVER)
        return start

    # The methods that know only one counter go by the leading ones, taken as one that is no stricter than any.

    @lazy
    def loads(self) -> Floats:
        """[type, counter]: about what share of the time its visits take."""
        shortest = [1 + self._shortest(1 << place) for place in range(len(self.counters))]
        return np.asarray(self.applies * shortest * [_USUAL_WEAR[each.measure] / each.limit for each in self.counters])

    @lazy
    def leading(self) -> Ints:
        """Per type: the counter with the highest load, all of one measure. Empty if there are no such."""
        measures, best, leading = np.array([each.measure for each in self.counters]), 0.0, np.zeros(0, dtype=np.int32)
        for measure in np.unique(measures):
            loads = self.loads * (measures == measure)
            if loads.max(axis=1).min() > best:
                best, leading = loads.max(axis=1).min(), loads.argmax(axis=1).astype(np.int32)
        return leading

    @property
    def leading_bits(self) -> int:
        return sum(1 << counter for counter in set(self.leading.tolist()))

    @property
    def measure(self) -> Measure | None:
        return self.counters[self.leading[0]].measure if len(self.leading) else None

    @property
    def interval(self) -> int:
        return int(self.limits[self.leading].max()) if len(self.leading) else NEVER

    @property
    def by_clock(self) -> bool:
        return self.measure == Measure.CLOCK

    @property
    def duration(self) -> int:
        return self._shortest(self.leading_bits)

    @property
    def depots(self) -> Ints:
        stations = [kind.stations for kind in self.kinds if kind.resets & self.leading_bits]
        return np.flatnonzero(np.any(stations, axis=0)).astype(np.int32)

    def leading_use(self, used: Longs, types: Ints) -> Longs:
        """Of each row of [row, counter]."""
        return used[np.arange(len(used)), self.leading[types]] if len(self.leading) else np.zeros(len(used), np.int64)

    def _shortest(self, counters: int) -> int:
        return min((kind.seconds for kind in self.kinds if kind.resets & counters), default=0)

    def wear(self, elapsed: Ints | Longs, running: Ints | Longs, metres: Ints | Longs) -> Longs:
        """[row, counter]: what each stretch of time uses."""
        return np.stack((elapsed, running, metres), axis=1, dtype=np.int64)[:, [c.measure for c in self.counters]]

    def resets(self, activity: Ints, movement: Ints) -> Flags:
        """[row, counter]."""
        visit = np.where((activity == Activity.MAINTENANCE) & bool(self), movement, NONE)
        return np.asarray(self.reset_bits[visit, None] >> np.arange(len(self.counters)) & 1, dtype=np.bool_)

    def readings(self, route: Ints | Longs, rows: "Worked", since: Ints | Longs, used: Longs) -> Longs:
        """[row, counter] at the end of each row. The rows are by route and time; each route had `used` at `since`."""
        first = np.diff(route, prepend=NONE) != 0
        elapsed = rows.end - np.where(first, since[route], np.roll(rows.end, 1))
        wearing = np.isin(rows.activity, (Activity.HAUL, Activity.LIGHT))
        wear = self.wear(elapsed, rows.seconds * wearing, rows.metres * wearing) + first[:, None] * used[route]
        total, reset = np.cumsum(wear, axis=0), self.resets(rows.activity, rows.movement)
        zeroed = np.maximum.accumulate(np.where(reset | first[:, None], np.arange(len(route))[:, None], 0), axis=0)
        return np.asarray(total - np.take_along_axis(total - wear * ~reset, zeroed, axis=0))


@dataclass(frozen=True)
class Worked:
    """Rows of a plan, as far as they wear a locomotive."""

    activity: Ints
    movement: Ints
    end: Ints | Longs
    seconds: Ints | Longs
    metres: Ints | Longs
