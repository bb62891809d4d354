"""The search: its quality on small cases, its limits, and what it says of trains that it leaves out."""

import os
import threading
from itertools import product

import numpy as np
import pytest

import locoopt
from tests.planning.test_exact import leg
from tests.support.cases import random_case
from tests.support.exact.oracle import optimum


def network(**more):
    return locoopt.generate(**{"stations": 10, "trains_per_day": 40, "days": 5, "maintenance": True} | more)


@pytest.mark.thorough
def test_nearly_every_small_case_equals_an_integer_program_and_no_bound_exceeds_it():
    """The rate is meant to hold for any seeds, and LOCOOPT_FIRST_SEED picks others."""
    first, missed = int(os.environ.get("LOCOOPT_FIRST_SEED", 25)), []
    cases = list(product(range(first, first + 39), ["clock", "running", "km"]))
    for seed, counts in cases:
        scenario = random_case(seed, maintenance=counts)
        summary, best = locoopt.solve(scenario, iterations=600, time_limit=600).summary, optimum(scenario)
        assert (summary.uncovered, summary.locomotives) >= best[:2]
        assert summary.lower_bound <= best.locomotives or (summary.uncovered and summary.stopped_by != "proof")
        missed += [(seed, counts)] * ((summary.uncovered, summary.locomotives) != best[:2])
    assert len(missed) <= 0.02 * len(cases), missed


@pytest.mark.parametrize("method", ["best", "transfers"])
@pytest.mark.parametrize(("light_moves", "bays"), [("paths", None), ("free", 0)])
def test_there_may_be_no_free_path_and_no_bay(method, light_moves, bays):
    trains = [leg("1", "A", "B", "06:00", "08:00", path="p"), leg("2", "A", "B", "16:00", "18:00", path="q")]
    stations = [{"station": "A", "depot": "yes", "bays": bays}, {"station": "B"}]
    settings = {"light_moves": light_moves, "maintenance": {"interval_hours": 6, "duration_hours": 1}}
    scenario = locoopt.load({"trains": trains, "paths": trains, "stations": stations}, settings)
    assert locoopt.solve(scenario, method=method, iterations=50).summary.locomotives == 2


def test_the_bound_sees_maintenance():
    settings = {"maintenance": {"interval_hours": 20, "duration_hours": 10}, "max_units": 9}
    without = locoopt.solve(network(maintenance=False, settings={"max_units": 9})).summary
    summary = locoopt.solve(network(settings=settings), iterations=150).summary
    assert without.locomotives < summary.lower_bound <= summary.locomotives


@pytest.mark.parametrize("more", [{}, {"paths_per_day": 90}, {"light_moves": "none"}, {"types": 3}])
def test_it_needs_fewer_locomotives_than_the_transfers(more):
    scenario = network(**more)
    summary = locoopt.solve(scenario, iterations=200).summary
    assert summary.uncovered == 0
    assert summary.locomotives < locoopt.solve(scenario, method="transfers").summary.locomotives


def test_no_stay_could_be_left_out():
    scenario = network(trains_per_day=12)
    allocation = locoopt.solve(scenario, iterations=100).allocation
    stays = np.flatnonzero(allocation["activity"].to_numpy() == "maintenance")
    assert len(stays) > 5
    for stay in stays:
        assert locoopt.verify(scenario, allocation.filter(np.arange(len(allocation)) != stay))


@pytest.mark.thorough
def test_a_seed_and_an_iteration_limit_give_the_same_plan_whatever_the_row_order():
    scenario, random = network(types=2), np.random.default_rng(0)
    tables = {name: table.take(random.permutation(len(table))) for name, table in scenario.tables().items()}
    first = locoopt.solve(scenario, iterations=80, seed=3, threads=2)
    assert (
        locoopt.solve(locoopt.load(tables, scenario.settings), iterations=80, seed=3, threads=1).allocation
        == first.allocation
    )
    assert locoopt.solve(scenario, iterations=80, seed=4).allocation != first.allocation


def test_stopping_gives_the_best_plan_so_far():
    stop, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress.locomotives)
        if progress.locomotives:
            stop.set()

    summary = locoopt.solve(network(), time_limit=600, stop=stop, on_progress=watch).summary
    assert (summary.stopped_by, summary.uncovered, summary.locomotives) == ("interrupt", 0, seen[-1])


def test_with_no_time_at_all_there_is_still_a_valid_plan():
    scenario = network()
    result = locoopt.solve(scenario, time_limit=0)
    assert result.summary.stopped_by == "time_limit"
    assert result.summary.locomotives
    assert not locoopt.verify(scenario, result)


def test_each_uncovered_train_has_its_reason():
    tables = {
        "trains": [
            leg("heavy", "A", "B", "06:00", "07:00", weight=9000, types=None),
            leg("electric", "A", "B", "06:00", "07:00", types="electric"),
            leg("long", "A", "B", "10:00", "20:00"),
            leg("first", "A", "B", "06:00", "07:00"),
            leg("second", "A", "B", "06:10", "07:10"),
        ],
        "types": [{"type": "diesel", "max_weight": 2000, "available": 1}, {"type": "electric", "available": 0}],
        "stations": [{"station": "A", "depot": "yes"}, {"station": "B"}],
    }
    settings = {"maintenance": {"interval_hours": 8, "duration_hours": 1}}
    uncovered = locoopt.solve(locoopt.load(tables, settings), iterations=100).uncovered.to_pylist()
    reasons = {row["train"]: row["reason"].partition(":")[0] for row in uncovered}
    assert (reasons.pop("first", None) or reasons.pop("second")) == "lost to other trains"
    assert reasons == {
        "heavy": "too heavy for any consist",
        "electric": "no allowed type",
        "long": "out of reach of a depot",
    }
