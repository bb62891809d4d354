import csv
from pathlib import Path

import locoopt


def column(out, name):
    return [row[name] for row in csv.DictReader((out / "sweep.csv").read_text().splitlines())]


def test_a_sweep_shows_progress_and_resumes(cli, shuttle, out):
    arguments = "sweep", shuttle, "--vary", "turn_minutes=20,21", "--out", out, "--workers", 0
    first, again = cli(*arguments), cli(*arguments)
    assert (first.status, again.status, column(out, "locomotives")) == (0, 0, ["1", "2"])
    assert "2/2 turn_minutes=21: 2 locomotives" in first.err
    assert (first.err.count("earlier run"), again.err.count("earlier run")) == (0, 2)


def test_a_failed_case_is_told_even_when_quiet(cli, shuttle, out):
    run = cli("sweep", shuttle, "--vary", "maintenance=true,false", "--out", out, "--workers", 0, "-q")
    assert (run.status, run.out, column(out, "status")) == (1, "", ["failed", "optimal"])
    assert "maintenance=true: failed" in run.err


def test_a_needed_setting_may_be_the_varied_one(cli, out):
    dated = "--set", "horizon.first_day=2030-01-07", "--vary", "horizon.days=1,2"
    assert cli("sweep", Path(__file__).parents[2] / "examples/weekly", *dated, "--out", out, "--workers", 0).status == 0
    assert column(out, "horizon.days") == ["1", "2"]


def test_a_server_gives_the_same_folders(cli, shuttle, out):
    arguments = "sweep", shuttle, "--vary", "turn_minutes=20,21", "--out", out
    with locoopt.Server("127.0.0.1:0") as server:
        assert cli(*arguments, "--server", server.address, "--workers", 2).status == 2
        assert not out.exists()
        assert cli(*arguments, "--server", server.address).status == 0
    assert column(out, "locomotives") == ["1", "2"]
    assert cli(*arguments).err.count("earlier run") == 2
