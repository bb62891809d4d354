"""Platforms -> stations."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.formats.gtfs.feed import Feed
from locoopt.formats.gtfs.table import UNKNOWN, FeedTable, find

_DEEPEST = 2  # a boarding area, on a platform, in a station


def name_stations(feed: Feed, stops: FeedTable) -> Any:
    """The station of each stop: its parent, or else the stops that share its name."""
    parent, own = find(stops["parent_station"], stops.key("stop_id")), np.arange(len(stops))
    for place in np.flatnonzero((parent == UNKNOWN) & stops.filled("parent_station")).tolist():
        feed.warnings.append(f"{stops.cite('parent_station', place)} is not in stops.txt; the stop's name is used")
    top = own
    for _ in range(_DEEPEST):
        top = np.where(parent == UNKNOWN, own, parent)[top]
    stops.refuse("parent_station", parent[top] != UNKNOWN, "does not lead to a station", "give a station no parent")
    is_station = stops.counts("location_type") == 1
    is_station[top[top != own]] = True
    ids = stops["stop_id"].to_pylist()
    names = [" ".join(name.split()) or stop for name, stop in zip(stops["stop_name"].to_pylist(), ids, strict=True)]
    namesakes = defaultdict(list)
    for place in np.unique(top).tolist():
        namesakes[names[place].casefold()].append(place)
    for places in namesakes.values():
        stations = [place for place in places if is_station[place]]
        shared = names[(stations or places)[0]]
        for place in places:
            names[place] = f"{shared} ({ids[place]})" if len(stations) > 1 and is_station[place] else shared
    return pa.array(names, pa.string()).take(top)
