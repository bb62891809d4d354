"""The connections that a planner requires or forbids."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, quote
from locoopt.model.tables.arrays import NEVER, Flags, Ints
from locoopt.planning.problem.problem import Connections, Legs, Problem
from locoopt.planning.problem.traction import units_to_cover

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
    runs: dict[int, list[int]] = defaultdict(list)
    for run, code in enumerate(train.tolist()):
        runs[code].append(run)
    for pin in table.to_pylist():
        one, other = trains[pin["from_train"]], trains[pin["to_train"]]
        arriving, leaving = (np.array(sorted(run for code in codes for run in runs[code])) for codes in (one, other))
        if pin["rule"] == "forbid":
            forbidden += product(one, other)
        elif len(arriving) and len(leaving):
            place = np.searchsorted(departure[leaving], arrival[arriving] % (period or NEVER))
            made = (place < len(leaving)) | bool(period)
            arriving, leaving = arriving[made], leaving[place[made] % len(leaving)]
            # Where several runs would connect to one, the last to arrive does.
            order = np.argsort(-((departure[leaving] - arrival[arriving]) % (period or NEVER)), kind="stable")
            pairs |= zip(leaving[order].tolist(), arriving[order].tolist(), strict=True)
    required_from, required_to = np.array([list(pairs.values()), list(pairs)], dtype=np.int32)
    return Connections(required_from, required_to, *np.array(forbidden, dtype=np.int32).reshape(-1, 2).T)


def required_legs(problem: Problem) -> tuple[Ints, Ints]:
    pins, legs = problem.connections, problem.legs
    return legs.last_of_run[pins.required_from], legs.first_of_run[pins.required_to]


def forbidden_runs(problem: Problem) -> Ints:
    """[from | to, pair]."""
    pins, train = problem.connections, problem.legs.train[problem.legs.first_of_run]
    by_train = np.argsort(train, kind="stable")
    first = np.searchsorted(train[by_train], np.arange(len(problem.train_names) + 1))
    ones, others = np.diff(first)[pins.forbidden_from], np.diff(first)[pins.forbidden_to]
    pin = np.repeat(np.arange(len(ones)), ones * others)
    one, other = np.divmod(np.arange(len(pin)) - np.searchsorted(pin, pin), others[pin])
    return by_train[np.stack((first[pins.forbidden_from[pin]] + one, first[pins.forbidden_to[pin]] + other))].astype(
        np.int32
    )


def keeps_connections(problem: Problem, earlier: Ints, later: Ints, covered: Flags) -> bool:
    """Of a plan that connects those legs and covers those runs."""
    run, size = problem.legs.run, np.int64(len(problem.legs))
    (tails, heads), barred = required_legs(problem), forbidden_runs(problem)
    made = np.isin(tails * size + heads, earlier * size + later) | ~covered[run[tails]] | ~covered[run[heads]]
    against = np.isin(run[earlier] * size + run[later], barred[0] * size + barred[1]) & (run[earlier] != run[later])
    return bool(made.all() and not against.any())


def impossible_connections(problem: Problem, least_seconds: Callable[[Ints, Ints], Ints]) -> Iterator[Fault]:
    """The required connections that no locomotive could make, between trains that can be hauled."""
    legs, (tails, heads), rule = problem.legs, required_legs(problem), problem.maintenance
    if not len(tails):
        return
    here, there, gap = legs.destination[tails], legs.origin[heads], legs.departure[heads] - legs.arrival[tails]
    needed, units = least_seconds(here, there) + problem.stations.turn[there], units_to_cover(problem)
    apart = legs.types[tails] & legs.types[heads] & problem.types_in_stock == 0
    wear = problem.hauling_wear[tails] + rule.wear(gap, 0 * gap, 0 * gap) + problem.hauling_wear[heads]
    shortest = min((kind.seconds for kind in rule.kinds), default=0)
    overdue = ((wear > rule.limits) & rule.applies.all(axis=0)).any(axis=1) & (gap < shortest) & (not problem.period)
    for pin in range(len(tails)):
        remedy, hauled = "move a train", units[tails[pin]] and units[heads[pin]]
        if needed[pin] >= NEVER:
            why, remedy = "there is no way from one to the other", "add one"
        elif needed[pin] > gap[pin] and not problem.period:
            why = f"it lacks {(needed[pin] - gap[pin]) / 60:g} min"
        elif apart[pin] and hauled:
            why, remedy = "no available type may haul both", "allow one type on both"
        elif overdue[pin] and hauled:
            why = "it would be overdue on the second, and there is no time for maintenance between them"
        else:
            continue
        one, other = (quote(problem.train_names[int(legs.train[leg[pin]])]) for leg in (tails, heads))
        message = f"no locomotive can connect train {one} to train {other}: {why}"
        yield Fault("impossible_connection", message, table="connections", remedy=f"remove this row, or {remedy}")
