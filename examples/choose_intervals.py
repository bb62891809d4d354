"""Chooses the intervals on a synthetic corridor at two levels of punctuality, and allocates real locomotives."""

from pathlib import Path

import locoopt

folder = Path(__file__).parent / "corridor"

summaries = []
for sigma in (1.4, 0.25):
    corridor = locoopt.load_corridor(folder, {"arrival_sigma_hours": sigma})
    plan = locoopt.corridor(corridor)
    allocation = locoopt.solve(locoopt.corridor_trains(corridor, plan))
    summaries.append(summary := plan.summary)
    print(f"deviation {sigma} h: {summary.status}, cost {summary.cost:,.0f}, {summary.car_hours:,.0f} car-hours")
    print(f"  binding: {', '.join(summary.binding) or 'nothing'}")
    print(
        f"  locomotives: {summary.locomotives:.2f} by the formula, {sum(plan.fleet['circulating'].to_pylist()):.2f} "
        f"of them circulating; {allocation.summary.locomotives} allocated"
    )

for figure in ("cost", "locomotives", "car_hours"):
    before, after = (getattr(summary, figure) for summary in summaries)
    print(f"{figure} with punctual trains: {after / before - 1:+.1%}")
