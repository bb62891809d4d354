"""What clients that are not ours rely on."""

import socket
import threading
from datetime import UTC, datetime

import grpc
import numpy as np
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

import locoopt
from locoopt.service import messages
from locoopt.v1 import service_pb2
from locoopt.v1.service_pb2_grpc import AllocationServiceStub
from tests.service.conftest import PATIENCE, channel_to
from tests.service.scenarios import shuttle
from tests.service.test_bad_requests import beside_a_leg, refusal, second_leg

FILES = [service_pb2.DESCRIPTOR, *service_pb2.DESCRIPTOR.dependencies]
OUTER_CLASSES = {"result": "ResultOuterClass", "scenario": "ScenarioOuterClass"}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_each_file_names_its_go_package_and_keeps_the_java_names_that_protoc_would_choose(file):
    options, stem = file.GetOptions(), file.name.removeprefix("locoopt/v1/").removesuffix(".proto")
    assert options.go_package == "locoopt/v1;locooptv1"
    assert (options.java_package, options.java_multiple_files) == ("locoopt.v1", False)
    assert options.java_outer_classname == OUTER_CLASSES.get(stem, stem.capitalize())


def test_a_caller_may_ping_throughout_a_long_search(server, searches):
    pings = [("grpc.keepalive_time_ms", 1000), ("grpc.http2.max_pings_without_data", 0), ("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(server.address, pings) as channel:
        call = AllocationServiceStub(channel).Solve.future(service_pb2.SolveRequest(**beside_a_leg()))
        stop = searches.get(timeout=PATIENCE)
        stop.wait(6.5)  # by default gRPC hangs up at the fifth ping
        stop.set()
        assert call.result().result.summary.locomotives == 1


class Relay:
    """Passes one connection on to the server, until `silent` is set. From then on it drops all, like a cut cable."""

    def __init__(self, server):
        self.silent, self._listener = threading.Event(), socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._far = socket.create_connection(("127.0.0.1", int(server.address.rpartition(":")[2])))
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self):
        with self._listener, self._far, self._listener.accept()[0] as near:
            back = threading.Thread(target=self._pass, args=(self._far, near), daemon=True)
            back.start()
            self._pass(near, self._far)
            back.join()

    def _pass(self, source, target):
        try:
            while data := source.recv(65536):
                if not self.silent.is_set():
                    target.sendall(data)
        except OSError:
            pass


def test_both_ends_give_up_on_a_peer_that_has_vanished(monkeypatch, searches, background):
    quicker = [(name, value // 40) for name, value in locoopt.service.transport.KEEPALIVE]
    for end in ("server", "calling.connection"):
        monkeypatch.setattr(f"locoopt.service.{end}.KEEPALIVE", quicker)
    with locoopt.Server("127.0.0.1:0") as server, locoopt.Client((relay := Relay(server)).address) as client:
        call = background(client.solve, shuttle())
        stop = searches.get(timeout=PATIENCE)
        relay.silent.set()
        assert stop.wait(PATIENCE)
        assert call.exception(PATIENCE).status == "UNAVAILABLE"


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(server, version):
    own = f"grpc.reflection.{version}.ServerReflection"
    with channel_to(server) as channel:
        codecs = ServerReflectionRequest.SerializeToString, ServerReflectionResponse.FromString
        reflect = channel.stream_stream(f"/{own}/ServerReflectionInfo", *codecs)
        [listed] = reflect(iter([ServerReflectionRequest(list_services="")]))
        names = [service.name for service in listed.list_services_response.service]
        answers = list(reflect(ServerReflectionRequest(file_containing_symbol=name) for name in names))
    assert {own, "locoopt.v1.AllocationService"} <= set(names)
    files = [FileDescriptorProto.FromString(one.file_descriptor_response.file_descriptor_proto[0]) for one in answers]
    assert [f"{file.package}.{file.service[0].name}" for file in files] == names


@pytest.mark.parametrize(
    "now",
    [
        {"instant": {"seconds": int(datetime(2026, 3, 2, 5, tzinfo=UTC).timestamp()), "nanos": 999_999_999}},
        {"text": "2026-03-02T05:00:00.123456789Z"},
        {"text": "2026-03-02 06:00:00,5+01:00"},
    ],
)
def test_now_may_have_a_fraction_of_a_second(stub, now):
    scenario, request = shuttle("Z"), service_pb2.ReplanRequest(now=now)
    messages.write_scenario(scenario, request.scenario, as_arrow=False)
    messages.write_plan(locoopt.solve(scenario), request.plan, as_arrow=False)
    assert stub.Replan(request).result.summary.now == "2026-03-02T05:00:00+00:00"


@pytest.mark.parametrize(
    "now", ["2026-03-02T05:00:07.25", datetime(2026, 3, 2, 5, 0, 7, 9), np.datetime64("2026-03-02T05:00:07.000000001")]
)
def test_so_it_may_in_python(now):
    assert locoopt.replan(shuttle(), locoopt.solve(shuttle()), None, now).summary.now == "2026-03-02T05:00:07"


def test_the_scheme_of_a_token_may_be_spelt_as_http_allows():
    request = service_pb2.SolveRequest(**beside_a_leg())
    with locoopt.Server("127.0.0.1:0", token="Open") as server, channel_to(server) as channel:
        solve = AllocationServiceStub(channel).Solve

        def status(value):
            return solve.future(request, metadata=[("authorization", value)]).code().name

        assert {status(value) for value in ("Bearer  Open", "bearer Open", "BEARER    Open ")} == {"OK"}
        assert {status(value) for value in ("Bearer open", "BearerOpen", "Bearer  ", "Bearer Open x")} == {
            "UNAUTHENTICATED"
        }


def test_the_status_message_has_the_faults_code(stub):
    message, [violation] = refusal(stub.Solve, service_pb2.SolveRequest(**second_leg(arrival={"text": "noon" * 200})))
    assert message.endswith(f" [{violation.reason}]")


@pytest.mark.parametrize(("family", "host"), [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")])
def test_localhost_is_refused_while_any_of_its_addresses_is_taken(family, host):
    try:
        taken = socket.create_server((host, 0), family=family)
    except OSError:
        pytest.skip(f"this machine has no {host}")
    address = f"localhost:{taken.getsockname()[1]}"
    with taken, pytest.raises(locoopt.ServiceError, match=f"in use on {host}"):
        locoopt.Server(address)
    with locoopt.Server(address) as server:
        assert server.address == address
