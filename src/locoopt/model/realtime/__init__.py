"""GTFS-Realtime trip updates as the changes of a re-plan."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.allowance import checkpoint
from locoopt.model.changes import parse_changes
from locoopt.model.errors import InputError, Note
from locoopt.model.parsing.times import clock_text
from locoopt.model.realtime.clock import NO_ZONE, Clock
from locoopt.model.realtime.feed import Feed, TripUpdate, Unusable, read_feed
from locoopt.model.realtime.predictions import CANCELLED
from locoopt.model.realtime.rows import Change, Timetable
from locoopt.model.realtime.schedule import Run, Schedule
from locoopt.model.realtime.trains import EXTRA, Trains
from locoopt.model.scenario import Scenario
from locoopt.model.timetable import is_far

_OLDEST_FEED = 15 * 60


def realtime_changes(
    feed: bytes, scenario: Scenario, legs: pa.Table, now: int
) -> tuple[list[dict[str, Any]], list[tuple[str, str]], tuple[Note, ...]]:
    """The rows of changes; (change, message) for each update that gives none; and the notes.

    legs: the running timetable, with the columns of `amendments`.
    now: as `to_unix` gives it.

    Raises InputError only if the bytes are no feed.
    """
    read = read_feed(feed)
    clock = Clock(scenario, read.timestamp, now)
    schedule, account = Schedule(scenario, clock, read.updates), _Account()
    found = [_found(update, schedule) for update in read.updates]
    timetable = Timetable(legs, [one[0] for one in found if isinstance(one, tuple)], schedule.stations, now)
    trains, rows = Trains(read, schedule, timetable.added), []
    for update, scheduled in zip(read.updates, found, strict=True):
        try:
            trains.add(update, scheduled)
        except Unusable as reason:
            account.leave_out(update, reason)
    for train in trains.by_name.values():
        checkpoint()
        warn = partial(account.warn, next(iter(train.updates.values())))
        try:
            own = _dated(timetable.changes(train.run, train.stops(schedule, warn), train.like, warn), scenario)
        except Unusable as reason:
            for update in train.updates.values():
                account.leave_out(update, reason)
            continue
        rows += own
        for update in () if own else train.updates.values():
            account.idle.append((_kind(update), f"{update.subject} changes nothing of train {train.run.name}"))
    return rows, account.idle, (*account.notes(), *_feed_notes(read, clock))


def _kind(update: TripUpdate) -> str:
    return "cancel" if update.relationship in CANCELLED else "add" if update.relationship in EXTRA else "expect"


def _found(update: TripUpdate, schedule: Schedule) -> tuple[Run, int] | Unusable:
    try:
        return schedule.find(update)
    except Unusable as reason:
        return reason


def _dated(rows: list[Change], scenario: Scenario) -> list[Change]:
    times = [row[end] for row in rows for end in ("departure", "arrival") if end in row]
    if times and is_far(np.array(times, np.int64), scenario).any():
        raise Unusable("bad_update", "it has a time that is years from the timetable's", "correct its times")
    rows = [row | {end: scenario.moment(row[end]) for end in ("departure", "arrival") if end in row} for row in rows]
    if added := [row for row in rows if row["change"] == "add"]:
        try:
            parse_changes(added, scenario)  # the scenario's rules may ask more of a leg than a feed can say
        except InputError as error:
            raise Unusable("bad_update", error.faults[0].message, "add it with a table of changes") from None
    return rows


@dataclass
class _Account:
    """The updates that give no change, and what there is to say of them."""

    idle: list[tuple[str, str]] = field(default_factory=list)
    _remarks: dict[tuple[str, str], dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def warn(self, update: TripUpdate, code: str, reason: str, remedy: str) -> None:
        self._remarks[code, remedy].setdefault(update.subject, reason)

    def leave_out(self, update: TripUpdate, reason: Unusable) -> None:
        code, words, remedy = reason.args
        self.idle.append((_kind(update), f"{update.subject} is left out: {words}"))
        self.warn(update, code, f"{words}, so it is left out", remedy)

    def notes(self) -> Iterator[Note]:
        """One of each kind, since a feed may have thousands of buses."""
        for (code, remedy), reasons in self._remarks.items():
            subject, reason = next(iter(reasons.items()))
            more = f" (and {len(reasons) - 1:,} more like it)" * (len(reasons) > 1)
            yield Note(code, f"realtime feed, {subject}: {reason}{more}", column="realtime", remedy=remedy)


def _feed_notes(feed: Feed, clock: Clock) -> Iterator[Note]:
    note = partial(Note, column="realtime")
    if clock.has_guessed and clock.guess is not None:
        offset = f"UTC{'+' * (clock.guess >= 0)}{clock_text(clock.guess)}"
        message = f"the scenario has no time zone, and is taken to be in {offset}, as the feed was made about now"
        yield note("guessed_time", message, remedy=NO_ZONE)
    if clock.is_exact and feed.timestamp:
        try:
            age = clock.now - clock.of(feed.timestamp)
        except Unusable:
            age = 0
        if abs(age) > _OLDEST_FEED:
            message = f"the realtime feed was made {abs(age) // 60:,} min {'before' if age > 0 else 'after'} now"
            yield note("doubtful_feed", message, remedy="check that the feed is current, and `now` right")
    if feed.differential:
        message = (
            "the reference does not define a differential feed; each of its updates is taken as a trip's whole state"
        )
        yield note("doubtful_feed", message, remedy="send a FULL_DATASET feed if there is one")
    if feed.others:
        listed = ", ".join(f"{count:,} of kind {kind}" for kind, count in sorted(feed.others.items()))
        remedy = "nothing needs doing" if feed.updates else "give the feed of trip updates"
        yield note("unused_entity", f"these entities of the realtime feed are not used: {listed}", remedy=remedy)
