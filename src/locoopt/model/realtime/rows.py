"""The changes that bring the running timetable to what a feed says of one train; none if it is so already."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.errors import quote
from locoopt.model.parsing.times import DAY
from locoopt.model.realtime.feed import Unusable
from locoopt.model.realtime.predictions import Stop, Warn
from locoopt.model.realtime.schedule import Call, Leg, Run, legs_of

Change = dict[str, Any]
"""With its times in seconds."""

_COPIED = ("weight", "units", "types", "category", "max_units")
_FURTHEST_ADDITION = 31 * DAY
_SHORTEST_LEG = 60
_LONGEST_STEP_BACK = 3600
"""Predictions for neighbouring stops often disagree by a little."""
_LIST_IT = "list it in the table `stations`, with its `links`"


class Timetable:
    """The present legs of some runs, and all that were added."""

    def __init__(self, legs: pa.Table, runs: Sequence[Run], stations: set[Any], now: int) -> None:
        self._stations, self._now = stations, now
        names = pa.array([run.legs[0]["train"] for run in runs if run.legs], pa.string())
        wanted = pc.or_(pc.is_in(legs["train"], names), pc.is_null(legs["scheduled_departure"]))
        self._legs: dict[str, list[Leg]] = defaultdict(list)
        for leg in sorted(legs_of(legs, wanted), key=lambda leg: leg["departure"]):
            if leg["state"] != "replaced":
                self._legs[leg["train"]].append(leg)
        self.added = [name for name, own in self._legs.items() if all(not one["scheduled_arrival"] for one in own)]

    def _carriers(self, run: Run) -> dict[str, list[Leg]]:
        """The run's own legs, and those of the trains that were added in its place, by their names."""
        legs = self._legs.get(run.legs[0]["train"] if run.legs else run.name, [])
        if run.legs and run.name != run.legs[0]["train"]:
            first, last = run.legs[0]["departure"], run.legs[-1]["arrival"]
            legs = [leg for leg in legs if _belongs(leg, first, last)]
        head, tail = _around_a_station(run.name)
        others = {name: self._legs[name] for name in self.added if name.startswith(head) and name.endswith(tail)}
        return ({run.name: legs} if legs else {}) | others

    def changes(self, run: Run, stops: list[Stop], like: Leg, warn: Warn) -> list[Change]:
        """A leg that is added takes what it needs of a locomotive from `like`."""
        carriers = self._carriers(run)
        if run.legs and run.name not in carriers:
            raise Unusable("unknown_trip", "the running plan no longer has that run", "keep more of the past")
        served = [place for place, stop in enumerate(stops) if not stop.skipped]
        if stops and not carriers and len(served) < 2:
            raise Unusable("bad_update", "it has fewer than two stops", "the feed must list all its stops")
        times = [time for stop in stops if not stop.skipped and (time := stop.departure or stop.arrival)]
        if any(later < earlier - _LONGEST_STEP_BACK for earlier, later in pairwise(times)):
            raise Unusable("bad_update", "its times go back by over an hour on its way", "correct its times")
        name, rows = None, list[Change]()
        if len(served) > 1 or (served and len(stops) == 1 and carriers):
            name, rows = self._running(run, carriers, stops, served, like, warn)
        idle = [other for other, legs in carriers.items() if other != name and any(map(_runs, legs))]
        return [*({"change": "cancel", "train": other} for other in idle), *rows]

    def _running(
        self, run: Run, carriers: dict[str, list[Leg]], stops: list[Stop], served: list[int], like: Leg, warn: Warn
    ) -> tuple[str, list[Change]]:
        """The name under which it runs, and the changes to that train."""
        first, last = served[0], served[-1]
        origin = stops[first].station
        same = [name for name, legs in carriers.items() if legs[0]["from"] == origin]
        gone = [name for name, legs in carriers.items() if _runs(legs[0]) and legs[0]["departure"] < self._now]
        if not (names := [name for name in same if name in gone] or gone or same):
            head, tail = _around_a_station(run.name)
            name = f"{head}{origin}{tail}" if carriers else run.name
            try:
                return name, [self._added(name, stops[first], stops[last], like)]
            except Unusable as reason:
                if not carriers:
                    raise
                warn(reason.args[0], f"{reason.args[1]}, so it runs from its usual first station", reason.args[2])
                names = [name for name, legs in carriers.items() if _runs(legs[0])] or list(carriers)
        legs = carriers[names[0]]
        if legs[0]["from"] != origin:
            if gone and run.legs:
                message = f"it begins at {quote(origin)}, but the plan has it under way from {quote(legs[0]['from'])}"
                warn("late_update", message, "if it has not left, say where its locomotive is with `locate`")
            if stops[0].station != legs[0]["from"]:  # a feed may drop the stops that an added trip has passed
                stops, last = [Stop(Call(None, "", legs[0]["from"], None, None)), *stops], last + 1
            first = 0
        end = stops[last].station
        if last < len(stops) - 1 or end != legs[-1]["to"]:
            if end not in self._stations:
                message = f"it ends at {quote(end or stops[last].call.stop)}, which is no station of the scenario"
                warn("unknown_station", f"{message}, so its locomotive goes on to the usual last one", _LIST_IT)
                last = len(stops) - 1
            elif end == legs[0]["from"] != legs[-1]["to"]:
                message = "it turns back and ends where it began, which no change can say, so it runs to its usual end"
                warn("bad_update", message, "give `locate` for its locomotive")
                last = len(stops) - 1
        journey = _Journey(names[0], [dict(leg) for leg in legs], stops[first : last + 1], self._now)
        return names[0], list(journey.changes(may_end_early=stops[last].station in self._stations))

    def _added(self, name: str, first: Stop, last: Stop, like: Leg) -> Change:
        for stop in (first, last):
            if stop.station not in self._stations:
                message = f"{quote(stop.station or stop.call.stop)} is no station of the scenario"
                raise Unusable("unknown_station", message, _LIST_IT)
        departure, arrival = first.departure or first.call.departure, last.arrival
        if departure is not None and arrival is None and None not in (last.call.arrival, first.call.departure):
            arrival = (last.call.arrival or 0) + departure - (first.call.departure or 0)
        if departure is None or arrival is None or not departure < arrival < self._now + _FURTHEST_ADDITION:
            message = "it does not arrive after it leaves, and within a month"
            raise Unusable("bad_update", message, "correct its times")
        if departure < self._now:
            message = f"it has left {quote(first.station)} before the plan heard of it"
            raise Unusable("late_update", message, "say where its locomotive will be with `locate`")
        leg = {"train": name, "from": first.station, "to": last.station, "departure": departure, "arrival": arrival}
        copied = (*_COPIED, "km") if (like.get("from"), like.get("to")) == (first.station, last.station) else _COPIED
        return {"change": "add", **leg, **{column: like[column] for column in copied if like.get(column) is not None}}


def _runs(leg: Leg) -> bool:
    return bool(leg["state"] == "running")


def _belongs(leg: Leg, first: int, last: int) -> bool:
    """To the run of a number that repeats. The parts of a leg that was stopped on the way have no schedule."""
    if leg["scheduled_departure"] is None:
        return bool(first - DAY // 4 <= leg["departure"] < last + DAY // 4)
    return bool(first <= leg["scheduled_departure"] < last)


def _around_a_station(name: str) -> tuple[str, str]:
    """A train that stands in for `101@2030-01-07` from Mill is `101/Mill@2030-01-07`."""
    bare, mark, day = name.rpartition("@")
    return (f"{bare}/", mark + day) if mark else (f"{name}/", "")


class _Journey:
    """One train's legs, whose times follow the changes as they are given."""

    def __init__(self, name: str, legs: list[Leg], stops: list[Stop], now: int) -> None:
        self.name, self.legs, self.stops, self.now = name, legs, stops, now

    def changes(self, *, may_end_early: bool) -> Iterator[Change]:
        """`may_end_early`: if its last stop is not the last leg's, it may be ended there."""
        legs, stops = self.legs, self.stops
        final = max((place for place, leg in enumerate(legs) if leg["to"] == stops[-1].station), default=None)
        needed = legs if final is None else legs[: final + 1]
        restored = not all(map(_runs, needed))
        if restored:
            yield {"change": "restore", "train": self.name}
        at: int | None = 0
        reached = 0
        for place, leg in enumerate(needed):
            if at is not None:
                yield from self._expect(place, "departure", self._departure(leg, at))
            onward = (at for at in range(reached + 1, len(stops) - 1) if stops[at].station == leg["to"])
            at = len(stops) - 1 if place == final else next(onward, None)
            if at is not None:
                yield from self._expect(place, "arrival", self._arrival(leg, at))
                reached = at
        if final is None and may_end_early:
            yield from self._stop_on_the_way()
        elif len(needed) < len(legs) and (restored or _runs(legs[len(needed)])):
            yield {"change": "terminate", "train": self.name, "station": stops[-1].station}

    def _departure(self, leg: Leg, at: int) -> int | None:
        stop, later = self.stops[at], next((one for one in self.stops[at + 1 :] if one.reported), None)
        time = stop.departure
        if time is not None and not any(one.reported for one in self.stops[: at + 1]):
            # The trip's own delay is the present one, and says nothing of a departure that is over.
            time = None if max(time, leg["departure"]) < self.now else time
        there = later and (later.arrival or later.departure)
        if not stop.reported and later and there and there <= (time or leg["departure"]):
            due = stop.call.departure, later.call.arrival
            return there - max(due[1] - due[0] if due[0] and due[1] else 0, _SHORTEST_LEG)
        return time

    def _arrival(self, leg: Leg, at: int) -> int | None:
        """Without a prediction the plan's time stands, unless the train is known to be still on its way then."""
        stop = self.stops[at]
        before = next((one for one in reversed(self.stops[:at]) if one.departure or one.arrival), None)
        time = (before.departure or before.arrival or 0) if before else 0
        if stop.reported and stop.arrival is not None and stop.arrival <= leg["departure"]:
            raise Unusable("bad_update", "it would arrive before it leaves", "correct its times")
        if stop.reported or before is None or time <= (stop.arrival or leg["arrival"] - 1):
            return stop.arrival
        due = before.call.departure, stop.call.arrival
        return time + max(due[1] - due[0] if due[0] and due[1] else 0, _SHORTEST_LEG)

    def _expect(self, place: int, end: str, time: int | None) -> Iterator[Change]:
        leg = self.legs[place]
        # A feed does not know that the plan holds a train for its locomotive.
        unheld = leg[end] - round(60 * (leg.get("held_minutes") or 0))
        if time is None or time == leg[end] or time == unheld >= self.now:
            return
        station, seconds = leg["from" if end == "departure" else "to"], time - leg[end]
        yield {"change": "expect", "train": self.name, "station": station, end: time}
        for later in self.legs[place:]:
            later["departure"] += seconds * (later is not leg or end == "departure")
            later["arrival"] += seconds
            later["held_minutes"] = None

    def _stop_on_the_way(self) -> Iterator[Change]:
        last, first, leg = self.stops[-1], self.stops[0], self.legs[0]
        time = last.arrival
        if time is None and last.call.arrival is not None:
            time = last.call.arrival + leg["departure"] - (first.call.departure or leg["departure"])
        if time is None or time <= leg["departure"]:
            raise Unusable("bad_update", "it would arrive before it leaves", "correct its times")
        if self.legs[-1]["arrival"] <= self.now:  # only a train that is on its way can be stopped
            yield from self._expect(len(self.legs) - 1, "arrival", max(time, self.now) + _SHORTEST_LEG)
        yield {"change": "terminate", "train": self.name, "station": last.station, "arrival": time}
