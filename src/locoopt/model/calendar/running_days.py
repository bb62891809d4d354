"""The column `days`, from any way of writing running days and from a marked column for each day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.calendar.clock import UNCLEAR_DAYS, WEEK_DAYS, previous_legs
from locoopt.model.errors import spell_names
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.raw import to_texts
from locoopt.model.parsing.spelling import DASHES, NO, YES, header_key
from locoopt.model.parsing.times import CLOCK
from locoopt.model.parsing.weekdays import EVERY_DAY, running_days

_TICKS = (*YES, "*", "•", "●", "■", "√", "☑", "☒", "\u00d7", "\u0445")
_BLANKS = (*NO, *DASHES, "", ".", "·", "☐")


def settle_days(table: TypedTable, start: str = "departure") -> None:
    """Leaves digits, or UNCLEAR_DAYS in a cell that cannot be read."""
    departure = table.times.get(start)
    if departure is None or not (table.day_columns or table["days"].null_count < len(table)):
        return
    if departure.known.any() and not (departure.offsets[departure.known] == CLOCK).any():
        _leave_out(table)
        return
    encoded = table["days"].dictionary_encode()
    digits = [days or UNCLEAR_DAYS for days in running_days(encoded.dictionary.to_pylist())]
    table.columns["days"] = pa.array(digits, pa.string()).take(encoded.indices)
    if table.day_columns:
        _from_columns(table)
    name = table.spec.names[0]
    if start == "departure" and 0 < table["days"].null_count < len(table):
        before, stated = previous_legs(table, [table[name]]), table.known("days")
        every_day = np.asarray(pc.equal(table["days"], pa.scalar(EVERY_DAY)).fill_null(True))
        table.note_rows(
            "doubtful_days",
            "days",
            ~stated & (before >= 0) & ~every_day[before],
            lambda i: f"this leg of {name} {table.quote(name, i)} runs daily, unlike the one before it",
            "give the days on every leg",
        )


def _leave_out(table: TypedTable) -> None:
    """Beside dated times, days under another header most often just repeat the date's."""
    headers = [table.raw.cells.column_names[place] for place in table.day_columns]
    if "days" in table.sources and header_key(table.header("days")) != "days" and "days" not in table.renamed:
        headers.append(table.header("days"))
        table.columns["days"] = pa.nulls(len(table), pa.string())
        del table.sources["days"]
    if headers:
        table.day_columns = {}
        message = f"the running days in {spell_names(headers)} are not read, since the times have dates"
        table.note("unmapped_column", message, "for times that repeat, give clock times such as 06:51", headers[0])


def _from_columns(table: TypedTable) -> None:
    try:
        texts = {place: to_texts(table.raw.cells.column(place)).fill_null("") for place in table.day_columns}
    except pa.ArrowException:
        table.report("bad_value", "the marks of the running days cannot be read", "write them as x, or as text", "days")
        return
    cells = {place: pc.utf8_lower(pc.utf8_trim_whitespace(marks)) for place, marks in texts.items()}
    # Elsewhere an F under Friday is its initial.
    true_or_false = {text for texts in cells.values() for text in texts.unique().to_pylist()} == {"t", "f"}
    runs, unclear = np.zeros(len(table), dtype=np.int64), np.zeros(len(table), dtype=np.bool_)
    for place, days in table.day_columns.items():
        header = table.raw.cells.column_names[place].strip()
        own = () if true_or_false else (days, *(header.lower()[:length] for length in (1, 2, 3, len(header))))
        ticked, blank = (np.asarray(pc.is_in(cells[place], pa.array(marks))) for marks in (_TICKS + own, _BLANKS))
        runs |= ticked * sum(1 << int(day) - 1 for day in days)
        unclear |= ~ticked & ~blank
        _report_marks(replace(table, sources={header: place}), header, ~ticked & ~blank)
    weeks = ["".join(day for day in EVERY_DAY if week >> int(day) - 1 & 1) for week in range(1 << WEEK_DAYS)]
    marked, stated = pa.array([week or None for week in weeks]).take(runs), table.known("days")
    name = table.spec.names[0]
    table.report_rows(
        "missing_value",
        "days",
        (runs == 0) & ~stated & ~unclear,
        lambda i: f"no day is marked for {name} {table.quote(name, i)}",
        "mark the days on which it sets out with x, or remove the row",
    )
    listed = [pc.match_substring(table["days"], day).fill_null(False) for day in EVERY_DAY]
    table.report_rows(
        "bad_value",
        "days",
        stated & (runs > 0) & (runs != sum(np.asarray(has).astype(np.int64) << day for day, has in enumerate(listed))),
        lambda i: f"days is {table.quote('days', i)}, but the days {weeks[runs[i]]} are marked",
        "give them in one way only",
    )
    table.columns["days"] = pc.coalesce(table["days"], marked)


def _report_marks(table: TypedTable, header: str, odd: NDArray[np.bool_]) -> None:
    remedy = "write x if it sets out on that day, and nothing if not"
    table.report_rows("bad_value", header, odd, lambda i: f"{header} cannot be {table.quote(header, i)}", remedy)
