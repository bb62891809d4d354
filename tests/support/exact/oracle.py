"""An exact solver for small dated scenarios, which shares no code with locoopt.planning.

A node is a locomotive of some sort arriving with some leg and some wear. The arcs are all the ways from one leg to
another or to the end, and an integer program chooses among them. Bays are watched only once a solution has overfilled
them. It knows nothing of `connections`, orders, margins, delays, or openings with clock times.
"""

from collections import Counter, defaultdict
from math import gcd, inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from tests.support.exact.allocation import spelled_out
from tests.support.exact.budget import Budget
from tests.support.exact.connections import Connections
from tests.support.exact.engines import Engine
from tests.support.exact.railway import Railway
from tests.support.exact.steps import Step, bay_times

_INFEASIBLE = 2
_EFFORT_OF_AN_ARC = 500


class Optimum(NamedTuple):
    uncovered: int
    """Runs: a train number that is used for two journeys counts twice."""
    locomotives: int
    light_seconds: int


class Cheapest(NamedTuple):
    """The optimum under the objective `cost`."""

    uncovered: int
    cost: float


class Plan(NamedTuple):
    value: Optimum | Cheapest
    allocation: list
    uncovered: list
    """Both as rows for `locoopt.verify`."""


class _Node(NamedTuple):
    engine: Engine
    leg: int
    left: tuple
    promised: frozenset
    """The legs to come that it can haul without a change, if changes have a price."""
    hauls: bool
    """Only where it must go on in the same role."""


class _Arc(NamedTuple):
    engine: Engine
    tail: _Node | str | None
    """A listed locomotive's name, or None for the pool."""
    head: _Node | None
    """None for the end."""
    hauls: bool
    value: float
    """Its cost, or under the objective `fleet` its light seconds."""
    steps: tuple

    @property
    def is_first(self):
        return not isinstance(self.tail, _Node)


def optimum(scenario, effort=inf) -> Optimum | Cheapest | None:
    """The best that any valid plan can do, ranked in this order. None if there is no valid plan.

    Raises TooHard once it has spent `effort`, of which a million take about a second.
    """
    plan = best_plan(scenario, effort)
    return plan and plan.value


def best_plan(scenario, effort=inf) -> Plan | None:
    railway, watched, budget = Railway(scenario), frozenset(), Budget(effort)
    while chosen := _choose(railway, _arcs(railway, watched, budget), watched):
        best, arcs = chosen
        inside = Counter(time for arc in arcs for time in bay_times(arc.steps))
        overfull = [(depot, time) for (depot, time), number in inside.items() if number > railway.bays[depot]]
        if not overfull:
            return Plan(best, *spelled_out(railway, _lines(arcs)))
        # The next solution would merely shift a stay, so the times around are watched too. With several kinds
        # there are too many ways to fill them.
        reach = 2 * railway.kinds[0].duration if len(railway.kinds) == 1 else 0
        watched |= {(depot, time + by) for depot, time in overfull for by in range(-reach, reach + 1, railway.grid())}
    return None


def _arcs(railway, watched, budget):
    arcs, heads, seen = [], [], set()
    engines = [listed.engine for listed in railway.fleet] or railway.engines.values()
    connections = {engine: Connections(railway, engine, watched, budget) for engine in engines}

    def add(engine, tail, boardings, endings):
        fixed = 0 if isinstance(tail, _Node) else railway.locomotive_cost(engine.type)
        arcs.extend(_Arc(engine, tail, None, False, fixed + state.value, state.steps) for state in endings)
        for index, hauls, state, left in boardings:
            leg, promised = railway.legs[index], tail.promised if isinstance(tail, _Node) else frozenset()
            value = state.value + railway.price("haul_km" if hauls else "towed_km", engine.type) * leg.metres / 1000
            if hauls and railway.price("change"):
                value += railway.price("change") * (index in railway.following.values() and index not in promised)
                promised |= {railway.following[index]} if index in railway.following else set()
            promised = frozenset(later for later in promised if railway.legs[later].start >= leg.end)
            head = _Node(engine, index, left, promised, hauls and index in railway.kept)
            ride = Step("haul" if hauls else "towed", *leg.pair, leg.start, leg.end, leg.path, leg.train)
            arcs.append(_Arc(engine, tail, head, hauls, fixed + value, (*state.steps, ride)))
            if head not in seen:
                seen.add(head)
                heads.append(head)

    for listed in railway.fleet:
        boardings, endings = connections[listed.engine].from_start(listed)
        add(listed.engine, listed.name, boardings, [] if listed.may_idle else endings)
    for engine in () if railway.fleet else engines:
        add(engine, None, connections[engine].from_pool(), [])
    for head in heads:  # grows meanwhile
        add(head.engine, head, *connections[head.engine].from_leg(head.leg, head.hauls, head.left))
    budget.spend(_EFFORT_OF_AN_ARC * len(arcs))
    return arcs


def _rows(railway, arcs, watched):
    """Name -> {column: factor}, and the range of a row unless it is up to 0. After the arcs come the runs."""
    rows, limits = defaultdict(Counter), {"fleet": (0, railway.max_locomotives)}
    limits |= {("type", name): (0, number) for name, number in railway.available.items()}
    limits |= {("listed", listed.name): (int(not listed.may_idle), 1) for listed in railway.fleet}
    limits |= {("bays", depot, time): (0, railway.bays[depot]) for depot, time in watched}
    rows.update({name: Counter() for name in limits})
    for column, arc in enumerate(arcs):
        if arc.is_first:
            for name in ["fleet", ("type", arc.engine.type), *[("listed", arc.tail)] * bool(arc.tail)]:
                rows[name][column] += 1
        else:
            rows[arc.tail][column] += 1
        for depot, time in watched.intersection(bay_times(arc.steps)):
            rows["bays", depot, time][column] += 1
        if not arc.head:
            continue
        index, leg = arc.head.leg, railway.legs[arc.head.leg]
        rows[arc.head][column] -= 1
        limits[arc.head] = 0, 0
        rows["seats", index][column] += 1
        if arc.hauls:
            rows["units", index][column] -= 1
            rows["weight", index][column] -= min(railway.rating(arc.engine.type, leg), leg.weight)
            if leg.train in arc.engine.required:
                rows["required", index, arc.engine][column] -= 1
    for index, leg in enumerate(railway.legs):
        covered = len(arcs) + leg.run
        rows["seats", index][covered] = -leg.seats
        rows["units", index][covered] = leg.units
        rows["weight", index][covered] = leg.weight
        for engine in (listed.engine for listed in railway.fleet if leg.train in listed.engine.required):
            rows["required", index, engine][covered] = 1
    return rows, limits


def _choose(railway, arcs, watched):
    """The optimum and its arcs, each as often as it is taken. None if there is no solution."""
    runs = 1 + max(leg.run for leg in railway.legs)
    rows, limits = _rows(railway, arcs, watched)
    row, column, factor = zip(
        *((n, *cell) for n, cells in enumerate(rows.values()) for cell in cells.items()), strict=True
    )
    matrix = csr_array((factor, (row, column)), shape=(len(rows), len(arcs) + runs))
    rules = [LinearConstraint(matrix, *zip(*(limits.get(name, (-inf, 0)) for name in rows), strict=True))]
    seats = [leg.seats for leg in railway.legs]
    bounds = Bounds(0, [seats[arc.head.leg] if arc.head else max(seats) for arc in arcs] + [1] * runs)

    covered = np.array([0] * len(arcs) + [1] * runs)
    fleet = np.array([arc.is_first for arc in arcs] + [0] * runs)
    value = np.array([arc.value for arc in arcs] + [0] * runs)
    if railway.priced:
        first, second, settled = -covered, value, [covered]
    else:
        first, settled = fleet - (1 + sum(seats) + len(railway.fleet)) * covered, [covered, fleet]
        second = value.astype(int) // (gcd(*value.astype(int)) or 1)
    for cost in (first, second):
        found = milp(cost, constraints=rules, integrality=1, bounds=bounds, options={"mip_rel_gap": 0})
        if found.status == _INFEASIBLE and cost is first:
            return None
        assert found.success, found.message
        chosen = np.rint(found.x).astype(int)
        if not value @ chosen:
            break
        rules += [LinearConstraint(total, total @ chosen, total @ chosen) for total in settled]
    uncovered, taken = runs - int(covered @ chosen), [arcs[n] for n in np.repeat(range(len(arcs)), chosen[: len(arcs)])]
    if railway.priced:
        return Cheapest(uncovered, float(value @ chosen)), taken
    return Optimum(uncovered, int(fleet @ chosen), int(value @ chosen)), taken


def _lines(arcs):
    """Yields each locomotive's name, type and steps."""
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.tail].append(arc)
    for number, first in enumerate(arc for arc in arcs if arc.is_first):
        line = [first]
        while line[-1].head:
            line.append(leaving[line[-1].head].pop())
        yield first.tail or f"L{number}", first.engine.type, [step for arc in line for step in arc.steps]
