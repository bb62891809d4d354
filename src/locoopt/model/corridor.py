"""A corridor: lines whose block trains feed one yard and its ports. Times are hours from the start of the period."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.checks.listings import Tables, check_names
from locoopt.model.checks.scenario import check_key
from locoopt.model.errors import Fault, Faults, Note, quote, suggest
from locoopt.model.parsing.conversion import convert
from locoopt.model.parsing.raw import to_raw
from locoopt.model.settings.planning import Layer, read_plain_settings
from locoopt.model.tables.keys import match
from locoopt.model.tables.spec import ColumnSpec, TableSpec

_HOURS, _CARS, _RATE = 31 * 24, 10_000, 10**9
_MOST_TRAINS, _MOST_GROUPS = 300, 1000


def _hours(name: str, doc: str, **more: Any) -> ColumnSpec:
    return ColumnSpec(name, "number", doc, maximum=_HOURS, **more)


_LINES = TableSpec(
    "lines",
    "The lines that end at the yard. Each has its own locomotives.",
    (
        ColumnSpec("line", "text", "The line's identifier.", needed=True),
        _hours("circulation_hours", "A locomotive's round trip with a pair of trains.", needed=True, minimum=0.1),
        _hours("min_interval_hours", "The least interval between trains.", needed=True, minimum=0.01),
        _hours("max_interval_hours", "The greatest.", needed=True, minimum=0.01),
        ColumnSpec("fleet_limit", "count", "The most locomotives. Empty: no limit."),
        _hours("previous_arrival_hours", "When the train before the first arrives.", default=0, minimum=-_HOURS),
        ColumnSpec("turn_points", "count", "The points where locomotives turn round.", default=0, maximum=1000),
        _hours("turn_hours", "The standard time for turning round.", default=0),
        ColumnSpec("passenger_pairs", "number", "Pairs of passenger trains a day.", default=0, maximum=1000),
        _hours("passenger_stop_hours", "Their stops at the turn-round points, in total.", default=0),
        _hours("passenger_headway_hours", "The headway behind a passenger train.", default=0),
        ColumnSpec("displacement", "number", "The headways that one takes from freight.", default=0, maximum=100),
        ColumnSpec("uniformity", "number", "How evenly they run. Empty: 0.8 + 0.2 x `passenger_pairs`.", maximum=1000),
    ),
    key=("line",),
)
_GROUPS = TableSpec(
    "groups",
    "The cars that each train brings for each port.",
    (
        ColumnSpec("line", "text", "The train's line.", needed=True, refers_to="lines"),
        ColumnSpec("train", "count", "Its place in that line's order: 1, 2, 3.", needed=True, minimum=1),
        ColumnSpec("port", "text", "Where the cars go.", needed=True, refers_to="ports"),
        ColumnSpec("cars", "count", "How many.", needed=True, minimum=1, maximum=1000),
        _hours("collection_hours", "When they are to be collected from the yard.", needed=True),
        _hours("vessel_hours", "When the vessel is to take them from the port station.", needed=True),
    ),
    key=("line", "train", "port"),
)
_PORTS = TableSpec(
    "ports",
    "The port stations.",
    (
        ColumnSpec("port", "text", "The port's identifier.", needed=True),
        ColumnSpec("capacity_cars", "count", "The most cars that it holds. Empty: no limit.", maximum=_CARS),
        ColumnSpec("opening_cars", "count", "Other cars, which stand there throughout.", default=0, maximum=_CARS),
        _hours("transfer_hours", "The time from the yard.", default=0),
    ),
    key=("port",),
)
CORRIDOR_TABLES = {spec.name: spec for spec in (_LINES, _GROUPS, _PORTS)}


def _number(default: float, **limits: Any) -> Any:
    return field(default=default, metadata={"kind": "number", "doc": "", **limits})


@dataclass(frozen=True)
class CorridorSettings:
    """The yard, the cost rates and the standard deviations. docs/corridor.md says what each means."""

    yard_car_hour_cost: float = _number(0.0, needed=True, maximum=_RATE)
    port_car_hour_cost: float = _number(0.0, needed=True, maximum=_RATE)
    shortage_car_hour_cost: float = _number(0.0, needed=True, maximum=_RATE)
    locomotive_hour_cost: float = _number(0.0, needed=True, maximum=_RATE)
    arrival_sigma_hours: float = _number(0.0, maximum=48)
    collection_sigma_hours: float = _number(0.0, maximum=48)
    vessel_sigma_hours: float = _number(0.0, maximum=48)
    confidence: float = _number(0.95, minimum=0.5, maximum=0.9999)
    period_hours: float = _number(24.0, minimum=1, maximum=_HOURS)
    yard_capacity_cars: int | None = field(default=None, metadata={"kind": "count", "doc": "", "maximum": _CARS})
    yard_opening_cars: int = _number(0, kind="count", maximum=_CARS)
    step_minutes: int = _number(15, kind="count", minimum=1, maximum=240)
    first_day: str = field(default="2030-01-01", metadata={"kind": "text", "doc": ""})


@dataclass(frozen=True)
class Corridor:
    """A corridor, checked. Make one with `load_corridor`. Each table has all its columns and is sorted by its key."""

    settings: CorridorSettings
    lines: pa.Table
    groups: pa.Table
    ports: pa.Table
    notes: tuple[Note, ...] = field(default=(), compare=False)
    """What was given and has no effect, and what was guessed."""

    def tables(self) -> dict[str, pa.Table]:
        return {name: getattr(self, name) for name in CORRIDOR_TABLES}


def build_corridor(sources: Mapping[str, Any], layers: Iterable[Layer], faults: Faults) -> Corridor:
    """Converts and validates. Raises InputError with every fault, those already in `faults` included."""
    values, headers = read_plain_settings(CorridorSettings, CORRIDOR_TABLES, layers, faults)
    for name in sorted(map(str, sources.keys() - CORRIDOR_TABLES.keys())):
        remedy = suggest(name, CORRIDOR_TABLES, f"use {', '.join(CORRIDOR_TABLES)}")
        faults.add(Fault("unknown_table", f"a corridor has no table {quote(name)}", remedy=remedy))
    tables = {
        name: convert(to_raw(sources.get(name, []), name), spec, faults, headers.get(name))
        for name, spec in CORRIDOR_TABLES.items()
    }
    for name, table in tables.items():
        if not table.given:
            needed = ", ".join(column.name for column in table.spec.columns if column.needed)
            table.report(f"no_{name}", f"there are no {name}", f"give a table `{name}` with the columns {needed}")
        check_key(table)
        for column in table.spec.columns:
            if column.refers_to:
                check_names(table, column, tables[column.refers_to])
    _check_lines(tables)
    _check_trains(tables)
    faults.raise_any()
    done = {
        name: table.to_arrow().sort_by([(column, "ascending") for column in table.spec.key])
        for name, table in tables.items()
    }
    return Corridor(CorridorSettings(**values), **done, notes=faults.notes)


def _check_lines(tables: Tables) -> None:
    lines, groups = tables["lines"], tables["groups"]
    least, most = (np.asarray(lines[f"{end}_interval_hours"], dtype=np.float64) for end in ("min", "max"))
    lines.report_rows(
        "bad_value",
        "max_interval_hours",
        most < least,
        lambda i: f"max_interval_hours {most[i]:g} is below min_interval_hours {least[i]:g}",
        "swap or correct them",
    )
    if len(lines) and len(groups) and "line" not in groups.damaged:
        lines.report_rows(
            "no_trains",
            "line",
            lines.known("line") & (match([lines["line"]], [groups["line"]]) < 0),
            lambda i: f"the line {lines.quote('line', i)} has no trains",
            "give it rows in the table `groups`, or remove it",
        )


def _check_trains(tables: Tables) -> None:
    groups = tables["groups"]
    if not len(groups) or groups.damaged & {"line", "train"}:
        return
    place = np.asarray(groups["train"])
    before = match([groups["line"], pa.array(place - 1)], [groups["line"], groups["train"]])
    groups.report_rows(
        "missing_train",
        "train",
        (place > 1) & (before < 0),
        lambda i: f"the line {groups.quote('line', i)} has a train {place[i]} but no train {place[i] - 1}",
        "number each line's trains 1, 2, 3 in their order",
    )
    trains = len(np.unique(match([groups["line"], groups["train"]], [groups["line"], groups["train"]])))
    if trains > _MOST_TRAINS or len(groups) > _MOST_GROUPS:
        message = (
            f"{trains:,} trains with {len(groups):,} groups are over the limit of {_MOST_TRAINS} with {_MOST_GROUPS:,}"
        )
        groups.report("too_large", message, "plan a shorter period")
