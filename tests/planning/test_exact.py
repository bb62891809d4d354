"""Without maintenance, small cases are solved exactly."""

import pytest

import locoopt
from locoopt.planning.flow import relaxation
from tests.support.cases import random_case
from tests.support.exact.oracle import optimum


def figures(summary):
    return summary.uncovered, summary.locomotives, round(60 * summary.light_minutes)


@pytest.mark.parametrize("light_moves", ["free", "paths", "none"])
@pytest.mark.parametrize("seed", range(100))
def test_one_type_gets_the_fewest_locomotives_and_then_the_least_light_running(seed, light_moves):
    scenario = random_case(seed, light_moves=light_moves, types=False, maintenance=False)
    summary = locoopt.solve(scenario, iterations=500).summary
    assert figures(summary) == optimum(scenario)
    assert (summary.stopped_by, summary.lower_bound) == ("proof", summary.locomotives)


@pytest.mark.parametrize("seed", range(60))
def test_with_types_and_weights_the_fleet_is_proven_too(seed):
    scenario = random_case(seed, types=True, maintenance=False)
    summary = locoopt.solve(scenario, iterations=500).summary
    assert figures(summary)[:2] == optimum(scenario)[:2]
    assert summary.stopped_by == "proof"


@pytest.mark.parametrize("seed", range(4))
def test_offering_light_moves_as_they_prove_useful_loses_nothing(seed, monkeypatch):
    scenario = locoopt.generate(stations=20, trains_per_day=40, days=2, seed=seed)
    expected = figures(locoopt.solve(scenario).summary)
    monkeypatch.setattr(relaxation, "_ALL_LIGHT_MOVES_UP_TO", 0)
    assert figures(locoopt.solve(scenario).summary) == expected


@pytest.mark.parametrize("more", [{}, {"paths_per_day": 90}])
def test_the_method_for_large_networks_finds_the_same_light_running(more, monkeypatch):
    scenario = locoopt.generate(stations=10, trains_per_day=40, days=6, **more)
    expected = figures(locoopt.solve(scenario).summary)
    monkeypatch.setattr(relaxation, "_LARGE_NETWORK", 0)
    assert figures(locoopt.solve(scenario).summary) == expected


def leg(train, origin, destination, departure, arrival, **more):
    times = {"departure": f"2030-01-07 {departure}", "arrival": f"2030-01-07 {arrival}"}
    return {"train": train, "from": origin, "to": destination} | times | more


def test_a_locomotive_stays_on_its_train_when_it_could_as_well_change():
    trains = [
        leg("1", "A", "B", "06:00", "07:00"),
        leg("1", "B", "C", "09:00", "10:00"),
        leg("2", "D", "B", "06:30", "07:30"),
        leg("2", "B", "E", "08:00", "09:00"),
    ]
    summary = locoopt.solve(locoopt.load({"trains": trains})).summary
    assert (summary.locomotives, summary.locomotive_changes) == (2, 0)
