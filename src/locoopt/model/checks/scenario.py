"""Checks across rows, tables and settings."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from locoopt.model.calendar.orders import check_orders
from locoopt.model.checks.duties import check_assigned_trains, check_duties
from locoopt.model.checks.kinds import check_kinds, measures
from locoopt.model.checks.legs import check_trains_on_paths
from locoopt.model.checks.lengths import check_km
from locoopt.model.checks.listings import Tables, check_names, names_in_use, naming, users_of, uses_of
from locoopt.model.errors import Fault, Faults, quote
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.spelling import name_key
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.settings.planning import Settings
from locoopt.model.tables.arrays import listed_names
from locoopt.model.tables.keys import first_alike
from locoopt.model.tables.spec import MAX_HOURS, MAX_TYPES, MAX_YEARS, ColumnSpec


def check_scenario(
    tables: Tables, settings: Settings, faults: Faults, trains: TypedTable | None = None, *, cyclic: bool = False
) -> None:
    """`trains` lists the trains that other tables may name, if these are more than run."""
    listings = {**tables, "trains": trains or tables["trains"]}
    if not tables["trains"].given and not tables["orders"].given and not tables["relations"].damaged:
        remedy = "give a table `trains` with the columns train, from, to, departure and arrival, and a row for each leg"
        tables["trains"].report("no_trains", "there are no trains", remedy)
    for table in tables.values():
        if not len(table):
            continue
        check_key(table)
        for column in table.spec.columns:
            if column.refers_to:
                check_names(table, column, listings[column.refers_to])
    check_trains_on_paths(tables["trains"], tables["paths"])
    check_orders(tables, listings["trains"])
    _check_spellings(tables)
    _check_types(tables)
    _check_span(tables)
    if settings.light_moves == "paths" and not tables["paths"].given:
        message, remedy = 'light_moves is "paths", but there are none', 'add a table `paths`, or set it to "free"'
        faults.add(Fault("no_paths", message, column="light_moves", value="paths", remedy=remedy))
    check_kinds(tables, settings)
    if "km" in measures(tables["maintenance_kinds"], settings):
        check_km(tables, settings)
    check_duties(tables, cyclic=cyclic)
    check_assigned_trains(tables["assignments"], (listings["trains"], tables["orders"]), repeated=trains is not None)


def check_key(table: TypedTable) -> None:
    if not (key := table.spec.key) or not len(table):
        return
    first = first_alike([table[name] for name in key])
    needed = [column.name for column in table.spec.columns if column.needed and column.name in key]
    table.report_rows(
        "duplicate_key",
        key[0],
        table.known(*(needed or key)) & (not table.damaged & {*key} - {*needed}) & (first != np.arange(len(table))),
        lambda i: f"{', '.join(f'{name} {table.quote(name, i)}' for name in key)} is also at {table.place(first[i])}",
        "keep one of the rows",
    )


def _check_spellings(tables: Tables) -> None:
    """Only a table `stations` can say that names which look alike are different stations."""
    if tables["stations"].given:
        return
    alike: dict[str, list[str]] = {}
    for name in names_in_use(tables, "stations").to_pylist():
        alike.setdefault(name_key(name), []).append(name)
    if not (groups := [names for names in alike.values() if len(names) > 1]):
        return
    users = users_of(tables.values(), "stations")
    uses = uses_of(users)
    usual = {name: most for names in groups for name in names if name != (most := max(names, key=uses.__getitem__))}
    for table, column in users:
        _report_spellings(table, column, usual)


def _report_spellings(table: TypedTable, column: ColumnSpec, usual: Mapping[str, str]) -> None:
    def message(index: int) -> str:
        text = table[column.name][index].as_py()
        name = text if text in usual else min(listed_names(text) & usual.keys())
        return f"{quote(name)} differs from {quote(usual[name])} only in spaces"

    remedy = "spell them alike; if they are two stations, list both in a table `stations`"
    table.report_rows("similar_stations", column.name, naming(table, column, pa.array(list(usual))), message, remedy)


def _check_types(tables: Tables) -> None:
    count, types, fleet = len(names_in_use(tables, "types")), tables["types"], tables["locomotives"]
    if count > MAX_TYPES:
        message = f"there are {count:,} types of locomotive, and the limit is {MAX_TYPES}"
        types.report("too_many_types", message, "merge the types that can do the same work")
    if count > 1 and "type" not in fleet.damaged:
        fleet.report_rows(
            "missing_type",
            "type",
            ~fleet.known("type"),
            lambda i: f"locomotive {fleet.quote('locomotive', i)} has no type, and there are {count} types",
            "give its type",
        )


def _check_span(tables: Tables) -> None:
    """Openings may reach as far as they like."""
    columns = [(table, name) for table in tables.values() for name in table.times if table.spec.name != "openings"]
    times = np.concatenate([unix_seconds(table[name].drop_null()) for table, name in columns] or [np.zeros(0, int)])
    if not len(times) or np.ptp(times) <= 3600 * MAX_HOURS:
        return
    middle = np.partition(times, len(times) // 2)[len(times) // 2]
    for table, name in columns:
        _report_far_times(table, name, np.abs(unix_seconds(table[name]) - middle) > 3600 * MAX_HOURS // 2)


def _report_far_times(table: TypedTable, name: str, far: NDArray[np.bool_]) -> None:
    table.report_rows(
        "span_too_long",
        name,
        far & table.known(name),
        lambda i: f"{table.quote(name, i)} is far from the other times, which together span over {MAX_YEARS} years",
        "correct the year, or plan a shorter period",
    )
