import pytest

import locoopt
from locoopt.model.results.allocation import parse_plan
from locoopt.verifier.activities import read_activities
from locoopt.verifier.maintenance import readings
from locoopt.verifier.rulebook import Rulebook
from tests.model.test_clock import daily
from tests.verifier.fleet_cases import FIXED, LISTED, NESTED, ONWARD, stay
from tests.verifier.test_verify_cycles import DEPOT, STAY, TRAINS, cycle, hauls, row
from tests.verifier.test_verify_replans import codes
from tests.verifier.verify_cases import HAUL, RETURN, THROUGH, case

KINDS = [
    {"kind": "exam", "duration_hours": 1, "interval_hours": 999, "includes": "wash"},
    {"kind": "wash", "duration_hours": 1, "interval_hours": 999},
    {"kind": "fuel", "duration_hours": 1, "interval_hours": 999, "types": "diesel"},
]


def broken(tables, plan, rotations, settings=None):
    scenario = locoopt.load({"trains": TRAINS, "stations": DEPOT} | tables, settings)
    return [one.code for one in locoopt.verify(scenario, plan, None, rotations)]


def test_each_counter_is_read_at_the_end_of_each_row():
    plan = case(f"{RETURN}; {stay('fuel', end='07:30')}", counters="L exam 2; L fuel - - 5", **NESTED, **LISTED)
    scenario = plan.scenario()
    found = readings(read_activities(Rulebook(scenario), parse_plan(plan.rows(), None, scenario)[0]))
    assert {key: used.tolist() for key, used in found.items()} == {
        ("exam", "clock"): [4 * 3600, 4.5 * 3600, 6 * 3600],
        ("fuel", "km"): [55_000, 0, 50_000],
    }


@pytest.mark.parametrize(
    ("type_name", "kind", "missing"), [("electric", "exam", 0), ("electric", "wash", 1), ("diesel", "wash", 2)]
)
def test_a_rotation_needs_each_kind_of_its_type(type_name, kind, missing):
    plan = [one | {"type": type_name} for one in (*hauls(), STAY | {"kind": kind})]
    tables = {"maintenance_kinds": KINDS, "types": {"type": ["diesel", "electric"]}}
    assert broken(tables, plan, cycle("L1")) == ["never_maintained"] * missing


@pytest.mark.parametrize(("closes", "expected"), [("07:30", []), ("07:29", ["outside_openings"])])
def test_an_opening_reaches_across_the_seam(closes, expected):
    plan = [*hauls(), row("L1", "maintenance", None, "AA", "06:30", "07:30") | {"kind": "exam"}]
    tables = {"maintenance_kinds": KINDS[:2], "openings": [{"station": "A", "start": "22:00", "end": closes}]}
    assert broken(tables, plan, cycle("L1")) == expected


def test_a_consist_is_kept_across_the_seam():
    tables = {"trains": [daily("1", "A", "B", "20:00", "23:30"), daily("1", "B", "A", "00:30", "04:00")]}
    plan = [row("L1", "haul", "1", "BA", "00:30", "04:00"), row("L1", "haul", "1", "AB", "20:00", "23:30")]
    fixed = {"changes_allowed": False}
    assert broken(tables, plan, cycle("L1"), fixed) == broken(tables, plan, cycle("L1", "idle")) == []
    assert broken(tables, plan, cycle("L1", "idle"), fixed) == ["change_not_allowed"] * 2


def test_a_replan_is_held_to_assignments_and_consists_from_now_on():
    pinned = case(HAUL, assignments="1 M require", **LISTED)
    assert (codes(pinned, "06:00"), codes(pinned, "06:01")) == (["missed_assignment"], [])
    changed = case(f"{HAUL}; M haul {ONWARD}", **FIXED)
    assert (codes(changed, "07:05"), codes(changed, "07:06")) == (["change_not_allowed"] * 2, [])


def test_a_run_that_is_given_up_breaks_neither():
    plan = case(HAUL, {"changes_allowed": False}, "1", trains=THROUGH, assignments="1 L require", **LISTED)
    assert codes(plan, "06:30") == []


def test_openings_are_found_for_any_date_that_a_plan_may_hold():
    plan = case(f"{RETURN}; {stay('fuel')}", **NESTED)
    scenario = locoopt.load(plan.scenario().tables() | {"openings": [{"station": "A", "start": "6:00", "end": "9:00"}]})
    far = plan.rows()[-1] | {"from": "A", "to": "A", "kind": "exam", "start": "8999-01-01 07:00"}
    assert locoopt.verify(scenario, [*plan.rows(), far | {"end": "8999-01-01 09:00"}]) == []
    assert [one.code for one in locoopt.verify(scenario, [*plan.rows(), far | {"end": "8999-01-01 09:01"}])] == [
        "outside_openings"
    ]
