"""The corridor's genetic algorithm beside SciPy's differential evolution, with as many evaluations of one fitness."""

import time

import numpy as np
from scipy.optimize import differential_evolution

import locoopt
from locoopt.studies.corridor.costs import CostModel
from locoopt.studies.corridor.genetic import Pricing
from tests.support.corridors import EXAMPLE

SEEDS, MOST_SECONDS = range(10), 5
POPULATIONS = (15, 3)
"""For each train: SciPy's default, and a small one that converges within these evaluations."""


def evolve(model, seed, population, evaluations):
    """The cheapest feasible plan that it ever prices."""
    pricing = Pricing(model)
    differential_evolution(
        lambda plans: pricing.fitness(np.ascontiguousarray(plans.T)),
        list(zip(model.least, model.most, strict=True)),
        popsize=population,
        maxiter=evaluations // (population * len(model.least)),
        tol=0,
        seed=seed,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    assert pricing.evaluations >= evaluations
    return pricing.best_cost or np.inf


def test_no_seed_costs_more_than_with_differential_evolution(tabulate):
    corridor = locoopt.load_corridor(EXAMPLE)
    model, outcomes = CostModel(corridor), []
    for seed in SEEDS:
        started = time.perf_counter()
        ours = locoopt.corridor(corridor, seed=seed).summary
        seconds = time.perf_counter() - started
        theirs = {size: evolve(model, seed, size, ours.evaluations) for size in POPULATIONS}
        figures = {"evaluations": f"{ours.evaluations:,}", "seconds": f"{seconds:.2f}", "locoopt": f"{ours.cost:,.1f}"}
        figures |= {f"SciPy, {size}": f"{cost:,.1f}" for size, cost in theirs.items()}
        tabulate("Corridor: the cost of the synthetic example", f"seed {seed}", figures)
        outcomes.append((ours.status, ours.cost <= min(theirs.values()), seconds < MOST_SECONDS))
    assert outcomes == [("feasible", True, True)] * len(SEEDS)
