"""Spells out a valid roster: the moves and visits that its connections stand for."""

from typing import Any

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.problem.maintenance import Measure
from locoopt.planning.problem.problem import type_bits
from locoopt.planning.search.layout import Layout, Role, Tasks
from locoopt.planning.travel.rides import Trips


def realise(layout: Layout, tasks: Tasks) -> tuple[Steps, Flags | None]:
    """The steps of a roster that has been scored; and, if they are not valid, the legs that cannot tow as it needs."""
    legs, connection, owner = layout.problem.legs, tasks["connection"], tasks["locomotive"]
    seats = np.flatnonzero((tasks["role"] <= Role.RIDING) & (tasks["appointment"] == NONE))
    goes_on = (tasks["next"] != NONE) | (connection["end_at"] != NONE)
    tails = np.flatnonzero(goes_on & (tasks["role"] != Role.FROM_POOL)).astype(np.int32)
    visits = tails[connection["depot"][tails] != NONE]
    on_trains = (tasks[name][seats] for name in ("role", "row", "destination", "departure", "arrival"))
    at_depots = (connection[name][visits] for name in ("visit", "depot", "start", "end"))
    # The last column keeps the order of moves and visits that take no time.
    parts: list[tuple[Any, ...]] = [(owner[seats], *on_trains, 2), (owner[visits], Activity.MAINTENANCE, *at_depots, 0)]
    if layout.duties is not None:
        booked, task = layout.duties.booked, layout.duties.task
        done = np.stack((booked.kind, tasks["origin"][task], booked.start, booked.end))[:, booked.kind != NONE]
        parts.append((booked.locomotive[booked.kind != NONE], Activity.MAINTENANCE, *done, 2))
    tail, outward, trips = _trips(layout, tasks, tails, visits)
    full = None
    if layout.travel.free_running:
        start = trips.start[1]
        end = start + np.where(outward, *(connection[way]["running"][tail] for way in ("outward", "inward")))
        parts.append((owner[tail], Activity.LIGHT, NONE, trips.target, start, end, 2 * outward - 1))
    else:
        rides, aboard = layout.travel.rides, np.bincount(tasks["row"][seats], minlength=len(legs))
        trip, ride, full = rides.take(trips, np.where(aboard * ~layout.locked, legs.seats - aboard, 0).astype(np.int32))
        if full is not None:
            taken = aboard + np.bincount(ride[ride < len(legs)], minlength=len(legs))
            full = (taken >= legs.seats) & (taken > aboard) | (aboard > layout.units) | (aboard == 0)
        light = ride >= rides.first_slot
        activity, timed = np.where(light, Activity.LIGHT, Activity.TOWED), (rides.departure[ride], rides.arrival[ride])
        parts.append((owner[tail[trip]], activity, ride - light * rides.first_slot, rides.destination[ride], *timed, 1))
    table = np.concatenate([np.stack(np.broadcast_arrays(*part)) for part in parts], axis=1).astype(np.int32)
    locomotive, activity, movement, destination, start, end, _ = table.take(np.lexsort(table[[6, 5, 4, 0]]), axis=1)
    kind = tasks["type"][: layout.starts].astype(np.int32)
    listed = np.full_like(kind, NONE) if layout.problem.fleet is None else np.arange(len(kind), dtype=np.int32)
    return Steps(locomotive, activity, movement, destination, start, end, kind, listed).visit_by_visit(
        layout.problem
    ), full


def _trips(layout: Layout, tasks: Tasks, tails: Ints, visits: Ints) -> tuple[Ints, Flags, Trips]:
    """From each tail to its depot or its head, and outward from each depot to the head."""
    rule, tail = layout.problem.maintenance, np.r_[tails, visits]
    outward, head, depot = np.arange(len(tail)) >= len(tails), tasks["next"][tail], tasks["connection"]["depot"][tail]
    origin = np.where(outward, depot, tasks["destination"][tail])
    goal = np.where(head == NONE, tasks["connection"]["end_at"][tail], tasks["origin"][head])
    target = np.where((depot != NONE) & ~outward, depot, goal)
    tail, outward, head, origin, target, goal = (
        column[origin != target] for column in (tail, outward, head, origin, target, goal)
    )
    before, connection = tasks[tail], tasks["connection"][tail]
    start, inward = np.where(outward, connection["end"], before["arrival"]), (connection["depot"] != NONE) & ~outward
    free = np.maximum(start, np.where(origin == before["destination"], before["free"], 0))
    due = np.where(target == goal, tasks["departure"][head] - tasks["turn"][head], NEVER)
    latest, limits = connection["start"].astype(np.int64), rule.limits_for(before["type"])
    for place, counter in enumerate(rule.counters):
        if counter.measure == Measure.CLOCK:
            latest = np.minimum(latest, before["arrival"] + limits[:, place] - before["stretch"]["used"][:, place])
    # Where no train follows, the clocks are read on arrival.
    elapsed = np.where(outward, connection["outward"]["elapsed"], connection["inward"]["elapsed"])
    still = (head == NONE) | (tasks["appointment"][head] != NONE)
    due = np.where(
        still, start + elapsed - connection["rest"] * ~inward, np.where(inward, np.minimum(due, latest), due)
    )
    due = due.astype(np.int32)
    most = np.full(len(tail), NEVER)
    if not layout.travel.free_running and (rule.counts(Measure.RUNNING) or rule.counts(Measure.DISTANCE)):
        unit = "metres" if layout.travel.rides.by_distance else "running"
        most = np.where(outward, connection["outward"][unit], connection["inward"][unit]).astype(np.int64)
    came_on = np.where(outward, NONE, before["row"]).astype(np.int32)
    return tail, outward, Trips(origin, np.stack((start, free)), came_on, target, due, type_bits(before["type"]), most)
