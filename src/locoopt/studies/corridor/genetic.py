"""The real-coded genetic algorithm with penalties, its restarts and the local polish."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.overflow import Floats
from locoopt.studies.corridor.costs import CostModel

_POPULATION, _ELITE, _TOURNAMENT = 50, 2, 3
_BLEND = 0.5
_PENALTY = 10.0
"""Times a typical plan's cost, for each unit of squared excess."""
_POLISH_ITERATIONS, _DIFFERENCE_HOURS = 60, 1e-6
_MARGIN = 1e-7
"""The polish aims this far inside each constraint, since it meets them only to within rounding."""


class Pricing:
    """Prices plans, counts them, and keeps the best: the cheapest feasible one, or else the nearest to feasible."""

    def __init__(self, model: CostModel) -> None:
        self.model, self.evaluations = model, 0
        self.best, self._rank = model.most, (np.inf, np.inf)
        # The sparsest plan has the fewest locomotives and the emptiest yard, so it is often feasible.
        self.scale = max(float(self.price(np.array([(model.least + model.most) / 2, model.most]))[0][0]), 1e-9)

    @property
    def best_cost(self) -> float | None:
        return None if self._rank[0] else self._rank[1]

    def price(self, plans: Floats) -> tuple[Floats, Floats]:
        cost, excess = self.model.evaluate(plans)
        self.evaluations += len(plans)
        breach = np.maximum(excess, 0).sum(axis=1)
        first = np.lexsort((cost, breach))[0]
        if (rank := (float(breach[first]), float(cost[first]))) < self._rank:
            self.best, self._rank = plans[first].copy(), rank
        return cost, excess

    def fitness(self, plans: Floats) -> Floats:
        """The paper's (21)."""
        cost, excess = self.price(plans)
        return np.asarray(cost + _PENALTY * self.scale * (np.maximum(excess, 0) ** 2).sum(axis=1))


def search(pricing: Pricing, seed: int, generations: int, runs: int, deadline: Deadline) -> tuple[list[Any], bool]:
    """Leaves the best plan in `pricing`. Returns the rows of `convergence`, and whether it finished."""
    model, random, history = pricing.model, np.random.default_rng(seed), []

    def record(run: int, generation: int | None, fitness: Floats) -> None:
        progress = {"run": run, "generation": generation, "evaluations": pricing.evaluations}
        figures = {"best_fitness": float(fitness.min()), "mean_fitness": float(fitness.mean())}
        history.append(progress | figures | {"best_cost": pricing.best_cost})

    with suppress(OutOfTime):
        for run in range(1, runs + 1):
            plans = random.uniform(model.least, model.most, (_POPULATION, len(model.least)))
            fitness = pricing.fitness(plans)
            record(run, 0, fitness)
            for generation in range(1, generations + 1):
                deadline.check()
                elite = np.argsort(fitness, kind="stable")[:_ELITE]
                children = _breed(model, plans, fitness, 1 - (generation - 1) / generations, random)
                plans, fitness = np.vstack([plans[elite], children]), np.r_[fitness[elite], pricing.fitness(children)]
                record(run, generation, fitness)
            record(run, None, pricing.fitness(_polish(pricing, plans[fitness.argmin()], deadline)[None]))
        return history, True
    return history, False


def _breed(model: CostModel, plans: Floats, fitness: Floats, heat: float, random: np.random.Generator) -> Floats:
    """Tournaments, blend crossover (BLX-alpha), and a normal mutation that narrows as `heat` falls to 0."""
    count, genes = len(plans) - _ELITE, plans.shape[1]
    entrants = random.integers(len(plans), size=(2, count, _TOURNAMENT))
    mother, father = plans[np.take_along_axis(entrants, fitness[entrants].argmin(axis=2)[..., None], 2)[..., 0]]
    children = mother + random.uniform(-_BLEND, 1 + _BLEND, mother.shape) * (father - mother)
    shift = random.normal(0, 0.3 * heat * (model.most - model.least), mother.shape)
    shift *= random.random(mother.shape) < 1 / genes
    # A changed interval moves all later trains. In half of the cases the next one makes up for it, so one train moves.
    alone = (np.diff(model.line) == 0) & (random.random((count, 1)) < 0.5)
    children[:, 1:] -= shift[:, :-1] * alone
    return np.asarray(np.clip(children + shift, model.least, model.most))


def _polish(pricing: Pricing, start: Floats, deadline: Deadline) -> Floats:
    """Sequential quadratic programming, under the constraints themselves instead of their penalties."""
    model = pricing.model
    known: dict[bytes, Floats] = {}

    def priced(plans: Floats) -> Floats:
        deadline.check()
        cost, excess = pricing.price(plans)
        # In per cent, for a curvature near the 1 that the method first assumes.
        return np.column_stack([100 * cost / pricing.scale, -excess - _MARGIN])

    def values(plan: Floats) -> Floats:
        if (key := b"v" + plan.tobytes()) not in known:
            known.clear()
            known[key] = priced(np.clip(plan, model.least, model.most)[None])[0]
        return known[key]

    def slopes(plan: Floats) -> Floats:
        here = values(plan)
        if (key := b"s" + plan.tobytes()) not in known:
            step = np.where(plan + _DIFFERENCE_HOURS > model.most, -_DIFFERENCE_HOURS, _DIFFERENCE_HOURS)
            nearby = np.clip(plan + np.diag(step), model.least, model.most)
            known[key] = np.ascontiguousarray((priced(nearby) - here).T / step)
        return known[key]

    def cost(plan: Floats) -> float:
        return float(values(plan)[0])

    def cost_slopes(plan: Floats) -> Floats:
        return np.asarray(slopes(plan)[0])

    if (model.least == model.most).all():
        return start
    limits: Any = {"type": "ineq", "fun": lambda plan: values(plan)[1:], "jac": lambda plan: slopes(plan)[1:]}
    options: Any = {"maxiter": _POLISH_ITERATIONS, "ftol": 1e-9}
    found = minimize(
        cost,
        start,
        jac=cost_slopes,
        method="SLSQP",
        bounds=list(zip(model.least, model.most, strict=True)),
        constraints=[limits] if len(values(start)) > 1 else [],
        options=options,
    )
    return np.asarray(np.clip(found.x, model.least, model.most))
