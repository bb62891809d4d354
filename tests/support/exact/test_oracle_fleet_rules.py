"""A real fleet's rules, in cases small enough to work out on paper. Times are hours. A link takes 1 h and has 50 km."""

from random import Random

import pytest

import locoopt
from tests.support.exact.budget import TooHard
from tests.support.exact.oracle import best_plan, optimum
from tests.support.exact.test_oracle import HOUR, LINE, at, leg, stations
from tests.support.fleet_cases import fleet_case

THERE_AND_BACK = [leg("1", "AB", 0, 1), leg("2", "BA", 4, 5)]
TWO_TYPES = [{"type": "x"}, {"type": "y"}]
BY_COST = {"objective": "cost", "costs": {"locomotive_hour": 100, "maintenance": 7}}


def best(trains, settings=None, **tables):
    """The optimum, whose plan must verify."""
    scenario = locoopt.load(
        {"trains": trains, "links": LINE, "stations": stations(B={"depot": True})} | tables, settings
    )
    plan = best_plan(scenario)
    assert not (plan and plan.allocation and locoopt.verify(scenario, plan.allocation, plan.uncovered or None))
    return plan and plan.value


def kind(name, duration, **more):
    """Due after one leg, unless another interval is given."""
    due = {} if any(column.startswith("interval") for column in more) else {"interval_km": 50}
    return {"kind": name, "duration_hours": duration} | due | more


def listed(name="L", station="A", **more):
    return {"locomotive": name, "station": station, "available": at(0)} | more


def span(start, end, **more):
    return {"start": at(start), "end": at(end)} | more


@pytest.mark.parametrize(
    ("short", "fleet"),
    [({}, 1), ({"interval_hours": 4.5}, 2), ({"interval_running_hours": 1.5}, 2), ({"interval_km": 99}, 2)],
)
def test_each_interval_holds(short, fleet):
    intervals = {"interval_hours": 5, "interval_running_hours": 2, "interval_km": 100} | short
    assert best(THERE_AND_BACK, maintenance_kinds=[kind("a", 4, **intervals)]) == (0, fleet, 0)


@pytest.mark.parametrize(("more", "fleet"), [({}, 2), ({"counts": "clock"}, 1), ({"interval_km": 100}, 1)])
def test_the_setting_holds_with_both_intervals(more, fleet):
    rule = {"duration_hours": 4, "interval_hours": 5, "interval_km": 50} | more
    assert best(THERE_AND_BACK, {"maintenance": rule}) == (0, fleet, 0)


def test_a_kind_is_only_for_its_types():
    kinds = [kind("a", 4, types="x")]
    assert best(THERE_AND_BACK, maintenance_kinds=kinds, types=TWO_TYPES) == (0, 1, 0)
    assert best([row | {"types": "x"} for row in THERE_AND_BACK], maintenance_kinds=kinds, types=TWO_TYPES) == (0, 2, 0)


@pytest.mark.parametrize(("duration", "fleet"), [(1, 1), (1.5, 2)])
def test_several_visits_lie_between_two_trains(duration, fleet):
    assert best(THERE_AND_BACK, maintenance_kinds=[kind("a", 2), kind("b", duration)]) == (0, fleet, 0)


@pytest.mark.parametrize(("includes", "fleet"), [("a|b", 1), ("b", 2)])
def test_a_kind_resets_just_those_that_it_names(includes, fleet):
    kinds = [kind("a", 2), kind("b", 2, includes="a"), kind("c", 2, includes=includes)]
    assert best(THERE_AND_BACK, maintenance_kinds=kinds) == (0, fleet, 0)


@pytest.mark.parametrize(("where", "light"), [("B", 0), ("C", 2 * HOUR)])
def test_a_kind_has_its_own_stations(where, light):
    trains = [row | {"km": 100} for row in THERE_AND_BACK]
    assert best(trains, maintenance_kinds=[kind("a", 1, interval_km=150, stations=where)]) == (0, 1, light)


@pytest.mark.parametrize(("cost", "total"), [(None, 507), (0, 500), (499, 999), (501, 1000)])
def test_a_kind_has_its_own_cost(cost, total):
    assert best(THERE_AND_BACK, BY_COST, maintenance_kinds=[kind("a", 1, cost=cost)]) == (0, total)


@pytest.mark.parametrize(("takes_bay", "fleet"), [(True, 3), (False, 2)])
def test_a_kind_may_take_no_bay(takes_bay, fleet):
    trains, shop = [row | {"units": 2} for row in THERE_AND_BACK], stations(B={"depot": True, "bays": 1})
    assert best(trains, maintenance_kinds=[kind("a", 2, takes_bay=takes_bay)], stations=shop) == (0, fleet, 0)


@pytest.mark.parametrize(("hours", "fleet"), [([(2, 4)], 1), ([(2.5, 9)], 2), ([(1, 2.5), (2.5, 4), (6, 9)], 2)])
def test_a_visit_lies_within_one_opening(hours, fleet):
    openings = [span(*one, station="B") for one in hours]
    assert best(THERE_AND_BACK, maintenance_kinds=[kind("a", 2)], openings=openings) == (0, fleet, 0)


@pytest.mark.parametrize(("own", "counter", "uncovered"), [(0, None, 0), (1, None, 1), (1, 0, 0), (0, 1, 1)])
def test_a_counter_replaces_the_locomotives_own(own, counter, uncovered):
    tables = {"maintenance_kinds": [kind("a", 9, interval_km=100)], "locomotives": [listed(km_since_maintenance=own)]}
    counters = None if counter is None else [{"locomotive": "L", "kind": "a", "km": counter}]
    assert best(THERE_AND_BACK, counters=counters, **tables) == (uncovered, 1, 0)


def test_an_overdue_locomotive_is_maintained_where_it_stands():
    tables = {"maintenance_kinds": [kind("a", 2)], "locomotives": [listed(station="B", km_since_maintenance=900)]}
    assert best(THERE_AND_BACK, **tables) == (1, 1, 0)


@pytest.mark.parametrize(
    ("appointment", "expected"),
    [
        (span(1, 4), (0, 1, 0)),
        (span(1, 4.5), (1, 1, 0)),
        (span(2, 3, station="C"), (0, 1, 2 * HOUR)),
        (span(9, 10, station="C"), (0, 1, 2 * HOUR)),
        (span(0, 9, station="A"), (2, 0, 0)),
        (span(1, 2, station="C"), None),
    ],
)
def test_an_appointment_keeps_it_from_all_else(appointment, expected):
    assert best(THERE_AND_BACK, locomotives=[listed()], appointments=[appointment | {"locomotive": "L"}]) == expected


def test_an_appointment_with_a_kind_resets_it_and_is_paid_for():
    fleet, kinds = [listed(), listed("M", "B")], [kind("a", 1)]
    for name, expected in (("L", 507), ("M", 1007)):
        visit = [span(2, 3, locomotive=name, kind="a")]
        assert best(THERE_AND_BACK, BY_COST, locomotives=fleet, maintenance_kinds=kinds, appointments=visit) == (
            0,
            expected,
        )


@pytest.mark.parametrize(
    ("train", "name", "rule", "expected"),
    [("2", "M", "require", (0, 2, HOUR)), ("2", "L", "forbid", (0, 2, HOUR)), ("1", "M", "require", (1, 1, HOUR))],
)
def test_an_assignment_holds_unless_the_train_is_uncovered(train, name, rule, expected):
    pins = [{"train": train, "locomotive": name, "rule": rule}]
    assert best(THERE_AND_BACK, locomotives=[listed(), listed("M", "C")], assignments=pins) == expected


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ({"end_station": "A|C"}, (0, 1, 0)),
        ({"end_station": "C"}, (0, 1, 2 * HOUR)),
        ({"end_station": "C", "end_by": at(6.5)}, (1, 1, HOUR)),
        ({"end_by": at(4.5)}, (1, 1, 0)),
        ({"end_station": "C", "end_by": at(1.5)}, None),
    ],
)
def test_it_ends_where_and_when_it_must(end, expected):
    assert best(THERE_AND_BACK, locomotives=[listed(**end)]) == expected


def test_one_that_only_runs_home_counts_in_the_fleet():
    assert best(THERE_AND_BACK, locomotives=[listed(), listed("M", "C", end_station="B")]) == (0, 2, HOUR)


def test_two_take_turns_in_one_bay_long_after_the_last_train():
    fleet = [listed(), *(listed(name, "B", end_station="C", km_since_maintenance=100) for name in "MN")]
    tables = {"stations": stations(B={"depot": True, "bays": 1}), "maintenance_kinds": [kind("a", 20, interval_km=100)]}
    assert best(THERE_AND_BACK, locomotives=fleet, **tables) == (0, 3, 2 * HOUR)


@pytest.mark.parametrize(("reserve", "duration", "light"), [(0.5, 4, 0), (0.75, 4, HOUR), (0.75, 3, 0), (1, 3, HOUR)])
def test_it_ends_with_a_reserve_or_at_the_workshop(reserve, duration, light):
    kinds = [kind("a", duration, interval_km=200)]
    assert best(THERE_AND_BACK, {"end_reserve": reserve}, maintenance_kinds=kinds) == (0, 1, light)


@pytest.mark.parametrize(("wired", "expected"), [("x", (0, 1, 2 * HOUR)), ("y", (2, 0, 0))])
def test_a_type_keeps_off_each_link_of_a_line_that_is_not_for_it(wired, expected):
    trains = [leg("1", "AC", 0, 2, types="x"), leg("2", "AC", 4, 6, types="x")]
    assert best(trains, links=[LINE[0], LINE[1] | {"types": wired}], types=TWO_TYPES) == expected


def test_a_type_is_towed_where_it_may_not_run_light():
    trains = [leg("1", "AB", 0, 1, types="x"), leg("2", "BC", 2, 3)]
    tables = {"links": [LINE[0], LINE[1] | {"types": "y"}], "types": TWO_TYPES}
    fleet = [listed(type="x", end_station="C"), listed("M", "B", type="y")]
    assert best(trains, locomotives=fleet, **tables) == (0, 2, 0)
    assert best([row | {"max_units": 1} for row in trains], locomotives=fleet, **tables) is None


@pytest.mark.parametrize(("minutes", "expected"), [(120, (0, 1, HOUR)), (121, (0, 2, 0))])
def test_uncoupling_delays_a_light_move(minutes, expected):
    assert best([leg("1", "AB", 0, 1), leg("2", "AB", 4, 5)], {"uncoupling_minutes": minutes}) == expected


@pytest.mark.parametrize(("allowed", "expected"), [(True, [(0, 2, 0), (0, 1, 0)]), (False, [(1, 0, 0)] * 2)])
def test_a_train_may_have_to_keep_its_locomotives(allowed, expected):
    shop = stations(B={"depot": True, "changes_allowed": allowed})
    train = [leg("1", "AB", 0, 1), leg("1", "BC", 3, 4)]
    by_turns = [row | {"types": name} for row, name in zip(train, "xy", strict=True)]
    found = [
        best(by_turns, stations=shop, types=TWO_TYPES),
        best(train, stations=shop, maintenance_kinds=[kind("a", 1)]),
    ]
    assert found == expected


def test_it_gives_up_when_the_effort_is_spent():
    with pytest.raises(TooHard):
        optimum(locoopt.load({"trains": THERE_AND_BACK}), effort=1)


@pytest.mark.parametrize("seed", range(30))
def test_the_plan_for_a_random_case_verifies(seed):
    assert fleet_case(Random(seed)) == fleet_case(Random(seed))
    try:
        scenario = locoopt.load(*fleet_case(Random(seed)))
        plan = best_plan(scenario, effort=10**6)
    except (locoopt.InputError, TooHard):
        return
    assert not (plan and plan.allocation and locoopt.verify(scenario, plan.allocation, plan.uncovered or None))
