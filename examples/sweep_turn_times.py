"""What longer turns cost on a synthetic timetable, with and without a second locomotive on a train."""

import tempfile
from pathlib import Path

import locoopt

week = {"horizon": {"first_day": "2030-01-07", "days": 7}}
scenario = locoopt.load(Path(__file__).parent / "regional", week)

with tempfile.TemporaryDirectory() as folder:
    locoopt.sweep(scenario, {"turn_minutes": [5, 15], "max_units": [1, 2]}, out=folder)
    # The cases that the folder holds are not planned again.
    study = locoopt.sweep(scenario, {"turn_minutes": [5, 15, 30], "max_units": [1, 2]}, out=folder)

for case in study.cases:
    print(f"{case.values}: {case.result.summary.locomotives} locomotives{' (resumed)' * case.resumed}")
