"""The price-driven engine: exact on small cases, and valid in its bounds, dives and windows."""

from dataclasses import replace

import numpy as np
import pytest

import locoopt
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.warm_start import WarmStart
from locoopt.planning.plans.assembly import assemble
from locoopt.planning.plans.conclusion import Case
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.objective import Terms, prices_of
from locoopt.planning.plans.wear import without_needless_visits
from locoopt.planning.pricing import visits
from locoopt.planning.pricing.engine import Engine
from locoopt.planning.pricing.exact import optima
from locoopt.planning.pricing.layout import lay_out, lay_out_exactly
from locoopt.planning.pricing.network import Fidelity
from locoopt.planning.pricing.params import Pricing
from locoopt.planning.pricing.scope import Scope
from locoopt.planning.pricing.small import solve_exactly
from locoopt.planning.pricing.spelling import steps_of
from locoopt.planning.pricing.windows import Window
from locoopt.planning.transfers import transfers
from tests.fuzz import optimality
from tests.fuzz.harness import run
from tests.support.cases import random_case
from tests.support.fuse import Fuse
from tests.support.seeds import seeds

STEADY = Deadline(repeatable=True)


def begun(scenario):
    """With the plan of the transfers."""
    incumbent = Incumbent(Case(scenario), STEADY)
    incumbent.offer(transfers(incumbent.case.travel, STEADY)[0])
    return incumbent


def drawn(seed, **switches):
    return random_case(seed, objective=("fleet", "cost")[seed % 2], **switches)


@pytest.mark.parametrize("seed", seeds(60))
def test_small_cases_equal_the_integer_program_and_are_proven(seed):
    run(optimality.case, seed)


def test_a_locomotive_has_two_visits_between_trains_where_one_will_not_do():
    trains = [
        {"train": "1", "from": "A", "to": "B", "departure": "2030-01-07 00:00", "arrival": "2030-01-07 02:00"},
        {"train": "2", "from": "D", "to": "E", "departure": "2030-01-08 00:00", "arrival": "2030-01-08 02:00"},
    ]
    links = [{"from": a, "to": b, "minutes": 150} for a, b in ("AB", "BC", "CD", "DE")]
    stations = [{"station": name, "depot": name in "BCD"} for name in "ABCDE"]
    rule = {"interval_hours": 3, "duration_hours": 1}
    scenario = locoopt.load({"trains": trains, "links": links, "stations": stations}, {"maintenance": rule})
    summary = locoopt.solve(scenario).summary
    assert (summary.locomotives, summary.maintenance_stays, summary.light_bound_minutes) == (1, 3, 300)


def test_bays_on_a_grid_of_seconds_are_counted_before_they_are_laid_out(monkeypatch):
    trains = [
        {"train": "1", "from": "A", "to": "B", "departure": "2030-01-07 00:00", "arrival": "2030-01-07 02:00:01"},
        {"train": "2", "from": "B", "to": "A", "departure": "2030-01-07 07:00", "arrival": "2030-01-07 09:00"},
    ]
    tables = {"trains": trains, "stations": [{"station": "A"}, {"station": "B", "depot": True, "bays": 1}]}
    scenario = locoopt.load(tables, {"maintenance": {"interval_hours": 3, "duration_hours": 0.1}})
    case = Case(scenario)
    scope, prices = Scope.whole(case.travel, case.units, (0, 2)), prices_of(case.problem)
    assert lay_out_exactly(scope, prices, STEADY) is None
    assert locoopt.solve(scenario).summary.locomotives == 1
    monkeypatch.setattr(visits, "_MOST_BOOKINGS", 1)
    with pytest.raises(OutOfTime):
        lay_out(scope, prices, Fidelity.PLAN, STEADY)


@pytest.mark.parametrize("seed", range(40))
def test_the_networks_for_bounds_and_for_plans_enclose_the_optimum(seed):
    incumbent = begun(drawn(seed, maintenance=True, bays=seed % 3 == 0))
    solve_exactly(incumbent, STEADY)
    case, priced, terms = incumbent.case, incumbent.priced, incumbent.terms
    best = terms.uncovered, terms.locomotives * (not priced), incumbent.value
    scope = Scope.whole(case.travel, case.units, (0, 36))
    for fidelity in (Fidelity.BOUND, Fidelity.PLAN) if case.units.any() else ():
        network = lay_out(scope, prices_of(case.problem), fidelity, STEADY)
        *_, found = optima(network, case.problem.runs, not priced, 0, STEADY)
        if fidelity == Fidelity.BOUND:
            assert (*found.least, found.bound - 1e-4) <= best
        elif found.routes:
            assert not case.check(assemble(case.travel, steps_of(network, found.routes))).violations
            assert (*found.least, found.bound + 1e-4) >= best


@pytest.mark.parametrize("seed", range(30))
def test_prices_never_bound_above_the_optimum_and_dives_give_valid_plans(seed, caplog):
    scenario = drawn(seed, legs=12, available=False, fleet=False)
    incumbent, exact, random = begun(scenario), begun(scenario), np.random.default_rng(seed)
    solve_exactly(exact, STEADY)
    engine = Engine(incumbent, Pricing())
    while (job := engine.whole_job(random, STEADY, None)) is not None:
        list(job)
    assert (incumbent.notes, caplog.text) == ([], "")
    if incumbent.terms.uncovered == exact.terms.uncovered:
        assert incumbent.value_bound <= exact.value + 1e-6 or exact.terms.locomotives > incumbent.terms.locomotives


def test_a_dive_may_be_stopped_at_any_point():
    scenario = drawn(0, legs=8, maintenance=True, available=False, fleet=False)

    def dived(stop):
        incumbent = begun(scenario)
        list(Engine(incumbent, Pricing()).whole_job(np.random.default_rng(0), Deadline(600, (stop,)), None) or ())
        assert not incumbent.case.check(incumbent.plan).violations
        return stop.seen

    looks = dived(Fuse())
    assert looks > 20
    for look in range(min(looks, 150)):
        dived(Fuse(look))


@pytest.mark.parametrize("seed", range(40))
def test_a_window_knows_its_own_cost_and_splices_into_a_valid_plan(seed):
    incumbent, random = begun(drawn(seed, legs=24)), np.random.default_rng(seed)
    case, plan, prices = incumbent.case, incumbent.plan, prices_of(incumbent.case.problem)
    since, until = np.sort(random.choice(np.r_[0, case.problem.legs.departure, NEVER], 2))
    window = Window(case.travel, plan, case.units, random.random(plan.locomotives) < 0.8, since, until, 0)
    if window.scope.units.any():
        network = lay_out(window.scope, prices, Fidelity.PLAN, STEADY)
        network = replace(network, rows=replace(network.rows, run=np.full_like(network.rows.run, -1)))
        *_, found = optima(network, 0, False, 0, STEADY)
        if found.routes:
            reached = network.work.reaches[[route.arcs[-1] for route in found.routes]]
            spliced = assemble(case.travel, window.spliced(steps_of(network, found.routes), reached))
            terms = Terms.of(case.problem, spliced)
            assert (case.check(spliced).violations, terms.uncovered) == ([], incumbent.terms.uncovered)
            saved = incumbent.value - (terms.cost if incumbent.priced else terms.light)
            assert prices.change or saved >= window.value(prices) - found.bound - 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_each_visit_that_is_kept_is_needed(seed):
    incumbent = begun(random_case(seed, legs=20, maintenance=True))
    case, plan = incumbent.case, without_needless_visits(incumbent.case.problem, incumbent.plan)
    assert not case.check(plan).violations
    for visit in np.flatnonzero(plan.activity == Activity.MAINTENANCE):
        assert case.check(plan.only(np.arange(len(plan.start)) != visit)).violations


@pytest.mark.parametrize(
    "more",
    [
        {"types": 3},
        {"types": 2, "maintenance": True},
        {"maintenance": True, "settings": {"objective": "cost", "costs": {"maintenance": 100, "change": 50}}},
    ],
)
@pytest.mark.thorough
def test_a_few_days_come_near_their_bound(more):
    scenario = locoopt.generate(stations=8, trains_per_day=14, days=4, **more)
    summary = locoopt.solve(scenario, iterations=700, time_limit=600).summary
    value, bound = (
        (summary.cost, summary.cost_bound) if summary.cost else (summary.light_minutes, summary.light_bound_minutes)
    )
    assert not summary.notes
    assert 0.95 * value <= bound <= value


@pytest.mark.parametrize("seed", range(3))
def test_the_first_flow_keeps_trains_together_where_changes_are_dear(seed):
    def changes(price):
        settings = {"objective": "cost", "costs": {"change": price}, "max_units": 2}
        case = Case(
            locoopt.generate(stations=12, trains_per_day=40, days=4, maintenance=True, seed=seed, settings=settings)
        )
        relaxation = Relaxation(case.travel, case.units)
        fleet = relaxation.fewest(STEADY)[0] + 3
        plan = assemble(case.travel, WarmStart(relaxation, fleet, fleet, STEADY, may_drop=False).steps(fleet))
        assert np.bincount(plan.movement[plan.activity <= Activity.TOWED]).max() <= 2
        return Terms.of(case.problem, plan).changes

    assert changes(2000) < changes(0) / 4
