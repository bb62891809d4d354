"""The kinds of maintenance and the openings, as the arrays that the checks read."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from locoopt.model.lazy import lazy
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Flags, Ints, Longs, codes, keyed
from locoopt.model.upkeep import Measure, kinds_of, opening_times, used_at_start

_STRETCH = 2**22
"""Openings are laid out for this many seconds at a time, since a plan's times may lie anywhere."""


@dataclass(frozen=True)
class Interval:
    """How far a locomotive may get from one maintenance of a kind to the next."""

    kind: int
    counts: Measure
    limit: int
    """Seconds or metres."""


class Kinds:
    """Numbered as `kinds_of` has them. Each array by kind has one more entry, which NONE picks: an unknown kind."""

    def __init__(self, scenario: Scenario, stations: pa.StringArray, types: pa.StringArray) -> None:
        self._scenario, self._stations = scenario, stations
        self.listed = kinds = kinds_of(scenario)
        self.names = pa.array([kind.name for kind in kinds], pa.string())
        self.intervals = [Interval(n, *limit) for n, kind in enumerate(kinds) for limit in kind.limits.items()]
        self.seconds = np.array([*(kind.seconds for kind in kinds), 0])
        self.takes_bay = np.array([*(kind.takes_bay for kind in kinds), True])
        self.done_at = _among(stations, [kind.stations for kind in kinds])
        """[kind, station]. The last column is for a station that the scenario lacks."""
        self.resets = _among(self.names, [kind.includes | {kind.name} for kind in kinds])
        """[kind of the visit, kind]."""
        self.applies = _among(types, [kind.types for kind in kinds])
        """[kind, type]. A type that the scenario lacks needs what all types need."""
        self.applies[:, NONE] = self.applies[:, :NONE].all(axis=1)
        self._openings: dict[int, tuple[Longs, Longs]] = {}

    def __len__(self) -> int:
        return len(self.listed)

    @lazy
    def used_at_start(self) -> dict[tuple[str, str], Longs]:
        return used_at_start(self._scenario)

    def closed(self, station: Ints, start: Longs, end: Longs) -> Flags:
        """Whether each stay is at a station that has openings, and within none of them."""
        closed = np.isin(station, codes(self._scenario.openings["station"], self._stations))
        for stretch in np.unique(start[closed] // _STRETCH).tolist():
            asked = np.flatnonzero(closed & (start // _STRETCH == stretch))
            opens, closes = self._opened(stretch)
            latest = closes[np.searchsorted(opens, keyed(station[asked], start[asked]), side="right")]
            closed[asked] = latest < keyed(station[asked], end[asked])
        return closed

    def _opened(self, stretch: int) -> tuple[Longs, Longs]:
        """The starts by station and time, and for each number of them the latest end so far."""
        if stretch not in self._openings:
            table = opening_times(self._scenario, stretch * _STRETCH, (stretch + 1) * _STRETCH)
            station = codes(table["station"], self._stations)
            opens, closes = (keyed(station, table[name].to_numpy()) for name in ("start", "end"))
            self._openings[stretch] = opens, np.maximum.accumulate(np.r_[np.iinfo(np.int64).min, closes])
        return self._openings[stretch]


def _among(names: pa.StringArray, sets: list[frozenset[str]]) -> Flags:
    found = np.zeros((len(sets) + 1, len(names) + 1), dtype=np.bool_)
    for place, some in enumerate(sets):
        found[place, :NONE] = codes(pa.chunked_array([names]), pa.array(list(some), pa.string())) != NONE
    return found
