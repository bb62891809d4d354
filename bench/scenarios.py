"""Scenarios that are not part of the repository: they are in the folder that LOCOOPT_SCENARIOS names."""

import os
from pathlib import Path

import pytest

import locoopt

MAINTENANCE = {"maintenance": {"interval_hours": 48, "duration_hours": 8}}
MOSCOW_SIZED = {"stations": 40, "trains_per_day": 592, "paths_per_day": 1254, "days": 10}
NATIONAL = {"stations": 1500, "trains_per_day": 8572, "days": 7}
MOSCOW_RULES = {"turn_minutes": 0, "max_units": 99}


def folder_of(name):
    if not (folder := os.environ.get("LOCOOPT_SCENARIOS")):
        pytest.skip("needs LOCOOPT_SCENARIOS")
    return Path(folder) / name


def named(name, settings=None):
    return locoopt.load(folder_of(name), settings)


def moscow(*, maintenance):
    """Its name and the scenario; without the folder, a generated one of its size."""
    if os.environ.get("LOCOOPT_SCENARIOS"):
        return "moscow-shaped", named("moscow-shaped", None if maintenance else {"maintenance": False})
    return "generated", locoopt.generate(**MOSCOW_SIZED, maintenance=maintenance, settings=MOSCOW_RULES)
