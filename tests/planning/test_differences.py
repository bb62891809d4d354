from datetime import datetime

from locoopt.model.results.allocation import parse_plan
from locoopt.planning.replanning.differences import compare
from tests.verifier.verify_cases import case, records

PAST = "L haul 1 A B 06:00 07:00; M haul 2 A B 06:00 07:00"
OLD = f"{PAST}; L haul 3 B A 08:00 09:00; M haul 4 B A 08:00 09:00; L light - A B 09:00 09:30; L haul 5 B A 10:00 11:00"


def compared(new, old=OLD, was_out="", is_out="", held=None):
    plans = (
        parse_plan(case(plan).rows(), records("train reason", out), None)
        for plan, out in [(old, was_out), (new, is_out)]
    )
    before, after = plans
    comparison = compare(*before, *after, datetime(2030, 1, 7, 7, 30), held or {})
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
