"""Follows four synthetic GTFS-Realtime feeds, each applied to the result of the one before."""

from pathlib import Path

from google.transit import gtfs_realtime_pb2 as realtime

import locoopt


def feed(minutes_late: int, cancelled: str | None = None) -> bytes:
    """Trip 101 is late at its second stop. A control system would fetch these bytes from the operator."""
    message = realtime.FeedMessage(header=realtime.FeedHeader(gtfs_realtime_version="2.0"))
    late = message.entity.add(id="late").trip_update
    late.trip.trip_id, late.trip.start_date = "101", "20300107"
    late.stop_time_update.add(stop_sequence=2).arrival.delay = 60 * minutes_late
    if cancelled:
        trip = message.entity.add(id="cancelled").trip_update.trip
        trip.trip_id, trip.start_date, trip.schedule_relationship = cancelled, "20300107", trip.CANCELED
    return message.SerializeToString()


static = Path(__file__).parent / "gtfs"
scenario = locoopt.import_gtfs(static, "2030-01-07", 2, settings={"turn_minutes": 15}).scenario
plan = locoopt.solve(scenario)
for now, content in {"06:20": feed(25), "06:21": feed(25), "06:30": feed(10), "06:40": feed(10, "103")}.items():
    plan = locoopt.replan(scenario, plan, None, f"2030-01-07 {now}", realtime=content, listed_hours=3)
    print(f"At {now}:")
    for table in (plan.applied, plan.differences):
        for message in table["message"].to_pylist():
            print(f"  {message}")
