"""A scenario's tables as people wrote them -> typed tables with one spelling for each time, day and name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.calendar.dating import settle_dates
from locoopt.model.calendar.running_days import settle_days
from locoopt.model.checks.doubts import (
    note_link_times,
    note_placeholders,
    note_reformatted_names,
    note_running_times,
    note_strangers,
    note_twins,
    note_unlinked,
)
from locoopt.model.checks.names import settle_names
from locoopt.model.errors import Fault, Faults, Note, quote, suggest
from locoopt.model.parsing.cells import ARROW_TYPES
from locoopt.model.parsing.conversion import TypedTable, convert
from locoopt.model.parsing.raw import RawTable, to_raw
from locoopt.model.parsing.times import CLOCK, Times
from locoopt.model.settings.planning import Settings
from locoopt.model.tables.inputs import TABLES

_TIMETABLES = ("trains", "orders", "relations")
_IF_EMPTY = {"locomotives": "so locomotives are assumed wherever they are needed"}


def read_tables(sources: Mapping[str, Any], settings: Settings, faults: Faults) -> dict[str, TypedTable]:
    """Every declared table, given or not. Faults are gathered, not raised."""
    raw = {name: to_raw(source, name) for name, source in sources.items() if source is not None}
    for name in raw:
        if name not in TABLES:
            remedy = suggest(str(name), TABLES, f"use one of {', '.join(TABLES)}")
            faults.add(Fault("unknown_table", f"there is no table {quote(name)}", file=raw[name].file, remedy=remedy))
    absent, types = RawTable(pa.table({})), _listed_types(raw, settings)
    starts = settings.horizon is not None and not settings.horizon.cyclic
    tables = {
        name: convert(
            raw.get(name, absent),
            spec,
            faults,
            settings.columns.get(name),
            types=types,
            optional=["available"] if starts and name == "locomotives" else [],
        )
        for name, spec in TABLES.items()
    }
    _note_absences(tables, raw, settings)
    _start_fleet(tables["locomotives"], timed=any(tables[name].given for name in _TIMETABLES))
    settle_names(tables)
    for name in ("trains", "paths"):
        settle_days(tables[name])
        settle_dates(tables[name], "departure", "arrival")
        note_running_times(tables[name])
    settle_days(tables["openings"], "start")
    settle_dates(tables["orders"], "ready", "deadline")
    for name in ("trains", "paths", "orders", "locomotives"):
        note_reformatted_names(tables[name])
    note_link_times(tables["links"])
    note_twins(tables)
    note_placeholders(tables)
    note_unlinked(tables)
    note_strangers(tables)
    return tables


def _listed_types(raw: Mapping[str, RawTable], settings: Settings) -> list[str]:
    """They tell whether a column of the trains that is headed `type` means the locomotive's."""
    for name in ("types", "locomotives"):
        if name in raw and raw[name].cells.num_rows:
            listing = convert(raw[name], TABLES[name], Faults(), settings.columns.get(name))
            return list(listing["type"].unique().drop_null().to_pylist())
    return []


def _note_absences(tables: Mapping[str, TypedTable], raw: Mapping[str, RawTable], settings: Settings) -> None:
    for name, table in tables.items():
        if table.given:
            continue
        if name in raw and (name != "trains" or tables["orders"].given or tables["relations"].given):
            message = f"the table `{name}` has no rows, {_IF_EMPTY.get(name, 'so it counts as not given')}"
            table.note("empty_table", message, "fill it in, or remove it")
        elif name not in raw and (headers := settings.columns.get(name)):
            message = f"columns.{name} has no effect, since there is no table `{name}`"
            key, remedy = f"columns.{name}.{next(iter(headers))}", f"name its sheet or file with sheets.{name}"
            table.faults.note(Note("unmapped_setting", message, column=key, remedy=remedy))


def _start_fleet(fleet: TypedTable, *, timed: bool) -> None:
    """A list of locomotives without times stands ready when the horizon begins, if there is a timetable to lay out."""
    if timed and len(fleet) and "available" not in fleet.sources and "available" not in fleet.damaged:
        midnight = np.zeros(len(fleet), dtype=np.int64)
        fleet.times["available"] = Times(midnight, midnight + CLOCK, midnight == 0)
        fleet.columns["available"] = pa.array(midnight, ARROW_TYPES["time"])
        message = "there is no column 'available', so every locomotive is free from the start of the horizon"
        fleet.note("guessed_time", message, "add that column if some are not", "available")
