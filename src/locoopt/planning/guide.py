"""Starts for the search: flows that gather idle time into stays at depots, which no local move can do."""

import threading

import numpy as np

from locoopt.planning.assembly import Steps
from locoopt.planning.clocks import PRICE_SCALE, maintenance_rows
from locoopt.planning.control import Deadline
from locoopt.planning.flows import FleetFlow, bypass_costs, split
from locoopt.planning.network import Shops
from locoopt.planning.problem import Counts
from locoopt.planning.relaxation import Relaxation
from locoopt.planning.tuning import TUNING

_RUN_IN_STAYS = 64


class Guide:
    """One warm flow, which the threads take turns at."""

    def __init__(self, relaxation: Relaxation, least: int, most: int, deadline: Deadline, *, may_drop: bool) -> None:
        problem = self._problem = relaxation.problem
        maintained = problem.maintenance.counts != Counts.OFF
        network = self._network = relaxation.network(deadline, Shops.REAL if maintained else Shops.NONE)
        self._deadline, self._lock = deadline, threading.Lock()
        self._stays, self._constant, stay = np.zeros(len(network.kind), dtype=np.int64), 0, PRICE_SCALE
        if maintained:
            # Even weights make for more stays than the bound's do, and the search needs some to spare.
            rows = maintenance_rows(problem, network)
            self._stays, self._constant = rows.costs(np.ones(rows.count)), rows.constant
            stay = int(PRICE_SCALE * rows.per_stay)
        light = network.light_seconds * max(TUNING["flow_light"] * stay / 3600, 1 / 60)
        self._costs = self._stays + np.ceil(light).astype(np.int64)
        bypass = bypass_costs(problem, network, _RUN_IN_STAYS * stay) if may_drop else None
        self._flows = FleetFlow(network, least, most, bypass)

    def estimate(self, fleet: int) -> float:
        """The fleet at which the stays would just suffice, judged from the flow with this one."""
        with self._lock:
            if (solved := self._flows.solve(self._costs, fleet, self._deadline)) is None:
                return fleet
            value, price = self._constant + int(self._stays @ solved[0]), self._flows.locomotive_price()
            return solved[1] + (value / price if price > 0 else 0)

    def steps(self, fleet: int) -> Steps | None:
        with self._lock:
            solved = self._flows.solve(self._costs, fleet, self._deadline)
        return None if solved is None else split(self._problem, self._network, *solved)
