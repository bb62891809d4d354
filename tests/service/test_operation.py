"""Deadlines, cancelling, the queue, shutdown, health, reflection, the log and the metrics."""

import http.client
import json
import logging
import sys
import time

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import locoopt
from locoopt.service import messages
from locoopt.service.methods import METHODS
from locoopt.v1.service_pb2 import SolveRequest
from locoopt.v1.service_pb2_grpc import AllocationServiceStub
from tests.service.conftest import PATIENCE, channel_to
from tests.service.scenarios import hard, shuttle

SERVICE = "locoopt.v1.AllocationService"


def solve_request(scenario, **options):
    request = SolveRequest(options=options)
    messages.write_scenario(scenario, request.scenario, as_arrow=True)
    return request


def metrics(server):
    connection = http.client.HTTPConnection(server.metrics_address)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    connection.close()
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in lines if not line.startswith("#")}


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def until_gauge(server, name, value):
    until(lambda: metrics(server)[f'locoopt_calls_{name}{{lane="long"}}'] == value)


def health(channel):
    return HealthStub(channel).Check(HealthCheckRequest(service=SERVICE), timeout=PATIENCE).status


@pytest.fixture
def narrow():
    with locoopt.Server("127.0.0.1:0", metrics="127.0.0.1:0", limits={"long_calls": 1, "queue": 1}) as server:
        yield server


def test_a_deadline_shortens_the_time_limit_so_that_a_plan_arrives(server):
    scenario = hard()
    with locoopt.Client(server.address) as client:
        result = client.solve(scenario, time_limit=600, threads=1, timeout=2)
    assert result.summary.stopped_by == "time_limit"
    assert locoopt.verify(scenario, result) == []


@pytest.mark.parametrize(("timeout", "least", "most"), [(None, 30, 30), (100, 30, 30), (20, 10, 19.5)])
def test_only_a_nearer_deadline_changes_the_time_limit(server, monkeypatch, timeout, least, most):
    limits, plan = [], locoopt.solve(shuttle())
    for name in ("methods.solve", "replanning.replan"):
        monkeypatch.setattr(f"locoopt.service.{name}", lambda *_, time_limit, **__: limits.append(time_limit) or plan)
    with locoopt.Client(server.address) as client:
        client.solve(shuttle(), time_limit=30, timeout=timeout)
        client.replan(shuttle(), plan, None, "2026-03-02 05:00", time_limit=30, timeout=timeout)
    assert [least <= limit <= most for limit in limits] == [True, True]


def test_a_deadline_that_passes_all_the_same_stops_the_search(server, searches):
    with locoopt.Client(server.address) as client, pytest.raises(locoopt.ServiceError) as raised:
        client.solve(shuttle(), timeout=0.5)
    assert raised.value.status == "DEADLINE_EXCEEDED"
    assert searches.get(timeout=PATIENCE).wait(PATIENCE)


def test_cancelling_ends_a_real_search_and_frees_its_place(narrow):
    with channel_to(narrow) as channel:
        call = AllocationServiceStub(channel).Solve.future(solve_request(hard(), time_limit_seconds=600, threads=1))
        until_gauge(narrow, "working", 1)
        assert call.cancel()
        until(lambda: metrics(narrow).get('locoopt_calls_total{method="Solve",status="CANCELLED"}') == 1)
        until_gauge(narrow, "working", 0)


def test_closing_a_stream_stops_the_search_and_frees_its_place(narrow, searches):
    with locoopt.Client(narrow.address) as client:
        stream = client.solve_stream(shuttle())
        assert next(stream).summary.locomotives == 1
        stop = searches.get(timeout=PATIENCE)
        assert not stop.is_set()
        stream.close()
        assert stop.wait(PATIENCE)
        until_gauge(narrow, "working", 0)


def test_a_full_queue_refuses_solves_while_health_and_replan_answer(narrow, searches):
    request = solve_request(shuttle())
    with channel_to(narrow) as channel, locoopt.Client(narrow.address) as client:
        solve = AllocationServiceStub(channel).Solve
        working, stop = solve.future(request), searches.get(timeout=PATIENCE)
        waiting = solve.future(request)
        until_gauge(narrow, "waiting", 1)
        assert solve.future(request).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert health(channel) == HealthCheckResponse.SERVING
        replanned = client.replan(shuttle(), locoopt.solve(shuttle()), None, "2026-03-02 07:00", timeout=PATIENCE)
        assert replanned.summary.changed_connections == 0

        waiting.cancel()
        until_gauge(narrow, "waiting", 0)
        following = solve.future(request)
        until_gauge(narrow, "waiting", 1)
        assert searches.empty()
        stop.set()
        searches.get(timeout=PATIENCE).set()
        assert [call.result().result.summary.locomotives for call in (working, following)] == [1, 1]


def test_draining_finishes_calls_in_progress_and_refuses_new_ones(narrow, searches, background):
    with channel_to(narrow) as channel:
        solve = AllocationServiceStub(channel).Solve
        working, stop = solve.future(solve_request(shuttle())), searches.get(timeout=PATIENCE)
        closing = background(narrow.close, 600)
        until(lambda: health(channel) == HealthCheckResponse.NOT_SERVING)
        assert solve.future(solve_request(shuttle())).code() == grpc.StatusCode.UNAVAILABLE
        assert not stop.is_set()
        stop.set()
        assert working.result().result.summary.locomotives == 1
        closing.result(PATIENCE)


def test_after_the_drain_a_search_sends_its_best_plan_and_the_queue_is_turned_away(narrow, searches):
    with channel_to(narrow) as channel:
        solve = AllocationServiceStub(channel).Solve
        working, _ = solve.future(solve_request(shuttle())), searches.get(timeout=PATIENCE)
        waiting = solve.future(solve_request(shuttle()))
        until_gauge(narrow, "waiting", 1)
        narrow.close(0.05)
        assert working.result().result.summary.locomotives == 1
        assert waiting.code() == grpc.StatusCode.UNAVAILABLE


def test_reflection_describes_every_method(server):
    with channel_to(server) as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        assert {SERVICE, "grpc.health.v1.Health"} <= set(database.get_services())
        assert set(DescriptorPool(database).FindServiceByName(SERVICE).methods_by_name) == set(METHODS)


def test_each_call_is_one_line_of_json_and_is_counted(narrow, caplog):
    caplog.set_level(logging.INFO, "locoopt.service")
    request = solve_request(shuttle())
    with channel_to(narrow) as channel:
        solve = AllocationServiceStub(channel).Solve
        response = solve(request, metadata=[("x-request-id", 'a "b"'), ("authorization", "Bearer unlogged")])
        assert solve.future(SolveRequest()).code() == grpc.StatusCode.INVALID_ARGUMENT
    good, bad = map(json.loads, caplog.messages)
    assert (good["method"], good["status"], good["request_id"]) == ("Solve", "OK", 'a "b"')
    assert (good["request_bytes"], good["response_bytes"]) == (request.ByteSize(), response.ByteSize())
    assert (bad["status"], bad["error"]) == ("INVALID_ARGUMENT", "no_trains")
    assert "unlogged" not in caplog.text
    figures = metrics(narrow)
    assert figures['locoopt_calls_total{method="Solve",status="INVALID_ARGUMENT"}'] == 1
    assert figures['locoopt_call_seconds_count{method="Solve"}'] == 2


def test_threads_take_short_turns_only_while_a_quick_call_is_in_progress(server, monkeypatch):
    usual, during = sys.getswitchinterval(), []
    monkeypatch.setattr("locoopt.service.methods.verify", lambda *_: during.append(sys.getswitchinterval()) or [])
    with locoopt.Client(server.address) as client:
        client.verify(shuttle(), locoopt.solve(shuttle()))
    assert during[0] < usual / 10
    assert sys.getswitchinterval() == usual
