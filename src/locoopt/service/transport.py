"""What both ends of a channel agree on: addresses and message sizes."""

import ipaddress
import re

DEFAULT_ADDRESS = "127.0.0.1:50051"
MAX_MESSAGE_BYTES = 256 * 2**20

_ADDRESS = re.compile(r"(?P<host>[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\]):(?P<port>[0-9]{1,5})")


def host_of(address: str) -> str:
    """The HOST of HOST:PORT. Anything else is refused, since gRPC would guess a port or wrap a large one round."""
    from locoopt.model.errors import Fault, InputError

    match = _ADDRESS.fullmatch(address)
    if match is None or int(match["port"]) > 65535:
        remedy = f"write HOST:PORT with a port up to 65535, as in {DEFAULT_ADDRESS}"
        raise InputError([Fault("bad_address", f"{address!r} is not an address", remedy=remedy)])
    return match["host"]


def is_loopback(address: str) -> bool:
    host = host_of(address)
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
