"""A cyclic plan in the making: each rotation laid out once round, over as many periods as it has locomotives."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Ints, Longs
from locoopt.planning.plans.assembly import Steps, spell_out
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.maintenance import Worked
from locoopt.planning.problem.problem import Problem
from locoopt.planning.travel.travel import Travel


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

    @property
    def before(self) -> Longs:
        """Per row: the one before it in its rotation."""
        before, first = np.arange(len(self.start)) - 1, np.flatnonzero(np.diff(self.rotation, prepend=NONE))
        before[first] = np.r_[first[1:], len(before)][: len(first)] - 1
        return before

    @property
    def origin(self) -> Ints:
        return self.destination[self.before]

    def keeps_locks(self, problem: Problem) -> bool:
        leg, before = np.where(self.seats, self.movement, NONE), self.before
        locked, locks = (np.r_[each, False][leg] for each in (problem.legs.locked, problem.legs.locks_next))
        same = (problem.legs.preceding[leg] == leg[before]) & (self.activity == self.activity[before])
        return bool((locked == locks[before]).all() and same[locked].all())

    def wear(self, travel: Travel) -> tuple[Longs, Longs]:
        """[row, counter]: what is used at the row's end, and at the end of its stretch.

        A counter that its rotation never resets is taken as half used, and as far overdue in the end.
        """
        problem, rule = travel.problem, travel.problem.maintenance
        metres = np.r_[problem.legs.metres, 0][np.where(self.seats, self.movement, NONE)]
        light = self.activity == Activity.LIGHT
        metres[light] = np.r_[problem.slots.metres, 0][self.movement[light]] + travel.light_metres(
            *(column[light] for column in (self.kind, self.origin, self.destination, self.seconds.astype(np.int32)))
        )
        # Three times round: the first gives every row its past, and the last the end of its stretch.
        lap, row = np.divmod(np.argsort(np.tile(self.rotation, 3), kind="stable"), len(self.start))
        rotation = self.rotation[row]
        end = (self.start + self.seconds)[row] + lap * self.length[rotation] * self.period
        worked = Worked(self.activity[row], self.movement[row], end, self.seconds[row], metres[row])
        used = rule.readings(
            rotation, worked, 0 * self.length, np.zeros((len(self.length), len(rule.limits)), np.int64)
        )
        resets, total = rule.resets(worked.activity, worked.movement), used.copy()
        for counter, limit in enumerate(rule.limits):
            begins = resets[:, counter] | (np.diff(rotation, prepend=NONE) != 0)
            moved = used[:, counter] * (worked.activity != Activity.MAINTENANCE)
            total[:, counter] = np.maximum.reduceat(moved, np.flatnonzero(begins))[np.cumsum(begins) - 1]
            never = ~np.isin(rotation, rotation[resets[:, counter]])
            used[never, counter], total[never, counter] = limit // 2, 2 * limit
        return used[lap == 1], total[lap == 1]

    def plan(self, travel: Travel) -> Plan:
        """Of valid rounds. The locomotives of a rotation are numbered in the order of their lines."""
        origin, first = self.origin, np.flatnonzero(np.diff(self.rotation, prepend=NONE))
        running, within = (self.activity == Activity.LIGHT) & (self.movement == NONE), self.start % self.period
        table = np.stack((origin, self.destination, within, within + self.seconds)).astype(np.int32)
        row, origin, destination, start, end = spell_out(travel, self.kind, running, table)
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
