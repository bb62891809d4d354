"""The search for a cyclic plan: the dated search's moves, on one window after another."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import StoppedBy
from locoopt.model.tables.arrays import Longs
from locoopt.planning.bounds.value import FlowBounds
from locoopt.planning.flow.circulation import fewer_trains
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.warm_start import WarmStart
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.rounds import Rounds
from locoopt.planning.search.controller import Attempt, Controller, more_locomotives
from locoopt.planning.search.driver import Budget, Pace, search
from locoopt.planning.search.layout import Layout
from locoopt.planning.search.params import Params
from locoopt.planning.search.realising import realise
from locoopt.planning.search.roster import Roster
from locoopt.planning.search.schedules import Annealing, for_the_fleet, polishing, polishing_heat, weights_of
from locoopt.planning.search.window import Window
from locoopt.planning.travel.travel import Travel

_SLICES, _SWEEPS_PER_SLICE = 4, 3
_WARM_WINDOWS = 3
"""At the start of an attempt, which begin from the flow with the most visits."""
_GROWTHS_IN_VAIN = 4
_FIRM = 1e15
"""No seat is ever given up, since that would break a rotation."""


@dataclass
class CyclicSearch:
    """What the workers share. `start` is the circulation, if there is one, and `typed` one that has the types right."""

    relaxation: Relaxation
    incumbent: Incumbent
    budget: Budget
    params: Params
    seed: int
    bounds: FlowBounds
    start: Rounds | None = None
    typed: Rounds | None = None
    best: Rounds | None = None
    leanest: Rounds | None = None

    def offer(self, rounds: Rounds) -> bool:
        """Returns whether they are valid. A window cannot see all that crosses its cut, so that is checked here."""
        travel, incumbent = self.relaxation.travel, self.incumbent
        plan = rounds.plan(travel)
        overdue = rounds.wear(travel)[1] > travel.problem.maintenance.limits_for(rounds.kind)
        if overdue.any() or not (plan.keeps_connections(travel.problem) and rounds.keeps_locks(travel.problem)):
            return False
        self.best = rounds if incumbent.offer(plan) else self.best
        self.leanest = rounds if incumbent.leanest is plan else self.leanest
        return True

    def run(self) -> StoppedBy:
        problem, bound = self.relaxation.problem, self.incumbent.bound
        rule, self.stock = (
            problem.maintenance,
            min(problem.stock, 3 * (bound or int(self.relaxation.units.sum())) + 10 + self.incumbent.enough),
        )
        in_shop = rule.by_clock * min(rule.duration / rule.interval, 1)
        self.estimate = max(int(bound * (1 + in_shop / 2)), min(self.incumbent.enough, self.stock))
        controller = Controller(self.incumbent.standing, self.stock, 0, self.params)
        controller.estimate = self.estimate
        if not self.incumbent.standing().proven:
            self.incumbent.begin("fleet")
        return search(partial(CyclicWorker, self), controller, self.budget, self.params, len(self.relaxation.units))


class CyclicWorker:
    def __init__(self, shared: CyclicSearch, thread: int) -> None:
        self._shared, self._random = shared, np.random.default_rng([shared.seed, thread])
        self._start, self._typed, self._units = shared.start, shared.typed, shared.relaxation.units
        self._turn, self._deadline = thread, shared.budget.deadline

    def chores(self, turn: int) -> Iterator[None]:
        yield from ()

    def attempt(self, attempt: Attempt, pace: Pace) -> Generator[None, None, int]:
        """Anneals with that fleet, and then adds locomotives while rules stay broken."""
        shared, random, self._turn = self._shared, self._random, self._turn + 1
        rounds = self._typed if self._typed is not None and self._turn % 3 else self._start
        if rounds is None or rounds.locomotives > shared.stock:
            rounds, self._units = fewer_trains(shared.relaxation, self._units, random, self._deadline)
            self._start = rounds
        if rounds is None or rounds.locomotives > attempt.most:
            return shared.stock
        warm = (
            len(shared.relaxation.problem.maintenance.leading) > 0
            and rounds is not self._typed
            and random.random() < 2 / 3
        )
        fleet = min(attempt.fleet, shared.estimate) if attempt.fleet == shared.stock else attempt.fleet
        rounds = rounds.grown(random.choice(np.flatnonzero(rounds.seats), max(fleet - rounds.locomotives, 0)))
        fewest, in_vain, missed, covers = len(rounds.start) + 1, 0, 0, len(np.unique(rounds.movement[rounds.seats]))
        for window in count():
            schedule = partial(for_the_fleet, shared.params.every_train, progress=(done := pace()))
            rounds, faulty = yield from self._anneal(
                rounds, schedule, warm and window < _WARM_WINDOWS, 0.3 if window else 1
            )
            now, most = shared.incumbent.standing(), attempt.most
            if shared.best is not None and len(np.unique(shared.best.movement[shared.best.seats])) >= covers:
                most = min(most, now.locomotives - 1)
            if not len(faulty) or now.proven or (done == np.inf and shared.best is not None):
                break
            if done >= 1 and window % 3 == 2:
                fewest, in_vain = min(fewest, len(faulty)), 0 if len(faulty) < fewest else in_vain + 1
                missed = missed or len(faulty)
                if rounds.locomotives >= most or in_vain > _GROWTHS_IN_VAIN:
                    if most == attempt.most and now.uncovered and self._turn > 1:
                        self._give_up(random.choice(faulty, max(len(faulty) // 8, 1)))
                    break
                # A late connection lies before its seat, and an overdue stretch may need time on either side.
                seats, more = np.flatnonzero(rounds.seats), min(max(len(faulty) // 16, 1), most - rounds.locomotives)
                at_fault = np.flatnonzero(np.isin(rounds.movement[seats], faulty))
                rounds = rounds.grown(seats[random.choice(at_fault, more) - random.integers(2, size=more)])
        return missed

    def polish(self, pace: Pace, *, soft: bool) -> Generator[None, None, bool]:
        shared, done = self._shared, 0.0
        incumbent = shared.incumbent
        incumbent.begin("polish")
        shared.bounds.for_best_plan(self._deadline.share(shared.params.bounding))
        before, rounds = incumbent.terms, self._to_polish()
        mixes = incumbent.priced and int(np.count_nonzero(incumbent.case.problem.available)) > 1
        while rounds is not None and done < 1:
            schedule, swap = partial(self._polishing, progress=(done := pace())), mixes and self._random.random() < 0.3
            polished, faulty = yield from self._anneal(rounds, schedule, careful=True, swap=swap)
            if not len(faulty) and not (swap and self._cost(polished) > self._cost(rounds)):
                rounds = polished
        return incumbent.has_gained(before, shared.params.worthwhile)

    def _to_polish(self) -> Rounds | None:
        """Under prices, fleets beside the best plan's get their turn."""
        shared, self._turn = self._shared, self._turn + 1
        best, leanest = shared.best, shared.leanest
        if best is None or leanest is None or not shared.incumbent.priced or shared.incumbent.settled:
            return best
        if self._turn % 3 == 1 and leanest.locomotives < best.locomotives:
            best, more = leanest, int(self._random.integers(best.locomotives - leanest.locomotives))
        else:
            more = more_locomotives(shared.incumbent, shared.params, self._random) * (self._turn % 3 == 2)
        # A rotation can grow only by locomotives of its own type.
        seats, available = np.flatnonzero(best.seats), shared.relaxation.problem.available
        left = available - np.bincount(
            best.kind[seats][np.unique(best.rotation[seats], return_index=True)[1]], best.length, len(available)
        )
        seats = seats[left[best.kind[seats]] >= more]
        return best.grown(self._random.choice(seats, more)) if more and len(seats) else best

    def _cost(self, rounds: Rounds) -> float:
        travel = self._shared.relaxation.travel
        return rounds.plan(travel).costs(travel.problem)["cost"]

    def _give_up(self, legs: Longs) -> None:
        run = self._shared.relaxation.problem.legs.run
        self._units, self._start, self._typed = self._units * ~np.isin(run, run[legs]), None, None

    def _polishing(self, layout: Layout, progress: float) -> Annealing:
        incumbent, params = self._shared.incumbent, self._shared.params
        weights = weights_of(incumbent.objective, layout)
        heat = polishing_heat(incumbent, weights, params) if progress < 1 else 1
        return polishing(params.polishing.times(heat), weights, layout, progress)

    def _anneal(
        self,
        rounds: Rounds,
        schedule: Callable[[Layout], Annealing],
        warm: bool = False,
        retype: float = 0,
        *,
        careful: bool = False,
        swap: bool = False,
    ) -> Generator[None, None, tuple[Rounds, Longs]]:
        """One window's work. Returns the rounds, and the legs at fault; if there are none, they have been offered.

        `careful`: the rounds are valid, and towing must stay within the seats. `swap`: see `Window`.
        """
        travel, random, lines = self._shared.relaxation.travel, self._random, rounds.locomotives
        units = self._shared.relaxation.units * np.isin(np.arange(len(self._units)), rounds.movement[rounds.seats])
        window = Window(travel, units, rounds, retype, random, self._deadline, swap=swap)
        layout, steps = window.layout, window.steps()
        if warm:
            flows = Relaxation(Travel(window.flow_problem(), travel), window.units)
            steps = WarmStart(flows, lines, lines, self._deadline, may_drop=False).steps(lines) or steps
        aboard = np.bincount(steps.movement[steps.activity <= Activity.TOWED], minlength=len(window.units))
        full = (aboard >= layout.problem.legs.seats) | window.tied
        towing = layout.towing(layout.crowded if careful or random.random() < 0.5 else full)
        roster = Roster(layout, towing, int(random.integers(2**63)))

        def firm(annealing: Annealing) -> Annealing:
            return annealing._replace(weights=annealing.weights._replace(uncovered=_FIRM), run_step=0)

        roster.set_prices(annealing := firm(schedule(layout)))
        roster.load(steps)
        if roster.score().uncovered:
            roster.load(window.steps())
        for _ in range(_SLICES):
            if not (faults := roster.anneal(annealing, _SWEEPS_PER_SLICE).faults) and not careful:
                break
        if not faults:
            roster.anneal(firm(self._polishing(layout, 1)), _SWEEPS_PER_SLICE)
        self._deadline.check()
        steps, overbooked = realise(layout, roster.tasks)
        rounds, faulty = window.rounds(steps), window.legs_of(np.logical_or(*roster.annealer.faults()))
        if not len(faulty) and (overbooked is not None or not self._shared.offer(rounds)):
            faulty = random.choice(rounds.movement[rounds.activity == Activity.HAUL], 1).astype(np.int64)
        if self._shared.best is not None:  # an iteration limit counts from the first plan
            yield
        return rounds, faulty
