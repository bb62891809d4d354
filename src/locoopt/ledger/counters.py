"""How much of each interval of maintenance a locomotive has used, after each of its activities."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from locoopt.model.tables.arrays import Floats
from locoopt.model.upkeep import Measure
from locoopt.verifier.activities import Activities
from locoopt.verifier.cycles import read_rotations, unroll
from locoopt.verifier.maintenance import needs, readings, resets

PER_UNIT: dict[Measure, int] = {"clock": 3600, "running": 3600, "km": 1000}
"""The seconds in an hour, or the metres in a km."""


@dataclass(frozen=True)
class Due:
    """One interval of one kind, in hours or km."""

    kind: str
    measure: Measure
    limit: float
    left: Floats
    """At the end of each activity. Negative: overdue. NaN if its type has no need, or its rotation is never reset."""


def left_after_each(rows: Activities, rotations: pa.Table | None) -> list[Due]:
    kinds, routes = rows.rules.kinds, rows
    if not len(kinds) or not len(rows.start):
        return []
    if rows.rules.period:
        if (arranged := read_rotations(rows, rotations)).faults:
            return []
        routes = unroll(rows, arranged)
    judged = np.flatnonzero(routes.judged)
    order = judged[np.argsort(routes.locomotive[judged], kind="stable")]
    used, found = readings(routes), []
    for interval in kinds.intervals:
        name, unit = kinds.listed[interval.kind].name, PER_UNIT[interval.counts]
        known = needs(routes, interval.kind)
        if rows.rules.period:
            known &= np.bincount(routes.route[resets(routes, interval.kind)], minlength=len(known)) > 0
        left: Floats = np.where(known[routes.route], (interval.limit - used[name, interval.counts]) / unit, np.nan)
        found.append(Due(name, interval.counts, interval.limit / unit, np.round(left[order], 2)))
    return found
