"""R6: the plan uses only locomotives that exist. Where they start is checked with their routes."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Longs, codes
from locoopt.verifier.activities import Activities
from locoopt.verifier.wording import Row, each, name


def check_fleet(rows: Activities) -> Iterator[Violation]:
    first, fleet = rows.first, rows.rules.fleet
    changed = np.flatnonzero(rows.stated_type != rows.stated_type[first][rows.locomotive])
    for row in each(rows, changed[np.unique(rows.locomotive[changed], return_index=True)[1]]):
        earlier = Row(rows, first[rows.locomotive[row.index]])
        yield row.breach("R6", "type_changes", f"its type is {row.type} here and {earlier.type} earlier")

    kind = rows.type[first]
    genuine = kind != NONE
    for row in each(rows, first[~genuine]):
        yield row.breach("R6", "unknown_type", f"the scenario has no type {row.type}")
    if len(fleet):
        unknown = (rows.listed == NONE) & (not rows.rules.scenario.pooled)
        for row in each(rows, first[unknown]):
            yield row.breach("R6", "unknown_locomotive", "it is not in the table `locomotives`")
        genuine &= ~unknown
        listed_types = codes(fleet["type"], rows.rules.types)[rows.listed]
        mistyped = genuine & (rows.listed != NONE) & (kind != listed_types)
        for row, listed in zip(each(rows, first[mistyped]), listed_types[mistyped], strict=True):
            listed_type = name(rows.names.types, listed)
            yield row.breach("R6", "wrong_type", f"it is listed as type {listed_type}, not {row.type}")
        genuine &= ~mistyped
    if not rows.rules.period:  # there, the rotations say how many there are
        yield from _check_numbers(rows, first[genuine])
        yield from check_total(rows, len(first))


def check_total(rows: Activities, used: int) -> Iterator[Violation]:
    if used > (most := rows.rules.scenario.settings.max_locomotives or used):
        yield Violation("R6", "too_many_locomotives", f"the plan uses {used} in all, and max_locomotives is {most}")


def _check_numbers(rows: Activities, first: Longs) -> Iterator[Violation]:
    """Of each type, names the first locomotive to start work that is one too many."""
    available = rows.rules.available
    used = np.bincount(rows.type[first], minlength=len(available))
    for kind in np.flatnonzero(used > available):
        own = first[rows.type[first] == kind]
        row = Row(rows, own[np.argsort(rows.start[own], kind="stable")[available[kind]]])
        objection = f"the plan uses {used[kind]} of type {row.type}, and the number available is {available[kind]}"
        yield row.breach("R6", "too_many_locomotives", objection)
