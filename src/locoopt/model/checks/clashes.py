"""Finding the stretches of time that overlap."""

import numpy as np

from locoopt.model.tables.arrays import NONE, Ints, Longs, keyed


def clashes(owner: Ints | Longs, start: Longs, end: Longs) -> Longs:
    """For each, one of the same owner that starts no later and overlaps it; or NONE.

    Two overlap if each starts before the other ends. That also serves for what may move, with its latest start and
    its earliest end, even if these are the wrong way round.
    """
    starts, ends = keyed(owner, start), keyed(owner, end)
    order = np.argsort(starts, kind="stable")
    starts, ends, place = starts[order], ends[order], np.arange(len(order))
    latest = np.maximum.accumulate(ends)
    holder = np.maximum.accumulate(np.where(ends == latest, place, 0))
    before = np.minimum(place, np.searchsorted(starts, ends)) - 1
    found = np.full(len(order), NONE)
    found[order] = np.where((before >= 0) & (latest[before] > starts), order[holder[before]], NONE)
    return found
