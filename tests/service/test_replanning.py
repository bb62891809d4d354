"""What reaches `replan` through the service, and what comes back of it."""

from dataclasses import replace

import pytest

import locoopt
from locoopt.model.results.allocation import parse_details
from locoopt.service import replanning
from tests.service.scenarios import shuttle

NOW = "2026-03-02T05:30"
LEG = {"train": "007", "from": "Port", "to": "Győr", "departure": "2026-03-02 06:10", "arrival": "2026-03-02 08:10"}
CARRIED = {
    "amendments": [LEG | {"state": "replaced", "assigned": "a|b", "scheduled_departure": "2026-03-02 06:00"}],
    "in_force": [{"change": "drop_past", "end": NOW}, {"change": "close", "from": "Port", "to": "Győr", "start": NOW}],
    "initial_locomotives": [{"locomotive": "a", "station": "Port", "available": NOW}],
    "initial_counters": [{"locomotive": "a", "kind": "exam", "km": 12.5}],
}


@pytest.fixture
def given(monkeypatch):
    """The plan and the keywords of each call of `replan`, which returns that plan."""
    calls = []

    def replan(scenario, plan, changes, now, **options):
        calls.append((plan, options))
        return plan

    monkeypatch.setattr(replanning, "replan", replan)
    return calls


@pytest.mark.parametrize("tables", [CARRIED, {"amendments": []}, {}], ids=["all", "no amendments", "none"])
def test_what_changes_have_set_up_travels_both_ways_even_if_empty(client, given, tables):
    scenario = shuttle()
    details = parse_details(tables, scenario)
    back = client.replan(scenario, replace(locoopt.solve(scenario), **details), None, NOW)
    for plan in (given[0][0], back):
        assert {name: table for name, table in plan.tables().items() if name in CARRIED} == details


def test_options_and_the_feed_arrive_as_they_were_given(client, given):
    scenario, options = shuttle(), {"realtime": b"", "listed_hours": 0.0, "past_hours": 0.0}
    client.replan(scenario, plan := locoopt.solve(scenario), None, NOW, **options)
    client.replan(scenario, plan, None, NOW)
    assert [{name: got[name] for name in options if name in got} for _, got in given] == [options, {}]


def test_a_feed_over_the_limit_is_refused():
    scenario = shuttle()
    with (
        locoopt.Server("127.0.0.1:0", limits={"realtime_bytes": 3}) as server,
        locoopt.Client(server.address) as client,
        pytest.raises(locoopt.InputError, match=r"realtime: 4 is over .*realtime_bytes"),
    ):
        client.replan(scenario, locoopt.solve(scenario), None, NOW, realtime=b"feed")


def test_a_cyclic_plan_stays_cyclic_beside_a_dated_scenario(client, given):
    trains = [LEG | {"departure": "06:00", "arrival": "08:00"}]
    cyclic = locoopt.solve(locoopt.load({"trains": trains}), iterations=1)
    dated = locoopt.load({"trains": trains}, {"horizon": {"first_day": "2026-03-02", "days": 2}})
    client.replan_differences(dated, cyclic, None, NOW)
    assert (given[0][0].allocation, given[0][0].rotations) == (cyclic.allocation, cyclic.rotations)
