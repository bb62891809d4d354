"""Replan over gRPC as a caller sees it, encoding included, beside a full solve over the same channel.

LOCOOPT_DISRUPTIONS changes how many are timed.
"""

import os
import random
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
import pytest

import locoopt
from bench.serving import serving

DISRUPTIONS = int(os.environ.get("LOCOOPT_DISRUPTIONS", "100"))
MAINTENANCE = {"maintenance": {"interval_hours": 48, "duration_hours": 8}}
TARGET_SECONDS = {"db-cargo-polska": 0.2, "moscow-shaped": 1.0}
STAND_INS = {
    "db-cargo-polska": {"stations": 60, "trains_per_day": 40, "days": 28, "max_legs": 1, "types": 4, "seed": 1},
    "moscow-shaped": {"stations": 40, "trains_per_day": 600, "days": 10, "paths_per_day": 1250, "seed": 1},
}


def load(name):
    if folder := os.environ.get("LOCOOPT_SCENARIOS"):
        return name, locoopt.load(Path(folder) / name, settings=MAINTENANCE)
    return f"synthetic {name}", locoopt.generate(maintenance=True, **STAND_INS[name])


def disruption(plan, draw):
    """Three delays of 200 minutes, a cancellation and a withdrawal, among the next hauls after a random time."""
    hauls = plan.allocation.filter(pc.equal(plan.allocation["activity"], "haul")).sort_by("start")
    now = hauls["start"][draw.randrange(len(hauls) * 9 // 10)].as_py() - timedelta(minutes=1)
    coming = hauls.filter(pc.greater(hauls["start"], now))
    *delayed, cancelled = draw.sample(coming["train"].unique()[:40].to_pylist(), 4)
    changes = [{"change": "delay", "train": train, "minutes": 200} for train in delayed]
    changes.append({"change": "cancel", "train": cancelled})
    changes.append({"change": "withdraw", "locomotive": draw.choice(coming["locomotive"][:40].to_pylist())})
    return changes, now


def timed(call, *arguments):
    started = time.perf_counter()
    return call(*arguments), time.perf_counter() - started


@pytest.mark.parametrize("name", TARGET_SECONDS)
def test_replan_latency(tabulate, name):
    (label, scenario), draw = load(name), random.Random(0)
    seconds, summaries = [], []
    with serving() as (address, _), locoopt.Client(address) as client:
        plan, solve_seconds = timed(client.solve, scenario)
        for _ in range(DISRUPTIONS):
            result, taken = timed(client.replan, scenario, plan, *disruption(plan, draw))
            assert len(locoopt.verify(scenario, result)) == result.summary.breaches
            seconds.append(taken)
            summaries.append(result.summary)
    median, slow = np.percentile(seconds, [50, 95])
    outside = np.median([taken - summary.seconds for taken, summary in zip(seconds, summaries, strict=True)])
    figures = {
        "median ms": round(1000 * median),
        "of it wire ms": round(1000 * outside),
        "p95 ms": round(1000 * slow),
        "target ms": round(1000 * TARGET_SECONDS[name]),
        "solve s": f"{solve_seconds:.2f}",
        "p95 / solve": f"{slow / solve_seconds:.3f}",
        "median changed": np.median([summary.changed_connections for summary in summaries]),
    }
    tabulate(f"Replan over gRPC, {DISRUPTIONS} disruptions of five changes", label, figures)
