import numpy as np
import pytest

from locoopt.model.scenario import build_scenario
from locoopt.synthetic import generate
from tests.model.cases import MAINTENANCE, faults_of, leg, places

STATIONS = [{"station": "A", "depot": "yes"}, {"station": "B"}]
LINK = {"from": "B", "to": "A", "minutes": 0}
BY_KM = {"maintenance": {"counts": "km", "interval_km": 900, "duration_hours": 8}}
LOCOMOTIVE = {"locomotive": "L", "station": "A", "available": "2030-01-07 00:00"}
ON_P, P_BACK = leg(path="P"), leg("", "B", "C", "08:00", "09:00", path="P")

# What differs from one sound train, the settings, and the only fault that it gives.
CASES = [
    ({"trains": []}, {}, ("no_trains", "trains", None, None)),
    ({"trains": [leg(origin=" ")]}, {}, ("missing_value", "trains", 0, "from")),
    ({"links": [{"from": "A", "to": "B"}]}, {}, ("missing_column", "links", None, "minutes")),
    ({"stations": [{"code": "A"}]}, {}, ("missing_column", "stations", None, "station")),
    ({}, {"columns.trains.km": "Length"}, ("missing_column", "trains", None, "km")),
    ({"stations": STATIONS[:1]}, {}, ("unknown_station", "trains", 0, "to")),
    ({"stations": STATIONS, "links": [LINK | {"to": "C"}]}, {}, ("unknown_station", "links", 0, "to")),
    (
        {"stations": STATIONS, "hauls": [{"type": "a", "from": "C", "to": "A"}]},
        {},
        ("unknown_station", "hauls", 0, "from"),
    ),
    ({"trains": [leg(types="a | b")], "types": [{"type": "a"}]}, {}, ("unknown_type", "trains", 0, "types")),
    ({"trains": [leg(path="Q")], "paths": [ON_P]}, {}, ("unknown_path", "trains", 0, "path")),
    ({"stations": STATIONS + STATIONS[:1]}, {}, ("duplicate_key", "stations", 2, "station")),
    ({"links": [LINK, LINK | {"minutes": 5}]}, {}, ("duplicate_key", "links", 1, "from")),
    ({"trains": [leg(arrival="06:00")]}, {}, ("arrival_not_after_departure", "trains", 0, "arrival")),
    ({"trains": [leg("1", "B", "C", "06:59", "08:00"), leg()]}, {}, ("overlapping_legs", "trains", 0, "departure")),
    ({"paths": [ON_P, ON_P]}, {}, ("overlapping_legs", "paths", 1, "departure")),
    ({"trains": [leg(arrival="07:01", path="P")], "paths": [ON_P]}, {}, ("off_path", "trains", 0, "path")),
    ({"trains": [ON_P], "paths": [leg(arrival="soon", path="P")]}, {}, ("bad_value", "paths", 0, "arrival")),
    ({"trains": [ON_P, leg("2", path="P")], "paths": [ON_P]}, {}, ("path_taken", "trains", 1, "path")),
    ({}, {"light_moves": "paths"}, ("no_paths", None, None, "light_moves")),
    ({}, {"maintenance": MAINTENANCE}, ("no_depot", "stations", None, "depot")),
    (
        {"stations": [{"station": "A", "depot": "maybe"}, STATIONS[1]]},
        {"maintenance": MAINTENANCE},
        ("bad_value", "stations", 0, "depot"),
    ),
    ({"stations": STATIONS}, BY_KM, ("missing_km", "trains", 0, "km")),
    ({"stations": STATIONS, "links": [LINK]}, BY_KM, ("missing_km", "links", 0, "km")),
    (
        {"stations": [*STATIONS, {"station": "C"}], "links": [LINK | {"km": 9}], "paths": [ON_P, P_BACK]},
        BY_KM,
        ("missing_km", "paths", 1, "to"),
    ),
    ({"trains": [leg(types="a|b")], "locomotives": [LOCOMOTIVE]}, {}, ("missing_type", "locomotives", 0, "type")),
    ({"types": {"type": range(65)}}, {}, ("too_many_types", "types", None, None)),
    ({"locomotives": [LOCOMOTIVE | {"available": "2003-01-07"}]}, {}, ("span_too_long", "locomotives", 0, "available")),
    ({"trains": [leg() | {"arrival": "25:10"}]}, {}, ("mixed_times", "trains", 0, "arrival")),
    ({"trains": [leg(days="12345")]}, {}, ("needs_clock_times", "trains", None, "days")),
    ({"link": [LINK]}, {}, ("unknown_table", None, None, None)),
]


@pytest.mark.parametrize(("tables", "settings", "fault"), CASES, ids=[f"{c[2][0]}-{c[2][1]}" for c in CASES])
def test_one_mistake_gives_one_fault_at_its_place(tables, settings, fault):
    assert places({"trains": [leg()]} | tables, settings) == [fault]


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        ({"links": [LINK, LINK | {"from": "A", "to": "B"}, LINK | {"to": "unlisted"}]}, {}),
        ({"trains": [leg(), leg("1", "B", "A", "07:00", "08:00", days="")]}, {}),
        ({"trains": [ON_P]}, {}),
        ({"trains": [ON_P, P_BACK | {"train": "2"}], "paths": [ON_P, P_BACK]}, {}),
        ({"stations": STATIONS, "links": [LINK | {"km": 9}]}, BY_KM),
        ({"stations": STATIONS, "trains": [leg(km=9)]}, BY_KM),
        ({"types": {"type": range(64)}, "stations": [], "orders": [], "hauls": None}, {}),
    ],
)
def test_a_case_on_the_edge_is_accepted_and_can_be_rebuilt(tables, settings):
    scenario = build_scenario({"trains": [leg()]} | tables, settings)
    assert build_scenario(scenario.tables(), scenario.settings.to_mapping()) == scenario


def test_faults_of_settings_cells_and_tables_are_reported_together():
    trains = [leg(weight=-1), leg("2", "A", "X"), leg("3", arrival="05:00")]
    found = places({"trains": trains, "stations": STATIONS}, {"turn": 5})
    assert {code for code, *_ in found} == {
        "unknown_setting",
        "bad_value",
        "unknown_station",
        "arrival_not_after_departure",
    }


def test_a_repeated_fault_is_cut_short_and_counted():
    found = faults_of(build_scenario, {"trains": [leg(number, weight="heavy") for number in range(1500)]})
    assert [fault.index for fault in found] == [*range(10), None]
    assert found[-1].message == "and 1,490 more like this"


def test_every_leg_inside_a_long_one_overlaps_it():
    trains = [leg(arrival="20:00"), leg(departure="08:00", arrival="09:00"), leg(departure="10:00", arrival="11:00")]
    found = faults_of(build_scenario, {"trains": [*trains, leg("2")]})
    assert [(fault.index, "its leg at index 0" in fault.message) for fault in found] == [(1, True), (2, True)]


def test_the_order_of_rows_leaves_no_trace():
    scenario = generate(stations=9, trains_per_day=20, paths_per_day=30, days=2, types=3, maintenance=True)
    random = np.random.default_rng(1)
    shuffled = {name: table.take(random.permutation(len(table))) for name, table in scenario.tables().items()}
    assert build_scenario(shuffled, scenario.settings) == scenario
