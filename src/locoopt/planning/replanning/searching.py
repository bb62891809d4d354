"""The search for the re-plan that loses fewest trains, and for the bound that proves it, the cheapest means first."""

import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import count

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, Flags
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.objective import least_disturbance
from locoopt.planning.plans.reasons import can_look_at_each, listed_could_haul
from locoopt.planning.problem.rules import FLOW
from locoopt.planning.replanning import exact
from locoopt.planning.replanning.easing import eased
from locoopt.planning.replanning.flows import Flows
from locoopt.planning.replanning.mending import Mender
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.search.params import DEFAULT

EASINGS = 6
_FLOW_LEGS = 2_000
"""With no more legs ahead, a flow is worth its time even for the connections alone."""
_SMALL_LEGS = 40
_FIRST_LEGS = 12
"""Of the first hours that are solved for a bound. Each further try has half as many more."""
_WINDOW_LEGS = 16
_FIRST_SWEEPS, _MOST_SWEEPS = 40, 2_560
_TIDYING_SHARE = 0.15
_KEPT_AND_HEAT = (0.1, 3), (0.02, 1), (0.3, 10), (0.05, 3)
"""In turn, for the attempts to cover more: what an old connection is worth, and how much hotter than usual they are."""
_log = logging.getLogger(__name__)


class Search:
    """`accepts` tells whether the verifier does, of steps that the annealer cannot hold."""

    def __init__(
        self,
        now: Situation,
        spare_costs_changes: float,
        seed: int,
        deadline: Deadline,
        accepts: Callable[[Situation, Steps], bool],
        start: Steps | None = None,
    ) -> None:
        """Raises OutOfTime if there is not even a first roster."""
        self._spare, self._seed, self._accepts = spare_costs_changes, seed, accepts
        self._objective = least_disturbance(spare_costs_changes, priced=now.problem.prices is not None)
        self.now, self.mender = now, self._mended(now, deadline, start)
        for _ in range(EASINGS):
            if not self.cut_short or (easier := eased(self.now, self.mender.roster)) is None:
                break
            self.now, self.mender = easier, self._mended(easier, deadline, start)
        self.bound, self._first_lost = now.lost, now.lost
        """No re-plan of this timetable loses fewer."""
        self._exact: tuple[int, Steps] | None = None
        self._unhopeful, self.hurried = now, deadline.passed()

    def _mended(self, now: Situation, deadline: Deadline, start: Steps | None) -> Mender:
        mender = Mender(now, self._objective, self._seed, deadline)
        mender.mend(deadline.share(0.6), start)
        return mender

    @property
    def cut_short(self) -> bool:
        return self.mender.score.faults > 0

    @property
    def uncovered(self) -> int:
        return self.now.lost + (self.mender.score.uncovered if (found := self._beyond()) is None else found[0])

    def _beyond(self) -> tuple[int, Steps] | None:
        """An exact plan, if it covers more than the annealer's."""
        return self._exact if self._exact and self._exact[0] < self.mender.score.uncovered else None

    def outcome(self) -> tuple[Steps, Flags]:
        """The best steps, and per locomotive whether they are those of the old plan."""
        if (found := self._beyond()) is not None:
            return found[1], np.zeros(len(self.now.fleet), dtype=np.bool_)
        return self.mender.steps(), self.mender.untouched() & ~self.now.excused

    def _proves(self, situation: Situation, lost: int) -> None:
        if situation.everyone:
            self.bound = max(self.bound, situation.lost + lost)

    def settle(self, deadline: Deadline) -> None:
        """By flows; and a small re-plan outright."""
        now, legs = self.now, int(np.count_nonzero(self.now.units))
        one_flow = FLOW.honours(now.problem)
        if self.uncovered > self.bound or (one_flow and legs <= _FLOW_LEGS and self.mender.changes > 1):
            with suppress(OutOfTime):
                self._by_flows(deadline.share(0.8 if one_flow else 0.3), exactly=one_flow)
        if self.uncovered > self.bound and legs <= _SMALL_LEGS:
            with suppress(OutOfTime):
                self._outright(deadline.share(0.7))

    def _by_flows(self, deadline: Deadline, *, exactly: bool) -> None:
        deadline.check()
        self._unhopeful = self._without_hopeless(self._unhopeful)
        self._proves(self._unhopeful, 0)
        if self.uncovered <= self.bound and not exactly:
            return
        now = self._unhopeful if self.now.lost == self._first_lost else self.now
        flows = Flows(now, self.mender.kept())
        lost = flows.least_lost(deadline)
        self._proves(now, lost * (now is self._unhopeful) - (now.lost - self._unhopeful.lost))
        if (exactly or self.uncovered > self.bound) and (steps := flows.steps(self._spare, deadline)) is not None:
            self.mender.adopt(steps, deadline)
        if self.uncovered > self.bound and exactly:
            lost, runs = flows.whole_runs(deadline)
            self._proves(now, lost * (now is self._unhopeful) - (now.lost - self._unhopeful.lost))
            if runs is not None and now.lost + runs.sum() < self.uncovered:
                flows = Flows(now.without(runs), self.mender.kept())
                flows.least_lost(deadline)
                if (steps := flows.steps(self._spare, deadline)) is not None:
                    self.mender.adopt(steps, deadline)
        elif self.uncovered > self.bound:
            self._by_type(deadline)

    def _without_hopeless(self, now: Situation) -> Situation:
        """Without the lost runs that no locomotive could haul even if it had nothing else to do."""
        legs = now.problem.legs
        lost = np.flatnonzero(self.mender.uncovered()[legs.run] & (now.units > 0) & ~now.set_out[legs.run]).astype(
            np.int32
        )
        if now.past.anywhere.any() or not len(lost) or not can_look_at_each(now.problem, len(lost)):
            return now
        return now.without(now.problem.runs_with(lost[~listed_could_haul(now.travel, lost)[1]]))

    def _by_type(self, deadline: Deadline) -> None:
        """Trains that share no type of locomotive are lost each on their own account."""
        now, legs, taken, lost = self._unhopeful, self.now.problem.legs, 0, 0
        wanted = legs.types[self.mender.uncovered()[legs.run] & (now.units > 0)] & now.problem.types_in_stock
        for types in sorted(set(wanted.tolist()) - {int(now.problem.types_in_stock)}, key=int.bit_count):
            own = Flows(now).least_lost(deadline, np.uint64(types))
            single = (legs.following < 0).all()  # or else a run might count twice
            lost, taken = (lost + own, taken | types) if own and single and not types & taken else (lost, taken)
            self._proves(now, max(own, lost))

    def _outright(self, deadline: Deadline) -> None:
        self._proves(self._unhopeful, exact.least_lost(self._unhopeful, NEVER, deadline.share(0.5)) or 0)
        for steps in exact.best_steps(self.now, deadline) if self.uncovered > self.bound else ():
            self._take(steps, deadline)
            if self.uncovered <= self.bound:
                break

    def _take(self, steps: Steps, deadline: Deadline) -> None:
        now = self.now
        hauled = np.bincount(steps.movement[steps.activity == Activity.HAUL], minlength=len(now.units))
        lost = int(now.problem.runs_with((now.units > 0) & (hauled == 0)).sum())
        if now.lost + lost < self.uncovered:
            self.mender.adopt(steps, deadline)
        if now.lost + lost < self.uncovered and self._accepts(now, steps):
            self._exact = lost, steps

    def persist(self, deadline: Deadline) -> None:
        """Until the bound is met or the time is up. With few legs, also until the longest attempts are in vain."""
        random, before = np.random.default_rng(self._seed), self.uncovered
        working, legs = deadline.share(1 - _TIDYING_SHARE), int(np.count_nonzero(self.now.units))
        first_legs: int | None = _FIRST_LEGS if legs > _SMALL_LEGS else None
        for turn in count():
            sweeps = min(_FIRST_SWEEPS << turn // 2, _MOST_SWEEPS)
            given_up = legs <= DEFAULT.few_legs and turn == 2 * len(_KEPT_AND_HEAT) + 2
            if self.uncovered <= self.bound or working.passed() or given_up or self.cut_short:
                break
            with suppress(OutOfTime):
                cooling = DEFAULT.most_trains if self.bound > self.now.lost or turn % 3 == 2 else DEFAULT.every_train
                self.mender.cover(sweeps, cooling, *_KEPT_AND_HEAT[turn % len(_KEPT_AND_HEAT)], working, afresh=False)
                _log.debug("%d sweeps leave %d lost, of at least %d", sweeps, self.uncovered, self.bound)
            if self.uncovered > self.bound and legs > _SMALL_LEGS:
                with suppress(OutOfTime):
                    self._window(_WINDOW_LEGS + 2 * turn, random, working.share(0.2))
            if self.uncovered > self.bound and first_legs is not None and turn:
                first_legs = self._first_hours(first_legs, working.share(0.25))
        for sweeps in (_FIRST_SWEEPS, 4 * _FIRST_SWEEPS, 16 * _FIRST_SWEEPS) if self.uncovered < before else ():
            if self.mender.changes and not deadline.passed():
                self.mender.tidy(sweeps, deadline)

    def _window(self, size: int, random: np.random.Generator, deadline: Deadline) -> None:
        now, lost = (
            self.now,
            np.flatnonzero(self.mender.uncovered() & self._unhopeful.problem.runs_with(self._unhopeful.units > 0)),
        )
        steps = self.mender.steps()
        if len(lost) and not now.past.anywhere[steps.locomotive].all():
            plan = (
                assemble(now.travel, steps.only(~now.past.anywhere[steps.locomotive]))
                if not now.past.anywhere[steps.locomotive].any()
                else None
            )
            if plan is not None and (
                better := exact.around(now, plan, int(random.choice(lost)), size, random, deadline)
            ):
                self.mender.adopt(better, deadline)
                _log.debug("a window of %d legs leaves %d lost", size, self.uncovered)

    def _first_hours(self, legs: int, deadline: Deadline) -> int | None:
        """A bound from so many of the first legs. Returns how many to try next, unless these were too many."""
        now = self._unhopeful
        times = now.problem.legs.departure[now.units > 0]
        with suppress(OutOfTime):
            if legs < len(times) and (lost := exact.least_lost(now, int(times[legs]), deadline)) is not None:
                self._proves(now, lost)
                _log.debug("of the first %d legs, %d must be lost", legs, lost)
                return legs * 3 // 2
        return None
