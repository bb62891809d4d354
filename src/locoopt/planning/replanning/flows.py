"""A re-plan as a flow, with all types taken as one and no maintenance: the fewest trains that must be lost.

With one type and no maintenance that is the re-plan itself, and anywhere else it is a start for the search.
"""

from dataclasses import fields, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.flow.flows import RUN_COST, CheapestFlow, bypass_arcs, bypass_costs, fleet_arcs, without_bypass
from locoopt.planning.flow.integer_program import IntegerProgram
from locoopt.planning.flow.relaxation import Rates, Relaxation
from locoopt.planning.flow.splitting import split
from locoopt.planning.flow.timelines import UNLIMITED, Arc, Network
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.problem.problem import type_bits
from locoopt.planning.replanning.network import Kept, network_under_way
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.travel.travel import Travel

_CONNECTION = 1 << 24
"""What an old connection is worth, in seconds of light running."""
_CHANGE, _TOW = 600, 1
_MOST_ARCS = 200_000
"""For an integer program."""


class Flows:
    def __init__(self, now: Situation, kept: Kept | None = None, patience: Ints | None = None) -> None:
        """With `patience`, each leg may leave that much later and still arrive on time. That is only a bound."""
        self._now, self._kept, travel = now, kept, now.travel
        if patience is not None:
            legs = replace(now.problem.legs, departure=now.problem.legs.departure + patience)
            travel = Travel(replace(now.problem, legs=legs), travel)
        self._relaxation = Relaxation(travel, now.units)
        self._solved: tuple[Network, CheapestFlow, Ints] | None = None

    def _network(self, deadline: Deadline) -> Network:
        now, light = self._now, self._relaxation.light_moves(deadline)
        network = network_under_way(self._relaxation.travel, now.units, light, self._kept, now.past.anywhere, deadline)
        starts = network.kind == Arc.START
        kind, pooled = now.fleet.type, np.flatnonzero(now.past.anywhere & now.past.spare)
        # The fleet has only some of a large pool: the last of each type stands for the rest as well.
        last = pooled[np.diff(kind[pooled], append=NONE) != 0]
        more = np.zeros(len(kind), dtype=np.int32)
        more[last] = np.clip(
            now.problem.available - np.bincount(kind, minlength=len(now.problem.available)), 0, UNLIMITED
        )[kind[last]]
        return replace(network, upper=network.upper + np.where(starts, more[network.subject * starts], 0))

    def least_lost(self, deadline: Deadline, types: np.uint64 | None = None) -> int:
        """Of the runs that the situation has not lost yet; with `types`, of those that no other type may haul."""
        problem = self._relaxation.problem
        while True:
            network = self._network(deadline)
            costs = bypass_costs(problem, network, RUN_COST)
            if types is not None:
                starts = network.kind == Arc.START
                other = starts & (type_bits(self._now.fleet.type[network.subject * starts]) & types == 0)
                network = replace(network, upper=network.upper * ~other)
                costs = costs * (
                    problem.legs.types[network.subject[network.kind == Arc.LEG]] & problem.types_in_stock & ~types == 0
                )
            flows = CheapestFlow.of(network, fleet_arcs(network, UNLIMITED), bypass_arcs(network))
            flow = flows.minimise(np.zeros(len(network.kind) + 1, dtype=np.int64), costs, deadline=deadline)
            assert flow is not None
            if not self._relaxation.add_light_moves(network, flows.prices(), Rates(), deadline):
                self._solved = self._solved if types is not None else (network, flows, flow)
                return -(-int(flow[len(network.kind) + 1 :] @ costs) // RUN_COST)

    def steps(self, spare_costs_changes: float, deadline: Deadline) -> Steps | None:
        """After `least_lost`: of those flows, the one that changes least. It may haul runs in part."""
        assert self._solved is not None
        network, flows, flow = self._solved
        flows.keep_optimal()
        unpriced = np.zeros(len(flow) - len(network.kind), dtype=np.int64)
        found = flows.minimise(self._costs(network, spare_costs_changes), unpriced, deadline=deadline)
        assert found is not None
        own, starts = without_bypass(network, found), network.kind == Arc.START
        return (
            None if own[starts].max(initial=0) > 1 else split(self._now.problem, network, own, int(own[starts].sum()))
        )

    def _costs(self, network: Network, spare_costs_changes: float) -> Longs:
        kind, subject, legs = network.kind, network.subject, self._now.problem.legs
        starts, changes = kind == Arc.START, kind == Arc.CHANGE
        costs = network.light_seconds.astype(np.int64) + _TOW * (kind == Arc.TOW)
        costs[starts] += round(_CONNECTION * min(spare_costs_changes, 1000)) * self._now.past.spare[subject[starts]]
        costs[changes] += _CHANGE * (legs.preceding[subject[changes]] != NONE)
        costs[kind == Arc.KEPT] -= _CONNECTION >> subject[kind == Arc.KEPT]  # a tow halves one connection
        return np.asarray(costs)

    def whole_runs(self, deadline: Deadline) -> tuple[int, Flags | None]:
        """After `least_lost`: the same bound where no run is hauled in part, and the runs to give up for it.

        Only one that has set out may be, up to the stop where it is given up.
        """
        assert self._solved is not None
        network, now, legs, program = self._solved[0], self._now, self._now.problem.legs, IntegerProgram()
        if not self._relaxation.complete or len(network.kind) > _MOST_ARCS:
            return 0, None
        arcs = program.columns(network.upper)
        together = np.where(now.set_out[legs.run], len(legs) + np.arange(len(legs)), legs.run)
        hauled = np.unique(together, return_inverse=True)[1]
        hauled = program.columns(np.ones(hauled.max() + 1))[hauled]
        balance = program.rows(
            np.r_[np.zeros(network.source), -np.inf, -np.inf], np.r_[np.zeros(network.source), np.inf, np.inf]
        )
        program.enter(balance[network.tail], arcs, 1)
        program.enter(balance[network.head], arcs, -1)
        seats = np.flatnonzero(np.isin(network.kind, (Arc.LEG, Arc.TOW)))
        rows = program.rows(np.where(network.kind[seats] == Arc.LEG, 0, -np.inf), 0)
        program.enter(rows, arcs[seats], 1)
        program.enter(rows, hauled[network.subject[seats]], -network.upper[seats])
        earlier = np.flatnonzero(now.set_out[legs.run] & (now.units > 0) & (legs.following != NONE))
        rows = program.rows(np.zeros(len(earlier)), np.inf)
        program.enter(rows, hauled[earlier], 1)
        program.enter(rows, hauled[legs.following[earlier]], -1)
        last = legs.last_of_run[now.units[legs.last_of_run] > 0]
        outcome = program.minimise(
            -np.bincount(hauled[last], minlength=program.size).astype(np.float64), deadline, gap=0.99
        )
        least = int(np.ceil(max(len(last) + outcome.bound, 0) - 1e-4))
        return least, None if outcome.values is None else now.problem.runs_with(
            last[outcome.values[hauled[last]] < 0.5]
        )


def continued(steps: Steps, seats: Steps, later: Flags) -> Steps:
    """The seats of a flow, each locomotive going on with one line of the `seats` on the `later` legs.

    A line stays with the leg that it follows, or else with its own locomotive, if it can. `seats` are numbered as
    in the fleet.
    """
    steps = steps.only(steps.activity <= Activity.TOWED)
    steps, size = replace(steps, locomotive=steps.listed[steps.locomotive]), len(seats.type)
    earlier, rest = seats.only(~later[seats.movement]), seats.only(later[seats.movement])
    last_legs = -1 - np.tile(np.arange(size), (2, 1))  # a locomotive that has none follows itself
    for last_leg, each in zip(last_legs, (earlier, steps), strict=True):
        last_leg[each.locomotive] = each.movement
    lines, successor = np.unique(rest.locomotive).tolist(), np.full(size, NONE, dtype=np.int32)
    ending, free = {leg: who for who, leg in enumerate(last_legs[1].tolist())}, set(range(size))
    for preferred in (lambda line: ending.get(int(last_legs[0, line])), lambda line: line, lambda _: min(free)):
        for line in lines:
            if successor[line] == NONE and (who := preferred(line)) in free:
                successor[line] = who
                free.remove(who)
    rest = replace(rest, locomotive=successor[rest.locomotive])
    joined = {each.name: np.r_[getattr(steps, each.name), getattr(rest, each.name)] for each in fields(Steps)[:-2]}
    return replace(seats, **joined).only(np.argsort(joined["locomotive"], kind="stable"))
