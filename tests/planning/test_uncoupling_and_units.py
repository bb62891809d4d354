"""`uncoupling_minutes` and `trains.max_units`, in every method."""

from random import Random

import pytest

import locoopt
from tests.fuzz.mixtures import filled
from tests.planning.test_exact import leg
from tests.support.cases import random_case
from tests.support.exact.oracle import optimum

LINKS = [{"from": "A", "to": "B", "minutes": 60, "km": 50}]
TWICE = [leg("1", "A", "B", "06:00", "07:00"), leg("2", "A", "B", "08:20", "09:20")]


def with_both(seed, **switches):
    scenario, random = random_case(seed, **switches), Random(seed)
    tables = scenario.tables()
    tables["stations"] = filled(random, tables["stations"], "uncoupling_minutes", [None, 0, 30, 90])
    tables["trains"] = filled(random, tables["trains"], "max_units", [None, 1, 2, 4])
    return locoopt.load(tables, scenario.settings.to_mapping() | {"uncoupling_minutes": 30})


@pytest.mark.parametrize("light_moves", ["free", "paths"])
@pytest.mark.parametrize("seed", range(25))
def test_the_flow_equals_an_integer_program(seed, light_moves):
    scenario = with_both(seed, types=False, maintenance=False, fleet=False, light_moves=light_moves)
    summary = locoopt.solve(scenario).summary
    assert (summary.uncovered, summary.locomotives, 60 * summary.light_minutes) == optimum(scenario)


@pytest.mark.parametrize("seed", range(25))
def test_the_search_and_the_transfers_keep_both_and_the_bound_holds(seed):
    scenario = with_both(seed, maintenance=True)
    best = optimum(scenario)
    for options in ({"iterations": 100}, {"method": "transfers"}):
        summary = locoopt.solve(scenario, **options).summary
        assert (summary.uncovered, summary.locomotives) >= best[:2]
        assert summary.lower_bound <= best.locomotives or (summary.uncovered and summary.stopped_by != "proof")


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("minutes", "fleet"), [(20, 1), (21, 2)])
def test_uncoupling_delays_a_light_move(minutes, fleet, cyclic):
    trains = [row | {end: row[end][-5:] for end in ("departure", "arrival")} for row in TWICE] if cyclic else TWICE
    summary = locoopt.solve(locoopt.load({"trains": trains, "links": LINKS}, {"uncoupling_minutes": minutes})).summary
    assert (summary.locomotives, summary.status) == (fleet, "optimal")


@pytest.mark.parametrize(("minutes", "called_in"), [(10, 0), (11, 1)])
def test_a_re_plan_counts_it_from_an_arrival_that_is_past(minutes, called_in):
    scenario = locoopt.load({"trains": TWICE, "links": LINKS}, {"uncoupling_minutes": 10})
    delay = [{"change": "delay", "train": "1", "minutes": minutes}]
    assert locoopt.replan(scenario, locoopt.solve(scenario), delay, "2030-01-07 06:30").summary.called_in == called_in


def test_a_turnover_refuses_it_by_name():
    order = {"train": "1", "from": "A", "to": "B", "ready": "2030-01-07 06:00", "deadline": "2030-01-07 09:00"}
    with pytest.raises(locoopt.InputError, match="turnover cannot honour uncoupling_minutes"):
        locoopt.turnover(locoopt.load({"orders": [order], "links": LINKS}, {"uncoupling_minutes": 5}))


@pytest.mark.parametrize(("max_units", "fleet"), [(None, 2), (1, 3)])
def test_a_leg_that_may_carry_one_locomotive_tows_none(max_units, fleet):
    trains = [leg(name, "A", "B", "06:00", "07:00", max_units=None) for name in "12"]
    trains += [
        leg("3", "B", "A", "08:00", "09:00", max_units=max_units),
        *(row | {"train": row["train"] * 2} for row in trains),
    ]
    trains[3:] = [row | {"departure": "2030-01-07 10:00", "arrival": "2030-01-07 11:00"} for row in trains[3:]]
    assert locoopt.solve(locoopt.load(trains, {"light_moves": "none"})).summary.locomotives == fleet
