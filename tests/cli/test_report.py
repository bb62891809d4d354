from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {"report.html", "allocation.xlsx"}


def names(folder):
    return {file.name for file in folder.iterdir()}


def test_a_report_comes_with_its_result_and_never_outlives_it(cli, shuttle, out):
    assert cli("solve", shuttle, "--out", out, "--report").out.endswith(f"Report: {out / 'report.html'}\n")
    assert cli("verify", shuttle, out).status == cli("report", out).status == cli("report", shuttle, out).status == 0
    assert names(out) >= FILES
    assert cli("solve", shuttle, "--out", out).status == 0
    assert not names(out) & FILES


@pytest.mark.parametrize("name", sorted(FILES))
def test_a_file_of_the_users_is_neither_replaced_nor_removed(cli, shuttle, out, name):
    cli("solve", shuttle, "--out", out, "--report")
    (out / name).write_text("my notes")
    for refused in (cli("report", out), cli("solve", shuttle, "--out", out, "--report")):
        assert refused.status == 2
        assert "rename it" in refused.err
    assert cli("solve", shuttle, "--out", out).status == 0
    assert (out / name).read_text() == "my notes"


def test_every_command_that_writes_a_result_reports_it_at_once_or_later(cli, shuttle, out, tmp_path):
    cli("solve", shuttle, "--out", out)
    (tmp_path / "changes.csv").write_text("change,train,minutes\ndelay,102,10\n")
    (tmp_path / "seen.csv").write_text("station,event,delay_minutes\n" + "Mine,arrival,30\nMine,arrival,0\n" * 20)
    cli("fit-delays", tmp_path / "seen.csv", "--out", shuttle / "delays.csv")
    (line := tmp_path / "line").mkdir()
    (line / "orders.csv").write_text("train,from,to,ready,deadline\n1,A,B,2026-03-02 06:00,2026-03-02 12:00\n")
    (line / "links.csv").write_text("from,to,minutes\nA,B,60\n")
    for command, *arguments in [
        ("replan", shuttle, out, "--changes", tmp_path / "changes.csv", "--now", "2026-03-02 07:00"),
        ("simulate", shuttle, out, "--runs", 20),
        ("turnover", line),
        ("corridor", EXAMPLES / "corridor", "--generations", 2, "--restarts", 0),
    ]:
        folder = tmp_path / command
        assert cli(command, *arguments, "--out", folder, "--report").status < 2
        assert cli("report", folder, "--out", folder / "alone").status == 0
        assert cli("report", arguments[0], folder, "--out", folder / "both").status == 0
        assert names(folder) > names(folder / "alone") == names(folder / "both") == FILES


def test_a_folder_that_is_no_result_is_named(cli, shuttle):
    run = cli("report", shuttle)
    assert (run.status, names(shuttle)) == (2, {"trains.csv"})
    assert "there is no summary.json here" in run.err
