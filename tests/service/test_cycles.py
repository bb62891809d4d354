import pytest

import locoopt
from tests.model.test_clock import MIXED, SETTINGS
from tests.verifier.test_verify_cycles import TRAINS, cycle, hauls


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_plan_from_clock_times_comes_back_valid(client, settings):
    scenario = locoopt.load({"trains": MIXED["trains"]}, settings)
    result = client.solve(scenario, time_limit=1)
    assert result.summary.uncovered == 0
    assert (result.rotations is not None, result.trains is not None) == (bool(scenario.period), scenario.laid_out)
    assert client.verify(scenario, result) == locoopt.verify(scenario, result) == []


def test_a_cyclic_plan_of_ones_own_is_judged_alike(client):
    scenario = locoopt.load(TRAINS, {"turn_minutes": 121})
    broken = locoopt.verify(scenario, hauls(), rotations=cycle("L1"))
    assert client.verify(scenario, hauls(), rotations=cycle("L1")) == broken != []
