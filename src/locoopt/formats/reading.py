"""File -> RawTable, and finding the file of each table in a folder."""

import csv
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from locoopt.formats.delimited import read_csv
from locoopt.model.errors import Fault, InputError
from locoopt.model.raw import RawTable

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_table(file: Path, table: str) -> RawTable:
    """A file that cannot be read gives a table that holds the reasons."""
    try:
        if (reader := _READERS.get(file.suffix.lower())) is None:
            remedy = f"save it as one of {', '.join(_READERS)}"
            raise InputError(
                [Fault("not_supported", f"files ending in {file.suffix!r} are not supported", remedy=remedy)]
            )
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


def _numbered(cells: pa.Table) -> RawTable:
    cells.validate(full=True)  # this leaves out the headers, which renaming decodes
    return RawTable(cells.rename_columns(cells.column_names), rows=np.arange(1, cells.num_rows + 1))


def _read_parquet(data: bytes) -> RawTable:
    from pyarrow.parquet import ParquetFile

    return _numbered(ParquetFile(pa.BufferReader(data)).read())


def _read_arrow(data: bytes) -> RawTable:
    reader = pa.ipc.open_file(data) if data.startswith(b"ARROW1") else pa.ipc.open_stream(data)
    return _numbered(reader.read_all())


_READERS: dict[str, Callable[[bytes], RawTable]] = {".csv": read_csv, ".parquet": _read_parquet, ".arrow": _read_arrow}
