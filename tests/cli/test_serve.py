import signal
import subprocess
import sys

import pytest

import locoopt


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_serve_prints_the_port_it_picked_answers_and_stops_cleanly(shuttle, ending):
    command = [sys.executable, "-m", "locoopt", "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            with locoopt.Client(server.stdout.readline().removeprefix("Listening on ").strip()) as client:
                assert client.solve(locoopt.load(shuttle)).summary.locomotives == 1
            server.send_signal(ending)
            assert server.wait(timeout=20) == 0
            assert server.stderr.read() == ""
        finally:
            server.kill()


def test_a_port_in_use_exits_2_with_one_line():
    with locoopt.Server("127.0.0.1:0") as first:
        command = [sys.executable, "-m", "locoopt", "serve", "--listen", first.address]
        run = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert run.returncode == 2
    [line] = run.stderr.splitlines()
    assert line.startswith(f"error: cannot listen on {first.address}")
