"""The files and sheets that are given but hold no table by name: what each may be, and the notes that say so."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from locoopt.formats.delimited import read_csv
from locoopt.formats.headers import SPECS, KnownHeaders
from locoopt.formats.reading import TABLE_SUFFIXES, WORKBOOKS, read_bytes, read_table, unreadable
from locoopt.formats.workbooks import Workbook
from locoopt.model.errors import REPEATS_SHOWN, Faults, InputError, Note, quote, spell_names, spell_setting
from locoopt.model.parsing.headers import match_headers
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.spelling import header_key, plain_words
from locoopt.model.parsing.vocabulary import TABLE_HINTS, WEIGHTY_TABLES
from locoopt.model.settings.files import FileSettings

_LARGEST_TO_OPEN = 2**22
_MOST_TO_OPEN = 50
_UNREAD_SUFFIXES = (".toml", ".xlsb", ".fods", ".numbers", ".feather")


@dataclass(frozen=True)
class Spare:
    kind: str
    """`file` or `sheet`."""
    name: str
    """As the setting `sheets` would have it."""
    place: str
    header: Callable[[KnownHeaders], Sequence[str]]


def data_files(folder: Path, tables: Sequence[str]) -> list[Path]:
    """Those that may be meant as input, as against a licence, a script or a spreadsheet's lock."""
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")) and file.is_file())
    except OSError as error:
        raise unreadable(folder, error) from None
    return [
        file
        for file in files
        if file.suffix.lower() in TABLE_SUFFIXES + _UNREAD_SUFFIXES
        or header_key(file.name.partition(".")[0]) in (*map(header_key, tables), "settings")
        or (file.suffix.lower() == ".txt" and not re.match("readme|licen[cs]e|notice|copying", file.name.lower()))
    ]


def spare_sheet(workbook: Workbook, sheet: str, name: str | None = None) -> Spare:
    return Spare("sheet", name or sheet, workbook.place(sheet), partial(workbook.header, sheet))


def spare_file(file: Path, settings: FileSettings) -> list[Spare]:
    """A workbook of several sheets gives one for each."""
    small, suffix = file.stat().st_size <= _LARGEST_TO_OPEN, file.suffix.lower()
    if small and suffix in WORKBOOKS:
        with suppress(InputError):
            workbook = Workbook(read_bytes(file), file)
            if len(sheets := list(filter(workbook.is_filled, workbook.sheets))) > 1:
                return [spare_sheet(workbook, sheet, f"{file.name}[{sheet}]") for sheet in sheets]
            return [Spare("file", file.name, str(file), partial(workbook.header, sheet)) for sheet in sheets]

    def header(known: KnownHeaders) -> Sequence[str]:
        if small and suffix in (".csv", ".tsv", ".txt"):
            return read_csv(read_bytes(file), known, settings.encoding).cells.column_names
        return read_table(file, "", settings).cells.column_names if small else []

    return [Spare("file", file.name, str(file), header)]


def note_spares(
    spares: Sequence[Spare],
    names: Sequence[str],
    tables: Mapping[str, RawTable],
    settings: FileSettings,
    faults: Faults,
) -> dict[str, str]:
    """Gives, for each table that is not there, the spare that fits it best."""
    offers: dict[str, tuple[tuple[bool, bool, int], str]] = {}
    others: list[Spare] = []
    for number, spare in enumerate(spares):
        fits = _fits(spare, names, settings) if number < _MOST_TO_OPEN else {}
        if not fits:
            others.append(spare)
            continue
        table = max(fits, key=fits.__getitem__)
        setting = spell_setting(f"sheets.{table}", spare.name)
        message = f"the {spare.kind} {quote(spare.name)} is not read, though it looks like the table `{table}`"
        if table in tables and tables[table].cells.num_rows:
            remedy = f"copy its rows into {tables[table].file}, or read it instead with {setting}"
        else:
            remedy = f"to read it, set {setting}"
            offers[table] = max(offers.get(table, (fits[table], spare.name)), (fits[table], spare.name), key=_merit)
        faults.note(Note(f"unmapped_{spare.kind}", message, spare.place, remedy=remedy))
    remedy = "nothing in the plan depends on it; if it holds a table, name it with the setting sheets.TABLE"
    for spare in others[:REPEATS_SHOWN]:
        message = f"the {spare.kind} {quote(spare.name)} is not read"
        if spare is others[:REPEATS_SHOWN][-1] and others[REPEATS_SHOWN:]:
            message += f", nor are {spell_names([other.name for other in others[REPEATS_SHOWN:]])}"
        code = "unmapped" if re.search(WEIGHTY_TABLES, plain_words(spare.name)) else "unused"
        faults.note(Note(f"{code}_{spare.kind}", message, spare.place, remedy=remedy))
    return {table: name for table, (_, name) in offers.items()}


def _merit(offer: tuple[tuple[bool, bool, int], str]) -> tuple[bool, bool, int]:
    return offer[0]


def _fits(spare: Spare, names: Sequence[str], settings: FileSettings) -> dict[str, tuple[bool, bool, int]]:
    """For each table that it may be: whether it has the needed columns, is named like it, and how many it has."""
    headers: list[str] = []
    with suppress(InputError):
        headers = [cell for cell in spare.header(KnownHeaders(tuple(SPECS[name] for name in names))) if cell.strip()]
    fits, words = {}, plain_words(spare.name.rpartition("[")[2])
    for name in names:
        match = match_headers(headers, SPECS[name], settings.columns.get(name, {}))
        found = {*match.places, *match.offers}
        whole = all(column.name in {*found, "available"} for column in SPECS[name].columns if column.needed)
        named = bool(re.search(TABLE_HINTS.get(name, name), words))
        if (named and (found or not headers)) or (whole and len(found) > 1 and 2 * len(found) > len(headers)):
            fits[name] = whole, named, len(found)
    return fits
