"""From what a method decided to a complete plan."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.planning.free_running import FreeRunning
from locoopt.planning.plan import Activity, Plan
from locoopt.planning.problem import NONE, Flags, Ints, Problem


@dataclass(frozen=True)
class Steps:
    """As `Plan`, but a free light move may span many links, and there may be movements that serve no train."""

    locomotive: Ints
    activity: Ints
    movement: Ints
    destination: Ints
    start: Ints
    end: Ints
    type: Ints
    listed: Ints

    @classmethod
    def of(cls, plan: Plan) -> "Steps":
        return cls(**{field.name: getattr(plan, field.name) for field in fields(cls)})

    def busiest(self, fleet: int) -> "Steps":
        """The steps of no more than that many locomotives."""
        hauls = np.bincount(self.locomotive[self.activity == Activity.HAUL], minlength=len(self.type))
        return self.only(np.isin(self.locomotive, np.argsort(-hauls, kind="stable")[:fleet]))

    def only(self, kept: Flags) -> "Steps":
        return replace(self, **{field.name: getattr(self, field.name)[kept] for field in fields(self)[:-2]})

    def useful(self) -> Ints:
        """The rows up to each locomotive's last haul; from its first haul on, if it can appear there."""
        rows, hauls = np.arange(len(self.start), dtype=np.int32), np.flatnonzero(self.activity == Activity.HAUL)
        first, last = np.full((2, len(self.type)), NONE)
        first[self.locomotive[hauls[::-1]]], last[self.locomotive[hauls]] = hauls[::-1], hauls
        first[self.listed != NONE] = 0
        return np.asarray(rows[(first[self.locomotive] <= rows) & (rows <= last[self.locomotive])])


def assemble(problem: Problem, free: FreeRunning, steps: Steps) -> Plan:
    """Drops what serves no train, spells out the light moves, and numbers the locomotives by their first start."""
    rows = steps.useful()
    locomotive, activity, movement = steps.locomotive[rows], steps.activity[rows], steps.movement[rows]
    destination, start, end = steps.destination[rows], steps.start[rows], steps.end[rows]
    first = np.flatnonzero(np.diff(locomotive, prepend=NONE))
    origin = np.roll(destination, 1)
    if problem.fleet is None:
        origin[first] = problem.legs.origin[movement[first]]
    else:
        origin[first] = problem.fleet.station[steps.listed[locomotive[first]]]

    running = (activity == Activity.LIGHT) & (movement == NONE)
    table = spell_out(free, steps.type[locomotive], running, np.stack((origin, destination, start, end)))

    used = locomotive[first][np.lexsort((movement[first], start[first]))]
    number = np.empty(len(steps.type), dtype=np.int32)
    number[used] = np.arange(len(used))
    order = np.lexsort((table[0], number[locomotive[table[0]]]))
    row, origin, destination, start, end = np.ascontiguousarray(table[:, order])
    return Plan(
        locomotive=number[locomotive[row]],
        activity=activity[row],
        movement=movement[row],
        origin=origin,
        destination=destination,
        start=start,
        end=end,
        type=steps.type[used],
        listed=steps.listed[used],
    )


def spell_out(free: FreeRunning, kind: Ints, running: Flags, rows: Ints) -> Ints:
    """[origin | destination | start | end, row] with each free light move link by link, under a line of row numbers."""
    table = np.vstack((np.arange(len(kind), dtype=np.int32), rows))
    parts = [table[:, ~running]]
    for running_class in np.unique(free.class_of_type[kind[running]]):
        parts += _link_by_link(
            table[:, running & (free.class_of_type[kind] == running_class)], *free.ways[running_class]
        )
    return np.concatenate(parts, axis=1)


def _link_by_link(moves: Ints, seconds: Ints, before: Ints) -> list[Ints]:
    """The links of all the moves, earlier ones first."""
    links = []
    while (moves := moves[:, moves[1] != moves[2]]).size:
        row, origin, reached, start, _ = moves
        previous = before[origin, reached]
        times = start + seconds[origin, previous], start + seconds[origin, reached]
        links.append(np.stack((row, previous, reached, *times)))
        moves = np.stack((row, origin, previous, start, times[0]))
    return links[::-1]
