"""The names that a table lists, and the cells of other tables that refer to them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.legs import base_names
from locoopt.model.errors import quote, suggest
from locoopt.model.parsing.cells import split_names
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.tables.arrays import Flags
from locoopt.model.tables.spec import ColumnSpec, TableSpec

Tables = Mapping[str, TypedTable]
User = tuple[TypedTable, ColumnSpec]

_MOST_NAMES_TO_COMPARE = 5_000


def users_of(tables: Iterable[TypedTable], listing: str) -> list[User]:
    """The columns that hold such names."""
    columns = ((table, column) for table in tables for column in table.spec.kept if column.refers_to == listing)
    return [(table, column) for table, column in columns if table[column.name].null_count < len(table)]


def names_of(users: Iterable[User]) -> Any:
    """Sorted, each once."""
    used = [split_names(t[c.name].unique())[0] if c.kind == "names" else t[c.name].unique() for t, c in users]
    return pa.concat_arrays([pa.nulls(0, pa.string()), *used]).unique().drop_null().sort()


def uses_of(users: Iterable[User]) -> Counter[str]:
    uses: Counter[str] = Counter()
    for table, column in users:
        counts: Any = pc.value_counts(table[column.name].drop_null())
        for pair in counts.to_pylist():
            for name in pair["values"].split("|") if column.kind == "names" else [pair["values"]]:
                uses[name.strip()] += pair["counts"]
    return uses


def naming(table: TypedTable, column: ColumnSpec, names: Any) -> Flags:
    """The rows that hold any of these names."""
    if column.kind != "names":
        return np.asarray(pc.is_in(table[column.name], names))
    held, row = split_names(table[column.name])
    return np.bincount(row[np.asarray(pc.is_in(held, names))], minlength=len(table)) > 0


def names_in_use(tables: Tables, listing: str) -> Any:
    """The sorted names that a table lists; if it is not given, those that the other tables use."""
    if tables[listing].given:
        return tables[listing][tables[listing].spec.names[0]].unique().drop_null().sort()
    return names_of(users_of(tables.values(), listing))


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
