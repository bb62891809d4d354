"""The fleet that the search reaches under maintenance in a given time, beside its bound and Azanov's transfers."""

import os
from pathlib import Path

import pytest

import locoopt

NETWORKS = {
    "paths": {"stations": 40, "trains_per_day": 600, "days": 10, "paths_per_day": 1250, "seed": 1},
    "free": {"stations": 25, "trains_per_day": 300, "days": 7, "seed": 2},
    "towing only": {"stations": 60, "trains_per_day": 500, "days": 7, "light_moves": "none", "seed": 3},
    "three types": {"stations": 30, "trains_per_day": 250, "days": 10, "paths_per_day": 500, "types": 3, "seed": 4},
    "few depots": {"stations": 50, "trains_per_day": 300, "days": 14, "depots": 6, "max_legs": 3, "seed": 5},
}


def load(name):
    if name in NETWORKS:
        return locoopt.generate(maintenance=True, **NETWORKS[name])
    if folder := os.environ.get("LOCOOPT_SCENARIOS"):
        return locoopt.load(Path(folder) / name)
    pytest.skip("needs LOCOOPT_SCENARIOS")


@pytest.mark.parametrize("seconds", [10, 60])
@pytest.mark.parametrize("name", ["moscow-shaped", *NETWORKS])
def test_fleet(benchmark, tabulate, name, seconds):
    scenario = load(name)
    best = benchmark.pedantic(lambda: locoopt.solve(scenario, time_limit=seconds).summary)
    transfers = locoopt.solve(scenario, method="transfers").summary
    figures = {"fleet": best.locomotives, "bound": best.lower_bound, "light minutes": round(best.light_minutes)}
    tabulate("Fleet under maintenance", f"{name}, {seconds} s", figures | {"transfers": transfers.locomotives})
    assert best.uncovered == 0
