"""From what a method decided to a complete plan."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.problem import Problem, type_bits
from locoopt.planning.travel.travel import Travel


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

    def busiest(self, fleet: int, mandatory: Flags | None = None) -> "Steps":
        """The steps of no more than that many locomotives, counting the listed ones that are `mandatory`."""
        hauls = np.bincount(self.locomotive[self.activity == Activity.HAUL], minlength=len(self.type))
        if mandatory is not None:
            bound = np.r_[mandatory, False][self.listed]
            hauls, fleet = hauls + NEVER * bound, max(fleet - int(mandatory.sum() - bound.sum()), 0)
        return self.only(np.isin(self.locomotive, np.argsort(-hauls, kind="stable")[:fleet]))

    def only(self, kept: Flags | Longs) -> "Steps":
        return replace(self, **{field.name: getattr(self, field.name)[kept] for field in fields(self)[:-2]})

    def visit_by_visit(self, problem: Problem) -> "Steps":
        """Of steps whose visits are numbered as stops. A visit that is not for its locomotive's type is left out."""
        kinds, visits = problem.maintenance.kinds, np.flatnonzero(self.activity == Activity.MAINTENANCE)
        if len(kinds) < 2 and problem.maintenance.applies.all():
            return self
        stop, kind, offset = problem.stops.spelt_out(self.movement[visits])
        copies = np.ones(len(self.start), dtype=np.int64)
        copies[visits] = np.bincount(stop, minlength=len(visits))
        steps = self.only(np.repeat(np.arange(len(copies)), copies))
        own = np.flatnonzero(steps.activity == Activity.MAINTENANCE)
        seconds, several = problem.stops.seconds[kind], copies[visits[stop]] > 1
        steps.movement[own], steps.start[own] = kind, steps.start[own] + offset
        steps.end[own[several]] = (steps.start[own] + seconds)[several]
        meant = np.array([each.types for each in kinds], dtype=np.uint64)[kind]
        return steps.only(
            np.delete(np.arange(len(steps.start)), own[meant & type_bits(self.type[steps.locomotive[own]]) == 0])
        )

    def useful(self, problem: Problem) -> Ints:
        """Each locomotive's rows up to its last haul, unless it has more to do; from its first, if it appears there."""
        rows, hauls = np.arange(len(self.start), dtype=np.int32), np.flatnonzero(self.activity == Activity.HAUL)
        first, last = np.full((2, len(self.type)), NONE)
        first[self.locomotive[hauls[::-1]]], last[self.locomotive[hauls]] = hauls[::-1], hauls
        first[self.listed != NONE] = 0
        if problem.has_epilogues:
            last[(last != NONE) | np.r_[problem.mandatory, False][self.listed]] = len(rows)
        return np.asarray(rows[(first[self.locomotive] <= rows) & (rows <= last[self.locomotive])])


def assemble(travel: Travel, steps: Steps) -> Plan:
    """Drops what serves no train, spells out the light moves, and numbers the locomotives by their first start."""
    problem, rows = travel.problem, steps.useful(travel.problem)
    locomotive, activity, movement = steps.locomotive[rows], steps.activity[rows], steps.movement[rows]
    destination, start, end = steps.destination[rows], steps.start[rows], steps.end[rows]
    first = np.flatnonzero(np.diff(locomotive, prepend=NONE))
    origin = np.roll(destination, 1)
    if problem.fleet is None:
        origin[first] = problem.legs.origin[movement[first]]
    else:
        origin[first] = problem.fleet.station[steps.listed[locomotive[first]]]

    running = (activity == Activity.LIGHT) & (movement == NONE)
    table = spell_out(travel, steps.type[locomotive], running, np.stack((origin, destination, start, end)))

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


def spell_out(travel: Travel, kind: Ints, running: Flags, rows: Ints) -> Ints:
    """[origin | destination | start | end, row] with each free light move link by link, under a line of row numbers."""
    table = np.vstack((np.arange(len(kind), dtype=np.int32), rows))
    parts = [table[:, ~running]]
    for running_class in np.unique(travel.class_of_type[kind[running]]):
        row, origin, destination, start, end = table[:, running & (travel.class_of_type[kind] == running_class)]
        move, *ends, leaves, arrives = travel.light[running_class].link_by_link(origin, destination, end - start)
        parts.append(np.stack((row[move], *ends, start[move] + leaves, start[move] + arrives)))
    return np.concatenate(parts, axis=1)
