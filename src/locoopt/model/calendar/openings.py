"""Opening hours, which have dates or repeat, whatever the timetable does."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.calendar.clock import WEEK_DAYS, Longs
from locoopt.model.parsing.conversion import TypedTable, settle_offsets
from locoopt.model.parsing.times import CLOCK, DAY, unix_seconds


def settle_openings(openings: TypedTable, *, aware: bool, cyclic: bool = False) -> None:
    """Gives their times one type."""
    clock = any((times.known & (times.offsets == CLOCK)).any() for times in openings.times.values())
    settle_offsets([openings], aware=aware, clock=clock or cyclic)


def lengths(start: Longs, end: Longs) -> Longs:
    """Of openings with clock times. One that does not end later ends at the next such time."""
    return np.where(end > start, end - start, (end - start - 1) % DAY + 1)


def repeats(openings: pa.Table, days: Longs, weekdays: Longs) -> tuple[Longs, Longs, Longs]:
    """The row, start and end of each opening on these days, which count from 0. Monday is weekday 0."""
    listed = [pc.match_substring(openings["days"], str(day + 1)).fill_null(True) for day in range(WEEK_DAYS)]
    row, place = np.nonzero(np.stack([np.asarray(day) for day in listed], axis=1)[:, weekdays])
    start, end = unix_seconds(openings["start"]), unix_seconds(openings["end"])
    begins = start[row] + DAY * days[place]
    return row, begins, begins + lengths(start, end)[row]
