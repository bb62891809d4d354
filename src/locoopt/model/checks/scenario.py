"""Checks across rows, tables and settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.calendar.orders import check_orders
from locoopt.model.checks.legs import base_names, check_trains_on_paths
from locoopt.model.errors import Fault, Faults, quote, suggest
from locoopt.model.parsing.cells import split_names
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.spelling import name_key
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.settings.planning import Settings
from locoopt.model.tables.keys import first_alike, match
from locoopt.model.tables.spec import MAX_HOURS, MAX_TYPES, MAX_YEARS, ColumnSpec, TableSpec

Tables = Mapping[str, TypedTable]

_MOST_NAMES_TO_COMPARE = 5_000


def check_scenario(tables: Tables, settings: Settings, faults: Faults, trains: TypedTable | None = None) -> None:
    """`trains` lists the trains that other tables may name, if these are more than run."""
    listings = {**tables, "trains": trains or tables["trains"]}
    if not tables["trains"].given and not tables["orders"].given and not tables["relations"].damaged:
        remedy = "give a table `trains` with the columns train, from, to, departure and arrival, and a row for each leg"
        tables["trains"].report("no_trains", "there are no trains", remedy)
    for table in tables.values():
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
    if settings.maintenance:
        stations = tables["stations"]
        if "depot" not in stations.damaged and not stations["depot"].true_count:
            remedy = "mark a station with depot = yes in the table `stations`, or set maintenance = false"
            stations.report("no_depot", "maintenance is on, but no station is a depot", remedy, "depot")
        if settings.maintenance.counts == "km":
            _check_km(tables, settings)


def names_in_use(tables: Tables, listing: str) -> Any:
    """The sorted names that a table lists; if it is not given, those that the other tables use."""
    if tables[listing].given:
        return tables[listing][tables[listing].spec.names[0]].unique().drop_null().sort()
    used = [
        split_names(table[column.name].unique())[0] if column.kind == "names" else table[column.name].unique()
        for table in tables.values()
        for column in table.spec.columns
        if column.refers_to == listing and table[column.name].null_count < len(table)
    ]
    return pa.concat_arrays([pa.nulls(0, pa.string()), *used]).unique().drop_null().sort()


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


def check_names(table: TypedTable, column: ColumnSpec, listing: TypedTable) -> None:
    """Names can be unknown only if the table that lists them is given."""
    noun = listing.spec.names[0]
    if listing[noun].null_count == len(listing) or table[column.name].null_count == len(table):
        return
    listed = listing[noun].unique().drop_null()
    if noun == "train":  # a name without its date stands for all its runs
        listed = pa.concat_arrays([listed, base_names(listed)]).unique()
    check_listed(table, column, listed, listing.spec)


def check_listed(table: TypedTable, column: ColumnSpec, listed: Any, listing: TableSpec) -> None:
    read = table.distinct.get(column.name)
    if read is not None and pc.all(pc.is_in(read.drop_null(), listed)).as_py():
        return
    noun, encoded = listing.names[0], table[column.name].dictionary_encode()
    texts = encoded.dictionary
    names, owner = split_names(texts) if column.kind == "names" else (texts, np.arange(len(texts)))
    strangers = np.flatnonzero(~np.asarray(pc.is_in(names, listed)))
    if not len(strangers):
        return
    stranger_in_text = np.full(len(texts) + 1, -1)
    stranger_in_text[owner[strangers]] = strangers
    stranger = stranger_in_text[np.asarray(encoded.indices.fill_null(len(texts)))]
    candidates = listed.to_pylist() if len(listed) <= _MOST_NAMES_TO_COMPARE else []
    table.report_rows(
        f"unknown_{noun}",
        column.name,
        stranger >= 0,
        lambda i: f"there is no {noun} {quote(names[stranger[i]])}",
        lambda i: suggest(str(names[stranger[i]]), candidates, f"add it to the table `{listing.name}`"),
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
    columns = [(t, column.name) for t in tables.values() for column in t.spec.columns if column.refers_to == "stations"]
    counts = pc.value_counts(pa.concat_arrays([table[name] for table, name in columns]))
    uses = dict(zip(counts.field("values").to_pylist(), counts.field("counts").to_pylist(), strict=True))
    usual = {name: most for names in groups for name in names if name != (most := max(names, key=uses.__getitem__))}
    for table, name in columns:
        _report_spellings(table, name, usual)


def _report_spellings(table: TypedTable, name: str, usual: Mapping[str, str]) -> None:
    table.report_rows(
        "similar_stations",
        name,
        np.asarray(pc.is_in(table[name], pa.array(list(usual)))),
        lambda i: f"{table.quote(name, i)} differs from {quote(usual[table[name][i].as_py()])} only in spaces",
        "spell them alike; if they are two stations, list both in a table `stations`",
    )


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


def _check_km(tables: Tables, settings: Settings) -> None:
    links, trains, paths = tables["links"], tables["trains"], tables["paths"]
    if links.damaged:
        return
    _report_no_km(links, ~links.known("km"), "fill in its km")
    if "km" not in trains.damaged:
        _report_no_km(trains, ~trains.known("km") & _unlinked(trains, links), "fill in its km, or add a link with km")
    _report_no_km(tables["relations"], _unlinked(tables["relations"], links), "add a link with km")
    # Without `links`, light moves follow the paths, and paths have no km.
    if settings.light_moves == "paths" or (settings.light_moves == "free" and not links.given) or len(tables["orders"]):
        _report_no_km(paths, _unlinked(paths, links), "add a link with km")


def _unlinked(legs: TypedTable, links: TypedTable) -> NDArray[np.bool_]:
    both_ways = [pa.concat_arrays([links[a], links[b]]) for a, b in (("from", "to"), ("to", "from"))]
    return match([legs["from"], legs["to"]], both_ways) < 0


def _report_no_km(table: TypedTable, lacking: NDArray[np.bool_], remedy: str) -> None:
    table.report_rows(
        "missing_km",
        "km" if "km" in table.columns else "to",
        lacking & table.known("from", "to"),
        lambda i: f"maintenance counts km, but none are given from {table.quote('from', i)} to {table.quote('to', i)}",
        remedy,
    )
