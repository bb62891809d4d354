"""An allocation as arrays, matched with the scenario's legs, paths and links. Nothing in it is trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import ACTIVITY_NAMES, Activity
from locoopt.model.tables.arrays import NONE, Flags, Ints, Longs, codes, distinct
from locoopt.model.upkeep import PLAIN_KIND
from locoopt.verifier.rulebook import Rulebook, Timed

PER_ROW = (
    *("locomotive", "stated_type", "type", "activity", "train", "path", "kind", "stated_kind"),
    *("origin", "destination", "start", "end", "leg", "way"),
)
"""The fields of `Activities` that describe each row."""


@dataclass(frozen=True)
class Names:
    """Where a plan uses names that the scenario lacks, they are numbered after the scenario's own."""

    locomotives: pa.StringArray
    types: pa.StringArray
    trains: pa.StringArray
    paths: pa.StringArray
    stations: pa.StringArray
    kinds: pa.StringArray


@dataclass(frozen=True)
class Activities:
    """Sorted by locomotive, start and end."""

    rules: Rulebook
    names: Names
    bounds: Longs
    """Locomotive i has the rows `bounds[i]:bounds[i + 1]`. Once a cyclic plan is unrolled, rotation i has."""
    listed: Ints
    """Per locomotive: its row in `Rulebook.fleet`, or NONE."""
    locomotive: Ints
    stated_type: Ints
    """Index into `names.types`."""
    type: Ints
    """The scenario's type, or NONE if it has no such type."""
    activity: Ints
    train: Ints
    path: Ints
    stated_kind: Ints
    """Of a maintenance: an index into `names.kinds`. Else NONE."""
    kind: Ints
    """The same, but NONE if the scenario has no such kind."""
    origin: Ints
    destination: Ints
    start: Longs
    end: Longs
    leg: Ints
    """The leg that it hauls or is towed on, or NONE."""
    way: Ints
    """The path leg or the link that it runs light on, by the mode of light moves, or NONE."""
    judged: Flags
    """The other rows only give these their past."""

    @property
    def route(self) -> Longs:
        """Per row: its place in `bounds`."""
        return np.repeat(np.arange(len(self.first)), np.diff(self.bounds))

    @property
    def first(self) -> Longs:
        """Each locomotive's first row."""
        return self.bounds[:-1]

    @property
    def at_known_stations(self) -> Flags:
        return np.asarray(np.maximum(self.origin, self.destination) < len(self.rules.stations))

    def latest(self, chosen: Flags) -> Longs:
        """Per row: the last chosen row of its route before it, or NONE."""
        so_far = np.maximum.accumulate(np.where(chosen, np.arange(len(chosen)), NONE))
        before = np.r_[NONE, so_far][:-1]
        return np.where(before >= self.first[self.route], before, NONE)


def read_activities(rules: Rulebook, allocation: pa.Table) -> Activities:
    locomotives = distinct(allocation["locomotive"])
    locomotive = codes(allocation["locomotive"], locomotives)
    start, end = unix_seconds(allocation["start"]), unix_seconds(allocation["end"])
    order = _working_order(locomotive, start, end)
    locomotive, start, end = locomotive[order], start[order], end[order]

    def numbered(column: str, known: pa.StringArray) -> tuple[Ints, pa.StringArray]:
        places, names = _numbered(allocation[column], known)
        return places[order], names

    stated_type, types = numbered("type", rules.types)
    train, trains = numbered("train", rules.trains)
    path, paths = numbered("path", rules.paths)
    origin, stations = numbered("from", rules.stations)
    destination, stations = numbered("to", stations)
    activity = codes(allocation["activity"], ACTIVITY_NAMES)[order]

    stated_kind, kinds = _kinds(allocation["kind"], order, activity == Activity.MAINTENANCE, rules.kinds.names)

    kind = np.where(stated_type < len(rules.types), stated_type, NONE)
    if len(types) > len(rules.types) and rules.has_no_types:
        kind = np.zeros_like(kind)

    def find(listed: Timed, name: Ints, some: Flags) -> Ints:
        return find_timed(listed, Timed(name[some], origin[some], destination[some], start[some], end[some]), rules)

    leg, way = np.full((2, len(order)), NONE, dtype=np.int32)
    aboard, light = activity <= Activity.TOWED, activity == Activity.LIGHT
    leg[aboard] = find(rules.legs, train, aboard)
    if rules.light_moves == "paths":
        way[light] = find(rules.path_legs, path, light)
    elif rules.light_moves == "free":
        way[light] = rules.links.find(rules.pair(origin[light], destination[light]))

    return Activities(
        rules=rules,
        names=Names(locomotives, types, trains, paths, stations, kinds),
        bounds=np.searchsorted(locomotive, np.arange(len(locomotives) + 1, dtype=np.int32)),
        listed=codes(pa.chunked_array([locomotives]), rules.locomotives),
        locomotive=locomotive,
        stated_type=stated_type,
        type=kind,
        activity=activity,
        train=train,
        path=path,
        stated_kind=stated_kind,
        kind=np.where(stated_kind < len(rules.kinds), stated_kind, NONE),
        origin=origin,
        destination=destination,
        start=start,
        end=end,
        leg=leg,
        way=way,
        judged=np.ones(len(order), dtype=np.bool_),
    )


def find_timed(listed: Timed, wanted: Timed, rules: Rulebook) -> Ints:
    """For each wanted row, the listed one with its name, stations and times; or NONE."""
    found = np.full(len(wanted), NONE, dtype=np.int32)
    if not len(listed):
        return found
    departure = listed.departure % rules.period if rules.period else listed.departure
    first, span = departure.min(), np.ptp(departure) + 1
    keys = listed.name * span + (departure - first)
    order = np.argsort(keys, kind="stable") if rules.period else listed.by_name
    asked = np.flatnonzero((wanted.name != NONE) & (wanted.departure >= first) & (wanted.departure < first + span))
    key = wanted.name[asked] * span + (wanted.departure[asked] - first)
    keys, place = np.r_[keys[order], NONE], np.searchsorted(keys[order], key)
    while (more := keys[place] == key).any():  # in a cycle, several runs of a train may leave at one time
        asked, key, place = asked[more], key[more], place[more]
        row = order[place]
        same = (listed.origin[row] == wanted.origin[asked]) & (listed.destination[row] == wanted.destination[asked])
        same &= listed.arrival[row] - listed.departure[row] == wanted.arrival[asked] - wanted.departure[asked]
        found[asked[same]] = row[same]
        place += 1
    return found


def _numbered(column: "pa.ChunkedArray[Any]", known: pa.StringArray) -> tuple[Ints, pa.StringArray]:
    if column.null_count == len(column):
        return np.full(len(column), NONE, dtype=np.int32), known
    places = codes(column, known)
    if np.count_nonzero(places == NONE) == column.null_count:
        return places, known
    names = pa.concat_arrays([known, distinct(column.filter(pa.array(places == NONE)))])
    return codes(column, names), names


def _kinds(column: Any, order: Longs, visit: Flags, known: pa.StringArray) -> tuple[Ints, pa.StringArray]:
    places = np.full(len(order), NONE, dtype=np.int32)
    if visit.any():
        places[visit], known = _numbered(column.take(order[visit]).fill_null(PLAIN_KIND), known)
    return places, known


def _working_order(locomotive: Ints, start: Longs, end: Longs) -> Longs:
    """Rows that tie keep their order, which is all that tells apart light moves over links of no time."""
    order = np.argsort(locomotive, kind="stable")
    next_locomotive, later, longer = (np.diff(column[order]) for column in (locomotive, start, end))
    in_order = (next_locomotive > 0) | (later > 0) | ((later == 0) & (longer >= 0))
    if in_order.all():
        return order
    # Few locomotives' rows are out of order, as a rule.
    loose = np.isin(locomotive[order], locomotive[order[1:][~in_order]])
    order[loose] = order[loose][np.lexsort([column[order[loose]] for column in (end, start, locomotive)])]
    return order
