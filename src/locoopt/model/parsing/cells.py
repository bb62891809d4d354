"""One column of any Arrow type -> values of its declared kind. What cannot be read becomes null."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.parsing.clocks import NO_MARK, Guess, duration, may_be_clocks, with_colons
from locoopt.model.parsing.dates import spelt_times
from locoopt.model.parsing.layouts import plain
from locoopt.model.parsing.notation import Notation
from locoopt.model.parsing.raw import MARKED_TEXTS, to_texts
from locoopt.model.parsing.spelling import DASHES, ERROR_VALUE, NO, NOTHING, YES
from locoopt.model.parsing.times import (
    CLOCK,
    DAY,
    Times,
    time_type,
    times_from_durations,
    times_from_texts,
    times_from_timestamps,
)
from locoopt.model.tables.spec import ColumnSpec, Kind

ARROW_TYPES: dict[Kind, Any] = {
    "text": pa.string(),
    "names": pa.string(),
    "time": time_type(aware=False),
    "number": pa.float64(),
    "count": pa.int32(),
    "flag": pa.bool_(),
}
_NO_TEXT = pa.scalar(None, pa.string())
_EMPTY, _NOTHING = pa.scalar(""), pa.array(("", *NOTHING))
_FLAGS = pa.array(YES + NO + DASHES)
_NOT_THOUSANDS = ("a decimal, not as thousands", "set decimal_mark=point or decimal_mark=comma")
_INVISIBLE = " \u200b\u200e\u200f\u2060\ufeff"


@dataclass(frozen=True)
class Cells:
    values: Any
    empty: NDArray[np.bool_]
    """A null value that is not empty was unreadable."""
    times: Times | None = None
    marks: NDArray[np.int64] | None = None
    """The later day that each time was marked with, if any was. It is in `times` already."""
    guesses: dict[Guess, NDArray[np.bool_]] = field(default_factory=dict)
    distinct: Any = None
    """Of a column of text: its texts, each about once."""


def read_cells(column: Any, spec: ColumnSpec, notation: Notation) -> Cells:
    """Raises TypeError or an Arrow error if the column's type cannot hold values of that kind."""
    column = plain(column)
    if typed := _read_typed(column, spec):
        return typed

    # Values repeat, so each distinct text is read once.
    encoded = to_texts(column).fill_null(_EMPTY).dictionary_encode()
    texts = pc.utf8_trim(pc.utf8_trim_whitespace(encoded.dictionary), _INVISIBLE)
    is_text = spec.kind in ("text", "names", "flag")
    blank = pc.equal(texts, _EMPTY) if is_text else pc.is_in(pc.ascii_lower(texts), _NOTHING)
    texts, which = pc.if_else(blank, _NO_TEXT, texts), np.asarray(encoded.indices)
    empty = np.asarray(blank)[which]
    if spec.kind == "time":
        times, marks, guesses = _read_times(texts, notation)
        cells = _time_cells(times.take(which), empty)
        return replace(cells, marks=None if marks is None else marks[which], guesses=_spread(guesses, which))
    values, guesses = _from_texts(texts, spec, notation), {}
    if spec.unit_seconds and values.null_count > texts.null_count:
        values, guesses = _with_durations(texts, values, spec, notation)
    elif spec.name.endswith("weight") and (doubtful := notation.may_be_thousands(texts)).any():
        guesses = {_NOT_THOUSANDS: doubtful}
    distinct, values = values, values.take(encoded.indices)
    if pa.types.is_floating(column.type) or column.type == MARKED_TEXTS:
        finite = pc.is_finite(column) if pa.types.is_floating(column.type) else pc.struct_field(column, "finite")
        values = pc.if_else(finite, values, pa.scalar(None, values.type))
    return Cells(values, empty, guesses=_spread(guesses, which), distinct=distinct)


def _read_typed(column: Any, spec: ColumnSpec) -> Cells | None:
    """Values that need no reading as text."""
    kind, numbers = column.type, None
    if spec.kind == "time" and pa.types.is_timestamp(kind):
        return _time_cells(times_from_timestamps(column), np.asarray(column.is_null()))
    if pa.types.is_duration(kind):
        if spec.kind == "time":
            return _time_cells(times_from_durations(column), np.asarray(column.is_null()))
        if not spec.unit_seconds:
            raise TypeError("a duration's unit would be lost")
        ticks = spec.unit_seconds * 1000 ** ("s", "ms", "us", "ns").index(kind.unit)
        numbers = pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), pa.scalar(float(ticks)))
    elif spec.kind in ("number", "count") and pa.types.is_decimal(kind):
        numbers = column.cast(pa.string()).cast(pa.float64())  # a direct cast is not always the nearest float
    elif spec.kind in ("number", "count") and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        numbers = column.cast(pa.float64(), safe=False)
    return None if numbers is None else Cells(_within_bounds(numbers, spec), np.asarray(column.is_null()))


def _spread(guesses: dict[Guess, NDArray[np.bool_]], which: NDArray[Any]) -> dict[Guess, NDArray[np.bool_]]:
    return {guess: texts[which] for guess, texts in guesses.items()}


def _read_times(texts: Any, notation: Notation) -> tuple[Times, Any, dict[Guess, NDArray[np.bool_]]]:
    times = times_from_texts(texts)
    if not (unread := ~times.known & np.asarray(texts.is_valid())).any():
        return times, None, {}
    if not (chosen := unread & may_be_clocks(texts)).any():
        return times.or_else(spelt_times(texts, notation.date_order, notation.raw.serial_shift)), None, {}
    written = with_colons(texts, chosen, notation.clock_style)
    times = times_from_texts(written.texts)
    times = times.or_else(spelt_times(written.texts, notation.date_order, notation.raw.serial_shift))
    marked, late = written.marks != NO_MARK, times.seconds >= DAY
    sound = (times.offsets == CLOCK) & (~late | (times.seconds // DAY == written.marks))
    times = Times(
        times.seconds + DAY * written.marks * (marked & ~late), times.offsets, times.known & (sound | ~marked)
    )
    return times, written.marks if marked.any() else None, written.guesses


def _with_durations(
    texts: Any, numbers: Any, spec: ColumnSpec, notation: Notation
) -> tuple[Any, dict[Guess, NDArray[np.bool_]]]:
    """Time cells, and texts such as 1:30, in a column of minutes or hours."""
    values = numbers.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    guesses: dict[Guess, NDArray[np.bool_]] = {}
    may_be_seconds = spec.unit_seconds == 60 and notation.raw.origin != "workbook"
    for place in np.flatnonzero(np.isnan(values) & np.asarray(texts.is_valid())).tolist():
        seconds, guess = duration(texts[place].as_py(), may_be_seconds=may_be_seconds)
        if seconds is not None:
            values[place] = seconds / (spec.unit_seconds or 1)
        if guess:
            guesses.setdefault(guess, np.zeros(len(texts), dtype=np.bool_))[place] = True
    return _within_bounds(pa.array(values), spec), guesses


def split_names(texts: Any) -> tuple[Any, NDArray[np.int64]]:
    """The names in texts such as `a|b`, and the text that each came from."""
    lists = pc.split_pattern(texts, "|")
    names = pc.utf8_trim_whitespace(pc.list_flatten(lists))
    named = pc.not_equal(names, _EMPTY)
    return names.filter(named), np.asarray(pc.list_parent_indices(lists).filter(named))


def _time_cells(times: Times, empty: NDArray[np.bool_]) -> Cells:
    return Cells(pa.array(times.seconds, ARROW_TYPES["time"], mask=~times.known), empty, times)


def _from_texts(texts: Any, spec: ColumnSpec, notation: Notation) -> Any:
    if spec.kind in ("number", "count"):
        return _within_bounds(notation.numerals(texts).cast(pa.float64()), spec)
    if spec.kind == "flag":
        return pc.less(pc.index_in(pc.utf8_lower(texts), _FLAGS), pa.scalar(len(YES), pa.int32()))
    if spec.choices:
        choices = pa.array(spec.choices, pa.string())
        return choices.take(pc.index_in(pc.utf8_lower(texts), choices))
    if notation.raw.origin == "workbook" or (notation.raw.rows is not None and (spec.needed or spec.refers_to)):
        failed = pc.or_(pc.starts_with(texts, "#"), pc.starts_with(texts, "Err:"))
        if pc.any(failed).as_py():  # a failed formula is no name
            return pc.if_else(pc.match_substring_regex(texts, ERROR_VALUE), _NO_TEXT, texts)
    return texts


def _within_bounds(column: Any, spec: ColumnSpec) -> Any:
    numbers = column.to_numpy(zero_copy_only=False)
    good = (numbers >= spec.minimum) & (numbers <= spec.maximum)
    if spec.kind == "count":
        good &= numbers == np.floor(numbers)
    return pa.array(np.where(good, numbers, 0), mask=~good).cast(ARROW_TYPES[spec.kind])
