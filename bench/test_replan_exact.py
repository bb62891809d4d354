"""The trains that re-plans lose, and the connections that they change, beside an exact model's fewest.

LOCOOPT_CALTRAIN names a folder with Caltrain's week as `scenario`, dated and with its fleet listed, and its `plan`.
LOCOOPT_DISRUPTIONS changes how many cases there are, and LOCOOPT_FIRST_SEED the first. Each further one takes the next.
A small case is also that of `tests.fuzz.replans` with the same seed.
"""

import os
import random
import time
from datetime import timedelta
from pathlib import Path

import numpy as np

import locoopt
from tests.fuzz.replans import EFFORT, Disruption, disruption, exact_for, faults, solved
from tests.support.exact.budget import TooHard
from tests.support.exact.replan_network import best_passenger_replan

DISRUPTIONS = int(os.environ.get("LOCOOPT_DISRUPTIONS", "200"))
FIRST_SEED = int(os.environ.get("LOCOOPT_FIRST_SEED", "0"))
TABLE = f"Re-plans beside an exact model, {DISRUPTIONS} disruptions"
COMMUTER_RULES = {"turn_minutes": 15, "light_moves": "none", "max_units": 2}


def commuter_week():
    """Its name, the scenario and the running plan."""
    if folder := os.environ.get("LOCOOPT_CALTRAIN"):
        return "Caltrain's week", locoopt.load(Path(folder) / "scenario"), locoopt.load_result(Path(folder) / "plan")
    draw, trains = random.Random(0), []
    for number in range(46):
        # Every other train runs in one of the two peaks.
        leaves = draw.choice([360, 960]) + draw.randrange(150) if number % 2 else draw.randrange(270, 1200)
        south, minutes = draw.choice([("Town", 70), ("Town", 95), ("Town", 95), ("Suburb", 105)])
        days = "1234567" if number % 6 == 0 else "12345"
        for name, pair, start in (("N", (south, "City"), leaves), ("S", ("City", south), leaves + draw.randrange(90))):
            departure, arrival = (f"{time // 60:02}:{time % 60:02}" for time in (start, start + minutes))
            place = {"from": pair[0], "to": pair[1], "departure": departure, "arrival": arrival}
            trains.append({"train": f"{name}{number}", "days": days} | place)
    settings = COMMUTER_RULES | {"horizon": {"first_day": "2026-03-02", "days": 7}}
    rows = solved(locoopt.load({"trains": trains}, settings)).allocation.sort_by([("start", "descending")]).to_pylist()
    stations = {row["locomotive"]: row["from"] for row in rows}
    fleet = [{"locomotive": name, "station": station, "available": "00:00"} for name, station in stations.items()]
    scenario = locoopt.load({"trains": trains, "locomotives": fleet}, settings)
    return "synthetic commuter week", scenario, solved(scenario)


def commuter_disruption(draw, scenario, plan):
    """One change, to one of the next twelve trains after a random time."""
    hauls = [row for row in plan.allocation.sort_by("start").to_pylist() if row["activity"] == "haul"]
    now = draw.choice(hauls[:-12])["start"] - timedelta(minutes=draw.randint(1, 30))
    row = draw.choice([row for row in hauls if row["start"] > now][:12])
    later = timedelta(minutes=draw.randint(5, 60))
    extra = {"from": row["from"], "to": row["to"], "departure": row["start"] + later, "arrival": row["end"] + later}
    changes = [
        {"change": "delay", "train": row["train"], "minutes": draw.choice([10, 20, 45, 90, 180])},
        {"change": "cancel", "train": row["train"]},
        {"change": "add", "train": "extra"} | extra,
        {"change": "withdraw", "locomotive": row["locomotive"], "minutes": draw.choice([None, 120, 480, 1440])},
    ]
    return Disruption(scenario, plan, [draw.choice(changes)], now)


def judge(tabulate, label, disrupt, **model):
    summaries, optima, wrong, too_hard, model_seconds = [], [], {}, [], []
    seeds = range(FIRST_SEED, FIRST_SEED + DISRUPTIONS)
    for seed in seeds:
        disrupted = disrupt(random.Random(seed))
        result, started = locoopt.replan(*disrupted), time.perf_counter()
        try:
            best = exact_for(disrupted, result, **model)
        except TooHard:
            too_hard.append(seed)
            continue
        model_seconds.append(time.perf_counter() - started)
        summaries.append(result.summary)
        optima.append(best)
        if found := list(faults(disrupted, result, best)):
            wrong[seed] = f"seed {seed}: {'; '.join(found)}; after {disrupted.changes} at {disrupted.now}"

    pairs = list(zip(summaries, optima, strict=True))
    judged = [seed for seed in seeds if seed not in too_hard]
    differ = [seed for seed, (ours, best) in zip(judged, pairs, strict=True) if ours.uncovered != best.uncovered]
    # A plan that loses more trains may well change fewer connections.
    alike = [(ours, best) for ours, best in pairs if ours.uncovered == best.uncovered]
    figures = {
        "cases": len(pairs),
        "too hard": len(too_hard),
        "trains lost": sum(ours.uncovered for ours in summaries),
        "by the model": sum(best.uncovered for best in optima),
        "cases that differ": len(differ),
        "their seeds": " ".join(map(str, differ)),
        "bound met": sum(ours.uncovered == ours.uncovered_bound for ours in summaries),
        "changed connections": sum(ours.changed_connections for ours, _ in alike),
        "fewest": sum(best.changed_connections for _, best in alike),
        "cases at the fewest": sum(ours.changed_connections == best.changed_connections for ours, best in alike),
        "median ms": round(1000 * np.median([ours.seconds for ours in summaries])),
        "model's ms": round(1000 * np.median(model_seconds)),
    }
    tabulate(TABLE, label, figures)
    assert not wrong, "\n".join(wrong.values())


def test_commuter_week(tabulate):
    label, scenario, plan = commuter_week()
    judge(tabulate, label, lambda draw: commuter_disruption(draw, scenario, plan), model=best_passenger_replan)


def test_small_cases(tabulate):
    judge(tabulate, "small, with types and maintenance", disruption, effort=10 * EFFORT)
