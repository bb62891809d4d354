"""The connections that a planner requires or forbids."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, quote
from locoopt.planning.columns import codes
from locoopt.planning.plan import Activity, Plan
from locoopt.planning.problem import NEVER, NONE, Connections, Ints, Legs, Problem


def encode_connections(table: pa.Table, legs: Legs, train_names: pa.StringArray) -> Connections:
    """Pins of trains that the timetable no longer has are void."""
    earlier, later = (codes(table[name], train_names) for name in ("from_train", "to_train"))
    known, required = (earlier != NONE) & (later != NONE), codes(table["rule"], pa.array(["require"])) == 0
    pairs: dict[int, int] = {}
    for one, other in zip(earlier[known & required], later[known & required], strict=True):
        train = legs.train[legs.first_of_run]
        arriving, leaving = np.flatnonzero(train == one), np.flatnonzero(train == other)
        place = np.searchsorted(legs.departure[legs.first_of_run[leaving]], legs.arrival[legs.last_of_run[arriving]])
        paired = place < len(leaving)
        pairs |= zip(leaving[place[paired]].tolist(), arriving[paired].tolist(), strict=True)
    required_from, required_to = np.array([list(pairs.values()), list(pairs)], dtype=np.int32)
    return Connections(required_from, required_to, earlier[known & ~required], later[known & ~required])


def required_legs(problem: Problem) -> tuple[Ints, Ints]:
    pins, legs = problem.connections, problem.legs
    return legs.last_of_run[pins.required_from], legs.first_of_run[pins.required_to]


def forbidden_runs(problem: Problem) -> Ints:
    """[from | to, pair]."""
    pins, train = problem.connections, problem.legs.train[problem.legs.first_of_run]
    pairs = [
        np.reshape(np.meshgrid(np.flatnonzero(train == one), np.flatnonzero(train == other)), (2, -1))
        for one, other in zip(pins.forbidden_from, pins.forbidden_to, strict=True)
    ]
    return np.concatenate([np.zeros((2, 0)), *pairs], axis=1).astype(np.int32)


def keeps_connections(problem: Problem, plan: Plan) -> bool:
    if not len(problem.connections):
        return True
    hauls, run, size = np.flatnonzero(plan.activity == Activity.HAUL), problem.legs.run, np.int64(len(problem.legs))
    leg, same = plan.movement[hauls], np.diff(plan.locomotive[hauls]) == 0
    earlier, later = leg[:-1][same], leg[1:][same]
    (tails, heads), covered, barred = required_legs(problem), plan.covered(problem), forbidden_runs(problem)
    made = np.isin(tails * size + heads, earlier * size + later) | ~covered[run[tails]] | ~covered[run[heads]]
    against = np.isin(run[earlier] * size + run[later], barred[0] * size + barred[1]) & (run[earlier] != run[later])
    return bool(made.all() and not against.any())


def impossible_connections(problem: Problem, seconds: Ints) -> Iterator[Fault]:
    """The required connections that no locomotive could make, if it took these `seconds` [from, to] to get there."""
    legs, (tails, heads) = problem.legs, required_legs(problem)
    here, there = legs.destination[tails], legs.origin[heads]
    needed = seconds[here, there] + problem.stations.turn[there]
    lacking = needed - (legs.departure[heads] - legs.arrival[tails])
    for pin in np.flatnonzero(lacking > 0):
        one, other = (quote(problem.train_names[int(legs.train[leg[pin]])]) for leg in (tails, heads))
        why = "there is no way from one to the other" if needed[pin] >= NEVER else f"it lacks {lacking[pin] / 60:g} min"
        message = f"no locomotive can connect train {one} to train {other}: {why}"
        yield Fault("impossible_connection", message, table="connections", remedy="remove this row, or move a train")
