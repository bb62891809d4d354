import locoopt
from tests.planning.turnover.test_solve import TWO_ORDERS


def test_a_turnover_travels_whole_and_can_be_sent_back(client):
    scenario = locoopt.load(TWO_ORDERS, {"costs.late_hour": 7, "step_minutes": 60})
    here, there = locoopt.turnover(scenario), client.turnover(scenario)
    assert (there.summary.cost_late, there.summary.starting_stations) == (here.summary.cost_late, {"A": 1})
    assert there.locomotive_figures.to_pylist() == here.locomotive_figures.to_pylist()
    assert there.flow_figures.to_pylist() == here.flow_figures.to_pylist()
    assert client.verify(scenario, there) == []
