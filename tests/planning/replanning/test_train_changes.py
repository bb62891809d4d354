"""What each change does to trains, and to the past that a plan takes for granted."""

import pytest

import locoopt
from tests.model.cases import faults_of
from tests.planning.replanning.cases import haulers, legs, lost, notes, plan_of, replanned, said, scenario_of, work

SHUTTLE = "1 A B 06:00 08:00; 2 B A 08:20 10:20"
THROUGH = "1 A B 06:00 07:00; 1 B C 07:10 08:00; 1 C D 08:10 09:00"
DAILY = "; ".join(f"1 A B {day}/06:00 {day}/08:00; 2 B A {day}/10:00 {day}/12:00" for day in range(3))


def running(trains, fleet="X A", **settings):
    scenario = scenario_of(trains, fleet, "A B 100; B C 100; C D 100", settings)
    return scenario, plan_of(scenario, X="1 2")


def departures(result, train="1"):
    return [leg.split()[3] for leg in legs(result).split("; ") if leg.startswith(train)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cancel train=1 departure=1/06:00", ["06:00", "2/06:00"]),
        ("cancel train=1@2030-01-08", ["06:00", "2/06:00"]),
        ("delay train=1 minutes=60 departure=2/00:00", ["06:00", "1/06:00", "2/07:00"]),
        ("expect train=1 station=A departure=06:30", ["06:30", "1/06:00", "2/06:00"]),
        ("terminate train=1 station=A", ["1/06:00", "2/06:00"]),
    ],
)
def test_a_change_may_name_one_run_of_a_daily_train(text, expected):
    result = replanned(*running(DAILY), "05:00", text)
    assert (departures(result), notes(result), lost(result)) == (expected, [], [])


def test_a_number_that_the_timetable_repeats_means_all_runs_with_a_note():
    result = replanned(*running(DAILY), "05:00", "delay train=1 minutes=60")
    assert (departures(result), notes(result)) == (["07:00", "1/07:00", "2/07:00"], ["repeated_train"])


@pytest.mark.parametrize(("now", "day"), [("1/05:00", "08"), ("1/07:00", "08"), ("1/08:00", "09"), ("2/23:00", "09")])
def test_a_bare_number_means_the_current_or_next_of_its_dated_runs(now, day):
    trains = [{"train": "1", "from": "A", "to": "B", "departure": "06:00", "arrival": "08:00"}]
    scenario = locoopt.load({"trains": trains}, {"horizon": {"first_day": "2030-01-07", "days": 3}})
    plan = locoopt.solve(scenario, iterations=2)
    assert said(replanned(scenario, plan, now, "delay train=1 minutes=5"))[0].startswith(f"train 1@2030-01-{day} ")


def test_a_run_keeps_its_date_when_it_is_delayed_past_midnight():
    scenario, plan = running("1 A B 23:30 23:50; 1 A B 1/23:30 1/23:50")
    late = replanned(scenario, plan, "22:00", "delay train=1@2030-01-07 minutes=60")
    assert departures(replanned(scenario, late, "22:10", "cancel train=1@2030-01-07")) == ["1/23:30"]


def test_a_delay_says_that_only_expect_can_change_an_arrival_that_has_passed():
    assert "only `expect`" in said(replanned(*running(SHUTTLE), "08:00", "delay train=1 minutes=60"))[0]


def test_a_delay_is_revised_down_and_a_repeat_changes_nothing():
    scenario, plan = running(THROUGH)
    late = replanned(scenario, plan, "06:30", "delay train=1 minutes=60")
    revised = replanned(scenario, late, "06:40", text := "expect train=1 station=B arrival=07:20")
    assert legs(revised) == "1 A B 06:00 07:20; 1 B C 07:30 08:20; 1 C D 08:30 09:20"
    again = replanned(scenario, revised, "06:45", text)
    assert (again.trains, again.allocation, again.amendments) == (
        revised.trains,
        revised.allocation,
        revised.amendments,
    )


def test_an_early_departure_pulls_the_arrival_before_it_forward():
    result = replanned(*running(THROUGH), "06:30", "expect train=1 station=B departure=06:50")
    assert legs(result) == "1 A B 06:00 06:50; 1 B C 06:50 07:40; 1 C D 07:50 08:40"


def test_a_late_report_undoes_what_the_clock_took_for_done():
    scenario, plan = running(SHUTTLE, "X A; Y B")
    result = replanned(scenario, plan, "08:30", "expect train=1 station=B arrival=09:00")
    assert (haulers(result), lost(result), result.summary.uncovered_bound) == ("1:X", ["2"], 1)
    later = replanned(scenario, result, "08:35", "delay train=2 minutes=20")
    assert (haulers(later), legs(later)) == ("1:X 2:Y", "1 A B 06:00 09:00; 2 B A 08:40 10:40")
    assert lost(replanned(scenario, result, "08:35", "cancel train=2")) == []


def test_a_train_that_has_not_left_after_all_is_held_if_it_still_may():
    result = replanned(*running(SHUTTLE, max_hold_minutes=45), "08:30", "expect train=1 station=B arrival=09:00")
    assert (haulers(result), departures(result, "2"), result.summary.held_trains) == ("1:X 2:X", ["09:00"], 1)


def test_reports_of_the_past_that_fit_together_undo_nothing():
    texts = "expect train=1 station=B arrival=08:30", "expect train=2 station=B departure=08:35"
    assert haulers(replanned(*running(SHUTTLE), "08:40", *texts)) == "1:X 2:X"


def test_a_light_move_that_cannot_have_begun_in_time_begins_late():
    scenario, plan = running("1 A B 06:00 08:00; 2 A B 12:00 13:00")
    result = replanned(scenario, replanned(scenario, plan, "05:00"), "12:30", "expect train=1 station=B arrival=08:30")
    assert work(result, "X") == ["1 AB 06:00", "light BA 08:30", "2 AB 12:00"]


def test_an_update_for_a_run_that_the_plan_has_as_over_is_not_for_the_next():
    result = replanned(*running(DAILY), "08:30", "expect train=1 station=B arrival=09:00")
    assert legs(result).startswith("1 A B 06:00 09:00; 1 A B 1/06:00 1/08:00")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("terminate train=1 station=C", "1 A B 06:00 07:00; 1 B C 07:10 08:00"),
        ("terminate train=1 station=E arrival=07:40", "1 A B 06:00 07:00; 1 B E 07:10 07:40"),
        ("cancel train=1", "1 A B 06:00 07:00"),
    ],
)
def test_a_run_is_cut_short_and_restored_by_a_later_replan(text, left):
    scenario = scenario_of(THROUGH, "X A", "A B 9; B E 9; E C 9; C D 9")
    cut = replanned(scenario, plan_of(scenario, X="1"), "06:30", text)
    again = replanned(scenario, cut, "06:40", text)
    assert legs(cut) == legs(again) == left
    assert said(again)[0].endswith("nothing changes")
    restored = replanned(scenario, again, "06:50", "restore train=1")
    assert (legs(restored).endswith("1 C D 08:10 09:00"), lost(restored)) == (True, [])


def test_an_added_leg_that_comes_twice_is_added_once():
    scenario, plan = running(SHUTTLE)
    added = replanned(scenario, plan, "05:00", text := "add train=3 from=A to=B departure=12:00 arrival=13:00")
    assert legs(replanned(scenario, added, "12:30", text)) == legs(added) == f"{SHUTTLE}; 3 A B 12:00 13:00"


def test_applied_names_each_row_of_the_file_and_an_unused_cell_gets_a_note(tmp_path):
    (file := tmp_path / "changes.csv").write_text("change,train,minutes,station\n\ndelay,1,5,B\ncancel,2,,\n")
    result = locoopt.replan(*running(SHUTTLE), locoopt.load_changes(file), "2030-01-07 05:00")
    assert result.applied.select(["row", "change"]).to_pydict() == {"row": [3, 4], "change": ["delay", "cancel"]}
    assert [(note.code, note.row, note.column) for note in result.summary.notes] == [("unmapped_cells", 3, "station")]


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        ("expect train=1 station=B", "missing_value", "arrival"),
        ("expect train=1 station=C arrival=09:00", "not_on_route", "station"),
        ("expect train=1 station=Z arrival=09:00", "unknown_station", "station"),
        ("expect train=1 station=B arrival=5000/09:00", "span_too_long", "arrival"),
        ("delay train=1@2030-01-07 minutes=1400", "overlapping_legs", "minutes"),
        ("cancel train=1@2030-02-01", "unknown_train", "train"),
        ("terminate train=1 station=C", "not_on_route", "station"),
        ("restore", "missing_value", "train"),
        ("withdraw locomotive=X start=09:00 end=08:00", "end_not_after_start", "end"),
        ("fail locomotive=X", "missing_value", "station"),
        ("close from=A to=C", "unknown_link", "to"),
        ("hire locomotive=X station=A", "duplicate_key", "locomotive"),
        ("hire locomotive=H station=A type=steam", "unknown_type", "type"),
        ("assign locomotive=Q train=1", "unknown_locomotive", "locomotive"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_at_its_cell(text, code, column):
    [fault] = faults_of(replanned, *running(DAILY), "06:30", text)
    assert (fault.code, fault.index, fault.column, bool(fault.remedy)) == (code, 0, column, True)


@pytest.mark.parametrize(
    ("arrival", "times"), [("11:00", "09:00 11:00"), ("11:10", "09:00 11:10"), ("10:40", "09:00 11:00")]
)
def test_an_expected_arrival_does_not_count_a_hold_twice(arrival, times):
    scenario, plan = running(SHUTTLE, max_hold_minutes=60)
    result = replanned(scenario, plan, "06:30", "delay train=1 minutes=60")
    for _ in range(2):
        result = replanned(scenario, result, "07:00", f"expect train=2 station=A arrival={arrival}")
        assert (legs(result).endswith(times), haulers(result)) == (True, "1:X 2:X")
    assert len(result.differences) == 0


def test_a_train_that_is_said_to_have_left_early_has_not_left_with_a_busy_locomotive():
    scenario = scenario_of(f"{SHUTTLE}; 3 A B 11:00 11:30; 4 B A 12:00 13:00", "X A")
    result = replanned(scenario, plan_of(scenario, X="1 2 3 4"), "09:00", "expect train=4 station=B departure=08:10")
    assert (haulers(result), lost(result)) == ("1:X 2:X 3:X", ["4"])


def test_a_run_that_moves_by_a_day_gets_a_note():
    assert notes(replanned(*running(SHUTTLE), "05:00", "expect train=2 station=B departure=1/08:20")) == [
        "implausible_time"
    ]


def test_the_arrival_of_a_terminated_run_can_be_corrected():
    scenario, plan = running(THROUGH)
    cut = replanned(scenario, plan, "06:30", "terminate train=1 station=B")
    assert legs(replanned(scenario, cut, "06:35", "terminate train=1 station=B arrival=07:05")) == "1 A B 06:00 07:05"
