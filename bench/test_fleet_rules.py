"""Plans under a real fleet's rules, beside their bounds."""

import random
import shutil

import pytest

import locoopt
from bench.scenarios import folder_of, named

TABLE, SECONDS = "A real fleet's rules, 60 s", 60
KINDS = """kind,interval_km,duration_hours,includes
minor,10000,12,maintenance
major,50000,36,minor|maintenance
"""
SPARES = 35


@pytest.mark.parametrize("seed", range(3))
def test_every_rule(tabulate, seed):
    best = locoopt.solve(named("db-cargo-week-full"), time_limit=SECONDS, seed=seed).summary
    figures = {"fleet": best.locomotives, "cost": best.cost, "bound": best.cost_bound, "gap": f"{best.cost_gap:.2%}"}
    tabulate(TABLE, f"db-cargo-week-full, seed {seed}", figures)
    assert best.uncovered == 0


def list_a_fleet(folder):
    """Its locomotives start where those of a quick plan do, and the spares at depots. Their counters are spread."""
    scenario, chance = locoopt.load(folder), random.Random(1)
    rows = locoopt.solve(scenario, time_limit=6).allocation.to_pylist()
    stations = list({row["locomotive"]: row["from"] for row in reversed(rows)}.values())
    stations += chance.choices([row["station"] for row in scenario.stations.to_pylist() if row["depot"]], k=SPARES)
    day = min(row["start"] for row in rows).date()
    fleet, counters = ["locomotive,station,available,hours_since_maintenance"], ["locomotive,kind,km"]
    for number, station in enumerate(stations):
        fleet.append(f"L{number:03},{station},{day} 00:00,{chance.uniform(0, 24):.1f}")
        km = chance.uniform(0, 49_500)
        counters += [f"L{number:03},major,{km:.0f}", f"L{number:03},minor,{km % 10_000 * 0.97:.0f}"]
    (folder / "locomotives.csv").write_text("\n".join(fleet))
    (folder / "counters.csv").write_text("\n".join(counters))


def test_three_kinds(tabulate, tmp_path):
    folder = shutil.copytree(folder_of("moscow-shaped"), tmp_path / "scenario")
    list_a_fleet(folder)
    (folder / "maintenance_kinds.csv").write_text(KINDS)
    best = locoopt.solve(locoopt.load(folder), time_limit=SECONDS).summary
    gap = best.locomotives / best.lower_bound - 1
    figures = {"fleet": best.locomotives, "bound": best.lower_bound, "gap": f"{gap:.2%}"}
    tabulate(TABLE, "moscow-shaped, three kinds", figures)
    assert best.uncovered == 0
