"""What the diagram shows beside a plan's own rows: appointments, and the hours in which a depot is closed."""

from typing import Any

import numpy as np

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.distances import codes
from locoopt.model.results.figures import Tally
from locoopt.model.upkeep import opening_times


def appointments(tally: Tally, zero: int) -> list[dict[str, Any]]:
    if tally.scenario is None:
        return []
    table = tally.scenario.appointments
    columns = {name: table[name].to_pylist() for name in ("locomotive", "kind")}
    columns |= {name: (unix_seconds(table[name]) - zero).tolist() for name in ("start", "end")}
    columns["station"] = codes(table["station"], tally.stations).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def closed_hours(tally: Tally, zero: int, last: int) -> list[tuple[int, list[list[int]]]]:
    """Each station with openings, and its times without one between `zero` and `last`, counted from `zero`."""
    if tally.scenario is None:
        return []
    openings, closed = opening_times(tally.scenario, zero, last), []
    stations = codes(openings["station"], tally.stations)
    start, end = (np.clip(openings[name].to_numpy(), zero, last) - zero for name in ("start", "end"))
    for station in np.unique(codes(tally.scenario.openings["station"], tally.stations)).tolist():
        here = stations == station
        gaps = np.c_[np.maximum.accumulate(np.r_[0, end[here]]), np.r_[start[here], last - zero]]
        closed.append((station, gaps[gaps[:, 0] < gaps[:, 1]].tolist()))
    return closed
