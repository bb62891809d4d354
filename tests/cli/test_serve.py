import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

import locoopt
from tests.service.scenarios import hard
from tests.support.certificates import Identity

SERVE = [sys.executable, "-m", "locoopt", "serve"]


@contextmanager
def serving(*arguments):
    command = [*SERVE, "--listen", "127.0.0.1:0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield server, server.stdout.readline().removeprefix("Listening on ").strip()
        finally:
            server.kill()


def test_serve_takes_its_credentials_from_files_logs_each_call_and_stops_on_ctrl_c(shuttle, tmp_path):
    authority = Identity("authority")
    own, caller = Identity("server", authority), Identity("caller", authority)
    files = {"cert": own.certificate, "key": own.private_key, "client-ca": authority.certificate, "token-file": b"ok\n"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    credentials = {"root_certificates": authority.certificate, **caller.pair}
    with serving(*(f"--{name}={tmp_path / name}" for name in files), "--limit", "threads=1") as (server, address):
        with locoopt.Client(address, token="ok", **credentials) as client:
            assert client.solve(locoopt.load(shuttle)).summary.locomotives == 1
            with pytest.raises(locoopt.InputError, match="over_limit"):
                client.solve(locoopt.load(shuttle), threads=2)
        with locoopt.Client(address, **credentials) as client, pytest.raises(locoopt.ServiceError):
            client.solve(locoopt.load(shuttle))
        server.send_signal(signal.SIGINT)
        assert server.wait(timeout=20) == 0
        assert [json.loads(line)["status"] for line in server.stderr] == ["OK", "INVALID_ARGUMENT", "UNAUTHENTICATED"]


def test_sigterm_lets_a_search_send_its_best_plan_and_exits_0():
    scenario = hard()
    with serving("--drain-seconds", "0") as (server, address), locoopt.Client(address) as client:
        stream = client.solve_stream(scenario, time_limit=600, threads=1)
        next(stream)
        server.send_signal(signal.SIGTERM)
        *_, last = stream
        assert last.summary.stopped_by == "interrupt"
        assert locoopt.verify(scenario, last) == []
        assert server.wait(timeout=20) == 0


def test_a_port_in_use_exits_2_with_one_line():
    with locoopt.Server("127.0.0.1:0") as first:
        run = subprocess.run([*SERVE, "--listen", first.address], capture_output=True, text=True, timeout=30)
    assert run.returncode == 2
    [line] = run.stderr.splitlines()
    assert line.startswith(f"error: cannot listen on {first.address}")
