from dataclasses import replace

import pyarrow as pa
import pytest

import locoopt
from locoopt.model.results.allocation import parse_plan


def at(hour):
    return f"2030-01-07 {hour:02}:00"


def leg(path, stations, hour, train="1"):
    ends = {"from": stations[0], "to": stations[1], "departure": at(hour), "arrival": at(hour + 1)}
    return {"train": train, "path": path, **ends}


ORDER = {"train": "1", "from": "A", "to": "C", "ready": at(6), "deadline": at(10)}
FIRST, SECOND, EARLY, LATE = leg("P", "AB", 6), leg("Q", "BC", 9), leg("E", "AB", 5), leg("L", "BC", 10)
PATHS = [FIRST, SECOND, EARLY, LATE, leg("X", "AC", 8)]


def planned(orders, legs, uncovered=(), cost=None):
    """Each train has a locomotive of its own."""
    scenario = locoopt.load({"orders": orders, "paths": PATHS})
    rows = [
        one | {"locomotive": one["train"], "activity": "haul", "start": one["departure"], "end": one["arrival"]}
        for one in legs
    ]
    summary = replace(locoopt.solve(locoopt.load([FIRST]), method="transfers").summary, cost=cost, cost_waiting=cost)
    tables = parse_plan(rows, [{"train": name, "reason": "no route"} for name in uncovered], scenario)
    return scenario, locoopt.Result(*tables, summary, trains=pa.Table.from_pylist(legs))


def codes(*arguments, **options):
    return [one.code for one in locoopt.verify(*planned(*arguments, **options)) if one.code.startswith("order_")]


@pytest.mark.parametrize(
    ("asked", "legs", "code", "in_turnover"),
    [
        ({"paths": "P | Q"}, [FIRST, SECOND], None, False),
        ({}, [], "order_missing", True),
        ({}, [FIRST], "order_astray", True),
        ({}, [SECOND], "order_astray", True),
        ({}, [FIRST, PATHS[-1]], "order_astray", True),
        ({}, [EARLY, SECOND], "order_early", True),
        ({"weight": 900}, [FIRST, SECOND], "order_altered", True),
        ({"units": 2}, [FIRST, SECOND], "order_altered", True),
        ({"types": "x"}, [FIRST, SECOND], "order_altered", True),
        ({}, [FIRST, LATE], "order_late", False),
        ({}, [FIRST, leg(None, "BC", 8)], "order_off_path", False),
        ({"paths": "P|L"}, [FIRST, SECOND], "order_path_not_allowed", False),
        ({}, [FIRST, SECOND, SECOND | {"train": "2"}], "order_shares_path", False),
    ],
)
def test_an_order_is_held_to_what_was_asked(asked, legs, code, in_turnover):
    assert codes([ORDER | asked], legs) == ([code] if code else [])
    assert codes([ORDER | asked], legs, cost=1.0) == ([code] if in_turnover else [])


def test_an_uncovered_order_needs_no_legs():
    assert codes([ORDER], [], uncovered=["1"]) == []


def test_a_replan_may_be_late_and_keeps_unrouted_orders_uncovered():
    scenario, result = planned([ORDER, ORDER | {"train": "2"}], [FIRST, SECOND], uncovered=["2"])
    revised = locoopt.replan(scenario, result, [{"change": "delay", "train": "1", "minutes": 90}], at(8))
    assert locoopt.verify(scenario, revised) == []
    assert revised.uncovered.to_pylist() == [{"train": "2", "reason": "no route"}]
    assert revised.summary.status == "incomplete"


def test_a_replan_needs_the_timetable_of_the_orders():
    scenario, result = planned([ORDER], [FIRST, SECOND])
    with pytest.raises(locoopt.InputError, match="no order has been timed"):
        locoopt.replan(scenario, result.allocation, None, at(8))
