"""What reaches `replan` through the service, and what comes back of it."""

from collections import Counter
from dataclasses import replace

import pytest

import locoopt
from locoopt.model.results.allocation import parse_details
from locoopt.service import replanning
from tests.model.cases import faults_of
from tests.service.scenarios import shuttle
from tests.service.test_calls import untimed

NOW = "2026-03-02T05:30"
LEG = {"train": "007", "from": "Port", "to": "Győr", "departure": "2026-03-02 06:10", "arrival": "2026-03-02 08:10"}
CARRIED = {
    "amendments": [LEG | {"state": "replaced", "assigned": "a|b", "scheduled_departure": "2026-03-02 06:00"}],
    "in_force": [{"change": "drop_past", "end": NOW}, {"change": "close", "from": "Port", "to": "Győr", "start": NOW}],
    "initial_locomotives": [{"locomotive": "a", "station": "Port", "available": NOW}],
    "initial_counters": [{"locomotive": "a", "kind": "exam", "km": 12.5}],
}


@pytest.fixture
def given(monkeypatch):
    """The plan and the keywords of each call of `replan`, which returns that plan."""
    calls = []

    def replan(scenario, plan, changes, now, **options):
        calls.append((plan, options))
        return plan

    monkeypatch.setattr(replanning, "replan", replan)
    return calls


@pytest.mark.parametrize("tables", [CARRIED, {"amendments": []}, {}], ids=["all", "no amendments", "none"])
def test_what_changes_have_set_up_travels_both_ways_even_if_empty(client, given, tables):
    scenario = shuttle()
    details = parse_details(tables, scenario)
    back = client.replan(scenario, replace(locoopt.solve(scenario), **details), None, NOW)
    for plan in (given[0][0], back):
        assert {name: table for name, table in plan.tables().items() if name in CARRIED} == details


def test_options_and_the_feed_arrive_as_they_were_given(client, given):
    scenario, options = shuttle(), {"realtime": b"", "listed_hours": 0.0, "past_hours": 0.0}
    client.replan(scenario, plan := locoopt.solve(scenario), None, NOW, **options)
    client.replan(scenario, plan, None, NOW)
    assert [{name: got[name] for name in options if name in got} for _, got in given] == [options, {}]


def test_a_feed_over_the_limit_is_refused():
    scenario = shuttle()
    with (
        locoopt.Server("127.0.0.1:0", limits={"realtime_bytes": 3}) as server,
        locoopt.Client(server.address) as client,
        pytest.raises(locoopt.InputError, match=r"realtime: 4 is over .*realtime_bytes"),
    ):
        client.replan(scenario, locoopt.solve(scenario), None, NOW, realtime=b"feed")


def test_a_cyclic_plan_is_laid_over_the_dates_of_the_scenario(client):
    out = LEG | {"departure": "06:00", "arrival": "08:00"}
    tables = {"trains": [out, {"train": "008", "from": "Győr", "to": "Port", "departure": "23:00", "arrival": "01:00"}]}
    cyclic = locoopt.solve(locoopt.load(tables), iterations=1)
    dated = locoopt.load(tables, {"horizon": {"first_day": "2026-03-02", "days": 2}})
    here = locoopt.replan(dated, cyclic, None, NOW)
    assert len(here.allocation) == 4
    for _ in ("in full", "by hash"):
        assert untimed(client.replan(dated, cyclic, None, NOW)) == untimed(here)


@pytest.mark.parametrize("tables", ["arrow", "rows"])
@pytest.mark.parametrize("from_file", [False, True])
def test_changes_keep_their_rows_and_their_notes_are_told_once(server, tmp_path, tables, from_file):
    tomorrow = LEG | {"departure": "2026-03-03 06:10", "arrival": "2026-03-03 08:10"}
    scenario, heard = locoopt.load({"trains": [LEG, tomorrow]}), []
    changes = [{"change": "delay", "train": "007", "minutes": 5, "locomotive": name} for name in ("a", "b")]
    if from_file:
        (tmp_path / "late.csv").write_text("change,train,minutes,locomotive\n\ndelay,007,5,a\n\ndelay,007,5,b\n")
        changes = locoopt.load_changes(tmp_path / "late.csv")
    plan = locoopt.solve(scenario)
    here = locoopt.replan(scenario, plan, changes, NOW)
    assert here.applied["row"].to_pylist() == ([3, 5] if from_file else [1, 2])
    assert {"repeated_train", "unmapped_cells"} <= {note.code for note in here.summary.notes}
    with locoopt.Client(server.address, tables=tables, on_note=heard.append) as client:
        for call in (client.replan, client.replan, client.replan_differences):
            heard.clear()
            there = call(scenario, plan, changes, NOW)
            assert there.applied == here.applied
            assert Counter(there.summary.notes) == Counter(heard) == Counter(here.summary.notes)


@pytest.mark.parametrize(
    ("changes", "now"),
    [
        ([{"change": "delay", "train": "007"}], NOW),
        ([{"change": "cancel", "train": "007", "minutes": 5}], NOW),
        (None, "soon"),
    ],
)
def test_bad_changes_are_refused_alike_before_and_after_the_hashes_are_known(server, changes, now):
    scenario = shuttle()
    plan = locoopt.solve(scenario)
    with locoopt.Client(server.address, strict=True) as client:
        before = faults_of(client.replan, scenario, plan, changes, now)
        client.replan(scenario, plan, None, NOW)
        assert faults_of(client.replan, scenario, plan, changes, now) == before


@pytest.mark.parametrize(
    ("option", "value", "field"),
    [
        ("past_hours", -1, "options.past_hours"),
        ("listed_hours", -1, "options.listed_hours"),
        ("realtime", b"?", "realtime"),
    ],
)
def test_a_bad_option_or_feed_is_refused_by_its_field(client, option, value, field):
    with pytest.raises(locoopt.InputError, match=f"^{field}: "):
        client.replan(shuttle(), locoopt.solve(shuttle()), None, NOW, **{option: value})
