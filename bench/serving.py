"""A server in a process of its own, so that it shares neither memory nor the GIL with its callers."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def serving(*arguments):
    """Yields the address and the process id."""
    command = [sys.executable, "-m", "locoopt", "serve", "--listen", "127.0.0.1:0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield server.stdout.readline().removeprefix("Listening on ").strip(), server.pid
            server.terminate()
            assert server.wait(timeout=60) == 0
        finally:
            server.kill()
