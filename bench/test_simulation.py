"""The Monte Carlo kernel beside its plain Python twin, on the same plan and the same delays."""

import timeit

import numpy as np
import pytest

import locoopt
from tests.support.delays import as_lists, network_of, run_plan_plainly, with_delays

RUNS, TOLERANCE, LEAST_SPEED_UP = 200, 300, 20


@pytest.fixture(scope="module")
def case():
    scenario = with_delays(locoopt.generate(stations=20, trains_per_day=200, days=5))
    network = network_of(scenario, locoopt.solve(scenario))
    lists = as_lists(network)
    solvers = {
        "locoopt": lambda: network.run(TOLERANCE, 0, 0, RUNS),
        "plain Python": lambda: run_plan_plainly(**lists, tolerance=TOLERANCE, seed=0, runs=RUNS),
    }
    return f"Simulation: {RUNS} runs of {len(network.previous):,} synthetic legs", solvers, solvers["plain Python"]()


@pytest.mark.parametrize("solver", ["locoopt", "plain Python"])
def test_simulation(race, case, solver):
    task, solvers, expected = case
    np.testing.assert_equal(race(task, solver, solvers[solver]), expected)


def test_the_kernel_is_many_times_faster(case):
    seconds = {name: min(timeit.repeat(solve, number=1, repeat=3)) for name, solve in case[1].items()}
    assert seconds["plain Python"] >= LEAST_SPEED_UP * seconds["locoopt"]
