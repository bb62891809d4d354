"""The locomotives that a flow stands for."""

from dataclasses import replace

import numpy as np

from locoopt._kernels.flow.decompose import split_flow
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.flow.timelines import POOL, Arc, Network
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.problem.problem import Problem


def split(problem: Problem, network: Network, flow: Ints, fleet: int) -> Steps:
    """The flow's movements, locomotive by locomotive. Stays are left out, and types are 0 unless listed."""
    steps = split_by_arc(problem, network, flow, fleet)[0]
    return replace(steps, activity=kept_roles(problem, steps.activity, steps.movement, np.arange(len(steps.start)) - 1))


def kept_roles(problem: Problem, activity: Ints, movement: Ints, before: Longs) -> Ints:
    """The activities once each locomotive on a locked leg does what it did in its row `before`."""
    locked = np.r_[problem.legs.locked, False][np.where(activity <= Activity.TOWED, movement, NONE)]
    source = np.where(locked, before, np.arange(len(before)))
    for _ in range(len(source).bit_length() if locked.any() else 0):
        source = source[source]
    return activity[source]


def all_hauling(network: Network) -> Network:
    """For `split`, which takes the locomotives on a LEG beyond its lower bound as towed."""
    return replace(network, lower=network.upper)


def split_by_arc(problem: Problem, network: Network, flow: Ints, fleet: int) -> tuple[Steps, Ints, Ints]:
    """The steps; and for each unit of flow, in the order of the arcs but for waiting, its arc and its locomotive."""
    legs, slots = problem.legs, problem.slots
    arcs = np.flatnonzero((flow[: len(network.kind)] > 0) & (network.kind != Arc.WAIT)).astype(np.int32)
    kind, subject, flow = network.kind[arcs], network.subject[arcs], flow[arcs]
    tail_line, head_line, start = network.tail_line[arcs], network.head_line[arcs], network.tail_time[arcs]
    line, time = np.c_[tail_line, head_line].ravel(), np.c_[start, network.head_time[arcs]].ravel()
    key = (time.astype(np.int64) + NEVER) * (2 * network.lines + 4) + 2 * (line - POOL)
    key[::2] += 1  # on one line at one time, arrivals come first
    key[1::2] = np.maximum(key[1::2], key[::2] + 1)
    events = np.argsort(key, kind="stable").astype(np.int32)
    leg = np.where(np.isin(kind, (Arc.LEG, Arc.TOW)), subject, NONE)
    riders = split_flow(
        events, tail_line, head_line, start, flow, leg, legs.following, legs.departure, network.lines, fleet
    )

    arc = np.repeat(np.arange(len(arcs)), flow)
    seat = np.arange(len(arc)) - (np.cumsum(flow) - flow)[arc]
    units = arcs[arc], riders
    listed = np.full(fleet, NONE, dtype=np.int32)
    starting = kind[arc] == Arc.START
    listed[riders[starting]] = subject[arc[starting]]
    moving = np.flatnonzero(np.isin(kind[arc], (Arc.LEG, Arc.TOW, Arc.SLOT, Arc.LIGHT)))
    moving = moving[np.lexsort((key[2 * arc[moving]], riders[moving]))]
    arc, seat, locomotive = arc[moving], seat[moving], riders[moving]
    kind, subject, start = kind[arc], subject[arc], start[arc]
    aboard, hauling = leg[arc] != NONE, (kind == Arc.LEG) & (seat < network.lower[arcs[arc]])
    on_train = np.where(hauling, Activity.HAUL, Activity.TOWED)
    destination, end = subject.copy(), start + network.light_seconds[arcs[arc]]
    for movements, rows in ((legs, aboard), (slots, kind == Arc.SLOT)):
        destination[rows] = movements.destination[subject[rows]]
        end[rows] = start[rows] + (movements.arrival - movements.departure)[subject[rows]]
    steps = Steps(
        locomotive=locomotive,
        activity=np.where(aboard, on_train, Activity.LIGHT).astype(np.int32),
        movement=np.where(kind == Arc.LIGHT, NONE, subject),
        destination=destination,
        start=start,
        end=end,
        type=np.zeros(fleet, dtype=np.int32) if problem.fleet is None else problem.fleet.type[listed],
        listed=listed,
    )
    return steps, *units
