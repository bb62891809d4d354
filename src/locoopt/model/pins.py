"""Which legs a pin on a train stands for."""

from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.checks.legs import base_names
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.tables.arrays import Longs, codes


def assigned_legs(assignments: pa.Table, trains: pa.Table) -> tuple[Longs, Longs]:
    """As `assigned`, for the rows of those two tables."""
    pin, leg = assigned(assignments["train"], trains["train"])
    if "departure" not in assignments.column_names:
        return pin, leg
    own = unix_seconds(assignments["departure"])[pin] == unix_seconds(trains["departure"])[leg]
    return pin[own], leg[own]


def assigned(pinned: Any, trains: Any) -> tuple[Longs, Longs]:
    """Each pair of a place in `pinned` and a place in `trains` with that name, or with that name and a date.

    They are sorted by the second, and then by the first.
    """
    names = pinned.unique()
    name = codes(pinned, names)
    order = np.argsort(name, kind="stable")
    whole, bare = codes(trains, names), codes(base_names(trains), names)
    wanted = np.c_[whole, np.where(bare == whole, -1, bare)].ravel()
    first, last = (np.searchsorted(name[order], wanted, side) for side in ("left", "right"))
    count = last - first
    place = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
    pin, leg = order[place], np.repeat(np.arange(len(wanted)) // 2, count)
    return pin[np.lexsort((pin, leg))], leg
