"""Scope -> network."""

from dataclasses import replace

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.pricing.building import Builder, long_stops
from locoopt.planning.pricing.commodities import with_duties
from locoopt.planning.pricing.network import Fidelity, Network
from locoopt.planning.pricing.resources import FREE, MOST_RESOURCES, Resources
from locoopt.planning.pricing.scope import Scope, step_of
from locoopt.planning.pricing.standing import within_stops
from locoopt.planning.pricing.visits import Visits
from locoopt.planning.problem.prices import Prices

_MOST_STEPS = 24
_MOST_GRID_ARCS = 150_000
_MOST_GRID_BOOKINGS = 1_000_000
"""Where bays are few, each visit books every point of the grid that it spans."""


def lay_out(scope: Scope, prices: Prices, fidelity: Fidelity, deadline: Deadline) -> Network:
    """For plans, or for bounds."""
    problem = scope.travel.problem
    nothing = np.full(len(problem.legs), NONE, dtype=np.int32)
    builder = Builder(scope, prices, fidelity, _resources(scope, 0), nothing, deadline)
    return _finish(builder, nothing[:0], nothing)


def lay_out_exactly(scope: Scope, prices: Prices, deadline: Deadline) -> Network | None:
    """None if it would be too large."""
    problem = scope.travel.problem
    legs, rule = problem.legs, problem.maintenance
    long = long_stops(problem) & (np.isin(np.arange(len(legs)), scope.ends.leg) | (scope.seats > 0))
    stop = legs.departure - legs.arrival[legs.preceding]
    stays, memory = long & bool(rule) & (stop < problem.stations.turn[legs.origin]), long & (prices.change > 0)
    first = (FREE + 1) * bool(rule or (scope.duties is not None and len(scope.duties.appointments)))
    resources = _resources(scope, first + int(stays.sum() + memory.sum()))
    resources = replace(resources, staying=tuple(range(first, first + int(stays.sum()))))
    if len(rule.counters) + resources.more > MOST_RESOURCES or _is_intricate(scope):
        return None
    builder = Builder(scope, prices, Fidelity.EXACT, resources, _numbered(memory, first + int(stays.sum())), deadline)
    grid = _grid(builder) if rule else np.zeros(0, dtype=np.int32)
    return None if grid is None else _finish(builder, grid, _numbered(stays, first))


def _finish(builder: Builder, grid: Ints, stayed: Ints) -> Network:
    roots = builder.add_all()
    if any(kind.stations.any() for kind in builder.problem.maintenance.kinds):
        Visits(builder, grid, stayed).add_all()
    commodities, prices = builder.commodities, builder.prices
    if builder.problem.maintenance:
        prices = replace(prices, visit=builder.problem.stops.total(prices.visit))
    network = builder.draft.finish(
        roots, builder.fleet, commodities.type, commodities.finishes, prices, builder.deadline
    )
    if builder.problem.duties is None or builder.scope.anonymous:
        return network
    return with_duties(network, builder.scope, commodities, builder.stands.unseen)


def _resources(scope: Scope, more: int) -> Resources:
    owing = scope.duties is not None and len(scope.duties.appointments) > 0 and not scope.anonymous
    return Resources(scope.travel.problem.maintenance, more + owing, owing)


def _is_intricate(scope: Scope) -> bool:
    """Whether brief appointments would take too many arcs, or one may share a train's stop with a visit."""
    problem = scope.travel.problem
    if scope.duties is None or not len(booked := scope.duties.appointments):
        return False
    owed, seconds = np.maximum(problem.stations.turn, problem.stations.uncoupling), booked.end - booked.start
    which, leg = within_stops(scope, booked)
    stop = problem.legs.departure[problem.legs.following[leg]] - problem.legs.arrival[leg]
    shared = ~problem.legs.locks_next[leg] & (stop - seconds[which] >= problem.stops.seconds.min(initial=NEVER))
    return bool(
        shared.any() or (np.r_[owed, owed.max()][booked.station] - seconds).max() > _MOST_STEPS * step_of(scope)
    )


def _numbered(chosen: Flags, first: int) -> Ints:
    return np.where(chosen, first + np.cumsum(chosen) - 1, NONE).astype(np.int32)


def _aftermath(builder: Builder) -> int:
    """By when a locomotive can have had two rounds of visits on its way to its end. Guesses stand for any later."""
    problem, last = builder.problem, int(builder.arrivals.free.max())
    longest = int(problem.links.seconds.max(initial=0)) * builder.scope.travel.free_running
    for _ in range(2):
        last += 2 * longest + int(problem.stops.seconds[: builder.stops].sum())
        if (openings := problem.maintenance.openings) is not None:
            later = np.flatnonzero(openings.start > last)
            reopens = later[np.unique(openings.station[later], return_index=True)[1]]
            last = int((openings.start[reopens] + problem.stops.seconds.max()).max(initial=last))
    return last


def _grid(builder: Builder) -> Ints | None:
    problem, step = builder.problem, step_of(builder.scope)
    rule, first = problem.maintenance, int(builder.arrivals.time.min())
    last = _aftermath(builder) if builder.standing else int(problem.legs.departure[builder.boarded].max(initial=0))
    shops, points = sum(int(kind.stations.sum()) for kind in rule.kinds), (last - first) // step
    few_bays = problem.stations.bays < NEVER
    bookings = points * sum(
        min(kind.seconds // step, points) * int(kind.stations[few_bays].sum()) for kind in rule.kinds
    )
    if not problem.stops.seconds.min() or points * shops**2 > _MOST_GRID_ARCS or bookings > _MOST_GRID_BOOKINGS:
        return None
    return np.arange(first, last + 1, step, dtype=np.int32)
