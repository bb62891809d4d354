"""The running plan's rows at the times that their trains have now, and which of them cannot have happened.

A row counts as begun once its time has come, unless a later report shows that its locomotive was not there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.conditions import Condition, of_kind
from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import ACTIVITY_NAMES, Activity
from locoopt.model.running.timetable import Timetable
from locoopt.model.tables.arrays import NONE, Flags, Longs, codes


@dataclass(frozen=True)
class History:
    allocation: pa.Table
    """With the rows' old times."""
    leg: Longs
    start: Longs
    end: Longs
    begun: Flags
    void: Flags
    """Its time has come, but it has not begun."""
    affected: Flags
    """Its times have changed, or its train is gone."""
    hauled: Flags
    """Per leg: whether a locomotive has left with it, or is due to just now."""

    def table(self, timetable: Timetable) -> pa.Table:
        """All rows, with their new times and paths."""
        table, aboard = self.allocation, self.leg != NONE
        columns: dict[str, Any] = {name: table[name] for name in table.column_names}
        columns |= {name: pa.array(getattr(self, name), table[name].type) for name in ("start", "end")}
        moved = np.flatnonzero(aboard & self.affected)
        if len(moved) and (table["path"].null_count < len(table) or timetable.legs["path"].null_count < len(timetable)):
            paths = timetable.trains(self.leg[moved])["path"].combine_chunks()
            columns["path"] = pc.replace_with_mask(
                table["path"].combine_chunks(), pa.array(aboard & self.affected), paths
            )
        return pa.table(columns)

    def rows_of(self, locomotive: str) -> Longs:
        """In their old order."""
        return _rows_of(self.allocation, locomotive)


def _rows_of(allocation: pa.Table, locomotive: str) -> Longs:
    rows = np.flatnonzero(np.asarray(pc.equal(allocation["locomotive"], pa.scalar(locomotive, pa.string()))))
    return rows[np.lexsort([unix_seconds(allocation[name].take(rows)) for name in ("end", "start")])]


def _read(allocation: pa.Table) -> tuple[Longs, Flags, Flags]:
    """[start | end, row], and which rows haul and which are towed."""
    activity = codes(allocation["activity"], ACTIVITY_NAMES)
    times = np.stack([unix_seconds(allocation[name]) for name in ("start", "end")])
    return times, activity == Activity.HAUL, activity == Activity.TOWED


def history(
    allocation: pa.Table, leg: Longs, timetable: Timetable, now: int, conditions: Sequence[Condition], located: set[str]
) -> History:
    """`located` names the locomotives that have just been found elsewhere than the plan had them."""
    (was, hauls, tows), aboard = memo(allocation, "history", (), lambda: _read(allocation)), leg != NONE
    start, end = np.where(aboard, (timetable.departure[leg], timetable.arrival[leg]), was)
    gone = aboard & ~timetable.running[leg]
    void, affected = gone & (start < now), (start != was[0]) | (end != was[1]) | gone | (hauls | tows) & ~aboard
    doubted = affected & aboard & (np.minimum(start, was[0]) < now)
    places, unseen = of_kind(conditions, "locate"), {*located, *allocation["locomotive"].filter(doubted).to_pylist()}
    while unseen:
        name = str(unseen.pop())
        rows, own = _rows_of(allocation, name), [one for one in places if one.locomotive == name]
        rows = rows[: np.flatnonzero(np.minimum(start, was[0])[rows] < now).max(initial=NONE) + 1]
        cells = allocation.select(["activity", "path", "from", "to"]).take(rows)
        for row in _impossible(rows, cells, start, end, void, doubted, own, now, located=name in located):
            # A train that lacks a locomotive has not left, and nor has any other that was to go with it.
            run = timetable.run_of(leg[row]) if hauls[row] and aboard[row] else leg[:0]
            stuck = np.isin(leg, run[timetable.departure[run] >= start[row]]) & (start < now) & ~void
            void[row] = True
            void, doubted = void | stuck, doubted | stuck
            unseen |= set(allocation["locomotive"].filter(stuck).to_pylist()) - {name}
    hauled = np.zeros(len(timetable), dtype=np.bool_)
    hauled[leg[hauls & aboard & (start <= now) & ~void]] = True
    affected |= void | (start != was[0])
    return History(allocation, leg, start, end, (start < now) & ~void, void, affected, hauled)


def _impossible(
    rows: Longs,
    cells: pa.Table,
    start: Longs,
    end: Longs,
    void: Flags,
    doubted: Flags,
    places: list[Condition],
    now: int,
    *,
    located: bool,
) -> Iterator[int]:
    """Yields the rows of one locomotive that it cannot have begun. One that is bound to no timetable begins late."""
    place, free, in_doubt = None, -np.inf, False
    for row, cell in zip(rows.tolist(), cells.to_pylist(), strict=True):
        place, in_doubt = place or cell["from"], in_doubt or bool(doubted[row])
        while places and places[0].since <= start[row]:
            place, free, in_doubt = places[0].station, places[0].since, in_doubt or located
            places = places[1:]
        if void[row] or start[row] >= now:
            continue
        timed = cell["activity"] in ("haul", "towed") or cell["path"] is not None
        if in_doubt and cell["from"] == place and start[row] < free and not timed:
            start[row], end[row] = free, free + end[row] - start[row]
        cut_short = located and places and places[0].since < end[row] and cell["activity"] != "haul"
        if start[row] < now and (cut_short or (in_doubt and (cell["from"] != place or start[row] < free))):
            yield row
        elif start[row] < now:
            place, free = cell["to"], end[row]
