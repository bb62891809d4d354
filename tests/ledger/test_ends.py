"""A result's final tables start the next plan, and the two plans are valid as one."""

import shutil
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pytest

import locoopt
from locoopt.model.tables.outputs import LEDGER
from locoopt.verifier.timetable import as_planned
from tests.support.small_fleet import EXAMPLE, planned_example, result_of

DAY = "2030-01-07 "
RULE = {"duration_hours": 8}
MAINTENANCE = [
    False,
    RULE | {"interval_hours": 48},
    RULE | {"interval_hours": 30, "counts": "running"},
    RULE | {"interval_km": 2500, "counts": "km"},
]


def at(clock):
    return datetime.fromisoformat(DAY + clock)


def cells(table, *columns):
    return [tuple(row.values()) for row in table.select(columns).to_pylist()]


def one_train(settings=None, **tables):
    given = {
        "trains": [{"train": "1", "from": "A", "to": "B", "departure": at("06:00"), "arrival": at("07:00")}],
        "links": [{"from": "A", "to": "B", "minutes": 30, "km": 50.5}],
        "stations": [{"station": name, "depot": True} for name in "AB"],
        "locomotives": [{"locomotive": name, "station": "A", "available": at("05:00")} for name in "XY"],
    }
    return locoopt.load(given | tables, {"turn_minutes": 20} | (settings or {}))


def work(*rows):
    names = ("activity", "train", "from", "to", "start", "end", "kind")
    haul = ("haul", "1", "A", "B", at("06:00"), at("07:00"), None)
    return [{"locomotive": "X"} | dict(zip(names, row, strict=True)) for row in (haul, *rows)]


@pytest.mark.parametrize(
    ("uncoupling", "then", "station", "available"),
    [
        (0, [], "B", "07:20"),
        (30, [], "B", "07:30"),
        (30, [("light", None, "B", "A", at("07:30"), at("08:00"), None)], "A", "08:20"),
        (0, [("maintenance", None, "B", "B", at("07:00"), at("07:05"), None)], "B", "07:20"),
        (0, [("maintenance", None, "B", "B", at("07:00"), at("09:00"), None)], "B", "09:00"),
    ],
)
def test_a_locomotive_is_available_once_it_has_turned_and_uncoupled(uncoupling, then, station, available):
    result = result_of(one_train({"uncoupling_minutes": uncoupling}), work(*then))
    expected = [("X", station, at(available)), ("Y", "A", at("05:00"))]
    assert cells(result.final_locomotives, "locomotive", "station", "available") == expected
    assert (result.final_counters, result.until_due) == (None, None)


def test_counters_are_those_at_the_end_of_the_last_appointment_and_are_rounded_up():
    kinds = [
        {"kind": "exam", "interval_hours": 10, "interval_km": 900, "duration_hours": 1},
        {"kind": "fuel", "interval_running_hours": 5, "duration_hours": 1, "types": "diesel"},
    ]
    fleet = [
        {"locomotive": "X", "type": "diesel", "km_since_maintenance": 100, "end_station": "B"},
        {"locomotive": "Y", "type": "electric", "hours_since_maintenance": -2},
    ]
    scenario = one_train(
        maintenance_kinds=kinds,
        locomotives=[one | {"station": "A", "available": at("05:00")} for one in fleet],
        appointments=[{"locomotive": "X", "start": at("12:00"), "end": at("15:20")}],
    )
    result = result_of(scenario, work())
    assert cells(result.final_locomotives, "available", "end_station") == [(at("15:20"), None), (at("07:00"), None)]
    assert cells(result.final_counters, "locomotive", "kind", "hours", "running_hours", "km") == [
        ("X", "exam", 10.3334, None, 150.5),
        ("X", "fuel", None, 1, None),
        ("Y", "exam", 0, None, 0),
    ]
    assert cells(result.until_due, "hours_left", "running_hours_left", "km_left", "due") == [
        (-0.3334, None, 749.5, at("15:00")),
        (None, 4, None, None),
        (10, None, 900, at("17:00")),
    ]


@pytest.mark.parametrize(("km", "sums"), [(50.5, (50.5, 0, 0)), (0, (0, 0, 0)), (None, (None, 0, 0))])
def test_unknown_km_are_not_taken_for_none_at_all(km, sums):
    links = [{"from": "B", "to": "A", "minutes": 30, "km": km}]
    result = result_of(one_train(links=links), work())
    assert cells(result.locomotive_km, "hauling_km", "light_km", "towed_km") == [sums]


def test_a_withdrawn_locomotive_comes_back_late_or_not_at_all():
    scenario = one_train()
    changes = [{"change": "withdraw", "locomotive": "X", "minutes": 120}, {"change": "withdraw", "locomotive": "Y"}]
    result = locoopt.replan(scenario, work(), changes, at("08:00"))
    assert cells(result.final_locomotives, "locomotive", "available") == [("X", at("10:00"))]


def test_a_replan_has_the_tables_of_its_own_rows_and_timetable():
    scenario = locoopt.generate(stations=5, trains_per_day=8, days=3, settings={"maintenance": MAINTENANCE[3]})
    changes = [{"change": "delay", "train": "T20", "minutes": 300}]
    result = locoopt.replan(scenario, locoopt.solve(scenario, iterations=20), changes, at("12:00"))
    afresh = result_of(as_planned(scenario, result), result.allocation)
    assert [result.tables()[name] for name in LEDGER] == [afresh.tables()[name] for name in LEDGER]


@pytest.mark.parametrize("maintenance", MAINTENANCE)
def test_plans_that_start_from_one_anothers_files_are_valid_as_one(maintenance, tmp_path):
    settings = {"maintenance": maintenance, "uncoupling_minutes": 25}
    whole = locoopt.generate(stations=5, depots=5, trains_per_day=8, days=8, max_legs=1, seed=2, settings=settings)
    days, plans, uncovered = pc.day(whole.trains["departure"]).to_numpy() - 7, [], []
    for part in range(4):
        trains = whole.timetable().filter(days // 2 == part)
        locoopt.save_scenario(locoopt.load(whole.tables() | {"trains": trains}, whole.settings), tmp_path / f"{part}")
        for file in tmp_path.glob("plan/final_*.csv"):
            shutil.copy(file, tmp_path / f"{part}" / file.name.removeprefix("final_"))
        scenario = locoopt.load(tmp_path / f"{part}")
        assert scenario.notes == ()
        result = locoopt.solve(scenario, iterations=20)
        locoopt.save_result(result, tmp_path / "plan", scenario)
        plans.append(result.allocation)
        uncovered.append(result.uncovered)
    assert locoopt.verify(whole, pa.concat_tables(plans), pa.concat_tables(uncovered)) == []
    assert sum(map(len, uncovered)) < 16


def test_the_example_can_be_planned_and_its_tables_start_the_next_week():
    result, scenario = planned_example()
    assert (scenario.notes, locoopt.verify(scenario, result)) == ((), [])
    tables = {"locomotives": result.final_locomotives, "counters": result.final_counters, "appointments": None}
    settings = scenario.settings.to_mapping() | {"horizon": {"first_day": "2030-01-14", "days": 7}}
    following = locoopt.load(scenario.tables() | tables, settings)
    assert following.notes == ()
    assert (following.locomotives, following.counters) == (result.final_locomotives, result.final_counters)


def test_the_tables_come_back_from_files_with_their_offsets(tmp_path):
    leg = {"train": "1", "from": "A", "to": "B", "departure": DAY + "06:00+01:00", "arrival": DAY + "07:00+01:00"}
    scenario = one_train({"maintenance": MAINTENANCE[1]}, trains=[leg], locomotives=[])
    locoopt.save_result(result := locoopt.solve(scenario, iterations=1), tmp_path, scenario)
    assert "L001,B,2030-01-07T07:20:00+01:00,standard" in (tmp_path / "final_locomotives.csv").read_text()
    assert [getattr(locoopt.load_result(tmp_path), name) for name in LEDGER] == [result.tables()[n] for n in LEDGER]
    assert result.until_due["due"][0].as_py() == result.allocation["start"][0].as_py() + timedelta(hours=48)


def test_a_file_of_the_users_with_such_a_name_is_not_replaced(tmp_path):
    result = locoopt.solve(scenario := one_train())
    locoopt.save_result(result, tmp_path, scenario)
    (tmp_path / "until_due.csv").write_text("mine")
    with pytest.raises(locoopt.InputError, match="not part of an earlier result"):
        locoopt.save_result(locoopt.solve(one_train({"maintenance": MAINTENANCE[1]}), iterations=1), tmp_path)
    assert (tmp_path / "until_due.csv").read_text() == "mine"


def test_a_cycle_has_km_but_no_end():
    legs = [{"train": "1", "from": "A", "to": "A", "departure": "06:00", "arrival": "07:00", "km": 40}]
    tables = {"trains": legs, "stations": [{"station": "A", "depot": True}]}
    result = locoopt.solve(locoopt.load(tables, {"maintenance": MAINTENANCE[1]}), iterations=5)
    assert (result.tables().keys() & LEDGER, cells(result.locomotive_km, "hauling_km")) == ({"locomotive_km"}, [(40,)])


def test_the_example_is_solved_and_replanned_with_its_fleet_afterwards():
    scenario = locoopt.load(EXAMPLE)
    result = locoopt.solve(scenario, iterations=200)
    revised = locoopt.replan(scenario, result, [{"change": "cancel", "train": "202@2030-01-11"}], at("12:00"))
    for plan in (result, revised):
        assert (plan.summary.uncovered, locoopt.verify(scenario, plan), len(plan.final_counters)) == (0, [], 10)
        assert plan.final_locomotives["station"][0].as_py() in ("Port", "Works")
