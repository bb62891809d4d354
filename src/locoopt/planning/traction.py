"""What each leg needs, and why a train goes without."""

from enum import Enum

import numpy as np
import pyarrow as pa

from locoopt.planning.columns import texts
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.problem import NEVER, Counts, Flags, Ints, LightMoves, Problem
from locoopt.planning.rides import Rides


class Reason(Enum):
    NO_TYPE = "no allowed type: no available locomotive may haul it; allow another type or add one"
    TOO_HEAVY = "too heavy for any consist: lighten it, raise max_units or make more or stronger locomotives available"
    NO_DEPOT = "out of reach of a depot: it ends too long after a maintenance; add a depot or lengthen the interval"
    LOST = "lost to other trains: no suitable locomotive is free and can get there in time; add one or move the train"
    NO_TIME = "not planned: the search was stopped before it got there; raise the time limit"


def fewest_units(problem: Problem) -> Ints:
    """How many locomotives each leg needs, taking the strongest first; NEVER if no consist will do."""
    legs = problem.legs
    strongest = np.argsort(-legs.rating, axis=1, kind="stable")
    units, weight = np.zeros(len(legs), dtype=np.int64), legs.weight.copy()
    allowed = np.zeros(len(legs), dtype=np.int64)
    for kind in strongest.T:
        rating = legs.rating[np.arange(len(legs)), kind]
        stock = problem.available[kind] * ((legs.types >> kind.astype(np.uint64)) & np.uint64(1)).astype(np.int64)
        taken = np.minimum(-(-np.maximum(weight, 0) // np.maximum(rating, 1)), stock) * (rating > 0)
        units, weight, allowed = units + taken, weight - taken * rating, allowed + stock
    units = np.maximum(units, legs.units)
    return np.where((weight <= 0) & (units <= np.minimum(allowed, legs.seats)), units, NEVER).astype(np.int32)


def usage(problem: Problem) -> Ints:
    """How much of the maintenance interval it takes to haul each leg."""
    legs, counts = problem.legs, problem.maintenance.counts
    return (legs.metres if counts == Counts.DISTANCE else legs.arrival - legs.departure) * (counts != Counts.OFF)


def units_to_cover(problem: Problem) -> Ints:
    """As `fewest_units`, but 0 for each leg of a run that no plan can cover."""
    units = fewest_units(problem)
    hopeless = _runs_with(problem, (units == NEVER) | (usage(problem) > problem.maintenance.interval))
    return np.where(hopeless[problem.legs.run], 0, units).astype(np.int32)


def uncovered_table(problem: Problem, covered: Flags, otherwise: Reason = Reason.LOST) -> pa.Table:
    """A row for each run that is not `covered`."""
    legs, runs = problem.legs, np.flatnonzero(~covered)
    reason = np.full(len(covered), list(Reason).index(otherwise), dtype=np.int32)
    if len(runs):
        for cause, at_fault in (
            (Reason.NO_DEPOT, _out_of_reach(problem)),
            (Reason.TOO_HEAVY, fewest_units(problem) == NEVER),
            (Reason.NO_TYPE, (legs.types & problem.types_in_stock) == 0),
        ):
            reason[_runs_with(problem, at_fault)] = list(Reason).index(cause)
    train = np.zeros(len(covered), dtype=np.int32)
    train[legs.run] = legs.train
    words = pa.array([cause.value for cause in Reason], pa.string())
    return pa.table({"train": texts(problem.train_names, train[runs]), "reason": texts(words, reason[runs])})


def _runs_with(problem: Problem, legs: Flags) -> Flags:
    return np.bincount(problem.legs.run[legs], minlength=problem.runs) > 0


def _out_of_reach(problem: Problem) -> Flags:
    """The legs that a locomotive fresh from the nearest depot could not finish."""
    rule, stations = problem.maintenance, problem.stations
    if rule.counts == Counts.OFF:
        return np.zeros(len(problem.legs), dtype=np.bool_)
    if problem.light_moves == LightMoves.FREE:
        free = FreeRunning(problem)
        by_distance = rule.counts == Counts.DISTANCE
        away = np.minimum.reduce([free.metres(each) for each in range(len(free.ways))]) if by_distance else free.seconds
    else:
        away = Rides(problem).distance
        if rule.counts != Counts.CLOCK:  # being towed uses nothing up
            away = np.where(away < NEVER, 0, away)
    nearest = away[stations.depot & (stations.bays > 0)].min(axis=0, initial=NEVER)
    return np.asarray(nearest[problem.legs.origin] + usage(problem) > rule.interval)
