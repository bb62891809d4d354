import re
from datetime import datetime
from pathlib import Path

import pyarrow as pa
import pytest

from locoopt import InputError, Result, verify
from locoopt.model.results.allocation import parse_plan
from locoopt.verifier.activities import read_activities
from locoopt.verifier.plans import violations
from locoopt.verifier.rulebook import Rulebook
from tests.verifier import fleet_cases, verify_cases
from tests.verifier.test_verify_cycles import CASES as CYCLES
from tests.verifier.test_verify_replans import SUMMARY
from tests.verifier.test_verify_timetables import CASES as TIMETABLES
from tests.verifier.verify_cases import BOTH, DAY, HAUL, OUT, RETURN, TURN, TYPES, case, every

ROOT = Path(__file__).parents[2]
BREACHES = verify_cases.BREACHES + fleet_cases.BREACHES
VALID = verify_cases.VALID | fleet_cases.VALID


@pytest.mark.parametrize(("expected", "plan"), BREACHES, ids=[expected for expected, _ in BREACHES])
def test_a_breach_is_named_once_with_its_locomotive_train_and_time(expected, plan):
    *names, time = (None if word == "-" else word for word in expected.split())
    found = [(one.rule, one.code, one.locomotive, one.train, one.time) for one in plan.violations()]
    assert found == [(*names, time and datetime.fromisoformat(f"{DAY} {time}"))]


@pytest.mark.parametrize("name", VALID)
def test_a_plan_at_the_edge_of_the_rules_is_valid(name):
    assert VALID[name].violations() == []


def test_the_manual_the_checks_and_the_breaches_here_have_the_same_codes():
    sections = re.findall(r"^## (R\d+).*?^\| code (.*?)(?=^## |\Z)", (ROOT / "docs/rules.md").read_text(), re.M | re.S)
    documented = {(rule, code) for rule, table in sections for code in re.findall(r"^\| `(\w+)`", table, re.M)}
    source = "".join(file.read_text() for file in (ROOT / "src/locoopt/verifier").glob("*.py"))
    checked = set(re.findall(r'(?:breach|Violation)\("(R\d+)", "(\w+)"', source))
    checked |= {("R1", code) for code in re.findall(r'leg_breach\(rows, \w+, "(\w+)"', source)}
    checked |= {
        ("R9" if "assignment" in code else "R1", code) for code in re.findall(r'code, problem = "(\w+)"', source)
    }
    tested = [expected for expected, _ in BREACHES] + [one for *_, broken in CYCLES for one in broken if one[0] == "R"]
    tested += [f"R1 {code}" for code, _ in TIMETABLES if code]
    assert documented == checked == {tuple(expected.split()[:2]) for expected in tested}


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            case(RETURN, TURN, trains=BOTH),
            "L hauls train 2 from B to A, but it is 1 min short of the 1 h 1 min turn time",
        ),
        (
            case(f"{HAUL} small", trains=f"{OUT} 1200.5", types=TYPES),
            "train 1 from A to B weighs 1,200.5 t, and its traction is rated for 1,000 t there",
        ),
        (
            case(HAUL, every(40, "km")),
            "L hauls train 1 from A to B, but on arrival it has run 50 km without maintenance, "
            "and the interval is 40 km",
        ),
        (
            case("L haul 1 A B 06:00:30 07:00", uncovered="1"),
            f"L hauls train 1 from A to B, but that leg runs from {DAY} 06:00 to {DAY} 07:00, "
            f"not {DAY} 06:00:30 to {DAY} 07:00",
        ),
    ],
)
def test_a_message_gives_the_figures_needed_to_mend_the_plan(plan, message):
    assert [one.message for one in plan.violations()] == [message]


def test_all_breaches_come_in_order_of_time_whatever_the_order_of_the_rows():
    stays = "N maintenance - A A 03:00 04:00; M maintenance - A A 03:00 04:00"
    plan = case(f"{RETURN}; L light - C B 10:00 10:10; {stays}", TURN, trains=BOTH, stations="A yes 1; B; C")
    found = plan.violations()
    assert [one.code for one in found] == ["no_free_bay", "short_turn", "not_there", "too_fast"]
    assert verify(plan.scenario(), plan.rows()[::-1]) == found


@pytest.mark.parametrize("shift", [2**32, -(2**32), 10**9 + 1, -3 * 10**10, 2 * 10**11])
def test_a_time_that_is_far_off_matches_no_leg(shift):
    plan = case(HAUL, TURN, trains=BOTH)
    allocation, uncovered = parse_plan(plan.rows(), {"train": ["1", "2"]}, plan.scenario())
    moved = {name: pa.array(allocation[name].to_numpy() + shift) for name in ("start", "end")}
    [violation] = verify(plan.scenario(), allocation.to_pydict() | moved, uncovered)
    assert (violation.code, violation.time) == ("no_such_leg", moved["start"][0].as_py())


def test_times_keep_the_scenarios_offset():
    plan = case(RETURN, TURN, trains=BOTH)
    [violation] = verify(plan.scenario("+03:00"), plan.rows("+03:00"))
    assert violation.time.isoformat() == f"{DAY}T08:00:00+03:00"


def test_a_result_brings_its_own_uncovered_trains_unless_others_are_given():
    plan = case(HAUL, trains=BOTH)
    scenario = plan.scenario()
    result = Result(*parse_plan(plan.rows(), {"train": ["2"]}, scenario), summary=SUMMARY)
    assert verify(scenario, result) == []
    assert [one.train for one in verify(scenario, result, uncovered=[])] == ["2"]


def test_typed_tables_may_come_in_chunks():
    plan = case(RETURN, TURN, trains=BOTH)
    scenario = plan.scenario()
    allocation, uncovered = parse_plan(plan.rows(), None, scenario)
    chunked = pa.concat_tables([allocation[1:], allocation[:0], allocation[:1]])
    assert [one.code for one in violations(read_activities(Rulebook(scenario), chunked), uncovered)] == ["short_turn"]


def test_an_unreadable_cell_is_bad_input_not_a_breach():
    with pytest.raises(InputError, match="activity"):
        case(f"L push {OUT}").violations()
