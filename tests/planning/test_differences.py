from datetime import datetime

import pytest

from locoopt.model.results.allocation import parse_plan
from locoopt.planning.replanning.differences import compare
from tests.verifier.verify_cases import case, records

PAST = "L haul 1 A B 06:00 07:00; M haul 2 A B 06:00 07:00"
OLD = f"{PAST}; L haul 3 B A 08:00 09:00; M haul 4 B A 08:00 09:00; L light - A B 09:00 09:30; L haul 5 B A 10:00 11:00"


def compared(new, old=OLD, was_out="", is_out="", held=None, hours=0, failed=()):
    plans = (
        parse_plan(case(plan).rows(), records("train reason", out), None)
        for plan, out in [(old, was_out), (new, is_out)]
    )
    before, after = plans
    comparison = compare(*before, *after, datetime(2030, 1, 7, 7, 30), held or {}, hours, failed)
    lines = [f"{row['time']:%H:%M} {row['kind']}: {row['message']}" for row in comparison.table.to_pylist()]
    return comparison.changed_connections, comparison.called_in, lines


def test_the_same_plan_in_any_row_order_has_no_differences():
    assert compared(";".join(reversed(OLD.split(";")))) == compared("", "") == (0, 0, [])


def test_a_trade_is_listed_once_and_not_for_the_work_that_follows():
    traded = PAST + OLD.removeprefix(PAST).translate(str.maketrans("LM", "ML"))
    assert compared(traded) == (
        2,
        0,
        [
            "08:00 connection_dropped: train 3 no longer takes the locomotive of train 1",
            "08:00 connection_dropped: train 4 no longer takes the locomotive of train 2",
            "08:00 connection_made: L hauls train 4 from B after train 1",
            "08:00 connection_made: M hauls train 3 from B after train 2",
        ],
    )


def test_cover_holds_and_the_fleet_are_put_into_words():
    new = f"{PAST}; L haul 3 B A 08:10 09:10; L maintenance - A A 09:10 10:40; N haul 6 C A 12:00 13:00"
    changed, called_in, lines = compared(new, was_out="6", is_out="4 none; 5 none", held={"3": 10})
    assert (changed, called_in) == (2, 1)
    assert set(lines) >= {
        "08:00 uncovered: train 4 has no locomotive: none",
        "08:00 released: M has no more work",
        "08:10 held: train 3 waits 10 min for a locomotive",
        "09:00 light_dropped: L no longer runs light from A to B",
        "09:10 maintenance_added: L is maintained at A for 1 h 30 min",
        "12:00 covered: N hauls train 6, which had no locomotive",
        "12:00 called_in: N is called in at C",
    }


def test_a_second_locomotive_on_the_same_light_move_is_a_difference():
    *_, lines = compared(f"{OLD}; M light - A B 09:00 09:30")
    assert lines == ["09:00 light_added: M runs light from A to B"]


def listed(new, old, kind="locomotive_changed", hours=24, **given):
    *_, lines = compared(new, old, hours=hours, **given)
    return [line.replace(f" {kind}:", "") for line in lines if f" {kind}:" in line]


def test_every_train_that_follows_from_a_trade_is_listed_for_the_next_hours():
    traded = PAST + OLD.removeprefix(PAST).translate(str.maketrans("LM", "ML"))
    first = ["08:00 L hauls train 4 from B to A instead of M", "08:00 M hauls train 3 from B to A instead of L"]
    assert listed(traded, OLD) == [*first, "10:00 M hauls train 5 from B to A instead of L"]
    assert listed(traded, OLD, hours=2) == first
    assert listed(OLD, OLD) == []


def test_a_run_is_listed_once_with_each_stretch_that_changes():
    run = "{} haul 1 A B 07:00 08:00; {} haul 1 B C 08:10 09:00; {} haul 1 C D 09:10 10:00; {} haul 1 D E 10:10 11:00"
    assert listed(run.format(*"LMMN"), run.format(*"LLLL"), hours=1) == [
        "08:10 M hauls train 1 from B to D instead of L; N hauls it from D to E instead of L"
    ]
    assert listed(run.format(*"LLLN"), run.format(*"LLLL"), hours=1) == []


def test_a_change_of_either_of_two_locomotives_is_listed():
    pair = "{} haul 1 A B 08:00 09:00; {} haul 1 A B 08:00 09:00"
    assert listed(pair.format(*"ML"), pair.format(*"LM")) == []
    assert listed(pair.format(*"LN"), pair.format(*"LM")) == [
        "08:00 L and N haul train 1 from A to B instead of L and M"
    ]
    assert listed("L haul 1 A B 08:00 09:00", pair.format(*"LM")) == [
        "08:00 L hauls train 1 from A to B instead of L and M"
    ]


def test_each_run_of_a_number_that_repeats_is_compared_with_itself():
    runs = "{} haul 1 A B 08:00 09:00; {} haul 1 A B 14:00 15:00; {} haul 1 A B 20:00 21:00"
    assert listed(runs.format(*"MLN"), runs.format(*"LMN")) == [
        "08:00 M hauls train 1 from A to B instead of L",
        "14:00 L hauls train 1 from A to B instead of M",
    ]
    without_the_first = runs.format(*"LMN").split(";", 1)[1]
    assert listed(without_the_first, runs.format(*"LMN")) == []
    assert listed(runs.format(*"MMN"), without_the_first) == [
        "08:00 M hauls train 1 from A to B, which the plan before did not haul"
    ]


def test_a_held_train_is_compared_with_its_earlier_self():
    old, held = "L haul 1 A B 08:00 09:00", {"1": 20}
    assert listed("L haul 1 A B 08:20 09:20", old, held=held) == []
    assert listed("M haul 1 A B 08:20 09:20", old, held=held) == ["08:20 M hauls train 1 from A to B instead of L"]


@pytest.mark.parametrize(
    ("approach", "words"),
    [
        ("M light - D E 07:35 07:50; M light - E B 07:50 08:05", "comes light from D, leaving at 07:35"),
        ("M towed 7 D B 07:40 08:00", "comes towed by train 7 from D, leaving at 07:40"),
        ("M haul 7 D B 07:00 08:00", "comes from D with train 7, arriving at 08:00"),
        ("M haul 7 D B 06:00 07:00", "stands there already"),
        ("M haul 1 A B 07:00 07:30", "is on the train already"),
    ],
)
def test_a_rescue_says_who_takes_the_train_on_and_how_it_gets_there(approach, words):
    new = f"L haul 1 A B 07:00 07:30; {approach}; M haul 1 B C 08:10 08:40"
    assert listed(new, "L haul 1 A C 07:00 08:00", "rescue", failed=[("L", "1", "B")]) == [
        f"08:10 M takes train 1 on from B, where L failed, at 08:10; it {words}"
    ]


def test_a_later_run_of_the_same_number_is_no_rescue():
    first = "L haul 1 A B 07:00 07:30"
    old, new = f"{first}; L haul 1 B C 07:35 08:00; M haul 1 B C 23:00 23:30", f"{first}; M haul 1 B C 23:00 23:30"
    assert listed(new, old, "rescue", is_out="1 none", failed=[("L", "1", "B")]) == [
        "07:30 no locomotive can take train 1 on from B, where L failed"
    ]
