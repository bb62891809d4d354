"""Legs that join a scenario after it was loaded: added ones, and a result's final timetable."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from locoopt.model.calendar.clock import check_repeats, unfold, with_columns, wrapped
from locoopt.model.calendar.horizon import cyclic_trains, picked_legs
from locoopt.model.checks.legs import check_durations, check_legs, leg_order
from locoopt.model.checks.lengths import without_line
from locoopt.model.checks.listings import check_listed
from locoopt.model.checks.names import respell
from locoopt.model.errors import Faults
from locoopt.model.parsing.conversion import TypedTable, convert, settle_offsets
from locoopt.model.parsing.raw import to_raw
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.scenario import Scenario, with_trains
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.keys import match
from locoopt.model.tables.spec import MAX_HOURS, MAX_YEARS
from locoopt.model.upkeep import kinds_of


def _read(scenario: Scenario, trains: Any) -> TypedTable:
    raw = to_raw(trains, "trains")
    legs = convert(replace(raw, file=raw.file or "the result's timetable"), TABLES["trains"], Faults())
    if not legs.given and (len(scenario.trains) or not len(scenario.orders)):
        legs.report("no_trains", "there are no trains", "restore the file, or solve again")
    settle_offsets([legs], aware=scenario.has_offsets, clock=bool(scenario.period))
    return legs


def running_legs(scenario: Scenario, trains: Any) -> pa.Table:
    """A dated result's timetable. The legs from before the scenario's first may name what it no longer has."""
    legs = _read(scenario, trains)
    check_legs(legs, "train", leg_order(legs, "train"))
    recent = unix_seconds(legs["arrival"]) > scenario.span[0]
    check_new_legs(legs if recent.all() else legs.take(np.flatnonzero(recent)), scenario)
    legs.faults.raise_any()
    return legs.to_arrow()


def with_timetable(scenario: Scenario, trains: Any) -> Scenario:
    """The scenario with a result's trains in place of its own. Raises InputError with every fault."""
    legs = _read(scenario, trains)
    faults = legs.faults
    if scenario.period:
        runs = unfold(legs, scenario.period)
        legs = picked_legs(legs, runs, wrapped(runs.departure, runs.arrival, scenario.period))
        check_durations(legs, "train")
        check_repeats(legs, "train")
    else:
        check_legs(legs, "train", leg_order(legs, "train"))
    check_new_legs(legs, scenario)
    faults.raise_any()
    return with_trains(scenario, cyclic_trains(legs, runs) if scenario.period else legs.to_arrow())


def shifted(scenario: Scenario, seconds_by_row: ArrayLike) -> Scenario:
    """Moves rows of `scenario.trains` later, or earlier if negative, as whole legs and off their paths."""
    trains, seconds = scenario.trains, np.asarray(seconds_by_row, dtype=np.int64)
    if not seconds.any():
        return scenario
    moved = {end: pa.array(unix_seconds(trains[end]) + seconds, trains[end].type) for end in ("departure", "arrival")}
    moved["path"] = pc.if_else(pa.array(seconds != 0), pa.scalar(None, pa.string()), trains["path"])
    return with_trains(scenario, with_columns(trains, moved))


def respell_like(table: TypedTable, scenario: Scenario) -> None:
    """Spells the stations and types in a later table as the scenario does."""
    for name, listing in (("from", "stations"), ("to", "stations"), ("type", "types"), ("types", "types")):
        if name in table.columns:
            respell(table, name, getattr(scenario, listing).column(0))


def check_new_legs(legs: TypedTable, scenario: Scenario) -> None:
    """What each leg needs of the scenario's other tables."""
    for column in TABLES["trains"].columns:
        if column.refers_to and len(listing := getattr(scenario, column.refers_to)):
            spec = TABLES[column.refers_to]
            check_listed(legs, column, listing[spec.names[0]].unique(), spec)
    for name in ("departure", "arrival"):
        far = legs.known(name) & is_far(unix_seconds(legs[name]), scenario)
        legs.report_rows(
            "span_too_long", name, far, lambda _: f"the plan would span over {MAX_YEARS} years", "correct the year"
        )
    remedy = "leave it empty, and give each run its own rows"
    legs.report_rows("needs_clock_times", "days", legs.known("days"), lambda _: "the times have dates", remedy)
    _check_paths(legs, scenario.paths)
    if "km" not in legs.damaged and any("km" in kind.limits for kind in kinds_of(scenario)):
        legs.report_rows(
            "missing_km",
            "km",
            without_line(legs, scenario.links, ~legs.known("km")),
            lambda _: "maintenance counts km, but neither this leg nor its line gives any",
            "fill in its km",
        )


def is_far(seconds: NDArray[np.int64], scenario: Scenario) -> NDArray[np.bool_]:
    """Whether each time would stretch the timetable beyond the longest span."""
    first, last = scenario.span
    return np.asarray(np.maximum(seconds - first, last - seconds) > 3600 * MAX_HOURS)


def _arrays(table: pa.Table, *names: str) -> list[Any]:
    return [table[name].combine_chunks() for name in names]


def _check_paths(legs: TypedTable, paths: pa.Table) -> None:
    columns = ("path", "from", "to", "departure", "arrival")
    if len(paths) and (claims := legs.known(*columns)).any():
        listed = match([legs["path"]], _arrays(paths, "path")) >= 0
        legs.report_rows(
            "off_path",
            "path",
            claims & listed & (match([legs[name] for name in columns], _arrays(paths, *columns)) < 0),
            lambda i: f"path {legs.quote('path', i)} has no leg with these stations and times",
            "give the leg its path's stations and times, or leave its path empty",
        )
