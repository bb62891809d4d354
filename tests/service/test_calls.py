from dataclasses import replace

import pyarrow as pa
import pytest

import locoopt
from locoopt.service import messages
from locoopt.service.limits import Limits
from locoopt.v1 import options_pb2, result_pb2, scenario_pb2, service_pb2
from tests.service.scenarios import everything, shuttle
from tests.support.small_fleet import planned_example

SCENARIOS = {
    "local times": shuttle,
    "times with offsets": lambda: shuttle("+01:00", turn_minutes=25, light_moves="none"),
    "every table": everything,
    "every table with offsets": lambda: everything("Z"),
    "synthetic": lambda: locoopt.generate(stations=6, trains_per_day=20, days=2, seed=3),
}


def untimed(result):
    stages = tuple(replace(stage, seconds=0) for stage in result.summary.stages)
    last = tuple(replace(point, seconds=0) for point in result.summary.progress[-1:])  # the way there may vary
    return replace(result, summary=replace(result.summary, seconds=0, stages=stages, progress=last))


@pytest.mark.parametrize("as_arrow", [True, False])
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_is_unchanged_by_the_wire(name, as_arrow):
    scenario, message = SCENARIOS[name](), scenario_pb2.Scenario()
    messages.write_scenario(scenario, message, as_arrow=as_arrow)
    assert (bool(message.arrow_tables), bool(message.trains)) == (as_arrow, not as_arrow)
    received = messages.RequestReader(Limits()).scenario(scenario_pb2.Scenario.FromString(message.SerializeToString()))
    assert (received.settings, received.tables()) == (scenario.settings, scenario.tables())


@pytest.mark.parametrize("method", ["best", "transfers"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_solve_over_a_channel_equals_the_local_one(client, name, method):
    scenario, options = SCENARIOS[name](), {"method": method, "seed": 5, "threads": 1, "iterations": 3}
    if method == "transfers":  # which takes no pins
        scenario = replace(scenario, connections=scenario.connections.slice(0, 0))
    assert untimed(client.solve(scenario, **options)) == untimed(locoopt.solve(scenario, **options))


@pytest.mark.parametrize("offset", ["", "+01:00"])
def test_verify_over_a_channel_finds_the_same_short_turn(client, offset):
    plan, stricter = locoopt.solve(shuttle(offset)), shuttle(offset, turn_minutes=21)
    assert client.verify(shuttle(offset), plan) == []
    violations = client.verify(stricter, plan.allocation)
    assert [violation.rule for violation in violations] == ["R3"]
    assert violations == locoopt.verify(stricter, plan)


def test_trains_listed_as_uncovered_travel_with_the_plan(client):
    scenario = everything()
    result = locoopt.solve(scenario, iterations=3)
    assert client.verify(scenario, result) == []
    assert [violation.train for violation in client.verify(scenario, result.allocation)] == ["3"]


def test_rows_may_be_answered_with_arrow_and_the_plan_sent_back_as_it_came(stub):
    request = service_pb2.SolveRequest(result_format=options_pb2.TABLE_FORMAT_ARROW)
    messages.write_scenario(shuttle(), request.scenario, as_arrow=False)
    result = stub.Solve(request).result
    assert result.summary.status == result_pb2.STATUS_OPTIMAL
    assert not result.plan.allocation
    assert pa.ipc.open_stream(result.plan.arrow_tables["allocation"]).read_all()["train"].to_pylist() == ["007", "008"]
    assert not stub.Verify(service_pb2.VerifyRequest(scenario=request.scenario, plan=result.plan)).violations


def test_instants_and_text_with_an_offset_may_be_mixed(stub):
    leg = {"train": "1", "from_station": "A", "to_station": "B"}
    legs = [
        {**leg, "departure": {"instant": {"seconds": 3600}}, "arrival": {"text": "1970-01-01T04:00+02:00"}},
        {**leg, "train": "2", "departure": {"text": "1970-01-01T01:00Z"}, "arrival": {"instant": {"seconds": 7200}}},
    ]
    allocation = stub.Solve(service_pb2.SolveRequest(scenario={"trains": legs})).result.plan.allocation
    assert [(row.start.instant.seconds, row.end.instant.seconds) for row in allocation] == [(3600, 7200)] * 2


def test_messages_beyond_grpcs_usual_4_mib_pass_both_ways(server, monkeypatch):
    scenario, reason = shuttle(), "x" * 5 * 2**20
    large = replace(locoopt.solve(scenario), uncovered=pa.table({"train": ["007"], "reason": [reason]}))
    monkeypatch.setattr("locoopt.service.methods.solve", lambda *_, **__: large)
    with locoopt.Client(server.address) as client:
        assert client.solve(scenario).uncovered == large.uncovered
        assert client.verify(scenario, large) == locoopt.verify(scenario, large)


def test_a_bug_is_logged_and_not_shown_to_the_caller(server, monkeypatch, caplog):
    monkeypatch.setattr("locoopt.service.methods.solve", lambda *_, **__: 1 / 0)
    with locoopt.Client(server.address) as client, pytest.raises(locoopt.ServiceError, match="INTERNAL") as raised:
        client.solve(shuttle())
    assert "division" in caplog.text
    assert "division" not in str(raised.value)


@pytest.mark.parametrize("offset", ["", "+01:00"])
def test_replans_over_a_channel_equal_the_local_ones_and_carry_their_changes_on(client, offset):
    scenario = shuttle(offset)
    here = there = locoopt.solve(scenario)
    extra = {"from": "Port", "to": "Győr", "departure": f"2026-03-02 14:00{offset}"}
    for hour, changes in enumerate(
        [
            None,
            [{"change": "delay", "train": "008", "minutes": 30}],
            [{"change": "withdraw", "locomotive": here.allocation["locomotive"][0].as_py(), "minutes": 600}],
            [{"change": "add", "train": "009", "arrival": f"2026-03-02 15:00{offset}", "weight": 800, **extra}],
            [{"change": "cancel", "train": "008"}],
        ]
    ):
        now = f"2026-03-02 0{hour}:00{offset}"
        here, there = locoopt.replan(scenario, here, changes, now), client.replan(scenario, there, changes, now)
        assert untimed(there) == untimed(here)
        assert client.verify(scenario, there) == []
    assert there.trains["train"].to_pylist() == ["007", "009"]


def test_a_warm_start_travels(client):
    scenario = SCENARIOS["synthetic"]()
    start, options = locoopt.solve(scenario, method="transfers"), {"threads": 1, "time_limit": 0}
    assert client.solve(scenario, start=start, **options).summary.locomotives <= start.summary.locomotives
    assert client.solve(scenario, start=start, **options).summary.uncovered == 0


def test_a_stream_sends_valid_plans_that_never_get_worse_and_ends_as_solve_does(client):
    scenario = locoopt.generate(stations=6, trains_per_day=20, days=4, seed=3, maintenance=True)
    results = list(client.solve_stream(scenario, threads=1, iterations=3))
    ranks = [(result.summary.uncovered, result.summary.locomotives) for result in results]
    assert len(results) > 1
    assert ranks == sorted(ranks, reverse=True)
    assert [locoopt.verify(scenario, result) for result in results] == [[]] * len(results)
    assert untimed(results[-1]) == untimed(locoopt.solve(scenario, threads=1, iterations=3))


def test_only_the_last_response_of_a_stream_says_so(stub):
    request = service_pb2.SolveStreamRequest()
    messages.write_scenario(shuttle(), request.scenario, as_arrow=False)
    *earlier, last = [response.last for response in stub.SolveStream(request)]
    assert last
    assert not any(earlier)


def test_bad_input_to_a_stream_is_an_input_error(client):
    with pytest.raises(locoopt.InputError, match=r"options\.threads"):
        list(client.solve_stream(shuttle(), threads=0))


@pytest.mark.parametrize("as_arrow", [False, True])
def test_the_fleet_after_a_plan_comes_back_as_it_was_sent(as_arrow):
    result, scenario = planned_example()
    messages.write_result(result, message := result_pb2.Result(), as_arrow=as_arrow)
    assert messages.read_result(message, scenario).tables() == result.tables()
