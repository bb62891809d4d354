"""Solves the bundled synthetic scenario with longer turns, checks the plan and prints one locomotive's first moves."""

from pathlib import Path

import locoopt

scenario = locoopt.load(Path(__file__).parent / "freight", {"turn_minutes": 45})
result = locoopt.solve(scenario, time_limit=1)

summary = result.summary
print(f"{summary.status}: {summary.locomotives} locomotives, at least {summary.lower_bound} needed")
print(f"violations: {len(locoopt.verify(scenario, result))}")
for row in result.allocation.slice(0, 5).to_pylist():
    print(row["locomotive"], row["start"], row["activity"], row["from"], "->", row["to"], row["train"] or "")
