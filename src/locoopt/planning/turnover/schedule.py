"""A valid schedule from wishes, and what it costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locoopt._kernels.dispatch import dispatch
from locoopt.planning.problem import NONE, Flags, Longs
from locoopt.planning.turnover.railway import Railway, longs
from locoopt.planning.turnover.tasks import Tasks


@dataclass(frozen=True)
class Schedule:
    railway: Railway
    tasks: Tasks
    departure: Longs
    """Per stage."""
    end: Longs
    """Per task; NONE if its order is uncovered."""
    consist: Longs
    """[task, seat]: a row of `Railway.locomotives`, or NONE."""
    depot: Longs
    """[task, seat]: where that locomotive is maintained before the task, or NONE."""
    stay: Longs
    """[task, seat]: when that starts."""
    light_metres: int

    @property
    def start(self) -> Longs:
        return self.departure[self.tasks.first_stage[:-1]]

    @property
    def covered(self) -> Flags:
        return np.asarray(self.end != NONE)

    @cached_property
    def locomotives(self) -> int:
        return len(np.unique(self.consist[self.consist != NONE]))

    @property
    def waiting(self) -> Longs:
        """The seconds of each covered order."""
        return (self.end - self.tasks.unhindered)[self.covered & self.tasks.final]

    @property
    def late(self) -> Longs:
        return longs(np.maximum(self.end - self.tasks.due, 0)[self.covered & self.tasks.final])

    @cached_property
    def costs(self) -> dict[str, float]:
        return {
            "cost_waiting": self.railway.waiting_second * int(self.waiting.sum()),
            "cost_late": self.railway.late_second * int(self.late.sum()),
            "cost_locomotives": self.railway.locomotive_charge * self.locomotives,
            "cost_light": self.railway.light_metre * self.light_metres,
        }

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @cached_property
    def rank(self) -> tuple[int, float, int, int]:
        """Lower is better. The last two decide only where a cost is set to nothing."""
        uncovered = int(np.count_nonzero(~self.covered & self.tasks.final))
        return uncovered, round(self.cost, 6), self.locomotives, int(self.waiting.sum())


def schedule(
    railway: Railway,
    tasks: Tasks,
    priority: Longs,
    most: int,
    wished: Longs | None = None,
    not_before: Longs | None = None,
) -> Schedule:
    """Serves the tasks by rising `priority`, with at most `most` locomotives."""
    if wished is None:
        wished = no_wishes(tasks)
    # Within an order the priorities must not fall.
    apart = tasks.order * 2 * (int(np.abs(priority).max()) + 1)
    sequence = longs(np.argsort(np.maximum.accumulate(priority + apart) - apart, kind="stable"))
    while True:
        found = dispatch(
            railway, tasks, sequence, tasks.stage_earliest if not_before is None else not_before, wished, most
        )
        placed = found[1] != NONE
        stranded = np.isin(tasks.order, tasks.order[placed & np.isin(tasks.order, tasks.order[~placed])])
        if not stranded.any():
            return Schedule(railway, tasks, *found)
        sequence = sequence[~stranded[sequence]]


def no_wishes(tasks: Tasks) -> Longs:
    return np.full((len(tasks), tasks.widest.max()), NONE, dtype=np.int64)
