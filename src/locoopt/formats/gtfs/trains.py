"""Runs -> the tables of a scenario. Runs that keep their vehicle become one train, or a required connection."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.formats.gtfs.calendar import local_texts, weekday
from locoopt.formats.gtfs.feed import Feed
from locoopt.formats.gtfs.links import Links, block_order, vehicle_links
from locoopt.formats.gtfs.runs import Runs
from locoopt.formats.gtfs.stations import name_stations
from locoopt.formats.gtfs.table import UNKNOWN, Flags, Longs, date_texts, joined
from locoopt.model.errors import quote
from locoopt.model.parsing.times import CLOCK_TYPE, DAY
from locoopt.model.tables.keys import first_alike

_LAYOVER = 2 * 3600
"""From this wait on, linked trips stay two trains, so that the vehicle can be maintained between them."""


@dataclass(frozen=True)
class Trains:
    tables: dict[str, pa.Table]
    of_run: Longs
    """The row of each run's train."""
    stations: Any
    """Of each stop."""

    def only(self, kept: Flags) -> dict[str, pa.Table]:
        """The tables for some of the trains."""
        trains = self.tables["trains"].filter(pa.array(kept))
        tables = self.tables | {"trains": trains}
        if (pins := tables.get("connections")) is not None:
            within = [pc.is_in(pins[end], trains["train"]) for end in ("from_train", "to_train")]
            tables["connections"] = pins.filter(pc.and_(*within))
        return tables


def make_trains(feed: Feed, runs: Runs, turn_seconds: float, *, cyclic: bool) -> Trains:
    """A joined train is one leg, since locomotives may change between legs."""
    first_stop, last_stop = runs.journeys.origin[runs.trip], runs.journeys.destination[runs.trip]
    blocks = block_order(runs, cyclic=cyclic)
    turns = np.stack([last_stop[blocks.earlier], first_stop[blocks.later]])
    stations = name_stations(feed, runs.stops, np.stack([first_stop, last_stop]), turns)
    origin, destination = stations.take(first_stop), stations.take(last_stop)
    feed.check_count(len(pa.concat_arrays([origin, destination]).unique()), feed.limits.stations, "stations")

    def on_the_spot(links: Links) -> Flags:
        return np.asarray(pc.equal(destination.take(links.earlier), origin.take(links.later)))

    links = vehicle_links(feed, runs, blocks.take((blocks.wait == 0) & on_the_spot(blocks)), cyclic=cyclic)
    pinned = (links.wait >= max(_LAYOVER, turn_seconds)) & on_the_spot(links)
    pinned[_loop_closers(links, ~pinned)] = True
    head, tail, of_run, seconds, names = _chains(runs, links.take(~pinned))
    if not cyclic:
        names = joined(names, "@", date_texts(runs.day[head]))
    clash = first_alike([names, pa.array(runs.day[head])]) != np.arange(len(head))
    wrong = np.isin(np.arange(len(runs.trips)), runs.trip[head[clash]])
    runs.trips.refuse("trip_id", wrong, "gives a train the name of another trip's", "rename the trip", "duplicate_id")
    columns = {"train": names, "from": origin.take(head), "to": destination.take(tail)}
    columns |= _times(runs, head, seconds, cyclic=cyclic) | {"category": runs.trips["route_id"].take(runs.trip[head])}
    tables = {"trains": pa.table(columns)}
    if len(head) < len(of_run):
        tables["links"] = _running_times(origin, destination, runs.arrival - runs.departure)
    if pinned.any():
        tables["connections"] = _pins(feed, names.to_pylist(), of_run, links.take(pinned), turn_seconds)
    return Trains(tables, of_run, stations)


def _loop_closers(links: Links, joins: Flags) -> list[int]:
    """In a cycle, trips may be linked all the way round. A train must end somewhere: at the longest wait."""
    onward = dict(zip(links.earlier[joins].tolist(), np.flatnonzero(joins).tolist(), strict=True))
    later, closers = links.later.tolist(), []
    while onward:
        first, link = onward.popitem()
        followed = [link]
        while later[followed[-1]] in onward:
            followed.append(onward.pop(later[followed[-1]]))
        if later[followed[-1]] == first:
            closers.append(max(sorted(followed), key=lambda one: links.wait[one]))
    return closers


def _chains(runs: Runs, joins: Links) -> tuple[Longs, Longs, Longs, Longs, Any]:
    """Each train's first and last run, each run's train, and each train's length in seconds and undated name."""
    count = len(runs.trip)
    head = np.setdiff1d(np.arange(count), joins.later)
    tail, of_run, lasts = head.copy(), np.full(count, UNKNOWN), runs.arrival - runs.departure
    of_run[head], seconds = np.arange(len(head)), lasts[head]
    if not len(joins.later):
        return head, tail, of_run, seconds, runs.name
    steps = zip(joins.later.tolist(), joins.wait.tolist(), joins.days.tolist(), strict=True)
    onward, own = dict(zip(joins.earlier.tolist(), steps, strict=True)), runs.name.to_pylist()
    names = runs.name.take(head).to_pylist()
    for train in np.flatnonzero(np.isin(head, joins.earlier)).tolist():
        run = int(head[train])
        pieces = [_escaped(own[run])]
        while run in onward:
            run, wait, days = onward[run]
            pieces.append(">" * (1 + days) + _escaped(own[run]))
            of_run[run] = train
            seconds[train] += wait + lasts[run]
        names[train], tail[train] = "".join(pieces), run
    return head, tail, of_run, seconds, pa.array(names, pa.string())


def _escaped(name: str) -> str:
    return name.replace("%", "%25").replace(">", "%3E")


def _times(runs: Runs, head: Longs, seconds: Longs, *, cyclic: bool) -> dict[str, Any]:
    if cyclic:
        laps, start = np.divmod(runs.departure[head], DAY)
        days = pa.array(weekday(runs.day[head] + laps) + 1).cast(pa.string())
        return {
            "departure": pa.array(start, CLOCK_TYPE),
            "arrival": pa.array(start + seconds, CLOCK_TYPE),
            "days": days,
        }
    aware = runs.clocks_change()
    start = (runs.midnights(aware=aware) + runs.departure)[head]
    times = {"departure": start, "arrival": start + seconds}
    return {end: local_texts(at, runs.zone) if aware else pa.array(at, pa.timestamp("s")) for end, at in times.items()}


def _running_times(origin: Any, destination: Any, seconds: Longs) -> pa.Table:
    """The links that the trips would imply. Joined trains would imply others, with their waits in them."""
    trips = pa.table({"from": origin, "to": destination, "minutes": seconds / 60})
    means = trips.group_by(["from", "to"], use_threads=False).aggregate([("minutes", "mean")])
    minutes = np.maximum(np.round(means["minutes_mean"].to_numpy(), 1), 0.1)
    links = pa.table({"from": means["from"], "to": means["to"], "minutes": minutes})
    return links.filter(pc.not_equal(links["from"], links["to"]))


def _pins(feed: Feed, names: list[Any], of_run: Longs, links: Links, turn_seconds: float) -> pa.Table:
    """A pin holds for every run of a name, so in a cycle a link that holds on only some days cannot be one."""
    ends = list(zip(of_run[links.earlier].tolist(), of_run[links.later].tolist(), strict=True))
    pairs = Counter((names[one], names[other]) for one, other in ends)
    hurried = {(names[ends[link][0]], names[ends[link][1]]) for link in np.flatnonzero(links.wait < turn_seconds)}
    bearers, leaving, reaching = Counter(names), Counter(one for one, _ in pairs), Counter(other for _, other in pairs)
    kept, lost = [], []
    for (one, other), count in pairs.items():
        always = leaving[one] == reaching[other] == 1 and count == min(bearers[one], bearers[other])
        if always and (one, other) not in hurried:
            kept.append({"from_train": one, "to_train": other, "rule": "require"})
        else:
            lost.append(f"{quote(one)} to {quote(other)}")
    message = "a week that repeats cannot keep the vehicle over these links"
    feed.note("unused_link", "transfers.txt", message, lost, "import dated days to keep them")
    return pa.Table.from_pylist(kept, pa.schema(dict.fromkeys(("from_train", "to_train", "rule"), pa.string())))
