"""What every call of the client shares: the channel, notes, and statuses as errors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Self, cast

import grpc
from grpc_status import rpc_status

from locoopt.model.errors import Fault, InputError, Note
from locoopt.model.notes import refuse_notes
from locoopt.model.scenario import Scenario
from locoopt.service import messages
from locoopt.service.calling.known import KnownHashes
from locoopt.service.errors import ServiceError
from locoopt.service.faults import faults_from_status
from locoopt.service.notes import read_notes
from locoopt.service.security import check_certificates, check_identity, check_token
from locoopt.service.transport import DEFAULT_ADDRESS, KEEPALIVE, is_loopback
from locoopt.v1 import (
    options_pb2,
    service_pb2_grpc,
)


class Connection:
    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        tables: Literal["arrow", "rows"] = "arrow",
        token: str | None = None,
        root_certificates: bytes | None = None,
        certificate: bytes | None = None,
        private_key: bytes | None = None,
        tls: bool | None = None,
        strict: bool = False,
        on_note: Callable[[Note], None] | None = None,
    ) -> None:
        if tables not in ("arrow", "rows"):
            raise InputError([Fault("bad_value", f"tables cannot be {tables!r}", remedy="use 'arrow' or 'rows'")])
        check_token(token)
        check_identity(certificate, private_key)
        check_certificates(root_certificates, "the server's authority")
        self._address, self._strict, self._on_note = address, strict, on_note
        self._as_arrow = tables == "arrow"
        self._format = options_pb2.TABLE_FORMAT_ARROW if self._as_arrow else options_pb2.TABLE_FORMAT_ROWS
        self._metadata = () if token is None else (("authorization", f"Bearer {token}"),)
        remote = not is_loopback(address)
        # A proxy named in the environment would reach its own loopback, not ours.
        options = [("grpc.enable_http_proxy", int(remote)), ("grpc.max_receive_message_length", -1), *KEEPALIVE]
        if tls or (tls is None and (root_certificates or certificate or (token and remote))):
            credentials = grpc.ssl_channel_credentials(root_certificates, private_key, certificate)
            self._channel = grpc.secure_channel(f"dns:///{address}", credentials, options)
        else:
            self._channel = grpc.insecure_channel(f"dns:///{address}", options)
        self._stub = service_pb2_grpc.AllocationServiceStub(self._channel)
        self._hashes = KnownHashes()

    def close(self) -> None:
        """Cancels the calls in progress and closes the channel."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write_scenario(self, scenario: Scenario, request: Any) -> None:
        """Its notes stay here, where they name files and rows as the user knows them."""
        self._note(scenario.notes)
        messages.write_scenario(scenario, request.scenario, as_arrow=self._as_arrow)
        request.scenario_noted = True

    def _call(self, method: Any, request: Any, timeout: float | None) -> Any:
        request.strict = self._strict
        with self._status_as_errors():
            response = method(request, timeout=timeout, metadata=self._metadata)
        self._note(read_notes(response))
        return response

    def _note(self, notes: Sequence[Note]) -> None:
        if self._strict:
            refuse_notes(notes)
        if self._on_note:
            for note in notes:
                self._on_note(note)

    @contextmanager
    def _status_as_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            call = cast(grpc.Call, error)
            if call.code() == grpc.StatusCode.INVALID_ARGUMENT and (status := rpc_status.from_call(call)):
                raise InputError(faults_from_status(status)) from None
            message = f"the call to {self._address} failed with {call.code().name}: {call.details()}"
            if call.code() == grpc.StatusCode.UNAVAILABLE:
                message = (
                    f"cannot reach a server at {self._address}, or it went away ({call.details()}); check the address, "
                    "that `locoopt serve` is running there, and that both ends agree on TLS"
                )
            raise ServiceError(message, call.code().name) from error
