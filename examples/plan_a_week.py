"""Plans the bundled synthetic week as a cycle, then the same trains over ten dates with no return."""

from pathlib import Path

import locoopt

week = locoopt.load(Path(__file__).parent / "weekly")
cycle = locoopt.solve(week, time_limit=1)
print(f"every week: {cycle.summary.locomotives} locomotives ({cycle.summary.status})")
for line in cycle.rotations.to_pylist():
    print(f"  {line['locomotive']} goes on as {line['next']}")
print(f"violations: {len(locoopt.verify(week, cycle))}")

ten_days = locoopt.load(week, {"horizon": {"first_day": "2030-01-07", "days": 10}})
dated = locoopt.solve(ten_days, time_limit=1)
print(f"ten days: {dated.summary.locomotives} locomotives, starting with {dated.allocation['train'][0]}")
