"""Synthetic GTFS-Realtime feeds, and the changes that they give."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from locoopt.model.parsing.times import to_unix
from locoopt.model.realtime import realtime_changes

DAY = "2030-01-07"


def posix(clock, day=DAY):
    return int(datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=ZoneInfo("Europe/Warsaw")).timestamp())


def stop(which, relationship="SCHEDULED", **events):
    """By its stop_sequence or its stop_id. An event is minutes of delay, a clock time, or both in a tuple."""

    def event(given):
        parts = given if isinstance(given, tuple) else (given,)
        return dict(("time", posix(one)) if isinstance(one, str) else ("delay", 60 * one) for one in parts)

    named = {"stop_sequence" if isinstance(which, int) else "stop_id": which, "schedule_relationship": relationship}
    return named | {name: given if isinstance(given, dict) else event(given) for name, given in events.items()}


def trip(name, *stops, relationship="SCHEDULED", delay=None, copy=None, **descriptor):
    described = {"trip_id": name, "start_date": "20300107", "schedule_relationship": relationship} | descriptor
    update = {"trip": described, "stop_time_update": list(stops), "trip_properties": copy}
    return {"trip_update": update | {"delay": None if delay is None else 60 * delay}}


def feed(*entities, made=None, **header):
    numbered = [{"id": str(number)} | entity for number, entity in enumerate(entities)]
    header |= {"gtfs_realtime_version": "2.0", "timestamp": made and posix(made)}
    return ParseDict({"header": header, "entity": numbered}, FeedMessage()).SerializeToString()


def translated(scenario, *entities, now="05:00", **header):
    """For a plan that runs as scheduled: the changes in short, the messages on the rest, and the codes of the notes."""
    legs = scenario.timetable()
    legs = legs.append_column("state", pa.array(["running"] * len(legs)))
    for end in ("departure", "arrival"):
        legs = legs.append_column(f"scheduled_{end}", legs[end])
    second = to_unix(datetime.fromisoformat(now if len(now) > 5 else f"{DAY} {now}"))
    rows, idle, notes = realtime_changes(feed(*entities, **header), scenario, legs, second)

    def cell(name, value):
        return f"{name[:3]} {value:%H:%M}" if isinstance(value, datetime) else value.removesuffix(f"@{DAY}")

    shown = ("change", "train", "station", "from", "to", "departure", "arrival")
    short = [" ".join(cell(name, row[name]) for name in shown if name in row) for row in rows]
    return short, [message for _, message in idle], {note.code for note in notes}
