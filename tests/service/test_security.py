from unittest.mock import Mock

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import locoopt
from tests.service.conftest import PATIENCE, channel_to
from tests.service.scenarios import shuttle
from tests.support.certificates import Identity

AUTHORITY, STRANGER = Identity("authority"), Identity("stranger")
SERVER, CALLER = Identity("server", AUTHORITY), Identity("caller", AUTHORITY)
TRUST = {"root_certificates": AUTHORITY.certificate}


def status(server, **credentials):
    with locoopt.Client(server.address, **credentials) as client:
        try:
            assert client.solve(shuttle(), timeout=PATIENCE).summary.locomotives == 1
        except locoopt.ServiceError as error:
            return error.status
    return "OK"


def test_tls_serves_only_callers_who_speak_it_and_trust_the_server():
    with locoopt.Server("127.0.0.1:0", **SERVER.pair) as server:
        assert status(server, **TRUST) == "OK"
        assert status(server) == "UNAVAILABLE"
        assert status(server, root_certificates=STRANGER.certificate) == "UNAVAILABLE"


def test_mutual_tls_serves_only_callers_whom_the_authority_has_signed():
    with locoopt.Server("127.0.0.1:0", **SERVER.pair, client_authorities=AUTHORITY.certificate) as server:
        assert status(server, **TRUST, **CALLER.pair) == "OK"
        assert status(server, **TRUST) == "UNAVAILABLE"
        assert status(server, **TRUST, **Identity("caller", STRANGER).pair) == "UNAVAILABLE"


def test_only_the_right_token_is_served():
    with locoopt.Server("127.0.0.1:0", **SERVER.pair, token="sesame") as server:
        assert status(server, **TRUST, token="sesame") == "OK"
        for wrong in (None, "sesam", "sesame!", "SESAME"):
            assert status(server, **TRUST, token=wrong) == "UNAUTHENTICATED"


def test_the_token_guards_streams_and_reflection_but_not_health():
    with locoopt.Server("127.0.0.1:0", token="sesame") as server, channel_to(server) as channel:
        assert HealthStub(channel).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING
        with pytest.raises(grpc.RpcError) as raised:
            ProtoReflectionDescriptorDatabase(channel).get_services()
        assert raised.value.code() == grpc.StatusCode.UNAUTHENTICATED
        with locoopt.Client(server.address) as client, pytest.raises(locoopt.ServiceError, match="UNAUTHENTICATED"):
            list(client.solve_stream(shuttle()))


@pytest.fixture
def no_sockets(monkeypatch):
    """Stands in for everything that would bind or connect."""
    network = Mock()
    for name in ("server", "secure_channel", "insecure_channel"):
        monkeypatch.setattr(grpc, name, getattr(network, name))
    monkeypatch.setattr("prometheus_client.start_http_server", network.start_http_server)
    return network


@pytest.mark.parametrize("listen", ["0.0.0.0:0", "[::]:0", "rail.invalid:0"])
@pytest.mark.parametrize("protection", [{}, {"token": "sesame"}, SERVER.pair], ids=["none", "no TLS", "only TLS"])
def test_it_refuses_to_listen_elsewhere_unprotected(no_sockets, listen, protection):
    with pytest.raises(locoopt.InputError, match="--allow-unprotected"):
        locoopt.Server(listen, **protection)
    assert no_sockets.mock_calls == []


def test_it_refuses_to_publish_metrics_elsewhere(no_sockets):
    with pytest.raises(locoopt.InputError, match="--allow-unprotected"):
        locoopt.Server("127.0.0.1:0", metrics="0.0.0.0:0")
    assert no_sockets.mock_calls == []


@pytest.mark.parametrize(
    ("protection", "binding"),
    [
        ({"allow_unprotected": True}, "add_insecure_port"),
        (SERVER.pair | {"token": "sesame"}, "add_secure_port"),
        (SERVER.pair | {"client_authorities": AUTHORITY.certificate}, "add_secure_port"),
    ],
)
def test_it_would_listen_elsewhere_when_protected_or_told_to(no_sockets, protection, binding):
    locoopt.Server("rail.invalid:0", **protection).close()
    assert [name for name, *_ in no_sockets.server.return_value.mock_calls if name.endswith("_port")] == [binding]


def test_a_token_does_not_leave_the_machine_in_the_clear(no_sockets):
    locoopt.Client("rail.invalid:1", token="sesame")
    assert (no_sockets.secure_channel.called, no_sockets.insecure_channel.called) == (True, False)


@pytest.mark.parametrize(
    ("protection", "words"),
    [
        ({"token": ""}, "token is empty"),
        ({"certificate": SERVER.certificate}, "go together"),
        ({"client_authorities": AUTHORITY.certificate}, "need TLS"),
        (SERVER.pair | {"client_authorities": b""}, "authority cannot be read"),
        (SERVER.pair | {"certificate": SERVER.private_key}, "certificate cannot be read"),
        (SERVER.pair | {"private_key": SERVER.certificate}, "PEM key"),
        (SERVER.pair | {"private_key": CALLER.private_key}, "not the certificate's"),
    ],
)
def test_credentials_that_cannot_work_stop_the_start(protection, words):
    with pytest.raises(locoopt.LocooptError, match=words):
        locoopt.Server("127.0.0.1:0", **protection)
