from datetime import UTC, datetime

import numpy as np
import pytest

import locoopt
from locoopt.model.checks.clashes import clashes
from locoopt.model.parsing.times import clock_text
from locoopt.model.results.costs import Prices
from locoopt.model.results.distances import barred_types
from locoopt.model.upkeep import Kind, kinds_of, opening_times, used_at_start
from tests.model.cases import leg
from tests.model.test_fleet_rules import DAILY, HORIZON, ON, tables
from tests.verifier.verify_cases import DAY, TYPES

HOUR = 3600


def test_the_kinds_have_their_defaults_filled_in():
    given = tables({"types": TYPES, "maintenance_kinds": "fuel .5 - 1.5 60 big C - no 7; exam 1 9 - - - - fuel|exam"})
    scenario = locoopt.load(given, ON | {"costs.maintenance": 3})
    depots, types = {"A", "B"}, {"big", "small"}
    assert kinds_of(scenario) == (
        Kind("maintenance", {"clock": 48 * HOUR}, 8 * HOUR, depots, types, set(), takes_bay=True, cost=3),
        Kind("exam", {"clock": 9 * HOUR}, HOUR, depots, types, {"fuel"}, takes_bay=True, cost=3),
        Kind("fuel", {"running": 5400, "km": 60_000}, 1800, {"C"}, {"big"}, set(), takes_bay=False, cost=7),
    )
    assert Prices.of(scenario, HOUR).visit.tolist() == [3, 3, 7]


@pytest.mark.parametrize(
    ("stated", "limits"),
    [
        ({"interval_hours": 2}, {"clock": 7200}),
        ({"interval_km": 3}, {"km": 3000}),
        ({"interval_hours": 2, "interval_km": 3}, {"clock": 7200, "km": 3000}),
        ({"interval_hours": 2, "interval_km": 3, "counts": "clock"}, {"clock": 7200}),
        ({"interval_hours": 2, "interval_km": 3, "counts": "running"}, {"running": 7200}),
        ({"interval_hours": 2, "interval_km": 3, "counts": "km"}, {"km": 3000}),
    ],
)
def test_each_interval_of_the_setting_holds_unless_counts_picks_one(stated, limits, tmp_path):
    rule = locoopt.MaintenanceSettings(**stated, duration_hours=1)
    scenario = locoopt.load(tables({}), {"maintenance": stated | {"duration_hours": 1}})
    locoopt.save_scenario(scenario, tmp_path)
    assert scenario == locoopt.load(tables({}), locoopt.Settings(maintenance=rule)) == locoopt.load(tmp_path)
    assert kinds_of(scenario)[0].limits == limits


def test_counters_are_read_when_a_locomotive_is_ready():
    fleet = {"locomotives": "N A 05:00 - -2 30; M A 05:00 - -2 20; L A 05:00 - 1 10", "counters": "N exam 5 4 3"}
    given = tables(fleet | {"maintenance_kinds": "exam 1 9 9 99"})
    used = used_at_start(locoopt.load(given, {"maintenance": {"interval_km": 99, "duration_hours": 1}}))
    assert {key: amounts.tolist() for key, amounts in used.items()} == {
        ("maintenance", "km"): [10_000, 0, 0],
        ("exam", "clock"): [HOUR, 0, 7 * HOUR],
        ("exam", "running"): [HOUR, 0, 4 * HOUR],
        ("exam", "km"): [10_000, 20_000, 3_000],
    }


def opened(rows, trains, settings=None, hours=7 * 24 - 1):
    """In clock times from the Monday's midnight."""
    openings = [dict(zip(("station", "start", "end", "days"), ("A", *row, None), strict=False)) for row in rows]
    scenario = locoopt.load(tables({"trains": trains, "openings": openings}), ON | (settings or {}))
    first = 0 if scenario.period else int(datetime.fromisoformat(DAY).replace(tzinfo=UTC).timestamp())
    found = opening_times(scenario, first, first + hours * HOUR).to_pylist()
    return [f"{clock_text(row['start'] - first)}-{clock_text(row['end'] - first)}" for row in found]


@pytest.mark.parametrize(("trains", "settings"), [([leg()], None), (DAILY, HORIZON), (DAILY, None)])
@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (("06:00", "22:00", "Mo, Tu"), ["06:00-22:00", "30:00-46:00"]),
        (("22:00", "06:00", "7"), ["-02:00-06:00", "166:00-174:00"]),
        (("22:00", "25:00", "2"), ["46:00-49:00"]),
        (("22:00", "06:00+2", "2"), ["46:00-78:00"]),
        (("08:00", "08:00", "1"), ["08:00-32:00"]),
        (("06:00", "126:00", "1"), ["06:00-126:00"]),
    ],
)
def test_clock_times_repeat_alike_in_every_kind_of_plan(row, expected, trains, settings):
    assert opened([row], trains, settings) == expected


def test_a_cycle_has_the_weekdays_of_its_own_days():
    thursday_on = {"horizon": {"first_day": "2030-01-10", "days": 2, "cyclic": True}}
    assert opened([("22:00", "06:00", "Fr")], DAILY, thursday_on, hours=48) == ["-02:00-06:00", "46:00-54:00"]


def test_openings_on_some_days_make_a_daily_timetable_a_weekly_cycle():
    given = tables({"trains": DAILY, "openings": [{"station": "A", "start": "6:00", "end": "20:00", "days": "Mo-Fr"}]})
    scenario = locoopt.load(given, ON)
    assert (scenario.period, len(scenario.trains), scenario.laid_out) == (7 * 24 * HOUR, 7, True)


def test_dated_and_repeating_openings_share_a_table_and_are_not_joined():
    rows = [("06:00", "22:00", "1"), (f"{DAY} 22:00", "2030-01-08 09:00")]
    assert opened(rows, [leg()]) == opened(rows, DAILY, HORIZON) == ["06:00-22:00", "22:00-33:00"]


def test_clock_times_follow_a_change_of_the_clocks():
    trains = [leg("1", "A", "B", "2030-01-07 06:00+01:00", "2030-01-08 03:00+02:00")]
    assert opened([("22:00", "08:00", "12")], trains) == ["21:00-30:00", "44:00-54:00"]


def test_clock_times_of_a_fleet_count_from_the_first_day_of_a_horizon():
    fleet = [{"locomotive": "L", "station": "A", "available": "05:00", "end_by": "47:00"}]
    booked = [{"locomotive": "L", "start": "08:00", "end": "2030-01-08 02:00"}]
    scenario = locoopt.load(tables({"trains": DAILY, "locomotives": fleet, "appointments": booked}), HORIZON)
    times = scenario.locomotives["end_by"], scenario.appointments["start"], scenario.appointments["end"]
    assert [f"{column[0].as_py():%d %H}" for column in times] == ["08 23", "07 08", "08 02"]


def test_a_type_is_barred_from_a_line_that_any_of_its_links_bars():
    given = {"types": TYPES, "stations": "A; B; C; D", "links": "A B 9; B C 9 9 big; C B 9 9 small"}
    scenario = locoopt.load(tables(given))
    origin, destination = np.array([[0, 1], [0, 2], [2, 0], [0, 3], [1, 1]]).T
    barred = barred_types(scenario, scenario.stations["station"].combine_chunks(), origin, destination)
    assert barred.astype(int).tolist() == [[0, 0], [0, 1], [1, 0], [0, 0], [0, 0]]


def test_every_clash_is_found_even_between_times_that_are_the_wrong_way_round():
    random = np.random.default_rng(0)
    for _ in range(300):
        owner, start, end = random.integers(0, [[2], [12], [12]], (3, 6))
        meet = (owner[:, None] == owner) & (start[:, None] < end) & (start < end[:, None]) & ~np.eye(6, dtype=bool)
        found = clashes(owner, start, end)
        assert meet[found >= 0, found[found >= 0]].all()
        assert not (meet & (found < 0) & (found < 0)[:, None]).any()
