"""Solves a made-up timetable that is held in memory, and shows what a longer turn costs."""

import pyarrow as pa

import locoopt

trains = pa.table(
    {
        "train": ["101", "102", "103"],
        "from": ["Port", "Mine", "Port"],
        "to": ["Mine", "Port", "Mine"],
        "departure": ["2026-03-02 06:00", "2026-03-02 08:20", "2026-03-02 11:00"],
        "arrival": ["2026-03-02 08:00", "2026-03-02 10:20", "2026-03-02 13:00"],
    }
)

for turn in (15, 30):
    result = locoopt.solve(locoopt.load(trains, {"turn_minutes": turn}))
    print(f"{turn} min turns: fleet of {result.summary.locomotives} ({result.summary.status})")
