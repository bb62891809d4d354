"""The stops of the imported trips, which a realtime feed's updates refer to."""

from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.formats.gtfs.feed import Feed
from locoopt.formats.gtfs.runs import Runs
from locoopt.formats.gtfs.stations import name_every_stop
from locoopt.formats.gtfs.table import UNKNOWN, find, spread, text_bytes
from locoopt.model.tables.spec import MAX_COUNT


def calls_table(feed: Feed, runs: Runs, stations: Any) -> pa.Table:
    """`stations` are those of the stops, as `name_stations` gives them."""
    journeys, trips = runs.journeys, np.unique(runs.trip)
    trip, step = spread((journeys.last_call - journeys.first_call + 1)[trips])
    calls = journeys.calls.take(journeys.first_call[trips][trip] + step)
    calls = calls.take(np.flatnonzero(calls.counts("stop_sequence") <= MAX_COUNT))
    stop, names = find(calls["stop_id"], runs.stops["stop_id"]), name_every_stop(feed, runs.stops, stations)
    feed.check_count(np.append(text_bytes(names), 0)[stop].sum(), feed.limits.unpacked_bytes - 1, "bytes of stop names")
    arrival, departure = calls.times("arrival_time"), calls.times("departure_time")
    times = np.where(arrival == UNKNOWN, departure, arrival), np.where(departure == UNKNOWN, arrival, departure)
    return pa.table(
        {
            "trip": calls["trip_id"],
            "stop_sequence": pa.array(calls.counts("stop_sequence")),
            "stop": calls["stop_id"],
            "station": names.take(pa.array(stop, mask=stop == UNKNOWN)),
            "arrival_seconds": pa.array(times[0], mask=times[0] == UNKNOWN),
            "departure_seconds": pa.array(times[1], mask=times[1] == UNKNOWN),
        }
    )
