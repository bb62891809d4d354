"""CSV -> RawTable."""

import codecs
import csv
import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.errors import Fault, Faults, InputError
from locoopt.model.raw import RawTable

_LARGEST_BLOCK = 2**30


def read_csv(data: bytes) -> RawTable:
    """Every cell as text. Rows are numbered as a spreadsheet shows them; empty ones are counted and left out."""
    data = data.removeprefix(codecs.BOM_UTF8)
    _check_encoding(data)
    body = data.lstrip(b"\r\n")
    if not body:
        return RawTable(pa.table({}))
    header_row = len(data[: len(data) - len(body)].splitlines()) + 1
    records, rows = _split_records(body if body.endswith((b"\n", b"\r")) else body + b"\n", header_row)
    if not records.num_rows:
        return RawTable(pa.table({}))
    cells, rows = records.rename_columns([column[0].as_py() for column in records.columns]).slice(1), rows[1:]
    filled = np.zeros(cells.num_rows, dtype=np.bool_)
    for column in cells.columns:
        filled |= np.asarray(pc.binary_length(pc.utf8_trim_whitespace(column))) > 0
        if filled.all():
            return RawTable(cells, rows=rows)
    return RawTable(cells.filter(pa.array(filled)), rows=rows[filled])


def _check_encoding(data: bytes) -> None:
    try:
        data.decode()
        flaw = data.find(b"\0")
    except UnicodeDecodeError as error:
        flaw = error.start
    if flaw >= 0:
        row, remedy = data.count(b"\n", 0, flaw) + 1, "save the file as CSV UTF-8"
        raise InputError([Fault("bad_encoding", "this is not UTF-8 text", row=row, remedy=remedy)])


def _records(body: bytes, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline=""), strict=strict)


def _check_quotes(body: bytes, header_row: int) -> None:
    """Arrow would take the rows after an unclosed quotation mark for one cell. This is slow, so run it on suspicion."""
    row = header_row
    try:
        for _ in _records(body, strict=True):
            row += 1
    except csv.Error:
        remedy = "close it, and double those inside a quoted cell"
        raise InputError([Fault("bad_row", "a quotation mark is not closed", row=row, remedy=remedy)]) from None


def _split_records(body: bytes, header_row: int) -> tuple[pa.Table, NDArray[np.int64]]:
    import pyarrow.csv as arrow_csv

    quotes = body.count(b'"')
    if quotes % 2:
        _check_quotes(body, header_row)
    names = [str(place) for place, _ in enumerate(next(_records(body, strict=False)))]
    faults = Faults()
    skipped: list[int] = []

    def skip(row: Any) -> Any:
        skipped.append(row.number - 1)
        if row.text.strip(" \t,"):
            message = f"the row has {row.actual_columns} cells, but the header has {row.expected_columns}"
            remedy = "give every row all its cells, with quotation marks round any that holds a comma"
            faults.add(Fault("bad_row", message, row=header_row + row.number - 1, remedy=remedy))
        return "skip"

    stream: Any = pa.BufferReader(body)
    records = arrow_csv.read_csv(
        stream,
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=min(len(body) + 1, _LARGEST_BLOCK)),
        arrow_csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=skip),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    count = records.num_rows + len(skipped)
    if quotes and count != body.count(b"\n"):
        _check_quotes(body, header_row)
    faults.raise_any()
    return records, np.delete(np.arange(count, dtype=np.int64), skipped) + header_row
