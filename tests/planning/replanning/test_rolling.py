"""A scenario that changes under a running plan, and a past that is dropped."""

from dataclasses import replace

import pytest

import locoopt
from tests.planning.replanning.cases import at, haulers, legs, lost, notes, plan_of, replanned, scenario_of, work

SHUTTLE = "1 A B 06:00 08:00; 2 B A 08:20 10:20"
UPKEEP = {"maintenance": {"interval_hours": 60, "interval_km": 700, "duration_hours": 8}}


def delayed(*texts, trains=SHUTTLE):
    scenario = scenario_of(trains, links="A B 100")
    return replanned(scenario, plan_of(scenario, X="1 2 3"), "06:30", "delay train=1 minutes=5", *texts)


def test_a_new_train_is_hauled_and_verify_misses_it_until_then():
    longer = scenario_of(f"{SHUTTLE}; 3 A B 1/06:00 1/08:00", links="A B 100")
    assert [(one.code, one.train) for one in locoopt.verify(longer, delayed())] == [("train_missing", "3")]
    result = replanned(longer, delayed(), "07:00")
    assert (haulers(result), legs(result)[:17], notes(result)) == ("1:X 2:X 3:X", "1 A B 06:00 08:05", [])


def test_a_cancelled_train_does_not_come_back_with_the_scenario():
    longer = scenario_of(f"{SHUTTLE}; 2 B A 1/08:20 1/10:20", links="A B 100")
    assert work(replanned(longer, delayed("cancel train=2"), "07:00"), "X") == ["1 AB 06:00", "2 BA 1/08:20"]


@pytest.mark.parametrize(
    ("trains", "now", "expected", "noted"),
    [
        ("1 A B 06:00 08:00; 2 B A 09:00 11:00", "07:00", "1 A B 06:00 08:05; 2 B A 09:00 11:00", []),
        ("1 A B 06:00 08:15; 2 B A 08:20 10:20", "07:00", "1 A B 06:00 08:15; 2 B A 08:20 10:20", []),
        ("1 A B 06:00 08:00; 2 B A 09:00 11:00", "12:00", "1 A B 06:00 08:05; 2 B A 08:20 10:20", ["past_kept"]),
        ("1 A B 06:00 08:00", "07:00", "1 A B 06:00 08:05", []),
        ("1 A B 06:00 08:00", "09:00", "1 A B 06:00 08:05; 2 B A 08:20 10:20", ["past_kept"]),
    ],
)
def test_the_scenarios_new_times_hold_but_not_for_the_past(trains, now, expected, noted):
    scenario = scenario_of(trains, links="A B 100")
    result = replanned(scenario, delayed(), now)
    assert (legs(result), notes(result), lost(result)) == (expected, noted, [])
    assert notes(replanned(scenario, result, now)) == []


def test_a_plan_from_solve_follows_a_train_that_the_scenario_has_moved():
    plan = locoopt.solve(scenario_of(SHUTTLE), iterations=2)
    result = replanned(scenario_of("1 A B 06:00 08:00; 2 B A 09:00 11:00"), plan, "07:00")
    assert (work(result, "L001"), result.summary.changed_connections) == (["1 AB 06:00", "2 BA 09:00"], 0)


def test_a_train_that_the_solve_has_moved_stays_moved():
    trains = [
        {"train": "2", "from": "B", "to": "A", "departure": at("07:50"), "arrival": at("09:00"), "later_minutes": 30}
    ]
    scenario = locoopt.load({"trains": [*scenario_of("1 A B 06:00 08:00").tables()["trains"].to_pylist(), *trains]})
    plan = locoopt.solve(scenario, iterations=5)
    assert plan.summary.locomotives == 1
    assert replanned(scenario, replanned(scenario, plan, "05:00"), "05:30").trains == plan.trains


def test_a_replan_of_the_first_release_keeps_its_cancellations_with_a_note():
    trains = f"{SHUTTLE}; 3 A B 12:00 13:00"
    unrecorded = replace(delayed("cancel train=2", trains=trains), amendments=None)
    result = replanned(scenario_of(f"{trains}; 4 B A 14:00 15:00", links="A B 100"), unrecorded, "07:00")
    assert (haulers(result), legs(result)[:17]) == ("1:X 3:X 4:X", "1 A B 06:00 08:05")
    assert (notes(result), result.amendments["state"].to_pylist()) == (
        ["guessed_cancellation"],
        ["running", "cancelled"],
    )


def days(first, count, fleet):
    trains = "; ".join(f"1 A B {day}/06:00 {day}/08:00; 2 B A {day}/10:00 {day}/12:00" for day in range(first, count))
    stations = [{"station": "A", "depot": True}, {"station": "B", "depot": False}]
    return scenario_of(trains, fleet, "A B 100 100", UPKEEP, stations=stations, types=[{"type": "x", "available": 1}])


@pytest.mark.parametrize("fleet", ["X A", ""])
@pytest.mark.parametrize("past_hours", [None, 0])
def test_a_plan_rolls_on_without_growing_and_is_valid_as_one(fleet, past_hours):
    result, done, sizes = locoopt.solve(days(0, 3, fleet), iterations=5), {}, []
    for day in range(12):
        scenario = days(0 if past_hours is not None else day, day + 3, fleet)
        result = replanned(
            scenario, result, f"{day}/07:00", f"delay train=1 minutes=5 departure={day}/06:00", past_hours=past_hours
        )
        done = {key: row for key, row in done.items() if row["start"] < at(f"{day}/06:00")}
        done |= {row["start"]: row for row in result.allocation.to_pylist()}
        sizes.append(sum(map(len, result.tables().values())) - len(result.differences))
        assert lost(result) == []
    assert max(sizes[6:]) <= max(sizes[:6]) + 1
    rows = [row | {"end": row["end"].replace(minute=0)} if row["train"] == "1" else row for row in done.values()]
    assert locoopt.verify(days(0, 14, fleet), rows) == []


def test_a_locomotive_stays_at_a_station_that_the_scenario_has_lost_with_its_last_train():
    before, after = scenario_of("1 A Z 06:00 08:00; 2 A B 09:00 10:00"), scenario_of("3 B A 1/06:00 1/07:00")
    result = replanned(after, replanned(before, plan_of(before, X="1", Y="2"), "05:00"), "23:00")
    assert (haulers(result), result.final_locomotives["station"].to_pylist()) == ("3:Y", ["Z", "A"])


@pytest.mark.parametrize("option", [{"past_hours": -1}, {"listed_hours": float("nan")}, {"past_hours": "2"}])
def test_an_impossible_number_of_hours_is_refused(option):
    with pytest.raises(locoopt.InputError, match="_hours cannot be"):
        replanned(scenario_of(SHUTTLE), delayed(), "07:00", **option)


def test_a_plan_whose_trains_are_all_over_goes_on_with_the_next_days():
    over = replanned(scenario_of(SHUTTLE, links="A B 100"), delayed(), "19:00", past_hours=2)
    longer = scenario_of(f"{SHUTTLE}; 3 A B 1/06:00 1/08:00", links="A B 100")
    assert haulers(replanned(longer, over, "20:00", past_hours=2)) == "3:X"


def test_a_locomotive_that_the_scenario_makes_available_later_waits_until_then():
    before = scenario_of(SHUTTLE, "X A; Y B")
    fleet = [
        {"locomotive": "X", "station": "A", "available": at("09:00")},
        {"locomotive": "Y", "station": "B", "available": at("00:00")},
    ]
    after = scenario_of(SHUTTLE, locomotives=fleet)
    assert haulers(replanned(after, plan_of(before, X="1 2"), "07:00", breaches=["starts_too_early"])) == "1:X 2:Y"
