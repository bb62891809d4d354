"""The Python client of the gRPC service."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self, cast

import grpc
from grpc_status import rpc_status

from locoopt.model.allocation import parse_plan
from locoopt.model.errors import Fault, InputError
from locoopt.model.result import Method, Result, Violation
from locoopt.model.scenario import Scenario
from locoopt.service import messages
from locoopt.service.errors import ServiceError
from locoopt.service.faults import faults_from_status
from locoopt.service.fields import read_record
from locoopt.service.transport import DEFAULT_ADDRESS, MESSAGE_LIMITS, is_loopback
from locoopt.v1 import options_pb2, service_pb2, service_pb2_grpc


class Client:
    """`solve` and `verify` on a server. Bad input raises InputError, and any other failure ServiceError.

    `tables` is the form in which tables travel, both ways. One client may be shared between threads.
    """

    def __init__(self, address: str = DEFAULT_ADDRESS, *, tables: Literal["arrow", "rows"] = "arrow") -> None:
        if tables not in ("arrow", "rows"):
            raise InputError([Fault("bad_value", f"tables cannot be {tables!r}", remedy="use 'arrow' or 'rows'")])
        self._address = address
        self._as_arrow = tables == "arrow"
        # A proxy named in the environment would reach its own loopback, not ours.
        proxy = ("grpc.enable_http_proxy", int(not is_loopback(address)))
        self._channel = grpc.insecure_channel(f"dns:///{address}", options=[*MESSAGE_LIMITS, proxy])
        self._stub = service_pb2_grpc.AllocationServiceStub(self._channel)

    def solve(
        self,
        scenario: Scenario,
        *,
        method: Method = "best",
        time_limit: float = 10.0,
        seed: int = 0,
        threads: int | None = None,
        iterations: int | None = None,
        timeout: float | None = None,
    ) -> Result:
        """As `locoopt.solve`. The call is given up after `timeout` seconds."""
        request = service_pb2.SolveRequest(
            result_format=options_pb2.TABLE_FORMAT_ARROW if self._as_arrow else options_pb2.TABLE_FORMAT_ROWS
        )
        messages.write_scenario(scenario, request.scenario, as_arrow=self._as_arrow)
        messages.write_options(
            {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads, "iterations": iterations},
            request.options,
        )
        with self._status_as_errors():
            response = self._stub.Solve(request, timeout=timeout)
        return messages.read_result(response.result, scenario)

    def verify(
        self, scenario: Scenario, plan: Result | Any, uncovered: Any = None, *, timeout: float | None = None
    ) -> list[Violation]:
        """As `locoopt.verify`. The call is given up after `timeout` seconds."""
        allocation = plan.allocation if isinstance(plan, Result) else plan
        if isinstance(plan, Result) and uncovered is None:
            uncovered = plan.uncovered
        request = service_pb2.VerifyRequest()
        messages.write_scenario(scenario, request.scenario, as_arrow=self._as_arrow)
        messages.write_plan(*parse_plan(allocation, uncovered, scenario), request.plan, as_arrow=self._as_arrow)
        with self._status_as_errors():
            response = self._stub.Verify(request, timeout=timeout)
        return [read_record(Violation, violation) for violation in response.violations]

    def close(self) -> None:
        """Cancels the calls in progress and closes the channel."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _status_as_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            call = cast(grpc.Call, error)
            if call.code() == grpc.StatusCode.INVALID_ARGUMENT and (status := rpc_status.from_call(call)):
                raise InputError(faults_from_status(status)) from None
            if call.code() == grpc.StatusCode.UNAVAILABLE:
                raise ServiceError(
                    f"cannot reach a server at {self._address}, or it went away; "
                    "check the address, and that `locoopt serve` is running there"
                ) from error
            raise ServiceError(
                f"the call to {self._address} failed with {call.code().name}: {call.details()}"
            ) from error
