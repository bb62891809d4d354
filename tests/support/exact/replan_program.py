"""The integer program that both exact models of a re-plan solve: locomotives flow along arcs, and may stop anywhere."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from tests.support.exact.allocation import spelled_out
from tests.support.exact.steps import Step, bay_times


class Arc(NamedTuple):
    """The graph has no cycle. Each locomotive sets out from the node that is its name."""

    tail: Hashable
    head: Hashable
    steps: tuple = ()
    leg: int | None = None
    """The leg that it ends with."""
    hauler: str | None = None
    """The locomotive's type, if it hauls that leg."""
    keeps: tuple | None = None
    """The connection that it makes."""


class Replan(NamedTuple):
    uncovered: int
    """Runs that do not reach their end, those of the past included."""
    changed_connections: int
    allocation: list
    uncovered_trains: list
    """Both as rows for `locoopt.verify`."""


def refuse_unknown_rules(scenario, running):
    """A re-plan may have to breach a duty, and the rules do not rank such plans exactly."""
    ends = any(listed.engine.end_stations or listed.engine.end_by < inf for listed in running.fleet)
    pins = len(scenario.appointments) + len(scenario.assignments) + len(scenario.connections)
    if ends or pins or running.reserve or running.kept:
        raise ValueError("the model knows no appointments, assignments, ends, connections or `changes_allowed`")
    if scenario.settings.max_hold_minutes:
        raise ValueError("the model holds no trains")
    if not running.fleet or (running.light_moves == "free" and not len(scenario.links)):
        raise ValueError("the model needs the locomotives listed, and the links if light moves are free")


def boarding(running, tail, head, index, hauler, hauled=None, steps=()):
    """The arc onto a leg. hauled: the train that the locomotive hauled last."""
    leg = running.legs[index]
    ride = Step("haul" if hauler else "towed", *leg.pair, leg.start, leg.end, leg.path, leg.train)
    keeps = (hauled, leg.train) if hauler and (hauled, leg.train) in running.at_stake else None
    return Arc(tail, head, (*steps, ride), index, hauler, keeps)


def best_of(running, arcs, free_bays):
    """The best re-plan along these arcs, and its new steps. free_bays: by (station, time), where they are watched."""
    pairs = sorted(running.at_stake & {arc.keeps for arc in arcs})
    # After the arcs come a column for each leg, that it is hauled, and one for each connection, that it is kept.
    hauled = range(len(arcs), len(arcs) + len(running.legs))
    kept = range(hauled.stop, hauled.stop + len(pairs))
    rows, limits = _rows(running, arcs, hauled, dict(zip(pairs, kept, strict=True)), free_bays)

    low, high = np.zeros(kept.stop), np.ones(kept.stop)
    high[: len(arcs)] = len(running.fleet)
    for column, leg in zip(hauled, running.legs, strict=True):
        if leg.start < running.now:
            low[column] = high[column] = (leg.train, leg.start) in running.has_run
    last_legs = [column for index, column in enumerate(hauled) if index not in running.following]
    worth = np.zeros(kept.stop)
    worth[last_legs], worth[kept] = len(pairs) + 1, 1

    cells = [(number, *cell) for number, row in enumerate(rows.values()) for cell in row.items()]
    row, column, factor = zip(*cells, (0, 0, 0), strict=True)
    matrix = csr_array((factor, (row, column)), shape=(len(rows), kept.stop))
    rules = LinearConstraint(matrix, -inf, [limits.get(name, 0) for name in rows])
    found = milp(-worth, constraints=rules, integrality=1, bounds=Bounds(low, high), options={"mip_rel_gap": 0})
    assert found.success, found.message  # to stand still is always allowed
    chosen = np.rint(found.x).astype(int)

    ahead = _lines(running, [arc for arc, times in zip(arcs, chosen, strict=False) for _ in range(times)])
    lines = [(one.name, one.engine.type, [*one.past, *ahead[one.name]]) for one in running.standing]
    lost, changed = len(last_legs) - chosen[last_legs].sum(), len(running.at_stake) - chosen[kept].sum()
    plan = Replan(int(lost), int(changed), *spelled_out(running, lines))
    return plan, [step for steps in ahead.values() for step in steps]


def _rows(running, arcs, hauled, kept, free_bays):
    """Name -> {column: factor}, and the most that a row may sum to, unless that is 0."""
    used = Counter(one.engine.type for one in running.standing if one.past)
    unused = {one.name: one.engine.type for one in running.standing if not one.past}
    limits = {("node", one.name): 1 for one in running.standing}
    limits |= {("type", name): max(number - used[name], 0) for name, number in running.available.items()}
    limits |= {("bays", *when): number for when, number in free_bays.items()}
    limits["fleet"] = max(running.max_locomotives - used.total(), 0)
    rows = defaultdict(Counter, fleet=Counter())
    for column, arc in enumerate(arcs):
        rows["node", arc.tail][column] += 1
        rows["node", arc.head][column] -= 1
        if arc.tail in unused:
            rows["fleet"][column] = rows["type", unused[arc.tail]][column] = 1
        for when in free_bays.keys() & bay_times(arc.steps):
            rows["bays", *when][column] += 1
        if arc.leg is not None:
            rows["seats", arc.leg][column] += 1
        if arc.hauler:
            leg = running.legs[arc.leg]
            rows["units", arc.leg][column] -= 1
            if leg.weight:
                rows["weight", arc.leg][column] -= min(running.rating(arc.hauler, leg), leg.weight)
        if arc.keeps:
            rows["kept", arc.keeps][column] -= 1
    for pair, column in kept.items():
        rows["kept", pair][column] = 1

    set_out = {leg.run for leg in running.legs if leg.start < running.now}
    for index, (column, leg) in enumerate(zip(hauled, running.legs, strict=True)):
        if leg.start >= running.now:
            rows["seats", index][column] = -leg.seats
            rows["units", index][column] = leg.units
            if leg.weight:
                rows["weight", index][column] = leg.weight
        if (onward := running.following.get(index)) is not None:
            rows["no gap", index] = {hauled[onward]: 1, column: -1}
            if leg.run not in set_out:
                rows["all the way", index] = {column: 1, hauled[onward]: -1}
    return rows, limits


def _lines(running, arcs):
    """By name: each locomotive's steps. No more leave a node than reach it, so going on while one can uses all arcs."""
    leaving, lines = defaultdict(list), defaultdict(list)
    for arc in arcs:
        leaving[arc.tail].append(arc)
    for one in running.standing:
        node = one.name
        while leaving[node]:
            arc = leaving[node].pop()
            lines[one.name] += arc.steps
            node = arc.head
    return lines
