"""Small cases of every rule, under both objectives: the plan equals the exact model's, and its bound proves that."""

import pytest

import locoopt
from tests.fuzz.harness import accepted, main
from tests.support.cases import random_case
from tests.support.exact.oracle import optimum


def case(rng):
    scenario = random_case(rng.randrange(10**9), objective=rng.choice(["fleet", "cost"]))
    summary, best = accepted(lambda: locoopt.solve(scenario, iterations=40, time_limit=600)).summary, optimum(scenario)
    if scenario.settings.objective == "cost":
        assert (summary.uncovered, summary.cost) == pytest.approx(tuple(best)), (summary.cost, best)
        assert 0.9999 * best.cost - 1e-6 <= summary.cost_bound <= best.cost + 1e-6, (summary.cost_bound, best)
    else:
        found = summary.uncovered, summary.locomotives, round(60 * summary.light_minutes)
        assert found == best, (found, best)
        assert (summary.lower_bound, round(60 * summary.light_bound_minutes)) == best[1:], (summary, best)
    assert "plan_rejected" not in [note.code for note in summary.notes]


if __name__ == "__main__":
    main(case)
