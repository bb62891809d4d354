"""Who may take which arc. Locomotives of one type are one commodity, but each that has duties is one of its own."""

from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.pricing.network import Network
from locoopt.planning.pricing.scope import Scope


@dataclass(frozen=True)
class Commodities:
    type: Ints
    start: Ints
    """In the scope, or NONE for all the others of the type."""
    of_start: Ints
    finishes: Flags
    """Whether it matters how a route ends, so that none may just stop."""

    @classmethod
    def of(cls, scope: Scope) -> "Commodities":
        problem, starts, duties = scope.travel.problem, scope.starts, scope.duties
        tied = scope.confined if duties is None else scope.confined | duties.tied
        own = np.flatnonzero(
            (scope.confined if duties is None else scope.confined | duties.named) & (not scope.anonymous)
        )
        shared = np.r_[np.delete(starts.type, own), np.flatnonzero(scope.stock * (problem.fleet is None))]
        shared = np.unique(shared)
        of_start = np.searchsorted(shared, starts.type)
        of_start[own] = len(shared) + np.arange(len(own))
        kind, start = np.r_[shared, starts.type[own]].astype(np.int32), np.r_[0 * shared + NONE, own].astype(np.int32)
        finishes = np.r_[np.isin(shared, starts.type[tied]) & scope.anonymous, tied[own]] | (
            problem.maintenance.reserves is not None
        )
        return cls(kind, start, of_start.astype(np.int32), finishes)


def with_duties(network: Network, scope: Scope, commodities: Commodities, unseen: Flags) -> Network:
    """Closes the arcs that are not for a commodity. The network has no arcs for the `unseen` appointments."""
    work, costs, duties = network.work, network.costs, scope.duties
    hauls, shared = (work.activity == Activity.HAUL) & (work.reaches == NONE), work.owner == NONE
    for commodity, start in enumerate(commodities.start.tolist()):
        closed = ~shared & (work.owner != start) | (work.epilogue > 0) & ~commodities.finishes[commodity]
        if start != NONE and scope.confined[start]:
            closed |= shared & ((work.reaches != NONE) | (work.ends_at != NONE) & (start in scope.ends.start))
        if start != NONE and duties is not None:
            forbidden, required = (legs[who == start] for legs, who in (duties.forbidden, duties.required))
            closed |= hauls & (np.isin(work.movement, forbidden) | shared & np.isin(work.movement, required))
            if len(ends := duties.end_stations[1, duties.end_stations[0] == start]):
                closed |= (work.ends_at != NONE) & ~np.isin(work.ends_at, ends)
            if duties.end_by[start] < NEVER:
                closed |= np.maximum(work.end, work.visit_end) > duties.end_by[start]
            booked = duties.appointments.only(unseen & (duties.appointments.locomotive == start))
            for since, until in zip(booked.start, booked.end, strict=True):
                closed |= (
                    np.isin(work.activity, (Activity.HAUL, Activity.TOWED)) & (work.start < until) & (work.end > since)
                )
        costs[commodity, closed] = np.inf
    return replace(network, costs=costs)
