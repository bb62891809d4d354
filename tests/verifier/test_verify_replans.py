from dataclasses import replace

import pytest

from locoopt import Result, Summary, load_result, save_result, verify
from locoopt.model.results.allocation import parse_details, parse_plan
from tests.model.cases import faults_of
from tests.verifier.verify_cases import BACK, DAY, HEADERS, OUT, case, records

SUMMARY = Summary("feasible", "finished", "best", 1, 1, 0.0, 1, 0, 0.0, 0.0, 0.0, 0, 0, 0.0, 0.0)
FIRST, BOTH = "L haul 1 A B 06:00 07:00", f"{OUT}; {BACK}"
ONE, TWO = f"{FIRST}; L haul 2 B A 08:00 09:00", f"{FIRST}; M haul 2 B A 08:00 09:00"


def result_of(plan, now=None, trains=None, withdrawals=None, offset=""):
    scenario = plan.scenario(offset)
    details = {
        "trains": trains and records(HEADERS["trains"], trains, offset),
        "withdrawals": withdrawals and records("locomotive until", withdrawals, offset),
    }
    tables = parse_plan(plan.rows(offset), records("train", plan.uncovered), scenario)
    return Result(*tables, replace(SUMMARY, now=now and f"{DAY}T{now}{offset}"), **parse_details(details, scenario))


def codes(plan, *arguments, **details):
    return [violation.code for violation in verify(plan.scenario(), result_of(plan, *arguments, **details))]


@pytest.mark.parametrize(
    ("rule", "breaking", "keeping", "code"),
    [("require", TWO, ONE, "missed_connection"), ("forbid", ONE, TWO, "forbidden_connection")],
)
def test_a_pin_is_judged_unless_it_is_past_or_void(rule, breaking, keeping, code):
    tables = {"trains": BOTH, "connections": f"1 2 {rule}"}
    assert codes(case(breaking, **tables)) == codes(case(breaking, **tables), "08:00") == [code]
    assert codes(case(breaking, **tables), "08:01") == codes(case(keeping, **tables)) == []
    assert codes(case(FIRST, uncovered="2", **tables)) == codes(case(FIRST, **tables), "07:00", trains=OUT) == []


def test_only_a_listed_train_that_has_set_out_may_be_given_up():
    trains = f"{OUT}; 1 B C 08:00 09:00"
    given_up = case(FIRST, uncovered="1", trains=trains)
    assert codes(given_up, "06:30") == []
    assert (
        codes(given_up) == codes(given_up, "05:00") == codes(case(FIRST, trains=trains), "06:30") == ["partly_hauled"]
    )
    assert codes(case("L haul 1 B C 08:00 09:00", uncovered="1", trains=trains), "06:30") == ["partly_hauled"]


@pytest.mark.parametrize(
    ("links", "end", "expected"), [("", "09:00", []), ("", "08:59", ["too_fast"]), ("A B 61", "09:00", ["too_fast"])]
)
def test_a_delay_does_not_slow_a_link_that_is_a_mean_running_time(links, end, expected):
    plan = case(f"L haul 1 A B 06:00 07:30; L light - B A 08:00 {end}", links=links)
    assert codes(plan, "06:30", trains="1 A B 06:00 07:30") == expected


@pytest.mark.parametrize(
    ("out", "expected"), [("L", ["withdrawn"]), ("L 08:01", ["withdrawn"]), ("L 08:00", []), ("M", [])]
)
def test_a_withdrawn_locomotive_stands_still(out, expected):
    assert codes(case(ONE, trains=BOTH), "06:30", withdrawals=out) == expected


def test_a_final_timetable_is_checked_like_any_other():
    faults = faults_of(codes, case(FIRST), trains="1 A Z 06:00 07:00; 2 A B 08:00 07:00")
    assert {fault.code for fault in faults} == {"unknown_station", "arrival_not_after_departure"}


@pytest.mark.parametrize("offset", ["", "+01:00"])
def test_a_replan_is_read_as_it_was_saved_and_a_plain_result_replaces_it_whole(offset, tmp_path):
    plan = case(FIRST)
    result = result_of(plan, "06:30", OUT, "L; M 09:00", offset)
    result = replace(result, **parse_details({"differences": [], "breaches": []}, plan.scenario(offset)))
    save_result(result, tmp_path, plan.scenario(offset))
    assert load_result(tmp_path) == result
    save_result(result_of(plan), tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["allocation.csv", "summary.json", "uncovered.csv"]
    (tmp_path / "breaches.csv").write_text("mine")
    assert load_result(tmp_path).breaches is None
    assert [fault.code for fault in faults_of(save_result, result, tmp_path)] == ["bad_output"]
