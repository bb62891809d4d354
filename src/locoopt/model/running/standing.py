"""A scenario as earlier changes have left it: with their locomotives, assignments and conditions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.conditions import Condition, dropped_until, of_kind
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.pins import assigned
from locoopt.model.records import rows_of, table_of
from locoopt.model.scenario import Scenario
from locoopt.model.tables.inputs import TABLES

Records = list[dict[str, Any]]


def in_use(scenario: Scenario, initial: Records, conditions: Sequence[Condition]) -> Records:
    """Those of the initial locomotives that the scenario has neither removed nor placed at a later time."""
    if not initial or not len(scenario.locomotives):
        return initial
    fleet = scenario.locomotives
    listed = dict(zip(fleet["locomotive"].to_pylist(), unix_seconds(fleet["available"]).tolist(), strict=True))
    listed = {one.locomotive: one.since for one in of_kind(conditions, "hire")} | listed
    return [row for row in initial if row["available"] >= listed.get(row["locomotive"], np.inf)]


def with_fleet(scenario: Scenario, conditions: Sequence[Condition], initial: Records, counters: Records) -> Scenario:
    """`initial` and `counters` stand in for the scenario's rows of their locomotives."""
    if not conditions and not initial:
        return scenario
    fleet, types = {row["locomotive"]: row for row in rows_of(scenario.locomotives)}, rows_of(scenario.types)
    initial = in_use(scenario, initial, conditions)
    for hire in of_kind(conditions, "hire"):
        row = {"locomotive": hire.locomotive, "station": hire.station, "available": hire.start, "type": hire.type}
        if fleet.setdefault(hire.locomotive, row) is row:
            types = [_one_more(kind) if kind["type"] == hire.type else kind for kind in types]
    for row in initial:
        ends = {name: fleet.get(row["locomotive"], {}).get(name) for name in ("end_station", "end_by")}
        fleet[row["locomotive"]] = row | ends
    carried = {row["locomotive"] for row in initial}
    counters = [row for row in counters if row["locomotive"] in carried]
    counters += [row for row in rows_of(scenario.counters) if row["locomotive"] not in carried]
    tables = {"locomotives": [fleet[name] for name in sorted(fleet)], "types": types, "counters": counters}
    # A scenario that lists no stations loses one with its last train, but a locomotive may still stand there.
    places = {row["station"] for row in fleet.values()} | {one.station for one in of_kind(conditions, "locate")}
    if places := places - set(scenario.stations["station"].to_pylist()):
        stations = rows_of(scenario.stations) + [{"station": name} for name in places]
        tables["stations"] = sorted(stations, key=lambda row: row["station"])
    changed: dict[str, Any] = {name: table_of(TABLES[name], rows, scenario.time_type) for name, rows in tables.items()}
    booked = scenario.appointments.filter(unix_seconds(scenario.appointments["end"]) > dropped_until(conditions))
    pooled = bool(fleet) and not len(scenario.locomotives)
    return replace(scenario, **changed, appointments=booked, conditions=tuple(conditions), pooled=pooled)


def _one_more(kind: dict[str, Any]) -> dict[str, Any]:
    return kind if kind["available"] is None else kind | {"available": kind["available"] + 1}


def with_amendments(scenario: Scenario, amendments: pa.Table | None) -> Scenario:
    """Of a scenario that has the running timetable: with what its amended legs need of the other tables."""
    if amendments is None or not len(amendments):
        return scenario
    if amendments["assigned"].null_count < len(amendments):
        scenario = replace(scenario, assignments=_assignments(scenario, rows_of(amendments)))
    return replace(scenario, hauls=_hauls(scenario, rows_of(amendments))) if len(scenario.hauls) else scenario


def _assignments(scenario: Scenario, amendments: Records) -> pa.Table:
    """Leg by leg, since one that a change has assigned no longer has the scenario's own."""
    given, trains, fleet = scenario.assignments, scenario.trains, set(scenario.locomotives["locomotive"].to_pylist())
    pin, leg = assigned(given["train"], trains["train"])
    own = {(row["train"], row["departure"]): row["assigned"].split("|") for row in amendments if row["assigned"]}
    rows = [
        row | on
        for row, on in zip(
            rows_of(given.take(pin)), rows_of(trains.select(["train", "departure"]).take(leg)), strict=True
        )
        if not (names := own.get((on["train"], on["departure"])))
        or (row["rule"] == "forbid" and row["locomotive"] not in names)
    ]
    rows += [
        {"train": train, "locomotive": name, "rule": "require", "departure": departure}
        for (train, departure), names in own.items()
        for name in names
        if name in fleet
    ]
    table = table_of(TABLES["assignments"], rows, scenario.time_type)
    return table.append_column("departure", pa.array([row["departure"] for row in rows], pa.int64()))


def _hauls(scenario: Scenario, amendments: Records) -> pa.Table:
    """A type that may haul a leg may haul the parts that have replaced it."""
    hauls = {(row["type"], row["from"], row["to"]): row for row in rows_of(scenario.hauls)}
    for whole in (row for row in amendments if row["state"] == "replaced"):
        parts = [row for row in amendments if row["train"] == whole["train"] and row["scheduled_departure"] is None]
        for kind in scenario.types["type"].to_pylist():
            haul = hauls.get((kind, whole["from"], whole["to"])) or hauls.get((kind, whole["to"], whole["from"]))
            for part in parts if haul else ():
                if (kind, part["to"], part["from"]) not in hauls:
                    hauls.setdefault(
                        (kind, part["from"], part["to"]), {**(haul or {}), **{end: part[end] for end in ("from", "to")}}
                    )
    return table_of(TABLES["hauls"], list(hauls.values()), scenario.time_type)
