import json
from dataclasses import replace
from pathlib import Path

import pytest

from locoopt.formats import check_output, load, load_plan, load_result, save_result, save_scenario
from locoopt.model.results.allocation import parse_plan
from locoopt.model.results.plan import Result, Stage, Summary
from tests.model.cases import faults_of, leg

SUMMARY = Summary(
    status="incomplete",
    stopped_by="proof",
    method="best",
    locomotives=1,
    lower_bound=1,
    gap=0.0,
    trains=2,
    uncovered=1,
    light_minutes=0.0,
    towed_minutes=0.0,
    hauling_minutes=60.0,
    maintenance_stays=0,
    locomotive_changes=0,
    utilisation=1.0,
    seconds=0.25,
    stages=(Stage("exact", 1, 0.125),),
    locomotives_by_type={"standard": 1},
)
SCENARIO = load([leg("007", 'A, "upper"', "=1+1")])


def result_for(scenario):
    names = {"departure": "start", "arrival": "end"}
    rows = [
        {names.get(key, key): value for key, value in row.items()} | {"locomotive": "NA", "activity": "haul"}
        for row in scenario.trains.to_pylist()
    ]
    return Result(*parse_plan(rows, [{"train": "2", "reason": "too heavy, sorry"}], scenario), SUMMARY)


RESULT = result_for(SCENARIO)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def edit_summary(folder, **changes):
    file = folder / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


@pytest.fixture
def saved(tmp_path):
    save_result(RESULT, tmp_path / "runs" / "first", SCENARIO)
    return tmp_path / "runs" / "first"


def test_a_result_round_trips(saved):
    assert load_result(saved) == RESULT
    assert json.loads((saved / "summary.json").read_text())["format"] == 1
    assert [file.name for file in saved.parent.iterdir()] == ["first"]


def test_a_plan_that_covers_nothing_round_trips(tmp_path):
    empty = replace(RESULT, allocation=RESULT.allocation.slice(0, 0))
    save_result(empty, tmp_path, SCENARIO)
    assert load_result(tmp_path) == empty


def test_times_are_written_with_the_offset_in_force_across_a_clock_change(tmp_path):
    times = ["2020-03-29T01:30:00+01:00", "2020-03-29T03:30:00+02:00"]
    scenario = load([leg(departure=times[0], arrival=times[1])])
    save_result(result_for(scenario), tmp_path, scenario)
    assert (tmp_path / "allocation.csv").read_text().splitlines()[1] == f"NA,standard,haul,1,,A,B,{','.join(times)},"
    assert load_result(tmp_path) == result_for(scenario)


def test_unknown_keys_are_ignored(saved):
    edit_summary(saved, later=1, stages=[{"name": "exact", "locomotives": 1, "seconds": 0.125, "later": 2}])
    assert load_result(saved) == RESULT


def test_a_newer_format_is_neither_read_nor_replaced(saved):
    edit_summary(saved, format=2)
    for attempt in ((load_result, saved), (load_plan, saved, SCENARIO), (save_result, RESULT, saved, SCENARIO)):
        assert faults_of(*attempt)[0].code == "newer_format"


def test_a_damaged_summary_names_its_flaw(saved):
    edit_summary(saved, stages=[{"name": "exact", "locomotives": "one", "seconds": 0}])
    assert "stages[0].locomotives cannot be 'one'" in faults_of(load_result, saved)[0].message


def test_a_planner_s_own_plan_needs_no_summary(saved):
    (saved / "summary.json").unlink()
    assert load_plan(saved, SCENARIO) == (RESULT.allocation, RESULT.uncovered)
    assert load_plan(saved / "allocation.csv", SCENARIO) == (RESULT.allocation, RESULT.uncovered.slice(0, 0))
    (fault,) = faults_of(load_result, saved / "allocation.csv")
    assert (fault.file, "load_plan" in fault.remedy) == (str(saved / "allocation.csv"), True)


def test_an_older_result_s_files_go_and_the_user_s_stay(saved):
    for file in (saved / "trains.csv", saved / "notes.txt", saved / "allocation.xlsx", saved.parent / "outside"):
        file.write_text("x")
    edit_summary(saved, files=["allocation.csv", "trains.csv", "../outside"])
    save_result(RESULT, saved, SCENARIO)
    assert set(contents(saved)) == {"allocation.csv", "uncovered.csv", "summary.json", "notes.txt", "allocation.xlsx"}
    assert (saved.parent / "outside").exists()


@pytest.mark.parametrize("name", ["allocation.csv", "allocation.parquet", "summary.json", "trains.parquet"])
def test_a_file_that_is_not_ours_is_never_replaced_or_shadowed(tmp_path, name):
    (tmp_path / name).write_text('{"format": 1}')
    assert faults_of(save_result, RESULT, tmp_path, SCENARIO)[0].code == "bad_output"
    assert contents(tmp_path) == {name: b'{"format": 1}'}


def test_the_scenario_s_folder_and_a_file_are_refused_early(tmp_path):
    save_scenario(SCENARIO, tmp_path)
    assert "holds a scenario" in faults_of(check_output, tmp_path)[0].message
    assert "not a folder" in faults_of(check_output, tmp_path / "trains.csv" / "out")[0].message
    check_output(tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("failing_move", range(6))
def test_a_failure_at_any_step_leaves_the_older_result_whole(saved, monkeypatch, failing_move):
    before, move, count = contents(saved), Path.replace, iter(range(99))

    def flaky(source, target):
        if next(count) == failing_move:
            raise OSError(28, "No space left on device")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    other = replace(result_for(load([leg("9")])), summary=replace(SUMMARY, seconds=9.0))
    assert "No space left" in faults_of(save_result, other, saved, SCENARIO)[0].message
    assert contents(saved) == before
