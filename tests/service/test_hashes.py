"""Scenarios and plans by their hashes, the differences alone, and the cache behind both."""

import http.client
import json
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import grpc
import pyarrow as pa
import pytest
from google.rpc.error_details_pb2 import ErrorInfo
from grpc_status import rpc_status

import locoopt
from locoopt.service import messages, replanning
from locoopt.service.calling.known import KnownHashes
from locoopt.service.hashes import plan_hash
from locoopt.service.serving.cache import Cache
from locoopt.v1.service_pb2 import GetPlanRequest, ReplanRequest
from locoopt.v1.service_pb2_grpc import AllocationServiceStub
from tests.model.cases import faults_of
from tests.service.conftest import channel_to
from tests.service.scenarios import everything, shuttle
from tests.service.test_bad_requests import ipc, refusal
from tests.service.test_calls import untimed
from tests.service.test_notes import FIELD_99

NOW, UNKNOWN = "2026-03-02T05:30", "0" * 64
DELAY = [{"change": "delay", "train": "007", "minutes": 45}]
CANCEL = [{"change": "cancel", "train": "008"}]


@pytest.fixture(scope="module")
def day():
    scenario = shuttle()
    return scenario, locoopt.solve(scenario)


@pytest.fixture
def sent(monkeypatch):
    """For each Replan that arrives, the parts that it carries in full."""
    calls, standing_in = [], replanning._standing_in

    def spy(request):
        calls.append([part for part in ("scenario", "plan") if request.HasField(part)])
        return standing_in(request)

    monkeypatch.setattr(replanning, "_standing_in", spy)
    return calls


def in_full(scenario, plan, *, as_arrow=True, **fields):
    request = ReplanRequest(now={"text": NOW}, **fields)
    messages.write_scenario(scenario, request.scenario, as_arrow=as_arrow)
    messages.write_plan(plan, request.plan, as_arrow=as_arrow)
    return request


def by_hash(response, **fields):
    hashes = {"scenario_hash": response.scenario_hash, "plan_hash": response.old_plan_hash}
    return ReplanRequest(now={"text": NOW}, **hashes | fields)


def test_a_client_sends_each_once_and_again_after_a_miss(server, client, day, sent):
    scenario, plan = day
    first = client.replan(scenario, plan, DELAY, NOW)
    assert untimed(client.replan(scenario, plan, DELAY, NOW)) == untimed(first)
    second = client.replan(scenario, first, CANCEL, NOW)
    server._cache.clear()
    assert untimed(client.replan(scenario, first, CANCEL, NOW)) == untimed(second)
    client.replan(scenario, first, None, NOW)
    client.replan(scenario, plan.allocation, None, NOW)
    assert sent == [["scenario", "plan"], [], [], [], ["scenario", "plan"], [], ["plan"]]
    assert untimed(second) == untimed(locoopt.replan(scenario, locoopt.replan(scenario, plan, DELAY, NOW), CANCEL, NOW))


def test_a_client_resends_to_a_replica_that_knows_no_hashes(client, day, monkeypatch):
    scenario, plan = day
    first = client.replan(scenario, plan, DELAY, NOW)

    def older(request):
        request.scenario_hash = request.plan_hash = ""
        return standing_in(request)

    standing_in = replanning._standing_in
    monkeypatch.setattr(replanning, "_standing_in", older)
    assert untimed(client.replan(scenario, plan.allocation, DELAY, NOW)) == untimed(first)


def test_planning_gets_one_scenario_object_however_it_is_named(stub, day, monkeypatch):
    seen = []
    monkeypatch.setattr(replanning, "replan", lambda scenario, *_, **__: seen.append(scenario) or day[1])
    response = stub.Replan(in_full(*day))
    stub.Replan(by_hash(response, scenario_noted=True))
    stub.Replan(in_full(*day))
    assert seen[0] is seen[1] is seen[2]


@pytest.mark.parametrize("offset", ["", "+01:00"])
def test_replicas_agree_on_hashes_and_a_plan_keeps_its_hash_when_sent_back(stub, offset):
    scenario = everything(offset)
    request = in_full(scenario, locoopt.solve(scenario, iterations=1), as_arrow=False)
    request.now.text += offset
    request.changes.add(change="CHANGE_KIND_DELAY", train="2", minutes=5)
    here = stub.Replan(request)
    with locoopt.Server("127.0.0.1:0") as replica, channel_to(replica) as channel:
        request.plan.CopyFrom(here.result.plan)
        there = AllocationServiceStub(channel).Replan(request)
    assert (there.scenario_hash, there.old_plan_hash) == (here.scenario_hash, here.plan_hash)
    assert len({here.old_plan_hash, here.plan_hash, there.plan_hash}) == 3


def test_a_plans_hash_tells_values_apart_and_not_layouts(day):
    _, plan = day

    def of(*chunks):
        names = pa.chunked_array(chunks, pa.string())
        return plan_hash(replace(plan, uncovered=pa.table({"train": names, "reason": names})), ())

    assert of(["ab", None, "c"]) == of(pa.array(["x", "ab", None, "c"])[1:]) == of(["ab"], [None, "c"])
    others = [["ab", None, "c"], ["a", None, "bc"], [None, "ab", "c"], ["ab", "", "c"], [None] * 3, []]
    assert len(set(map(of, others))) == len(others)
    assert plan_hash(plan, ()) != plan_hash(replace(plan, summary=replace(plan.summary, now=NOW)), ())


@pytest.mark.parametrize("lost", [["scenario"], ["plan"], ["scenario", "plan"]])
def test_a_miss_names_all_that_is_missing_and_content_overrules_a_hash(stub, day, lost):
    unknown = {f"{kind}_hash": UNKNOWN for kind in lost}
    response = stub.Replan(in_full(*day, **unknown))
    with pytest.raises(grpc.RpcError) as raised:
        stub.Replan(by_hash(response, **unknown))
    assert raised.value.code() == grpc.StatusCode.NOT_FOUND
    details = [ErrorInfo.FromString(one.value) for one in rpc_status.from_call(raised.value).details]
    assert [(one.reason, one.metadata["hash"]) for one in details] == [
        (f"{k.upper()}_NOT_CACHED", UNKNOWN) for k in lost
    ]


def test_what_is_no_hash_is_bad_input(stub):
    _, [violation] = refusal(stub.GetPlan, GetPlanRequest(plan_hash="yesterday's"))
    assert (violation.field, violation.reason) == ("plan_hash", "bad_value")


@pytest.mark.parametrize("noted", [False, True])
def test_a_hit_has_the_notes_and_refusals_of_a_miss(stub, day, noted):
    scenario, plan = day
    request = in_full(scenario, plan, scenario_noted=noted)
    request.scenario.arrow_tables["trains"] = ipc(scenario.tables()["trains"].append_column("Driver", [["Jo", "Al"]]))
    request.plan.arrow_tables["allocation"] = ipc(plan.allocation.append_column("Cook", [["Jo", "Al"]]))
    for part in (request.scenario.settings, request.plan):
        part.MergeFromString(FIELD_99)
    miss = stub.Replan(request)
    hit = stub.Replan(named := by_hash(miss, scenario_noted=noted))
    notes = [sorted(map(str, response.result.summary.notes)) for response in (miss, hit)]
    assert notes[0] == notes[1]
    assert len(notes[0]) == 4 - noted
    named.strict = request.strict = True
    assert {refusal(stub.Replan, one)[1][0].reason for one in (request, named)} == {"unknown_field"}


def test_the_differences_alone_lead_to_the_same_plans(client, day, sent):
    scenario, plan = day
    update = client.replan_differences(scenario, plan, DELAY, NOW)
    later = client.replan_differences(scenario, update, CANCEL, NOW)
    whole = client.fetch_plan(scenario, later)
    here = locoopt.replan(scenario, locoopt.replan(scenario, plan, DELAY, NOW), CANCEL, NOW)
    assert untimed(whole) == untimed(here)
    assert (later.breaches, later.uncovered) == (whole.breaches, whole.uncovered)
    assert len(update.differences)
    client.replan(scenario, whole, None, NOW)
    assert sent == [["scenario", "plan"], [], []]


def test_an_update_is_never_taken_for_a_plan(stub, client, day, tmp_path):
    scenario, plan = day
    assert not stub.Replan(in_full(*day, differences_only=True)).HasField("result")
    update = client.replan_differences(scenario, plan, DELAY, NOW)
    for call in (locoopt.verify, client.verify, lambda *given: locoopt.replan(*given, None, NOW)):
        assert "PlanUpdate" in str(faults_of(call, scenario, update)[0])
    with pytest.raises((locoopt.InputError, AttributeError)):
        locoopt.save_result(update, tmp_path / "plan", scenario)
    assert not (tmp_path / "plan").exists()


def test_an_update_whose_plan_is_lost_says_what_to_do(server, client, day):
    scenario, plan = day
    update = client.replan_differences(scenario, plan, DELAY, NOW)
    server._cache.clear()
    for call in (client.fetch_plan, lambda *given: client.replan(*given, None, NOW)):
        with pytest.raises(locoopt.ServiceError, match="last whole plan") as raised:
            call(scenario, update)
        assert raised.value.status == "NOT_FOUND"
    assert client.replan_differences(scenario, plan, DELAY, NOW).plan_hash == update.plan_hash


def test_without_a_cache_all_is_sent_and_no_plan_is_left_behind(day, sent):
    scenario, plan = day
    with locoopt.Server("127.0.0.1:0", limits={"cache_bytes": 0}) as server, locoopt.Client(server.address) as client:
        client.replan(scenario, client.replan(scenario, plan, DELAY, NOW), None, NOW)
        assert sent == [["scenario", "plan"]] * 2
        with pytest.raises(locoopt.InputError, match=r"differences_only.*cache_bytes.*\[over_limit\]"):
            client.replan_differences(scenario, plan, DELAY, NOW)


def test_the_cache_is_in_the_log_and_the_metrics(day, caplog):
    caplog.set_level(logging.INFO, "locoopt.service")
    with locoopt.Server("127.0.0.1:0", metrics="127.0.0.1:0") as server, channel_to(server) as channel:
        stub = AllocationServiceStub(channel)
        assert stub.Replan.future(by_hash(stub.Replan(in_full(*day)), plan_hash=UNKNOWN)).exception()
        connection = http.client.HTTPConnection(server.metrics_address)
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
        connection.close()
    assert json.loads(caplog.messages[-1])["error"] == "plan_not_cached"
    assert {
        "locoopt_cache_entries 3.0",
        'locoopt_cache_lookups_total{kind="scenario",outcome="hit"} 1.0',
        'locoopt_cache_lookups_total{kind="plan",outcome="miss"} 1.0',
    } <= set(lines)


def test_the_cache_drops_the_least_recently_used():
    cache = Cache(10)
    assert [cache.put("plan", name, name.upper(), 4) for name in "ab"] == ["A", "B"]
    assert cache.put("plan", "a", "its twin", 4) == "A"
    assert (cache.put("plan", "c", "C", 4), cache.put("plan", "d", "D", 11)) == ("C", None)
    assert [cache.get("plan", name) for name in "cba"] == ["C", None, "A"]
    cache.put("scenario", "a", "E", 4)
    assert [cache.get("plan", name) for name in "ac"] == ["A", None]
    assert (cache.figures().size, cache.figures().evictions) == (8, 2)


def test_the_cache_keeps_its_bound_among_threads():
    cache = Cache(30)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda n: cache.put("plan", str(n % 50), n % 50, 3) == n % 50, range(2000)))
    assert (cache.figures().size, cache.figures().entries) == (30, 10)


def test_a_client_forgets_a_hash_with_its_object(day):
    known, plan = KnownHashes(), replace(day[1])
    known.set(plan, "hash")
    assert (known.get(plan), known.get(replace(plan))) == ("hash", "")
    del plan
    assert not known._known
