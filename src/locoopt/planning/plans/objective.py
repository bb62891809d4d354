"""What makes one plan better than another. Nothing else compares plans."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.prices import Prices
from locoopt.planning.problem.problem import Problem


@dataclass(frozen=True)
class Terms:
    """All that an objective may count. Times are seconds."""

    uncovered: int = 0
    """Runs."""
    locomotives: int = 0
    mixed: int = 0
    """Connections between categories, where those are to be avoided."""
    light: int = 0
    changes: int = 0
    """Hauls of a train's later leg by a locomotive that did not haul the leg before it."""
    visits: int = 0
    towed: int = 0
    cost: float = 0
    held: int = 0
    """In a re-plan: trains that wait for a locomotive."""
    called_in: int = 0
    """In a re-plan: locomotives that the running plan does not use."""
    kept: int = 0
    """In a re-plan: connections of the running plan."""
    missed: int = 0
    """Of a timetable: required connections that cannot be made."""
    moved: int = 0
    """Of a timetable: how far its trains are from the times, or the running times, that were asked for."""

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> "Terms":
        return cls(
            uncovered=int(np.count_nonzero(~plan.covered(problem))),
            locomotives=plan.locomotives,
            mixed=plan.mixed(problem),
            light=plan.seconds(Activity.LIGHT),
            changes=plan.changes(problem),
            visits=int(np.count_nonzero(plan.activity == Activity.MAINTENANCE)),
            towed=plan.seconds(Activity.TOWED),
            cost=plan.costs(problem).get("cost", 0),
        )


@dataclass(frozen=True)
class Objective:
    """Levels in order of rank, each a weighted sum of terms. Lower is better."""

    levels: tuple[Mapping[str, float], ...]
    rates: Mapping[str, float] = field(default_factory=dict)
    """For annealing, which needs one sum: what a unit of each lower term is worth."""

    def key(self, terms: Terms) -> tuple[float, ...]:
        return tuple(sum(weight * getattr(terms, name) for name, weight in level.items()) for level in self.levels)

    def prefers(self, one: Terms, other: Terms, down_to: str | None = None) -> bool:
        """Whether `one` is better; with `down_to`, in the level of that term or a higher one."""
        levels = next((place + 1 for place, level in enumerate(self.levels) if down_to in level), None)
        return self.key(one)[:levels] < self.key(other)[:levels]


def _ranked(*names: str) -> tuple[Mapping[str, float], ...]:
    return tuple({name: 1} for name in names)


FEWEST_LOCOMOTIVES = Objective(
    _ranked("uncovered", "locomotives", "mixed", "light", "changes", "visits", "towed"),
    {"mixed": 1e6, "light": 1, "changes": 10, "visits": 5, "towed": 0.002},
)
LEAST_COST = Objective(
    _ranked("uncovered", "cost", "locomotives", "mixed", "light", "changes", "visits", "towed"),
    {**FEWEST_LOCOMOTIVES.rates, "mixed": 1000, "cost": 1},
)
BEST_TIMETABLE = Objective(_ranked("missed", "uncovered", "locomotives", "moved"))
CHEAPEST_TIMETABLE = Objective(_ranked("missed", "uncovered", "cost", "moved"))
CHEAPEST_TURNOVER = Objective(_ranked("uncovered", "cost", "locomotives", "moved"))


def objective_of(problem: Problem) -> Objective:
    return FEWEST_LOCOMOTIVES if problem.prices is None else LEAST_COST


def prices_of(problem: Problem) -> Prices:
    """Of the objective's value: the problem's own, or else those that count seconds of light running."""
    free = np.zeros(len(problem.available))
    return problem.prices or Prices(free, free, free, 1, 0, 0, np.zeros(len(problem.maintenance.kinds)))


def timetable_objective(problem: Problem) -> Objective:
    return BEST_TIMETABLE if problem.prices is None else CHEAPEST_TIMETABLE


def least_disturbance(spare_costs_changes: float, *, priced: bool) -> Objective:
    """Of a re-plan."""
    levels = (
        *_ranked("uncovered", "held"),
        {"called_in": spare_costs_changes, "kept": -1},
        *_ranked("cost" if priced else "light", "changes"),
    )
    dear = max(spare_costs_changes, 5)
    rates = {"uncovered": 30 * dear, "held": 3 * dear, "called_in": spare_costs_changes, "kept": 1}
    return Objective(levels, rates | {"light": 1e-5, "changes": 0.05, "visits": 1e-3, "towed": 1e-7})
