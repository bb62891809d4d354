"""Feeds against an imported scenario, which has its trips' stops and its time zone."""

import re

import pytest

import locoopt
from tests.support import gtfs
from tests.support.realtime import feed, posix, stop, translated, trip


def calls(name, text):
    """Their stop_sequence goes 10, 20, 30."""
    stops = (part.split() for part in text.split(";"))
    return [f"{name},{time},{time},{at},{10 * place}".replace("-", "") for place, (at, time) in enumerate(stops, 1)]


FEED = gtfs.feed(
    stops=["a,Port,", "a2,Port,", "h,Halt,", "m,Mill,", "b,Mine,"],
    trips=[f"rail,daily,{name}," for name in ("out", "back", "local", "night", "loop", "x", "y", "often")],
    stop_times=[
        *calls("out", "a 06:00:00; h -; m 06:30:00; b 07:00:00"),
        *calls("back", "b 08:00:00; m 08:30:00; a2 09:00:00"),
        *calls("local", "m 06:00:00; a 06:30:00"),
        *calls("night", "a 24:30:00; b 25:30:00"),
        *calls("loop", "a 10:00:00; m 10:30:00; a 11:00:00"),
        *calls("x", "a 12:00:00; m 12:30:00"),
        *calls("y", "m 12:40:00; b 13:10:00"),
        *calls("often", "a 00:00:00; m 00:20:00; b 00:40:00"),
    ],
    frequencies=["often,15:00:00,17:00:00,3600"],
    transfers=["x,y,4"],
)
WEEK = locoopt.import_gtfs(FEED, gtfs.MONDAY, 2).scenario
COPY = {"trip_id": "extra", "start_date": "20300107", "start_time": "19:00:00"}
JOURNEY = stop("m", departure="19:00"), stop("b", arrival="19:30")
NEW = "add extra Mill Mine dep 19:00 arr 19:30"

CASES = {
    "a delay carries on": (trip("out", stop(30, arrival=8)), ["expect out Mine arr 07:08"]),
    "a time counts before a delay": (trip("out", stop("m", departure=("06:42", 3))), ["expect out Mine arr 07:12"]),
    "a stop without scheduled times": (trip("out", stop("h", arrival="06:20")), ["expect out Mine arr 07:05"]),
    "the sequence before the stop": (
        trip("out", stop(40, arrival="07:03") | {"stop_id": "m"}),
        ["expect out Mine arr 07:03"],
    ),
    "a later update": (
        trip("out", stop(10, departure=10), stop(30, arrival=-2)),
        ["expect out Port dep 06:10", "expect out Mine arr 06:58"],
    ),
    "the trip's delay": (
        trip("out", stop(30, arrival=0), delay=5),
        ["expect out Port dep 06:05", "expect out Mine arr 07:00"],
    ),
    "early at the platform": (trip("out", stop(10, arrival=-9)), []),
    "no data": (trip("out", stop(20, arrival=5), stop(30, "NO_DATA")), []),
    "no data, but still on its way": (
        trip("out", stop(30, departure=45), stop(40, "NO_DATA")),
        ["expect out Mine arr 07:45"],
    ),
    "over a skipped stop": (trip("out", stop(20, arrival=5), stop(30, "SKIPPED")), ["expect out Mine arr 07:05"]),
    "the last stop skipped": (trip("out", stop(20, arrival=5), stop(40, "SKIPPED")), ["terminate out Mill arr 06:35"]),
    "the first stops skipped": (
        trip("out", stop(10, "SKIPPED"), stop(20, "SKIPPED")),
        ["cancel out", "add out/Mill Mill Mine dep 06:30 arr 07:00"],
    ),
    "all but one skipped": (trip("local", stop(10, "SKIPPED")), ["cancel local"]),
    "a stop that is visited twice": (
        trip("loop", stop("m", arrival=1), stop("a", arrival=7)),
        ["expect loop Port arr 11:07"],
    ),
    "after midnight": (trip("night", delay=5), ["expect night Port dep 00:35"]),
    "a layover": (trip("x", stop(20, arrival=25)), ["expect x>y Mine arr 13:25"]),
    "a later trip cancelled": (trip("y", relationship="CANCELED"), ["terminate x>y Mill arr 12:30"]),
    "an earlier trip cancelled": (
        trip("x", relationship="CANCELED"),
        ["cancel x>y", "add x>y/Mill Mill Mine dep 12:40 arr 13:10"],
    ),
    "a frequency": (
        trip("often", stop(20, "UNSCHEDULED", arrival="16:26"), start_time="16:02:00", relationship="UNSCHEDULED"),
        ["expect often+16:00:00 Mine arr 16:46"],
    ),
    "by its route": (
        trip(None, stop("m", departure=4), stop("a", arrival=4), route_id="rail", start_time="06:00:00"),
        ["expect local Mill dep 06:04"],
    ),
    "new": (trip("extra", *JOURNEY, relationship="NEW"), [NEW]),
    "added": (trip("extra", *JOURNEY, relationship="ADDED"), [NEW]),
    "new, without predictions": (
        trip(
            "extra",
            stop("m", "NO_DATA", departure={"scheduled_time": posix("19:00")}),
            stop("b", "NO_DATA", arrival={"scheduled_time": posix("19:30")}),
            relationship="NEW",
        ),
        [NEW],
    ),
    "duplicated": (
        trip("back", stop(20, arrival=3), relationship="DUPLICATED", copy=COPY),
        ["add extra Mine Port dep 19:00 arr 20:03"],
    ),
    "a part duplicated": (trip("y", relationship="DUPLICATED", copy=COPY), [NEW]),
    "added as a copy": (
        trip("back", relationship="ADDED", start_time="19:00:00"),
        ["add back+19:00:00 Mine Port dep 19:00 arr 20:00"],
    ),
    "replaced at other times": (
        trip("back", stop("b", departure="08:20"), stop("a", arrival="09:05"), relationship="REPLACEMENT"),
        ["expect back Mine dep 08:20", "expect back Port arr 09:05"],
    ),
    "replaced from elsewhere": (
        trip("back", *JOURNEY, relationship="REPLACEMENT"),
        ["cancel back", "add back/Mill Mill Mine dep 19:00 arr 19:30"],
    ),
}


@pytest.mark.parametrize(("update", "changes"), CASES.values(), ids=CASES)
def test_an_update_gives_the_changes_that_the_reference_implies(update, changes):
    assert translated(WEEK, update)[::2] == (changes, set())


@pytest.mark.parametrize(
    ("updates", "changes", "code"),
    [
        ([trip("out", stop(30, "SKIPPED"), stop(40, "SKIPPED"))], [], "unknown_station"),
        ([trip("out", stop(10, "SKIPPED"))], [], "unknown_station"),
        ([trip("out", stop(7, arrival=1), stop(30, arrival=8))], ["expect out Mine arr 07:08"], "unknown_stop"),
        ([trip("often", delay=3)], [], "ambiguous_trip"),
        ([trip("extra", *JOURNEY, relationship="NEW", route_id="bus")], [], "unknown_trip"),
        (
            [trip("y", relationship="ADDED", start_time="19:00:00"), trip("y", relationship="DUPLICATED", copy=COPY)],
            [NEW],
            "unused_update",
        ),
    ],
)
def test_what_cannot_be_followed_is_noted(updates, changes, code):
    assert translated(WEEK, *updates)[::2] == (changes, {code})


def test_a_trips_delay_leaves_a_departure_that_is_over():
    assert translated(WEEK, trip("out", delay=5), now="06:20")[0] == ["expect out Mine arr 07:05"]


def test_the_stops_and_the_zone_survive_saving_and_a_cycle(tmp_path):
    locoopt.save_scenario(locoopt.import_gtfs(FEED, gtfs.MONDAY, 7, cyclic=True).scenario, tmp_path)
    dated = locoopt.load(tmp_path, {"horizon.cyclic": False})
    update = trip("night", stop(20, arrival={"time": posix("01:37", "2030-01-08")}))
    assert translated(dated, update)[::2] == (["expect night@2030-01-08 Mine arr 01:37"], set())


def test_times_count_from_noon_less_twelve_hours_when_the_clocks_change():
    scenario = locoopt.import_gtfs(FEED, "2030-03-30", 2).scenario
    copy = COPY | {"start_date": "20300331", "start_time": "01:00:00"}
    updates = trip("night", delay=40, start_date="20300330"), trip("y", relationship="DUPLICATED", copy=copy)
    changes = ["expect night@2030-03-30 Port dep 01:10", "add extra@2030-03-31 Mill Mine dep 00:00 arr 00:30"]
    assert translated(scenario, *updates, now="2030-03-30 22:00+01:00")[::2] == (changes, set())


def test_a_time_zone_must_exist():
    with pytest.raises(locoopt.InputError, match="give a time zone, such as"):
        locoopt.load(WEEK, {"time_zone": "Europe/Nowhere"})


def test_each_feed_overrules_the_last_and_changes_nothing_when_it_comes_again():
    usual = [("out", "Port", "Mine", "06:00", "07:00")]
    days = [
        (trip("out", stop(10, departure="06:20")), [("out", "Port", "Mine", "06:20", "07:20")]),
        (trip("out", relationship="CANCELED"), []),
        (trip("out", delay=0), usual),
        (trip("out", stop(10, "SKIPPED"), stop(20, "SKIPPED")), [("out/Mill", "Mill", "Mine", "06:30", "07:00")]),
        (trip("out", delay=0), usual),
        (trip("out", stop(30, arrival=5), stop(40, "SKIPPED")), [("out", "Port", "Mill", "06:00", "06:35")]),
        (trip("out", delay=0), [("out", "Port", "Mill", "06:00", "06:30"), ("out", "Mill", "Mine", "06:30", "07:00")]),
    ]
    plan = locoopt.solve(WEEK, iterations=2)
    with locoopt.Server("127.0.0.1:0") as server, locoopt.Client(server.address) as client:
        for update, expected in days:
            plan = client.replan(WEEK, plan, None, "2030-01-07 05:00", realtime=feed(update))
            legs = [leg for leg in plan.trains.to_pylist() if re.fullmatch(r"out.*-07", leg["train"])]
            assert expected == [
                (leg["train"][:-11], leg["from"], leg["to"], f"{leg['departure']:%H:%M}", f"{leg['arrival']:%H:%M}")
                for leg in legs
            ]
            assert not locoopt.verify(WEEK, plan)
            again = locoopt.replan(WEEK, plan, None, "2030-01-07 05:01", realtime=feed(update))
            assert (again.trains, len(again.differences)) == (plan.trains, 0)
