"""A cyclic plan in the making: each rotation laid out once round, over as many periods as it has locomotives."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.planning.assembly import Steps, spell_out
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.plan import Activity, Plan
from locoopt.planning.problem import NONE, Counts, Flags, Ints, Longs, Problem
from locoopt.planning.traction import usage


@dataclass(frozen=True)
class Rounds:
    """Rows as in `Steps`, by rotation and then time. Each rotation hauls something."""

    period: int
    length: Longs
    """Per rotation: its periods, and so its locomotives."""
    rotation: Longs
    kind: Ints
    activity: Ints
    movement: Ints
    destination: Ints
    start: Longs
    """Within the rotation's length."""
    seconds: Longs

    @classmethod
    def of_lines(cls, steps: Steps, following: Ints, lag: Ints, period: int) -> "Rounds":
        """Each line leads to the one `following`, which begins `lag` periods later."""
        rotation, lap = np.full((2, len(following)), NONE)
        lengths: list[int] = []
        for line in range(len(following)):
            length = 0
            while rotation[line] == NONE:
                rotation[line], lap[line], length, line = len(lengths), length, length + lag[line], following[line]
            if length:
                lengths.append(length)
        start, seconds = steps.start + lap[steps.locomotive] * period, (steps.end - steps.start).astype(np.int64)
        rows = steps.type[steps.locomotive], steps.activity, steps.movement, steps.destination, start, seconds
        return cls(period, np.array(lengths, dtype=np.int64), rotation[steps.locomotive], *rows).shifted(0)

    @classmethod
    def joined(cls, parts: list["Rounds"]) -> "Rounds":
        before = np.cumsum([0, *(len(part.length) for part in parts)])
        parts = [replace(part, rotation=part.rotation + first) for part, first in zip(parts, before, strict=False)]
        columns = (np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)[1:])
        return cls(parts[0].period, *columns)

    @property
    def locomotives(self) -> int:
        return int(self.length.sum())

    @property
    def seats(self) -> Flags:
        return self.activity <= Activity.TOWED

    def rows(self, chosen: Flags | Longs) -> "Rounds":
        return replace(self, **{column.name: getattr(self, column.name)[chosen] for column in fields(self)[2:]})

    def shifted(self, seconds: int) -> "Rounds":
        """With every time that much later, wrapped round and sorted; and without the rotations that haul nothing."""
        hauling = np.bincount(self.rotation[self.activity == Activity.HAUL], minlength=len(self.length)) > 0
        laps, start = np.divmod(self.start + seconds, self.length[self.rotation] * self.period)
        moved = replace(
            self, length=self.length[hauling], rotation=(np.cumsum(hauling) - 1)[self.rotation], start=start
        )
        order = np.lexsort((-laps, self.seconds > 0, start, self.rotation))
        return moved.rows(order[hauling[self.rotation[order]]])

    def grown(self, rows: Longs) -> "Rounds":
        """With one more locomotive for each of these rows: whoever has done it waits a period longer."""
        waits = np.bincount(rows, minlength=len(self.start))
        before = np.cumsum(waits) - waits
        start = self.start + (before - before[np.searchsorted(self.rotation, self.rotation)]) * self.period
        return replace(
            self, length=self.length + np.bincount(self.rotation[rows], minlength=len(self.length)), start=start
        )

    def wear(self, problem: Problem, light_metres: Longs) -> tuple[Longs, Longs]:
        """Per row: what is used of the maintenance interval at its end, and at the end of its stretch."""
        rule, stay = problem.maintenance, self.activity == Activity.MAINTENANCE
        used, total = np.zeros((2, len(stay)), dtype=np.int64)
        own = light_metres if rule.counts == Counts.DISTANCE else self.seconds
        own = np.where(self.activity == Activity.LIGHT, own, 0)
        own[self.activity == Activity.HAUL] = usage(problem)[self.movement[self.activity == Activity.HAUL]]
        bounds = np.searchsorted(self.rotation, np.arange(len(self.length) + 1))
        for first, end, length in zip(bounds, bounds[1:], self.length, strict=False):
            if not (stays := np.flatnonzero(stay[first:end])).size:
                used[first:end], total[first:end] = rule.interval // 2, 2 * rule.interval
                continue
            rows = first + np.roll(np.arange(end - first), -stays[0])
            ends = self.start[rows] + self.seconds[rows] + (rows < rows[0]) * length * self.period
            counter, stretch = ends if rule.counts == Counts.CLOCK else np.cumsum(own[rows]), np.cumsum(stay[rows]) - 1
            used[rows] = counter - counter[stay[rows]][stretch]
            total[rows] = np.maximum.reduceat(used[rows], np.flatnonzero(stay[rows]))[stretch]
        return used, total

    def plan(self, problem: Problem, free: FreeRunning) -> Plan:
        """Of valid rounds. The locomotives of a rotation are numbered in the order of their lines."""
        origin, first = np.roll(self.destination, 1), np.flatnonzero(np.diff(self.rotation, prepend=NONE))
        origin[first] = self.destination[np.r_[first[1:], len(origin)][: len(first)] - 1]
        running, within = (self.activity == Activity.LIGHT) & (self.movement == NONE), self.start % self.period
        table = np.stack((origin, self.destination, within, within + self.seconds)).astype(np.int32)
        row, origin, destination, start, end = spell_out(free, self.kind, running, table)
        rotation, ends = self.rotation[row], np.cumsum(self.length)
        lap, rest = np.divmod(self.start[row] - within[row] + start, self.period)
        wrapped, lap = np.divmod(lap, self.length[rotation])
        line = ends[rotation] - self.length[rotation] + lap
        order = np.lexsort((row, -wrapped, rest, line))
        following = np.arange(1, self.locomotives + 1, dtype=np.int32)
        following[ends - 1] = ends - self.length
        columns = line, self.activity[row], self.movement[row], origin, destination, rest, rest + end - start
        locomotive, activity, movement, origin, destination, start, end = np.stack(columns)[:, order].astype(
            np.int32, "C"
        )
        kinds = np.repeat(self.kind[first], self.length)
        return Plan(
            locomotive, activity, movement, origin, destination, start, end, kinds, np.full_like(kinds, NONE), following
        )
