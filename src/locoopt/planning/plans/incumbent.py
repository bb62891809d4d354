"""The best valid plan and the best bounds that a solve has found so far."""

import logging
import math
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.errors import Note
from locoopt.model.results.costs import COST_TOLERANCE
from locoopt.model.results.plan import Progress, Stage
from locoopt.model.tables.arrays import Flags
from locoopt.planning.control import Deadline
from locoopt.planning.plans.conclusion import Case, Checked, rejection
from locoopt.planning.plans.objective import FEWEST_LOCOMOTIVES, Terms, objective_of
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.postponing import postponed

_ROUNDING = 1e-3
"""By how much a bound may be too high from floating-point arithmetic."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Standing:
    """Where the search for the fleet stands. Runs that no locomotive could haul are not counted."""

    uncovered: int
    locomotives: int
    least_uncovered: int
    bound: int
    """On the fleet that leaves no run uncovered."""
    proven: bool
    """That no smaller fleet is possible; or, under prices, worth seeking."""
    settled: bool = False
    fleet_matters: float = 1
    """The share of the gap in cost that lies in the fleet; all of it without prices, or while more may be covered."""


class Incumbent:
    """Shared by the threads of one solve. It starts with the plan that covers nothing, and verifies each better one.

    `on_change` is told whether the plan has improved.
    """

    def __init__(
        self, case: Case, deadline: Deadline, on_change: Callable[[Progress, bool], None] = lambda *_: None
    ) -> None:
        self.case, self.objective = case, objective_of(case.problem)
        self.best: Checked = case.nothing()
        self.terms = Terms(uncovered=case.problem.runs + bool(case.problem.mandatory.any()))
        self.leanest, self.leanest_terms = self.best.plan, self.terms
        """The best plan by the objective `fleet`, which the search for the fleet goes by under prices too."""
        self.enough = 0
        """Under prices: the fleet that a relaxation finds cheapest, below which none is sought."""
        self.hopeless = case.problem.runs_without(case.units > 0)
        """The runs that no plan can cover."""
        self.bound = 0
        """On the fleet that covers all the others."""
        self.least = self.hopeless, 0
        """No plan has fewer runs left out, or as few with fewer locomotives."""
        self.bound_if_free: int | None = None
        """Where the timetable could have been another: the bound that holds for them all."""
        self.value_bound_if_free: float | None = None
        """Likewise for the value of the plans that cover all that can be covered, whatever their fleet."""
        self.priced = case.problem.prices is not None
        self.value_bound = 0.0
        """The best of the bounds that hold for the best plan's runs and fleet. It is never above `value`."""
        self._value_bounds: dict[bytes | int, dict[int | None, float]] = {}
        self._covered, self._locomotive_cost = _key(self.plan.covered(case.problem)), 0.0
        self.gained: defaultdict[str, float] = defaultdict(float)
        """By how much each method's plans have lowered the value."""
        self.stages: list[Stage] = []
        self.progress: list[Progress] = []
        """Each change in the fleet, the trains left out, the value or a bound, once there is a plan."""
        self.notes: list[Note] = []
        self._deadline, self._on_change = deadline, on_change
        self._stage, self._since = "starting", deadline.elapsed
        self._lock = threading.RLock()

    @property
    def plan(self) -> Plan:
        return self.best.plan

    @property
    def valid(self) -> bool:
        """Where locomotives have duties, the plan without any is not."""
        return self.terms.uncovered <= self.case.problem.runs

    @property
    def proven(self) -> bool:
        """Whether no plan for this timetable covers more than `leanest`, or as much with fewer locomotives."""
        return (self.leanest_terms.uncovered, self.leanest_terms.locomotives) <= max(
            self.least, (self.hopeless, self.bound)
        )

    @property
    def value(self) -> float:
        """The best plan's cost; or, under the objective `fleet`, its light seconds."""
        return self.terms.cost if self.priced else self.terms.light

    @property
    def closed(self) -> bool:
        """Whether `value_bound` proves the value: a cost to 0.01%, and light running exactly."""
        with self._lock:
            return bool(self.plan.locomotives) and self.proves(self.value_bound)

    @property
    def settled(self) -> bool:
        """Whether all is proven that a bound speaks of: the trains covered, and the cost or fleet and light running."""
        with self._lock:
            if not (self.terms.uncovered <= self.least[0] if self.priced else self.proven):
                return False
            if self.terms.uncovered == self.hopeless:
                return self.closed
            return self.proves(self._bound_for(self.terms.uncovered))  # other runs might have been left out instead

    def proves(self, bound: float) -> bool:
        return bound >= self.value * (1 - COST_TOLERANCE * self.priced)

    def standing(self) -> Standing:
        with self._lock:
            beyond = self.terms.uncovered - self.hopeless, self.least[0] - self.hopeless
            fleet = self.leanest_terms.locomotives
            done = self.proven or self.settled or (not beyond[0] and fleet <= self.enough)
            return Standing(beyond[0], fleet, beyond[1], self.bound, done, self.settled, self._fleet_matters())

    def _fleet_matters(self) -> float:
        if not self.priced or self.terms.uncovered > self.least[0] or self.value <= self.value_bound:
            return 1
        surplus = self.leanest.locomotives - max(self.bound, self.enough)
        each = self._locomotive_cost / max(self.terms.locomotives, 1)
        return min(max(surplus, 0) * each / (self.value - self.value_bound), 1)

    def begin(self, stage: str) -> None:
        with self._lock:
            if stage != self._stage:
                self.end_stage()
                self._stage = stage
                self._report(improved=False)

    def end_stage(self) -> None:
        """A stage that ends without a plan is counted with the next."""
        if self.plan.locomotives:
            now = self._deadline.elapsed
            self.stages.append(Stage(self._stage, self.plan.locomotives, now - self._since))
            self._since = now

    def offer(self, plan: Plan, method: str = "") -> bool:
        """Keeps a plan if it is the best so far. One that fails verification is a bug, and is reported as such."""
        terms = Terms.of(self.case.problem, plan)
        wanted = self.objective.prefers(terms, self.terms) or self.is_leaner(terms)
        if not wanted or not plan.keeps_connections(self.case.problem):
            return False
        checked, prices = self.case.check(plan), self.case.problem.prices
        with self._lock:
            if checked.violations:
                self.notes = self.notes or [rejection(checked.violations[0])]
                return False
            if FEWEST_LOCOMOTIVES.prefers(terms, self.leanest_terms):
                self.leanest, self.leanest_terms = plan, terms
            if self.objective.prefers(terms, self.terms):
                _log.debug("%s: a better plan at %.2f s: %s", self._stage, self._deadline.elapsed, terms)
                before, self.best, self.terms = self.value, checked, terms
                self.gained[method] += max(before - self.value, 0)
                self._covered = _key(plan.covered(self.case.problem))
                self._locomotive_cost = 0 if prices is None else float(prices.locomotive[plan.type].sum())
                self._apply_value_bounds()
                self._report(improved=True)
            return self.best is checked

    def postpone_visits(self, deadline: Deadline) -> None:
        """Of a dated plan, once the search is over."""
        plan = postponed(self.case.problem, self.plan, deadline)
        if np.array_equal(plan.start, self.plan.start) or self.offer(plan):
            return
        if (checked := self.case.check(plan)).violations:
            self.notes = self.notes or [rejection(checked.violations[0])]
        else:
            self.best = checked

    def is_leaner(self, terms: Terms) -> bool:
        """Whether it covers more than any plan so far, or as much with fewer locomotives."""
        return FEWEST_LOCOMOTIVES.prefers(terms, self.leanest_terms, "locomotives")

    def has_gained(self, before: Terms, share: float) -> bool:
        """Whether the plan has since improved in a term above its value, or by that share of it.

        Of a cost, the share is of the part that is not yet proven.
        """
        if self.priced:
            lower = before.cost - share * max(before.cost - self.value_bound, 0)
            return self.objective.prefers(self.terms, replace(before, cost=lower), "cost")
        return self.objective.prefers(self.terms, replace(before, light=int((1 - share) * before.light)), "light")

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._report(improved=False)

    def raise_least(self, uncovered: int, locomotives: int = 0) -> None:
        with self._lock:
            self.least = max(self.least, (uncovered, locomotives))
            if uncovered == self.hopeless:
                self.raise_bound(locomotives)

    def raise_value_bound(self, bound: float, covered: Flags | int, fleet: int | None = None) -> None:
        """No plan that covers just these runs, with at most that fleet if one is given, has a lower value.

        A number in the place of the runs stands for every plan that leaves out that many.
        """
        if not math.isfinite(bound):
            return
        with self._lock:
            known, before = (
                self._value_bounds.setdefault(covered if isinstance(covered, int) else _key(covered), {}),
                self.value_bound,
            )
            known[fleet] = max(known.get(fleet, 0), float(bound) if self.priced else math.ceil(bound - _ROUNDING))
            self._apply_value_bounds()
            if self.value_bound != before:
                self._report(improved=False)

    def _bound_for(self, covered: bytes | int) -> float:
        known = self._value_bounds.get(covered, {}).items()
        return max((bound for most, bound in known if most is None or self.terms.locomotives <= most), default=0)

    def _apply_value_bounds(self) -> None:
        bound = max(self._bound_for(self._covered), self._bound_for(self.terms.uncovered))
        if bound > self.value + _ROUNDING + _ROUNDING * COST_TOLERANCE * self.value:
            _log.error("this is a bug in locoopt: a bound of %s lies above a plan's %s", bound, self.value)
        self.value_bound = min(bound, self.value)

    def _report(self, *, improved: bool) -> None:
        locomotives, bound = self.terms.locomotives or None, self.bound
        bound = bound if self.bound_if_free is None else self.bound_if_free
        point = Progress(
            self._stage, self._deadline.elapsed, locomotives, self.terms.uncovered * bool(locomotives), bound
        )
        if locomotives is not None:
            least = self.value_bound
            if self.bound_if_free is not None:
                least = min(self.value_bound_if_free or 0, self.value) * (self.terms.uncovered == self.hopeless)
            point = replace(point, light_minutes=self.terms.light / 60)
            if self.priced:
                point = replace(point, cost=self.value, cost_bound=least)
            else:
                point = replace(point, light_bound_minutes=least / 60)
            if [replace(last, stage=point.stage, seconds=point.seconds) for last in self.progress[-1:]] != [point]:
                self.progress.append(point)
        self._on_change(point, improved)


def _key(covered: Flags) -> bytes:
    return np.packbits(covered).tobytes()
