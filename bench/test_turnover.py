"""How near a turnover comes to its bound on a synthetic line like Kozlov's, and what a smaller fleet does to it."""

import runpy
from pathlib import Path

import locoopt

line = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "turnover_on_a_line.py"))["line"]


def measure(tabulate, fleet, time_limit):
    summary = locoopt.turnover(line(9, fleet), time_limit=time_limit, warm_up_days=1, run_out_days=2).summary
    figures = {
        "locomotives": summary.locomotives,
        "cost": f"{summary.cost:,.0f}",
        "gap": f"{summary.cost_gap:.2%}",
        "useful": f"{summary.useful_utilisation:.1%}",
        "late minutes": f"{summary.late_minutes:,.0f}",
    }
    tabulate("turnover: 10 stations, 100 trains a day, 9 days", f"fleet {fleet or 'free'}, {time_limit} s", figures)
    assert not summary.uncovered
    return summary


def test_the_cost_is_within_two_per_cent_of_its_bound(tabulate):
    assert measure(tabulate, None, 60).cost_gap <= 0.02


def test_lateness_rises_as_the_fleet_shrinks(tabulate):
    late = [measure(tabulate, fleet, 10).late_minutes for fleet in (48, 47, 46, 44)]
    assert late[0] < late[1] < late[2] < late[3]
