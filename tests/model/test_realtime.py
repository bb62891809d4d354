"""Feeds against a scenario that has only its trains. tests/studies has those against an imported one."""

import gzip

import pytest

import locoopt
from locoopt.model.realtime import realtime_changes
from tests.support.realtime import feed, posix, stop, translated, trip


def timetable(text, zone=""):
    def leg(name, origin, destination, day, departure, arrival):
        times = {"departure": f"2030-01-{day} {departure}{zone}", "arrival": f"2030-01-{day} {arrival}{zone}"}
        return {"train": name, "from": origin, "to": destination} | times

    return locoopt.load([leg(*line.split()) for line in text.split(";")])


BARE = timetable("1@2030-01-07 A B 07 06:00 07:00; 1@2030-01-08 A B 08 06:00 07:00; 2>3@2030-01-07 B B 07 08:00 10:00")
GUESSED = {"no_calls", "guessed_time"}


@pytest.mark.parametrize(
    ("update", "changes", "notes"),
    [
        (trip("1", delay=10), ["expect 1 A dep 06:10"], set()),
        (
            trip("1", stop(1, departure=10), stop(5, arrival=4)),
            ["expect 1 A dep 06:10", "expect 1 B arr 07:04"],
            {"no_calls"},
        ),
        (trip("1", stop(4, arrival=("06:45", 15))), ["expect 1 B arr 07:15"], GUESSED),
        (trip("1", stop("x", departure=("06:05", 5))), ["expect 1 A dep 06:05"], {"guessed_time"}),
        (trip("1", stop(4, arrival="06:45")), [], GUESSED),
        (trip("1", stop(4, arrival="07:20")), ["expect 1 B arr 07:21"], GUESSED),
        (trip("1", relationship="CANCELED"), ["cancel 1"], set()),
        (trip("1", relationship="DELETED", start_date="20300108"), ["cancel 1@2030-01-08"], set()),
        (trip("2", delay=5), ["expect 2>3 B dep 08:05"], set()),
        (trip("3", delay=5), ["expect 2>3 B arr 10:05"], set()),
    ],
)
def test_a_scenario_without_stops_or_time_zone_works_as_far_as_it_can(update, changes, notes):
    assert translated(BARE, update, made="05:01")[::2] == (changes, notes)


def test_a_time_is_not_placed_in_a_zone_that_nothing_tells():
    update = trip("1", stop("B", arrival="07:20"))
    assert translated(BARE, update, made="04:45")[::2] == ([], {"no_time_zone"})
    aware = timetable("1 A B 07 06:00 07:00", "+01:00")
    assert translated(aware, update, now="2030-01-07 05:00+01:00") == (["expect 1 B arr 07:20"], [], set())


def test_a_timetable_of_ones_own_is_followed_leg_by_leg_and_run_by_run():
    scenario = timetable("1 A B 07 06:00 07:00; 1 B C 07 07:10 08:00; 1 A B 08 06:00 07:00; 1 B C 08 07:10 08:00")
    update = trip("1", stop("B", arrival=20, departure=15), stop("C", arrival=5))
    expected = ["expect 1 B arr 07:20", "expect 1 B dep 07:25", "expect 1 C arr 08:05"]
    assert translated(scenario, update) == (expected, [], set())
    assert translated(scenario, trip("1", stop("C", "SKIPPED"), start_date="20300108"))[0] == [
        "terminate 1@2030-01-08 B"
    ]


@pytest.mark.parametrize(("now", "day"), [("05:00", ""), ("22:00", ""), ("2030-01-08 04:00", "@2030-01-08")])
def test_without_a_date_the_current_run_or_todays_is_meant(now, day):
    assert translated(BARE, trip("1", relationship="CANCELED", start_date=None), now=now)[0] == [f"cancel 1{day}"]


@pytest.mark.parametrize(
    ("update", "code"),
    [
        (trip("bus", delay=3), "unknown_trip"),
        (trip("2", delay=3, start_date="20300109"), "unknown_trip"),
        (trip("2", delay=3, start_date="20300231"), "bad_update"),
        (trip("2", delay=3, start_time="8 am"), "bad_update"),
        (trip("2", delay=20_000), "bad_update"),
        (trip("2", stop("B", departure={"time": 1000 * posix("08:00")})), "bad_update"),
        (trip("1", stop("A", departure=70), stop("B", arrival=0), start_date="20300108"), "bad_update"),
        (trip("1", delay=3), "bad_update"),
        (trip("2", stop(5, arrival="09:30"), stop(6, arrival="08:10")), "bad_update"),
        (trip("2", stop(5, arrival={"time": posix("09:30", "2050-01-07")})), "bad_update"),
        (trip("2", relationship="NEW"), "bad_update"),
        (trip("2", relationship="DUPLICATED"), "bad_update"),
        (trip("9", stop("A", departure="09:00"), stop("Z", arrival="10:00"), relationship="NEW"), "unknown_station"),
        (trip("9", stop("A", departure="04:00"), stop("B", arrival="10:00"), relationship="NEW"), "late_update"),
        (trip("9", stop("A", departure="09:00"), stop("B", arrival="09:00"), relationship="NEW"), "bad_update"),
        (trip("2", delay=3) | {"is_deleted": True}, "unused_update"),
        (trip(None, modified_trip={"affected_trip_id": "2"}), "unused_update"),
    ],
)
def test_a_bad_update_is_noted_and_the_others_are_applied(update, code):
    changes, idle, notes = translated(BARE, trip("1", delay=10), update, made="05:00")
    assert changes == ["expect 1 A dep 06:10"]
    assert notes - GUESSED == {code}
    assert len(idle) == 1
    assert "is left out" in idle[0]


def test_what_a_feed_has_besides_is_noted():
    found = translated(BARE, {"vehicle": {}}, trip("1", delay=0), incrementality="DIFFERENTIAL")
    idle = ["trip '1' of 20300107 changes nothing of train 1@2030-01-07"]
    assert found == ([], idle, {"unused_entity", "doubtful_feed"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b'{"header": {}}', "JSON"),
        (gzip.compress(feed()), "gzip"),
        (feed(trip("1", delay=3))[:-3], "cut short"),
        ("feed.pb", "not bytes"),
    ],
    ids=range(5),
)
def test_bytes_that_are_no_feed_are_refused(content, words):
    with pytest.raises(locoopt.InputError, match=f"not a GTFS-Realtime feed: .*{words}"):
        realtime_changes(content, BARE, BARE.trains, 0)
