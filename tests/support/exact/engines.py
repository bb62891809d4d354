"""What binds a single locomotive, read row by row for the oracle: its maintenance, appointments, pins and end."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from tests.support.cells import given, names, seconds

_UNITS = {"hours": 3600, "running_hours": 3600, "km": 1000}


class Kind(NamedTuple):
    name: str
    duration: int
    intervals: dict
    """By what is counted: `hours`, `running_hours` or `km`."""
    stations: frozenset
    types: frozenset = frozenset()
    includes: frozenset = frozenset()
    takes_bay: bool = True
    cost: float | None = None


class Meter(NamedTuple):
    """One interval of one kind. A reading of it is what is left, or for `hours` the time at which it is due."""

    kind: Kind
    counts: str
    interval: int


class Appointment(NamedTuple):
    start: int
    end: int
    station: str | None
    kind: str | None


@dataclass(frozen=True, eq=False)
class Engine:
    """Stands for all the locomotives of a type that have no duties of their own, or for one that has."""

    type: str
    kinds: dict
    """By name: those that apply to it."""
    meters: tuple
    appointments: tuple = ()
    required: frozenset = frozenset()
    forbidden: frozenset = frozenset()
    end_stations: frozenset = frozenset()
    end_by: float = inf

    def fresh(self, time):
        return tuple(meter.interval + time * (meter.counts == "hours") for meter in self.meters)


class Listed(NamedTuple):
    name: str
    engine: Engine
    station: str
    ready: int
    left: tuple
    """The readings of its meters."""

    @property
    def may_idle(self):
        """Whether it keeps its duties without a single row."""
        at_home = self.station in (self.engine.end_stations or [self.station])
        return at_home and all(not one.kind and one.station in (None, self.station) for one in self.engine.appointments)


def read_kinds(scenario):
    depots = frozenset(row["station"] for row in scenario.stations.to_pylist() if row["depot"])
    for row in scenario.maintenance_kinds.to_pylist():
        intervals = _intervals({counts: row[f"interval_{counts}"] for counts in _UNITS})
        where, types, includes = (names(row[column]) for column in ("stations", "types", "includes"))
        duration, takes_bay = round(3600 * row["duration_hours"]), given(row["takes_bay"], True)
        yield Kind(row["kind"], duration, intervals, where or depots, types, includes, takes_bay, row["cost"])
    if rule := scenario.settings.maintenance:
        hours, km = rule.interval_hours, rule.interval_km
        stated = {"clock": {"hours": hours}, "running": {"running_hours": hours}, "km": {"km": km}}
        intervals = _intervals(stated.get(rule.counts, {"hours": hours, "km": km}))
        yield Kind("maintenance", round(3600 * rule.duration_hours), intervals, depots)


def _intervals(stated):
    return {counts: round(_UNITS[counts] * value) for counts, value in stated.items() if value is not None}


def plain_engine(type_name, kinds):
    own = {kind.name: kind for kind in kinds if type_name in (kind.types or [type_name])}
    meters = tuple(Meter(kind, *interval) for kind in own.values() for interval in kind.intervals.items())
    return Engine(type_name, own, meters)


def read_fleet(scenario, engines):
    """engines: the plain one of each type."""
    counters = {(row["locomotive"], row["kind"]): row for row in scenario.counters.to_pylist()}
    appointments, pins = defaultdict(list), defaultdict(set)
    for row in scenario.appointments.to_pylist():
        appointment = Appointment(seconds(row["start"]), seconds(row["end"]), row["station"], row["kind"])
        appointments[row["locomotive"]].append(appointment)
    for row in scenario.assignments.to_pylist():
        pins[row["locomotive"], row["rule"]].add(row["train"])

    for row in scenario.locomotives.to_pylist():
        name, engine, available = row["locomotive"], engines[row["type"]], seconds(row["available"])
        duties = {
            "appointments": tuple(sorted(appointments[name], key=lambda one: one.start)),
            "required": frozenset(pins[name, "require"]),
            "forbidden": frozenset(pins[name, "forbid"]),
            "end_stations": names(row["end_station"]),
        } | ({"end_by": seconds(row["end_by"])} if row["end_by"] else {})
        if any(duties.values()):
            engine = Engine(engine.type, engine.kinds, engine.meters, **duties)
        hours, km = row["hours_since_maintenance"] or 0, row["km_since_maintenance"]
        own = {"hours": hours, "running_hours": max(hours, 0), "km": km if hours >= 0 else 0}
        left = tuple(
            full - round(_UNITS[meter.counts] * (counters.get((name, meter.kind.name), own)[meter.counts] or 0))
            for meter, full in zip(engine.meters, engine.fresh(available), strict=True)
        )
        yield Listed(name, engine, row["station"], available + round(3600 * max(-hours, 0)), left)
