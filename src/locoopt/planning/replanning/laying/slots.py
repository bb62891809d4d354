"""Which dated leg of a train or of a path stands for each leg of the cycle, period by period."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from locoopt.model.checks.legs import base_names
from locoopt.model.parsing.times import DAY, unix_seconds
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Longs
from locoopt.planning.replanning.laying.cycle import Cycle, Row

_FIRST_MONDAY = 4 * DAY
_FURTHEST = DAY // 2
"""A leg that leaves this far from the cycle's time is another day's."""

Slot = tuple[bool, str | None, str, str]
"""Whether it is a path's; the train without its date, or the path; from; to."""


class Phase(NamedTuple):
    period: int
    origin: int
    """A local midnight at which a period begins."""


def slot_of(row: Row) -> Slot:
    light = row.activity == "light"
    return light, row.path if light else row.train, row.origin, row.destination


class Slots:
    """The dated legs, of trains and then of paths."""

    def __init__(self, scenario: Scenario, cycle: Cycle) -> None:
        used = {(slot_of(row), row.start) for rows in cycle.lines.values() for row in rows if row.is_timetabled}
        self._numbers = {slot: number for number, slot in enumerate(dict.fromkeys(slot for slot, _ in used))}
        self._used = np.array([(self._numbers[slot], start) for slot, start in used], np.int64).reshape(-1, 2)
        self._periods, self._slots = cycle.periods, list(self._numbers)
        trains, paths = scenario.trains, scenario.paths
        self.trains = len(trains)
        self.train: list[Any] = trains["train"].to_pylist() + [None] * len(paths)
        self.path: list[Any] = trains["path"].to_pylist() + paths["path"].to_pylist()
        self.start, self.end = (
            np.concatenate([unix_seconds(trains[name]), unix_seconds(paths[name])]) for name in ("departure", "arrival")
        )
        self.local = self.start + scenario.utc_offsets.at(self.start)
        self._slot = np.array([*self._number(trains, "train"), *self._number(paths, "path")], np.int64)

    def _number(self, table: pa.Table, column: str) -> Iterator[int]:
        names, ends = table[column].to_pylist(), (table[end].to_pylist() for end in ("from", "to"))
        bare = base_names(table[column]).to_pylist()
        for name, short, origin, destination in zip(names, bare, *ends, strict=True):
            number = self._numbers.get((column == "path", name, origin, destination))
            yield self._numbers.get((column == "path", short, origin, destination), NONE) if number is None else number

    def best_phases(self) -> list[Phase]:
        """Those that fit the most legs. A cycle begins on a Monday unless it says otherwise, so that comes first."""
        scores = {}
        for period in self._periods:
            for day in range(0, period, DAY):
                legs, _, off = self._nearest(phase := Phase(period, _FIRST_MONDAY + day))
                # A cycle that runs a train on days when the dates do not fits worse.
                missed = self._expected(phase) - len(legs)
                scores[phase] = (int((legs < self.trains).sum()), int((off == 0).sum()), -missed)
        best = max(scores.values())
        return [phase for phase, score in scores.items() if score == best] if best[0] else []

    def _expected(self, phase: Phase) -> int:
        first, last = int(self.local[: self.trains].min()), int(self.local[: self.trains].max())
        times = phase.origin + self._used[:, 1]
        return int(((last - times) // phase.period - (first - 1 - times) // phase.period).sum())

    def matched(self, phase: Phase) -> dict[tuple[Slot, int], int]:
        """(slot, the local time at which the cycle has it leave) -> the dated leg."""
        legs, times, _ = self._nearest(phase)
        slots = (self._slots[number] for number in self._slot[legs].tolist())
        return dict(zip(zip(slots, times.tolist(), strict=True), legs.tolist(), strict=True))

    def _nearest(self, phase: Phase) -> tuple[Longs, Longs, Longs]:
        """The dated legs that the cycle has, the time at which it has each, and by how much they differ."""
        period, legs = phase.period, np.flatnonzero(self._slot != NONE)
        if not len(legs):
            return legs, legs, legs
        own = 4 * period * self._used[:, 0] + self._used[:, 1]
        known = np.sort(np.concatenate([own - period, own, own + period]))
        asked = 4 * period * self._slot[legs] + (self.local[legs] - phase.origin) % period
        after = np.searchsorted(known, asked)
        late, early = asked - known[after - 1], asked - known[after]
        off = np.where(late < -early, late, early)
        near = np.flatnonzero(abs(off) < _FURTHEST)
        near = near[np.argsort(abs(off[near]), kind="stable")]
        times = self.local[legs] - off
        near = near[np.unique((self._slot[legs[near]] << 40) + times[near], return_index=True)[1]]
        return legs[near], times[near], off[near]
