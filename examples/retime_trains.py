"""Lets the trains of a made-up daily shuttle move by a few minutes, and prints the rotation that results."""

import pyarrow as pa

import locoopt

trains = {
    "train": ["1", "2", "3", "4"],
    "from": ["Port", "Mine", "Port", "Mine"],
    "to": ["Mine", "Port", "Mine", "Port"],
    "departure": ["06:00", "08:18", "14:00", "17:00"],
    "arrival": ["08:00", "10:18", "16:00", "19:00"],
}
settings = {"turn_minutes": 30, "light_moves": "none"}

for margin in (0, 10):
    margins = {"earlier_minutes": [margin] * 4, "later_minutes": [margin] * 4}
    result = locoopt.solve(locoopt.load(pa.table(trains | margins), settings))
    print(f"Free to move {margin} min: fleet of {result.summary.locomotives}")

assert result.rotation_trains is not None
assert result.rotation_figures is not None
for step in result.rotation_trains.to_pylist():
    print(f"  train {step['train']}: {step['from']} {step['start']} -> {step['to']} {step['end']}")
for rotation in result.rotation_figures.to_pylist():
    print(f"Home {rotation['home']}, running {rotation['utilisation_of_working_time']:.1%} of its working time")
