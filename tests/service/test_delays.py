import numpy as np
import pytest

import locoopt
from tests.support.delays import fixed, with_delays

DAILY = {
    "train": ["1", "2"],
    "from": ["A", "B"],
    "to": ["B", "A"],
    "departure": ["22:00", "00:10"],
    "arrival": ["23:50", "02:00"],
}


def test_a_server_fits_what_is_fitted_here(client):
    minutes = np.random.default_rng(0).exponential(9, 400).round() - 1
    observations = {"station": ["A"] * 400, "event": ["arrival"] * 400, "delay_minutes": minutes}
    observations["train"] = ["007"] * 20 + [None] * 380
    fitted = client.fit_delays(observations, min_observations=20)
    assert len(fitted) == 2
    assert fitted == locoopt.fit_delays(observations, min_observations=20)


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_server_simulates_what_is_simulated_here(client, cyclic):
    scenario = with_delays(locoopt.load(DAILY) if cyclic else locoopt.generate(stations=4, trains_per_day=20, days=1))
    result = locoopt.solve(scenario)
    simulation = client.simulate(scenario, result, runs=50, seed=3, punctual_minutes=15)
    assert simulation.summary.knock_on_minutes > 0
    assert simulation == locoopt.simulate(scenario, result, runs=50, seed=3, punctual_minutes=15)


def test_a_plan_without_fragile_connections_has_an_empty_table(client):
    scenario = with_delays(locoopt.generate(stations=4, trains_per_day=5, days=1), [fixed(0)])
    result = locoopt.solve(scenario)
    assert client.simulate(scenario, result) == locoopt.simulate(scenario, result)


def test_a_scenario_without_delays_is_bad_input(client):
    scenario = locoopt.generate(stations=4, trains_per_day=5, days=1)
    with pytest.raises(locoopt.InputError, match="no_delays"):
        client.simulate(scenario, locoopt.solve(scenario))
