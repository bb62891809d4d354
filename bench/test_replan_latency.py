"""Replan over gRPC as a caller sees it, encoding included, beside a full solve over the same channel.

LOCOOPT_DISRUPTIONS changes how many are timed. Each is timed in every kind of call, in a random order.
LOCOOPT_OTHER_SRC names the src folder of another checkout, with built kernels, whose client and server join the turns.
"""

import os
import random
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import locoopt
from bench.disruptions import disruption, load
from bench.other_release import other_release, timed
from bench.serving import serving

DISRUPTIONS = int(os.environ.get("LOCOOPT_DISRUPTIONS", "100"))
TARGET_SECONDS = {"db-cargo-polska": 0.06, "moscow-shaped": 0.2}
OTHER = "other release"


@pytest.mark.parametrize("name", TARGET_SECONDS)
def test_replan_latency(tabulate, name):
    (label, scenario), draw = load(name), random.Random(0)
    with ExitStack() as stack:
        address, _ = stack.enter_context(serving())
        client = stack.enter_context(locoopt.Client(address))
        plan, solve_seconds = timed(client.solve, scenario)
        calls = {
            # A client knows the hash of an object, so a copy is sent in full.
            "sent in full": lambda *given: timed(client.replan, replace(scenario), replace(plan), *given),
            "by hash": lambda *given: timed(client.replan, scenario, plan, *given),
            "differences only": lambda *given: timed(client.replan_differences, scenario, plan, *given),
        }
        if folder := os.environ.get("LOCOOPT_OTHER_SRC"):
            calls[OTHER] = stack.enter_context(other_release(Path(folder), name, scenario, plan))
        runs = {kind: [] for kind in calls}
        for turn in range(DISRUPTIONS):
            given = disruption(plan, draw)
            for kind in random.Random(turn).sample(list(calls), len(calls)):
                result, taken = calls[kind](*given)
                runs[kind].append((taken, result.summary))
                if kind == "by hash":
                    assert len(locoopt.verify(scenario, result)) == result.summary.breaches
    slow = {kind: np.percentile([taken for taken, _ in run], 95) for kind, run in runs.items()}
    for kind, run in runs.items():
        figures = {
            "median ms": round(1000 * np.median([taken for taken, _ in run])),
            "of it wire ms": round(1000 * np.median([taken - summary.seconds for taken, summary in run])),
            "p95 ms": round(1000 * slow[kind]),
            "target ms": round(1000 * TARGET_SECONDS[name]),
            "solve s": f"{solve_seconds:.2f}",
            "p95 / solve": f"{slow[kind] / solve_seconds:.3f}",
            "median changed": np.median([summary.changed_connections for _, summary in run]),
            "trains lost": sum(summary.uncovered - plan.summary.uncovered for _, summary in run),
        }
        if OTHER in runs:
            figures["other's p95 / p95"] = f"{slow[OTHER] / slow[kind]:.1f}"
        tabulate(f"Replan over gRPC, {DISRUPTIONS} disruptions of five changes", f"{label}, {kind}", figures)
