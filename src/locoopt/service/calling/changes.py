"""Changes on their way to a server, and what it says of them on the way back."""

import re
from dataclasses import replace

import pyarrow as pa

from locoopt.model.changes import Changes
from locoopt.model.errors import Note
from locoopt.service.tables import write_tables
from locoopt.v1.service_pb2 import ReplanRequest

_LIKEWISE = re.compile(r"(?<=\(likewise )index(es)? (\d+(?:, \d+)*)")


def write_changes(changes: Changes, request: ReplanRequest, *, as_arrow: bool) -> None:
    """Without the empty columns, which take time to read and which an older server may not know."""
    if len(table := changes.table):
        used = [name for name in table.column_names if table[name].null_count < len(table)]
        write_tables({"changes": table.select(used)}, request, as_arrow=as_arrow)


def applied_as_given(applied: pa.Table, changes: Changes) -> pa.Table:
    """A server numbers the changes from 1, and a file has its own rows."""
    if (rows := changes.rows.raw.rows) is None:
        return applied
    numbers = [None if place is None else int(rows[place - 1]) for place in applied["row"].to_pylist()]
    return applied.set_column(applied.column_names.index("row"), "row", pa.array(numbers, applied["row"].type))


def note_as_given(note: Note, changes: Changes) -> Note:
    """A note on the request's changes, in terms of the file or table that they came from."""
    if note.file != "changes":
        return note
    file, rows = changes.rows.raw.file, changes.rows.raw.rows
    if rows is None or note.index is None:
        return replace(note, file=file)

    def as_rows(found: re.Match[str]) -> str:
        return f"{'rows' if found[1] else 'row'} {', '.join(str(rows[int(index)]) for index in found[2].split(', '))}"

    return replace(note, file=file, row=int(rows[note.index]), message=_LIKEWISE.sub(as_rows, note.message))
