from datetime import datetime

import pytest

from locoopt import load_changes, replan
from locoopt.model.changes import parse_time
from locoopt.model.scenario import build_scenario
from locoopt.model.timetable import shifted
from locoopt.verifier.timetable import as_planned
from tests.model.cases import faults_of, leg, places

TRAINS = [leg(), leg("1", "B", "C", "07:30", "08:30"), leg("2", "C", "A", "09:00", "10:00")]
PATHS = [{**row, "path": f"P{row['train']}"} for row in TRAINS]
SCENARIO = build_scenario({"trains": PATHS, "paths": PATHS})
CANCEL = {"change": "cancel", "train": "2"}


def changed(changes, now="06:30", scenario=SCENARIO):
    """Of a plan in which L hauls every train."""
    rows = [
        row | {"locomotive": "L", "activity": "haul", "start": row["departure"], "end": row["arrival"]}
        for row in TRAINS
    ]
    result = replan(scenario, rows, changes, f"2030-01-07 {now}")
    return as_planned(scenario, result), result.withdrawals


def legs(scenario):
    return [
        f"{r['train']} {r['departure']:%H:%M} {r['arrival']:%H:%M} {r['path']}" for r in scenario.trains.to_pylist()
    ]


def add(*arguments, **more):
    return leg(*arguments, change="add", **more)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("05:00", ["1 06:10 07:10 None", "1 07:40 08:40 None"]),
        ("06:30", ["1 06:00 07:10 None", "1 07:40 08:40 None"]),
        ("07:00", ["1 06:00 07:00 P1", "1 07:40 08:40 None"]),
        ("09:00", ["1 06:00 07:00 P1", "1 07:30 08:30 P1"]),
    ],
)
def test_a_delay_moves_the_times_after_now_and_takes_those_legs_off_their_path(now, expected):
    scenario, _ = changed([{"change": "delay", "train": "1", "minutes": 10}], now)
    assert legs(scenario) == [*expected, "2 09:00 10:00 P2"]


@pytest.mark.parametrize(("now", "left"), [("06:00", 1), ("06:01", 2), ("07:30", 2), ("07:31", 3)])
def test_a_cancellation_drops_the_legs_that_have_not_departed(now, left):
    assert len(changed([CANCEL | {"train": "1"}], now)[0].trains) == left


def test_changes_apply_in_row_order_and_give_a_scenario_like_any_other():
    new = add("0", "C", "A", "09:00", "10:00", path="P2")
    scenario, _ = changed(
        [CANCEL, new, add("1", "C", "B", "11:00", "12:00"), {"change": "delay", "train": "1", "minutes": 5}]
    )
    assert legs(scenario) == ["0 09:00 10:00 P2", "1 06:00 07:05 None", "1 07:35 08:35 None", "1 11:05 12:05 None"]
    assert scenario == build_scenario(scenario.tables(), scenario.settings)
    assert [fault.code for fault in faults_of(changed, [new, CANCEL])] == ["path_taken"]


def test_withdrawals_and_no_changes_leave_the_timetable_alone():
    rows = [{"locomotive": "L", "minutes": 5}, {"locomotive": "L", "minutes": None}]
    scenario, withdrawn = changed([row | {"change": "withdraw"} for row in rows])
    assert withdrawn.to_pylist() == [{"locomotive": "L", "until": None}]
    assert scenario == changed(None)[0] == changed([])[0] == SCENARIO


@pytest.mark.parametrize(
    ("change", "code", "column"),
    [
        ({"change": "divert"}, "bad_value", "change"),
        ({"change": "delay", "train": "1"}, "missing_value", "minutes"),
        ({"change": "delay", "train": "1", "minutes": -5}, "bad_value", "minutes"),
        ({"change": "cancel", "train": "9"}, "unknown_train", "train"),
        ({"change": "withdraw", "locomotive": "M"}, "unknown_locomotive", "locomotive"),
        (add("3"), "in_the_past", "departure"),
        (add("3", "A", "Z", "08:00", "09:00"), "unknown_station", "to"),
        (add("3", "A", "B", "08:00", "08:00"), "arrival_not_after_departure", "arrival"),
        (add("3", "A", "B", "08:00", "2060-01-01 08:00"), "span_too_long", "arrival"),
        (add("3", "A", "B", "08:00", "09:00", types="steam"), "unknown_type", "types"),
        (add("3", "A", "B", "08:00", "09:00", path="P1"), "off_path", "path"),
        (add("1", "A", "B", "08:00", "09:00"), "overlapping_legs", "departure"),
    ],
)
def test_a_bad_change_gives_one_fault_at_its_row_of_the_file(change, code, column, tmp_path):
    file = tmp_path / "today.csv"
    file.write_text(f"{','.join(change)}\n\n{','.join(map(str, change.values()))}\n")
    found = [(f.code, f.file, f.row, f.column) for f in faults_of(changed, load_changes(file))]
    assert found == [(code, str(file), 3, column)]


def test_cancelling_everything_is_refused():
    assert [f.code for f in faults_of(changed, [CANCEL, CANCEL | {"train": "1"}], "05:00")] == ["no_trains"]


@pytest.mark.parametrize("now", ["noon", "12:00", "", None, "2030-01-07 12:00+01:00", "2300-01-07 12:00"])
def test_an_unusable_now_is_refused(now):
    assert [fault.column for fault in faults_of(parse_time, now, SCENARIO)] == ["now"]


def test_now_takes_the_scenarios_offset_and_whole_seconds():
    scenario = build_scenario({"trains": [leg(departure="06:00+01:00", arrival="07:00+01:00")]})
    assert parse_time("2030-01-07 05:30Z", scenario).isoformat() == "2030-01-07T06:30:00+01:00"
    assert parse_time(datetime(2030, 1, 7, 6, 0, 1, 500), SCENARIO) == datetime(2030, 1, 7, 6, 0, 1)


def test_a_shift_moves_whole_legs():
    assert legs(shifted(SCENARIO, [0, 120, 0])) == ["1 06:00 07:00 P1", "1 07:32 08:32 None", "2 09:00 10:00 P2"]


@pytest.mark.parametrize(
    ("pins", "code", "column"),
    [
        ("1 2 require; 1 9 forbid", "unknown_train", "to_train"),
        ("1 2 require; 1 2 require", "duplicate_key", "from_train"),
        ("1 2 require; 1 2 forbid", "contradictory_connections", "rule"),
        ("1 2 require; 1 3 require", "contradictory_connections", "from_train"),
        ("1 3 require; 2 3 require", "contradictory_connections", "to_train"),
        ("2 1 forbid; 3 1 require", "impossible_connection", "to_train"),
    ],
)
def test_pins_that_cannot_hold_are_refused(pins, code, column):
    rows = [dict(zip(("from_train", "to_train", "rule"), pin.split(), strict=True)) for pin in pins.split(";")]
    tables = {"trains": [*TRAINS, leg("3", "A", "B", "10:00", "11:00")], "connections": rows}
    assert places(tables) == [(code, "connections", 1, column)]
    assert build_scenario(tables | {"connections": rows[:1]}).connections.to_pylist() == rows[:1]
