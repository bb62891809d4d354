"""File -> RawTable, and finding the file of each table in a folder."""

import codecs
import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.errors import REPEATS_SHOWN, Fault, InputError
from locoopt.model.raw import RawTable

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_LARGEST_BLOCK = 2**30


def read_table(file: Path, table: str) -> RawTable:
    """A file that cannot be read gives a table that holds the reasons."""
    try:
        if (reader := _READERS.get(file.suffix.lower())) is None:
            remedy = f"save it as one of {', '.join(_READERS)}"
            _refuse("not_supported", f"files of the kind {file.suffix!r} are not supported", remedy)
        return replace(reader(read_bytes(file)), file=str(file))
    except InputError as error:
        faults: Iterable[Fault] = error.faults
    except (pa.ArrowException, OSError, csv.Error, UnicodeError) as error:
        remedy = f"export it again as {file.suffix}"
        faults = [Fault("unreadable_file", f"the file is damaged or of another kind ({error})", remedy=remedy)]
    return RawTable.failed(replace(fault, file=str(file), table=table) for fault in faults)


def read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise unreadable(file, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError([Fault("not_found", "there is no such file or folder", str(path), remedy="check the name")])
    remedy = "check its name and permissions"
    return InputError([Fault("unreadable_file", f"it cannot be read ({error.strerror})", str(path), remedy=remedy)])


def is_folder(path: Path) -> bool:
    """Raises InputError if there is nothing at `path`."""
    try:
        path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return path.is_dir()


def table_files(folder: Path, tables: Iterable[str]) -> dict[str, list[Path]]:
    """The files named after each table. A workbook beside a file that can be read is taken for its source."""
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None
    found = {}
    for table in tables:
        named = [file for file in files if file.stem.lower() == table]
        readable = [file for file in named if file.suffix.lower() in _READERS]
        if chosen := readable or [file for file in named if file.suffix.lower() in _WORKBOOKS]:
            found[table] = chosen
    return found


def read_folder(folder: Path, tables: Iterable[str]) -> dict[str, RawTable]:
    found = {}
    for table, files in table_files(folder, tables).items():
        if len(files) == 1:
            found[table] = read_table(files[0], table)
        else:
            message = f"the table `{table}` is in {' and '.join(file.name for file in files)}"
            fault = Fault("duplicate_table", message, file=str(folder), table=table, remedy="keep one of the files")
            found[table] = RawTable.failed([fault])
    return found


def _refuse(code: str, message: str, remedy: str, row: int | None = None) -> NoReturn:
    raise InputError([Fault(code, message, row=row, remedy=remedy)])


def _numbered(cells: pa.Table) -> RawTable:
    cells.validate(full=True)
    return RawTable(cells, rows=np.arange(1, cells.num_rows + 1))


def _read_parquet(data: bytes) -> RawTable:
    from pyarrow.parquet import ParquetFile

    return _numbered(ParquetFile(pa.BufferReader(data)).read())


def _read_arrow(data: bytes) -> RawTable:
    reader = pa.ipc.open_file(data) if data.startswith(b"ARROW1") else pa.ipc.open_stream(data)
    return _numbered(reader.read_all())


def _read_csv(data: bytes) -> RawTable:
    """Every cell as text. Rows are numbered as a spreadsheet shows them, empty ones included."""
    data = data.removeprefix(codecs.BOM_UTF8)
    _check_text(data)
    body = data.lstrip(b"\r\n")
    if not body:
        return RawTable(pa.table({}))
    header_row = len(data[: len(data) - len(body)].splitlines()) + 1
    records = _split_records(body if body.endswith(b"\n") else body + b"\n", header_row)
    cells = records.rename_columns([column[0].as_py() for column in records.columns]).slice(1)
    rows = np.arange(cells.num_rows) + header_row + 1
    filled = np.zeros(cells.num_rows, dtype=np.bool_)
    for column in cells.columns:
        filled |= np.asarray(pc.binary_length(column)) > 0
        if filled.all():
            return RawTable(cells, rows=rows)
    return RawTable(cells.filter(pa.array(filled)), rows=rows[filled])


def _check_text(data: bytes) -> None:
    try:
        data.decode()
        flaw = data.find(b"\0")
    except UnicodeDecodeError as error:
        flaw = error.start
    if flaw >= 0:
        _refuse("bad_encoding", "this is not UTF-8 text", "save the file as CSV UTF-8", data.count(b"\n", 0, flaw) + 1)


def _lines(body: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")


def _check_quotes(body: bytes, header_row: int) -> None:
    """Arrow would take all the rows after an unclosed quote for one cell."""
    if body.count(b'"') % 2 == 0:
        return
    row = header_row
    try:
        for _ in csv.reader(_lines(body), strict=True):
            row += 1
    except csv.Error:
        _refuse("bad_row", "a quotation mark is not closed", "close it, and double those inside a quoted cell", row)


def _split_records(body: bytes, header_row: int) -> pa.Table:
    import pyarrow.csv as arrow_csv

    _check_quotes(body, header_row)
    names = [str(place) for place, _ in enumerate(next(csv.reader(_lines(body))))]
    ragged: list[Fault] = []
    count = 0

    def note(row: Any) -> Any:
        nonlocal count
        if not row.text.strip(" \t,"):
            blank.append(row.number)
        elif (count := count + 1) < REPEATS_SHOWN:
            message = f"the row has {row.actual_columns} cells, but the header has {row.expected_columns}"
            remedy = "give every row all its cells, with quotation marks round any that holds a comma"
            ragged.append(Fault("bad_row", message, row=row.number + header_row - 1, remedy=remedy))
        return "skip"

    blank: list[int] = []
    records = arrow_csv.read_csv(
        pa.BufferReader(body),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=min(len(body) + 1, _LARGEST_BLOCK)),
        arrow_csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=note),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    if count > len(ragged):
        ragged.append(Fault("bad_row", f"and {count - len(ragged):,} more like this"))
    if ragged:
        raise InputError(ragged)
    if blank:  # put back as empty rows, to keep the numbering
        places = np.insert(np.arange(records.num_rows), np.array(blank) - 1 - np.arange(len(blank)), -1)
        spaced = records.take(pa.array(places, mask=places < 0))
        return pa.table([column.fill_null("") for column in spaced.columns], names=names)
    return records


_READERS: dict[str, Callable[[bytes], RawTable]] = {".csv": _read_csv, ".parquet": _read_parquet, ".arrow": _read_arrow}
