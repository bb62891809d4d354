"""The error for a service that cannot start or cannot be reached."""

from locoopt.model.errors import LocooptError


class ServiceError(LocooptError):
    """A server could not start, or a call failed for a reason other than its input."""
