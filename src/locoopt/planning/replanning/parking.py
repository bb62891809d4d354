"""Sends a locomotive that has no more work to a depot, where it would otherwise go overdue and could not move again."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.plans.assembly import spell_out
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import readings_of
from locoopt.planning.problem.problem import type_bits
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.travel.closures import earliest_way
from locoopt.planning.travel.rides import Trips
from locoopt.planning.travel.travel import Travel

_DEPOTS_TRIED = 3
_Move = tuple[int, ...]
"""The columns of a plan from `activity` to `end`."""


@dataclass(frozen=True)
class Parked:
    plan: Plan
    moved: Flags
    """Per locomotive of the fleet."""
    stranded: list[tuple[int, int, int]]
    """Locomotive, station and the time at which it falls due, for each that can reach no depot."""


@dataclass(frozen=True)
class _End:
    """Where a locomotive's work leaves it."""

    kind: int
    station: int
    time: int
    turned: int
    free: int
    left: Longs
    """Per counter."""


def parked(now: Situation, travel: Travel, plan: Plan, released: Flags) -> Parked:
    """Of the `released` locomotives, those that would fall due by the clock before the timetable ends.

    `travel` has the same ways as the situation's, and has looked at them already.
    """
    problem, fleet, rule, moved = now.problem, now.fleet, now.problem.maintenance, np.zeros_like(released)
    released = released & ~now.excused & (True if problem.duties is None else ~problem.duties.tied)
    if not rule.clocks.any() or not released.any():
        return Parked(plan, moved, [])
    last = np.full(len(fleet), NONE)
    last[plan.listed[plan.locomotive]] = np.arange(len(plan.start))
    readings, horizon, stranded = readings_of(problem, plan), int(problem.legs.arrival.max(initial=0)), []
    for locomotive in np.flatnonzero(released & ((last != NONE) | ~now.past.anywhere)).tolist():
        end = _end_of(now, plan, locomotive, int(last[locomotive]), readings)
        counter = int(np.where(rule.clocks, end.left, NEVER).argmin())
        kinds = [kind for kind in rule.kinds if kind.resets >> counter & 1 and kind.types >> end.kind & 1]
        depots = np.flatnonzero(np.any([kind.stations for kind in kinds], axis=0)).astype(np.int32)
        if end.time + end.left[counter] >= horizon or end.station in depots or not len(depots):
            continue
        if moves := _way_to_depot(travel, plan, end, depots, end.time + int(end.left[counter])):
            plan, moved[locomotive] = _with_moves(plan, locomotive, end.kind, moves), True
        else:
            stranded.append((locomotive, end.station, end.time + int(end.left[counter])))
    return Parked(plan.only(np.argsort(plan.locomotive, kind="stable").astype(np.int32)), moved, stranded)


def _end_of(now: Situation, plan: Plan, locomotive: int, row: int, readings: Longs) -> _End:
    fleet, stations = now.fleet, now.problem.stations
    kind, limits = int(fleet.type[locomotive]), now.problem.maintenance.limits_for(fleet.type[locomotive])
    if row == NONE:
        ready = int(fleet.ready[locomotive])
        times = ready, ready + int(fleet.turn_owed[locomotive]), int(fleet.free[locomotive])
        return _End(kind, int(fleet.station[locomotive]), *times, limits - fleet.used[locomotive])
    station, time = int(plan.destination[row]), int(plan.end[row])
    free = time + int(stations.uncoupling[station]) * (plan.activity[row] <= Activity.TOWED)
    return _End(kind, station, time, time + int(stations.turn[station]), int(free), limits - readings[row])


def _way_to_depot(travel: Travel, plan: Plan, end: _End, depots: Ints, due: int) -> list[_Move]:
    problem, rule = travel.problem, travel.problem.maintenance
    ways = travel.quickest_by_class[travel.class_of_type[end.kind]]
    seconds = ways.between(np.array([end.station], dtype=np.int32), depots)
    nearest = np.argsort(seconds, kind="stable")[:_DEPOTS_TRIED]
    for depot in depots[nearest[end.time + seconds[nearest].astype(np.int64) <= due]].tolist():
        moves = (_light if travel.free_running else _on_rides)(travel, plan, end, depot, due)
        if moves:
            way = _with_moves(Plan.empty(problem), 0, end.kind, moves)
            light = way.activity == Activity.LIGHT
            totals = way.end[-1:] - end.time, (way.end - way.start)[light].sum(keepdims=True)
            wear = rule.wear(*totals, way.metres(problem)[light].sum(keepdims=True))[0]
            if (wear + (0 if rule.reserves is None else rule.reserves[depot]) <= end.left).all():
                return moves
    return []


def _light(travel: Travel, plan: Plan, end: _End, depot: int, due: int) -> list[_Move]:
    if travel.problem.closures is not None:
        links = earliest_way(travel.problem, end.kind, end.station, depot, end.free)
    else:
        move = np.array([[end.station], [depot], [end.free], [end.free]], dtype=np.int32)
        links = spell_out(travel, np.array([end.kind], dtype=np.int32), np.array([True]), move)[1:].T.tolist()
    return [(Activity.LIGHT, NONE, *link) for link in links]


def _on_rides(travel: Travel, plan: Plan, end: _End, depot: int, due: int) -> list[_Move]:
    legs, rides = travel.problem.legs, travel.rides
    aboard = np.bincount(plan.movement[plan.activity <= Activity.TOWED], minlength=len(legs))
    seats = np.where(aboard * ~(legs.locked | legs.locks_next), legs.seats - aboard, 0).astype(np.int32)
    origin, came_on, target, latest, kind = np.array(
        [[end.station], [NONE], [depot], [due], [end.kind]], dtype=np.int32
    )
    start = np.array([[end.time], [end.free]], dtype=np.int32)
    _, taken, full = rides.take(
        Trips(origin, start, came_on, target, latest, type_bits(kind), np.array([NEVER])), seats
    )
    columns = rides.origin, rides.destination, rides.departure, rides.arrival
    return [
        (
            *((Activity.LIGHT, ride - rides.first_slot) if ride >= rides.first_slot else (Activity.TOWED, ride)),
            *(int(column[ride]) for column in columns),
        )
        for ride in (sorted(taken.tolist(), key=lambda ride: rides.departure[ride]) if full is None else ())
    ]


def _with_moves(plan: Plan, listed: int, kind: int, moves: list[_Move]) -> Plan:
    """They come after all other rows."""
    if listed not in plan.listed:
        plan = replace(plan, type=np.append(plan.type, np.int32(kind)), listed=np.append(plan.listed, np.int32(listed)))
    columns = np.c_[np.full(len(moves), np.flatnonzero(plan.listed == listed)[0]), moves].T.astype(np.int32)
    names = [each.name for each in fields(Plan)[: len(columns)]]
    return replace(plan, **{name: np.r_[getattr(plan, name), more] for name, more in zip(names, columns, strict=True)})
