"""Which legs a pin on a train stands for."""

from typing import Any

import numpy as np

from locoopt.model.checks.legs import base_names
from locoopt.model.tables.arrays import Longs, codes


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
