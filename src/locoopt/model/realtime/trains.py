"""Which train each update is about: one of the schedule, a copy of one, or a new one."""

from dataclasses import dataclass, field

from locoopt.model.errors import quote
from locoopt.model.parsing.times import DAY, clock_text
from locoopt.model.realtime.clock import date_text
from locoopt.model.realtime.feed import Feed, TripUpdate, Unusable
from locoopt.model.realtime.predictions import (
    CANCELLED,
    Stop,
    Warn,
    guessed_calls,
    predict,
    predict_journey,
    predict_run,
)
from locoopt.model.realtime.schedule import Leg, Run, Schedule, shifted

EXTRA = ("ADDED", "NEW", "DUPLICATED")
_NOT_READ = {
    "WITHDRAWN": ("its entity is deleted, which does not say how it runs", "send an update with its times"),
    "MODIFIED": ("trip modifications are not read", "send an update that names its trip_id too"),
    "UNKNOWN": ("its schedule_relationship is not known", "upgrade gtfs-realtime-bindings and locoopt"),
}


@dataclass
class Train:
    run: Run
    like: Leg
    updates: dict[int, TripUpdate] = field(default_factory=dict)
    """By the place of their trips in the run."""
    copy_of: tuple[Run, int, int] | None = None
    """Of a duplicated trip: the original's run, its place in that, and the seconds by which the copy is later."""

    def stops(self, schedule: Schedule, warn: Warn) -> list[Stop]:
        if self.run.legs:
            return predict_run(self.run, self.updates, schedule, warn)
        if (update := self.updates[0]).relationship in CANCELLED:
            return []
        if self.copy_of is None:
            return predict_journey(update, schedule)
        run, place, seconds = self.copy_of
        legs = [leg | {end: leg[end] + seconds for end in ("departure", "arrival")} for leg in run.legs]
        if (calls := schedule.calls(run, place)) is not None:
            return predict(shifted(calls, seconds), update, schedule.clock, warn)
        calls = guessed_calls(Run(run.name, legs, run.parts, run.day), place, update, schedule, warn)
        return predict(calls, update, schedule.clock, warn)


class Trains:
    """Sorts the updates by the train that each is about. The trips of a joined train each have their own."""

    def __init__(self, feed: Feed, schedule: Schedule, added: list[str]) -> None:
        self._schedule, self._added = schedule, added
        newer = [one for one in feed.updates if one.relationship in ("NEW", "DUPLICATED")]
        self._superseded = {start.trip for one in newer for start in (one.start, one.copy)}
        self.by_name: dict[str, Train] = {}

    def add(self, update: TripUpdate, scheduled: tuple[Run, int] | Unusable) -> None:
        train, place = self._train(update, scheduled)
        train = self.by_name.setdefault(train.run.name, train)
        if train.updates.setdefault(place, update) is not update:
            raise Unusable("bad_update", "the feed has an earlier update of the same run", "send one for each run")

    def _train(self, update: TripUpdate, scheduled: tuple[Run, int] | Unusable) -> tuple[Train, int]:
        relationship, trip, schedule = update.relationship, update.start.trip, self._schedule
        if relationship in _NOT_READ:
            raise Unusable("unused_update", *_NOT_READ[relationship])
        if relationship == "ADDED" and trip in self._superseded:
            raise Unusable("unused_update", "the feed has it as NEW or DUPLICATED too", "nothing needs doing")
        if relationship == "DUPLICATED":
            return self._copy(update, update.copy.trip, update.copy.day(), update.copy.seconds()), 0
        start, known = update.start.seconds(), schedule.runs_of(trip)
        on_schedule = isinstance(scheduled, tuple) and start in (None, schedule.start_of(*scheduled))
        if known and not on_schedule and start is not None:
            # As ADDED once said DUPLICATED, the copy has no trip_id of its own.
            name, day = f"{trip}+{clock_text(start)}{':00' * (start % 60 == 0)}", self._day(update, trip)
            if relationship == "ADDED" or f"{name}@{date_text(day)}" in self._added:
                return self._copy(update, name, day, start), 0
        if isinstance(scheduled, tuple):
            if relationship == "NEW":
                raise Unusable("bad_update", "it is NEW, but the schedule has that trip_id", "give it one of its own")
            return Train(scheduled[0], scheduled[0].legs[0]), scheduled[1]
        day = self._day(update, trip)
        run = Run(f"{trip}@{date_text(day)}", [], [], day)
        if not trip or (relationship not in EXTRA and run.name not in self._added):
            raise scheduled
        if update.route and None not in schedule.routes and update.route not in schedule.routes:
            message = f"no train of the scenario is on its route {quote(update.route)}"
            raise Unusable("unknown_trip", message, "if it is a train, add it with a table of changes")
        return Train(run, {"category": update.route or None}), 0

    def _day(self, update: TripUpdate, trip: str) -> int:
        """Of an added trip. Without a date, it keeps the one that it got when it was first seen."""
        if (day := update.start.day()) is not None:
            return day
        today, time = divmod(self._schedule.clock.local(self._schedule.clock.now), DAY)
        return today - (time < DAY // 4 and f"{trip}@{date_text(today - 1)}" in self._added)

    def _copy(self, update: TripUpdate, trip: str, day: int | None, start: int | None) -> Train:
        if not trip or day is None or start is None:
            remedy = "the feed must give trip_id, start_date and start_time in its trip_properties"
            raise Unusable("bad_update", "it does not say what its copy is", remedy)
        schedule = self._schedule
        if not (runs := schedule.runs_of(update.start.trip)):
            raise Unusable("unknown_trip", "the scenario has no such trip to copy", "import a day on which it runs")
        run, place = runs[0]
        calls = schedule.calls(run, place)
        leaves = calls[0].departure if calls else run.legs[0]["departure"] if len(run.parts) == 1 else None
        if leaves is None:
            raise Unusable("no_calls", "the scenario has it only within a longer train", "import the static feed again")
        copy = Run(f"{trip}@{date_text(day)}", [], [], day)
        return Train(copy, run.legs[0], copy_of=(run, place, schedule.clock.day_start(day) + start - leaves))
