"""Each locomotive's counters: no movement ends overdue (R5), and the last one leaves a reserve (R10)."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Flags, Longs, whole
from locoopt.model.upkeep import Measure
from locoopt.verifier.activities import Activities
from locoopt.verifier.kinds import Interval
from locoopt.verifier.routes import starts
from locoopt.verifier.wording import duration, each, kind_of_maintenance, thousands


def readings(rows: Activities) -> dict[tuple[str, Measure], Longs]:
    """(kind, measure) -> the seconds or metres used at the end of each row; 0 after a visit that resets it.

    It is given for every row, whether or not the kind applies to the type. Unroll a cyclic plan first.
    """
    kinds, found = rows.rules.kinds, {}
    totals = {counts: _totals(rows, counts) for counts in {interval.counts for interval in kinds.intervals}}
    route = rows.route
    for number, kind in enumerate(kinds.listed):
        reset = resets(rows, number)
        visit = np.where(reset, np.arange(len(reset)), rows.latest(reset))
        for counts in kind.limits:
            total, before = totals[counts]
            zero = before - np.r_[kinds.used_at_start[kind.name, counts], 0][rows.listed[rows.locomotive[rows.first]]]
            found[kind.name, counts] = total - np.where(visit == NONE, zero[route], total[visit])
    return found


def resets(rows: Activities, kind: int) -> Flags:
    """The visits of that kind, and of those that include it."""
    return np.asarray(rows.rules.kinds.resets[:, kind][rows.kind])


def needs(rows: Activities, kind: int) -> Flags:
    """Per route: whether that kind applies to its type."""
    return np.asarray(rows.rules.kinds.applies[kind][rows.type[rows.first]])


def _totals(rows: Activities, counts: Measure) -> tuple[Longs, Longs]:
    """A reading that nothing resets: at the end of each row, and when each route may begin."""
    if counts == "clock":
        return rows.end, starts(rows)[1]
    wear = rows.rules.metres(rows.origin, rows.destination, rows.leg) if counts == "km" else rows.end - rows.start
    wear = wear * ((rows.activity == Activity.HAUL) | (rows.activity == Activity.LIGHT))
    total = np.cumsum(wear)
    return total, (total - wear)[rows.first]


def check_intervals(rows: Activities) -> Iterator[Violation]:
    """For each interval, names the first overdue movement since each maintenance."""
    kinds, moving = rows.rules.kinds, rows.activity != Activity.MAINTENANCE
    if not len(kinds):
        return
    used = list(readings(rows).values())
    for interval, spent in zip(kinds.intervals, used, strict=True):
        if not (overdue := moving & (spent > interval.limit)).any():
            continue
        overdue &= needs(rows, interval.kind)[rows.route]
        first = rows.latest(overdue) <= rows.latest(resets(rows, interval.kind))
        for row in each(rows, overdue & rows.judged & first):
            limit = _amount(interval, interval.limit)
            objection = f"{_without(rows, interval, spent[row.index])}, and the interval is {limit}"
            yield row.breach("R5", "overdue", objection)
    if rows.rules.scenario.settings.end_reserve and not rows.rules.period:
        yield from _check_reserve(rows, used)


def _check_reserve(rows: Activities, used: list[Longs]) -> Iterator[Violation]:
    kinds, reserve = rows.rules.kinds, rows.rules.scenario.settings.end_reserve
    moving, last = rows.activity != Activity.MAINTENANCE, rows.bounds[1:] - 1
    moved = np.where(moving[last], last, rows.latest(moving)[last])
    for interval, spent in zip(kinds.intervals, used, strict=True):
        most = int(whole(interval.limit * (1 - reserve), up=False))
        away = ~kinds.done_at[interval.kind].take(rows.destination[last], mode="clip")
        for row in each(rows, moved[(moved != NONE) & away & needs(rows, interval.kind) & (spent[moved] > most)]):
            allowed = f"end_reserve allows {_amount(interval, most)} if it ends where that is not done"
            yield row.breach("R10", "short_reserve", f"{_without(rows, interval, spent[row.index])}, and {allowed}")


def _without(rows: Activities, interval: Interval, spent: int) -> str:
    verb, kind = "gone" if interval.counts == "clock" else "run", rows.rules.kinds.listed[interval.kind].name
    return f"on arrival it has {verb} {_amount(interval, spent)} without {kind_of_maintenance(kind)}"


def _amount(interval: Interval, amount: int) -> str:
    return thousands(amount, "km") if interval.counts == "km" else duration(amount)
