"""Mends a plan for the bundled synthetic scenario twice: after a file of changes, then after a locomotive fails."""

from pathlib import Path

import locoopt

here = Path(__file__).parent
scenario = locoopt.load(here / "freight", {"max_hold_minutes": 30})
plan = locoopt.solve(scenario, time_limit=1)

failure = [{"change": "withdraw", "locomotive": plan.allocation["locomotive"][0].as_py(), "minutes": 600}]
for now, changes in [
    ("2030-01-07 12:00", locoopt.load_changes(here / "freight-changes.csv")),
    ("2030-01-08 09:00", failure),
]:
    plan = locoopt.replan(scenario, plan, changes, now)
    print(f"{now}: connections changed: {plan.summary.changed_connections}, called in: {plan.summary.called_in}")
    for difference in plan.differences.slice(0, 5).to_pylist():
        print(f"  {difference['time']}  {difference['message']}")

print(f"violations: {len(locoopt.verify(scenario, plan))}")
