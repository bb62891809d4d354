"""Moves each visit of a valid dated plan to the last time at which its locomotive stands where it can be made."""

from dataclasses import fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import overdue, visit_turns
from locoopt.planning.problem.openings import Openings
from locoopt.planning.problem.problem import Problem


def postponed(problem: Problem, plan: Plan, deadline: Deadline) -> Plan:
    """No movement changes. A later visit leaves a locomotive fresher, so that the next may wait too, or be left out."""
    turn = visit_turns(problem, plan)
    for now in range(turn.max(initial=NONE) + 1):
        if deadline.passed():
            break
        rest, moving = plan.only(turn != now), plan.only(turn == now)
        late, due = np.flatnonzero(overdue(problem, rest)), np.full(plan.locomotives, NONE)
        due[rest.locomotive[late[::-1]]] = late[::-1]
        needed = due[moving.locomotive] != NONE
        place = (np.flatnonzero(turn == now) - np.arange(len(needed)))[needed]
        moving, place = _latest(problem, rest, moving.only(needed), place, due)
        columns = {
            each.name: np.insert(getattr(rest, each.name), place, getattr(moving, each.name))
            for each in fields(Plan)[:7]
        }
        plan, turn = replace(plan, **columns), np.insert(turn[turn != now], place, NONE)
    return plan


def _latest(problem: Problem, rest: Plan, visits: Plan, place: Longs, due: Longs) -> tuple[Plan, Longs]:
    """Each visit, and the row of the `rest` that it comes before: from its `place` up to the row that is `due`."""
    rule, kinds = problem.maintenance, problem.maintenance.kinds
    count = np.maximum(due[visits.locomotive] + 1 - place, 0)
    visit = np.repeat(np.arange(len(count)), count)
    row = np.arange(len(visit)) + (place - np.cumsum(count) + count)[visit]
    station, kind = rest.origin[row], visits.movement[visit]
    seconds = problem.stops.seconds[kind]
    earliest = np.where(row == place[visit], visits.start[visit], rest.end[row - 1])
    start = rule.latest_start(station, rest.start[row] - seconds, seconds)
    locked = np.r_[problem.legs.locked, False][np.where(rest.activity[row] <= Activity.TOWED, rest.movement[row], NONE)]
    fits = np.array([each.stations for each in kinds])[kind, station] & ~locked & (start >= earliest)
    if problem.duties is not None:
        booked, listed = problem.duties.appointments, rest.listed[rest.locomotive[row]]
        for who, since, until in zip(booked.locomotive, booked.start, booked.end, strict=True):
            fits &= ~((listed == who) & (start < until) & (start + seconds > since))

    takes_bay = rule.takes_bay
    scarce = takes_bay[kind] & (problem.stations.bays[station] < NEVER)
    chosen, free = np.full(len(count), NONE), np.flatnonzero(fits & ~scarce)
    chosen[visit[free]] = free
    if (fits & scarce).any():
        bookings = np.r_[
            _bookings(visits, takes_bay), _bookings(rest.only(rest.activity == Activity.MAINTENANCE), takes_bay)
        ]
        for option in np.flatnonzero(fits & scarce)[::-1]:
            if chosen[visit[option]] < option:
                window = station[option], earliest[option], start[option], seconds[option]
                found = _with_bay(problem, np.delete(bookings, visit[option], axis=0), *map(int, window))
                if found != NONE:
                    start[option], chosen[visit[option]] = found, option
                    bookings[visit[option]] = station[option], found, found + seconds[option]

    moved, option = chosen != NONE, chosen[chosen != NONE]
    where, when, end, place = visits.origin.copy(), visits.start.copy(), visits.end.copy(), place.copy()
    where[moved], when[moved], end[moved], place[moved] = (
        station[option],
        start[option],
        (start + seconds)[option],
        row[option],
    )
    return replace(visits, origin=where, destination=where, start=when, end=end), place


def _bookings(visits: Plan, takes_bay: Flags) -> Ints:
    """[visit, depot | start | end]. One that takes no bay is at no depot."""
    return np.stack((np.where(takes_bay[visits.movement], visits.origin, NONE), visits.start, visits.end), axis=1)


def _with_bay(problem: Problem, bookings: Ints, station: int, earliest: int, latest: int, seconds: int) -> int:
    """The last start in that time with a bay, while the station is open; or NONE."""
    near = (bookings[:, 0] == station) & (bookings[:, 1] < latest + seconds) & (bookings[:, 2] > earliest)
    if np.count_nonzero(near) < problem.stations.bays[station]:
        return latest
    free = Openings.of_bays(problem.stations.bays, bookings[near])
    where, start, length = np.array([[station], [latest], [seconds]], dtype=np.int32)
    found = int(problem.maintenance.latest_with_bay(free, where, start, length)[0])
    return found if found >= earliest else NONE
