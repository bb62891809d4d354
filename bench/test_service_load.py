"""16 clients make 2,000 mixed calls on a synthetic scenario. Each gets its right answer, and memory stays flat."""

import random
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pyarrow as pa
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

import locoopt
from bench.serving import serving
from locoopt.service import messages
from locoopt.v1.service_pb2 import SolveRequest
from tests.service.scenarios import hard
from tests.service.test_bad_requests import ipc

CLIENTS, CALLS, MIB = 16, 2000, 2**20
MIX = {"solve": 4, "stream": 2, "replan": 4, "verify": 3, "health": 1}
MIX |= {"malformed": 2, "bad_value": 1, "oversized": 1, "unpacks_too_large": 1, "cancelled": 1}
MOST_GROWTH = 0.10
"""From the second quarter of the calls, when threads and pools are warm, to the last."""


class Cases:
    """Each method makes one call, and compares with what the same function gives in this process."""

    def __init__(self):
        size = {"stations": 8, "trains_per_day": 30, "days": 3, "seed": 1}
        self.scenario, self.stricter = locoopt.generate(**size), locoopt.generate(**size, settings={"turn_minutes": 90})
        self.plan = locoopt.solve(self.scenario, threads=1)
        self.violations = locoopt.verify(self.stricter, self.plan)
        assert self.violations
        now = min(self.scenario.trains["departure"].to_pylist())
        trains = self.scenario.trains["train"].unique().to_pylist()[5::10]
        self.disruptions = [([{"change": "delay", "train": train, "minutes": 200}], now) for train in trains]
        self.replans = [locoopt.replan(self.scenario, self.plan, *one, time_limit=60) for one in self.disruptions]
        long = SolveRequest(options={"time_limit_seconds": 600, "threads": 1})
        messages.write_scenario(hard(), long.scenario, as_arrow=True)
        self.long = long.SerializeToString()
        self.packed = ipc(pa.table({"train": ["x" * 64 * MIB]}), compression="zstd")

    def solve(self, client, channel, draw):
        assert client.solve(self.scenario, threads=1).allocation == self.plan.allocation

    def stream(self, client, channel, draw):
        assert list(client.solve_stream(self.scenario, threads=1))[-1].allocation == self.plan.allocation

    def replan(self, client, channel, draw):
        which = draw.randrange(len(self.disruptions))
        result = client.replan(self.scenario, self.plan, *self.disruptions[which], time_limit=60)
        assert result.allocation == self.replans[which].allocation

    def verify(self, client, channel, draw):
        assert client.verify(self.stricter, self.plan) == self.violations

    def health(self, client, channel, draw):
        assert HealthStub(channel).Check(HealthCheckRequest(), timeout=5).status == HealthCheckResponse.SERVING

    def malformed(self, client, channel, draw):
        assert send(channel, self.long[: draw.randrange(1, 5000)]).code() == grpc.StatusCode.INVALID_ARGUMENT

    def bad_value(self, client, channel, draw):
        with pytest.raises(locoopt.InputError, match=r"options\.threads"):
            client.solve(self.scenario, threads=0)

    def oversized(self, client, channel, draw):
        call = send(channel, bytes(5 * MIB))
        assert (call.code(), "larger than max" in call.details()) == (grpc.StatusCode.RESOURCE_EXHAUSTED, True)

    def unpacks_too_large(self, client, channel, draw):
        call = send(channel, SolveRequest(scenario={"arrow_tables": {"trains": self.packed}}).SerializeToString())
        assert (call.code(), "arrow_bytes" in call.details()) == (grpc.StatusCode.INVALID_ARGUMENT, True)

    def cancelled(self, client, channel, draw):
        call = send(channel, self.long)
        time.sleep(draw.uniform(0, 0.4))
        assert call.cancel()
        assert call.code() == grpc.StatusCode.CANCELLED


def send(channel, data):
    return channel.unary_unary("/locoopt.v1.AllocationService/Solve").future(data, timeout=120)


def test_mixed_load(tabulate):
    cases, resident, made = Cases(), [], []
    with serving("--limit", f"message_bytes={4 * MIB}", "--limit", f"arrow_bytes={16 * MIB}") as (address, pid):
        server = psutil.Process(pid)

        def call_away(number):
            draw = random.Random(number)
            with (
                locoopt.Client(address, tables="rows" if number % 4 == 0 else "arrow") as client,
                grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
            ):
                for kind in draw.choices(list(MIX), list(MIX.values()), k=CALLS // CLIENTS):
                    getattr(cases, kind)(client, channel, draw)
                    made.append(kind)
                    resident.append(server.memory_info().rss / MIB)

        started = time.perf_counter()
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(call_away, range(CLIENTS)))
        seconds = time.perf_counter() - started
    quarters = [statistics.median(resident[at : at + CALLS // 4]) for at in range(0, CALLS, CALLS // 4)]
    for kind, count in sorted(Counter(made).items()):
        tabulate(f"Calls answered rightly, in {seconds:.0f} s", kind, {"calls": count})
    for number, median in enumerate(quarters, 1):
        tabulate("The server's resident memory", f"quarter {number} of the calls", {"median MiB": round(median)})
    assert len(made) == CALLS
    assert quarters[3] <= quarters[1] * (1 + MOST_GROWTH)
