"""No train is lost that could be saved, and the bound says so."""

import heapq
from random import Random

import numpy as np
import pytest

import locoopt
from locoopt.planning.control import Deadline
from locoopt.planning.replanning import exact
from locoopt.planning.replanning.opening import open_plan
from locoopt.planning.replanning.revision import Revision
from locoopt.planning.replanning.situation import placed_plan
from tests.fuzz import operation, replans
from tests.fuzz.harness import run
from tests.planning.replanning.cases import at, clock, haulers, kinds, legs, lost, plan_of, replanned, scenario_of, work
from tests.support.seeds import seeds

UPKEEP = {"maintenance": {"interval_hours": 48, "duration_hours": 8}}
DEPOT = [{"station": "A", "depot": True}, {"station": "B", "depot": False}]


def test_a_tow_saves_a_train():
    trains = "1 A B 06:00 07:00; 2 A B 08:00 09:00; 3 B A 17:00 18:00; 4 B A 17:30 18:30"
    scenario = scenario_of(trains, "X A; Y A", settings={"light_moves": "none", "max_units": 2})
    result = replanned(scenario, plan_of(scenario, X="1 3", Y="2 4"), "05:55", "cancel train=1")
    assert (work(result, "X"), haulers(result)) == (["2 AB 08:00", "3 BA 17:00"], "2:Y 3:X 4:Y")


def test_the_run_to_give_up_is_the_one_that_costs_least():
    """A flow would rather leave a leg of the long run out than a short run."""
    long = "; ".join(f"1 {one} {other} {h}:00 {h}:50" for h, (one, other) in enumerate(["AB", "BC", "CD", "DE"], 6))
    scenario = scenario_of(
        f"{long}; 2 B F 07:00 07:20; 3 F C 07:30 07:50", "X A; Y B", settings={"light_moves": "none", "max_units": 1}
    )
    result = replanned(scenario, plan_of(scenario, X="1", Y="2 3"), "05:00", "withdraw locomotive=X")
    assert (lost(result), result.summary.uncovered_bound, result.summary.stopped_by) == (["1"], 1, "finished")


def test_a_released_locomotive_runs_to_the_depot_before_it_is_overdue():
    trains = "1 A B 06:00 08:00; 2 B A 08:20 10:20; 3 A B 3/06:00 3/08:00"
    scenario = scenario_of(trains, "X A 37; Y B 0", "A B 100", UPKEEP, stations=DEPOT)
    usual = replanned(scenario, plan_of(scenario, X="1 2 3"), "05:00")
    late = replanned(scenario, usual, "06:30", "delay train=1 minutes=30")
    assert work(late, "X") == ["1 AB 06:00", "light BA 08:30"]
    assert replanned(scenario, late, "06:40").allocation == late.allocation
    assert haulers(replanned(scenario, late, "12:00", "withdraw locomotive=Y")) == "1:X 2:Y 3:X"
    assert "stranded" in kinds(replanned(scenario, usual, "06:30", "delay train=1 minutes=90"))


def test_a_released_locomotive_is_towed_to_the_depot_if_it_may_not_run_light():
    trains = "1 A B 06:00 08:00; 2 B A 08:20 10:20; 4 B A 12:00 13:00; 3 A B 3/06:00 3/08:00"
    scenario = scenario_of(
        trains, "X A 30; Y B; Z B", "", UPKEEP | {"light_moves": "none", "max_units": 2}, stations=DEPOT
    )
    result = replanned(scenario, plan_of(scenario, X="1 2", Z="4 3"), "06:30", "cancel train=2")
    assert (work(result, "X"), haulers(result)) == (["1 AB 06:00", "4 BA 12:00"], "1:X 4:Z 3:Z")


def test_a_held_train_goes_when_it_can_and_is_never_held_for_too_long():
    trains, settings = "1 A B 06:00 08:00; 2 B A 08:20 10:20", {"max_hold_minutes": 60}
    scenario, more = (scenario_of(trains, fleet, "A B 100", settings) for fleet in ("X A", "X A; Z B"))
    held = replanned(scenario, plan_of(scenario, X="1 2"), "06:30", "delay train=1 minutes=60")
    assert replanned(scenario, held, "08:30").trains == held.trains
    for now, leaves in (("06:40", "08:20"), ("08:45", "08:45")):
        result = replanned(more, held, now)
        assert (work(result, "Z"), "hold_released" in kinds(result)) == ([f"2 BA {leaves}"], True)
        assert not [words for words in result.differences["message"].to_pylist() if "did not haul" in words]
    longer = replanned(scenario, held, "06:40", "delay train=1 minutes=30")
    assert (lost(longer), legs(longer), longer.summary.uncovered_bound) == (
        ["2"],
        "1 A B 06:00 09:30; 2 B A 08:20 10:20",
        1,
    )


@pytest.mark.parametrize(("objective", "called"), [("fleet", "Y"), ("cost", "Z")])
def test_cost_takes_the_place_of_light_minutes(objective, called):
    scenario = scenario_of("1 A B 06:00 08:00", "X A; Y B; Z C", "B A 30 90; C A 60 20", {"objective": objective})
    assert haulers(replanned(scenario, plan_of(scenario, X="1"), "01:00", "withdraw locomotive=X")) == f"1:{called}"


def test_trains_that_a_delay_puts_in_another_order_have_other_connections():
    scenario = scenario_of("1 A B 06:00 07:00; 2 B B 08:00 09:00; 3 B B 10:00 11:00", "X A")
    result = replanned(scenario, plan_of(scenario, X="1 2 3"), "05:00", "delay train=2 minutes=240")
    assert (haulers(result), result.summary.changed_connections) == ("1:X 3:X 2:X", 2)


def test_an_appointment_that_names_no_station_stays_where_the_plan_keeps_it():
    booked = [{"locomotive": "X", "start": at("10:00"), "end": at("15:00")}]
    scenario = scenario_of("1 A B 06:00 08:00; 2 A B 15:00 16:00", "X A", "A B 100", appointments=booked)
    revision = Revision(open_plan(scenario, locoopt.solve(scenario, iterations=5), at("07:00"), None)[0], 0)
    revision.begin(Deadline())
    assert revision._search.mender.planned.faults == 0


def test_a_window_covers_a_train_by_moving_a_visit_and_keeps_what_follows():
    trains = "1 A B 06:00 08:00; 2 B A 09:00 11:00; 3 A B 30:00 31:00; 4 B A 32:00 33:00; 5 A A 21:00 29:00"
    scenario = scenario_of(trains, "X A 20", "A B 100", UPKEEP, stations=DEPOT)
    visit = {
        "locomotive": "X",
        "activity": "maintenance",
        "from": "A",
        "to": "A",
        "start": at("22:00"),
        "end": at("30:00"),
    }
    revision = Revision(open_plan(scenario, [*plan_of(scenario, X="1 2 3 4"), visit], at("05:00"), None)[0], 0)
    now = revision._situation
    placed, plan = placed_plan(now, now.ahead)
    steps = exact.around(placed, plan, 2, 16, np.random.default_rng(0), Deadline())
    assert sorted(steps.movement[steps.activity == 0]) == list(range(5))


def soonest(links, closures, origin, target, start):
    """In steps of ten minutes."""
    queue, seen = [(start, origin)], set()
    while (state := heapq.heappop(queue))[1] != target:
        if state not in seen:
            seen.add(state)
            heapq.heappush(queue, (state[0] + 10, state[1]))
            for pair, minutes in links.items():
                closed = any(
                    own == pair and state[0] < end and state[0] + minutes > since for own, since, end in closures
                )
                if state[1] in pair and not closed:
                    heapq.heappush(queue, (state[0] + minutes, pair.replace(state[1], "")))
    return state[0]


@pytest.mark.parametrize("seed", seeds(12))
def test_a_train_beyond_closed_links_is_covered_just_if_a_locomotive_can_be_there(seed):
    random = Random(seed)
    links = {
        pair: 10 * random.randint(1, 9) for pair in ("AB", "BC", "CD", "DE", *random.sample(["AC", "BD", "CE"], 1))
    }
    closures = [
        (pair, since := 10 * random.randint(0, 15), since + 10 * random.randint(1, 20))
        for pair in random.choices(list(links), k=4)
    ]
    texts = [f"close from={pair[0]} to={pair[1]} start=0:{since} end=0:{end}" for pair, since, end in closures]
    arrival = soonest(links, closures, "A", "E", 0)
    for leaves in (arrival, arrival - 1):
        trains = f"1 E A 0:{leaves} 20:00; 2 A B 1/00:00 1/01:00"
        scenario = scenario_of(
            trains, "X A", "; ".join(f"{pair[0]} {pair[1]} {minutes}" for pair, minutes in links.items())
        )
        result = replanned(scenario, plan_of(scenario, X="2"), "00:00", *texts, time_limit=0.2)
        assert lost(result) == ["1"] * (leaves < arrival), clock(at(f"0:{leaves}"))


@pytest.mark.parametrize("seed", seeds(16))
def test_a_small_plan_loses_as_few_trains_as_the_exact_model(seed):
    run(replans.case, seed)


@pytest.mark.parametrize("seed", seeds(6))
def test_any_changes_leave_a_plan_that_is_valid_or_names_its_breaches(seed):
    run(operation.case, seed)


def test_a_train_that_a_delay_has_made_too_long_for_the_interval_goes_on_with_another_locomotive():
    short = {"maintenance": {"interval_hours": 3, "duration_hours": 2, "counts": "running"}}
    scenario = scenario_of("1 A B 06:00 07:30; 1 B A 08:00 09:00", "X A 0; Y B 0", "A B 100", short, stations=DEPOT)
    result = replanned(scenario, plan_of(scenario, X="1"), "07:00", "delay train=1 minutes=240", breaches=["overdue"])
    assert (lost(result), work(result, "Y")) == ([], ["1 BA 12:00"])
