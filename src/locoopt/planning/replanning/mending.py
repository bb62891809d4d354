"""Annealing for a re-plan: a valid roster that keeps as many of the old connections as it can."""

from dataclasses import dataclass, replace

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
_FEW_TASKS = 100
_SWEEPS_A_STEP, _MOST_STEPS = 5, 20
"""Prices and the temperature change in steps, since each change takes a sweep of the whole roster."""


@dataclass(frozen=True)
class Effort:
    """An attempt to cover more."""

    sweeps: int
    cooling: Cooling
    kept: float
    """What an old connection is worth."""
    heat: float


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
        self._attempts(first, _MOST_ATTEMPTS, deadline)

    def _attempts(self, first: Snapshot, most: int, deadline: Deadline) -> None:
        sweeps = int(np.clip(_TASK_VISITS // len(first.tasks), *_SWEEPS))
        for attempt in range(np.clip(_TASK_VISITS // (sweeps * len(first.tasks)), 1, most)):
            before = self.score if self._settled else None
            # To try in vain for a train upsets connections, so every other attempt does without those that are lost.
            self._anneal(first, sweeps, deadline, given_up=self.uncovered() if attempt % 2 else None)
            in_vain = self.score is before and len(first.tasks) > _FEW_TASKS and (attempt > 0 or not self.changes)
            if deadline.passed() or in_vain or self.changes + self.score.called_in + self.score.uncovered <= 0:
                break

    def adopt(self, steps: Steps, deadline: Deadline) -> None:
        """Takes up a plan from elsewhere, valid or not, and brings it as near to the old one as it can."""
        first = self._loaded(steps)
        self._offer()
        self._attempts(first, _MOST_ATTEMPTS if len(first.tasks) <= _FEW_TASKS else 1, deadline)

    def tidy(self, sweeps: int, strictness: float, deadline: Deadline, *, afresh: bool = False) -> None:
        """Wins back old connections, and loses no train for it. A fault starts `strictness` times dearer than usual."""
        self._anneal(self._old if afresh else self._best, sweeps, deadline, strictness, self.uncovered())

    def cover(self, effort: Effort, wanted: Flags, times: tuple[int, int], deadline: Deadline) -> None:
        """Seeks to cover the `wanted` runs too, as a solve would. Between those times any move may be made."""
        given_up = self.uncovered() & ~wanted
        roster, layout, fewest = self.roster, self._layout, None
        roster.restore(self._best)
        if not layout.travel.free_running and layout.crowded.any():  # tows need no seats until the trains prove full
            roster.load(realise(layout, self._best.tasks)[0], layout.towing(np.zeros_like(layout.crowded)))
        roster.annealer.give_up(given_up.view(np.uint8))
        steps = max(effort.sweeps // _SWEEPS_A_STEP, 1)
        for step in range(steps):
            annealing = for_the_fleet(effort.cooling, layout, (step + 0.5) / steps, effort.heat)
            weights = annealing.weights._replace(
                kept=effort.kept, locomotive=effort.kept * self._strict.weights.locomotive
            )
            score = roster.anneal(annealing._replace(weights=weights, thorough=times), _SWEEPS_A_STEP)
            if not score.faults and score.uncovered < (self.score.uncovered if fewest is None else fewest[0]):
                fewest = score.uncovered, roster.snapshot()
            if deadline.passed() or not (score.faults or score.uncovered > given_up.sum()):
                break
        if fewest is not None:
            roster.restore(fewest[1])
        self._offer(to_cover=True)

    def _loaded(self, steps: Steps) -> Snapshot:
        self.roster.set_prices(self._strict)
        self.roster.load(steps, self._seated)
        return self.roster.snapshot()

    def _anneal(
        self, first: Snapshot, sweeps: int, deadline: Deadline, strictness: float = 1, given_up: Flags | None = None
    ) -> None:
        # A broken rule starts cheap, so that it can move, and ends dearer than calling in a locomotive.
        cooling, weights = DEFAULT.replanning, self._strict.weights
        cooling = replace(cooling.times(strictness), hot=cooling.hot, cold=cooling.cold)
        hardening = max(1.5 * max(weights.locomotive, 5) / cooling.late, 1)
        cooling = replace(cooling, hardening=hardening, late_hardening=hardening)
        self.roster.restore(first)
        if given_up is not None:
            self.roster.annealer.give_up(given_up.view(np.uint8))
        since, left = deadline.elapsed, deadline.left
        steps = min(max(sweeps // _SWEEPS_A_STEP, 1), _MOST_STEPS)
        for step in range(steps):
            if not left or deadline.stopped or (done := max(step / steps, (deadline.elapsed - since) / left)) >= 1:
                break
            self.roster.sweep(cooled(cooling, weights, self._layout, done + 0.5 / steps), sweeps // steps)
        self._offer()

    def _offer(self, *, to_cover: bool = False) -> None:
        """Makes the roster valid, takes what gains are left, and keeps it if it is the best.

        to_cover: only if it covers more. Further attempts, of which the clock decides the number, then change nothing.
        """
        roster, layout = self.roster, self._layout
        roster.annealer.give_up(np.zeros(layout.problem.runs, dtype=np.uint8))
        roster.set_prices(self._strict)
        for sweeps in (1, 2):
            if not self._tidying.passed():
                roster.sweep(self._strict, sweeps)
            roster.annealer.repair(layout.deadline)
        score = self._scored()
        gains = score.uncovered < self.score.uncovered if to_cover else self._objective.prefers(score, self.score)
        if not self._settled or (not score.faults and (gains or self.score.faults)):
            if roster.towing is not self._seated:
                self._loaded(realise(layout, roster.tasks)[0])
                self._offer(to_cover=to_cover)
                return
            self._best, self.score, self._settled = roster.snapshot(), score, True
        else:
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
