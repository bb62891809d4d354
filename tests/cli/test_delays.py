import json

import pytest

OBSERVED = "station,event,delay_minutes\n" + "Mine,arrival,30\n" * 3


@pytest.fixture
def observations(tmp_path):
    file = tmp_path / "observations.csv"
    file.write_text(OBSERVED)
    return file


@pytest.mark.parametrize("suffix", ["csv", "parquet", "arrow"])
def test_fitted_delays_join_a_scenario_and_are_simulated(cli, shuttle, observations, out, tmp_path, suffix):
    for _ in range(2):  # each replaces its own output
        assert cli("fit-delays", observations, "--out", shuttle / f"delays.{suffix}").status == 0
        assert cli("solve", shuttle, "--out", out).status == 0
        run = cli("simulate", shuttle, out, "--out", tmp_path / "trial", "--runs", 7)
        assert (run.status, "101 to 102" in run.out) == (0, True)
    summary = json.loads((tmp_path / "trial" / "summary.json").read_text())
    assert (summary["runs"], summary["knock_on_minutes"]) == (7, 10)
    assert ",Mine,2026-03-02T08:20:00,20,1,10" in (tmp_path / "trial" / "fragile_connections.csv").read_text()


def test_neither_observations_nor_a_plan_are_overwritten(cli, shuttle, observations, out):
    assert cli("fit-delays", observations, "--out", observations).status == 2
    assert observations.read_text() == OBSERVED
    cli("fit-delays", observations, "--out", shuttle / "delays.csv")
    cli("solve", shuttle, "--out", out)
    assert cli("simulate", shuttle, out, "--out", out).status == 2
    assert "locomotives" in json.loads((out / "summary.json").read_text())


def test_a_bad_observation_is_named_and_nothing_is_written(cli, observations, tmp_path):
    observations.write_text(OBSERVED + "Mine,arrival,soon\n")
    run = cli("fit-delays", observations, "--out", tmp_path / "delays.csv")
    assert (run.status, "observations.csv, row 5, column delay_minutes" in run.err) == (2, True)
    assert not (tmp_path / "delays.csv").exists()
