"""Changes on their way to a server, and what it says of them on the way back."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Any

import pyarrow as pa

from locoopt.model.changes import CHANGES, Changes
from locoopt.model.errors import Note
from locoopt.model.parsing.raw import RawTable, to_raw
from locoopt.service.tables import write_tables
from locoopt.v1.service_pb2 import ReplanRequest

_LIKEWISE = re.compile(r"(?<=\(likewise )index(es)? (\d+(?:, \d+)*)")


def write_changes(changes: Changes, request: ReplanRequest, *, as_arrow: bool) -> None:
    """Without the empty columns, which take time to read and which an older server may not know."""
    if len(table := changes.table):
        used = [name for name in table.column_names if table[name].null_count < len(table)]
        write_tables({"changes": table.select(used)}, request, as_arrow=as_arrow)


def write_unread(changes: Any, now: Any, request: ReplanRequest) -> RawTable | None:
    """Writes both as they were given, and returns the changes. None if they had better be read first.

    Reading them on both sides would be a third of the time that a call by hash spends outside planning.
    """
    text = now.isoformat() if isinstance(now, datetime) else now
    if not (changes is None or isinstance(changes, list)) or not isinstance(text, str) or not text.isascii():
        return None
    raw = to_raw(changes or [], CHANGES.name)
    if raw.unreadable or not {*raw.cells.column_names} <= {*CHANGES.names} or len(raw.cells) != len(changes or []):
        return None
    request.now.text = text
    if changes:
        write_tables({"changes": raw.cells}, request, as_arrow=True)
    return raw


def applied_as_given(applied: pa.Table, changes: RawTable) -> pa.Table:
    """A server numbers the changes from 1, and a file has its own rows."""
    if (rows := changes.rows) is None:
        return applied
    numbers = [None if place is None else int(rows[place - 1]) for place in applied["row"].to_pylist()]
    return applied.set_column(applied.column_names.index("row"), "row", pa.array(numbers, applied["row"].type))


def note_as_given(note: Note, changes: RawTable) -> Note:
    """A note on the request's changes, in terms of the file or table that they came from."""
    if note.file != "changes":
        return note
    file, rows = changes.file, changes.rows
    if rows is None or note.index is None:
        return replace(note, file=file)

    def as_rows(found: re.Match[str]) -> str:
        return f"{'rows' if found[1] else 'row'} {', '.join(str(rows[int(index)]) for index in found[2].split(', '))}"

    return replace(note, file=file, row=int(rows[note.index]), message=_LIKEWISE.sub(as_rows, note.message))
