import pytest

from locoopt import Server, load_result
from locoopt.report.text import losses_in_words
from tests.support.pages import ROOT
from tests.support.realtime import feed, trip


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
    assert run.out.splitlines()[1] == "Proven: no re-plan loses fewer trains."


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
        ("", ["--realtime", __file__], "not a GTFS-Realtime feed"),
        ("", ["--listed-hours", "-1"], "listed_hours cannot be"),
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


def test_the_trains_of_the_next_hours_are_listed_with_their_locomotives(replan):
    run = replan("delay,101,60", "--listed-hours", "2")
    assert "Changes:\n  row 2   train 101 is 60 min later" in run.out
    assert "L002 hauls train 102 from Mine to Port instead of L001" in run.out
    assert "hauls train 103 from Port to Mine instead" not in run.out


def test_a_failure_is_shown_with_its_rescue(replan, cli, shuttle, out, tmp_path):
    (file := tmp_path / "failure.csv").write_text("change,locomotive,station\nfail,L001,Mine\n")
    options = "--set", "max_hold_minutes=60", "--report", "--out", out
    run = cli("replan", shuttle, out, "--changes", file, "--now", "2026-03-02 08:25", *options)
    assert "Rescues:\n  2026-03-02 08:25  L002 takes train 102 on from Mine, where L001 failed" in run.out
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.index("Rescues") < page.index("What each change did") < page.index("Withdrawals")


def test_a_feed_is_applied_once_however_often_it_comes(cli, out, tmp_path):
    week, file = tmp_path / "week", tmp_path / "feed.pb"
    assert (
        cli("import-gtfs", ROOT / "examples/gtfs", "--first-day", "2030-01-07", "--days", 2, "--out", week).status == 0
    )
    assert cli("solve", week, "--out", out).status == 0
    file.write_bytes(feed(trip("101", delay=45), trip("103", relationship="CANCELED"), trip("901", delay=1)))
    arguments = "replan", week, out, "--realtime", file, "--now", "2030-01-07 05:50", "--out", out
    run = cli(*arguments)
    assert "feed    train 101@2030-01-07 leaves Port at 2030-01-07 06:45, 45 min later" in run.out
    assert "feed    train 103@2030-01-07 is cancelled" in run.out
    assert "trip '901' of 20300107: the scenario has no such trip" in run.err
    plan = {name: (out / name).read_text() for name in ("allocation.csv", "trains.csv")}
    with Server("127.0.0.1:0") as server:
        again = cli(*arguments, "--server", server.address)
    assert again.out.count("changes nothing") == 2
    assert {name: (out / name).read_text() for name in plan} == plan
    assert cli("verify", week, out).status == 0


def test_a_cyclic_plan_is_laid_over_dates_here_and_on_a_server(cli, out, tmp_path):
    weekly, horizon = ROOT / "examples/weekly", ("--set", "horizon.first_day=2030-01-10", "--set", "horizon.days=9")
    assert cli("solve", weekly, "--out", out).status == 0
    arguments = "replan", weekly, out, *horizon, "--now", "2030-01-10 00:00", "--out"
    run = cli(*arguments, tmp_path / "here")
    assert (run.status, run.err) == (0, "")
    assert "No locomotive's work changes." in run.out
    assert load_result(tmp_path / "here").summary.locomotives == load_result(out).summary.locomotives
    assert cli("verify", weekly, tmp_path / "here", *horizon).status == 0
    (out / "summary.json").unlink()  # as a plan of one's own
    with Server("127.0.0.1:0") as server:
        assert cli(*arguments, tmp_path / "there", "--server", server.address).status == 0
    assert load_result(tmp_path / "there").allocation == load_result(tmp_path / "here").allocation


@pytest.mark.parametrize(
    ("bound", "words"), [(0, "may lose fewer trains."), (2, "but at least 2 must be lost."), (3, "loses fewer trains.")]
)
def test_only_what_is_proven_of_lost_trains_is_claimed(bound, words):
    assert losses_in_words(3, bound).endswith(words)
    assert losses_in_words(3, bound).startswith("Proven") == (bound == 3)
