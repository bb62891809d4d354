"""What the price-driven engine does for a solve: a bound, a dive through the whole plan, and then one window after
another. It keeps the trains that the best plan covers, and under the objective `fleet` no more locomotives."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.tables.arrays import NONE, Flags, Floats
from locoopt.planning.bounds.value import bare_cost
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.objective import prices_of
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import overdue
from locoopt.planning.pricing.diving import Dive
from locoopt.planning.pricing.dual import Dual
from locoopt.planning.pricing.effort import Detail, Effort
from locoopt.planning.pricing.layout import lay_out
from locoopt.planning.pricing.neighbourhood import choose, with_other_visits
from locoopt.planning.pricing.network import Fidelity, Network
from locoopt.planning.pricing.params import Pricing
from locoopt.planning.pricing.scope import Scope
from locoopt.planning.pricing.spelling import plan_of, steps_of
from locoopt.planning.pricing.windows import Window
from locoopt.planning.problem.rules import PRICING

NAME = "prices"
"""Under which the incumbent books its gains."""
_USUAL_SECONDS = 10
"""What is taken to be left, where the clock has no say."""
_WINDOW_SHARE = 0.15
"""Of the time left: the most for one window."""
_log = logging.getLogger(__name__)

Mend = Callable[[Steps], Iterator[None]]


@dataclass
class _Task:
    """What has been done for the plans that cover these runs, with at most this fleet."""

    covered: Flags
    fleet: int | None
    dives: int = 0
    cold: float = np.inf
    detail: Detail | None = None
    """Both of the last dive."""
    dual: Dual | None = None
    bound: float = -np.inf
    gain: float = np.inf
    """By the last halving of the bound's temperature: about all that is left to gain. 0 while it is in hand."""


class Engine:
    """Shared by the threads of a solve. Its methods yield after each round of pricing."""

    def __init__(self, incumbent: Incumbent, params: Pricing) -> None:
        self._incumbent, self._params, self._travel = incumbent, params, incumbent.case.travel
        self._problem = problem = incumbent.case.problem
        self._prices, self.plans = prices_of(problem), PRICING.honours(problem)
        self._task, self._window_legs = _Task(np.zeros(0, dtype=np.bool_), 0), float(params.window_legs[0])
        self._leg_prices: Floats | None = None
        """The last that were found for the whole plan."""
        self._lock = threading.Lock()
        self._effort = Effort(problem)

    @property
    def has_work(self) -> bool:
        return self._incumbent.terms.uncovered < self._problem.runs and not self._incumbent.closed

    @property
    def _slight(self) -> float:
        return self._params.enough * (self._incumbent.value - self._incumbent.value_bound)

    def wants_time(self, deadline: Deadline) -> bool:
        """Whether a dive is in reach, but would take much of the time."""
        return self.plans and self._effort.high and self._effort.may_dive(_left(deadline))

    def whole_job(self, random: np.random.Generator, deadline: Deadline, mend: Mend) -> Iterator[None] | None:
        """A dive or a bound, if there is time for it. Each comes again when the gap has shrunk enough.

        Where time is short, a dive leaves some rules out, and hands its steps to `mend`.
        """
        incumbent, params, left = self._incumbent, self._params, _left(deadline)
        may_dive, may_bound = self.plans and self._effort.may_dive(left), self._effort.may_bound(left)
        if not self.has_work or not may_bound:
            return None
        plan, cold, detail = incumbent.plan, self._cold(), self._effort.detail(left)
        covered, fleet = plan.covered(self._problem), None if incumbent.priced else plan.locomotives
        with self._lock:
            if fleet != self._task.fleet or not np.array_equal(covered, self._task.covered):
                self._task = _Task(covered, fleet)
            task = self._task
            if task.gain > self._slight and (task.dives or not may_dive):
                task.gain = 0
                return self._bound(task, self._whole(plan, covered), detail, deadline)
            # What has been found in detail is not bettered without it.
            worth_it = task.detail is None or task.detail.anonymous or not detail.anonymous
            if may_dive and worth_it and (task.dives < params.dives * (1 + 2 * detail.rough) or cold < task.cold / 2):
                task.dives, task.cold, task.detail = task.dives + 1, cold, detail
                return self._dive(self._whole(plan, covered), detail, random, deadline, mend)
        return None

    def _whole(self, plan: Plan, covered: Flags) -> Scope:
        incumbent, problem = self._incumbent, self._problem
        units, most = (incumbent.case.units * covered[problem.legs.run]).astype(np.int32), plan.locomotives
        if incumbent.priced:  # with more, the locomotives alone would cost more than the best plan
            cheapest, most = (
                self._prices.locomotive[problem.available > 0].min(),
                problem.most_in_use(problem.legs.seats * (units > 0)),
            )
            most = max(min(most, int(incumbent.value / cheapest)) if cheapest else most, plan.locomotives)
        fewest = incumbent.bound if (units == incumbent.case.units).all() else 0
        return Scope.whole(self._travel, units, (min(fewest, most), most))

    def _cold(self) -> float:
        incumbent, params = self._incumbent, self._params
        units = incumbent.case.units * incumbent.plan.covered(self._problem)[self._problem.legs.run]
        avoidable, gap = (
            incumbent.value - least
            for least in (bare_cost(self._problem, units, incumbent.bound), incumbent.value_bound)
        )
        return max(min(params.cold * avoidable, params.of_gap * gap), 1e-6 * incumbent.value, 1e-6) / np.count_nonzero(
            units
        )

    def _dual(
        self, scope: Scope, fidelity: Fidelity, detail: Detail, cold: float, deadline: Deadline
    ) -> Generator[None, None, Dual]:
        """For the whole plan. Prices are found far sooner if it is left open who does which duty."""
        if self._leg_prices is None and self._problem.duties is not None and not detail.anonymous:
            quick = yield from self._dual(scope, Fidelity.PLAN, Detail(rough=True, anonymous=True), cold, deadline)
            yield from quick.settle(2 * cold, deadline)
            self._remember(quick)
        network = lay_out(replace(scope, anonymous=detail.anonymous), self._prices, fidelity, deadline)
        return (yield from self._warmed(detail.of(self._problem, network), cold, deadline))

    def _remember(self, dual: Dual) -> None:
        leg, prices = dual.network.rows.leg, np.zeros(len(self._problem.legs))
        prices[leg[leg != NONE]] = dual.prices[leg != NONE]
        self._leg_prices = self._leg_prices if dual.stuck else prices

    def _warmed(self, network: Network, cold: float, deadline: Deadline) -> Generator[None, None, Dual]:
        """Near its best prices: from those of the whole plan, or else from the quicker problem without maintenance."""
        params = self._params.lean() if np.count_nonzero(network.finishes) > self._params.many else self._params
        dual, on_legs, warm = (
            Dual(network, params),
            np.flatnonzero(network.rows.leg != NONE),
            self._params.warm * cold,
        )
        if self._leg_prices is not None:
            dual.prices[on_legs], dual.temperature = (
                self._leg_prices[network.rows.leg[on_legs]],
                min(self._params.lukewarm * cold, dual.hot),
            )
        elif self._problem.maintenance and warm < dual.hot:
            further = np.arange(network.counted.shape[1]) >= network.counters
            plain = Dual(replace(network, counted=network.counted & further), params)
            yield from plain.settle(warm, deadline)
            dual.prices, dual.temperature = plain.prices, warm
        return dual

    def _bound(self, task: _Task, scope: Scope, detail: Detail, deadline: Deadline) -> Iterator[None]:
        incumbent, cold, gain = self._incumbent, self._cold(), np.inf
        with suppress(OutOfTime):
            if (dual := task.dual) is None:
                dual = task.dual = yield from self._dual(scope, Fidelity.BOUND, detail, cold, deadline)
            while self.has_work and (gain > self._slight or dual.temperature > cold):
                yield from dual.settle(min(dual.temperature / 2, 8 * cold), deadline)
                if dual.stuck:
                    return
                incumbent.raise_value_bound(bound := dual.bound(deadline), task.covered, task.fleet)
                _log.debug("a bound of %.1f at a temperature of %.3g", bound, dual.temperature)
                task.bound, gain = bound, bound - task.bound
            task.gain = gain

    def _dive(
        self, scope: Scope, detail: Detail, random: np.random.Generator, deadline: Deadline, mend: Mend
    ) -> Iterator[None]:
        cold, incumbent, pricing = self._cold(), self._incumbent, deadline.share(self._params.pricing_share)
        if relaxed := detail.rough or detail.anonymous:
            cold /= 2  # it comes early, when the best plan is far dearer than it will be
        with suppress(OutOfTime):
            dual = yield from self._dual(scope, Fidelity.PLAN, detail, cold, pricing)
            yield from dual.settle(cold, pricing)
            if dual.stuck:
                return
            self._remember(dual)
            dive = Dive(dual, cold, lambda: incumbent.value, random, deadline.share(0.7 if relaxed else 0.95))
            _log.debug("a dive from %.1f at a temperature of %.3g: %s", dual.value, cold, detail)
            if (routes := (yield from dive.routes())) and relaxed:
                yield from mend(steps_of(dual.network, routes).visit_by_visit(self._problem))
            elif routes:
                self._offer(steps_of(dual.network, routes))

    def _offer(self, steps: Steps) -> bool:
        plan = plan_of(self._travel, steps)
        return not (self._effort.several_counters and overdue(self._problem, plan).any()) and self._incumbent.offer(
            plan, NAME
        )

    def improve(self, random: np.random.Generator, deadline: Deadline) -> Iterator[None]:
        """Plans one window of the best plan anew. Windows grow while they gain nothing, and then begin small again."""
        incumbent, params, plan, legs = self._incumbent, self._params, self._incumbent.plan, self._window_legs
        chosen, since, until = choose(self._problem, plan, legs, params, random)
        if self._effort.several_counters:  # a rough window would undo their visits
            chosen &= ~with_other_visits(self._problem, plan, since, until)
        window = Window(self._travel, plan, incumbent.case.units, chosen, since, until, 2 * incumbent.priced)
        yield
        gained, limited = False, deadline.share(_WINDOW_SHARE) if self._effort.high else deadline
        with suppress(OutOfTime):
            gained = bool(window.scope.units.any()) and (yield from self._replan(window, random, limited))
        _log.debug("a window of %d legs: %s", np.count_nonzero(window.scope.units), "better" if gained else "kept")
        least, most = params.window_legs
        legs = self._window_legs * params.growth ** (-2 if gained else 1)
        self._window_legs = max(legs, least) if legs <= most else most / 2

    def _replan(self, window: Window, random: np.random.Generator, deadline: Deadline) -> Generator[None, None, bool]:
        params, cold = self._params, self._cold()
        network = lay_out(window.scope, self._prices, Fidelity.PLAN, deadline)
        network = Detail(self._effort.several_counters, anonymous=False).of(self._problem, network)
        dual = yield from self._warmed(network, cold, deadline)
        yield from dual.settle(cold, deadline)
        # A window is worth a dive only if it may gain a fair part of what the plan lacks.
        share = np.count_nonzero(window.scope.units) / len(self._problem.legs)
        to_beat = window.value(self._prices) - self._slight * share
        if dual.stuck or dual.bound(deadline) >= to_beat - params.blur * cold * len(dual.prices):
            return False
        if not (routes := (yield from Dive(dual, cold, lambda: to_beat, random, deadline).routes())):
            return False
        reached = network.work.reaches[[route.arcs[-1] for route in routes]]
        return self._offer(window.spliced(steps_of(network, routes), reached))


def _left(deadline: Deadline) -> float:
    return _USUAL_SECONDS if deadline.repeatable else deadline.left
