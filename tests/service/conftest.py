import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import locoopt
from locoopt.v1.service_pb2_grpc import AllocationServiceStub

PATIENCE = 20
"""Seconds after which something that should be immediate has failed."""


def channel_to(server):
    """A caller with gRPC's own limits and nothing of ours."""
    return grpc.insecure_channel(server.address, options=[("grpc.enable_http_proxy", 0)])


@pytest.fixture(scope="package")
def server():
    with locoopt.Server("127.0.0.1:0") as running:
        yield running


@pytest.fixture(params=["arrow", "rows"])
def client(server, request):
    with locoopt.Client(server.address, tables=request.param) as connected:
        yield connected


@pytest.fixture
def stub(server):
    with channel_to(server) as channel:
        yield AllocationServiceStub(channel)


@pytest.fixture
def searches(monkeypatch):
    """Makes each Solve last until its `stop` is set, and queues those events as the searches begin."""
    begun = queue.Queue()

    def search(scenario, *, stop: threading.Event, on_result=lambda _: None, **_):
        result = locoopt.solve(scenario)
        begun.put(stop)
        on_result(result)
        assert stop.wait(PATIENCE)
        return result

    monkeypatch.setattr("locoopt.service.methods.solve", search)
    return begun


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit
