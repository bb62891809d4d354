"""What the changes of a re-plan have set up: withdrawals, closures, and locomotives that were found elsewhere."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from locoopt.model.conditions import FOR_GOOD, Condition, of_kind
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Longs, codes, numbers
from locoopt.verifier.activities import Activities
from locoopt.verifier.wording import Row, each, moment, name, when


def _number(names: pa.StringArray, text: str | None) -> int:
    return int(names.index(pa.scalar(text, pa.string())).as_py())


def _rows_of(rows: Activities, locomotive: str | None) -> Longs:
    number = _number(rows.names.locomotives, locomotive)
    return np.arange(*rows.bounds[number : number + 2] if number != NONE else (0, 0))


def relocations(rows: Activities) -> Iterator[tuple[str, int, int, int]]:
    """In order of time: a locomotive, its first row since it was found or else NONE, and where and when that was."""
    for found in of_kind(rows.rules.scenario.conditions, "locate"):
        own = _rows_of(rows, found.locomotive)
        row = np.r_[own[rows.start[own] >= found.since], NONE][0]
        yield str(found.locomotive), int(row), _number(rows.names.stations, found.station), found.since


def place_at(rows: Activities, locomotive: str, time: int) -> int:
    """The station where it stands then, or to which it is on its way. NONE if it is yet to come from the pool."""
    own, rules = _rows_of(rows, locomotive), rows.rules
    own = own[rows.start[own] < time]
    latest = rows.start[own].max(initial=-FOR_GOOD)
    found = [station for who, _, station, since in relocations(rows) if who == locomotive and latest < since <= time]
    homes = np.r_[codes(rules.fleet["station"], rules.stations), NONE]
    return int([homes[_number(rules.locomotives, locomotive)], *rows.destination[own], *found][-1])


def _period(rows: Activities, start: int | None, end: float) -> str:
    since = "" if start is None else f"from {when(rows, start)} "
    return since + ("for good" if end >= FOR_GOOD else f"until {when(rows, end)}")


def check_withdrawals(rows: Activities, withdrawals: pa.Table, now: int) -> Iterator[Violation]:
    """Names the first movement that each starts while it is out of service."""
    out = codes(withdrawals["locomotive"], rows.names.locomotives)
    back = np.full(len(rows.first), -np.inf)
    until = numbers(withdrawals["until"].cast(pa.int64()), np.inf)
    np.maximum.at(back, out[out != NONE], until[out != NONE])
    moving = (rows.activity != Activity.MAINTENANCE) & (rows.start >= now)
    early = np.flatnonzero(moving & (rows.start < back[rows.locomotive]))
    for row in each(rows, early[np.unique(rows.locomotive[early], return_index=True)[1]]):
        period = _period(rows, None, back[rows.locomotive[row.index]])
        yield row.breach("withdrawals", "withdrawn", f"it is withdrawn {period}")


def check_conditions(rows: Activities, now: int) -> Iterator[Violation]:
    """What began before `now` may be finished."""
    for one in rows.rules.scenario.conditions:
        if one.change == "withdraw":
            yield from _check_withdrawal(rows, one, now)
        elif one.change == "close":
            ends = [_number(rows.names.stations, one.station or end) for end in (one.origin, one.destination)]
            there = (np.minimum(rows.origin, rows.destination) == min(ends)) & (
                np.maximum(rows.origin, rows.destination) == max(ends)
            )
            there &= rows.activity == (Activity.MAINTENANCE if one.station else Activity.LIGHT)
            for row in each(rows, there & (rows.start >= now) & (rows.start < one.until) & (rows.end > one.since)):
                closed = f"{one.station or 'that link'} is closed {_period(rows, one.start, one.until)}"
                yield row.breach("closures", "closed", closed)


def _check_withdrawal(rows: Activities, away: Condition, now: int) -> Iterator[Violation]:
    """One that cannot be at its station in time may still go there, but it hauls nothing on the way."""
    locomotive, since, period = str(away.locomotive), max(away.since, now), _period(rows, away.start, away.until)
    own, station = _rows_of(rows, locomotive), _number(rows.names.stations, away.station)
    own = own[(rows.activity[own] != Activity.MAINTENANCE) & (rows.start[own] >= now)]
    moves = own[(rows.end[own] > since) & (rows.start[own] < away.until)]
    arrives = np.flatnonzero(rows.destination[moves] == station)[:1]
    going = moves[: arrives[0] + 1] if len(arrives) and rows.origin[moves[0]] != station else moves[:0]
    going = going[: len(going) * (rows.activity[going] != Activity.HAUL).all()]
    if len(moves) > len(going):
        yield Row(rows, int(moves[len(going)])).breach("withdrawals", "withdrawn", f"it is withdrawn {period}")
    place = place_at(rows, locomotive, since if not len(going) else int(rows.end[going[-1]]))
    if station != NONE and (place != station or (len(going) and away.start is not None)):
        where = f"is at {name(rows.names.stations, place)}"
        where = f"gets there at {when(rows, rows.end[going[-1]])}" if len(going) else where
        message = f"{locomotive} is withdrawn at {away.station} {period}, but {where}"
        yield Violation("withdrawals", "withdrawn_elsewhere", message, locomotive, None, moment(rows, since))
