import threading

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import locoopt
from locoopt.studies.corridor.costs import CostModel
from locoopt.studies.corridor.normal import expected_lateness, expected_wait
from tests.support.corridors import EXAMPLE, GROUPS, RATES, SIGMAS, Process, two_trains

QUICK = {"generations": 15, "restarts": 0}
RUNS = 20_000


@pytest.fixture(scope="module")
def example():
    corridor = locoopt.load_corridor(EXAMPLE, {"yard_capacity_cars": 140})
    plan = locoopt.corridor(corridor, generations=30, restarts=0)
    return corridor, plan, Process(corridor, plan, RUNS)


@pytest.mark.parametrize("seed", range(6))
def test_the_closed_forms_agree_with_numerical_integration(seed):
    random = np.random.default_rng(seed)
    means = random.uniform(0, 4, 3) if seed > 1 else np.array([2.0, 2.0, 2.0 + seed])
    a, b, due = zip(means, random.uniform(0.2, 2, 3), strict=True)
    # The length of a wait is the integral, over time, of the chance that it is going on.
    wait = quad(lambda t: norm.cdf(t, *a) * norm.sf(t, *b), -20, 25)[0]
    late = quad(lambda t: norm.cdf(t, *due) * (1 - norm.cdf(t, *a) * norm.cdf(t, *b)), -20, 25)[0]
    assert (expected_wait(a, b), expected_lateness(a, b, due)) == pytest.approx((wait, late), abs=1e-8)


def test_without_deviations_the_figures_are_plain_arithmetic():
    passengers = {"passenger_pairs": 5, "passenger_headway_hours": 1, "displacement": 3, "passenger_stop_hours": 2.2}
    corridor = two_trains(passengers | {"turn_points": 2, "turn_hours": 1}, **dict.fromkeys(SIGMAS, 0))
    figures = CostModel(corridor).figures(np.array([[2.0, 6.0]]))
    delays = (24 * 1.8 - 2.2 + 10 * (1 + 3 - 2)) / 2 * (4 - 2)  # none at the interval of 6 h
    fleet = (12 / 2 + 12 / 6 + delays / 24) / 2 + 1
    assert figures.locomotives.item() == pytest.approx(fleet)
    assert figures.cost.item() == pytest.approx(10 * 50 * 2 + 14 * 50 * 1 + 60 * 40 * 0.5 + 90 * 24 * fleet)


def test_the_expected_car_hours_are_those_of_the_process(example):
    _, plan, process = example
    for name, drawn in process.car_hours().items():
        assert getattr(plan.summary, name) == pytest.approx(drawn.mean(), abs=4 * drawn.std() / RUNS**0.5)


def test_capacities_hold_at_the_stated_confidence_in_the_process(example):
    _, plan, process = example
    assert (plan.summary.status, "yard_capacity" in plan.summary.binding) == ("feasible", True)
    random, noise, overflows = np.random.default_rng(1), 4 * (0.05 * 0.95 / RUNS) ** 0.5, []
    for step in plan.occupancy.to_pylist():
        cars = process.standing(step["port"], step["hours"] + random.uniform(0, 0.25))
        overflows.append((cars > step["capacity_cars"]).mean())
        assert overflows[-1] <= step["risk"] + noise
        assert (cars > step["high_cars"]).mean() <= 0.05 + noise
        assert step["high_cars"] <= step["capacity_cars"]
    assert 0.01 < max(overflows) <= 0.05


def test_in_short_steps_the_occupancy_is_that_of_the_process():
    corridor = two_trains(port={"capacity_cars": 60}, yard_capacity_cars=60, confidence=0.6, step_minutes=1)
    plan = locoopt.corridor(corridor, **QUICK)
    process = Process(corridor, plan, RUNS)
    for step in plan.occupancy.to_pylist()[::20]:
        cars = process.standing(step["port"], step["hours"])
        assert (cars > 60).mean() == pytest.approx(step["risk"], abs=0.015)
        assert cars.mean() == pytest.approx(step["mean_cars"], abs=1.2)


@pytest.mark.parametrize(
    ("limits", "binding"),
    [
        ({}, ()),
        ({"yard_capacity_cars": 45, "confidence": 0.8}, ("yard_capacity",)),
        ({"line": {"fleet_limit": 3}}, ("fleet_limit of 007",)),
        ({"port": {"capacity_cars": 60}, "confidence": 0.995}, ("port_capacity of P",)),
        ({"line": {"max_interval_hours": 3}}, ("max_interval of 007",)),
    ],
)
def test_two_trains_get_the_optimum_of_a_grid(limits, binding):
    corridor = two_trains(**limits)
    plan, model = locoopt.corridor(corridor, generations=30), CostModel(corridor)
    grid = np.stack(np.meshgrid(*np.linspace(model.least, model.most, 201).T), axis=-1).reshape(-1, 2)
    cost, excess = model.evaluate(grid)
    cost[(excess > 0).any(axis=1)] = np.inf
    assert plan.summary.binding == binding
    assert cost.min() * 0.995 <= plan.summary.cost <= cost.min() * (1 + 1e-9)
    assert plan.arrivals["interval_hours"].to_pylist() == pytest.approx(grid[cost.argmin()], abs=0.15)


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"line": {"fleet_limit": 1}}, "fleet_limit of 007"),
        ({"port": {"capacity_cars": 5, "opening_cars": 6}}, "port_capacity of P"),
        ({"line": {"min_interval_hours": 2, "max_interval_hours": 2}, "yard_capacity_cars": 45}, "yard_capacity"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_named(limits, broken):
    corridor = two_trains(**limits)
    plan = locoopt.corridor(corridor, **QUICK)
    assert (plan.summary.status, plan.summary.broken) == ("infeasible", (broken,))
    assert plan.convergence["best_cost"].null_count == len(plan.convergence)
    with pytest.raises(locoopt.InputError, match=broken):
        locoopt.corridor_trains(corridor, plan)


def test_a_seed_gives_one_plan_whatever_the_row_order():
    plan = locoopt.corridor(two_trains(), seed=5, **QUICK)
    assert plan == locoopt.corridor(two_trains(groups=GROUPS[::-1]), seed=5, **QUICK)
    assert plan.convergence != locoopt.corridor(two_trains(), seed=6, **QUICK).convergence


def test_a_search_that_is_cut_short_still_gives_a_plan():
    (stop := threading.Event()).set()
    for options, reason in (({"time_limit": 0}, "time_limit"), ({"stop": stop}, "interrupt")):
        plan = locoopt.corridor(two_trains(), **options)
        assert (plan.summary.stopped_by, plan.summary.status, len(plan.convergence)) == (reason, "feasible", 1)


def test_even_trains_need_as_many_real_locomotives_as_circulate_in_the_formula():
    groups = [GROUPS[0] | {"train": number} for number in range(1, 9)]
    corridor = two_trains({"min_interval_hours": 3, "max_interval_hours": 3}, groups=groups)
    plan = locoopt.corridor(corridor, **QUICK)
    result = locoopt.solve(locoopt.corridor_trains(corridor, plan))
    assert result.summary.locomotives == plan.fleet["circulating"][0].as_py() == 4


def test_every_fault_is_reported_at_once():
    groups = [GROUPS[0] | {"port": "Q"}, GROUPS[1] | {"train": 3, "cars": "many"}]
    with pytest.raises(locoopt.InputError) as refusal:
        two_trains({"max_interval_hours": 0.5}, groups=groups, confidence=1, arrival_sigma=1, locomotive_hour_cost=None)
    assert {(fault.code, fault.column) for fault in refusal.value.faults} == {
        ("unknown_port", "port"),
        ("missing_train", "train"),
        ("bad_value", "cars"),
        ("bad_value", "max_interval_hours"),
        ("bad_setting", "confidence"),
        ("unknown_setting", "arrival_sigma"),
        ("missing_setting", "locomotive_hour_cost"),
    }


def test_a_column_may_have_a_header_of_its_own():
    corridor = two_trains()
    tables = corridor.tables() | {"groups": corridor.groups.rename_columns({"cars": "Wagons"})}
    assert locoopt.load_corridor(tables, RATES | SIGMAS | {"columns.groups.cars": "Wagons"}) == corridor
