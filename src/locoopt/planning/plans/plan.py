"""A plan as integer arrays: what every method returns."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.costs import Quantities
from locoopt.model.tables.arrays import NONE, Flags, Ints
from locoopt.planning.problem.connections import keeps_connections
from locoopt.planning.problem.problem import Problem


@dataclass(frozen=True)
class Plan:
    """Activities, sorted by locomotive and then by time. Locomotives count from 0, and each has an activity."""

    locomotive: Ints
    activity: Ints
    movement: Ints
    """The leg when hauling or towed, the slot when light on a path, the kind of a visit, else NONE."""
    origin: Ints
    destination: Ints
    start: Ints
    end: Ints
    type: Ints
    """Per locomotive."""
    listed: Ints
    """Per locomotive: its index in `Problem.fleet`, or NONE if it comes from the pool."""
    next: Ints | None = None
    """Of a cyclic plan: the locomotive whose line each works in the next period. A line may be empty."""

    @classmethod
    def empty(cls, problem: Problem) -> "Plan":
        """Covers nothing."""
        return cls(*np.zeros((10 if problem.period else 9, 0), dtype=np.int32))

    @property
    def locomotives(self) -> int:
        return len(self.type)

    def only(self, rows: Flags | Ints) -> "Plan":
        return replace(self, **{column.name: getattr(self, column.name)[rows] for column in fields(self)[:7]})

    def seconds(self, activity: Activity) -> int:
        return int((self.end - self.start)[self.activity == activity].sum(dtype=np.int64))

    def covered(self, problem: Problem) -> Flags:
        """Per run."""
        covered = np.zeros(problem.runs, dtype=np.bool_)
        covered[problem.legs.run[self.movement[self.activity == Activity.HAUL]]] = True
        return covered

    def connections(self) -> tuple[Ints, Ints]:
        """Each leg that a locomotive hauls, and the one that it hauls next."""
        hauls = np.flatnonzero(self.activity == Activity.HAUL)
        leg, locomotive = self.movement[hauls], self.locomotive[hauls]
        group = locomotive
        if self.next is not None:
            # The lines of a rotation are numbered in their order, so its last is the one that leads back.
            group = np.r_[0, np.cumsum(self.next <= np.arange(len(self.next)))][locomotive]
        first = np.flatnonzero(np.diff(group, prepend=NONE))
        before = np.arange(len(leg)) - 1
        before[first] = NONE if self.next is None else np.r_[first[1:], len(leg)][: len(first)] - 1
        return leg[before[before != NONE]], leg[before != NONE]

    def changes(self, problem: Problem) -> int:
        """How often a locomotive hauls a later leg of a train without having hauled the leg before it."""
        legs, hauls = problem.legs, self.activity == Activity.HAUL
        leg, locomotive = self.movement[hauls], self.locomotive[hauls].astype(np.int64)
        midway = np.isin(leg, legs.following, kind="table")
        goes_on = legs.following[leg] != NONE
        onward, goes_on_as = legs.following[leg[goes_on]], locomotive[goes_on]
        if self.next is not None:  # past the seam, the same locomotive works the next line
            laps = legs.departure[onward] // problem.period - legs.departure[leg[goes_on]] // problem.period
            for lap in range(laps.max(initial=0)):
                goes_on_as = np.where(laps > lap, self.next[goes_on_as], goes_on_as)
        kept = np.isin(locomotive[midway] * len(legs) + leg[midway], goes_on_as * len(legs) + onward)
        return int(np.count_nonzero(~kept))

    def metres(self, problem: Problem) -> Ints:
        """Per activity."""
        metres, light = np.zeros_like(self.start), self.activity == Activity.LIGHT
        aboard, running = self.activity <= Activity.TOWED, light & (self.movement == NONE)
        metres[aboard] = problem.legs.metres[self.movement[aboard]]
        metres[light & ~running] = problem.slots.metres[self.movement[light & ~running]]
        metres[running] = problem.links.metres[problem.link_between(self.origin[running], self.destination[running])]
        return metres

    def costs(self, problem: Problem) -> dict[str, float]:
        """The cost and its terms; nothing if the problem has no prices."""
        if (prices := problem.prices) is None:
            return {}
        types, kind = len(problem.available), self.type[self.locomotive]
        metres = np.bincount(self.activity * types + kind, self.metres(problem), len(Activity) * types)
        metres = metres.reshape(len(Activity), types)
        used = Quantities(
            locomotives=np.bincount(self.type, minlength=types),
            haul_metres=metres[Activity.HAUL].astype(np.float64),
            light_metres=metres[Activity.LIGHT].astype(np.float64),
            light_seconds=self.seconds(Activity.LIGHT),
            towed_metres=float(metres[Activity.TOWED].sum()),
            changes=self.changes(problem) if prices.change else 0,
            visits=np.bincount(self.movement[self.activity == Activity.MAINTENANCE], minlength=len(prices.visit)),
        )
        return prices.terms(used)

    def mixed(self, problem: Problem) -> int:
        """Connections between categories, where those are to be avoided."""
        if problem.categories is None:
            return 0
        earlier, later = (problem.categories[problem.legs.run[legs]] for legs in self.connections())
        return int(np.count_nonzero((earlier != later) & (np.minimum(earlier, later) != NONE)))

    def keeps_connections(self, problem: Problem) -> bool:
        return not len(problem.connections) or keeps_connections(problem, *self.connections(), self.covered(problem))
