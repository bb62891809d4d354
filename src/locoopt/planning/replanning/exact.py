"""A re-plan under every rule, exactly: all of a small one, the first hours of any, or a window around a lost train."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.objective import prices_of
from locoopt.planning.plans.plan import Plan
from locoopt.planning.pricing.exact import Optimum, optima
from locoopt.planning.pricing.layout import lay_out, lay_out_exactly
from locoopt.planning.pricing.network import Fidelity, Network
from locoopt.planning.pricing.scope import Scope
from locoopt.planning.pricing.spelling import steps_of
from locoopt.planning.pricing.windows import Window
from locoopt.planning.problem.prices import Prices
from locoopt.planning.problem.problem import Fleet, Problem, type_bits
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.travel.travel import Travel

_LIGHT_GAP = 1800
"""Seconds of light running. The search that follows chooses the ways anew."""


def _prices(problem: Problem) -> Prices:
    plain = prices_of(replace(problem, prices=None))
    return replace(plain, visit=plain.visit + 1)


def _scope(now: Situation, problem: Problem, units: Ints) -> tuple[Scope, Ints]:
    """And the locomotive of each start. Those that are yet to come from the pool are one stock."""
    fleet, placed = now.fleet, np.flatnonzero(~now.past.anywhere).astype(np.int32)
    starts = Fleet(pa.nulls(len(placed), pa.string()), *(getattr(fleet, one.name)[placed] for one in fields(Fleet)[1:]))
    stock = problem.available - np.bincount(starts.type, minlength=len(problem.available))
    most = int(problem.legs.seats[units > 0].sum(dtype=np.int64))
    stock = np.clip(stock, 0, most).astype(np.int32) * np.isin(np.arange(len(stock)), fleet.type[now.past.anywhere])
    duties = problem.duties and problem.duties.of(placed)
    if duties is not None:
        duties = replace(duties, required=duties.required[:, duties.required[1] != NONE])
    travel = Travel(replace(problem, fleet=None if stock.any() else problem.fleet), now.travel)
    everyone, hauled = np.ones(len(placed), dtype=np.bool_), now.past.last_role[placed] == Activity.HAUL
    whole = Scope.whole(travel, units, (0, int(stock.sum())))
    busy = problem.mandatory[placed] | (problem.duties is None and problem.maintenance.reserves is None)
    stock = stock + np.bincount(starts.type[~busy], minlength=len(stock)).astype(np.int32)
    own = {"starts": starts, "hauled": hauled, "duties": duties, "confined": ~everyone, "mandatory": ~everyone}
    scope = replace(whole, **own, in_use=busy, stock=stock, fleet=(0, int(stock.sum())), bookings=now.past.visits)
    return replace(scope, may_drop=True), placed


def _solved(network: Network, runs: int, deadline: Deadline, *, plans: bool) -> Iterator[tuple[int, Optimum]]:
    """With the fewest of the network's own runs that must be left out."""
    others = runs - len(np.unique(network.rows.run[network.rows.run != NONE]))
    network = network if plans else replace(network, costs=np.where(np.isinf(network.costs), np.inf, 0))
    for found in optima(network, runs, False, _LIGHT_GAP, deadline):
        yield max(found.least[0] - others, 0), found


def _valid(network: Network) -> Network:
    return replace(network, costs=np.where(network.work.guess > 0, np.inf, network.costs))


def best_steps(now: Situation, deadline: Deadline) -> Iterator[Steps]:
    """Of a small re-plan: plans that lose the fewest trains. Their locomotives are numbered as in the fleet."""
    for problem in dict.fromkeys((False, bool(_part_runs(now).any()))):
        scope, placed = _scope(now, _in_parts(now) if problem else now.problem, now.units)
        prices = _prices(now.problem)
        for exactly in (False, True)[: 1 + bool(now.problem.maintenance)]:
            network = (
                lay_out_exactly(scope, prices, deadline) if exactly else lay_out(scope, prices, Fidelity.PLAN, deadline)
            )
            for _, found in (
                ()
                if network is None
                else _solved(_optional(_valid(network), now), now.problem.runs, deadline, plans=True)
            ):
                if found.routes is not None and network is not None:
                    yield from _in_fleet(now, steps_of(network, found.routes), placed)


def _in_fleet(now: Situation, steps: Steps, placed: Ints) -> Iterator[Steps]:
    """Nothing if it takes more from the pool than the fleet has."""
    listed = np.r_[placed, NONE][steps.listed]
    for kind in np.unique(steps.type[listed == NONE]):
        new, free = (
            np.flatnonzero((listed == NONE) & (steps.type == kind)),
            np.flatnonzero(now.past.anywhere & (now.fleet.type == kind)),
        )
        if len(new) > len(free):
            return
        listed[new] = free[: len(new)]
    steps = replace(
        steps,
        locomotive=listed[steps.locomotive].astype(np.int32),
        type=now.fleet.type,
        listed=np.arange(len(now.fleet), dtype=np.int32),
    )
    yield steps.only(np.argsort(steps.locomotive, kind="stable")).visit_by_visit(now.problem)


def _part_runs(now: Situation) -> Flags:
    """Per leg: whether it may be hauled though its run is lost, since that has set out and goes further."""
    legs = now.problem.legs
    return np.asarray(now.set_out[legs.run] & (now.units > 0) & (legs.following != NONE))


def _in_parts(now: Situation) -> Problem:
    """Each of those legs as a run of its own, which `_optional` then frees. A plan may come of that, or none."""
    legs, parts = now.problem.legs, _part_runs(now)
    run = np.where(parts, now.problem.runs + np.cumsum(parts) - 1, legs.run).astype(np.int32)
    return replace(now.problem, legs=replace(legs, run=run))


def _optional(network: Network, now: Situation) -> Network:
    rows, free = network.rows, network.rows.run >= now.problem.runs
    return replace(network, rows=replace(rows, lower=rows.lower * ~free, run=np.where(free, NONE, rows.run)))


def least_lost(now: Situation, until: int, deadline: Deadline) -> int | None:
    """Of the runs that the situation has not lost yet, if only what departs before `until` mattered.

    None if that is too much to work out.
    """
    problem, legs = _in_parts(now), now.problem.legs
    units = now.units * (legs.departure < until)
    if (duties := problem.duties) is not None:
        free = now.excused | (until < NEVER)
        booked = duties.appointments.only(
            ~now.excused[duties.appointments.locomotive] & (duties.appointments.start < until)
        )
        ends = duties.end_stations[:, ~free[duties.end_stations[0]]]
        duties = replace(duties, appointments=booked, end_stations=ends, end_by=np.where(free, NEVER, duties.end_by))
    # Whether a reserve is owed depends on a locomotive's past, which the network does not know.
    problem = replace(problem, duties=duties, maintenance=replace(problem.maintenance, reserves=None))
    scope, prices, least = _scope(now, problem, units)[0], _prices(problem), None
    for exactly in (False, True)[: 1 + (bool(problem.maintenance) and until == NEVER)]:
        network = (
            lay_out_exactly(scope, prices, deadline) if exactly else lay_out(scope, prices, Fidelity.BOUND, deadline)
        )
        for lost, _ in (
            () if network is None else _solved(_optional(network, now), now.problem.runs, deadline, plans=False)
        ):
            least = max(lost, least or 0)
    return least


def around(
    now: Situation, plan: Plan, lost: int, size: int, random: np.random.Generator, deadline: Deadline
) -> Steps | None:
    """The plan with a window solved anew, if that covers more: about `size` legs, and the `lost` run."""
    problem, legs, fleet = now.problem, now.problem.legs, now.fleet
    own = np.flatnonzero((legs.run == lost) & (now.units > 0))
    start, end = int(legs.departure[own[0]]), int(legs.arrival[own[-1]])
    # Who could be there soonest, if it had left off in time for that.
    last = np.full(plan.locomotives, NONE)
    done = np.flatnonzero(plan.start < start - 3600 * random.uniform(0, 8))
    last[plan.locomotive[done]] = done
    station = np.where(last == NONE, fleet.station[plan.listed], np.r_[plan.destination, 0][last])
    distance = np.minimum(now.travel.any_means.between(station, legs.origin[own[:1]]), NEVER // 4) + 3600.0
    distance *= random.lognormal(0, 0.7, len(distance)) * np.where(legs.types[own[0]] & type_bits(plan.type) > 0, 1, 4)
    count = int(np.clip(np.sqrt(size) * random.uniform(0.7, 1.6), 2, max(plan.locomotives, 2)))
    chosen = np.isin(np.arange(plan.locomotives), np.argsort(distance)[:count]) & ~now.past.anywhere[plan.listed]
    times = np.sort(plan.start[chosen[plan.locomotive] & (plan.activity == Activity.HAUL)])
    before = int(size * random.uniform(0.2, 0.6))
    first, after = np.searchsorted(times, start) - before, np.searchsorted(times, end) + size - before
    since, until = int(times[first]) if first > 0 else 0, int(times[after]) if after < len(times) else NEVER
    inside = problem.runs_with((now.units > 0) & (legs.departure < since) | (legs.departure >= until))
    wanted = ~plan.covered(problem) & problem.runs_with(now.units > 0) & ~inside
    window = Window(
        now.travel, plan, now.units, chosen, since, until, len(fleet), wanted=wanted, absent=now.past.anywhere
    )
    scope = replace(window.scope, bookings=np.r_[window.scope.bookings, now.past.visits], may_drop=True)
    if not scope.units.any():
        return None
    network = _valid(lay_out(scope, _prices(problem), Fidelity.PLAN, deadline))
    # A run with a leg outside the window must stay.
    fixed = np.r_[inside | problem.runs_with(scope.units != now.units), False][network.rows.run]
    network = replace(network, rows=replace(network.rows, run=np.where(fixed, NONE, network.rows.run)))
    for least, found in _solved(network, problem.runs, deadline, plans=True):
        if least >= wanted.sum():
            break
        if (
            found.routes
            and np.count_nonzero(found.covered)
            > len(np.unique(network.rows.run[network.rows.run != NONE])) - wanted.sum()
        ):
            reached = network.work.reaches[[route.arcs[-1] for route in found.routes]]
            return window.spliced(steps_of(network, found.routes), reached).visit_by_visit(problem)
    return None
