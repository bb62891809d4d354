import pytest

from locoopt import Server, load_result


@pytest.fixture
def replan(cli, shuttle, out, tmp_path):
    """Re-plans the shuttle's solved plan in place."""
    assert cli("solve", shuttle, "--out", out).status == 0

    def run(change, *options, now="2026-03-02 07:00"):
        file = tmp_path / "changes.csv"
        file.write_text(f"change,train,minutes\n{change}\n")
        return cli("replan", shuttle, out, "--changes", file, "--now", now, "--out", out, *options)

    return run


def test_a_replan_is_explained_and_can_be_verified_and_replanned(replan, cli, shuttle, out):
    run = replan("delay,101,60")
    assert run.status == 0
    assert run.out.startswith("Re-planned at 2026-03-02 07:00: every train covered.")
    assert "train 102 no longer takes the locomotive of train 101" in run.out
    assert cli("verify", shuttle, out).status == 0
    assert replan("cancel,103,", now="2026-03-02 07:30").status == 0
    assert [f"{time:%H:%M}" for time in load_result(out).trains["arrival"].to_pylist()] == ["09:00", "10:20"]
    assert cli("verify", shuttle, out).status == 0


def test_no_changes_give_the_same_plan(replan, out):
    before = (out / "allocation.csv").read_text()
    assert "No locomotive's work changes." in replan("").out
    assert (out / "allocation.csv").read_text() == before


def test_a_train_that_loses_its_locomotive_gives_status_1(replan, shuttle):
    (shuttle / "types.csv").write_text("type,available\nstandard,1\n")
    run = replan("delay,101,60")
    assert run.status == 1
    assert "Uncovered trains:\n  102" in run.out


def test_an_unavoidable_breach_is_shown_and_gives_status_1(replan, shuttle):
    (shuttle / "stations.csv").write_text("station,depot\nPort,yes\nMine,yes\n")
    run = replan("delay,101,600", "--set", "maintenance.interval_hours=8", "--set", "maintenance.duration_hours=1")
    assert run.status == 1
    assert "1 unavoidable breach." in run.out
    assert "without maintenance" in run.out


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ("delay,1011,5", [], "changes.csv, row 2, column train"),
        ("", ["--now", "noon"], "now cannot be 'noon'"),
        ("", ["--ca", "ca.pem"], "need --server"),
    ],
)
def test_bad_input_leaves_the_running_plan_as_it_was(replan, out, change, options, words):
    before = {file: file.read_bytes() for file in out.iterdir()}
    run = replan(change, *options)
    assert run.status == 2
    assert words in run.err
    assert {file: file.read_bytes() for file in out.iterdir()} == before


def test_a_server_replans_too(replan, out):
    with Server("127.0.0.1:0") as server:
        assert replan("delay,101,60", "--server", server.address).status == 0
    assert load_result(out).summary.called_in == 1


def test_solve_starts_from_an_earlier_plan_that_no_longer_fits(replan, cli, shuttle, out):
    assert cli("solve", shuttle, "--start", out, "--out", out, "--set", "turn_minutes=30").status == 0
    assert load_result(out).summary.locomotives == 2
    assert cli("solve", shuttle, "--start", shuttle, "--out", out).status == 2
