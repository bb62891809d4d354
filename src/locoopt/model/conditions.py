"""What a change has set up for a locomotive, a depot or a link, and which holds beyond the re-plan that brought it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pyarrow as pa

from locoopt.model.tables.outputs import IN_FORCE

FOR_GOOD = 2**38
"""The end of what has none, in Unix seconds."""


class Condition(NamedTuple):
    """A row of `in_force`. Times are Unix seconds."""

    change: str
    locomotive: str | None = None
    station: str | None = None
    origin: str | None = None
    destination: str | None = None
    start: int | None = None
    """None in a withdrawal that begins as soon as its locomotive can be at the station."""
    end: int | None = None
    type: str | None = None

    @property
    def since(self) -> int:
        return -FOR_GOOD if self.start is None else self.start

    @property
    def until(self) -> int:
        return FOR_GOOD if self.end is None else self.end


def of_kind(conditions: Iterable[Condition], change: str) -> list[Condition]:
    """In order of their starts."""
    return sorted((one for one in conditions if one.change == change), key=lambda one: one.since)


def dropped_until(conditions: Iterable[Condition]) -> int:
    """The plan lacks what ended by then."""
    return max((one.until for one in of_kind(conditions, "drop_past")), default=-FOR_GOOD)


def read_conditions(table: pa.Table | None) -> list[Condition]:
    if table is None:
        return []
    columns = (table[one.name].cast(pa.int64()) if one.kind == "time" else table[one.name] for one in IN_FORCE.kept)
    return [Condition(*row) for row in zip(*(column.to_pylist() for column in columns), strict=True)]


def conditions_table(conditions: list[Condition], time_type: Any) -> pa.Table:
    columns = zip(IN_FORCE.kept, zip(*conditions, strict=True), strict=True)
    return pa.table(
        {one.name: pa.array(cells, time_type if one.kind == "time" else "string") for one, cells in columns}
    )
