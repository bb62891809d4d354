"""The search for a dated plan."""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import StoppedBy
from locoopt.model.tables.arrays import NEVER, Flags
from locoopt.planning.bounds.maintenance import maintenance_bounds
from locoopt.planning.bounds.value import FlowBounds
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.typed_flows import typed_optima, typed_steps
from locoopt.planning.flow.warm_start import WarmStart
from locoopt.planning.options import Options
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import overdue
from locoopt.planning.pricing.engine import NAME, Engine
from locoopt.planning.problem.maintenance import Measure
from locoopt.planning.problem.rules import FLOW, TYPED_FLOWS
from locoopt.planning.search.controller import Attempt, Controller, Yields, more_locomotives
from locoopt.planning.search.driver import Budget, Pace, search
from locoopt.planning.search.layout import Layout
from locoopt.planning.search.params import Params
from locoopt.planning.search.realising import realise
from locoopt.planning.search.roster import Roster, Score
from locoopt.planning.search.schedules import Annealing, cooled, for_the_fleet, polishing, polishing_heat, weights_of

_FLOW_ARCS_PER_SECOND, _USUAL_SECONDS = 50_000, 10
"""Of the time limit, or of the usual one if the clock has no say: the largest network worth solving whole."""
_TASKS_PER_SLICE, _SWEEPS_PER_SLICE = 4000, 8
_CLOSINGS = 3
"""How often legs that prove too full are given seats for towing, before all are."""
_CHECKPOINTS = (0.15, 0.4, 0.7, 1)
"""Where polishing hands in what it has, and takes up the free seats that this reveals."""
_RECOVERY_SLICES = 6
_ANNEALING = "annealing"


class DatedSearch:
    """What the workers share. `start` is the relaxation's plan, and `earlier` one to begin with, valid or not."""

    def __init__(
        self,
        relaxation: Relaxation,
        start: Steps,
        earlier: Steps | None,
        incumbent: Incumbent,
        options: Options,
        deadline: Deadline,
        params: Params,
        bounds: FlowBounds,
    ) -> None:
        self.bounds = bounds
        self.relaxation, self.start, self.earlier, self.incumbent = relaxation, start, earlier, incumbent
        self.params, self.seed, self.budget = params, options.seed, Budget(options, deadline)
        self.most_arcs = _FLOW_ARCS_PER_SECOND * (_USUAL_SECONDS if deadline.repeatable else deadline.seconds)
        stock = relaxation.problem.most_in_use(relaxation.units)
        self.stock = min(stock, 2 * max(incumbent.plan.locomotives, incumbent.bound, incumbent.enough) + 8)
        self.layout = Layout(relaxation.travel, relaxation.units, self.budget.deadline, pool=self.stock)
        self.towing = self.layout.towing(np.zeros(len(relaxation.units), dtype=np.bool_))
        self.controller = Controller(incumbent.standing, self.stock, len(self.layout.empty), params)
        self.controller.estimate = max(math.ceil(1.05 * incumbent.bound), incumbent.enough)
        self.flow: WarmStart | None = None
        self.typed: Steps | None = None
        self._typed_begun = False
        self.engine = Engine(incumbent, params.pricing)
        self.controller.yields_time = incumbent.priced and self.engine.wants_time(deadline)
        self.yields = Yields((NAME, _ANNEALING), self.budget.spent, incumbent.gained)

    def run(self) -> StoppedBy:
        self.incumbent.begin("fleet")
        return search(partial(DatedWorker, self), self.controller, self.budget, self.params, len(self.relaxation.units))

    def estimate_fleet(self) -> None:
        """Opens the flow that attempts start from, which also says how many locomotives the visits will take."""
        rule, now, deadline = self.relaxation.problem.maintenance, self.incumbent.standing(), self.budget.deadline
        least, in_shop = min(now.bound, self.stock), min(rule.duration / rule.interval, 1) * rule.by_clock
        if len(self.relaxation.network(deadline).kind) >= self.most_arcs / 2:
            # Without a flow to gather idle time, visits take far more than their share of it.
            self.controller.estimate = max(int(least * (1 + 2 * in_shop)), self.controller.estimate)
            return
        flow = WarmStart(self.relaxation, least, self.stock, deadline, may_drop=now.uncovered > 0)
        estimate = flow.estimate(
            self.stock if now.least_uncovered else min(round(least * (1 + in_shop / 3)), self.stock)
        )
        estimate = int(self.params.margin * max(estimate, least)) if len(rule.leading) else least
        self.flow, self.controller.estimate = flow, max(estimate, self.incumbent.enough)

    def raise_bound(self) -> Iterator[None]:
        now, deadline = self.incumbent.standing(), self.budget.deadline.share(0.45)
        most = self.stock if now.uncovered else now.locomotives
        for bound in maintenance_bounds(self.relaxation, now.bound, most, self.most_arcs, deadline):
            self.incumbent.raise_bound(bound)
            self.bounds.for_fleet(bound)
            yield

    def solve_typed(self) -> Iterator[None]:
        incumbent, problem = self.incumbent, self.relaxation.problem
        if self._typed_begun or incumbent.settled:
            return
        self._typed_begun = True
        if incumbent.proven and not (incumbent.priced or TYPED_FLOWS.honours(problem)):
            return
        # With one type and every train covered, it could tell no more than the plain flow has, unless that fell short.
        one_type = np.count_nonzero(problem.available) == 1 and not incumbent.standing().uncovered
        if one_type and not FLOW.honours(problem):
            return
        for found in typed_optima(self.relaxation, self.budget.deadline.share(0.5)):
            if found.flows is not None:
                self.typed = typed_steps(problem, found.flows)
                if TYPED_FLOWS.honours(problem):
                    incumbent.offer(assemble(self.relaxation.travel, self.typed))
            found.raise_bounds(incumbent)
            yield


def _sooner(one: Pace, other: Pace) -> Pace:
    return lambda: max(one(), other())


class DatedWorker:
    """`scale` shrinks the objectives below light running, and the temperature with them."""

    def __init__(self, shared: DatedSearch, thread: int, scale: float = 1) -> None:
        self._shared, self._thread, self._layout, self._incumbent = shared, thread, shared.layout, shared.incumbent
        self._random = np.random.default_rng([shared.seed, thread])
        self._roster = Roster(shared.layout, shared.towing, int(self._random.integers(2**63)))
        self._sweeps = min(max(_TASKS_PER_SLICE // len(shared.layout.empty), 1), _SWEEPS_PER_SLICE)
        self._weights = weights_of(self._incumbent.objective, self._layout, scale)
        self._strict = polishing(shared.params.polishing, self._weights, self._layout, 1)
        self._closings, self._rounds, self._scale = 0, 0, scale
        self._annealed = False

    def chores(self, turn: int) -> Iterator[None]:
        shared = self._shared
        with suppress(OutOfTime):
            if (self._thread, turn) == (0, 0):
                yield from () if shared.earlier is None else self._adopt(shared.earlier)
                shared.estimate_fleet()
            elif self._thread == 1 and turn < 2:
                yield from shared.solve_typed() if turn else shared.raise_bound()

    def attempt(self, attempt: Attempt, pace: Pace, steps: Steps | None = None) -> Generator[None, None, int]:
        roster, incumbent, params = self._roster, self._incumbent, self._shared.params
        cooling = params.most_trains if attempt.lenient else params.every_train
        schedule = partial(for_the_fleet, cooling, self._layout, heat=attempt.heat)
        roster.fleet_limit, self._closings = attempt.fleet, 0
        roster.set_prices(schedule(0))
        self._load((steps or self._start_for(attempt)).busiest(attempt.fleet, self._layout.counted))
        nearest, fewest = None, (NEVER, 0.0)
        while (done := pace()) < (params.overtime if 0 < fewest[0] <= params.few_faults else 1):
            score = roster.anneal(
                schedule(done)._replace(memory=params.long_memory) if done >= 1 else schedule(done), self._sweeps
            )
            if self._is_better(score):
                self._submit()
            if (now := incumbent.standing()).proven or (not now.uncovered and now.locomotives <= attempt.fleet):
                return 0
            if done >= 0.5 and (faults := (score.faults + score.uncovered, score.overdue)) < fewest:
                nearest, fewest = roster.snapshot(), faults
            yield
        roster.restore(nearest or roster.snapshot())
        yield from self._repair(attempt.most)
        return fewest[0]

    def first_plan(self, steps: Steps) -> None:
        """Offers them, repaired."""
        layout = self._layout
        most = min(layout.starts, layout.problem.stock)
        self._roster.set_prices(self._strict)
        self._load(steps.busiest(most, layout.counted), layout.crowded)
        for _ in self._repair(most):
            layout.deadline.check()

    def _repair(self, most: int) -> Iterator[None]:
        roster = self._roster
        roster.fleet_limit = most
        for _ in range(_CLOSINGS + 2):
            roster.set_prices(self._strict)
            roster.annealer.repair(self._layout.deadline)
            if not self._is_better(roster.score()) or self._submit():
                break
            yield

    def polish(self, pace: Pace, *, soft: bool) -> Generator[None, None, bool]:
        """Annealing comes first, as it is sure to gain; then the engine's work on the whole plan; then either."""
        shared, incumbent, deadline = self._shared, self._incumbent, self._shared.budget.deadline
        engine, before, first, self._annealed = shared.engine, incumbent.terms, not self._annealed, True
        if not incumbent.valid:
            return False
        incumbent.begin("polish")
        shared.bounds.for_best_plan(deadline.share(shared.params.bounding))
        if first and not shared.controller.yields_time:
            return (yield from self.anneal(pace, soft=soft))
        if (job := engine.whole_job(self._random, deadline, self._mend)) is not None:
            with shared.yields.measuring(NAME):
                yield from job
            return True
        method = shared.yields.next() if engine.plans and engine.has_work else _ANNEALING
        if engine.plans and engine.has_work and method != shared.yields.leader:
            pace = _sooner(pace, shared.budget.pace(math.inf, shared.budget.spent() + shared.params.trial))
        with shared.yields.measuring(method):
            if method == _ANNEALING:
                return (yield from self.anneal(pace, soft=soft))
            while pace() < 1 and engine.has_work:
                for _ in engine.improve(self._random, deadline):
                    pace()
                    yield
        return incumbent.has_gained(before, shared.params.worthwhile)

    def anneal(self, pace: Pace, *, soft: bool) -> Generator[None, None, bool]:
        """Towing takes a seat wherever seats are scarce, so that whatever comes out fits the trains."""
        shared, incumbent = self._shared, self._incumbent
        before, (plan, fleet) = incumbent.terms, self._to_polish()
        self._roster.fleet_limit, steps = fleet, Steps.of(plan)
        heat = polishing_heat(incumbent, self._weights, shared.params) if self._scale == 1 else self._scale
        schedule = partial(polishing, shared.params.polishing.times(heat), self._weights, self._layout, soft=soft)
        self._roster.set_prices(self._strict)
        for checkpoint in (1,) if soft or self._scale != 1 or self._layout.vast else _CHECKPOINTS:
            if checkpoint < 1 and pace() >= checkpoint:
                continue
            self._load(steps, self._layout.crowded)
            yield from self._recover()
            while (done := pace()) < checkpoint:
                if incumbent.priced and done >= 0.5 and self._scale == 1:  # from here on, each pays its way
                    self._roster.fleet_limit = self._layout.starts
                self._roster.anneal(schedule(done), self._sweeps)
                yield
                if incumbent.objective.prefers(
                    incumbent.terms, before, "uncovered" if incumbent.priced else "locomotives"
                ):
                    return True
            self._roster.anneal(self._strict, self._sweeps)
            if not (yield from self._recover()) or (submitted := self._submit()) is None:
                break
            steps = submitted
        return incumbent.has_gained(before, self._shared.params.worthwhile)

    def _to_polish(self) -> tuple[Plan, int]:
        """And with how many locomotives. Under prices, fleets beside the best plan's get their turn."""
        incumbent, self._rounds = self._incumbent, self._rounds + 1
        plan, leanest = incumbent.plan, incumbent.leanest
        if not incumbent.priced or self._scale != 1 or incumbent.settled:
            return plan, plan.locomotives
        if leanest.locomotives < plan.locomotives and (self._rounds + self._thread) % 3 == 1:
            return leanest, int(self._random.integers(leanest.locomotives, plan.locomotives))
        if (self._rounds + self._thread) % 3 == 2:
            return plan, plan.locomotives + more_locomotives(incumbent, self._shared.params, self._random)
        return plan, plan.locomotives

    def _start_for(self, attempt: Attempt) -> Steps:
        shared, choice = self._shared, self._random.integers(3)
        if choice == 0 and (attempt.short or attempt.heat > 1):
            return Steps.of(self._incumbent.leanest)
        if choice == 1 and shared.typed is not None:
            return shared.typed
        return (shared.flow and shared.flow.steps(attempt.fleet)) or shared.start

    def _adopt(self, steps: Steps) -> Iterator[None]:
        """Offers an earlier plan, mended if need be: with as many locomotives as it had, or else with more."""
        fleet, params = min(len(steps.type), self._layout.starts), self._shared.params
        self._roster.set_prices(self._strict)
        self._load(steps.busiest(fleet, self._layout.counted), self._layout.crowded)
        if (score := self._roster.score()).faults or score.uncovered or not self._submit():
            pace = self._shared.budget.pace(params.first_slices, params.fleet_until[0])
            yield from self.attempt(Attempt(params.first_slices, fleet, self._layout.starts), pace, steps)

    def _mend(self, steps: Steps) -> Iterator[None]:
        """Offers a good plan that breaks a few rules, once it has cooled with faults at a price."""
        shared, roster = self._shared, self._roster
        roster.fleet_limit, self._closings = self._layout.starts, 0
        roster.set_prices(self._strict)
        self._load(steps, self._layout.crowded)
        cooling, pace = shared.params.mending, shared.budget.pace(shared.params.mending_slices, 0.97)
        while (done := pace()) < 1:
            roster.anneal(cooled(cooling, self._weights, self._layout, done), self._sweeps)
            yield
        if (yield from self._recover()):
            self._submit()

    def _recover(self) -> Generator[None, None, bool]:
        """Mends the few faults that a valid roster may have picked up."""
        score, mending = self._roster.score(), self._strict._replace(memory=0.9, fault_step=1)
        for _ in range(_RECOVERY_SLICES):
            if score.faults:
                score = self._roster.anneal(mending, self._sweeps)
                yield
        return not score.faults

    def _load(self, steps: Steps, full: Flags | None = None) -> None:
        """The legs that these steps fill get seats for towing. So do those that are `full`, and those that had them."""
        layout, towing, legs = self._layout, self._roster.towing, self._layout.problem.legs
        layout.deadline.check()
        aboard = np.bincount(steps.movement[steps.activity <= Activity.TOWED], minlength=len(legs))
        seated = (aboard >= legs.seats) & (aboard > layout.units)
        if full is not None:
            self._closings += 1
            seated |= full | towing.seated | (self._closings >= _CLOSINGS) & layout.crowded
        self._roster.load(steps, layout.towing(seated) if (seated != towing.seated).any() else towing)

    def _is_better(self, score: Score) -> bool:
        incumbent = self._incumbent
        if score.faults:
            return False
        return incumbent.is_leaner(replace(score, uncovered=score.uncovered + incumbent.hopeless))

    def _submit(self) -> Steps | None:
        """Offers the roster, less its needless visits. None if its towing does not fit the trains after all."""
        roster, before, prices = self._roster, self._roster.snapshot(), self._roster.prices
        if roster.anneal(Annealing(self._strict.weights, samples=0), self._sweeps).faults:
            roster.restore(before)
            roster.score()
        steps, full = realise(self._layout, roster.tasks)
        roster.set_prices(prices)
        if full is not None:
            self._load(steps, full)
            return None
        roster.restore(before)
        plan, problem = assemble(self._layout.travel, steps), self._layout.problem
        # A chain of rides keeps either its light seconds or its light metres as low as was planned, but not both.
        unsure = (
            problem.maintenance.counts(Measure.RUNNING) and problem.measured and not self._layout.travel.free_running
        )
        if not (unsure and overdue(problem, plan).any()):
            self._incumbent.offer(plan, _ANNEALING)
        return steps
