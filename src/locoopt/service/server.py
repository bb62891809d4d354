"""The gRPC server."""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self

import grpc
from grpc_status import rpc_status

from locoopt.model.errors import InputError
from locoopt.planning.solve import solve
from locoopt.planning.verify import verify
from locoopt.service import messages
from locoopt.service.errors import ServiceError
from locoopt.service.faults import faults_to_status
from locoopt.service.fields import write_record
from locoopt.service.transport import DEFAULT_ADDRESS, MESSAGE_LIMITS, host_of
from locoopt.v1 import service_pb2, service_pb2_grpc

CALLS_AT_ONCE = 8

_log = logging.getLogger(__name__)


class Server:
    """Serves locoopt.v1 from background threads, from when it is made until it is closed."""

    address: str
    """HOST:PORT as bound: with the port that was picked, if 0 was asked for."""

    def __init__(self, listen: str = DEFAULT_ADDRESS) -> None:
        host = host_of(listen)
        self._workers = ThreadPoolExecutor(CALLS_AT_ONCE, thread_name_prefix="locoopt-call")
        # By default gRPC would share a port with another server in silence.
        self._server = grpc.server(self._workers, options=[*MESSAGE_LIMITS, ("grpc.so_reuseport", 0)])
        service_pb2_grpc.add_AllocationServiceServicer_to_server(_AllocationService(), self._server)
        try:
            self.address = f"{host}:{self._server.add_insecure_port(listen)}"
        except RuntimeError as error:
            raise ServiceError(
                f"cannot listen on {listen}: the port is in use or not allowed, or the host is not this machine; "
                "choose another address, or port 0 for any free port"
            ) from error
        self._server.start()

    def wait(self) -> None:
        """Blocks until the server is closed."""
        self._server.wait_for_termination()

    def close(self) -> None:
        """Cancels the calls in progress and frees the port."""
        self._server.stop(grace=None).wait()
        self._workers.shutdown(cancel_futures=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _AllocationService(service_pb2_grpc.AllocationServiceServicer):
    def Solve(self, request: service_pb2.SolveRequest, context: grpc.ServicerContext) -> service_pb2.SolveResponse:
        stop = threading.Event()
        context.add_callback(stop.set)
        if not context.is_active():  # it ended too early for the callback
            stop.set()
        with _errors_as_status(context):
            options = messages.read_options(request.options)
            as_arrow = messages.wants_arrow(request.result_format)
            result = solve(messages.read_scenario(request.scenario), **options, stop=stop)
            response = service_pb2.SolveResponse()
            messages.write_result(result, response.result, as_arrow=as_arrow)
            return response

    def Verify(self, request: service_pb2.VerifyRequest, context: grpc.ServicerContext) -> service_pb2.VerifyResponse:
        with _errors_as_status(context):
            scenario = messages.read_scenario(request.scenario)
            violations = verify(scenario, *messages.read_plan(request.plan, scenario))
            response = service_pb2.VerifyResponse()
            for violation in violations:
                write_record(violation, response.violations.add())
            return response


@contextmanager
def _errors_as_status(context: grpc.ServicerContext) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        context.abort_with_status(rpc_status.to_status(faults_to_status(error.faults)))
    except MemoryError:
        context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "the server has not enough memory for this scenario")
    except Exception:
        _log.exception("a call failed")
        context.abort(grpc.StatusCode.INTERNAL, "this is a bug in locoopt; the server's log has the details")
