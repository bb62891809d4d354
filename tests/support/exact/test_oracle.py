"""Cases small enough to work out on paper. Times are hours."""

from datetime import timedelta

import pytest

from locoopt.model.scenario import build_scenario
from tests.support.cases import START, SWITCHES, random_case
from tests.support.exact.oracle import optimum

HOUR = 3600
LINE = [{"from": a, "to": b, "minutes": 60, "km": 50} for a, b in ("AB", "BC")]


def at(hour):
    return START + timedelta(hours=hour)


def leg(train, pair, departure, arrival, **more):
    return {"train": train, "from": pair[0], "to": pair[1], "departure": at(departure), "arrival": at(arrival)} | more


def stations(**special):
    return [{"station": name} | special.get(name, {}) for name in "ABC"]


def best(trains, settings=None, **tables):
    return optimum(build_scenario({"trains": trains, "links": LINE} | tables, settings))


@pytest.mark.parametrize(("second", "turn", "fleet"), [("2", 60, 1), ("2", 61, 2), ("1", 61, 1)])
def test_a_turn_is_needed_only_for_another_train(second, turn, fleet):
    trains = [leg("1", "AB", 0, 1), leg(second, "BC", 2, 3)]
    assert best(trains, stations=stations(B={"turn_minutes": turn})) == (0, fleet, 0)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"turn_minutes": 60}, (0, 1, 2 * HOUR)),
        ({"turn_minutes": 90}, (0, 2, 0)),
        ({"light_moves": "none"}, (0, 2, 0)),
    ],
)
def test_a_light_move_leaves_at_once_and_turns_on_arrival(settings, expected):
    assert best([leg("1", "AC", 0, 2), leg("2", "AC", 5, 7)], settings) == expected


def test_links_take_the_mean_running_time_if_not_listed():
    assert best([leg("1", "AB", 0, 1), leg("2", "AB", 3, 5)], links=None) == (0, 1, 1.5 * HOUR)


def test_locomotives_share_a_path_unless_a_train_has_it():
    trains = [leg("1", "AB", 0, 1, units=2), leg("2", "AB", 4, 5, units=2)]
    back = leg("3", "BA", 1, 3, path="P")
    assert best(trains, {"max_units": 1}, paths=[back]) == (0, 2, 4 * HOUR)
    assert best([*trains, back], {"max_units": 1}, paths=[back]) == (0, 3, 0)
    assert best([*trains, back], {"max_units": 2}, paths=[back]) == (0, 2, 0)


@pytest.mark.parametrize(("strong", "max_units", "expected"), [(1, 2, (0, 1, 0)), (0, 2, (0, 2, 0)), (0, 1, (1, 0, 0))])
def test_ratings_add_up_and_a_run_is_hauled_whole_or_not_at_all(strong, max_units, expected):
    types = [{"type": "weak", "max_weight": 1000}, {"type": "strong", "max_weight": 2000, "available": strong}]
    trains = [leg("1", "AB", 0, 1, weight=500), leg("1", "BC", 1, 2, weight=2000)]
    assert best(trains, {"max_units": max_units}, types=types) == expected


@pytest.mark.parametrize(("max_units", "fleet"), [(1, 3), (2, 2)])
def test_a_type_is_towed_where_it_may_not_run(max_units, fleet):
    trains = [leg("1", "AB", 0, 1, types="x"), leg("2", "BC", 2, 3, types="y"), leg("3", "CA", 6, 7, types="x")]
    hauls = [{"type": "x", "from": "A", "to": "B"}, {"type": "x", "from": "A", "to": "C"}]
    assert best(trains, {"max_units": max_units}, hauls=hauls) == (0, fleet, 0)


@pytest.mark.parametrize(
    ("since", "expected"), [(0, (0, 1, HOUR)), (-1, (0, 1, HOUR)), (-2, (1, 0, 0)), (8, (1, 0, 0))]
)
def test_a_listed_locomotive_starts_where_and_as_it_is(since, expected):
    fleet = [{"locomotive": "L", "station": "A", "available": at(0), "hours_since_maintenance": since}]
    settings = {"maintenance": {"interval_hours": 10, "duration_hours": 2}}
    tables = {"locomotives": fleet, "stations": stations(C={"depot": True})}
    assert best([leg("1", "BC", 2, 3)], settings, **tables) == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"interval_hours": 11}, (0, 1, 0)),
        ({"interval_hours": 2}, (0, 1, 2 * HOUR)),
        ({"interval_hours": 1.5}, (0, 2, 0)),
        ({"interval_hours": 2, "duration_hours": 8}, (0, 2, 0)),
        ({"interval_hours": 2, "counts": "running"}, (0, 1, 0)),
        ({"interval_km": 120, "counts": "km"}, (0, 1, 2 * HOUR)),
        ({"interval_km": 140, "counts": "km"}, (0, 1, 0)),
    ],
)
def test_maintenance_may_need_a_trip_to_the_depot(rule, expected):
    trains = [leg("1", "AB", 0, 1, km=70), leg("2", "BA", 10, 11, km=70)]
    settings = {"maintenance": {"duration_hours": 3} | rule}
    assert best(trains, settings, stations=stations(C={"depot": True})) == expected


@pytest.mark.parametrize(("bays", "departure", "fleet"), [(2, 4, 2), (1, 4, 3), (1, 5, 2), (0, 5, 4)])
def test_two_locomotives_queue_for_one_bay(bays, departure, fleet):
    trains = [leg("1", "AB", 0, 1, units=2), leg("2", "BA", departure, departure + 1, units=2)]
    settings = {"maintenance": {"interval_hours": 1, "duration_hours": 2, "counts": "running"}}
    assert best(trains, settings, stations=stations(B={"depot": True, "bays": bays})) == (0, fleet, 0)


def test_random_cases_repeat_and_obey_their_switches():
    plain = dict.fromkeys(SWITCHES, False) | {"legs": 7, "stations": 3, "light_moves": "none"}
    for seed in range(10):
        assert random_case(seed) == random_case(seed)
        case = random_case(seed, **plain)
        assert set(case.tables()) == {"trains", "stations", "types"}
        assert (len(case.trains["train"].unique()), len(case.stations), len(case.types)) == (7, 3, 1)
        assert (case.settings.max_units, case.settings.maintenance) == (1, None)
        assert optimum(case).uncovered == 0
