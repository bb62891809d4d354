"""The gRPC server."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from locoopt.service.errors import ServiceError
from locoopt.service.limits import Limits
from locoopt.service.methods import METHODS
from locoopt.service.security import Protection
from locoopt.service.serving.cache import Cache
from locoopt.service.serving.calls import Dispatcher
from locoopt.service.serving.lanes import Lane
from locoopt.service.serving.monitoring import Monitor
from locoopt.service.serving.reflection import reflection_handlers
from locoopt.service.transport import DEFAULT_ADDRESS, KEEPALIVE, WELCOME_PINGS, host_of, taken_address
from locoopt.v1 import service_pb2

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["AllocationService"]
_REFLECTIONS_AT_ONCE = 8
_SPARE_THREADS = 16
"""Beyond those that the lanes can hold: for health checks and refusals."""
_MOST_OPEN_CALLS = 4096
_FINISHING_SECONDS, _SENDING_SECONDS, _LEAVING_SECONDS = 5, 2, 1


class Server:
    """Serves locoopt.v1 from background threads, from when it is made until it is closed.

    certificate, private_key: PEM, to serve TLS.
    client_authorities: PEM; callers must show a certificate that one of these has signed.
    token: callers must send it as a bearer token. Health checks need none.
    allow_unprotected: listen beyond loopback even without both TLS and one of those two.
    metrics: HOST:PORT on which to serve Prometheus metrics.
    limits: those that differ from the defaults, by name.
    """

    address: str
    """HOST:PORT as bound: with the port that was picked, if 0 was asked for."""
    metrics_address: str | None

    def __init__(
        self,
        listen: str = DEFAULT_ADDRESS,
        *,
        certificate: bytes | None = None,
        private_key: bytes | None = None,
        client_authorities: bytes | None = None,
        token: str | None = None,
        allow_unprotected: bool = False,
        metrics: str | None = None,
        limits: Mapping[str, int] | None = None,
    ) -> None:
        host, most = host_of(listen), Limits.from_mapping(limits or {})
        protection = Protection(certificate, private_key, client_authorities, token)
        if not allow_unprotected:
            protection.check_exposure(listen, metrics)
        lanes = {
            "long": Lane("long", most.long_calls, most.queue),
            "quick": Lane("quick", most.quick_calls, most.queue),
            "reflection": Lane("reflection", _REFLECTIONS_AT_ONCE, 0),
        }
        self._cache = Cache(most.cache_bytes)
        self._monitor = Monitor(lanes.values(), self._cache)
        self._dispatcher = Dispatcher(most, protection, self._monitor, self._cache)
        threads = sum(lane.capacity for lane in lanes.values()) + _SPARE_THREADS
        self._workers = ThreadPoolExecutor(threads, thread_name_prefix="locoopt-call")
        options = [
            ("grpc.max_receive_message_length", most.message_bytes),
            ("grpc.so_reuseport", 0),  # or gRPC would share a port with another server in silence
            *KEEPALIVE,
            *WELCOME_PINGS,
        ]
        self._server = grpc.server(self._workers, options=options, maximum_concurrent_rpcs=threads + _MOST_OPEN_CALLS)
        self._health = health.HealthServicer()
        self._add_services(lanes)
        self.metrics_address = None if metrics is None else self._monitor.publish(metrics)
        try:
            self.address = f"{host}:{self._bind(listen, protection.credentials())}"
        except ServiceError:
            self._monitor.close()
            raise
        self._server.start()

    def wait(self) -> None:
        """Blocks until the server is closed."""
        self._server.wait_for_termination()

    def close(self, drain_seconds: float = 0) -> None:
        """Refuses new calls and frees the port. Searches still running after `drain_seconds` send their best plan."""
        self._health.enter_graceful_shutdown()
        self._dispatcher.drain(drain_seconds)
        self._dispatcher.hurry()
        self._dispatcher.drain(_FINISHING_SECONDS)
        self._server.stop(_SENDING_SECONDS).wait()
        self._dispatcher.drain(_LEAVING_SECONDS)  # a step that cannot be stopped is left to end by itself
        self._workers.shutdown(wait=False, cancel_futures=True)
        self._cache.clear()
        self._monitor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_services(self, lanes: Mapping[str, Lane]) -> None:
        handlers = {
            name: self._dispatcher.handler(_SERVICE.methods_by_name[name], work, lanes[lane])
            for name, (work, lane) in METHODS.items()
        }
        self._server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(_SERVICE.full_name, handlers)])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        self._health.set(_SERVICE.full_name, health_pb2.HealthCheckResponse.SERVING)
        services = [_SERVICE, health_pb2.DESCRIPTOR.services_by_name["Health"]]
        self._server.add_generic_rpc_handlers(reflection_handlers(services, self._dispatcher, lanes["reflection"]))

    def _bind(self, listen: str, credentials: grpc.ServerCredentials | None) -> int:
        if taken := taken_address(listen):
            remedy = "choose another address, or port 0 for any free port"
            raise ServiceError(f"cannot listen on {listen}: the port is in use on {taken}; {remedy}")
        try:
            if credentials is None:
                return self._server.add_insecure_port(listen)
            return self._server.add_secure_port(listen, credentials)
        except RuntimeError as error:
            key = "" if credentials is None else "; or else the private key is not the certificate's"
            raise ServiceError(
                f"cannot listen on {listen}: the port is in use or not allowed, or the host is not this machine; "
                f"choose another address, or port 0 for any free port{key}"
            ) from error
