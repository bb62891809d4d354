"""A plan as integer arrays: what every method returns."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from locoopt.planning.problem import NONE, Flags, Ints, Problem


class Activity(IntEnum):
    HAUL = 0
    TOWED = 1
    LIGHT = 2
    MAINTENANCE = 3


@dataclass(frozen=True)
class Plan:
    """Activities, sorted by locomotive and then by time. Locomotives count from 0, and each has an activity."""

    locomotive: Ints
    activity: Ints
    movement: Ints
    """The leg when hauling or towed, the slot when light on a path, else NONE."""
    origin: Ints
    destination: Ints
    start: Ints
    end: Ints
    type: Ints
    """Per locomotive."""
    listed: Ints
    """Per locomotive: its index in `Problem.fleet`, or NONE if it comes from the pool."""

    @property
    def locomotives(self) -> int:
        return len(self.type)

    def seconds(self, activity: Activity) -> int:
        return int((self.end - self.start)[self.activity == activity].sum(dtype=np.int64))

    def covered(self, problem: Problem) -> Flags:
        """Per run."""
        covered = np.zeros(problem.runs, dtype=np.bool_)
        covered[problem.legs.run[self.movement[self.activity == Activity.HAUL]]] = True
        return covered

    def changes(self, problem: Problem) -> int:
        """How often a locomotive starts hauling a train after its first leg."""
        hauls = np.flatnonzero(self.activity == Activity.HAUL)
        leg, locomotive, following = self.movement[hauls], self.locomotive[hauls], problem.legs.following
        later = np.zeros(len(following), dtype=np.bool_)
        later[following[following != NONE]] = True
        stays_on = (locomotive[1:] == locomotive[:-1]) & (leg[1:] == following[leg[:-1]])
        return int(np.count_nonzero(later[leg]) - np.count_nonzero(stays_on))

    def rank(self, problem: Problem) -> tuple[int, ...]:
        """Lower is better."""
        uncovered = int(np.count_nonzero(~self.covered(problem)))
        stays = int(np.count_nonzero(self.activity == Activity.MAINTENANCE))
        light, towed = self.seconds(Activity.LIGHT), self.seconds(Activity.TOWED)
        return uncovered, self.locomotives, light, self.changes(problem), stays, towed
