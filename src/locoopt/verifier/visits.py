"""R5: a maintenance is of a kind for the type, lasts long enough, and finds its station open and a bay free."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NEVER, NONE, Longs
from locoopt.model.upkeep import PLAIN_KIND
from locoopt.verifier.activities import Activities
from locoopt.verifier.wording import duration, each, kind_of_maintenance, when


def check_visits(rows: Activities) -> Iterator[Violation]:
    rules = rows.rules
    stays = np.flatnonzero((rows.activity == Activity.MAINTENANCE) & rows.at_known_stations)
    if len(rules.kinds):
        yield from _check_kinds(rows, stays)
        if len(rules.scenario.openings):
            yield from _check_openings(rows, stays)
    limited = (rules.bays[rows.origin[stays]] < NEVER) & rules.kinds.takes_bay[rows.kind[stays]]
    yield from _check_bays(rows, stays[limited & (rows.end[stays] > rows.start[stays])])


def _check_kinds(rows: Activities, stays: Longs) -> Iterator[Violation]:
    kinds = rows.rules.kinds
    for row in each(rows, stays[rows.kind[stays] == NONE]):
        lacking = "the row does not say which kind" if row.kind == PLAIN_KIND else "the scenario has no such kind"
        yield row.breach("R5", "unknown_kind", lacking)
    stays = stays[rows.kind[stays] != NONE]
    kind, seconds = rows.kind[stays], rows.end[stays] - rows.start[stays]
    for row in each(rows, stays[~kinds.done_at[kind, rows.origin[stays]]]):
        by_setting = row.kind == PLAIN_KIND and rows.rules.scenario.settings.maintenance
        objection = f"{row.origin} is not a depot" if by_setting else f"that kind is not done at {row.origin}"
        yield row.breach("R5", "not_a_depot", objection)
    for row in each(rows, stays[(seconds >= 0) & (seconds < kinds.seconds[kind])]):
        needed = f"{kind_of_maintenance(row.kind)} takes {duration(kinds.seconds[rows.kind[row.index]])}"
        yield row.breach("R5", "short_maintenance", f"it stays {duration(row.seconds)}, and {needed}")
    for row in each(rows, stays[(rows.type[stays] != NONE) & ~kinds.applies[kind, rows.type[stays]]]):
        yield row.breach("R5", "kind_not_for_type", f"that kind is not for type {row.type}")


def _check_openings(rows: Activities, stays: Longs) -> Iterator[Violation]:
    for row in each(rows, stays[rows.rules.kinds.closed(rows.origin[stays], rows.start[stays], rows.end[stays])]):
        times = f"from {when(rows, rows.start[row.index])} to {when(rows, rows.end[row.index])}"
        yield row.breach("R5", "outside_openings", f"no opening there lasts {times}")


def _check_bays(rows: Activities, stays: Longs) -> Iterator[Violation]:
    start, end, judged = rows.start[stays], rows.end[stays], np.ones(len(stays), dtype=np.bool_)
    if period := rows.rules.period:  # stays of earlier periods may not be over yet
        laps = (end - 1) // period + 1
        lap = np.arange(laps.sum()) - np.repeat(np.cumsum(laps) - laps, laps)
        stays, judged = np.repeat(stays, laps), lap == 0
        start, end = rows.start[stays] - lap * period, rows.end[stays] - lap * period
    stay, change = np.tile(stays, 2), np.repeat([1, -1], len(stays))
    # At one instant, leaving comes first. Every depot ends up empty, so one running sum serves them all.
    order = np.lexsort((change, np.r_[start, end], rows.origin[stay]))
    stay, change = stay[order], change[order]
    inside, bays = np.cumsum(change), rows.rules.bays[rows.origin[stay]]
    full = (change > 0) & (inside > bays) & np.tile(judged, 2)[order]
    for row, count, limit in zip(each(rows, stay[full]), inside[full], bays[full], strict=True):
        yield row.breach("R5", "no_free_bay", f"that makes {count} at once, and there is room for {limit}")
