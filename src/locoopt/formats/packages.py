"""Looking into a zipped workbook before it is parsed: for its true size, and for cells that the parser hides."""

import io
import re
import zipfile
from collections.abc import Iterator

from locoopt.formats.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_size

Marks = dict[tuple[int, int], str]
"""Texts for cells, by row and column from 0."""

_SMALLER = "remove the sheets and cells that are not needed, or save the tables as CSV"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,4})(\d{1,10})["'][^<>]*(?<!/)>""")
_ERROR_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?:[^<>]* t="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>([^<]*)</v>'
    rb'|(?![^<>]* t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>)'
)
_SHARED_TEXT = re.compile(rb't="s"[^<>]*><(?:\w+:)?v>(\d{1,9})<')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")


class Package:
    """An .xlsx or .ods file. Raises InputError if it is too large, and zipfile's errors if it is damaged."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in self._zip.infolist())
        check_size(size, MAX_WORKBOOK_BYTES, "the workbook unpacks to {} bytes", _SMALLER)
        if damaged := self._zip.testzip():  # also finds a part that is larger than it says
            raise zipfile.BadZipFile(f"{damaged} is damaged")
        if content := self._part("content.xml"):  # all its sheets are parsed at once
            check_size(sum(_ods_areas(content)), MAX_SHEET_CELLS, "the sheets span {} cells", _SMALLER)

    def _part(self, name: str) -> bytes:
        found = next((member for member in self._zip.namelist() if member.lower() == name.lower()), None)
        return self._zip.read(found) if found else b""

    def inspect(self, sheet: str) -> Marks:
        """Checks the size of a sheet of an .xlsx file. Gives its errors, such as #N/A, which would pass for empty."""
        xml = self._sheet_xml(sheet)
        columns, rows = set(), 0
        for letters, digits in _FILLED_CELL.findall(xml):
            columns.add(letters)
            rows = max(rows, int(digits))
        check_size(rows * max(map(_column, columns), default=0), MAX_SHEET_CELLS, "the sheet spans {} cells", _SMALLER)
        lengths = [len(text) for text in re.split(rb"</(?:\w+:)?si>|<si/>", self._part("xl/sharedStrings.xml"))]
        if max(lengths) * rows * len(columns) > MAX_WORKBOOK_BYTES:  # a text is stored once, however often it is used
            size = sum(lengths[place] for place in map(int, _SHARED_TEXT.findall(xml)) if place < len(lengths))
            check_size(size, MAX_WORKBOOK_BYTES, "the sheet's texts have {} bytes", _SMALLER)
        if b't="e"' not in xml and b"<f" not in xml:
            return {}
        return {
            (int(digits) - 1, _column(letters) - 1): error.decode(errors="replace") or "#UNCALCULATED!"
            for letters, digits, error in _ERROR_CELL.findall(xml)
        }

    def _sheet_xml(self, sheet: str) -> bytes:
        links = {
            tag.get("Id"): tag.get("Target", "") for tag in self._tags("xl/_rels/workbook.xml.rels", "Relationship")
        }
        for tag in self._tags("xl/workbook.xml", "sheet"):
            if tag.get("name") == sheet:
                return self._part("xl/" + links.get(tag.get("id"), "").removeprefix("/").removeprefix("xl/"))
        return b""

    def _tags(self, part: str, name: str) -> Iterator[dict[str, str]]:
        from xml.etree import ElementTree

        for element in ElementTree.fromstring(self._part(part) or b"<none/>").iter():
            if element.tag.rpartition("}")[2] == name:
                yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _ods_areas(content: bytes) -> Iterator[int]:
    """Of each sheet, from A1 to its last value. Repeats let a few bytes stand for any number of cells."""
    row = column = height = width = 0
    for tag in _ODS_TAG.finditer(content):
        kind, attributes = tag[1], tag[2] or b""
        count = int(repeats[1]) if (repeats := _ODS_REPEATS.search(attributes)) else 1
        if kind == b"table":
            yield height * width
            row = height = width = 0
        elif kind == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    yield height * width
