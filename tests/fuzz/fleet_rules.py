"""Small mixtures of a real fleet's rules: the plan equals the exact model's, and no bound exceeds that."""

from random import Random

import pytest

import locoopt
from tests.fuzz.harness import accepted, main
from tests.support.exact.budget import TooHard
from tests.support.exact.oracle import optimum
from tests.support.fleet_cases import fleet_case

EFFORT = 6_000_000


def inputs(seed):
    """The tables and settings that `--seed` tries."""
    return fleet_case(Random(seed))


def check(tables, settings, **options):
    """Whether it was compared: not if it is too hard for the oracle. Only `load` may raise InputError here."""
    scenario, options = locoopt.load(tables, settings), {"iterations": 40, "time_limit": 600} | options
    try:
        best = optimum(scenario, EFFORT)
    except TooHard:
        return False
    if best is None:
        try:
            summary = locoopt.solve(scenario, **options).summary
        except locoopt.InputError as refusal:
            faults = refusal.faults
        else:
            raise AssertionError(f"there is no valid plan, yet: {summary}")
        assert all(fault.remedy for fault in faults), faults
        return True
    summary = accepted(lambda: locoopt.solve(scenario, **options)).summary
    assert "plan_rejected" not in [note.code for note in summary.notes], summary.notes
    if scenario.settings.objective == "cost":
        assert (summary.uncovered, summary.cost) == pytest.approx(tuple(best)), (summary.uncovered, summary.cost, best)
        assert summary.cost_bound <= best.cost + 1e-6, (summary.cost_bound, best)
        assert summary.lower_bound <= summary.locomotives, summary
    else:
        found = summary.uncovered, summary.locomotives, round(60 * summary.light_minutes)
        assert found == best, (found, best)
        assert summary.lower_bound <= best.locomotives, (summary.lower_bound, best)
        assert round(60 * (summary.light_bound_minutes or 0)) <= best.light_seconds, (summary.light_bound_minutes, best)
    return True


def case(rng):
    check(*fleet_case(rng))


if __name__ == "__main__":
    main(case)
