"""A real fleet's rules for synthetic traffic, as tables. They are read off a plan, which therefore keeps them all."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any

from locoopt.synthetic.duties import Duty, Step
from locoopt.synthetic.traffic import DAY, FIRST_DAY
from locoopt.synthetic.workshops import WEEK, WORKING_WEEK, Railway

Rows = list[dict[str, Any]]

_ONE_IN = 6
"""One locomotive in so many has each sort of duty, and one station of those where trains call allows no changes."""
_SHORTEST_APPOINTMENT = 4 * 60


def fleet_tables(
    railway: Railway, duties: list[Duty], depots: list[bool], stations: list[str], trains: dict[int, str]
) -> dict[str, Rows]:
    """`trains` names the journeys."""
    fleet = named(duties)
    last = max(duty.free for duty in duties)
    tables: dict[str, Rows] = {
        "stations": list(_stations(duties, depots, stations)),
        "types": [{"type": traction.name} for traction in (railway.diesel, railway.electric)],
        "maintenance_kinds": list(_kinds(railway, stations)),
        "locomotives": list(_locomotives(fleet, stations)),
        "counters": [
            {"locomotive": name, "kind": kind.name, "hours": minutes // 60 if kind.hours else None, "km": km}
            for name, duty in fleet.items()
            for kind, (minutes, km) in duty.counters.items()
        ],
        "openings": [
            {"station": stations[depot], "start": moment(monday), "end": moment(monday + WORKING_WEEK)}
            for depot in sorted(railway.weekday_depots)
            for monday in range(0, last, WEEK)
        ],
        "appointments": list(_appointments(fleet, stations)),
        "assignments": list(_assignments(fleet, trains)),
    }
    return {name: rows for name, rows in tables.items() if rows}


def named(duties: list[Duty]) -> dict[str, Duty]:
    digits = len(str(len(duties)))
    return {f"{duty.traction.name[0].upper()}{number:0{digits}}": duty for number, duty in enumerate(duties, 1)}


def moment(minutes: int) -> datetime:
    return FIRST_DAY + timedelta(minutes=minutes)


def _stations(duties: list[Duty], depots: list[bool], stations: list[str]) -> Iterator[dict[str, Any]]:
    changes: list[list[tuple[int, int]]] = [[] for _ in stations]
    for step in (step for duty in duties for step in duty.steps if _takes_bay(step)):
        changes[step.origin] += [(step.start, 1), (step.end, -1)]
    moves = (pair for duty in duties for pair in pairwise(duty.steps))
    calls = {after.origin for before, after in moves if after.journey is not None and after.journey == before.journey}
    fixed = set(sorted(calls)[::_ONE_IN])
    for place, (name, depot) in enumerate(zip(stations, depots, strict=True)):
        bays = max(accumulate(change for _, change in sorted(changes[place])), default=1) if depot else None
        yield {"station": name, "depot": depot, "bays": bays, "changes_allowed": False if place in fixed else None}


def _takes_bay(step: Step) -> bool:
    return step.kind is not None and bool(step.kind.includes)


def _kinds(railway: Railway, stations: list[str]) -> Iterator[dict[str, Any]]:
    for place, kind in enumerate(railway.diesel.kinds):
        yield {
            "kind": kind.name,
            "duration_hours": kind.minutes / 60,
            "interval_hours": kind.hours or None,
            "interval_km": kind.km,
            "types": None if kind in railway.electric.kinds else railway.diesel.name,
            "stations": None if place else "|".join(stations[one] for one in kind.stations),
            "includes": "|".join(kind.includes) or None,
            "takes_bay": bool(kind.includes),
        }


def _locomotives(fleet: dict[str, Duty], stations: list[str]) -> Iterator[dict[str, Any]]:
    midnight = -(-max(duty.free for duty in fleet.values()) // DAY) * DAY
    for place, (name, duty) in enumerate(fleet.items()):
        bound = place % _ONE_IN == 0
        yield {
            "locomotive": name,
            "type": duty.traction.name,
            "station": stations[duty.home],
            "available": moment(duty.available),
            "end_station": stations[duty.station] if bound else None,
            "end_by": moment(midnight) if bound else None,
        }


def _appointments(fleet: dict[str, Duty], stations: list[str]) -> Iterator[dict[str, Any]]:
    """Some locomotives are booked for their first visit to a bay, and some for their first long stand."""
    visits = [(name, next(filter(_takes_bay, duty.steps), None)) for name, duty in fleet.items()]
    stands = [(name, next(_stands(duty), None)) for name, duty in fleet.items()]
    for found in (visits, stands):
        for name, step in [(name, step) for name, step in found if step is not None][::_ONE_IN]:
            times = {"start": moment(step.start), "end": moment(step.end)}
            yield {"locomotive": name, **times, "station": stations[step.origin], "kind": step.kind and step.kind.name}


def _stands(duty: Duty) -> Iterator[Step]:
    for before, after in pairwise(duty.steps):
        if after.start - before.end >= _SHORTEST_APPOINTMENT:
            yield Step("stand", after.origin, after.origin, before.end, after.start)


def _assignments(fleet: dict[str, Duty], trains: dict[int, str]) -> Iterator[dict[str, Any]]:
    """A train must have its own locomotive, or may not have the one before that in the list."""
    for place, (other, name) in enumerate(pairwise(fleet)):
        if place % _ONE_IN < 2:
            journeys = [step.journey for step in fleet[name].steps if step.journey is not None]
            locomotive, rule = (other, "forbid") if place % _ONE_IN else (name, "require")
            yield {"train": trains[journeys[len(journeys) // 2]], "locomotive": locomotive, "rule": rule}
