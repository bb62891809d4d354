"""Each locomotive's work over the dates, as it goes from line to line."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from locoopt.model.calendar.clock import WEEK_DAYS
from locoopt.model.parsing.times import DAY
from locoopt.planning.replanning.laying.cycle import Cycle, Row
from locoopt.planning.replanning.laying.slots import Phase, Slot, Slots, slot_of
from locoopt.planning.replanning.laying.tracks import Tracks


@dataclass
class Piece:
    """Work from one haul to another, which the beginning or the end of the dates does not interrupt."""

    name: str
    rows: list[Row]
    before: list[Row] = field(default_factory=list)
    """What the rotation does since its haul before, or since the dates begin."""
    stand_ins: list[Row] = field(default_factory=list)
    """The same, with a light move in place of each leg that the dates lack."""


@dataclass(frozen=True)
class Unrolled:
    pieces: list[list[Piece]]
    """Of each locomotive that has a train to haul."""
    moved: set[str]
    """The trains that the dates have at other times than the cycle."""
    lacking: set[str]
    """The cycle's trains that do not run on some of their days."""


def unroll(cycle: Cycle, slots: Slots, phase: Phase, tracks: Tracks) -> Unrolled:
    """A locomotive is named after the line that it works when the first train leaves."""
    return _Unroller(cycle, slots, phase, tracks).unroll()


class _Unroller:
    def __init__(self, cycle: Cycle, slots: Slots, phase: Phase, tracks: Tracks) -> None:
        self.cycle, self.slots, self.phase, self.tracks = cycle, slots, phase, tracks
        self.legs, local = slots.matched(phase), slots.local[: slots.trains]
        self.first, self.last = int(local.min()), int(local.max())
        self.last_setting_out = int(local[tracks.rules.starts_run].max())
        self.first_seen: dict[Slot, int] = {}
        for slot, time in sorted(self.legs, key=lambda key: key[1]):
            self.first_seen.setdefault(slot, time)
        self.calls = {(row.train, row.destination) for rows in cycle.lines.values() for row in rows}
        # A timetable in UTC may be a cycle of local times.
        self.shift = int(np.median([slots.local[leg] - time for (_, time), leg in self.legs.items()]))
        self.moved: set[str] = set()
        self.lacking: set[str] = set()

    def unroll(self) -> Unrolled:
        pieces = [self._pieces(name, list(self._rows(name))) for name in sorted(self.cycle.following)]
        return Unrolled([some for some in pieces if some], self.moved, self.lacking)

    def _rows(self, line: str) -> Iterator[Row]:
        """With local times."""
        period, origin = self.phase
        begins = self.first - (self.first - origin) % period - period
        line = next(name for name, onward in self.cycle.following.items() if onward == line)
        for midnight in range(begins, self.last + DAY, period):
            for row in self.cycle.lines.get(line, ()):
                yield row._replace(start=midnight + row.start, end=midnight + row.end)
            line = self.cycle.following[line]

    def _pieces(self, name: str, rows: list[Row]) -> list[Piece]:
        legs = [self.legs.get((slot_of(row), row.start)) if row.is_timetabled else None for row in rows]
        dated = self._dated(rows, legs)
        pieces: list[Piece] = []
        between: list[Row] = []
        stand_ins: list[Row] = []
        cut = True
        for row, leg, placed in zip(rows, legs, dated, strict=True):
            if row.is_timetabled and leg is None:
                stand_ins.append(placed._replace(activity="light", train=None))
                if self._is_beyond(row):
                    cut, between = True, []
                elif row.train:
                    self.lacking.add(row.train)
            elif row.activity != "haul":
                between += [placed] * self.tracks.knows(row)
                stand_ins += [placed] * self.tracks.knows(row)
            else:
                if cut:
                    pieces.append(Piece(name, [placed], between, stand_ins))
                else:
                    pieces[-1].rows += [*between, placed]
                cut, between, stand_ins = False, [], []
        return pieces

    def _is_beyond(self, row: Row) -> bool:
        """Whether a leg that the dates lack belongs to a run that sets out before them or after them."""
        if not self.first <= row.start + self.shift <= self.last_setting_out:
            return True
        early = row.start < self.first_seen.get(slot_of(row), self.first + WEEK_DAYS * DAY)
        return early and row.train is not None and (row.train, row.origin) in self.calls

    def _dated(self, rows: list[Row], legs: list[int | None]) -> list[Row]:
        """With the scenario's names and times."""
        slots, offsets = self.slots, self.tracks.rules.scenario.utc_offsets
        starts = offsets.instants(np.array([row.start + self.shift for row in rows], np.int64)).tolist()
        dated = []
        for row, leg, start in zip(rows, legs, starts, strict=True):
            if leg is None:
                dated.append(row._replace(start=start, end=start + self.tracks.lasts(row)))
                continue
            times = int(slots.start[leg]), int(slots.end[leg])
            dated.append(row._replace(train=slots.train[leg], path=slots.path[leg], start=times[0], end=times[1]))
            if row.train and slots.local[leg] - self.shift != row.start:
                self.moved.add(row.train)
        for timetabled, places in groupby(range(len(rows)), key=lambda place: rows[place].is_timetabled):
            if not timetabled:
                block = list(places)
                self.tracks.fit(dated, block[0], block[-1] + 1)
        return dated
