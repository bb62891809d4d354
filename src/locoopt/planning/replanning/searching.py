"""The search for the re-plan that loses fewest trains, and for the bound that proves it, the cheapest means first."""

import logging
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.objective import least_disturbance
from locoopt.planning.plans.reasons import can_look_at_each, listed_could_haul
from locoopt.planning.problem.rules import FLOW
from locoopt.planning.replanning import exact
from locoopt.planning.replanning.easing import eased
from locoopt.planning.replanning.flows import Flows, continued
from locoopt.planning.replanning.mending import Effort, Mender
from locoopt.planning.replanning.situation import Situation, placed_plan
from locoopt.planning.search.params import DEFAULT

EASINGS = 6
_FLOW_LEGS = 2_000
"""With no more legs ahead, a flow is worth its time even for the connections alone."""
_SMALL_LEGS = 40
_FIRST_LEGS = 12
"""Of the first hours that are solved for a bound. Each further try has half as many more."""
_WINDOW_LEGS = 16
_TURNS_BEFORE_WINDOWS = 2
"""Unless the legs are few. A window takes as long as an attempt at annealing, and succeeds less often."""
_FIRST_SWEEPS, _MOST_SWEEPS, _TIDYING_SWEEPS = 80, 2_560, 40
_FEW_TURNS = 6
_MANY_CHANGES = 20
_FIRST_REACH = 24 * 3600
_AFTERMATH = 24 * 3600
"""After the last lost train, for a first flow."""
_TIDYING_SHARE, _STRICTNESS = 0.15, (10, 3, 1, 3)
_KEPT_AND_HEAT = (0.02, 1), (0.01, 3), (0.1, 3), (0.3, 10)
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
        self.bound = now.lost
        """No re-plan of this timetable loses fewer."""
        self._flow_is_whole = True
        self._exact: tuple[int, Steps] | None = None
        self._unhopeful, self.hurried = self.now, deadline.passed()
        self._given_up = self.now.lost > now.lost
        """Whether easing has given up a train without proof."""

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
        if situation.everyone and not self._given_up:
            self.bound = max(self.bound, situation.lost + lost)

    def settle(self, deadline: Deadline) -> None:
        """By flows, first for the hours of the trouble alone; and a small re-plan outright."""
        legs, one_flow = int(np.count_nonzero(self.now.units)), FLOW.honours(self.now.problem)
        with suppress(OutOfTime):
            working = deadline.share(0.8 if one_flow else 0.3)
            if self._open:
                self._unhopeful = self._without_hopeless(self._unhopeful)
                self._proves(self._unhopeful, 0)
            near = self._until(self._trouble()[1] + _AFTERMATH) if self._open else self._unhopeful
            self._flow_is_whole = 4 * int(np.count_nonzero(near.units)) > 3 * legs
            if self._open and not self._flow_is_whole:
                self._by_flows(near, working, exactly=False)
            worth_it = one_flow and (self._open or (legs <= _FLOW_LEGS and self.mender.changes > 1))
            if worth_it or (self._open and self._flow_is_whole):
                self._flow_is_whole = True
                self._by_flows(self._unhopeful, working, exactly=one_flow)
        if self._open and legs <= _SMALL_LEGS:
            with suppress(OutOfTime):
                self._outright(deadline.share(0.7))

    @property
    def _open(self) -> bool:
        return self.uncovered > self.bound

    def _lost_legs(self) -> Ints:
        """Those that the best roster leaves out, though they are not known to be beyond help."""
        now = self._unhopeful
        return np.flatnonzero(self.mender.uncovered()[now.problem.legs.run] & (now.units > 0)).astype(np.int32)

    def _trouble(self) -> tuple[int, int]:
        legs, lost = self.now.problem.legs, self._lost_legs()
        return int(legs.departure[lost].min(initial=NEVER)), int(legs.arrival[lost].max(initial=0))

    def _until(self, time: int) -> Situation:
        """Without the legs that leave later. No fewer trains are lost with them."""
        now = self._unhopeful
        return replace(now, units=now.units * (now.problem.legs.departure <= time))

    def _by_flows(self, now: Situation, deadline: Deadline, *, exactly: bool) -> None:
        deadline.check()
        flows = Flows(now, self.mender.kept())
        self._proves(now, flows.least_lost(deadline))
        if self._open and not exactly:
            self._by_type(now, self._lost_legs(), deadline)
        if exactly or self._open or self.mender.changes > _MANY_CHANGES:
            self._adopt(flows, now, deadline)
        if exactly and self._open:
            lost, runs = flows.whole_runs(deadline)
            self._proves(now, lost)
            if runs is not None and now.lost + runs.sum() < self.uncovered:
                (flows := Flows(now.without(runs), self.mender.kept())).least_lost(deadline)
                self._adopt(flows, now, deadline)

    def _adopt(self, flows: Flows, now: Situation, deadline: Deadline) -> None:
        if (steps := flows.steps(self._spare, deadline)) is not None:
            later = (self._unhopeful.units > 0) & (now.units == 0)
            self.mender.adopt(continued(steps, self.mender.seats(), later) if later.any() else steps, deadline)

    def _without_hopeless(self, now: Situation) -> Situation:
        """Without the lost runs that no locomotive could haul even if it had nothing else to do."""
        lost = self._lost_legs()
        lost = lost[~now.set_out[now.problem.legs.run[lost]]]
        if now.past.anywhere.any() or not len(lost) or not can_look_at_each(now.problem, len(lost)):
            return now
        return now.without(now.problem.runs_with(lost[~listed_could_haul(now.travel, lost)[1]]))

    def _by_type(self, now: Situation, wanted: Ints, deadline: Deadline) -> None:
        """Trains that share no type of locomotive are lost each on their own account."""
        legs, every, taken, lost = now.problem.legs, now.problem.types_in_stock, 0, 0
        single = (legs.following == NONE).all()  # or else a run might count twice
        for types in sorted(set((legs.types[wanted] & every).tolist()) - {int(every)}, key=int.bit_count):
            own = Flows(now).least_lost(deadline, np.uint64(types))
            lost, taken = (lost + own, taken | types) if own and single and not types & taken else (lost, taken)
            self._proves(now, max(own, lost))

    def _outright(self, deadline: Deadline) -> None:
        self._proves(self._unhopeful, exact.least_lost(self._unhopeful, NEVER, deadline.share(0.5)) or 0)
        for steps in exact.best_steps(self.now, deadline) if self._open else ():
            self._take(steps, deadline)
            if not self._open:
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
        """Until the bound is met or the time is up. With few legs, also until the longest attempts are in vain.

        A second thread works on the bound. When it is met makes no difference to the plan.
        """
        before, legs, ended = self.uncovered, int(np.count_nonzero(self.now.units)), threading.Event()
        if self._open and not self.cut_short and not deadline.passed():
            working = deadline.share(1 - _TIDYING_SHARE)
            working = replace(working, events=(*working.events, ended))
            with ThreadPoolExecutor(1, thread_name_prefix="locoopt-bound") as pool:
                bounding = pool.submit(self._raise_bound, self._lost_legs(), working, ended)
                try:
                    self._cover_more(legs, working)
                finally:
                    ended.set()
                bounding.result()
        gained = self.uncovered < before
        for turn, strictness in enumerate(
            _STRICTNESS if gained else _STRICTNESS[-1:] * bool(self.mender.score.uncovered)
        ):
            if self.mender.changes > 1 and not deadline.passed():
                afresh = turn == len(_STRICTNESS) - 1 or not gained
                self.mender.tidy(_TIDYING_SWEEPS, strictness, deadline, afresh=afresh)

    def _raise_bound(self, lost: Ints, deadline: Deadline, met: threading.Event) -> None:
        """By all that lies ahead as flows, and by ever more of the first legs under all rules."""
        now, size = self._unhopeful, _FIRST_LEGS
        times = now.problem.legs.departure[now.units > 0]
        with suppress(OutOfTime):
            if not self._flow_is_whole:
                self._proves(now, Flows(now).least_lost(deadline))
                self._by_type(now, lost, deadline)
            while self._open and size < len(times) > _SMALL_LEGS:
                if (least := exact.least_lost(now, int(times[size]), deadline)) is None:
                    break
                _log.debug("of the first %d legs, %d must be lost", size, least)
                self._proves(now, least)
                size = size * 3 // 2
        if not self._open:
            met.set()

    def _cover_more(self, legs: int, deadline: Deadline) -> None:
        """One lost run after another, each time for longer and further from it. Now and then, all of them at once."""
        random, tried = np.random.default_rng(self._seed), Counter[int]()
        run_of, planned = (
            self.now.problem.legs.run,
            self.now.problem.runs_with(self.now.ahead.movement[self.now.ahead.activity == Activity.HAUL]),
        )
        for turn in count():
            if not self._open or deadline.passed() or not len(lost := self._lost_legs()):
                break
            run = min(run_of[lost].tolist(), key=lambda run: tried[run] - planned[run] / 2)
            if legs <= DEFAULT.few_legs and (tried[run] >= _FEW_TURNS or turn >= 3 * _FEW_TURNS):
                break
            together = turn % 3 == 2 and len(set(run_of[lost].tolist())) > 1
            with suppress(OutOfTime):
                self._cover(lost if together else lost[run_of[lost] == run], tried[run] + turn // 6, deadline)
            due = legs <= DEFAULT.few_legs or tried[run] >= _TURNS_BEFORE_WINDOWS
            if self._open and due and legs > _SMALL_LEGS and self.mender.uncovered()[run]:
                with suppress(OutOfTime):
                    self._window(run, _WINDOW_LEGS + 4 * tried[run], random, deadline.share(0.3))
            if turn == 1 and self._open and not self._flow_is_whole:
                with suppress(OutOfTime):
                    (flows := Flows(self._unhopeful, self.mender.kept())).least_lost(deadline.share(0.3))
                    self._adopt(flows, self._unhopeful, deadline)
            tried[run] += 1

    def _cover(self, lost: Ints, turn: int, deadline: Deadline) -> None:
        legs, wanted = self.now.problem.legs, self.now.problem.runs_with(lost)
        reach, sweeps = min(_FIRST_REACH << min(turn, 16), NEVER // 2), min(_FIRST_SWEEPS << turn // 2, _MOST_SWEEPS)
        cooling = DEFAULT.most_trains if wanted.sum() > 1 else DEFAULT.every_train
        effort = Effort(sweeps, cooling, *_KEPT_AND_HEAT[turn % len(_KEPT_AND_HEAT)])
        times = int(legs.departure[lost].min()) - reach, int(legs.arrival[lost].max()) + reach
        self.mender.cover(effort, wanted, times, deadline)
        _log.debug("%d sweeps leave %d lost, of at least %d", sweeps, self.uncovered, self.bound)

    def _window(self, run: int, size: int, random: np.random.Generator, deadline: Deadline) -> None:
        placed, plan = placed_plan(self.now, self.mender.steps())
        if (better := exact.around(placed, plan, run, size, random, deadline)) is not None:
            self.mender.adopt(better, deadline)
            _log.debug("a window of %d legs leaves %d lost", size, self.uncovered)
