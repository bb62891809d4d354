"""When stations are open for maintenance. The kernels' part is in calendar.pxd."""

from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.tables.arrays import NEVER, Flags, Ints, Longs


@dataclass(frozen=True)
class Openings:
    """By station and time. None lies within another. In a cycle, each starts within the period."""

    restricted: Flags
    """Per station. The others are always open."""
    station: Ints
    start: Ints
    end: Ints

    @classmethod
    def of(cls, restricted: Flags, station: Ints, start: Longs, end: Longs) -> "Openings":
        start, end = (np.clip(times, -NEVER, NEVER) for times in (start, end))
        order = np.lexsort((-end, start, station))
        reach = station[order].astype(np.int64) * 4 * NEVER + end[order]
        kept = order[np.diff(np.maximum.accumulate(reach), prepend=-2 * NEVER) > 0]
        return cls(restricted, *(column[kept].astype(np.int32) for column in (station, start, end)))

    @classmethod
    def of_bays(cls, bays: Ints, bookings: Ints) -> "Openings":
        """The times at which a bay is free. `bookings` is [visit, depot | start | end]."""
        depot, time = np.tile(bookings[:, 0], 2), bookings[:, 1:].T.ravel()
        change = np.repeat([1, -1], len(bookings))
        order = np.lexsort((change, time, depot))  # at one instant, leaving comes first
        depot, time, change = depot[order], time[order], change[order]
        fills, frees = ((np.cumsum(change) + (step < 0) == bays[depot]) & (change == step) for step in (1, -1))
        full = np.unique(depot[fills])
        station, start = np.r_[full, depot[frees]], np.r_[0 * full - NEVER, time[frees]]
        first, last = np.argsort(station, kind="stable"), np.argsort(np.r_[depot[fills], full], kind="stable")
        end = np.r_[time[fills], 0 * full + NEVER][last]
        return cls.of(np.isin(np.arange(len(bays)), full), station[first], start[first], end)

    @classmethod
    def always(cls, stations: int) -> "Openings":
        return cls(np.zeros(stations, dtype=np.bool_), *np.zeros((3, 0), dtype=np.int32))

    def without(self, station: int, start: int, end: int) -> "Openings":
        """With that station closed for that time."""
        table = np.stack((self.station, self.start, self.end))
        table = table if self.restricted[station] else np.c_[table, [station, -NEVER, NEVER]]
        own = table[:, table[0] == station]
        before, after = own.copy(), own.copy()
        before[2], after[1] = np.minimum(own[2], start), np.maximum(own[1], end)
        table = np.c_[table[:, table[0] != station], before, after]
        return self.of(self.restricted | (np.arange(len(self.restricted)) == station), *table[:, table[1] < table[2]])

    def later(self, seconds: int) -> "Openings":
        start, end = (np.clip(times + seconds, -NEVER, NEVER) for times in (self.start, self.end))
        return replace(self, start=start, end=end)

    def repeated(self, period: int, until: int) -> "Openings":
        """Of a cycle: all that touch the time from 0 to `until`."""
        first, last = -(int(self.end.max(initial=0)) // period), (until - int(self.start.min(initial=0))) // period
        shifts = np.arange(first, last + 1)[:, None] * period
        times = ((each + shifts).ravel() for each in (self.start, self.end))
        return self.of(self.restricted, np.tile(self.station, len(shifts)), *times)

    def latest_start(self, station: Ints, latest: Ints | Longs, seconds: Ints) -> Ints:
        """The last start up to `latest` at which each visit lies within one opening, or -NEVER."""
        station, start, seconds = np.broadcast_arrays(station, latest, seconds)
        found = np.where(self.restricted[station], -NEVER, start).astype(np.int32)
        for length in np.unique(seconds[self.restricted[station]]):
            asked = np.flatnonzero(self.restricted[station] & (seconds == length))
            where, opens, closes = (
                np.r_[-1, column[self.end.astype(np.int64) - self.start >= length]].astype(np.int64)
                for column in (self.station, self.start, self.end)
            )
            wanted = station[asked].astype(np.int64) * 4 * NEVER + start[asked]
            place = np.maximum(np.searchsorted(where * 4 * NEVER + opens, wanted, side="right") - 1, 0)
            fits = where[place] == station[asked]
            found[asked[fits]] = np.minimum(start[asked], closes[place] - length)[fits]
        return found
