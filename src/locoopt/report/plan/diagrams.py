"""Each locomotive's work as a list, to be printed."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from locoopt.ledger.counters import Due
from locoopt.model.upkeep import PLAIN_KIND
from locoopt.report.document import DAY, WEEK, Diagram, Diagrams
from locoopt.report.plan.work import Work

UNITS = {"clock": "h", "running": "running h", "km": "km"}
_WORDS = ("Hauls", "Light", "Towed", "Maintenance")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def train_numbers(work: Work) -> list[str]:
    """Without their dates, which a place in time already tells."""
    return [re.sub(r"@\d{4}-\d\d-\d\d$", "", name) for name in work.tally.trains.to_pylist()]


def diagrams(work: Work) -> Diagrams:
    tally, stations, numbers = work.tally, work.station_labels, [*train_numbers(work), None]
    (day, start), (last_day, end) = (np.divmod(at + work.offsets.at(at), DAY) for at in (tally.start, tally.end))
    days = {one: _day_text(work, one) for one in np.unique(day).tolist()}
    kinds = [*("" if kind == PLAIN_KIND else f": {kind}" for kind in tally.kinds), ""]
    columns: dict[str, list[Any]] = {
        "Day": [days[one] for one in day.tolist()],
        "Work": [_WORDS[activity] + kinds[kind] for activity, kind in zip(tally.activity, tally.kind, strict=True)],
        "Train": [numbers[train] for train in tally.train.tolist()],
        "From": [stations[station] for station in tally.origin.tolist()],
        "Dep": [timedelta(seconds=seconds) for seconds in start.tolist()],
        "To": [stations[station] for station in tally.destination.tolist()],
        "Arr": [timedelta(seconds=seconds) for seconds in end.tolist()],
        "Days on": [f"{later:+}" if later else None for later in (last_day - day).tolist()],
    }
    if np.nan_to_num(tally.km).any():
        columns["Km"] = [km if km > 0 else None for km in tally.km.tolist()]
    columns |= _due(work.due)
    remarks = defaultdict(list, {row: ["re-planned"] for row in np.flatnonzero(work.replanned).tolist()})
    for row, violation in zip(work.violation_rows.tolist(), work.violations, strict=True):
        remarks[row].append(f"breaks {violation.rule}")
    columns["Remarks"] = [", ".join(dict.fromkeys(remarks.get(row, ()))) for row in range(len(day))]
    rows, names = list(zip(*columns.values(), strict=True)), tally.locomotives.to_pylist()
    bounds, each = np.searchsorted(tally.locomotive, np.arange(len(names) + 1)), []
    for place in sorted(range(len(names)), key=lambda place: _in_order(names[place])):
        kind, onward = tally.types[place].as_py(), tally.next_line[place]
        heading = f"Locomotive {names[place]}" + (f", type {kind}" if kind else "")
        heading += f", then as {names[onward]}" if onward >= 0 else ""
        each.append(Diagram(heading, rows[bounds[place] : bounds[place + 1]]))
    return Diagrams(list(columns), each)


def _due(counters: list[Due]) -> dict[str, list[Any]]:
    """Of several counters, each row has one: of the nearest in each unit, that with the least share of it left."""
    if len(counters) < 2:
        return {
            f"Due in {'km' if due.measure == 'km' else 'hours'}": [
                None if np.isnan(n) else n for n in due.left.tolist()
            ]
            for due in counters
        }
    nearest = [np.fmin.reduce([one.left for one in counters if one.measure == due.measure]) for due in counters]
    shares = [
        np.where(due.left == least, least / due.limit, np.inf) for due, least in zip(counters, nearest, strict=True)
    ]
    first = np.argmin(shares, axis=0)
    left = [(counters[place], counters[place].left[row]) for row, place in enumerate(first.tolist())]
    return {"Due next": [None if np.isnan(n) else f"{due.kind} in {n:,.0f} {UNITS[due.measure]}" for due, n in left]}


def _in_order(name: str) -> str:
    """L2 before L10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _day_text(work: Work, day: int) -> str:
    if not work.tally.period:
        date = datetime(1970, 1, 1) + timedelta(day)
        return f"{_WEEKDAYS[date.weekday()]} {date.date()}"
    if work.weekday is None:
        return f"Day {day + 1}"
    return _WEEKDAYS[(work.weekday + day) % 7] + (f", week {day // 7 + 1}" if work.tally.period > WEEK else "")
