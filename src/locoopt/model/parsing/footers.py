"""The rows of a file that are no data: totals, remarks at its foot, and headers that are repeated on each page."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.errors import Note, quote, spell_rows
from locoopt.model.parsing.layouts import plain
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.spelling import DASHES, ERROR_VALUE, header_key
from locoopt.model.tables.spec import TableSpec

_TOTAL = r"((grand|sub)[ -]?)?totals?|sum|summe|gesamt|razem|suma|összesen|итого|всего"
_BARE_TOTAL = r"(grand )?totals?:?"
_REMARK = (
    r"(notes?|remarks?|source|legend|key|nb|count|version|author)\s*:|page \d|end of (file|report|list|table|data)"
    r"|(printed|generated|exported|created|updated|prepared|issued|valid)(:|$| (on|by|at|from|until)\b| \d)"
    r"|[#*]+\s|©|\(?\d[\d,]* (rows|trains|records)\b"
)
_MOST_ROWS = 10_000


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row with these filled cells, which are fewer than its table's, is plainly not meant as data."""
    return bool(cells) and (_is_labelled(cells[0]) or (len(cells) == 1 and _is_prose(cells[0])))


def without_footers(raw: RawTable, spec: TableSpec, sources: Mapping[str, int], days: Collection[int]) -> RawTable:
    """With a note on the rows that are left out. A row that may be a half-filled one of the table's own stays."""
    needed = [column for column in spec.columns if column.needed and column.name in sources]
    if raw.rows is None or not needed or not raw.cells.num_rows:
        return raw
    places = [sources[column.name] for column in needed]
    if not all(_is_simple(column.type) for column in raw.cells.columns):
        return raw
    suspects = np.flatnonzero(_suspects(raw, places))
    if not len(suspects) or len(suspects) > _MOST_ROWS:
        return raw
    names = [sources[column.name] for column in needed if column.kind == "text"]
    times = [sources[column.name] for column in needed if column.kind == "time"]
    rows = zip(*(column.take(suspects).to_pylist() for column in raw.cells.columns), strict=True)
    used = {*sources.values(), *days}
    left_out: dict[int, str] = {}
    foot = raw.cells.num_rows - 1
    for index, row in reversed(list(zip(suspects.tolist(), rows, strict=True))):
        texts = {place: str(cell).strip() for place, cell in enumerate(row) if cell is not None}
        cells = {place: text for place, text in texts.items() if text and text not in DASHES}
        labels = [(place, cells[place]) for place in names if _is_labelled(cells.get(place, ""))]
        label, first = next(iter([*labels, *cells.items()]), (0, ""))
        if any(re.match(ERROR_VALUE, cells.get(place, "")) for place in names):
            continue
        if len(places) == 1:  # any text would pass for a name
            alone = len(cells) == 1 and len(first.split()) > 1 and re.match(_REMARK, first.lower())
            other = index == foot > 0 and (alone or re.fullmatch(_BARE_TOTAL, first.lower()))
            other = other or (index == foot and places[0] not in cells and not cells.keys() & used)
        elif all(header_key(texts.get(place, "")) == header_key(raw.cells.column_names[place]) for place in places):
            other = True
        elif names == places[:1] and not times and index == foot > 0 and re.fullmatch(_BARE_TOTAL, first.lower()):
            other = True  # a name and numbers are all that such a table needs, so its total lacks nothing
        else:
            lacking = any(place not in cells for place in places)
            labelled = lacking and _is_labelled(first) and sum(place in cells for place in {*names} - {label}) < 2
            unnamed = not cells.keys() & {*names, *times}
            other = labelled or not cells.keys() & used
            other = other or (index == foot and (unnamed or (len(cells) == 1 and _is_prose(first))))
        if other:
            left_out[index] = first
            foot -= index == foot
    if not left_out:
        return raw
    kept = np.ones(raw.cells.num_rows, dtype=np.bool_)
    kept[list(left_out)] = False
    numbers = raw.rows[~kept].tolist()
    shown = ", ".join(quote(text) for text in list(left_out.values())[::-1][:3])
    message = f"{spell_rows(numbers)} left out, as a total, a remark or a repeated header: {shown}"
    remedy = "if it is data, fill in its needed cells; a rule that a remark states has no effect"
    note = Note("unused_rows", message, raw.file, spec.name, row=numbers[0], remedy=remedy)
    return replace(raw, cells=raw.cells.filter(kept), rows=raw.rows[kept], notes=(*raw.notes, note))


def _is_simple(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.float64())


def _suspects(raw: RawTable, places: Sequence[int]) -> NDArray[np.bool_]:
    """The rows that lack a needed cell, or begin like the header. This is all that a clean table pays for."""
    found = np.zeros(raw.cells.num_rows, dtype=np.bool_)
    last = [str(column[-1].as_py() or "").strip() for column in map(raw.cells.column, places)]
    found[-10:] = len(places) == 1 or any(text in ("", *DASHES) for text in last)
    found[-1] |= bool(re.fullmatch(_BARE_TOTAL, last[0].lower()))
    for column in map(raw.cells.column, places):
        lacking: Any = column.is_null()
        if column.type == pa.string():
            lacking = pc.equal(pc.binary_length(column), pa.scalar(0, pa.int32()))
        if pc.any(lacking).as_py():
            found |= np.asarray(lacking.fill_null(True))
    first = plain(raw.cells.column(places[0]))
    if pa.types.is_string(first.type):
        found |= np.asarray(pc.equal(first, pa.scalar(raw.cells.column_names[places[0]], pa.string())).fill_null(False))
    return found


def _is_labelled(text: str) -> bool:
    return bool(re.match(rf"({_TOTAL})\b|{_REMARK}", text.lower()))


def _is_prose(text: str) -> bool:
    return len(re.findall(r"[^\W\d]{2,}", text)) >= 3 or bool(re.match(r"[^\W\d]+: ", text))
