"""The method of Azanov, Buyanov, Gaynanov and Ivanov (2016): a basic solution, then two kinds of transfer."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from locoopt._kernels.transfers.transfers import Transfers
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Stage
from locoopt.model.tables.arrays import ANY_WEIGHT, NEVER, NONE, Ints, Longs
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.maintenance import Counter, Maintenance, VisitKind
from locoopt.planning.problem.problem import Problem
from locoopt.planning.travel.sections import Sections
from locoopt.planning.travel.travel import Travel

_DEPOTS_TRIED = 8
_ALWAYS_HAULED = 256
"""Runs that are tried whatever the deadline, so that no plan is empty for haste."""


def transfers(travel: Travel, deadline: Deadline, first_deadline: Deadline | None = None) -> tuple[Plan, list[Stage]]:
    """The plan, and the stages that were begun. The plan is valid wherever the deadline stops them.

    `first_deadline` may give the basic solution longer.
    """
    problem, stages, started = travel.problem, list[Stage](), deadline.elapsed
    near_depots = _near_depots(travel, first_deadline or deadline)
    routes = Transfers(travel, Sections(travel), near_depots, _most_hauling(problem), _versatile_first(problem))

    def finish(name: str) -> None:
        seconds = deadline.elapsed - started - sum(stage.seconds for stage in stages)
        stages.append(Stage(name, routes.locomotives, seconds))

    left_out = problem.legs.first_of_run
    left_out = left_out[~routes.haul(left_out, first_deadline or deadline, again=False, at_least=_ALWAYS_HAULED)]
    left_out = left_out[~routes.haul(left_out, deadline, again=True)]
    finish("basic")
    for number in (1, 2):
        if deadline.passed():
            break
        routes.transfer(number, deadline)
        if routes.locomotives < stages[-1].locomotives:
            left_out = left_out[~routes.haul(left_out, deadline, again=True)]
        finish(f"transfer {number}")

    (locomotive, activity, movement, destination, start, end), types = routes.steps()
    listed = np.full_like(types, NONE) if problem.fleet is None else np.arange(len(types), dtype=np.int32)
    steps = Steps(locomotive, activity, movement, destination, start, end, types, listed)
    if problem.fleet is None or len(np.unique(locomotive[activity == Activity.HAUL])) <= problem.stock:
        return assemble(travel, steps), stages
    # The kernel draws on every listed locomotive, so it starts again with all but the busiest out of the way.
    kept = np.isin(listed, steps.busiest(problem.stock).locomotive)
    ready = np.where(kept, problem.fleet.ready, NEVER).astype(np.int32)
    fewer = replace(problem, fleet=replace(problem.fleet, ready=ready, free=ready))
    return transfers(Travel(fewer, travel), deadline, first_deadline)


def rough_steps(travel: Travel, deadline: Deadline) -> Steps | None:
    """Who hauls what, if there were only the leading counter and no duties. None where locomotives may not change."""
    problem, rule, fleet = travel.problem, travel.problem.maintenance, travel.problem.fleet
    if problem.legs.locked.any():
        return None
    usual, stations = Maintenance(types=rule.types), problem.stations
    if rule.measure is not None:
        if not all(kind.takes_bay for kind in rule.kinds if kind.resets & rule.leading_bits):
            stations = replace(stations, bays=np.full_like(stations.bays, NEVER))
        visit = VisitKind(rule.duration, 1, np.isin(np.arange(len(stations)), rule.depots))
        usual = replace(usual, counters=(Counter(rule.measure, int(rule.limits[rule.leading].min())),), kinds=(visit,))
    if fleet is not None:
        fleet = replace(fleet, used=rule.leading_use(fleet.used, fleet.type)[:, None][:, : len(usual.counters)].copy())
    rough = replace(problem, stations=stations, maintenance=usual, fleet=fleet, duties=None)
    steps = Steps.of(transfers(Travel(rough, travel), deadline.share(0.3), deadline)[0])
    return steps.only(steps.activity <= Activity.TOWED)


def _near_depots(travel: Travel, deadline: Deadline) -> Ints:
    """[class, station, rank]. Where too few can be reached, or there is no time to look, any depot fills the gap."""
    depots, stations = travel.problem.maintenance.depots, len(travel.problem.stations)
    near = np.full((len(travel.light), stations, min(len(depots), _DEPOTS_TRIED)), NONE, dtype=np.int32)
    if not len(depots):
        return near
    with suppress(OutOfTime):
        for running_class, ways in enumerate(travel.light):
            near[running_class] = ways.near(np.isin(np.arange(stations), depots), near.shape[2], deadline)[0]
    return np.where(near == NONE, depots[: near.shape[2]], near)


def _most_hauling(problem: Problem) -> Longs:
    """Per leg: how many of its weakest type it takes, as far as there are seats and locomotives."""
    legs = problem.legs
    weakest = legs.rating.min(axis=1, where=legs.rating > 0, initial=ANY_WEIGHT)
    needed = np.maximum(-(-legs.weight // weakest), legs.units)
    return np.asarray(np.minimum(np.minimum(needed, legs.seats), problem.available.sum()), dtype=np.int64)


def _versatile_first(problem: Problem) -> Longs:
    """The types, by how many legs each pulls alone and then by how many it may haul."""
    legs = problem.legs
    allowed = legs.rating > 0
    alone = allowed & (legs.rating >= legs.weight[:, None])
    return np.lexsort((-allowed.sum(axis=0), -alone.sum(axis=0)))
