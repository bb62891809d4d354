"""What each change does to locomotives, depots and links, and that it still holds in the next re-plan."""

from dataclasses import replace

import pytest

import locoopt
from tests.planning.replanning.cases import at, haulers, kinds, legs, lost, plan_of, replanned, scenario_of, work

THREE = "1 A B 06:00 08:00; 2 B A 10:00 12:00; 3 A B 20:00 22:00"
LINE = "A M 50; M B 50"
UPKEEP = {"maintenance": {"interval_hours": 20, "duration_hours": 2}}


def running(fleet="X A; Y B", trains=THREE, links=LINE, settings=None, **tables):
    scenario = scenario_of(trains, fleet, links, settings, **tables)
    return scenario, plan_of(scenario, X="1 2 3")


def codes(scenario, result):
    return [one.code for one in locoopt.verify(scenario, result)]


@pytest.mark.parametrize(
    "window", ["start=09:00 end=13:00", "departure=09:00 arrival=13:00", "start=09:00 minutes=240"]
)
def test_a_timed_withdrawal_leaves_the_work_before_and_after_it(window):
    scenario, plan = running("X A")
    result = replanned(scenario, plan, "05:00", f"withdraw locomotive=X {window}")
    for now in ("05:30", "09:30", "14:00"):
        result = replanned(scenario, result, now)
        assert (haulers(result), lost(result)) == ("1:X 3:X", ["2"])
    assert (result.in_force, len(result.withdrawals)) == (None, 0)


def test_a_locomotive_from_the_pool_can_be_withdrawn_for_a_time():
    result = replanned(*running(""), "05:00", "withdraw locomotive=X start=09:00 end=13:00")
    assert haulers(result).startswith("1:X 2:L001")


def test_a_withdrawal_at_a_station_takes_the_locomotive_there():
    scenario, plan = running()
    result = replanned(scenario, plan, "05:00", "withdraw locomotive=X start=09:00 station=M")
    assert (work(result, "X"), lost(result)) == (["1 AB 06:00", "light BM 08:00"], [])
    assert codes(scenario, replace(result, allocation=plan)) == ["withdrawn_elsewhere", "withdrawn"]


def test_one_that_cannot_be_there_in_time_gets_there_late():
    result = replanned(
        *running(), "07:00", "withdraw locomotive=X start=08:10 station=A", breaches=["withdrawn_elsewhere"]
    )
    assert work(result, "X") == ["1 AB 06:00", "light BM 08:00", "light MA 08:50"]


def test_restore_ends_a_withdrawal_from_now():
    scenario, plan = running("X A")
    out = replanned(scenario, plan, "07:00", "withdraw locomotive=X")
    assert lost(out) == ["2", "3"]
    assert haulers(replanned(scenario, out, "11:00", "restore locomotive=X")) == "1:X 3:X"


@pytest.mark.parametrize(
    ("station", "timetable", "rescue"),
    [
        ("M", "1 A M 06:00 07:00; 1 M B 07:50 08:50", ["light BM 07:00", "1 MB 07:50"]),
        ("A", "1 A B 08:40 10:40", ["light BM 07:00", "light MA 07:50", "1 AB 08:40"]),
        ("B", "1 A B 06:00 07:00", []),
    ],
)
def test_a_failure_stops_its_train_and_comes_with_its_rescue(station, timetable, rescue):
    scenario, plan = running(trains="1 A B 06:00 08:00", settings={"max_hold_minutes": 100})
    result = replanned(scenario, plan, "07:00", text := f"fail locomotive=X station={station}")
    assert (legs(result), work(result, "Y"), lost(result)) == (timetable, rescue, [])
    assert ("rescue" in kinds(result)) == bool(rescue)
    again = replanned(scenario, result, "07:05", text)
    assert (again.allocation, again.withdrawals.to_pylist()) == (
        result.allocation,
        [{"locomotive": "X", "until": None}],
    )


def test_a_failed_train_that_may_not_wait_goes_on_once_it_is_delayed():
    scenario, plan = running(trains="1 A B 06:00 08:00")
    stuck = replanned(scenario, plan, "07:00", "fail locomotive=X station=M")
    assert (lost(stuck), stuck.summary.uncovered_bound) == (["1"], 1)
    assert haulers(replanned(scenario, stuck, "07:05", "delay train=1 minutes=60")) == "1:X 1:Y"


def test_a_type_that_may_haul_a_leg_may_haul_the_parts_that_a_failure_leaves():
    hauls = [{"type": "x", "from": one, "to": other} for one, other in ("AB", "BM")]
    scenario, plan = running(trains="1 A B 06:00 08:00", settings={"max_hold_minutes": 60}, hauls=hauls)
    assert haulers(replanned(scenario, plan, "07:00", "fail locomotive=X station=M")) == "1:X 1:Y"


def test_a_located_locomotive_works_on_from_there_without_a_breach():
    scenario, plan = running("X A")
    result = replanned(scenario, plan, "09:00", "locate locomotive=X station=M")
    assert work(result, "X")[:3] == ["1 AB 06:00", "light MB 09:00", "2 BA 10:00"]
    assert replanned(scenario, result, "13:00").allocation == result.allocation
    assert codes(scenario, replace(result, in_force=None)) == ["not_there"]


def test_a_locomotive_that_was_elsewhere_did_not_haul_what_the_plan_had():
    result = replanned(*running("X A"), "11:00", "locate locomotive=X station=M start=09:00")
    assert (haulers(result), lost(result)) == ("1:X 3:X", ["2"])


def test_the_fleet_afterwards_has_a_locomotive_where_it_was_found():
    result = replanned(*running(), "23:00", "locate locomotive=X station=M")
    assert result.final_locomotives.select(["station", "available"]).to_pylist()[0] == {
        "station": "M",
        "available": at("23:00"),
    }


@pytest.mark.parametrize("fleet", ["X A; Y B", ""])
def test_an_assignment_holds_for_one_run_and_in_later_replans(fleet):
    scenario = scenario_of(
        "1 A B 06:00 08:00; 2 B A 10:00 12:00; 2 B A 1/10:00 1/12:00; 4 B M 03:00 04:00", fleet, LINE
    )
    plan = plan_of(scenario, X="1 2", Y="4")
    result = replanned(scenario, replanned(scenario, plan, "05:00", "assign locomotive=Y train=2"), "05:30")
    assert ("2 BA 10:00" in work(result, "Y"), result.amendments["assigned"].to_pylist()) == (True, ["Y"])


def test_a_change_takes_the_place_of_the_scenarios_assignment():
    scenario, plan = running(assignments=[{"train": "2", "locomotive": "X", "rule": "require"}])
    gone = replanned(scenario, plan, "07:00", "withdraw locomotive=X")
    assert lost(gone) == ["2"]
    assert haulers(replanned(scenario, gone, "07:05", "assign locomotive=Y train=2")) == "1:X 2:Y 3:Y"


@pytest.mark.parametrize("fleet", ["X A", ""])
def test_a_hired_locomotive_is_one_more_from_its_start(fleet):
    scenario, plan = running(fleet, types=[{"type": "x", "available": 1}])
    texts = "withdraw locomotive=X", "hire locomotive=H station=B start=11:00"
    result = replanned(scenario, replanned(scenario, plan, "07:00", *texts), "07:05", *texts)
    assert (haulers(result), lost(result)) == ("1:X 3:H", ["2"])


@pytest.mark.parametrize(
    ("closure", "expected"),
    [
        ("start=08:00 end=08:30", ["light BM 08:30", "light MA 09:20"]),
        ("start=08:00 end=12:00", ["light BN 08:00", "light NA 09:10"]),
        ("start=08:50 end=12:00", ["light BM 08:00", "light MA 08:50"]),
    ],
)
def test_a_light_move_waits_for_a_closed_link_or_goes_round_it(closure, expected):
    scenario, plan = running("X A", "1 A B 06:00 08:00; 2 A B 10:20 12:00", f"{LINE}; B N 70; N A 70")
    usual = replanned(scenario, plan, "05:00")
    result = replanned(scenario, usual, "07:00", f"close from=M to=B {closure}")
    assert (work(result, "X")[1:-1], lost(result)) == (expected, [])
    assert codes(scenario, replace(result, allocation=usual.allocation)) == ["closed"] * (
        result.allocation != usual.allocation
    )


def test_a_closure_costs_only_the_trains_of_its_time_and_restore_undoes_it():
    scenario, plan = running("X A", "1 A B 06:00 08:00; 2 A B 10:00 12:00; 3 A B 20:00 22:00")
    result = replanned(scenario, plan, "07:00", "close from=A to=M end=15:00")
    assert (haulers(result), "given closures;" in result.uncovered["reason"][0].as_py()) == ("1:X 3:X", True)
    assert haulers(replanned(scenario, result, "07:05", "restore from=M to=A")) == "1:X 2:X 3:X"


def test_a_closed_link_takes_its_free_paths_away():
    paths = [
        {"path": name, "from": "B", "to": "A", "departure": at(f"{h}:00"), "arrival": at(f"{h + 1}:00")}
        for name, h in (("P", 9), ("Q", 14))
    ]
    scenario, plan = running("X A", "1 A B 06:00 08:00; 2 A B 20:00 22:00", "", paths=paths)
    for closure, leaves in (("end=10:00", "14:00"), ("start=10:00", "09:00")):
        assert work(replanned(scenario, plan, "07:00", f"close from=A to=B {closure}"), "X")[1] == f"light BA {leaves}"


def test_a_visit_moves_out_of_a_depots_closure():
    depots = [{"station": name, "depot": name == "A"} for name in "ABM"]
    scenario, plan = running("X A", settings=UPKEEP, stations=depots)
    usual = replanned(scenario, plan, "05:00")
    result = replanned(scenario, usual, "07:00", "close station=A start=15:00 end=23:00")
    assert (work(usual, "X")[2], work(result, "X")[2]) == ("maintenance AA 18:00", "maintenance AA 13:00")
    assert codes(scenario, replace(result, allocation=usual.allocation)) == ["closed"]


def test_a_closure_names_the_visit_that_has_begun_and_lets_it_finish():
    depots = [{"station": name, "depot": name == "A"} for name in "ABM"]
    scenario, plan = running("X A", settings=UPKEEP, stations=depots)
    usual = replanned(scenario, plan, "05:00")
    during, after = (replanned(scenario, usual, "18:30", f"close station=A start={t}") for t in ("19:00", "20:00"))
    assert work(during, "X")[2] == "maintenance AA 18:00"
    assert during.applied["message"][0].as_py().endswith("; X has begun, and goes on until 2030-01-07 20:00")
    assert "has begun" not in after.applied["message"][0].as_py()


def test_all_that_changes_have_set_up_survives_the_files(tmp_path):
    scenario, plan = running(settings={"max_hold_minutes": 60})
    texts = (
        "fail locomotive=X station=M",
        "hire locomotive=H station=A",
        "assign locomotive=H train=3",
        "close station=A",
    )
    result = replanned(scenario, plan, "07:00", *texts, "withdraw locomotive=Y start=15:00", "cancel train=2")
    locoopt.save_result(result, tmp_path, scenario)
    assert locoopt.load_result(tmp_path, scenario) == result
    assert replanned(scenario, locoopt.load_result(tmp_path), "07:30").allocation == result.allocation


def test_a_new_withdrawal_is_no_connection_to_keep():
    scenario = scenario_of(
        "1 A B 06:00 08:00; 2 B A 12:00 14:00; 3 A B 18:00 20:00; 4 A B 05:00 07:00", "X A; Y A", LINE
    )
    result = replanned(
        scenario, plan_of(scenario, X="1 2 3", Y="4"), "09:00", "withdraw locomotive=X start=13:00 end=14:30"
    )
    assert (haulers(result), result.summary.changed_connections) == ("4:Y 1:X 2:Y 3:Y", 1)
