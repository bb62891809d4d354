"""Spells out a valid roster: the moves and stays that its links stand for."""

import numpy as np

from locoopt.planning.annealing.seating import Nodes, Role, Seating, type_bits
from locoopt.planning.assembly import Steps
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NEVER, NONE, Counts, Flags, Ints
from locoopt.planning.rides import Trips


def realise(seating: Seating, nodes: Nodes) -> tuple[Steps, Flags | None]:
    """The roster's steps and, if they are not valid, the legs that cannot tow all that it counts on."""
    legs, role, link = seating.problem.legs, nodes["role"], nodes["link"]
    owner = np.where(nodes["prev"] == NONE, np.arange(len(nodes), dtype=np.int32), nodes["prev"])
    while ((further := owner[owner]) != owner).any():
        owner = further
    seats = np.flatnonzero(role <= Role.TOWED)
    tails = np.flatnonzero((nodes["next"] != NONE) & (role != Role.FROM_POOL)).astype(np.int32)
    stays = tails[link["depot"][tails] != NONE]
    on_trains = (nodes[name][seats] for name in ("role", "leg", "destination", "departure", "arrival"))
    stay = link["stay"][stays]
    parts = [
        (owner[seats], *on_trains),
        (owner[stays], Activity.MAINTENANCE, NONE, link["depot"][stays], stay, stay + seating.duration),
    ]
    tail, trips = _trips(seating, nodes, tails, stays, owner)
    kind = nodes["kind"][: seating.locomotives].copy()
    full = None
    if (rides := seating.rides) is None:
        seconds = seating.seconds[seating.class_of_type[kind[owner[tail]]], trips.origin, trips.target]
        parts.append((owner[tail], Activity.LIGHT, NONE, trips.target, trips.start, trips.start + seconds))
    else:
        aboard = np.bincount(nodes["leg"][seats], minlength=len(legs))
        trip, ride, full = rides.take(trips, np.where(aboard, legs.seats - aboard, 0).astype(np.int32))
        if full is not None:
            taken = aboard + np.bincount(ride[ride < len(legs)], minlength=len(legs))
            full = (taken >= legs.seats) & (taken > aboard) | (aboard > seating.fewest) | (aboard == 0)
        light = ride >= rides.first_slot
        timed = rides.destination[ride], rides.departure[ride], rides.arrival[ride]
        activity = np.where(light, Activity.LIGHT, Activity.TOWED)
        parts.append((owner[tail[trip]], activity, ride - light * rides.first_slot, *timed))
    table = np.concatenate([np.stack(np.broadcast_arrays(*part)) for part in parts], axis=1).astype(np.int32)
    # Moves and stays that take no time keep the order in which a link has them.
    outward = (table[1] == Activity.LIGHT) * 2 - 1
    if rides is None:
        outward[len(seats) + len(stays) :] = np.where(trips.came_on == NONE - 1, 1, -2)
    table = np.ascontiguousarray(table[:, np.lexsort((outward, table[5], table[4], table[0]))])
    listed = np.full_like(kind, NONE) if seating.problem.fleet is None else np.arange(len(kind), dtype=np.int32)
    locomotive, activity, movement, destination, start, end = table
    return Steps(locomotive, activity, movement, destination, start, end, kind, listed), full


def _trips(seating: Seating, nodes: Nodes, tails: Ints, stays: Ints, owner: Ints) -> tuple[Ints, Trips]:
    """From each tail to its depot or its head, and from each depot to the head."""
    link, tail = nodes["link"], np.r_[tails, stays]
    head, depot = nodes["next"][tail], link["depot"][tail]
    outward = np.arange(len(tail)) >= len(tails)
    inward = (depot != NONE) & ~outward
    station = nodes["origin"][head]
    origin, target = np.where(outward, depot, nodes["destination"][tail]), np.where(inward, depot, station)
    start = np.where(outward, link["stay"][tail] + seating.duration, nodes["arrival"][tail])
    due = np.where(target == station, nodes["departure"][head] - nodes["turn"][head], NEVER)
    due = np.where(inward, np.minimum(due, link["stay"][tail]), due)
    if seating.counts == Counts.CLOCK:
        due = np.where(inward, np.minimum(due, nodes["arrival"][tail] + seating.interval - nodes["used"][tail]), due)
    worn = seating.counts in (Counts.RUNNING, Counts.DISTANCE)
    most = np.where(outward, link["after"][tail], link["before"][tail]) if worn else np.full(len(tail), NEVER)
    came_on = np.where(outward, NONE - (seating.rides is None), nodes["row"][tail])
    moves = origin != target
    origin, start, came_on, target, due = np.stack((origin, start, came_on, target, due))[:, moves].astype(
        np.int32, "C"
    )
    types = type_bits(nodes["kind"][owner[tail[moves]]])
    return tail[moves], Trips(origin, start, came_on, target, due, types, most[moves].astype(np.int64))
