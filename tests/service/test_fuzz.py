"""Damaged requests get an answer or INVALID_ARGUMENT. FUZZ_ROUNDS in the environment makes the search longer."""

import os
import random
from collections import Counter

import grpc
import pyarrow as pa
import pytest

import locoopt
from locoopt.model.changes import parse_changes
from locoopt.service import messages
from locoopt.service.calling.changes import write_changes
from locoopt.v1 import service_pb2
from tests.fuzz.ipc import case
from tests.service.conftest import PATIENCE, channel_to
from tests.service.scenarios import everything
from tests.service.test_bad_requests import ipc

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "30"))
FORMS = {
    "rows": None,
    "stream": lambda table: ipc(table),
    "compressed file": lambda table: ipc(table, pa.ipc.new_file, compression="zstd"),
}


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at = draw.randrange(len(data) + 1)
        match draw.randrange(5):
            case 0:
                del data[at : at + draw.randrange(1, 64)]
            case 1:
                at -= at % 4
                data[at : at + 4] = draw.choice([0, -1, 2**31 - 1, -(2**31)]).to_bytes(4, "little", signed=True)
            case 2:
                data[at : at + 1] = draw.choice([b"0", b"9", b"A", b"|"])
            case _:
                data[at : at + 1] = draw.randbytes(1)
    return bytes(data)


def good_request(method, *, as_arrow):
    scenario, request = everything(), getattr(service_pb2, f"{method}Request")()
    messages.write_scenario(scenario, request.scenario, as_arrow=as_arrow)
    plan = locoopt.replan(scenario, locoopt.solve(scenario, iterations=1), None, "2026-03-02 05:10")
    messages.write_plan(plan, request.start if method == "Solve" else request.plan, as_arrow=as_arrow)
    if method == "Replan":
        changes = [{"change": "delay", "train": "2", "minutes": 20}, {"change": "withdraw", "locomotive": "b1"}]
        write_changes(parse_changes(changes, scenario), request, as_arrow=as_arrow)
        request.now.text = "2026-03-02T05:30:00"
    if method != "Verify":
        request.options.time_limit_seconds = 0.01
    return request


def with_a_damaged_table(good, rewrite, draw):
    request = type(good).FromString(good.SerializeToString())
    holders = [request, *(value for _, value in request.ListFields())]
    tables = draw.choice([holder.arrow_tables for holder in holders if hasattr(holder, "arrow_tables")])
    name = draw.choice(sorted(tables))
    tables[name] = damaged(rewrite(pa.ipc.open_stream(tables[name]).read_all()), draw)
    return request.SerializeToString()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["Solve", "Replan", "Verify"])
def test_damaged_requests_never_crash_the_server(server, method, form):
    good, draw = good_request(method, as_arrow=form != "rows"), random.Random(f"{method} {form}")
    statuses = Counter()
    with channel_to(server) as channel:
        call = channel.unary_unary(f"/locoopt.v1.AllocationService/{method}")
        for _ in range(ROUNDS):
            rewrite = FORMS[form]
            data = with_a_damaged_table(good, rewrite, draw) if rewrite else damaged(good.SerializeToString(), draw)
            statuses[call.future(data, timeout=PATIENCE).code()] += 1
        statuses[call.future(good.SerializeToString()).code()] += 1
    assert set(statuses) == {grpc.StatusCode.OK, grpc.StatusCode.INVALID_ARGUMENT}


def test_the_services_own_parsers_accept_or_refuse_damaged_bytes():
    outcomes = {case(random.Random(seed)) for seed in range(1500)}
    assert outcomes >= {(target, accepted) for target in ("arrow", "protobuf") for accepted in (True, False)}
