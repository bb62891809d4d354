"""How large an input may be. Each is checked before the memory is spent."""

from locoopt.model.errors import Fault, InputError

MAX_FILE_BYTES = 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_WORKBOOK_BYTES = 2**28
"""Packed or unpacked."""
MAX_SHEET_CELLS = 20_000_000
"""In the rectangle from A1 to the last cell in use."""


def check_size(size: int, limit: int, what: str, remedy: str = "split it, or plan a shorter period") -> None:
    """`what` has a place for the size, as in `the file has {} bytes`."""
    if size > limit:
        raise InputError([Fault("too_large", f"{what.format(f'{size:,}')}, and the limit is {limit:,}", remedy=remedy)])
