"""The runs that a feed may mean, with their trips' stops and scheduled times."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.parsing.times import DAY
from locoopt.model.realtime.clock import Clock, date_text
from locoopt.model.realtime.feed import TripUpdate, Unusable, clock_seconds
from locoopt.model.scenario import Scenario

_DATED = re.compile(r"(.*)@(\d{4}-\d\d-\d\d)", re.DOTALL)
_ENDINGS = r"(\+\d+:\d\d:\d\d)?(@\d{4}-\d\d-\d\d)?$"
_CURRENT, _FURTHEST = 3 * 3600, DAY // 2

Leg = dict[str, Any]
"""A row of `trains`, with its times in seconds."""


class Call(NamedTuple):
    """A stop of a trip. Its times are the schedule's, if that has any."""

    sequence: int | None
    stop: str
    station: str | None
    arrival: int | None
    departure: int | None


class Part(NamedTuple):
    """One of the trips that are joined in a train."""

    trip: str
    start: int | None
    """Of a trip from frequencies.txt."""
    later: int
    """Its service day, from that of the first."""


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    """As a change names it."""
    legs: list[Leg]
    """As scheduled. An added trip has none."""
    parts: list[Part]
    day: int


def split_name(name: str) -> list[tuple[str, int]]:
    """The runs in the undated name of a joined train, each with its service day from that of the first."""
    first, *rest = re.split("(>+)", name)
    days = accumulate((len(marks) - 1 for marks in rest[::2]), initial=0)
    return list(zip(map(unquote, [first, *rest[1::2]]), days, strict=True))


def legs_of(table: pa.Table, chosen: Any) -> list[Leg]:
    table = table.filter(chosen)
    timed = [pa.types.is_timestamp(column.type) for column in table.columns]
    columns = [one.cast(pa.int64()) if is_time else one for one, is_time in zip(table.columns, timed, strict=True)]
    return pa.table(columns, names=table.column_names).to_pylist()


class Schedule:
    """Only what these updates name is read, since a feed comes every few seconds."""

    def __init__(self, scenario: Scenario, clock: Clock, updates: Sequence[TripUpdate]) -> None:
        self.clock, trains, calls = clock, scenario.trains, scenario.gtfs_calls
        self.stations = set(scenario.stations["station"].to_pylist())
        self.routes = set(trains["category"].unique().to_pylist())
        trips = pa.array(list({one.start.trip for one in updates}), pa.string())
        routes = pa.array(list({one.route for one in updates if not one.start.trip}), pa.string())
        named = pc.is_in(pc.replace_substring_regex(trains["train"], _ENDINGS, "", max_replacements=1), trips)
        named = pc.or_(pc.or_(named, pc.is_in(trains["train"], trips)), pc.is_in(trains["category"], routes))
        legs = legs_of(trains, pc.or_(named, pc.match_substring(trains["train"], ">")))
        wanted = set(trips.to_pylist())
        parts = {name: _parts(name, wanted) for name in {leg["train"] for leg in legs}}
        self._calls: dict[str, list[Call]] = defaultdict(list)
        self._station_of: dict[Any, Any] = {}
        if len(calls):
            used = pa.array(list({part.trip for some in parts.values() for part in some}), pa.string())
            own = calls.filter(pc.is_in(calls["trip"], used))
            names = ("trip", "stop_sequence", "stop", "station", "arrival_seconds", "departure_seconds")
            for trip, *cells in zip(*(own[name].to_pylist() for name in names), strict=True):
                self._calls[str(trip)].append(Call._make(cells))
            first = np.unique(pc.index_in(calls["stop"], calls["stop"].unique()).to_numpy(), return_index=True)[1]
            self._station_of = dict(zip(*(calls[name].take(first).to_pylist() for name in names[2:4]), strict=True))
        self._runs: dict[str, list[tuple[Run, int]]] = defaultdict(list)
        for run in self._split(legs, parts):
            for place, part in enumerate(run.parts):
                self._runs[part.trip].append((run, place))

    def _split(self, legs: list[Leg], parts: dict[str, list[Part]]) -> Iterator[Run]:
        runs: dict[str, list[list[Leg]]] = defaultdict(list)
        for leg in legs:
            own = runs[leg["train"]]
            again = own and (leg["from"], leg["to"]) == (own[-1][0]["from"], own[-1][0]["to"])
            if not own or again or leg["from"] != own[-1][-1]["to"]:
                own.append([])
            own[-1].append(leg)
        for name, own in runs.items():
            for run in own:
                local, dated = self.clock.local(run[0]["departure"]), _name_and_date(name)[1]
                if (start := self._start(parts[name][0])) is not None:
                    day = round((local - start) / DAY)
                else:
                    day = local // DAY if dated is None else dated
                yield Run(name if len(own) == 1 else f"{name}@{date_text(local // DAY)}", run, parts[name], day)

    def _start(self, part: Part) -> int | None:
        """Its first departure, in seconds into its service day."""
        calls = self._calls.get(part.trip)
        return part.start if part.start is not None or not calls else calls[0].departure

    def start_of(self, run: Run, place: int) -> int | None:
        start = self._start(run.parts[place])
        return run.legs[0]["departure"] - self.clock.day_start(run.day) if start is None and not place else start

    def station(self, stop: str) -> str | None:
        """In a scenario that was not imported, a stop may be named as its station."""
        return self._station_of.get(stop) or (stop if stop in self.stations else None)

    def runs_of(self, trip: str) -> list[tuple[Run, int]]:
        return self._runs.get(trip, [])

    def calls(self, run: Run, place: int) -> list[Call] | None:
        """Of one of its trips, with that run's times. None if the scenario does not have them."""
        part, first, start = run.parts[place], self._start(run.parts[0]), self._start(run.parts[place])
        if not (calls := self._calls.get(part.trip)) or first is None or start is None or calls[0].departure is None:
            return None
        shift = run.legs[0]["departure"] - first + DAY * part.later + start - calls[0].departure
        if place and place == len(run.parts) - 1 and calls[-1].arrival is not None:
            shift = run.legs[-1]["arrival"] - calls[-1].arrival  # the clocks may have changed on the way
        calls = shifted(calls, shift)
        if not place:
            calls[0] = calls[0]._replace(station=run.legs[0]["from"])
        if place == len(run.parts) - 1:
            calls[-1] = calls[-1]._replace(station=run.legs[-1]["to"], arrival=run.legs[-1]["arrival"])
        return calls

    def find(self, update: TripUpdate) -> tuple[Run, int]:
        """The run, and which of its trips is meant."""
        day, start = update.start.day(), update.start.seconds()
        found = self.runs_of(update.start.trip) if update.start.trip else self._on_route(update)
        if not found:
            remedy = "nothing needs doing if it is no train; else import the static feed that the updates refer to"
            raise Unusable("unknown_trip", "the scenario has no such trip", remedy)
        day = self._likeliest_day(update, found) if day is None else day
        if not (found := [(run, place) for run, place in found if run.day + run.parts[place].later == day]):
            when = "about now" if day is None else f"on {date_text(day)}"
            raise Unusable("unknown_trip", f"the scenario has no run of it {when}", "import more days if it does run")
        if len(found) > 1 and (start is None or not update.start.trip):
            remedy = "the feed must give its trip_id, and its start_time if that repeats"
            raise Unusable("ambiguous_trip", f"it may be any of {len(found):,} runs", remedy)
        # A trip without exact times may start at any time.
        return min(found, key=lambda one: abs((self.start_of(*one) or 0) - (start or 0)))

    def _on_route(self, update: TripUpdate) -> list[tuple[Run, int]]:
        def fits(run: Run, place: int) -> bool:
            if run.legs[0]["category"] != update.route or self.start_of(run, place) != start:
                return False
            # The scenario has no direction_id, but the order of the stops tells as much.
            stops = iter(call.stop for call in self.calls(run, place) or ())
            return not self._station_of or all(one.stop in stops for one in update.stops if one.stop)

        start = update.start.seconds()
        return [one for runs in self._runs.values() for one in runs if start is not None and fits(*one)]

    def _likeliest_day(self, update: TripUpdate, found: list[tuple[Run, int]]) -> int | None:
        """That of the run which is about to leave or has just arrived; else today."""
        events = [event for stop in update.stops for event in (stop.arrival, stop.departure) if event]
        delay = next((event.delay for event in events if event.delay is not None), update.delay) or 0
        posix = next((event.time for event in events if event.time), None)
        timed = posix is not None and (self.clock.is_exact or self.clock.guess is not None)
        time = (self.clock.of(posix) if timed and posix else self.clock.now) - delay

        def distance(one: tuple[Run, int]) -> int:
            return int(max(one[0].legs[0]["departure"] - time, time - one[0].legs[-1]["arrival"], 0))

        days = {run.day + run.parts[place].later for run, place in found}
        (run, place), today = min(found, key=distance), self.clock.local(self.clock.now) // DAY
        if not timed and distance((run, place)) > _CURRENT and today in days:
            return today  # a feed may keep a cancelled trip all day, and does not mean tomorrow's
        return run.day + run.parts[place].later if distance((run, place)) <= _FURTHEST else None


def shifted(calls: list[Call], seconds: int) -> list[Call]:
    return [Call(*call[:3], *(None if time is None else time + seconds for time in call[3:])) for call in calls]


def _name_and_date(name: str) -> tuple[str, int | None]:
    with suppress(ValueError):
        if parts := _DATED.fullmatch(name):
            return parts[1], (date.fromisoformat(parts[2]) - date(1970, 1, 1)).days
    return name, None


def _parts(name: str, trips: set[Any]) -> list[Part]:
    """A name that is a trip's own is not taken apart."""
    bare = name if name in trips else _name_and_date(name)[0]
    parts = []
    for run, later in [(bare, 0)] if bare in trips or ">" not in bare else split_name(bare):
        trip, plus, time = run.rpartition("+")
        start = clock_seconds(time) if plus and run not in trips else None
        parts.append(Part(run if start is None else trip, start, later))
    return parts
