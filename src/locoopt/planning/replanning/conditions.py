"""Timed withdrawals and closures, in the terms that the methods know."""

from dataclasses import replace
from typing import Any

import numpy as np

from locoopt.model.conditions import Condition, of_kind
from locoopt.model.parsing.times import DAY
from locoopt.model.records import rows_of, table_of
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NEVER, NONE, Ints, listed_names
from locoopt.model.tables.inputs import TABLES
from locoopt.planning.problem.openings import Openings
from locoopt.planning.problem.problem import Movements, Problem


def with_withdrawals(scenario: Scenario, now: int) -> tuple[Scenario, set[str]]:
    """Each timed withdrawal as appointments, around the locomotive's own. Also returns those who must break a duty."""
    if not (withdrawals := of_kind(scenario.conditions, "withdraw")):
        return scenario, set()
    booked, excused = rows_of(scenario.appointments), set()
    fleet = {row["locomotive"]: row for row in rows_of(scenario.locomotives)}
    beyond = max(scenario.span[1], now, *(row["end"] for row in booked), *(one.since for one in withdrawals)) + DAY
    for away in (one for one in withdrawals if one.locomotive in fleet):
        own, start, end, station = fleet[away.locomotive], max(away.since, now), min(away.until, beyond), away.station
        if away.until >= beyond or start < (own["end_by"] or start) < end:  # it does nothing afterwards
            station = station or min(listed_names(own["end_station"]), default=None)
            own["end_station"], own["end_by"], end = (
                None,
                own["end_by"] if (own["end_by"] or end) <= start else None,
                beyond,
            )
        within = [
            row for row in booked if row["locomotive"] == away.locomotive and start < row["end"] and row["start"] < end
        ]
        station = station or next((row["station"] for row in within if row["station"]), None)
        for row in sorted(within, key=lambda row: row["start"]):
            if row["station"] not in (None, station):
                booked.remove(row)
                excused.add(str(away.locomotive))
                continue
            booked += _appointment(away, start, row["start"], station)
            start = max(start, row["end"])
        booked += _appointment(away, start, end, station)
    tables = {"appointments": booked, "locomotives": list(fleet.values())}
    changed: dict[str, Any] = {name: table_of(TABLES[name], rows, scenario.time_type) for name, rows in tables.items()}
    return replace(scenario, **changed), excused


def _appointment(away: Condition, start: int, end: int, station: str | None) -> list[dict[str, Any]]:
    return [{"locomotive": away.locomotive, "start": start, "end": end, "station": station}] * (start < end)


def with_closures(problem: Problem, conditions: tuple[Condition, ...], now: int) -> Problem:
    """`now` is in the problem's time."""
    if not (closures := of_kind(conditions, "close")):
        return problem
    number = {name: place for place, name in enumerate(problem.stations.names.to_pylist())}
    rows = [
        (*(number.get(one.station or end, NONE) for end in (one.origin, one.destination)), one.since, one.until)
        for one in closures
    ]
    table = np.array(rows) - [0, 0, problem.epoch, problem.epoch]
    table = np.clip(table, NONE, NEVER - 1).astype(np.int32)[(table[:, :2] != NONE).all(axis=1)]
    depots, links = table[table[:, 0] == table[:, 1]], table[table[:, 0] != table[:, 1]]
    if len(depots) and (rule := problem.maintenance):
        openings = rule.openings or Openings.always(len(problem.stations))
        for station, _, start, end in depots.tolist():
            openings = openings.without(station, start, end)
        problem = replace(problem, maintenance=replace(rule, openings=openings))
    links = np.r_[links, links[:, [1, 0, 2, 3]]]
    return replace(problem, slots=_open_slots(problem.slots, links, now), closures=links) if len(links) else problem


def _open_slots(slots: Movements, closures: Ints, now: int) -> Movements:
    closed = np.zeros(len(slots), dtype=np.bool_)
    for origin, destination, start, end in closures.tolist():
        there = (slots.origin == origin) & (slots.destination == destination)
        closed |= there & (slots.departure >= now) & (slots.departure < end) & (slots.arrival > start)
    return Movements(**{name: column[~closed] for name, column in vars(slots).items()})
