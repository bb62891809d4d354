import grpc
import pyarrow as pa
import pytest
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status

import locoopt
from locoopt.service import messages
from locoopt.service.transport import host_of
from locoopt.v1.service_pb2 import ReplanRequest, SolveRequest, VerifyRequest
from tests.service.scenarios import shuttle

LEG = {
    "train": "1",
    "from_station": "A",
    "to_station": "B",
    "departure": {"text": "2026-03-02T06:00"},
    "arrival": {"text": "2026-03-02T07:00"},
}
DEPOTS = [{"station": "A", "depot": True}, {"station": "B", "depot": True}]
ACTIVITY = {"locomotive": "L", "activity": 1, "train": "1", "from_station": "A", "to_station": "B"}
ACTIVITY |= {"start": LEG["departure"], "end": LEG["arrival"]}


def ipc(table, new_writer=pa.ipc.new_stream, **options):
    sink = pa.BufferOutputStream()
    with new_writer(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def refusal(call, request):
    """The status message and the field violations."""
    with pytest.raises(grpc.RpcError) as raised:
        call(request)
    assert raised.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    details = BadRequest()
    assert rpc_status.from_call(raised.value).details[0].Unpack(details)
    assert all(violation.reason and violation.description for violation in details.field_violations)
    return raised.value.details(), details.field_violations


def second_leg(**changes):
    return {"scenario": {"trains": [{**LEG, "train": "9"}, {**LEG, **changes}]}}


def beside_a_leg(**fields):
    return {"scenario": {"trains": [LEG], **fields}}


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({}, "scenario.trains"),
        (second_leg(arrival={"text": "2026-03-02T05:00"}), "scenario.trains[1].arrival"),
        (second_leg(arrival=None), "scenario.trains[1].arrival"),
        (second_leg(arrival={"instant": {"seconds": 2**62}}), "scenario.trains[1].arrival"),
        (second_leg(arrival={"instant": {"seconds": 60, "nanos": 1}}), "scenario.trains[1].arrival"),
        (second_leg(from_station=""), "scenario.trains[1].from_station"),
        (second_leg(weight_tonnes=-1), "scenario.trains[1].weight_tonnes"),
        (second_leg(units=0), "scenario.trains[1].units"),
        (second_leg(types=["a|b"]), "scenario.trains[1].types"),
        (beside_a_leg(links=[{"from_station": "A", "to_station": "B"}]), "scenario.links[0].minutes"),
        (beside_a_leg(settings={"max_units": 0}), "scenario.settings.max_units"),
        (beside_a_leg(settings={"light_moves": 99}), "scenario.settings.light_moves"),
        (
            beside_a_leg(stations=DEPOTS, settings={"maintenance": {"interval_hours": 9}}),
            "scenario.settings.maintenance.duration_hours",
        ),
        (
            beside_a_leg(connections=[{"from_train": "1", "to_train": "7", "rule": 2}]),
            "scenario.connections[0].to_train",
        ),
        (beside_a_leg() | {"start": {"allocation": [ACTIVITY | {"activity": 99}]}}, "start.allocation[0].activity"),
        (beside_a_leg() | {"options": {"time_limit_seconds": float("nan")}}, "options.time_limit_seconds"),
        (beside_a_leg(arrow_tables={"trains": b""}), "scenario.trains"),
        (beside_a_leg(arrow_tables={"trians": b""}), "scenario.arrow_tables"),
        (beside_a_leg(arrow_tables={"links": b"from,to,minutes"}), "scenario.links"),
        (beside_a_leg() | {"options": {"time_limit_seconds": -1}}, "options.time_limit_seconds"),
        (beside_a_leg() | {"options": {"method": 99}}, "options.method"),
        (beside_a_leg() | {"result_format": 99}, "result_format"),
    ],
)
def test_a_bad_field_is_refused_by_its_path(stub, fields, path):
    message, violations = refusal(stub.Solve, SolveRequest(**fields))
    assert [violation.field for violation in violations] == [path]
    assert message.startswith(path)


def test_a_bad_row_of_a_plan_is_refused_by_its_path(stub):
    request = VerifyRequest(**beside_a_leg())
    result = locoopt.solve(shuttle())
    messages.write_plan(result, request.plan, as_arrow=False)
    request.plan.allocation[1].activity = 99
    assert [violation.field for violation in refusal(stub.Verify, request)[1]] == ["plan.allocation[1].activity"]


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"now": None}, "now"),
        ({"now": {"text": "soon"}}, "now"),
        ({"now": {"instant": {"seconds": 2**62}}}, "now"),
        ({"now": {"instant": {"seconds": 60}}}, "now"),
        ({"plan": None}, "plan"),
        ({"plan": {"allocation": [ACTIVITY], "replanned_at": "once"}}, "plan.replanned_at"),
        ({"plan": {"allocation": [ACTIVITY], "empty_tables": ["tea"]}}, "plan.empty_tables"),
        ({"plan": {"allocation": [ACTIVITY], "trains": [LEG | {"units": 0}]}}, "plan.trains[0].units"),
        ({"changes": [{"change": 2, "train": "7"}]}, "changes[0].train"),
        ({"changes": [{"change": 99, "train": "1"}]}, "changes[0].change"),
        ({"arrow_tables": {"changes": b"delay"}}, "changes"),
        ({"options": {"seed": -1}}, "options.seed"),
    ],
)
def test_a_bad_field_of_a_replan_is_refused_by_its_path(stub, fields, path):
    good = beside_a_leg() | {"plan": {"allocation": [ACTIVITY]}, "now": {"text": "2026-03-02T05:00"}}
    assert [violation.field for violation in refusal(stub.Replan, ReplanRequest(**good | fields))[1]] == [path]


@pytest.mark.parametrize("text", ["soon", "скоро" * 2000])
def test_hundreds_of_faults_still_fit_grpcs_limit_on_details(stub, text):
    legs = [
        {**LEG, "train": str(number), "arrival": {"text": text}, "departure": {"text": text}} for number in range(99)
    ]
    legs = [{**leg, "units": 0, "weight_tonnes": -1, "km": -1} for leg in legs]
    with pytest.raises(grpc.RpcError) as raised:
        stub.Solve(SolveRequest(scenario={"trains": legs}))
    assert raised.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    [(_, details)] = raised.value.trailing_metadata()
    assert len(details) * 4 / 3 + len(raised.value.details().encode()) * 3 < 8000
    assert "more" in raised.value.details()


def test_arrow_files_are_accepted_as_well_as_streams(stub):
    tables = {"trains": ipc(shuttle().tables()["trains"], pa.ipc.new_file)}
    assert stub.Solve(SolveRequest(scenario={"arrow_tables": tables})).result.summary.locomotives == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"Port", b"\xff\xfe\xfd\xfc"),
        lambda data: data.replace(b"departure", b"\xffeparture"),
        lambda data: data.replace(b"\x03\0\0\0\x06\0\0\0", b"\xff\xff\0\0\x06\0\0\0"),
    ],
    ids=["cut short", "text that is not UTF-8", "a name that is not UTF-8", "an offset beyond the buffer"],
)
def test_damaged_arrow_is_refused_before_it_is_used(stub, damage):
    tables = {"trains": damage(ipc(shuttle().tables()["trains"]))}
    [violation] = refusal(stub.Solve, SolveRequest(scenario={"arrow_tables": tables}))[1]
    assert (violation.field, violation.reason) == ("scenario.trains", "bad_arrow")


@pytest.mark.parametrize("option", [{"time_limit": -1}, {"threads": 0}, {"method": "magic"}, {"threads": 2**40}])
def test_the_client_raises_input_errors_as_a_local_solve_does(client, option):
    with pytest.raises(locoopt.InputError, match=next(iter(option))):
        client.solve(shuttle(), **option)


@pytest.mark.parametrize("address", ["", "localhost", ":80", "127.0.0.1:65536", "127.0.0.1:x", "::1:80"])
def test_an_address_needs_a_host_and_a_real_port(address):
    with pytest.raises(locoopt.InputError, match="HOST:PORT"):
        host_of(address)
