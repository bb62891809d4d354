"""The part of the encoding that is about maintenance, and about what single locomotives must do."""

import numpy as np
import pyarrow as pa

from locoopt.model.parsing.times import DAY, unix_seconds
from locoopt.model.pins import assigned_legs
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, codes, listed_names, whole
from locoopt.model.upkeep import Kind, kinds_of, opening_times, used_at_start
from locoopt.planning.problem.duties import Appointments, Duties, sorted_pairs
from locoopt.planning.problem.maintenance import EVERY_TYPE, Counter, Maintenance, Measure, VisitKind
from locoopt.planning.problem.openings import Openings
from locoopt.planning.problem.problem import Fleet, Legs, Stations

_MEASURES = {"clock": Measure.CLOCK, "running": Measure.RUNNING, "km": Measure.DISTANCE}
_AFTERMATH = 28 * DAY
"""For how long after the last train or appointment the openings are laid out."""


def encode_maintenance(scenario: Scenario, stations: Stations, types: pa.StringArray, epoch: int) -> Maintenance:
    if not (kinds := kinds_of(scenario)):
        return Maintenance(types=len(types))
    names, every = types.to_pylist(), (1 << len(types)) - 1
    masks = [sum(1 << place for place, name in enumerate(names) if name in kind.types) for kind in kinds]
    masks = [EVERY_TYPE if mask == every else mask for mask in masks]
    done_at = np.array([codes(pa.chunked_array([stations.names]), _texts(kind.stations)) != NONE for kind in kinds])
    intervals = [(place, measure, limit) for place, kind in enumerate(kinds) for measure, limit in kind.limits.items()]
    counters = tuple(Counter(_MEASURES[measure], limit, masks[place], place) for place, measure, limit in intervals)

    def visit(kind: Kind, offered: Flags, mask: int) -> VisitKind:
        reset = {kind.name, *kind.includes}
        resets = sum(1 << counter for counter, (own, _, _) in enumerate(intervals) if kinds[own].name in reset)
        has_room = (stations.bays > 0) | (not kind.takes_bay or not kind.seconds)
        return VisitKind(kind.seconds, resets, offered & has_room, mask, kind.takes_bay, kind.name)

    reserves, share = None, scenario.settings.end_reserve
    if share and not scenario.period:
        limits = np.array([counter.limit for counter in counters], dtype=np.int64)
        reserves = (limits - whole(limits * (1 - share), up=False)) * ~done_at[[own for own, _, _ in intervals]].T
    visits = tuple(map(visit, kinds, done_at, masks))
    return Maintenance(counters, visits, len(types), _openings(scenario, stations, epoch), reserves)


def counters_at_start(scenario: Scenario) -> Longs:
    """[listed locomotive, counter]."""
    used = list(used_at_start(scenario).values())
    return np.array(used, dtype=np.int64).reshape(len(used), len(scenario.locomotives)).T.copy()


def _texts(names: frozenset[str]) -> pa.StringArray:
    return pa.array(sorted(names), pa.string())


def _openings(scenario: Scenario, stations: Stations, epoch: int) -> Openings | None:
    if not len(scenario.openings):
        return None
    if not (last := scenario.period):
        ends = scenario.appointments["end"], scenario.paths["arrival"], scenario.locomotives["available"]
        last = max(scenario.span[1], *(int(unix_seconds(each).max(initial=epoch)) for each in ends)) + _AFTERMATH
    table = opening_times(scenario, epoch - DAY, last)
    station, start, end = codes(table["station"], stations.names), *(table[n].to_numpy() for n in ("start", "end"))
    kept = (start >= 0) & (start < scenario.period) | (not scenario.period)
    restricted = np.isin(np.arange(len(stations)), codes(scenario.openings["station"], stations.names))
    return Openings.of(restricted, station[kept], start[kept] - epoch, end[kept] - epoch)


def encode_duties(
    scenario: Scenario,
    fleet: Fleet,
    legs: Legs,
    stations: Stations,
    rule: Maintenance,
    epoch: int,
) -> Duties | None:
    listed, table = scenario.locomotives.sort_by("locomotive"), scenario.appointments.sort_by("start")
    unbound = listed["end_station"].null_count == listed["end_by"].null_count == len(listed)
    if unbound and not len(table) and not len(scenario.assignments):
        return None

    def seconds(column: "pa.ChunkedArray[pa.Scalar[pa.DataType]]") -> Ints:
        return np.where(column.is_valid(), unix_seconds(column) - epoch, NEVER).astype(np.int32)

    number = {name: place for place, name in enumerate(stations.names.to_pylist())}
    ends = [{number[name] for name in listed_names(text)} for text in listed["end_station"].to_pylist()]
    end_by, kinds = seconds(listed["end_by"]), pa.array([kind.name for kind in rule.kinds], pa.string())
    places = codes(table["locomotive"], fleet.names), codes(table["station"], stations.names)
    booked = Appointments(*places, seconds(table["start"]), seconds(table["end"]), codes(table["kind"], kinds))
    # One that outlasts `end_by` is kept wherever the locomotive ends.
    final = (booked.kind == NONE) & (booked.end > end_by[booked.locomotive])
    for locomotive, station, start in np.c_[booked.locomotive, booked.station, booked.start][final].tolist():
        end_by[locomotive] = min(end_by[locomotive], start)
        ends[locomotive] = ends[locomotive] if station == NONE else {station}
    pairs = np.array([(who, station) for who, own in enumerate(ends) for station in own], np.int32).reshape(-1, 2).T
    pins = _assignments(scenario, fleet, legs)
    return Duties(booked.only(~final), sorted_pairs(pairs), end_by, *pins).from_when(fleet.ready, rule)


def _assignments(scenario: Scenario, fleet: Fleet, legs: Legs) -> tuple[Ints, Ints]:
    """Those of trains that the timetable no longer has are void."""
    table = scenario.assignments
    if not len(table):
        return np.zeros((2, 0), dtype=np.int32), np.zeros((2, 0), dtype=np.int32)
    pin, row = assigned_legs(table, scenario.trains)
    pairs = np.stack((np.argsort(legs.row)[row], codes(table["locomotive"], fleet.names)[pin]), dtype=np.int32)
    required = codes(table["rule"], pa.array(["require"]))[pin] != NONE
    return sorted_pairs(pairs[:, required]), sorted_pairs(pairs[:, ~required])
