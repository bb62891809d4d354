import grpc
import pytest

import locoopt
from locoopt.v1.service_pb2_grpc import AllocationServiceStub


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
    """A caller with gRPC's own limits and nothing of ours but the messages."""
    with grpc.insecure_channel(server.address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        yield AllocationServiceStub(channel)
