"""From routes through a network to the steps of a plan."""

from dataclasses import dataclass

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import without_needless_visits
from locoopt.planning.pricing.network import Network
from locoopt.planning.travel.travel import Travel


@dataclass(frozen=True)
class Route:
    start: int
    """In the scope, or NONE for a pool."""
    type: int
    arcs: tuple[int, ...] = ()


def plan_of(travel: Travel, steps: Steps) -> Plan:
    """Of steps that come from routes."""
    return without_needless_visits(travel.problem, assemble(travel, steps.visit_by_visit(travel.problem)))


def steps_of(network: Network, routes: list[Route]) -> Steps:
    """A locomotive for each route, listed as its start. The seats at the scope's ends are left out."""
    work, arc = network.work, np.array([arc for route in routes for arc in route.arcs], dtype=np.int64)
    locomotive = np.repeat(np.arange(len(routes)), [len(route.arcs) for route in routes])
    visit = (
        locomotive,
        Activity.MAINTENANCE,
        work.visit[arc],
        work.depot[arc],
        work.visit_start[arc],
        work.visit_end[arc],
    )
    movement = locomotive, work.activity[arc], work.movement[arc], work.destination[arc], work.start[arc], work.end[arc]
    table = np.stack((np.broadcast_arrays(*visit), movement), axis=2).reshape(6, -1)
    done = np.c_[work.visit[arc] != NONE, (work.activity[arc] != NONE) & (work.reaches[arc] == NONE)].ravel()
    kind, start = np.array([(route.type, route.start) for route in routes], dtype=np.int32).reshape(-1, 2).T.copy()
    locomotive, activity, moved, destination, begins, ends = table[:, done].astype(np.int32, "C")
    return Steps(locomotive, activity, moved, destination, begins, ends, kind, start)
