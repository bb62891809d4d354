"""The scenarios on which Replan is timed, and what goes wrong in them."""

import os
from datetime import timedelta
from pathlib import Path

import pyarrow.compute as pc

import locoopt

MAINTENANCE = {"maintenance": {"interval_hours": 48, "duration_hours": 8}}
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
