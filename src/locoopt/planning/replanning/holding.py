"""Lets trains wait for a locomotive, within `max_hold_minutes`, where more of them are then covered."""

from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.running.state import Running
from locoopt.model.running.timetable import Timetable
from locoopt.model.tables.arrays import NONE, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.replanning.revision import Revision

_ROUNDS = 6
"""A hold may call for another, further on."""


@dataclass(frozen=True)
class Chosen:
    revision: Revision
    bound: int
    """On the uncovered runs, whichever trains are held."""


def best_revision(plan: Running, seed: int, deadline: Deadline) -> Chosen:
    """No train is held unless that is needed now, whatever an earlier re-plan did."""
    most = int(60 * plan.scenario.settings.max_hold_minutes)
    best = free = Revision(plan.with_timetable(plan.timetable.released(plan.now)), seed)
    free.begin(deadline.share(0.5) if most else deadline)
    if not most or not free.uncovered:
        free.persist(deadline)
        return Chosen(free, free.bound)
    waiting = _with_waiting(free.plan, most)
    first = free if waiting is None else Revision(plan.with_timetable(waiting), seed, free.travel)
    bound = first.bound_with_holds(_patience(first, most), deadline.share(0.2))
    if free.uncovered > bound:
        best = min(free, _held(first, free, most, deadline), key=_rank)
    if (plan.timetable.held > free.plan.timetable.held).any() and (best is not free or best.uncovered > bound):
        as_before = Revision(plan, seed, free.travel)
        as_before.begin(deadline.share(0.3))
        best = min(best, as_before, key=_rank)
    if best.uncovered > bound:
        best.persist(deadline)
    return Chosen(best, bound)


def _rank(revision: Revision) -> tuple[int, int, int]:
    held = revision.held()
    return revision.uncovered, len(held), round(60 * sum(held.values()))


def _patience(revision: Revision, most: int) -> Ints:
    """Per leg of its problem. A train that waits is late for the rest of its run, so the last leg's wait counts."""
    legs, timetable = revision.problem.legs, revision.plan.timetable
    left = np.minimum(most - timetable.held, timetable.gaps())[revision.places]
    return np.maximum(left[legs.last_of_run][legs.run], 0).astype(np.int32)


def _with_waiting(plan: Running, most: int) -> Timetable | None:
    """The trains that are overdue to leave, but not yet for too long, as leaving now. None if there are none."""
    timetable, hauled, gaps = plan.timetable.copy(), plan.history().hauled, plan.timetable.gaps()
    waited = plan.now - timetable.departure
    late = np.flatnonzero(timetable.running & (waited > 0) & (waited + timetable.held <= most) & ~hauled)
    for leg in late.tolist():
        run = timetable.run_of(leg)
        rest = run[timetable.running[run] & (~hauled[run] | (timetable.departure[run] >= plan.now))]
        if rest[0] == leg and waited[leg] <= gaps[rest[-1]]:
            _hold(timetable, rest, waited[leg])
    return timetable if (timetable.held != plan.timetable.held).any() else None


def _hold(timetable: Timetable, legs: Longs, seconds: int | Longs) -> None:
    timetable.shift(legs, seconds)
    timetable.held[legs] += seconds


def _held(revision: Revision, free: Revision, most: int, deadline: Deadline) -> Revision:
    """The best of the revisions with holds. `free` has none."""
    best, start = free, free.seats() if revision is free else None
    for _ in range(_ROUNDS):
        if (
            deadline.passed()
            or (found := revision.holds(_patience(revision, most), deadline.share(0.4), start)) is None
        ):
            break
        (holds, seats), legs, timetable = found, revision.problem.legs, revision.plan.timetable.copy()
        rows = np.argsort(legs.row)  # by train, then time
        run = np.cumsum(np.diff(legs.run[rows], prepend=NONE) != 0) << 32
        _hold(timetable, revision.places[rows], np.maximum.accumulate(run + holds[rows]) - run)
        # A train that finds no locomotive even so keeps its times.
        unhauled = revision.places[
            ~revision.problem.runs_with(seats.movement[seats.activity == Activity.HAUL])[legs.run]
        ]
        _hold(timetable, unhauled, free.plan.timetable.held[unhauled] - timetable.held[unhauled])
        if all(np.array_equal(timetable.held, other.plan.timetable.held) for other in (revision, free)) or (
            np.array_equal(timetable.held, revision.plan.timetable.held) and revision.begun
        ):
            break
        revision, before = Revision(free.plan.with_timetable(timetable), revision.seed, free.travel), revision
        revision.begin(deadline.share(0.4), _renumbered(seats, before, revision))
        best, start = min(best, revision, key=_rank), revision.seats()
        if not revision.uncovered:
            break
    return best


def _renumbered(seats: Steps, old: Revision, new: Revision) -> Steps:
    leg = np.full(len(new.plan.timetable), NONE, dtype=np.int32)
    leg[new.places] = np.arange(len(new.places))
    fleet = new.fleet
    seats = replace(seats, movement=leg[old.places[seats.movement]]).only(seats.locomotive < len(fleet))
    return replace(seats, type=fleet.type, listed=np.arange(len(fleet), dtype=np.int32))
