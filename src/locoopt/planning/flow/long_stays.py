"""A guess at the visits that take longer than the usual one, so that a flow and a fleet can leave room for them."""

from dataclasses import dataclass

import numpy as np

from locoopt.model.tables.arrays import NONE, Flags, Floats, Ints
from locoopt.planning.problem.problem import Problem

LONG = 2
"""Times the usual visit. The search lengthens a stay by less than this on its own."""
_LATEST = 0.85
"""Of the time until it falls due, by the mean wear: when a visit begins at the latest."""


@dataclass(frozen=True)
class LongStays:
    locomotive: Ints
    """The listed one that falls due, or NONE."""
    depot: Ints
    start: Ints
    seconds: Ints
    extra: Floats
    """Per listed locomotive, or for one from the pool: how much longer its visits take than usual ones would."""
    due: Flags
    """Per kind: whether it is longer than the usual one, and falls due."""

    @classmethod
    def of(cls, problem: Problem, units: Ints, fleet: int) -> "LongStays":
        """If that many locomotives share the work evenly. The stays go to the depots in proportion to their traffic."""
        rule, legs, listed = problem.maintenance, problem.legs, problem.fleet
        first, span = int(legs.departure.min()), max(problem.span, 1)
        rates = np.where(rule.clocks, 1, units @ problem.hauling_wear / (max(fleet, 1) * span))
        types = np.full(fleet, problem.available.argmax(), np.int32) if listed is None else listed.type
        used = np.zeros((fleet, len(rates))) if listed is None else listed.used.astype(np.float64)
        traffic, random = np.bincount(legs.destination, units, len(problem.stations)) + 1e-9, np.random.default_rng(0)
        booked = None if problem.duties is None else problem.duties.appointments
        stays, extra = [np.zeros((4, 0))], np.zeros(len(types))
        falls_due = np.zeros(len(rule.kinds), dtype=np.bool_)
        for number, kind in enumerate(rule.kinds):
            own = np.array([counter.kind == number for counter in rule.counters]) & (rates > 0)
            if kind.seconds <= rule.duration or not own.any() or not kind.stations.any():
                continue
            due = np.min(((rule.limits_for(types) - used) / np.maximum(rates, 1e-9))[:, own], axis=1)
            every = float(np.min(rule.limits[own] / rates[own])) + kind.seconds
            times = np.maximum(due, 0)[:, None] + every * np.arange(int(span / every) + 1)
            who, turn = np.nonzero(times < span)
            falls_due[number] = len(who) > 0
            extra += np.bincount(who, minlength=len(types)) * (
                kind.seconds - rule.duration * bool(kind.resets & rule.leading_bits)
            )
            if booked is not None:
                unbooked = ~np.isin(who, booked.locomotive[booked.kind == number]) | (turn > 0)
                who, turn = who[unbooked], turn[unbooked]
            if kind.seconds >= LONG * rule.duration:
                share = traffic * kind.stations
                depot = random.choice(len(share), len(who), p=share / share.sum())
                start = (
                    first
                    + times[who, turn]
                    - np.minimum(times[who, turn], every) * random.uniform(1 - _LATEST, 0.4, len(who))
                )
                stays.append(np.stack(np.broadcast_arrays(who if listed else NONE, depot, start, kind.seconds)))
        locomotive, depot, start, seconds = np.concatenate(stays, axis=1).astype(np.int32)
        return cls(locomotive, depot, start, seconds, extra if listed else extra[:1], falls_due)
