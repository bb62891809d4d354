"""Checks of the kinds of maintenance, and of the names that other tables have for them."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.listings import check_listed
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.settings.planning import Settings
from locoopt.model.tables.arrays import Flags, listed_names
from locoopt.model.tables.spec import MAX_INTERVALS
from locoopt.model.upkeep import COUNTER_COLUMNS, PLAIN_KIND, Measure, setting_as_row

_INTERVALS = {measure: f"interval_{column}" for measure, column in COUNTER_COLUMNS.items()}


def measures(kinds: TypedTable, settings: Settings) -> list[Measure]:
    """What each interval counts, of the table's kinds and of the setting's."""
    row = setting_as_row(settings.maintenance) if settings.maintenance else {}
    counts = {m: len(kinds) - kinds[column].null_count + bool(row.get(column)) for m, column in _INTERVALS.items()}
    return [measure for measure, count in counts.items() for _ in range(count)]


def check_kinds(tables: Mapping[str, TypedTable], settings: Settings) -> None:
    kinds, stations = tables["maintenance_kinds"], tables["stations"]
    no_depot = "depot" not in stations.damaged and not stations["depot"].true_count
    if settings.maintenance and no_depot:
        remedy = "mark a station with depot = yes in the table `stations`, or set maintenance = false"
        stations.report("no_depot", "maintenance is on, but no station is a depot", remedy, "depot")
    if "kind" not in kinds.damaged:
        _check_names(tables, settings)
    if not len(kinds):
        return

    def refuse(code: str, column: str, faulty: Flags, problem: str, remedy: str) -> None:
        rows = faulty & kinds.known("kind")
        kinds.report_rows(code, column, rows, lambda i: f"kind {kinds.quote('kind', i)} {problem}", remedy)

    if kinds.damaged.isdisjoint(_INTERVALS.values()):
        lacking = ~np.logical_or.reduce([kinds.known(column) for column in _INTERVALS.values()])
        refuse(
            "missing_value", "interval_hours", lacking, "has no interval", f"give {' or '.join(_INTERVALS.values())}"
        )
    if settings.maintenance:
        remedy = "rename it, or set maintenance = false"
        refuse("duplicate_key", "kind", _are_plain(kinds), "is also described by the setting of that name", remedy)
    if "stations" not in kinds.damaged and not stations.damaged:
        remedy = "fill in its stations, or mark a station with depot = yes in the table `stations`"
        nowhere = np.array([no_depot and not listed_names(text) for text in kinds["stations"].to_pylist()])
        refuse("no_depot", "stations", nowhere, "is done at the depots, but there are none", remedy)
        remedy = "give one of them a bay, name another station, or set takes_bay to no"
        refuse("no_depot", "stations", _without_bay(kinds, stations), "needs a bay, but its stations have 0", remedy)
    if (count := len(measures(kinds, settings))) > MAX_INTERVALS:
        message = f"the kinds have {count:,} intervals in all, and the limit is {MAX_INTERVALS}"
        kinds.report(
            "too_many_intervals", message, "merge the kinds that are alike, and drop intervals that never bind"
        )


def _are_plain(table: TypedTable) -> Flags:
    return np.asarray(pc.equal(table["kind"], pa.scalar(PLAIN_KIND)).fill_null(False))


def _check_names(tables: Mapping[str, TypedTable], settings: Settings) -> None:
    """The setting's kind may be named while it is off, so that turning it off takes nothing else."""
    kinds, appointments = tables["maintenance_kinds"], tables["appointments"]
    for table, name in ((kinds, "includes"), (tables["counters"], "kind"), (appointments, "kind")):
        if table[name].null_count < len(table):
            listed = pa.array([*kinds["kind"].to_pylist(), PLAIN_KIND], pa.string())
            column = next(column for column in table.spec.columns if column.name == name)
            check_listed(table, column, listed, kinds.spec)
    if len(appointments) and not settings.maintenance and not _are_plain(kinds).any():
        appointments.report_rows(
            "unknown_kind",
            "kind",
            _are_plain(appointments),
            lambda _: f"there is no kind '{PLAIN_KIND}', since that setting is off",
            "set the maintenance's interval and duration, name another kind, or leave the kind empty",
        )


def _without_bay(kinds: TypedTable, stations: TypedTable) -> Flags:
    """A kind that another includes is done all the same."""
    listed, rows = stations.to_arrow().to_pylist(), kinds.to_arrow().to_pylist()
    full, depots = {one["station"] for one in listed if one["bays"] == 0}, {o["station"] for o in listed if o["depot"]}
    included = {name for row in rows for name in listed_names(row["includes"]) - {row["kind"]}}
    return np.array(
        [
            bool(row["takes_bay"] and row["duration_hours"] and row["kind"] not in included)
            and set() < (listed_names(row["stations"]) or depots) <= full
            for row in rows
        ]
    )
