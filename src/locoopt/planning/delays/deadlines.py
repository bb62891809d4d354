"""The fixed times that a late locomotive can miss: a depot's closing, and the start of an appointment."""

import numpy as np
import pyarrow as pa

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Longs, codes
from locoopt.model.upkeep import opening_times
from locoopt.planning.plans.matching import Rows


def closings(scenario: Scenario, rows: Rows) -> tuple[Longs, Longs]:
    """The visits that lie within an opening, and when the last such opening ends. Times are the problem's."""
    epoch, visits = rows.problem.epoch, np.flatnonzero(rows.activity == Activity.MAINTENANCE)
    closes = np.full(len(visits), np.iinfo(np.int64).min)
    if len(visits) and len(scenario.openings):
        openings = opening_times(scenario, int(rows.start.min()) + epoch, int(rows.end.max()) + epoch)
        stations = codes(openings["station"], rows.names.stations)
        opens, ends = (openings[name].to_numpy() - epoch for name in ("start", "end"))
        for station in np.unique(stations):
            own, here = stations == station, rows.origin[visits] == station
            begun = np.searchsorted(opens[own], rows.start[visits[here]], side="right")
            closes[here] = np.maximum.accumulate(np.r_[np.iinfo(np.int64).min, ends[own]])[begun]
    inside = closes >= rows.end[visits]
    return visits[inside], closes[inside]


def appointments(scenario: Scenario, rows: Rows) -> tuple[Longs, Longs]:
    """The last activity before each appointment that has one, and when the appointment starts."""
    table: pa.Table = scenario.appointments
    owner, start = codes(table["locomotive"], rows.names.locomotives), unix_seconds(table["start"]) - rows.problem.epoch
    owner, start = owner[owner != NONE], start[owner != NONE]
    first, last = rows.bounds[owner], rows.bounds[owner + 1]
    before = [np.searchsorted(rows.start[a:b], time) for a, b, time in zip(first, last, start, strict=True)]
    count = np.array(before, dtype=np.int64)
    return (first + count - 1)[count > 0], start[count > 0]
