"""The connections that a planner requires or forbids."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, quote
from locoopt.planning.plan import Plan
from locoopt.planning.problem import NEVER, Connections, Ints, Legs, Problem

_DATE = re.compile(r"@\d{4}-\d\d-\d\d$")


def encode_connections(table: pa.Table, legs: Legs, train_names: pa.StringArray, period: int = 0) -> Connections:
    """Pins of trains that the timetable no longer has are void. A pin on a train holds for its runs, `train@date`."""
    if not len(table):
        return Connections(*np.zeros((4, 0), dtype=np.int32))
    trains: dict[str, list[int]] = defaultdict(list)
    for code, name in enumerate(map(str, train_names)):
        for label in {name, _DATE.sub("", name)}:
            trains[label].append(code)
    pairs: dict[int, int] = {}
    forbidden: list[tuple[int, int]] = []
    train, departure, arrival = (
        legs.train[legs.first_of_run],
        legs.departure[legs.first_of_run],
        legs.arrival[legs.last_of_run],
    )
    for pin in table.to_pylist():
        one, other = trains[pin["from_train"]], trains[pin["to_train"]]
        if pin["rule"] == "forbid":
            forbidden += product(one, other)
        elif np.isin(one, train).any() and np.isin(other, train).any():
            arriving, leaving = np.flatnonzero(np.isin(train, one)), np.flatnonzero(np.isin(train, other))
            waits = departure[leaving] - arrival[arriving, None]
            waits = waits % period if period else np.where(waits < 0, NEVER, waits)
            # Where several runs would connect to one, the last to arrive does.
            for run in np.argsort(-waits.min(axis=1), kind="stable"):
                if waits[run].min() < NEVER:
                    pairs[leaving[waits[run].argmin()]] = arriving[run]
    required_from, required_to = np.array([list(pairs.values()), list(pairs)], dtype=np.int32)
    return Connections(required_from, required_to, *np.array(forbidden, dtype=np.int32).reshape(-1, 2).T)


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
    run, size, (earlier, later) = problem.legs.run, np.int64(len(problem.legs)), plan.connections()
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
    for pin in np.flatnonzero(needed >= NEVER if problem.period else lacking > 0):
        one, other = (quote(problem.train_names[int(legs.train[leg[pin]])]) for leg in (tails, heads))
        why = "there is no way from one to the other" if needed[pin] >= NEVER else f"it lacks {lacking[pin] / 60:g} min"
        message = f"no locomotive can connect train {one} to train {other}: {why}"
        yield Fault("impossible_connection", message, table="connections", remedy="remove this row, or move a train")
