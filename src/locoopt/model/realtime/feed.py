"""The bytes of a GTFS-Realtime feed -> its trip updates as plain records."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from locoopt.model.allowance import checkpoint
from locoopt.model.errors import Fault, InputError, quote

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d)", re.ASCII)
_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)", re.ASCII)
_EPOCH = date(1970, 1, 1)
_RELATIONSHIP_FIELD = 4
_MISTAKES = {b"PK": "a zip, such as a static GTFS feed", b"\x1f\x8b": "gzip", b"{": "JSON", b"<": "HTML or XML"}


class Unusable(Exception):
    """An update cannot be applied. The arguments are the code of the note, the reason and the remedy."""


class Event(NamedTuple):
    """`time` and `scheduled` are POSIX times."""

    time: int | None
    delay: int | None
    scheduled: int | None


class StopUpdate(NamedTuple):
    sequence: int | None
    stop: str
    relationship: str
    arrival: Event | None
    departure: Event | None


@dataclass(frozen=True)
class Start:
    """Which instance of a trip is meant, as the feed writes it."""

    trip: str
    date: str
    time: str

    def day(self) -> int | None:
        """The service day, from 1970."""
        if not self.date:
            return None
        with suppress(ValueError):
            if (parts := _DATE.fullmatch(self.date)) and 1900 <= int(parts[1]) < 3000:
                return (date(*map(int, parts.groups())) - _EPOCH).days
        raise Unusable("bad_update", f"its start_date cannot be {quote(self.date)}", "write it as YYYYMMDD")

    def seconds(self) -> int | None:
        """Into the service day."""
        if self.time and (seconds := clock_seconds(self.time)) is None:
            raise Unusable("bad_update", f"its start_time cannot be {quote(self.time)}", "write it as HH:MM:SS")
        return seconds if self.time else None


@dataclass(frozen=True)
class TripUpdate:
    start: Start
    route: str
    relationship: str
    """As the reference names it; or MODIFIED, WITHDRAWN for a deleted entity, or UNKNOWN."""
    delay: int | None
    stops: list[StopUpdate]
    copy: Start
    """Of a duplicated trip: the new one."""

    @property
    def subject(self) -> str:
        named = f"trip {quote(self.start.trip)}" if self.start.trip else f"a trip of route {quote(self.route)}"
        return named + (f" of {self.start.date}" if _DATE.fullmatch(self.start.date) else "")


@dataclass(frozen=True)
class Feed:
    timestamp: int | None
    differential: bool
    updates: list[TripUpdate]
    others: Counter[str]
    """The entities that are no trip updates, by their field."""


def clock_seconds(text: str) -> int | None:
    parts = _CLOCK.fullmatch(text)
    return None if parts is None else 3600 * int(parts[1]) + 60 * int(parts[2]) + int(parts[3])


def read_feed(content: bytes) -> Feed:
    from google.protobuf.message import DecodeError
    from google.transit import gtfs_realtime_pb2

    if not isinstance(content, bytes | bytearray | memoryview):
        raise _no_feed(f"it is a {type(content).__name__}, not bytes")
    content, message = bytes(content), gtfs_realtime_pb2.FeedMessage()
    try:
        message.ParseFromString(content)
        sound = message.header.HasField("gtfs_realtime_version")
    except (DecodeError, UnicodeDecodeError):
        sound = False
    if not sound:
        looks = [f"it looks like {kind}" for start, kind in _MISTAKES.items() if content.lstrip().startswith(start)]
        raise _no_feed(looks[0] if looks else "it is cut short or has no header" if content else "it is empty")
    updates, others = [], Counter[str]()
    for entity in message.entity:
        checkpoint()
        if entity.HasField("trip_update") or entity.is_deleted:
            updates.append(_trip_update(entity))
        else:
            others[next((field.name for field, _ in entity.ListFields() if field.message_type), "empty")] += 1
    header = message.header
    return Feed(header.timestamp or None, header.incrementality == header.DIFFERENTIAL, updates, others)


def _no_feed(reason: str) -> InputError:
    remedy = "give a FeedMessage of trip updates, in protobuf's binary form and not compressed"
    message = f"this is not a GTFS-Realtime feed: {reason}"
    return InputError([Fault("bad_feed", message, column="realtime", remedy=remedy)])


def _text(value: str | bytes) -> str:
    """Protobuf gives bytes for a text that is not UTF-8."""
    return (value if isinstance(value, str) else value.decode(errors="replace")).strip()


def _start(message: Any) -> Start:
    return Start(_text(message.trip_id), _text(message.start_date), _text(message.start_time))


def _trip_update(entity: Any) -> TripUpdate:
    from google.protobuf.unknown_fields import UnknownFieldSet

    update, trip = entity.trip_update, entity.trip_update.trip
    start, relationship = _start(trip), trip.ScheduleRelationship.Name(trip.schedule_relationship)
    unknown: Any = UnknownFieldSet(trip)
    if entity.is_deleted:
        start, relationship = start if start.trip else Start(_text(entity.id), "", ""), "WITHDRAWN"
    elif trip.HasField("modified_trip") and not start.trip:
        start, relationship = Start(_text(trip.modified_trip.affected_trip_id), "", ""), "MODIFIED"
    elif any(field.field_number == _RELATIONSHIP_FIELD for field in unknown):
        relationship = "UNKNOWN"  # protobuf would read a value of a later edition as SCHEDULED
    stops = [
        StopUpdate(
            stop.stop_sequence if stop.HasField("stop_sequence") else None,
            _text(stop.stop_id),
            stop.ScheduleRelationship.Name(stop.schedule_relationship),
            _event(stop.arrival),
            _event(stop.departure),
        )
        for stop in update.stop_time_update
    ]
    delay = update.delay if update.HasField("delay") else None
    return TripUpdate(start, _text(trip.route_id), relationship, delay, stops, _start(update.trip_properties))


def _event(event: Any) -> Event | None:
    """Some producers write a time of 0 for none."""
    found = Event(event.time or None, event.delay if event.HasField("delay") else None, event.scheduled_time or None)
    return None if found == (None, None, None) else found
