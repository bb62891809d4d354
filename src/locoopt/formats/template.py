"""A commented workbook to start a scenario from, made from the declarations of the tables and settings."""

import io
import os
from datetime import datetime
from pathlib import Path
from typing import Any

from locoopt.formats.writing import check_writable, refuse_output, write_files
from locoopt.model.settings.files import FILE_SETTINGS
from locoopt.model.settings.planning import DEFAULTS, SETTINGS
from locoopt.model.settings.values import expected
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.spec import ColumnSpec, TableSpec

GUIDE_SHEET = "read me"
_GUIDE = (
    "Fill in the sheet trains, in place of its synthetic rows. The other sheets may stay empty.",
    "Dark headers are needed, and light ones are optional. Point at a header to see what it means.",
    "Give times with a date (2030-01-07 06:00), or all without (06:00) for a timetable that repeats.",
    "Then run: locoopt solve THIS_FILE.xlsx --out plan",
)
_SAMPLE_TRAINS = (
    ("007", "North", "Port", datetime(2030, 1, 7, 6), datetime(2030, 1, 7, 8, 30)),
    ("008", "Port", "North", datetime(2030, 1, 7, 9, 15), datetime(2030, 1, 7, 11, 45)),
    ("011", "North", "Port", datetime(2030, 1, 7, 10), datetime(2030, 1, 7, 12, 30)),
)
_LAST_ROW = 1_048_575


def save_template(file: str | os.PathLike[str]) -> None:
    """Writes an .xlsx workbook with a sheet for each table and one for the settings. Never replaces a file."""
    import xlsxwriter

    file = Path(file)
    if file.suffix.lower() != ".xlsx":
        raise refuse_output(file, "the template is a workbook", "end its name in .xlsx")
    if os.path.lexists(file):
        raise refuse_output(file, "this exists already", "move it, or choose another name")
    check_writable(file.parent)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        _add_guide(book)
        for spec in TABLES.values():
            _add_table(book, spec)
        _add_settings(book)
    write_files(file.parent, {file.name: content.getvalue()})


def _header_style(book: Any, *, needed: bool = True) -> Any:
    colours = {"bg_color": "#1F3A5F", "font_color": "white"} if needed else {"bg_color": "#DCE6F1"}
    return book.add_format({"bold": True, **colours})


def _add_guide(book: Any) -> None:
    sheet = book.add_worksheet(GUIDE_SHEET)
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True}))
    sheet.write_column(0, 0, _GUIDE)
    sheet.write_row(len(_GUIDE) + 1, 0, ("sheet", "content"), _header_style(book))
    for row, spec in enumerate(TABLES.values(), len(_GUIDE) + 2):
        sheet.write_row(row, 0, (spec.name, spec.doc.replace("`", "")))


def _add_table(book: Any, spec: TableSpec) -> None:
    sheet = book.add_worksheet(spec.name)
    sheet.freeze_panes(1, 0)
    # Identifiers are formatted as text, so that 007 stays 007.
    formats = {"text": "@", "names": "@", "time": "yyyy-mm-dd hh:mm"}
    for place, column in enumerate(spec.columns):
        style = book.add_format({"num_format": formats.get(column.kind, "General")})
        sheet.set_column(place, place, max(len(column.name) + 3, 18 if column.kind == "time" else 12), style)
        sheet.write_string(0, place, column.name, _header_style(book, needed=column.needed))
        sheet.write_comment(
            0, place, f"{'Needed' if column.needed else 'Optional'}. {_meaning(column)}", {"x_scale": 2}
        )
        if choices := ("yes", "no") if column.kind == "flag" else column.choices:
            sheet.data_validation(1, place, _LAST_ROW, place, {"validate": "list", "source": list(choices)})
    for row, train in enumerate(_SAMPLE_TRAINS if spec.name == "trains" else (), 1):
        sheet.write_row(row, 0, train)


def _add_settings(book: Any) -> None:
    sheet = book.add_worksheet("settings")
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 2, 14)
    sheet.set_column(3, 3, 120)
    sheet.write_row(0, 0, ("setting", "value", "if empty", "meaning"), _header_style(book))
    for row, (key, spec) in enumerate({**SETTINGS, **FILE_SETTINGS}.items(), 1):
        sheet.write_row(row, 0, (key, None, DEFAULTS.get(key), _meaning(spec)))


def _meaning(spec: ColumnSpec) -> str:
    values = {"flag": " Yes or no.", "names": " Separate several with |."}.get(spec.kind, "")
    return spec.doc.replace("`", "") + (f" Give {expected(spec)}." if spec.choices else values)
