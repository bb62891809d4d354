from datetime import date, datetime, time, timedelta

import pytest

import locoopt
from locoopt.model.parsing.raw import RawTable
from locoopt.model.scenario import build_scenario
from locoopt.model.timetable import shifted, with_timetable
from locoopt.planning.problem.encoding import encode
from tests.model.cases import faults_of, leg, places

HOUR, DAY = 3600, 86_400
DATED = {"horizon": {"first_day": date(2030, 1, 9), "days": 6}}  # from a Wednesday
RELATION = {"category": "ore", "from": "A", "to": "B", "minutes": 90, "trains_per_day": 4}


def daily(train="1", origin="A", destination="B", departure="06:00", arrival="07:00", **more):
    return {"train": train, "from": origin, "to": destination, "departure": departure, "arrival": arrival, **more}


def night(**more):
    return [daily("1", "A", "B", "22:00", "23:30", **more), daily("1", "B", "A", "00:30", "02:00", **more)]


def hours(table, column="departure"):
    return [one / timedelta(hours=1) for one in table[column].to_pylist()]


@pytest.mark.parametrize(
    ("departure", "arrival"),
    [
        ("23:00", "01:00"),
        ("23:00", "25:00"),
        ("47:00:00", "1:00"),
        (time(23), time(1)),
        (timedelta(hours=23), timedelta(hours=25)),
    ],
)
def test_every_way_to_write_a_night_leg_means_the_same(departure, arrival):
    scenario = build_scenario({"trains": [daily(departure=departure, arrival=arrival)]})
    assert (scenario.period, scenario.laid_out) == (DAY, False)
    assert (hours(scenario.trains), hours(scenario.trains, "arrival")) == ([23], [25])


def test_days_are_those_of_setting_out_and_a_round_trip_is_a_run_each_day():
    scenario = build_scenario({"trains": night(days="17")})
    assert scenario.period == 7 * DAY
    assert hours(scenario.trains) == [22, 24.5, 166, 168.5]
    assert scenario.trains.select(["run", "service"]).to_pydict() == {"run": [0, 0, 1, 1], "service": [0] * 4}
    problem = encode(scenario)
    assert (problem.epoch, problem.period, problem.legs.following.tolist()) == (0, 7 * DAY, [1, -1, 3, -1])


def test_a_horizon_names_each_run_by_the_date_on_which_it_sets_out():
    fleet = [{"locomotive": "L", "station": "A", "available": "05:00"}]
    scenario = build_scenario({"trains": night(days="14"), "locomotives": fleet}, DATED)
    assert (scenario.period, scenario.laid_out) == (0, True)
    assert scenario.trains["train"].to_pylist() == ["1@2030-01-10"] * 2 + ["1@2030-01-14"] * 2
    assert scenario.trains["departure"][3].as_py() == datetime(2030, 1, 15, 0, 30)
    assert scenario.trains["service"].to_pylist() == [0] * 4
    assert scenario.locomotives["available"].to_pylist() == [datetime(2030, 1, 9, 5)]


@pytest.mark.parametrize(("settings", "free"), [({}, 1), (DATED, 7)])
def test_a_train_takes_the_leg_of_a_path_that_set_out_the_day_before(settings, free):
    tables = {"trains": [daily("9", "B", "A", "00:30", "02:00", path="P")], "paths": night(path="P")}
    assert len(encode(build_scenario(tables, settings)).slots) == free


def test_the_trains_of_a_relation_share_the_day_and_may_move():
    scenario = build_scenario({"relations": [RELATION]})
    assert scenario.laid_out
    assert scenario.trains["train"].to_pylist() == [f"ore-A-B-{number}" for number in (1, 2, 3, 4)]
    assert (hours(scenario.trains), hours(scenario.trains, "arrival")[0]) == ([3, 9, 15, 21], 4.5)
    assert scenario.trains["earlier_minutes"].to_pylist() == scenario.trains["later_minutes"].to_pylist() == [180] * 4


SETTINGS = [{}, DATED, {"horizon": {"days": 3, "cyclic": True}}, {"horizon": {"days": 21, "cyclic": True}}]
MIXED = {
    "trains": [*night(days="137"), daily("2", departure="00:05:30")],
    "relations": [RELATION],
    "connections": [{"from_train": "1", "to_train": "ore-A-B-1", "rule": "require"}],
}


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_scenario_of_clock_times_can_be_rebuilt_and_saved(settings, tmp_path):
    scenario = build_scenario(MIXED, settings)
    locoopt.save_scenario(scenario, tmp_path)
    assert locoopt.load(scenario) == locoopt.load(tmp_path) == scenario
    assert locoopt.load(scenario, {"horizon": False}) == build_scenario(MIXED)


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seconds", [-HOUR, 3 * HOUR])
def test_a_timetable_that_moved_over_the_seam_is_read_back_as_it_was(settings, seconds):
    scenario = build_scenario(MIXED, settings)
    moved = shifted(scenario, [seconds] * len(scenario.trains))
    assert with_timetable(scenario, RawTable(moved.timetable())).trains == moved.trains != scenario.trains
    assert shifted(moved, [-seconds] * len(moved.trains)).trains == scenario.trains
    legs = encode(moved).legs
    assert 0 <= legs.departure.min() <= legs.departure[legs.first_of_run].max() < (moved.period or 7 * DAY)


@pytest.mark.parametrize(
    ("tables", "settings", "fault"),
    [
        ({"trains": [daily(), daily("2", days="Mond")]}, {}, ("bad_value", "trains", 1, "days")),
        ({"trains": [daily(arrival="9000:00")]}, {}, ("span_too_long", "trains", 0, "arrival")),
        ({"trains": [daily(arrival="07:60")]}, {}, ("bad_value", "trains", 0, "arrival")),
        ({"trains": [daily(arrival="06:00")]}, DATED, ("arrival_not_after_departure", "trains", 0, "arrival")),
        ({"trains": [daily(days="123"), daily(days="34")]}, {}, ("overlapping_legs", "trains", 1, "departure")),
        ({"trains": [daily(), daily("2", arrival="2030-01-07")]}, {}, ("mixed_times", "trains", 1, "arrival")),
        ({"trains": [daily(days="2")]}, DATED, ("no_trains", "trains", None, "days")),
        ({"trains": [leg()]}, DATED, ("needs_clock_times", None, None, "horizon")),
        ({"trains": [leg()], "relations": [RELATION]}, {}, ("needs_clock_times", "relations", None, None)),
        ({"relations": [RELATION, RELATION]}, {}, ("duplicate_key", "relations", 1, "category")),
        ({"trains": [daily("ore-A-B-2")], "relations": [RELATION]}, {}, ("duplicate_key", "relations", 0, "category")),
        ({"relations": [RELATION], "stations": {"station": ["A"]}}, {}, ("unknown_station", "relations", 0, "to")),
        ({"trains": [daily(days="12")], "stations": {"station": ["A"]}}, {}, ("unknown_station", "trains", 0, "to")),
        (
            {"trains": [daily()], "locomotives": [{"locomotive": "L", "station": "A", "available": "05:00"}]},
            {},
            ("not_cyclic", "locomotives", None, None),
        ),
        (
            {"trains": [daily()]},
            {"horizon.days": 2, "horizon.first_day": "May"},
            ("bad_setting", None, None, "horizon.first_day"),
        ),
    ],
)
def test_one_mistake_gives_one_fault_at_its_row_however_many_days_it_runs(tables, settings, fault):
    assert places(tables, settings) == [fault]


def test_a_cycle_cannot_be_replanned():
    scenario = build_scenario({"trains": night()})
    assert [fault.code for fault in faults_of(locoopt.replan, scenario, [], None, "06:00")] == ["not_cyclic"]
