"""The value of one setting, as a program gives it or as a person writes it."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from locoopt.model.tables.spec import ColumnSpec

_YEARS = range(1000, 9000)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Three decimals are left out: in 1,250 and 1.250 the mark may group thousands.
_NUMERAL = re.compile(r"[+-]?(0[.,]\d+|\d+([.,](\d\d?|\d{4,}))?)", re.ASCII)
_DURATION = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def expected(spec: ColumnSpec) -> str:
    """What a number or a choice must be, in words."""
    if spec.choices:
        return f"one of {', '.join(spec.choices)}"
    if spec.name == "time_zone":
        return "a time zone, such as Europe/Warsaw"
    if spec.kind in ("flag", "text"):
        return "true or false" if spec.kind == "flag" else "a date, such as 2015-09-21"
    return f"a {'whole ' if spec.kind == 'count' else ''}number from {spec.minimum:,} to {spec.maximum:,}"


def accept(spec: ColumnSpec, value: Any) -> str | float | None:
    """None if the setting cannot have this value."""
    if spec.choices:
        return word if isinstance(value, str) and (word := value.strip().lower()) in spec.choices else None
    if spec.kind == "flag":
        return value if isinstance(value, bool) else _FLAGS.get(str(value).strip().lower())
    if spec.kind == "text":
        return _zone(value) if spec.name == "time_zone" else _date(value)
    number = _number(spec, value)
    if isinstance(number, bool) or not isinstance(number, Real) or not spec.minimum <= float(number) <= spec.maximum:
        return None
    if spec.kind == "count":
        return int(float(number)) if float(number).is_integer() else None
    return float(number)


def _number(spec: ColumnSpec, value: Any) -> Any:
    if isinstance(value, int) and abs(value) > 2**63:  # too large for a float
        return None
    if isinstance(value, Decimal):
        return float(value) if value.is_finite() else None
    if not isinstance(value, str | time):
        return value
    text = str(value).strip()
    if spec.unit_seconds and (parts := _DURATION.fullmatch(text)):
        return (3600 * int(parts[1]) + 60 * int(parts[2]) + int(parts[3] or 0)) / spec.unit_seconds
    return float(text.replace(",", ".")) if _NUMERAL.fullmatch(text) else None


def _zone(value: Any) -> str | None:
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(value.strip()).key if isinstance(value, str) else None
    return None


def _date(value: Any) -> str | None:
    if isinstance(value, str):
        dotted = re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", value.strip())  # those who write dots put the day first
        with suppress(ValueError):
            value = date(*map(int, dotted.group(3, 2, 1))) if dotted else date.fromisoformat(value.strip())
    is_day = isinstance(value, date) and not isinstance(value, datetime)
    return value.isoformat() if is_day and value.year in _YEARS else None
