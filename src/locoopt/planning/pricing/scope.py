"""The part of a dated problem that is planned anew: all of it, or what is left between fixed parts of a plan."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from locoopt.model.tables.arrays import NEVER, Flags, Ints, Longs
from locoopt.planning.problem.duties import Duties
from locoopt.planning.problem.problem import Fleet
from locoopt.planning.travel.travel import Travel


@dataclass(frozen=True)
class Ends:
    """Seats where fixed work begins. Each takes one locomotive, which leaves the scope there."""

    leg: Ints
    activity: Ints
    type: Ints
    reserved: Longs
    """[end, counter]: what must be left of each interval when the leg departs."""
    start: Ints
    """The only one that may take it, or NONE."""


@dataclass(frozen=True)
class Scope:
    travel: Travel
    units: Ints
    """Per leg, as are the next two: what the locomotives outside the scope leave to be hauled."""
    weight: Longs
    seats: Ints
    starts: Fleet
    hauled: Flags
    """Per start: whether it has hauled its `last_leg`."""
    in_use: Flags
    """Per start: whether it is paid for already."""
    stock: Ints
    """Per type: how many more may be called in, from the pool if there is one, else from the starts."""
    fleet: tuple[int, int]
    """The fewest and the most to call in."""
    ends: Ends
    bookings: Ints
    """[visit, depot | start | end]: the fixed ones that take a bay."""
    duties: Duties | None
    """Of the starts, as far as they lie within the scope."""
    confined: Flags
    """Per start: whether it has duties beyond the scope, so that it may take no end but its own."""
    mandatory: Flags
    """Per start: whether it must be called in."""
    may_drop: bool = False
    """Whether runs may be left out, and then tow no locomotive either."""
    anonymous: bool = False
    """Whether any locomotive of the right type may do another's duty. That is a relaxation, and far quicker."""

    @classmethod
    def whole(cls, travel: Travel, units: Ints, fleet: tuple[int, int]) -> "Scope":
        """`units` is 0 for the legs that are left out."""
        problem, none = travel.problem, np.zeros(0, dtype=np.int32)
        unworn = problem.maintenance.wear(none, none, none)
        starts = problem.fleet or Fleet.standing(pa.array([], pa.string()), none, none, none, unworn)
        idle, legs = np.zeros(len(starts), dtype=np.bool_), problem.legs
        needs = units, legs.weight * (units > 0), legs.seats * (units > 0)
        fixed = Ends(none, none, none, unworn, none), none.reshape(0, 3)
        stock = np.minimum(problem.available, fleet[1])
        return cls(travel, *needs, starts, idle, idle, stock, fleet, *fixed, problem.duties, idle, problem.mandatory)


def step_of(scope: Scope) -> int:
    """All times are sums and differences of those that it divides, so a best plan has its visits on that grid."""
    problem, starts, duties = scope.travel.problem, scope.starts, scope.duties
    rule, legs, slots = problem.maintenance, problem.legs, problem.slots
    clocks, used = rule.clocks, scope.seats > 0
    times = [legs.departure[used], legs.arrival[used], legs.departure[scope.ends.leg], slots.departure, slots.arrival]
    times += [starts.ready, starts.free, scope.bookings[:, 1:].ravel()]
    if duties is not None:
        times += [duties.appointments.start, duties.appointments.end, duties.end_by[duties.end_by < NEVER]]
    if rule.openings is not None:
        times += [rule.openings.start, rule.openings.end]
    every = np.concatenate(times).astype(np.int64)
    lengths = np.r_[
        every - every.min(initial=NEVER),
        problem.stops.seconds,
        problem.stations.turn,
        problem.stations.uncoupling,
        starts.turn_owed,
        problem.links.seconds * scope.travel.free_running,
        rule.limits[clocks],
        starts.used[:, clocks].ravel(),
        scope.ends.reserved[:, clocks].ravel(),
        [] if rule.reserves is None else rule.reserves[:, clocks].ravel(),
    ]
    return max(int(np.gcd.reduce(lengths.astype(np.int64))), 1)
