"""Annealing for a re-plan: a valid roster that keeps as many of the old connections as it can."""

from dataclasses import replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.objective import Objective
from locoopt.planning.replanning.network import Kept
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.search.layout import Layout, Role
from locoopt.planning.search.params import DEFAULT, Cooling
from locoopt.planning.search.realising import realise
from locoopt.planning.search.roster import Roster, Score, Snapshot
from locoopt.planning.search.schedules import Annealing, cooled, for_the_fleet, weights_of

_GRACE_SECONDS, _GRACE_SECONDS_PER_LEG = 0.3, 2e-5
"""Past the deadline, for the steps without which there would be no valid plan. To cut them short gains nothing: the
old plan must then be pruned, which takes longer and loses trains."""
_TASK_VISITS = 120_000
"""Tasks x sweeps, for the attempts to mend a plan. Longer ones gain nothing: connections then break for no cause."""
_SWEEPS, _MOST_ATTEMPTS = (20, 50), 4
_SWEEPS_A_STEP, _MOST_STEPS = 5, 20
"""Prices and the temperature change in steps, since each change takes a sweep of the whole roster."""


class Mender:
    """Holds the best roster so far. Only a search that a deadline cuts short depends on the clock."""

    def __init__(self, now: Situation, objective: Objective, seed: int, deadline: Deadline) -> None:
        grace = _GRACE_SECONDS + _GRACE_SECONDS_PER_LEG * len(now.units)
        self._tidying = Deadline(deadline.left + _GRACE_SECONDS / 2)
        self._layout = layout = Layout(now.travel, now.units, Deadline(deadline.left + grace), past=now.past)
        self._objective, self._seated = objective, layout.towing(layout.crowded)
        self.roster = Roster(layout, self._seated, seed)
        self._strict = Annealing(weights_of(objective, layout), samples=DEFAULT.replanning.samples)
        self.roster.set_prices(self._strict)
        self.roster.load(now.ahead)
        self.planned = self.score = self.roster.score()
        self._old = self._best = self.roster.snapshot()
        self._settled = False

    @property
    def troubled(self) -> bool:
        return bool(self.planned.faults or self.planned.uncovered)

    @property
    def changes(self) -> int:
        """About how many connections the best roster gives up."""
        return self.planned.kept - self.score.kept

    def mend(self, deadline: Deadline, start: Steps | None = None) -> None:
        """From `start`, or else from the old plan."""
        first = self._old if start is None else self._loaded(start)
        self.roster.restore(first)
        if not (score := self.roster.score()).faults:
            self._offer()
            if not score.uncovered:
                return
        self._attempts(first, deadline)

    def _attempts(self, first: Snapshot, deadline: Deadline) -> None:
        sweeps = int(np.clip(_TASK_VISITS // len(first.tasks), *_SWEEPS))
        for attempt in range(np.clip(_TASK_VISITS // (sweeps * len(first.tasks)), 1, _MOST_ATTEMPTS)):
            if not attempt or not (
                deadline.passed() or self.changes + self.score.called_in + self.score.uncovered <= 0
            ):
                self._anneal(first, sweeps, deadline)

    def adopt(self, steps: Steps, deadline: Deadline) -> None:
        """Takes up a plan from elsewhere, valid or not, and brings it as near to the old one as it can."""
        first = self._loaded(steps)
        self._offer()
        self._attempts(first, deadline)

    def tidy(self, sweeps: int, deadline: Deadline) -> None:
        """Wins back old connections, and loses no train for it."""
        self._anneal(self._best, sweeps, deadline)

    def cover(
        self, sweeps: int, cooling: Cooling, kept: float, heat: float, deadline: Deadline, *, afresh: bool
    ) -> None:
        """Seeks to cover more, as a solve would: an old connection is worth only `kept`, and any move may be made."""
        roster, layout, fewest = self.roster, self._layout, None
        roster.restore(self._old if afresh else self._best)
        if not layout.travel.free_running and layout.crowded.any():  # tows need no seats until the trains prove full
            roster.load(realise(layout, self._best.tasks)[0], layout.towing(np.zeros_like(layout.crowded)))
        for sweep in range(sweeps):
            annealing = for_the_fleet(cooling, layout, sweep / sweeps, heat)
            weights = annealing.weights._replace(kept=kept, locomotive=kept * self._strict.weights.locomotive)
            score = roster.anneal(annealing._replace(weights=weights, thorough=True))
            if not score.faults and score.uncovered < (self.score.uncovered if fewest is None else fewest[0]):
                fewest = score.uncovered, roster.snapshot()
            if deadline.passed() or not (score.faults or score.uncovered):
                break
        if fewest is not None:
            roster.restore(fewest[1])
        self._offer()

    def _loaded(self, steps: Steps) -> Snapshot:
        self.roster.set_prices(self._strict)
        self.roster.load(steps, self._seated)
        return self.roster.snapshot()

    def _anneal(self, first: Snapshot, sweeps: int, deadline: Deadline) -> None:
        # A broken rule starts cheap, so that it can move, and ends dearer than calling in a locomotive.
        cooling, weights = DEFAULT.replanning, self._strict.weights
        hardening = 1.5 * max(weights.locomotive, 5) / cooling.late
        cooling = replace(cooling, hardening=hardening, late_hardening=hardening)
        self.roster.restore(first)
        since, left = deadline.elapsed, deadline.left
        steps = min(max(sweeps // _SWEEPS_A_STEP, 1), _MOST_STEPS)
        for step in range(steps):
            if not left or deadline.stopped or (done := max(step / steps, (deadline.elapsed - since) / left)) >= 1:
                break
            self.roster.sweep(cooled(cooling, weights, self._layout, done + 0.5 / steps), sweeps // steps)
        self._offer()

    def _offer(self) -> None:
        """Makes the roster valid, takes what gains are left, and keeps it if it is the best."""
        roster, layout = self.roster, self._layout
        roster.set_prices(self._strict)
        for sweeps in (1, 2):
            if not self._tidying.passed():
                roster.sweep(self._strict, sweeps)
            roster.annealer.repair(layout.deadline)
        if (
            roster.towing is not self._seated
            and not (score := roster.score()).faults
            and score.uncovered < self.score.uncovered
        ):
            self._loaded(realise(layout, roster.tasks)[0])
            self._offer()
        elif roster.towing is self._seated:
            score = self._scored()
            if not self._settled or (
                not score.faults and (self.score.faults or self._objective.prefers(score, self.score))
            ):
                self._best, self.score, self._settled = roster.snapshot(), score, True
        roster.restore(self._best)
        roster.score()

    def _scored(self) -> Score:
        score = self.roster.score()
        if self._layout.problem.prices is None:
            return score
        self.roster.set_prices(Annealing(self._strict.weights._replace(uncovered=0, held=0, kept=0, locomotive=0)))
        score = replace(score, cost=self.roster.annealer.cost())
        self.roster.set_prices(self._strict)
        return score

    def steps(self) -> Steps:
        roster = self.roster
        steps, full = realise(self._layout, roster.tasks)
        if full is not None:
            self._seated = self._layout.towing(np.ones_like(full))
            roster.load(steps, self._seated)
            roster.annealer.repair(self._layout.deadline)
            self.score, self._best = self._scored(), roster.snapshot()
            steps, _ = realise(self._layout, roster.tasks)
        return steps

    def seats(self) -> Steps:
        """Who is on which leg, and no more."""
        steps = realise(self._layout, self.roster.tasks)[0]
        return steps.only(steps.activity <= Activity.TOWED)

    def holds(self) -> Ints:
        """Per leg: how long its train must wait there for this roster."""
        tasks, holds = self.roster.tasks, np.zeros_like(self._layout.units)
        held = tasks["connection"]["held"] * (tasks["next"] != NONE)
        np.maximum.at(holds, tasks["row"][tasks["next"][held > 0]], held[held > 0])
        return holds

    def uncovered(self) -> Flags:
        """Per run that could be covered."""
        tasks = self.roster.tasks
        return self._layout.problem.runs_with(tasks["row"][tasks["role"] == Role.MISSING])

    def kept(self) -> Kept:
        tasks, connection = self._old.tasks, self._old.tasks["connection"]
        tail = np.flatnonzero((tasks["next"] != NONE) & (connection["kept"] > 0) & (connection["late"] == 0))
        tail = tail[(tasks["appointment"][tail] == NONE) & (tasks["appointment"][tasks["next"][tail]] == NONE)]
        ends = np.stack((tail, tasks["next"][tail]))
        seconds = connection["inward"]["running"][tail] + connection["outward"]["running"][tail]
        return Kept(tasks["row"][tail], tasks["row"][ends[1]], tasks["role"][ends] == Role.RIDING, seconds)

    def untouched(self) -> Flags:
        """Per locomotive: whether it has the seats and the visits that the old plan gave it."""
        old, new = self._old.tasks, self.roster.tasks
        before, after = old["connection"], new["connection"]
        changed = (new["next"] != old["next"]) | (new["role"] != old["role"]) | (after["depot"] != before["depot"])
        changed |= (new["origin"] != old["origin"]) | (after["end_at"] != before["end_at"])
        changed |= (after["depot"] != NONE) & (after["start"] != before["start"])
        in_use = (old["prev"] != NONE) | (np.arange(len(old)) < self._layout.starts)
        return np.asarray(np.bincount(old["locomotive"][changed & in_use], minlength=self._layout.starts) == 0)
