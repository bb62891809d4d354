"""The errors of a service that cannot start, cannot be reached or will not take a call."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from locoopt.model.errors import LocooptError

if TYPE_CHECKING:
    import grpc


class ServiceError(LocooptError):
    """A server could not start, or a call failed for a reason other than its input."""

    def __init__(self, message: str, status: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The name of a failed call's gRPC status, such as `RESOURCE_EXHAUSTED`."""


class Refusal(Exception):
    """Within the server: ends a call with this status."""

    def __init__(self, code: "grpc.StatusCode", message: str) -> None:
        super().__init__(message)
        self.code = code


class NotCached(Exception):
    """Within the server: ends a call that names by hash what the cache does not hold."""

    def __init__(self, hashes: Mapping[str, str]) -> None:
        super().__init__(hashes)
        self.hashes = hashes
        """By kind: `scenario`, `plan` or both."""
