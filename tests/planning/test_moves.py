"""Each move of the search: what it does, and that evaluating it changes nothing and predicts the cost exactly."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import locoopt
from locoopt._kernels.travel.ways import DEBUG_BUILD
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE
from locoopt.planning.control import Deadline
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.problem.encoding import encode
from locoopt.planning.problem.maintenance import Counter, Maintenance, Measure, VisitKind
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.search.layout import Layout, Role
from locoopt.planning.search.params import DEFAULT
from locoopt.planning.search.roster import Roster
from locoopt.planning.search.schedules import Annealing, Weights, for_the_fleet
from locoopt.planning.travel.travel import Travel
from tests.planning.test_exact import leg
from tests.support.cases import random_case
from tests.support.fleet_cases import fleet_case

HOUR = 3600
PRICES = Annealing(
    Weights(light_second=1, visit=7, uncovered=1e6, partial=0, late=1e5, mismatch=5e4, overdue=2e4, overdue_interval=0)
)
LINKS = [{"from": "A", "to": "B", "minutes": 60, "km": 50}]
TYPES = [{"type": "strong", "max_weight": 2000}, {"type": "weak", "max_weight": 1000}]


def problem_of(*trains, settings=None, **tables):
    return encode(locoopt.load({"trains": list(trains), "links": LINKS, **tables}, settings))


def roster_of(problem, *chains, types=None):
    """Each chain is a locomotive's legs, by their places in time."""
    layout = Layout(Travel(problem), units_to_cover(problem), Deadline(), pool=len(chains))
    roster = Roster(layout, layout.towing(layout.crowded), 0)
    roster.set_prices(PRICES)
    locomotive, legs = (
        np.array([(n, each) for n, chain in enumerate(chains) for each in chain], np.int32).reshape(-1, 2).T
    )
    kinds, listed = np.array([types or [0] * len(chains), range(len(chains))], np.int32)
    roster.load(Steps(locomotive, 0 * legs + Activity.HAUL, legs, legs, legs, legs, kinds, listed))
    return roster


def chains_of(roster):
    chains = []
    for task in range(roster.layout.starts):
        chains.append([])
        while (task := roster.tasks["next"][task]) != NONE:
            chains[-1].append(int(roster.tasks["leg"][task]))
    return chains


def seat(roster, leg, place=0):
    return int(roster.layout.first_seat[leg]) + place


def make(roster, name, *arguments):
    annealer = roster.annealer
    annealer.evaluate(name, *arguments)  # brings the labels up to date
    before, cost = roster.snapshot().tasks.tobytes(), annealer.cost()
    change = annealer.evaluate(name, *arguments)
    assert roster.snapshot().tasks.tobytes() == before
    if change < np.inf:
        annealer.apply()
        assert annealer.cost() - cost == pytest.approx(change)
    return change


CROSSED = (
    leg("1", "A", "B", "06:00", "07:00"),
    leg("2", "B", "A", "06:10", "07:10"),
    leg("3", "A", "B", "10:00", "11:00"),
    leg("4", "B", "A", "10:10", "11:10"),
    leg("5", "A", "B", "14:00", "15:00"),
    leg("6", "B", "A", "14:10", "15:10"),
)


def test_two_opt_star_swaps_all_that_lies_ahead():
    roster = roster_of(problem_of(*CROSSED), [0, 2, 5], [1, 3, 4])
    assert make(roster, "two_opt_star", 2, seat(roster, 0), seat(roster, 1)) == -2 * HOUR
    assert chains_of(roster) == [[0, 3, 4], [1, 2, 5]]


def test_cross_exchange_swaps_back_at_the_first_chance():
    roster = roster_of(problem_of(*CROSSED), [0, 2, 4], [1, 3, 5])
    assert make(roster, "cross_exchange", 2, seat(roster, 0), seat(roster, 1)) == -4 * HOUR
    assert chains_of(roster) == [[0, 3, 4], [1, 2, 5]]


def test_remove_takes_a_locomotive_off_a_seat():
    roster = roster_of(problem_of(*CROSSED[:3]), [0, 2], [1])
    assert make(roster, "remove", 2, seat(roster, 2)) == 1e6 - HOUR
    assert (chains_of(roster), roster.score().uncovered) == ([[0], [1]], 1)


def test_insert_fills_a_missing_seat():
    roster = roster_of(problem_of(*CROSSED), [0, 4], [1, 2, 5])
    assert make(roster, "insert", 3, seat(roster, 0), seat(roster, 3)) == -1e6 - HOUR
    assert chains_of(roster)[0] == [0, 3, 4]


def test_insert_into_a_spare_seat_is_a_tow():
    roster = roster_of(problem_of(*CROSSED), [0, 4], [1, 3])
    assert make(roster, "insert", 3, seat(roster, 0), seat(roster, 3, 1)) == -HOUR
    assert roster.tasks["role"][seat(roster, 3, 1)] == Role.RIDING


def test_replace_gives_up_the_next_seat_for_another():
    roster = roster_of(problem_of(*CROSSED[:4]), [1, 3])
    assert make(roster, "replace", 2, seat(roster, 1), seat(roster, 2)) == -HOUR
    assert chains_of(roster) == [[1, 2]]


def test_no_move_calls_in_a_locomotive_beyond_the_limit():
    roster = roster_of(problem_of(*CROSSED[:2]), [0], [])
    roster.fleet_limit = 1
    roster.set_prices(PRICES)
    assert make(roster, "insert", 1, 1, seat(roster, 1)) == np.inf


def test_retype_takes_another_type_from_the_pool():
    roster = roster_of(problem_of(leg("1", "A", "B", "06:00", "07:00", weight=1500), types=TYPES), [0], types=[1])
    assert make(roster, "retype", 0, 0, 0) == -5e4
    assert not roster.score().faults


def test_share_load_lets_a_helper_make_up_the_weight():
    problem = problem_of(leg("1", "A", "B", "06:00", "07:00", weight=1500), types=TYPES)
    roster = roster_of(problem, [0], [], types=[1, 1])
    roster.tasks["type"][1] = 1
    assert make(roster, "share_load", 0, 1, seat(roster, 0, 1)) == -5e4
    assert (chains_of(roster), roster.score().faults) == ([[0], [0]], 0)


def test_redraw_asks_for_as_many_of_another_type_as_it_takes():
    roster = roster_of(problem_of(leg("1", "A", "B", "06:00", "07:00", weight=1500), types=TYPES), [])
    assert make(roster, "redraw", 0, 1) == 0
    assert list(roster.tasks["role"][1:]) == [Role.MISSING, Role.MISSING, Role.SPARE]


def maintained(counters, kinds, trains=(CROSSED[0], CROSSED[5]), bays=None):
    """The depot is B."""
    problem = problem_of(*trains, stations=[{"station": "A"}, {"station": "B", "bays": bays}])
    kinds = [VisitKind(hours * HOUR, resets, np.array([False, True])) for hours, resets in kinds]
    return replace(problem, maintenance=Maintenance(tuple(counters), tuple(kinds)))


def test_reconnect_drops_a_visit_that_is_no_longer_worth_its_price():
    roster = roster_of(maintained([Counter(Measure.CLOCK, 5 * HOUR)], [(2, 1)]), [0, 1])
    assert roster.score().visits == 1
    roster.set_prices(Annealing(PRICES.weights._replace(overdue=3)))
    assert make(roster, "reconnect", 1, seat(roster, 0)) == 3 - 7
    assert roster.score().visits == 0


@pytest.mark.parametrize(("km", "kind"), [(60, 1), (5_000_000, 0)])
def test_the_visit_is_of_a_kind_that_resets_every_counter_that_is_due(km, kind):
    counters = Counter(Measure.CLOCK, 5 * HOUR), Counter(Measure.DISTANCE, 1000 * km)
    roster = roster_of(maintained(counters, [(1, 0b01), (3, 0b11)]), [0, 1])
    assert (roster.score().faults, roster.tasks["connection"]["visit"][seat(roster, 0)]) == (0, kind)


@pytest.mark.parametrize(("hours", "visits"), [(3, 2), (4, 1)])
def test_two_visits_do_not_share_a_bay(hours, visits):
    trains = [
        leg(f"{n}{way}", *ends)
        for n in "12"
        for way, ends in enumerate([("A", "B", "06:00", "07:00"), ("B", "A", "14:00", "15:00")])
    ]
    roster = roster_of(maintained([Counter(Measure.CLOCK, 8 * HOUR)], [(hours, 1)], trains, bays=1), [0, 2], [1, 3])
    for _ in range(20):
        score = roster.anneal(PRICES._replace(temperature=1))
    assert (score.visits, score.faults) == (visits, 2 - visits)


FLEET = [{"locomotive": name, "station": at, "available": "2030-01-07 00:00"} for name, at in ("XA", "YB")]


def test_a_long_exchange_leaves_each_locomotive_its_end():
    fleet = [row | {"end_station": end} for row, end in zip(FLEET, "BA", strict=True)]
    roster = roster_of(problem_of(*CROSSED, locomotives=fleet), [0, 2, 5], [1, 3, 4])
    assert roster.score().light == 4 * HOUR
    assert make(roster, "long_exchange", 2, seat(roster, 0), seat(roster, 1)) == -4 * HOUR
    assert chains_of(roster) == [[0, 3, 4], [1, 2, 5]]


def test_relocate_keeps_an_appointment_where_the_locomotive_is_anyway():
    away = [{"locomotive": "X", "start": "2030-01-07 08:00", "end": "2030-01-07 09:00"}]
    roster = roster_of(problem_of(CROSSED[0], CROSSED[3], locomotives=FLEET, appointments=away), [0, 1])
    (task,) = roster.layout.duties.task
    there = roster.tasks["origin"][task]
    change = make(roster, "relocate", 1, task, 1 - there)
    assert (change, roster.tasks["origin"][task]) == (2 * HOUR * (1 if there else -1), 1 - there)


def annealed(seed):
    scenario = random_case(seed, legs=12)
    if seed % 10 == 0:
        scenario = locoopt.generate(stations=10, trains_per_day=15, days=3, maintenance=True, types=3, seed=seed)
    elif seed % 10 == 1:
        scenario = locoopt.generate(stations=8, trains_per_day=8, days=3, fleet=True, seed=seed)
    elif seed % 2:
        with suppress(locoopt.InputError):
            scenario = locoopt.load(*fleet_case(Random(seed)))
    travel = Travel(problem := encode(scenario))
    units = units_to_cover(problem)
    fleet, steps = Relaxation(travel, units).fewest(Deadline())
    layout = Layout(travel, units, Deadline(), pool=fleet + 1)
    roster = Roster(layout, layout.towing(layout.crowded & bool(seed % 4 // 2)), seed)
    roster.load(steps.busiest(fleet + 1))
    for cooling, heat in ((DEFAULT.every_train, 30), (DEFAULT.most_trains, 3), (DEFAULT.replanning, 1)):
        roster.anneal(for_the_fleet(cooling, layout, 0, heat), 10)
    return roster


@pytest.mark.parametrize("seed", range(60))
def test_any_move_on_any_roster_changes_the_cost_by_what_it_predicted(seed):
    roster, random = annealed(seed), np.random.default_rng(seed)
    tasks, made = roster.tasks, 0
    seats = np.flatnonzero((tasks["role"] <= Role.RIDING) & (tasks["appointment"] == NONE))
    for _ in range(12 if len(seats) else 0):
        taken = int(random.choice(seats))
        first, one = int(roster.layout.first_task[leg := int(tasks["leg"][taken])]), int(tasks["prev"][taken])
        passed = np.flatnonzero(np.isin(tasks["role"][:first], (0, 1, Role.FROM_POOL, Role.LISTED)))
        other = int(random.choice(passed[(tasks["next"][passed] == NONE) | (tasks["next"][passed] >= first)]))
        whole = "long_exchange" if roster.layout.duties else "two_opt_star"
        if name := random.choice([whole, "cross_exchange", "reconnect"]) if other != one else None:
            made += make(roster, str(name), leg, one, other) < np.inf
    assert made or roster.layout.starts < 4 or not len(seats)


@pytest.mark.skipif(not DEBUG_BUILD, reason="needs a debug build: make test-sanitized")
@pytest.mark.parametrize("seed", range(150))
def test_a_debug_build_audits_every_move_that_the_search_makes(seed):
    made, audited = annealed(seed).annealer.moves
    assert made == audited
