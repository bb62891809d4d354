"""The search for a valid plan that keeps as many of the old connections as it can."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.options import Options
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.objective import Objective
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.search.controller import Attempt
from locoopt.planning.search.driver import Budget, Pace, search
from locoopt.planning.search.layout import Layout
from locoopt.planning.search.params import DEFAULT
from locoopt.planning.search.realising import realise
from locoopt.planning.search.roster import Roster, Snapshot
from locoopt.planning.search.schedules import Annealing, cooled, weights_of

_GRACE_SECONDS, _GRACE_SECONDS_PER_LEG = 0.3, 2e-5
"""Past the deadline, for the steps without which there would be no valid plan. To cut them short gains nothing: the
old plan must then be pruned, which takes longer and loses trains."""
_PARAMS = replace(DEFAULT, fleet_until=(0.97, 0.97))
_FIRST_SWEEPS, _FEW_SWEEPS, _MANY_SWEEPS = 25, 80, 280
_FEW_CHANGES = 12
_TASK_VISITS = 1_500_000
"""Tasks x sweeps: the most for the second attempt."""


class Mender:
    """Steers itself: a short attempt, then a longer one; much longer if the first lost a train or changed much.

    It begins at `start`, or else at the old plan. Only a search that the deadline cuts short depends on the clock.
    """

    longest, settled, near, share = 0, False, False, 1.0

    def __init__(
        self, now: Situation, objective: Objective, seed: int, deadline: Deadline, start: Steps | None
    ) -> None:
        grace = _GRACE_SECONDS + _GRACE_SECONDS_PER_LEG * len(now.units)
        self._tidying = Deadline(deadline.left + _GRACE_SECONDS / 2)
        self._layout = layout = Layout(now.travel, now.units, Deadline(deadline.left + grace), past=now.past)
        self._objective, self._roster = objective, Roster(layout, layout.towing(layout.crowded), seed)
        self._strict = Annealing(weights_of(objective, layout), samples=_PARAMS.replanning.samples)
        self._roster.set_prices(self._strict)
        self._roster.load(now.ahead)
        self._roster.score()
        self._old = self._roster.snapshot()
        if start is not None:
            self._roster.load(start)
        self._first, self._planned = self._roster.snapshot(), self._roster.score()
        self._attempts = [_FIRST_SWEEPS] if self._planned.faults or self._planned.uncovered else []
        self._best: Snapshot | None = None
        self._score = self._planned
        search(lambda _: self, self, Budget(Options(), deadline, alone=True), _PARAMS)
        if self._best is None:
            self._settle()
        else:
            self._roster.restore(self._best)
        self.cut_short = self._roster.score().faults > 0

    @property
    def roster(self) -> Roster:
        return self._roster

    def next(self, thread: int) -> Attempt | None:
        return Attempt(self._attempts.pop()) if self._attempts else None

    def report(self, attempt: Attempt, faults: int) -> None:
        hard = self._score.uncovered or self._planned.kept - self._score.kept > _FEW_CHANGES
        sweeps = min(_MANY_SWEEPS if hard else _FEW_SWEEPS, _TASK_VISITS // len(self._first.tasks))
        if attempt.slices == _FIRST_SWEEPS < sweeps:
            self._attempts.append(sweeps)

    def chores(self, turn: int) -> Iterator[None]:
        yield from ()

    def attempt(self, attempt: Attempt, pace: Pace) -> Generator[None, None, int]:
        # A broken rule starts cheap, so that it can move, and ends dearer than calling in a locomotive.
        cooling, weights = _PARAMS.replanning, self._strict.weights
        hardening = 1.5 * max(weights.locomotive, 5) / cooling.late
        cooling = replace(cooling, hardening=hardening, late_hardening=hardening)
        self._roster.restore(self._first)
        while (done := pace()) < 1:
            self._roster.anneal(cooled(cooling, weights, self._layout, done))
            yield
        self._settle()
        score = self._roster.score()
        if self._best is None or (not score.faults and self._objective.prefers(score, self._score)):
            self._best, self._score = self._roster.snapshot(), score
        return score.uncovered

    def polish(self, pace: Pace, *, soft: bool) -> Generator[None, None, bool]:
        yield from ()
        return False

    def _settle(self) -> None:
        """Makes the roster valid, and takes what gains are left."""
        self._roster.set_prices(self._strict)
        for sweeps in (1, 2):
            if not self._tidying.passed():
                self._roster.anneal(self._strict, sweeps)
            self._roster.annealer.repair(self._layout.deadline)

    def steps(self) -> Steps:
        roster = self._roster
        steps, full = realise(self._layout, roster.tasks)
        if full is not None:
            roster.load(steps, self._layout.towing(np.ones_like(full)))
            roster.annealer.repair(self._layout.deadline)
            self.cut_short = roster.score().faults > 0
            steps, _ = realise(self._layout, roster.tasks)
        return steps

    def seats(self) -> Steps:
        """Who is on which leg, and no more."""
        steps = realise(self._layout, self._roster.tasks)[0]
        return steps.only(steps.activity <= Activity.TOWED)

    def holds(self) -> Ints:
        """Per leg: how long its train must wait there for this roster."""
        tasks, holds = self._roster.tasks, np.zeros_like(self._layout.units)
        held = tasks["connection"]["held"] * (tasks["next"] != NONE)
        np.maximum.at(holds, tasks["row"][tasks["next"][held > 0]], held[held > 0])
        return holds

    def untouched(self) -> Flags:
        """Per locomotive: whether it has the seats and the visits that the old plan gave it."""
        old, new = self._old.tasks, self._roster.tasks
        before, after = old["connection"], new["connection"]
        changed = (new["next"] != old["next"]) | (new["role"] != old["role"]) | (after["depot"] != before["depot"])
        changed |= (new["origin"] != old["origin"]) | (after["end_at"] != before["end_at"])
        changed |= (after["depot"] != NONE) & (after["start"] != before["start"])
        in_use = (old["prev"] != NONE) | (np.arange(len(old)) < self._layout.starts)
        return np.asarray(np.bincount(old["locomotive"][changed & in_use], minlength=self._layout.starts) == 0)
