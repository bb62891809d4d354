"""Finds the legs of an earlier plan in a timetable that may have changed: by their labels, not their places."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.verifier.activities import Activities, read_activities
from locoopt.verifier.rulebook import Rulebook


@dataclass(frozen=True)
class Rows(Activities):
    """A plan as the verifier reads it, but with the problem's times and its numbers for legs and path legs."""

    problem: Problem

    @classmethod
    def of(cls, rows: Activities, problem: Problem) -> "Rows":
        leg, slot = (
            np.full(len(rows.rules.legs) + 1, NONE, np.int32),
            np.full(len(rows.rules.path_legs) + 1, NONE, np.int32),
        )
        leg[problem.legs.row], slot[problem.slots.row] = np.arange(len(problem.legs)), np.arange(len(problem.slots))
        way = slot[rows.way] if problem.light_moves == LightMoves.PATHS else rows.way
        changed: dict[str, Any] = {"start": rows.start - problem.epoch, "end": rows.end - problem.epoch}
        changed |= {"leg": leg[rows.leg], "way": way}
        return cls(**vars(rows) | changed, problem=problem)

    @classmethod
    def read(cls, rules: Rulebook, problem: Problem, allocation: pa.Table) -> "Rows":
        return cls.of(read_activities(rules, allocation), problem)

    @property
    def movement(self) -> Ints:
        """As in `Plan`."""
        on_slot = (self.activity == Activity.LIGHT) & (self.problem.light_moves == LightMoves.PATHS)
        return np.where(
            self.activity == Activity.MAINTENANCE, np.maximum(self.kind, 0), np.where(on_slot, self.way, self.leg)
        )


def _labels(problem: Problem, train: Ints, origin: Ints, destination: Ints) -> Longs:
    """One number for a train and a pair of stations; NONE if the problem lacks any of them."""
    stations = len(problem.stations)
    known = (train != NONE) & (np.minimum(origin, destination) != NONE) & (np.maximum(origin, destination) < stations)
    return np.where(known, (train.astype(np.int64) * stations + origin) * stations + destination, NONE)


def _nearest(labels: Longs, times: Longs, wanted: Longs, near: Longs) -> Longs:
    """The place of each `wanted` label whose time is nearest, or NONE."""
    if not len(labels):
        return np.full(len(wanted), NONE)
    _, group = np.unique(np.r_[labels, wanted], return_inverse=True)
    keys = group * (4 * NEVER) + np.clip(np.r_[times, near], -NEVER, NEVER)
    order = np.argsort(keys[: len(labels)])
    have, want = keys[order], keys[len(labels) :]
    after = np.minimum(np.searchsorted(have, want), len(have) - 1)
    before = np.maximum(after - 1, 0)
    found = order[np.where(abs(have[before] - want) <= abs(have[after] - want), before, after)]
    return np.where((labels[found] == wanted) & (wanted != NONE), found, NONE)


def plan_of(rows: Rows) -> Plan:
    """Of rows that fit their scenario."""
    places = rows.locomotive, rows.activity, rows.movement, rows.origin, rows.destination
    return Plan(*places, rows.start.astype(np.int32), rows.end.astype(np.int32), rows.type[rows.first], rows.listed)


def earlier_steps(rows: Rows, units: Ints) -> Steps:
    """As much of a plan as still fits: its stays, and its seats on the legs that are most like those it had."""
    problem, legs = rows.problem, rows.problem.legs
    labels = _labels(problem, legs.train, legs.origin, legs.destination)
    train = np.where(rows.train < len(problem.train_names), rows.train, NONE)
    leg = _nearest(
        labels, legs.departure.astype(np.int64), _labels(problem, train, rows.origin, rows.destination), rows.start
    )
    seated = (rows.activity <= Activity.TOWED) & (np.r_[units, 0][leg] > 0)
    staying = (rows.activity == Activity.MAINTENANCE) & (rows.kind != NONE) & rows.at_known_stations
    listed = rows.listed if problem.fleet is not None else np.full_like(rows.listed, NONE)
    known = np.ones(len(listed), dtype=np.bool_) if problem.fleet is None else listed != NONE
    start = np.where(seated, np.r_[legs.departure, 0][leg], np.clip(rows.start, 0, int(legs.arrival.max(initial=0))))
    kept = np.flatnonzero((seated | staying) & known[rows.locomotive])
    kept = kept[np.lexsort((leg[kept], start[kept], rows.locomotive[kept]))]
    # A locomotive takes no leg twice.
    kept = kept[
        (np.diff(leg[kept], prepend=NONE) != 0) | (np.diff(rows.locomotive[kept], prepend=NONE) != 0) | staying[kept]
    ]
    kind = np.maximum(rows.type[rows.first], 0) if problem.fleet is None else problem.fleet.type[listed]
    times = start[kept].astype(np.int32)
    movement = np.where(seated, leg, rows.kind)[kept].astype(np.int32)
    return Steps(
        rows.locomotive[kept], rows.activity[kept], movement, rows.destination[kept], times, times, kind, listed
    )
