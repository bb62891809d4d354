"""A declared table from values that need no checking."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from locoopt.model.parsing.cells import ARROW_TYPES
from locoopt.model.tables.spec import TableSpec


def table_of(spec: TableSpec, rows: Sequence[Mapping[str, Any]], time_type: Any) -> pa.Table:
    """Times are datetimes or Unix seconds. What a row lacks is the column's default."""
    types = {**ARROW_TYPES, "time": time_type}
    return pa.table(
        {one.name: pa.array([row.get(one.name, one.default) for row in rows], types[one.kind]) for one in spec.kept}
    )


def rows_of(table: pa.Table | None) -> list[dict[str, Any]]:
    """With times as Unix seconds."""
    if table is None or not len(table):
        return []
    columns = (one.cast(pa.int64()) if pa.types.is_timestamp(one.type) else one for one in table.columns)
    return pa.table(list(columns), names=table.column_names).to_pylist()
