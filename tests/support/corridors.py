"""Corridors for tests, and the process itself, drawn at random without any of the product's formulas."""

from pathlib import Path

import numpy as np

import locoopt

EXAMPLE = Path(__file__).parents[2] / "examples" / "corridor"
RATES = {"yard_car_hour_cost": 10, "port_car_hour_cost": 14, "shortage_car_hour_cost": 60, "locomotive_hour_cost": 90}
SIGMAS = {"arrival_sigma_hours": 1.0, "collection_sigma_hours": 0.5, "vessel_sigma_hours": 0.8}
LINE = {"line": "007", "circulation_hours": 12, "min_interval_hours": 1, "max_interval_hours": 7}
GROUPS = [
    {"line": "007", "train": 1, "port": "P", "cars": 50, "collection_hours": 4, "vessel_hours": 6},
    {"line": "007", "train": 2, "port": "P", "cars": 40, "collection_hours": 6, "vessel_hours": 8.5},
]


def two_trains(line=None, port=None, groups=GROUPS, **settings):
    tables = {
        "lines": [LINE | (line or {})],
        "groups": groups,
        "ports": [{"port": "P", "transfer_hours": 1} | (port or {})],
    }
    return locoopt.load_corridor(tables, RATES | SIGMAS | settings)


class Process:
    """Each array has a row for each group and a column for each run."""

    def __init__(self, corridor, plan, runs, seed=0):
        random, self.settings = np.random.default_rng(seed), corridor.settings
        settings, groups = self.settings, corridor.groups.to_pylist()
        self.ports = {row["port"]: row for row in corridor.ports.to_pylist()}
        trains = {
            (row["line"], row["train"]): random.normal(row["arrival_hours"], settings.arrival_sigma_hours, runs)
            for row in plan.arrivals.to_pylist()
        }
        self.cars, self.port = (np.array([row[name] for row in groups]) for name in ("cars", "port"))
        self.arrives = np.array([trains[row["line"], row["train"]] for row in groups])
        called = [random.normal(row["collection_hours"], settings.collection_sigma_hours, runs) for row in groups]
        self.leaves = np.maximum(self.arrives, called)
        self.at_port = self.leaves + [[self.ports[row["port"]]["transfer_hours"]] for row in groups]
        self.vessel = np.array(
            [random.normal(row["vessel_hours"], settings.vessel_sigma_hours, runs) for row in groups]
        )

    def car_hours(self):
        return {
            "yard_car_hours": self.cars @ (self.leaves - self.arrives),
            "port_car_hours": self.cars @ np.maximum(self.vessel - self.at_port, 0),
            "shortage_car_hours": self.cars @ np.maximum(self.at_port - self.vessel, 0),
        }

    def standing(self, port, hours):
        """The cars at that port, or at the yard, at one moment of each run."""
        if port is None:
            return self.settings.yard_opening_cars + self.cars @ ((self.arrives <= hours) & (hours < self.leaves))
        own = self.port == port
        there = (self.at_port[own] <= hours) & (hours < self.vessel[own])
        return self.ports[port]["opening_cars"] + self.cars[own] @ there
