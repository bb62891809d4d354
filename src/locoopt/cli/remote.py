"""The options of the commands that can call a server."""

from pathlib import Path
from typing import Annotated, Any

import typer

Address = Annotated[
    str | None, typer.Option("--server", metavar="HOST:PORT", help="Use this server instead of computing here.")
]
TokenFile = Annotated[
    Path | None, typer.Option("--token-file", metavar="FILE", help="A file with the server's bearer token.")
]
Authority = Annotated[
    Path | None, typer.Option("--ca", metavar="FILE", help="Use TLS, and trust these PEM certificates.")
]
Certificate = Annotated[
    Path | None, typer.Option("--cert", metavar="FILE", help="Your PEM certificate, for mutual TLS.")
]
PrivateKey = Annotated[Path | None, typer.Option("--key", metavar="FILE", help="The PEM private key of --cert.")]


def read_credentials(
    server: str | None, token_file: Path | None, ca: Path | None, cert: Path | None, key: Path | None
) -> dict[str, Any]:
    """Keywords for `Client`."""
    from locoopt.formats.reading import read_bytes

    files = {"token": token_file, "root_certificates": ca, "certificate": cert, "private_key": key}
    if server is None and any(files.values()):
        raise typer.BadParameter("--token-file, --ca, --cert and --key need --server")
    if (cert is None) != (key is None):
        raise typer.BadParameter("give --cert and --key together")
    credentials: dict[str, Any] = {name: read_bytes(file) for name, file in files.items() if file}
    if token_file:
        token = credentials["token"] = credentials["token"].decode("utf-8-sig", "replace").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise typer.BadParameter(f"{token_file} must hold one line of ASCII text", param_hint="--token-file")
    return credentials
