"""The exact models of a re-plan: on paper, against the oracle, and against each other. Times are hours."""

import random

import pyarrow as pa
import pytest

import locoopt
from locoopt.model.scenario import build_scenario
from tests.support.cases import random_case
from tests.support.exact.oracle import best_plan
from tests.support.exact.replan_network import best_passenger_replan
from tests.support.exact.replan_oracle import best_replan
from tests.support.exact.test_oracle import LINE, at, leg, stations

BOTH = pytest.mark.parametrize("model", [best_replan, best_passenger_replan])
COMMUTER = {"light_moves": "none", "max_units": 2}


def fleet(**starts):
    return [{"locomotive": name, "station": station, "available": at(0)} for name, station in starts.items()]


def row(locomotive, train, activity="haul"):
    place = {"from": train["from"], "to": train["to"], "start": train["departure"], "end": train["arrival"]}
    return {"locomotive": locomotive, "activity": activity, "train": train["train"], "path": None, "kind": None} | place


def best(trains, rows, now, settings, model=best_replan, back=None, **tables):
    """trains: the changed timetable. back: the hour at which X returns from a withdrawal."""
    scenario = build_scenario({"trains": trains, "links": LINE} | tables, settings)
    withdrawals = back and pa.Table.from_pylist([{"locomotive": "X", "until": at(back)}])
    return model(scenario, pa.Table.from_pylist(rows), None, withdrawals, at(now))[:2]


@BOTH
@pytest.mark.parametrize(("max_units", "expected"), [(2, (0, 2)), (1, (1, 2))])
def test_a_tow_makes_up_for_a_cancelled_train(model, max_units, expected):
    first, cancelled, other = leg("1", "AB", 0, 1), leg("2", "BA", 2, 3), leg("3", "BA", 2, 3)
    onward = [leg("4", "AB", 4, 5), leg("5", "AB", 4, 5)]
    rows = [row("X", first), row("X", cancelled), row("X", onward[0]), row("Y", other), row("Y", onward[1])]
    settings = COMMUTER | {"max_units": max_units}
    assert best([first, other, *onward], rows, 1, settings, model, locomotives=fleet(X="A", Y="B")) == expected


@BOTH
def test_a_connection_is_kept_across_a_tow(model):
    trains = [leg("1", "AB", 0, 1), leg("2", "BA", 2, 3), leg("3", "AB", 4, 5)]
    rows = [row("X", trains[0]), row("X", trains[1], "towed"), row("X", trains[2]), row("Y", trains[1])]
    assert best(trains, rows, 1, COMMUTER, model, locomotives=fleet(X="A", Y="B")) == (0, 0)


@pytest.mark.parametrize(("second", "back", "lost"), [("2", None, 1), ("1", None, 0), ("1", 2, 0), ("1", 2.5, 1)])
def test_staying_on_a_train_needs_no_turn_but_waits_for_a_withdrawal(second, back, lost):
    trains = [leg("1", "AB", 0, 1), leg(second, "BC", 2, 3)]
    assert (
        best(trains, [row("X", trains[0])], 1.5, {"turn_minutes": 90}, back=back, locomotives=fleet(X="A"))[0] == lost
    )


def test_a_run_that_is_given_up_may_still_carry_its_locomotive_to_a_stop():
    trains = [leg("1", "AB", 0, 1), leg("1", "BC", 1, 2), leg("1", "CB", 2, 3, units=2), leg("2", "CB", 4, 5)]
    assert best(trains, [row("X", trains[0])], 0.5, COMMUTER, locomotives=fleet(X="A"))[0] == 1


@pytest.mark.parametrize(("bays", "lost"), [(2, 0), (1, 1)])
def test_wear_and_a_stay_under_way_carry_over(bays, lost):
    trains = [leg("1", "AB", 0, 1), leg("2", "BA", 3, 4)]
    rows = [row("X", trains[0]), row("Y", leg(None, "BB", 0, 4), "maintenance")]
    settings = {"maintenance": {"interval_km": 60, "duration_hours": 2}}
    tables = {"locomotives": fleet(X="A", Y="B"), "stations": stations(B={"depot": True, "bays": bays})}
    assert best(trains, rows, 0.5, settings, **tables)[0] == lost


@pytest.mark.parametrize("seed", range(6))
def test_an_undisturbed_best_plan_cannot_be_bettered(seed):
    scenario = random_case(seed, legs=5, fleet=True, links=True, types=True, maintenance=True)
    plan, now = best_plan(scenario), random.Random(seed).choice(scenario.trains["departure"].to_pylist())
    again = best_replan(scenario, pa.Table.from_pylist(plan.allocation), None, None, now)
    assert again[:2] == (plan.value.uncovered, 0)
    assert locoopt.verify(scenario, again.allocation, again.uncovered_trains) == []


@pytest.mark.parametrize("seed", range(6))
def test_the_two_models_agree(seed):
    plain = {"types": False, "maintenance": False, "multi_leg": False, "light_moves": "none"}
    scenario, draw = random_case(seed, legs=12, stations=2, fleet=True, **plain), random.Random(seed)
    now = sorted(scenario.trains["departure"].to_pylist())[draw.randrange(4)]
    trains = scenario.trains.filter(
        [time.as_py() < now or draw.random() < 0.8 for time in scenario.trains["departure"]]
    )
    withdrawals = pa.table({"locomotive": ["L00"], "until": [at(draw.randrange(20))]})
    case = scenario, pa.Table.from_pylist(best_plan(scenario).allocation), trains, withdrawals, now
    assert best_passenger_replan(*case)[:2] == best_replan(*case)[:2]
