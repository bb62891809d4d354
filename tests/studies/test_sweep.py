import csv
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

import locoopt
from locoopt.studies.sweeps.grid import parse_vary
from tests.support.cluster import PATIENCE, cluster, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"
TURNS = {"turn_minutes": [30, 5, 15]}


@pytest.fixture(scope="module")
def regional():
    return locoopt.load(EXAMPLES / "regional")


def fleets(study):
    return study.table()["locomotives"].to_pylist()


def rows(folder):
    return list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))


def test_each_case_is_the_solve_of_its_settings_in_grid_order(regional, tmp_path):
    seen = []
    vary = TURNS | {"max_units": [1, 2]}
    locoopt.sweep(regional, vary, out=tmp_path, workers=0, on_progress=lambda _, *count: seen.append(count))
    table = rows(tmp_path)
    assert list(table[0])[:3] == ["turn_minutes", "max_units", "status"]
    assert seen == [(ended, 6) for ended in range(1, 7)]
    for row, (turn, units) in zip(table, [(turn, units) for turn in (30, 5, 15) for units in (1, 2)], strict=True):
        scenario = locoopt.load(regional, {"turn_minutes": turn, "max_units": units})
        assert (row["turn_minutes"], row["max_units"]) == (str(turn), str(units))
        assert int(row["locomotives"]) == locoopt.solve(scenario).summary.locomotives
        assert not locoopt.verify(scenario, locoopt.load_result(tmp_path / row["folder"], scenario))
    plot = ElementTree.parse(tmp_path / "sweep.svg")
    assert (len(plot.findall(".//{*}polyline")), len(plot.findall(".//{*}circle"))) == (2, 6)


def test_a_script_needs_no_main_guard(regional, tmp_path):
    script = tmp_path / "script.py"
    call = f"locoopt.sweep(locoopt.load({str(EXAMPLES / 'regional')!r}), {TURNS}, workers=2)"
    script.write_text(f"import locoopt\nprint('once')\nprint({call}.table()['locomotives'].to_pylist())")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=PATIENCE)
    assert (run.stdout, run.stderr) == (f"once\n{fleets(locoopt.sweep(regional, TURNS, workers=0))}\n", "")


def test_a_process_that_dies_costs_one_case(regional):
    before = set(psutil.Process().children())

    def our_worker():
        return [one for one in set(psutil.Process().children()) - before if "LokyProcess" in str(one.cmdline())]

    with ThreadPoolExecutor() as pool:
        study = pool.submit(locoopt.sweep, regional, TURNS, workers=1)
        wait_until(our_worker)[0].kill()
    assert [case.status for case in study.result().cases] == ["failed", "optimal", "optimal"]
    assert "died" in study.result().cases[0].error


def test_a_failed_case_is_recorded_beside_the_others(regional, tmp_path):
    locoopt.sweep(regional, {"maintenance": [True, False]}, out=tmp_path, workers=0)
    failed, solved = rows(tmp_path)
    assert (failed["status"], failed["locomotives"], solved["status"], solved["error"]) == ("failed", "", "optimal", "")
    assert "maintenance needs" in failed["error"]


def test_a_stopped_sweep_resumes_but_never_from_another_question(regional, tmp_path):
    def resumed(scenario=regional, **options):
        return [case.resumed for case in locoopt.sweep(scenario, TURNS, out=tmp_path, workers=0, **options).cases]

    stop = threading.Event()
    resumed(stop=stop, on_progress=lambda *_: stop.set())
    assert [row["status"] for row in rows(tmp_path)] == ["optimal", "unfinished", "unfinished"]
    assert resumed() == [True, False, False]
    allocation = tmp_path / rows(tmp_path)[1]["folder"] / "allocation.csv"
    allocation.write_text("\n".join(allocation.read_text().splitlines()[:-1]))
    assert resumed() == [True, False, True]
    assert not any(resumed(time_limit=5))
    assert not any(resumed(locoopt.load(regional, {"max_units": 3})))
    assert not any(resumed(locoopt.load(regional.tables() | {"types": [{"type": "standard", "available": 99}]})))
    assert all(resumed())


def test_a_fleet_limit_binds_its_own_type_whose_name_stays_text(tmp_path):
    name = '=<b>"x",&/..'
    leg = {"from": "A", "to": "B", "departure": "2030-01-07 06:00", "arrival": "2030-01-07 07:00"}
    types = [{"type": name}, {"type": "diesel", "available": 1}]
    scenario = locoopt.load({"trains": [leg | {"train": f"T{number}"} for number in range(3)], "types": types})
    locoopt.sweep(scenario, {f"available.{name}": [0, 1, None]}, out=tmp_path, workers=0)
    found = [(row[f"available.{name}"], row["uncovered"]) for row in rows(tmp_path)]
    assert found == [("0", "2"), ("1", "1"), ("null", "0")]
    assert f"available.{name}" in ElementTree.parse(tmp_path / "sweep.svg").getroot().itertext()
    assert len(list(tmp_path.glob("cases/*/summary.json"))) == 3
    with pytest.raises(locoopt.InputError, match="2 types"):
        locoopt.sweep(scenario, {"available": [1]})


def test_a_smaller_fleet_makes_a_turnover_late():
    order = {"from": "A", "to": "B", "ready": "2030-01-07 06:00", "deadline": "2030-01-07 07:00"}
    tables = {"orders": [order | {"train": name} for name in "12"], "links": [{"from": "A", "to": "B", "minutes": 60}]}
    study = locoopt.sweep(locoopt.load(tables), {"available": [1, 2]}, command="turnover", workers=0, time_limit=5)
    assert (fleets(study), study.table()["late_minutes"].to_pylist()) == ([1, 2], [120, 0])


def test_the_best_seed_is_chosen_by_the_ranked_objectives(regional, tmp_path, monkeypatch):
    result = locoopt.solve(regional)
    figures = [(1, 5, 0.0), (0, 9, 0.0), (0, 8, 50.0), (0, 8, 20.0), (0, 8, 20.0)]

    def by_seed(_, *, seed, **__):
        named = dict(zip(("uncovered", "locomotives", "light_minutes"), figures[seed], strict=True))
        return replace(result, summary=replace(result.summary, **named))

    monkeypatch.setattr("locoopt.planning.solve.solve", by_seed)
    locoopt.sweep(regional, {"seed": range(5)}, out=tmp_path, workers=0)
    assert [row["best"] for row in rows(tmp_path)] == ["no", "no", "no", "yes", "no"]
    assert locoopt.load_result(tmp_path / "best", regional).summary.light_minutes == 20
    study = locoopt.sweep(regional, {"seed": [0, 1], "max_units": [2, 3]}, out=tmp_path, workers=0)
    assert [case.values for case in study.best()] == [{"seed": 1, "max_units": units} for units in (2, 3)]
    assert not (tmp_path / "best").exists()


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({}, {}, "nothing is varied"),
        ({"turn_minute": [1]}, {}, "did you mean 'turn_minutes'"),
        ({"turn_minutes": [1, -1]}, {}, "cannot be '-1'"),
        ({"turn_minutes": [1, 1.0]}, {}, "repeated"),
        ({"light_moves": "free"}, {}, "no list"),
        ({"available.steam": [1]}, {}, "cannot be varied"),
        ({"available": [1.5]}, {}, "whole number"),
        ({"seed": range(10**12)}, {}, "keep it to 10,000"),
        (TURNS, {"warm_up_days": 1}, "solve has no option"),
        (TURNS, {"time_limit": -1}, "time_limit cannot"),
        (TURNS, {"command": "turnover"}, "orders"),
    ],
)
def test_bad_input_writes_nothing(regional, tmp_path, vary, options, words):
    with pytest.raises(locoopt.InputError, match=words):
        locoopt.sweep(regional, vary, out=tmp_path / "study", workers=0, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.svg", "sweep.json", "best", "cases"])
def test_a_users_file_is_not_replaced(regional, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(locoopt.InputError, match="bad_output"):
        locoopt.sweep(regional, TURNS, out=tmp_path, workers=0)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_values_are_read_as_those_of_set():
    assert parse_vary(["seed=1..3, 7", "a=0.5,false,free"]) == {"seed": [1, 2, 3, 7], "a": [0.5, False, "free"]}
    for texts in (["seed"], ["seed=1", "seed=2"], ["seed=0..99999999999"]):
        with pytest.raises(locoopt.InputError, match="bad_sweep"):
            parse_vary(texts)


def test_a_cluster_finishes_when_a_worker_is_killed_with_a_case_in_hand(regional, tmp_path):
    from distributed import Client

    with (
        ThreadPoolExecutor() as pool,
        cluster(tmp_path) as (address, workers),
        Client(address, set_as_default=False) as watcher,
    ):

        def busy():
            names = {place: about["name"] for place, about in watcher.scheduler_info()["workers"].items()}
            return [names[place] for place, tasks in watcher.processing().items() if "plan_sent_case" in str(tasks)]

        watcher.wait_for_workers(2, timeout=PATIENCE)
        study = pool.submit(locoopt.sweep, regional, TURNS, scheduler=address)
        workers[int(wait_until(busy)[0][1:])].kill()
        assert not study.done()
        assert fleets(study.result(PATIENCE)) == fleets(locoopt.sweep(regional, TURNS, workers=0))
