"""Times trains and locomotives together on a synthetic line, and shows lateness rising as the fleet shrinks."""

import random
from datetime import datetime, timedelta

import locoopt

MINUTES = [90, 120, 60, 150, 90, 120, 90, 60, 120]
"""Between neighbours, of ten stations."""
FLOWS = {(0, 9): 22, (9, 0): 21, (0, 4): 10, (4, 0): 11, (4, 9): 9, (9, 4): 10, (2, 7): 9, (7, 2): 8}
"""Trains a day, 100 in all."""


def line(days, fleet=None, seed=0):
    """Each train is ready at a random minute of its share of the day, and has three hours to spare."""
    draw, first, orders = random.Random(seed), datetime(2026, 3, 2), []
    for (origin, destination), daily in FLOWS.items():
        running = sum(MINUTES[min(origin, destination) : max(origin, destination)])
        for number in range(daily * days):
            ready = first + timedelta(minutes=int((number + draw.random()) * 1440 / daily))
            orders.append(
                {
                    "train": f"{origin}{destination}-{number:03}",
                    "from": f"S{origin}",
                    "to": f"S{destination}",
                    "ready": ready,
                    "deadline": ready + timedelta(minutes=running + 180),
                }
            )
    links = [{"from": f"S{at}", "to": f"S{at + 1}", "minutes": time, "km": time} for at, time in enumerate(MINUTES)]
    tables = {"orders": orders, "links": links, "types": [{"type": "electric", "available": fleet}]}
    return locoopt.load(tables, {"step_minutes": 30, "turn_minutes": 30})


if __name__ == "__main__":
    for fleet in (None, 40, 34):
        summary = locoopt.turnover(line(2, fleet), time_limit=1, warm_up_days=0.5, run_out_days=1).summary
        print(
            f"{summary.locomotives} locomotives: cost {summary.cost:,.0f} (at least {summary.cost_bound:,.0f}), "
            f"{summary.late_minutes:,.0f} min late, {summary.useful_utilisation:.0%} useful time"
        )
