"""A plan as the connections along which delays spread.

Whatever a locomotive does between two trains starts as soon as it can, so it only lessens that connection's slack.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, InputError, quote
from locoopt.model.results.activity import Activity
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, codes, distinct, texts
from locoopt.model.upkeep import PLAIN_KIND, kinds_of
from locoopt.planning.delays.deadlines import appointments, closings
from locoopt.planning.plans.matching import Rows
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.verifier.rulebook import Rulebook


@dataclass(frozen=True)
class Deadlines:
    """One entry for each fixed time that a locomotive misses if it arrives more than `slack` late with `from_leg`."""

    from_leg: Ints
    slack: Ints


@dataclass(frozen=True)
class Turnarounds:
    """One entry for each pair of legs that a locomotive works in a row, unless it just stays on its train."""

    hauled: Flags
    """Per leg of the problem."""
    from_leg: Ints
    to_leg: Ints
    periods: Longs
    """How many seams of a cyclic plan lie between their departures."""
    slack: Ints
    """How late `from_leg` may arrive without holding `to_leg` up."""
    locomotive: pa.StringArray
    closings: Deadlines
    appointments: Deadlines


def find_turnarounds(
    scenario: Scenario, problem: Problem, allocation: pa.Table, rotations: pa.Table | None
) -> Turnarounds:
    """The plan must keep R2 and R7. Raises InputError if it works a leg that the timetable lacks."""
    legs = problem.legs
    rows = Rows.read(Rulebook(scenario), problem, allocation)
    start, end, origin, leg = rows.start, rows.end, rows.origin, rows.leg
    light, in_shop = rows.activity == Activity.LIGHT, rows.activity == Activity.MAINTENANCE
    aboard = np.flatnonzero(~light & ~in_shop)
    if len(strays := aboard[leg[aboard] == NONE]):
        raise _unknown_leg(rows, int(strays[0]))

    needed = _least_seconds(rows, _visit_seconds(scenario, allocation))
    before, seams = _rows_before(rows, rotations)
    # Walk back from each leg to the one before. Maintenance since the last arrival may overlap the turn.
    source, (periods, busy, overlap) = aboard.copy(), np.zeros((3, len(aboard)), dtype=np.int64)
    leaves_light = np.zeros(len(aboard), dtype=np.bool_)
    moved, walking = np.zeros(len(aboard), dtype=np.bool_), np.arange(len(aboard))
    while len(walking):
        periods[walking] += seams[source[walking]]
        source[walking] = before[source[walking]]
        walking = walking[(source[walking] != NONE) & (light | in_shop)[source[walking]]]
        busy[walking] += needed[source[walking]]
        leaves_light[walking] = light[source[walking]]
        moved[walking] |= light[source[walking]]
        overlap[walking] += np.where(moved[walking], 0, needed[source[walking]])

    from_leg, to_leg = leg[source], leg[aboard]
    gap = start[aboard] + periods * problem.period - end[source]
    same_train = ~moved & (legs.train[from_leg] == legs.train[to_leg])
    slack = gap - busy - np.where(same_train, 0, np.maximum(problem.stations.turn[origin[aboard]] - overlap, 0))
    slack -= leaves_light * problem.stations.uncoupling[rows.destination[source]]
    stays_on = (legs.following[from_leg] == to_leg) & (gap == legs.departure[to_leg] - legs.arrival[from_leg])
    # Of locomotives that make a connection together, the one with the least slack decides.
    kept = np.flatnonzero((source != NONE) & ~(stays_on & (busy == 0)))
    kept = kept[np.argsort(slack[kept], kind="stable")]
    kept = kept[np.unique(np.c_[to_leg, from_leg, periods][kept], axis=0, return_index=True)[1]]
    return Turnarounds(
        hauled=np.bincount(to_leg, minlength=len(legs)) > 0,
        from_leg=from_leg[kept],
        to_leg=to_leg[kept],
        periods=periods[kept],
        slack=np.minimum(slack[kept], NEVER).astype(np.int32),
        locomotive=texts(rows.names.locomotives, rows.locomotive[aboard[kept]]),
        closings=_deadlines(rows, needed, before, seams, *closings(scenario, rows)),
        appointments=_deadlines(rows, needed, before, seams, *appointments(scenario, rows)),
    )


def _deadlines(rows: Rows, needed: Longs, before: Longs, seams: Longs, last: Longs, time: Longs) -> Deadlines:
    """For rows that must end by a time. One that no train comes before is never late."""
    found, problem = [], rows.problem
    for end, latest in zip(last.tolist(), time.tolist(), strict=True):
        row, slack, leaves_light = end, latest, False
        while row != NONE and rows.activity[row] > Activity.TOWED:
            slack += seams[row] * problem.period - needed[row]
            leaves_light = rows.activity[row] == Activity.LIGHT
            row = NONE if before[row] == end else before[row]
        if row != NONE:
            slack -= rows.end[row] + leaves_light * problem.stations.uncoupling[rows.destination[row]]
            found.append((rows.leg[row], min(slack, NEVER)))
    return Deadlines(*np.array(found, dtype=np.int32).reshape(-1, 2).T)


def _visit_seconds(scenario: Scenario, allocation: pa.Table) -> Longs:
    """What the kind of each row takes, in the order of `Rows`. One that the scenario lacks cannot be cut short."""
    kinds = kinds_of(scenario)
    named = allocation.sort_by([(name, "ascending") for name in ("locomotive", "start", "end")])["kind"]
    kind = codes(named.fill_null(pa.scalar(PLAIN_KIND)), pa.array([kind.name for kind in kinds], pa.string()))
    return np.array([*(kind.seconds for kind in kinds), NEVER], dtype=np.int64)[kind]


def _least_seconds(rows: Rows, visit_seconds: Longs) -> Longs:
    """A late locomotive cuts a stay to what its kind takes, and runs light as fast as the link allows."""
    problem, least = rows.problem, np.where(rows.activity == Activity.MAINTENANCE, visit_seconds, rows.end - rows.start)
    if problem.light_moves == LightMoves.FREE:
        least[rows.way != NONE] = problem.links.seconds[rows.way[rows.way != NONE]]
    return np.asarray(np.minimum(least, rows.end - rows.start))


def _rows_before(rows: Rows, rotations: pa.Table | None) -> tuple[Longs, Longs]:
    """For each row, the same locomotive's row before, or NONE; and the number of seams between them."""
    working = rows.names.locomotives
    names = working if rotations is None else distinct(rotations["locomotive"])
    locomotive = codes(pa.chunked_array([working]), names)[rows.locomotive]
    bounds = np.searchsorted(locomotive, np.arange(len(names) + 1))
    works = np.diff(bounds) > 0
    before, seams = np.arange(len(locomotive)) - 1, np.zeros(len(locomotive), dtype=np.int64)
    first, line = bounds[:-1][works], np.flatnonzero(works)
    before[first] = NONE
    if rotations is not None:
        line_before = np.arange(len(names))
        line_before[codes(rotations["next"], names)] = codes(rotations["locomotive"], names)
        while len(first):  # past the lines in which it only stands
            line = line_before[line]
            seams[first] += 1
            before[first] = bounds[line + 1] - 1
            first, line = first[~works[line]], line[~works[line]]
    return before, seams


def _unknown_leg(rows: Rows, row: int) -> InputError:
    locomotive, train = rows.names.locomotives[rows.locomotive[row]], texts(rows.names.trains, rows.train)[row]
    message = f"locomotive {quote(locomotive)} works a leg of train {quote(train)} that is not in the timetable"
    remedy = "give the scenario and settings that the plan was made for; `locoopt verify` lists every difference"
    return InputError([Fault("bad_plan", message, table="allocation", remedy=remedy)])
