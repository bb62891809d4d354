"""locoopt serve"""

import signal
from contextlib import suppress
from typing import Annotated

import typer

from locoopt.cli.output import note, say
from locoopt.service.transport import DEFAULT_ADDRESS, is_loopback


def serve(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to listen. Port 0 picks a free one.")
    ] = DEFAULT_ADDRESS,
) -> None:
    """Answer gRPC calls until stopped."""
    from locoopt.service.server import Server

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Server(listen) as server:
        if not is_loopback(listen):
            note("warning: calls are not encrypted, and anyone who can reach this address can make them")
        say(f"Listening on {server.address}")
        server.wait()
