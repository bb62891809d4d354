"""The exact cyclic plan for one type without maintenance: a circulation (Illés, Makai and Vaik 2006)."""

from dataclasses import replace

import numpy as np

from locoopt.model.errors import Fault, InputError, quote
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import Ints
from locoopt.planning.control import Deadline
from locoopt.planning.flow.flows import RUN_COST, CheapestFlow, bypass_arcs, bypass_costs
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.splitting import all_hauling, kept_roles, split_by_arc
from locoopt.planning.flow.timelines import ARC_COLUMNS, POOL, Arc, Network
from locoopt.planning.flow.typed_flows import Flows, who_hauls
from locoopt.planning.plans.rounds import Rounds
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.travel.travel import Travel

_STATIONS_NAMED = 12


def fewest_locomotives(travel: Travel, deadline: Deadline, units: Ints | None = None) -> int | None:
    """The exact fleet with types taken as one and no maintenance. None if a cyclic plan does not balance."""
    problem = travel.problem
    relaxation = Relaxation(travel, units_to_cover(problem) if units is None else units)
    if not relaxation.units.any():
        return 0
    if not problem.period:
        return relaxation.least_flow(deadline)[0]
    network, flow = relaxation.circulation(deadline)
    return None if flow is None else int(flow @ network.laps)


def rounds_of(problem: Problem, network: Network, flow: Ints, kind: int = 0) -> Rounds:
    """Cuts the circulation open at the seam, splits it into lines, and joins those up again."""
    period, laps = problem.period, network.laps
    wraps = np.flatnonzero((laps > 0) & (flow > 0))
    arcs = np.r_[np.arange(len(laps)), wraps]
    opened = replace(network, **{name: getattr(network, name)[arcs] for name in ARC_COLUMNS})
    opened.tail_time[:] %= period
    opened.head_time[:] %= period
    waiting, again = wraps[network.kind[wraps] == Arc.WAIT], slice(len(laps), None)
    opened.kind[waiting], opened.tail_time[waiting], opened.head_line[wraps] = Arc.RETIRE, period, POOL
    opened.kind[again], opened.tail_line[again], opened.tail_time[again] = Arc.START, POOL, -1
    steps, arc, line = split_by_arc(problem, opened, flow[arcs], int(flow[wraps].sum()))
    leaving = np.isin(arc, wraps)
    following, lag = np.empty((2, len(steps.type)), dtype=np.int32)
    following[line[leaving]], lag[line[leaving]] = line[arc >= len(laps)], laps[arc[leaving]]
    rounds = Rounds.of_lines(replace(steps, type=steps.type + kind), following, lag, period)
    return replace(rounds, activity=kept_roles(problem, rounds.activity, rounds.movement, rounds.before))


def balanced_units(relaxation: Relaxation, deadline: Deadline) -> Ints:
    """The units of as many runs as still balance."""
    problem, units = relaxation.problem, relaxation.units
    while units.any():
        network = replace(relaxation, units=units).network(deadline)
        pins = (network.kind == Arc.TURN) & (network.lower > 0)
        network = replace(network, lower=np.where(pins, 0, network.lower))
        costs = bypass_costs(problem, network, RUN_COST) + 1
        flows = CheapestFlow.of(network, bypass_arcs(network))
        flow = flows.minimise(np.zeros(len(pins), dtype=np.int64), costs, deadline=deadline)
        assert flow is not None
        dropped = problem.legs.run[network.subject[network.kind == Arc.LEG][flow[len(pins) :] > 0]]
        if not len(dropped):
            break
        units = np.where(np.isin(problem.legs.run, dropped), 0, units).astype(np.int32)
    return units


def imbalance(problem: Problem, units: Ints) -> InputError:
    """Why no cyclic plan exists."""
    legs, count = problem.legs, len(problem.stations)
    surplus = (np.bincount(legs.destination, units, count) - np.bincount(legs.origin, units, count)).astype(np.int64)
    sides = []
    for sign, verb in ((1, "gains"), (-1, "loses")):
        stations = np.flatnonzero(sign * surplus > 0)
        stations = stations[np.argsort(-sign * surplus[stations], kind="stable")]
        sides += [
            f"{quote(problem.stations.names[int(each)])} {verb} {sign * surplus[each]}"
            for each in stations[:_STATIONS_NAMED]
        ]
        sides += [f"{len(stations) - _STATIONS_NAMED} more do too"] * (len(stations) > _STATIONS_NAMED)
    if not sides:
        message = "no cyclic plan keeps the required connections"
        return InputError([Fault("no_cycle", message, table="connections", remedy="remove some of them")])
    ways = {
        LightMoves.NONE: 'set light_moves = "free"',
        LightMoves.FREE: "add links that way",
        LightMoves.PATHS: "add free paths that way",
    }[problem.light_moves]
    message = f"no cyclic plan exists, since locomotives do not balance over a period: {', '.join(sides)}"
    remedy = f"add trains from the stations that gain to those that lose, raise max_units for towing, or {ways}"
    return InputError([Fault("no_cycle", message, table="trains", remedy=remedy)])


def fewer_trains(
    relaxation: Relaxation, units: Ints, random: np.random.Generator, deadline: Deadline
) -> tuple[Rounds | None, Ints]:
    """Leaves runs out until the rest balance and need no more locomotives than there are."""
    problem, legs = relaxation.problem, relaxation.problem.legs
    while (units := balanced_units(replace(relaxation, units=units), deadline)).any():
        network, flow = replace(relaxation, units=units).circulation(deadline)
        if flow is None:
            dropped = random.choice(np.flatnonzero(units), 1)
        elif (surplus := int(flow @ network.laps) - problem.stock) > 0:
            times = random.choice(legs.departure[units > 0], 32)[:, None]
            moving = (times - legs.departure) % problem.period < legs.arrival - legs.departure
            busiest = np.flatnonzero(moving[(moving @ units).argmax()] & (units > 0))
            dropped = random.permutation(busiest)[: max(surplus // 2, 1)]
        else:
            return rounds_of(problem, network, flow), units
        units = units * ~np.isin(legs.run, legs.run[dropped])
    return None, units


def typed_rounds(problem: Problem, flows: Flows) -> Rounds:
    rounds = Rounds.joined([rounds_of(problem, all_hauling(net), flow, kind) for kind, net, flow in flows])
    if problem.prices is not None:
        return rounds
    activity = np.where(rounds.seats, Activity.TOWED, rounds.activity).astype(np.int32)
    return replace(rounds, activity=who_hauls(problem, activity, rounds.movement, rounds.kind)).shifted(0)
