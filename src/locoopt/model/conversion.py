"""RawTable -> TypedTable: a table's declared columns, each cell checked on its own."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.cells import ARROW_TYPES, read_cells, to_texts
from locoopt.model.errors import REPEATS_SHOWN, Fault, Faults, quote
from locoopt.model.raw import RawTable
from locoopt.model.schema import TABLES, ColumnSpec, TableSpec
from locoopt.model.settings import expected
from locoopt.model.times import CLOCK_TIME, NAIVE, Times, time_type

_HEADERS_SHOWN = 30


@dataclass
class TypedTable:
    """Every declared column, in the input's row order. A faulty cell is null, so that checking can go on."""

    spec: TableSpec
    raw: RawTable
    faults: Faults
    columns: dict[str, Any] = field(default_factory=dict)
    times: dict[str, Times] = field(default_factory=dict)
    sources: dict[str, int] = field(default_factory=dict)
    """Each column's place in the raw table."""
    damaged: set[str] = field(default_factory=set)
    """The columns with faults, from whose gaps nothing may be concluded."""

    def __len__(self) -> int:
        return self.raw.cells.num_rows

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    @property
    def given(self) -> bool:
        return bool(len(self) or self.raw.unreadable)

    def to_arrow(self) -> pa.Table:
        return pa.table(self.columns)

    def known(self, *columns: str) -> NDArray[np.bool_]:
        """The rows with a value in all of these columns."""
        return np.asarray(np.logical_and.reduce([np.asarray(self[name].is_valid()) for name in columns]))

    def text(self, column: str, index: int) -> str:
        """A cell as it was given."""
        if column not in self.sources:
            return ""
        return str(to_texts(self.raw.cells.column(self.sources[column]).slice(index, 1))[0].as_py() or "").strip()

    def quote(self, column: str, index: int) -> str:
        return quote(self.text(column, index))

    def place(self, index: int) -> str:
        return f"index {index}" if self.raw.rows is None else f"row {self.raw.rows[index]}"

    def report(self, code: str, message: str, remedy: str, column: str | None = None) -> None:
        """A fault of the table or of a whole column."""
        self.faults.add(Fault(code, message, file=self.raw.file, table=self.spec.name, column=column, remedy=remedy))

    def report_rows(
        self,
        code: str,
        column: str,
        faulty: NDArray[np.bool_],
        message: Callable[[int], str],
        remedy: str | Callable[[int], str],
    ) -> None:
        indexes = np.flatnonzero(faulty)
        unspoken = max(len(indexes) - REPEATS_SHOWN, 0)
        for index in indexes[:REPEATS_SHOWN].tolist():
            fault = Fault(
                code,
                message(index),
                file=self.raw.file,
                table=self.spec.name,
                row=None if self.raw.rows is None else int(self.raw.rows[index]),
                index=index,
                column=column,
                value=self.text(column, index) or None,
                remedy=remedy if isinstance(remedy, str) else remedy(index),
            )
            self.faults.add(fault, unspoken)
            unspoken = 0


def convert(raw: RawTable, spec: TableSpec, faults: Faults, headers: Mapping[str, str] | None = None) -> TypedTable:
    """`headers` gives the input's own header for a column. Times are naive until `settle_offsets`."""
    table = TypedTable(spec, raw, faults)
    if raw.unreadable:
        faults.extend(raw.unreadable)
        table.damaged.update(spec.names)
    for column in spec.columns:
        found = len(table) > 0 and _locate(table, column, (headers or {}).get(column.name))
        values = _read(table, column) if found else None
        if values is None:
            values = pa.nulls(len(table), ARROW_TYPES[column.kind])
        table.columns[column.name] = values if column.default is None else values.fill_null(column.default)
    for name in spec.unsupported:
        if any(_is_used(raw.cells.column(place)) for place in _places(raw, name)):
            remedy = "give each run its own rows with dated times, and remove this column"
            table.report("not_supported", "plans that repeat are not supported", remedy, name)
    return table


def settle_offsets(tables: Iterable[TypedTable], *, aware: bool | None = None) -> bool:
    """Gives all times one type: UTC if they have offsets. Unless `aware` says which, the majority is right."""
    tables = list(tables)
    if aware is None:
        offsets = [times.offsets[times.known] for table in tables for times in table.times.values()]
        aware = 2 * sum(int((some != NAIVE).sum()) for some in offsets) > sum(map(len, offsets))
    for table in tables:
        for name in (column.name for column in table.spec.columns if column.kind == "time"):
            if name in table.times:
                _refuse_odd_times(table, name, aware=aware)
            table.columns[name] = table[name].cast(time_type(aware=aware))
    return aware


def _refuse_odd_times(table: TypedTable, name: str, *, aware: bool) -> None:
    times = table.times[name]
    odd = times.known & ((times.offsets != NAIVE) != aware)
    if odd.any():
        contrast = "has no UTC offset, but other times have" if aware else "has a UTC offset, but other times have none"
        remedy = "give an offset with every time of the scenario and its plan, or with none"
        table.report_rows("mixed_offsets", name, odd, lambda i: f"{table.quote(name, i)} {contrast}", remedy)
        table.columns[name] = pa.array(times.seconds, ARROW_TYPES["time"], mask=odd | ~times.known)
        table.damaged.add(name)


def _places(raw: RawTable, header: str) -> list[int]:
    headers = raw.cells.column_names
    exact = [place for place, found in enumerate(headers) if found.strip() == header.strip()]
    return exact or [place for place, found in enumerate(headers) if found.strip().lower() == header.strip().lower()]


def _is_used(column: Any) -> bool:
    try:
        return not read_cells(column, ColumnSpec("", "text", "")).empty.all()
    except (TypeError, pa.ArrowException):
        return True


def _locate(table: TypedTable, column: ColumnSpec, renamed: str | None) -> bool:
    header = renamed or column.name
    places = _places(table.raw, header)
    if len(places) == 1:
        table.sources[column.name] = places[0]
        return True
    if places:
        message = f"{len(places)} columns are headed {quote(header)}"
        table.report("duplicate_column", message, "rename or remove all but one", column.name)
    elif column.needed or renamed:
        headers = table.raw.cells.column_names
        found = ", ".join(map(quote, headers[:_HEADERS_SHOWN])) + (", ..." if len(headers) > _HEADERS_SHOWN else "")
        remedy = "add it"
        if len(headers) == 1 and re.search("[;\t]", headers[0]):
            remedy = "save the file with commas between its columns"
        elif table.spec.name in TABLES:
            remedy += f", or name its header with the setting columns.{table.spec.name}.{column.name}"
        table.report("missing_column", f"there is no column {quote(header)} among {found}", remedy, column.name)
    else:
        return False
    table.damaged.add(column.name)
    return False


def _expected(column: ColumnSpec) -> str:
    if column.kind == "time":
        return "a date and time in whole seconds, such as 2020-02-01 06:51"
    if column.kind == "flag":
        return "yes or no"
    return expected(column) if column.choices or column.kind in ("number", "count") else "text"


def _read(table: TypedTable, column: ColumnSpec) -> Any:
    name, remedy = column.name, f"give {_expected(column)}"
    source = table.raw.cells.column(table.sources[name])
    try:
        cells = read_cells(source, column)
    except (TypeError, pa.ArrowException):
        table.report("bad_value", f"values of the type {source.type} cannot be read here", remedy, name)
        table.damaged.add(name)
        del table.sources[name]
        return None
    bad = np.asarray(cells.values.is_null()) & ~cells.empty
    missing = cells.empty & column.needed
    if bad.any() or missing.any():
        table.damaged.add(name)
    if cells.times is not None:
        table.times[name] = cells.times
        if bad.any():
            bad &= ~_refuse_clock_times(table, name, source)
    table.report_rows("missing_value", name, missing, lambda _: "the cell is empty", remedy)
    table.report_rows("bad_value", name, bad, lambda i: f"{name} cannot be {table.quote(name, i)}", remedy)
    return cells.values


def _refuse_clock_times(table: TypedTable, name: str, source: Any) -> NDArray[np.bool_]:
    clock = np.asarray(pc.match_substring_regex(to_texts(source).fill_null(""), rf"^\s*{CLOCK_TIME}(\.\d+)?\s*$"))
    table.report_rows(
        "not_supported",
        name,
        clock,
        lambda i: f"{table.quote(name, i)} has no date, and clock times are not supported",
        "give the date too, as in 2020-02-01 06:51",
    )
    return clock
