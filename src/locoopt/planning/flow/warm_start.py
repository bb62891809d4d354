"""Starts for the search: flows that gather idle time into stays at depots, which no local move can do."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locoopt.model.tables.arrays import Ints
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.clocks import PRICE_SCALE, maintenance_rows
from locoopt.planning.flow.flows import bypass_costs
from locoopt.planning.flow.network import Shops
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.sized_flow import SizedFlow
from locoopt.planning.flow.splitting import split
from locoopt.planning.flow.timelines import Arc
from locoopt.planning.plans.assembly import Steps

_RUN_IN_STAYS = 64
_LIGHT_HOUR_IN_STAYS = 0.002
_FIRST_SHARE, _LATER_SHARE = 0.25, 0.1
"""Of the time left. A flow that is not the cheapest by then has to do."""


class WarmStart:
    """One warm flow, which the threads take turns at."""

    def __init__(self, relaxation: Relaxation, least: int, most: int, deadline: Deadline, *, may_drop: bool) -> None:
        problem = self._problem = relaxation.problem
        maintained, clock = problem.maintenance.measure is not None, problem.maintenance.by_clock
        shops, change = Shops.REAL if maintained else Shops.NONE, problem.change_in_locomotives
        network = relaxation.network(deadline, shops, roles=change > 0)
        if change:  # only those that are needed haul, so that the seats hold
            network = replace(network, upper=np.where(network.kind == Arc.LEG, network.lower, network.upper))
        self._network = network
        deadline.check()
        self._deadline, self._lock = deadline, threading.Lock()
        self._stays, self._constant, stay = np.zeros(len(network.kind), dtype=np.int64), 0, PRICE_SCALE
        if maintained:
            # Even weights make for more stays than the bound's do, and the search needs some to spare.
            rows = maintenance_rows(problem, network)
            self._stays, self._constant = rows.costs(np.ones(rows.count)), rows.constant
            stay = int(PRICE_SCALE * rows.per_stay)
        horizon, duration = int(problem.legs.arrival.max()), max(problem.maintenance.duration, 1)
        self._idle_gain = stay * max(horizon - problem.maintenance.interval * clock, duration) / duration
        """What one more locomotive is worth, if all the idle time that it brings goes into stays."""
        light = network.light_seconds * max(_LIGHT_HOUR_IN_STAYS * stay / 3600, 1 / 60)
        changes = (network.kind == Arc.CHANGE) * min(change * self._idle_gain, _RUN_IN_STAYS * stay / 4)
        self._costs = self._stays + np.ceil(light + changes).astype(np.int64)
        bypass = bypass_costs(problem, network, _RUN_IN_STAYS * stay) if may_drop else None
        self._flows = SizedFlow(network, least, most, bypass)

    def estimate(self, fleet: int) -> float:
        """The fleet at which the stays would just suffice, judged from the flow with this one."""
        if (solved := self._solve(fleet, _FIRST_SHARE)) is None:
            return fleet
        return solved[1] + (self._constant + int(self._stays @ solved[0])) / self._idle_gain

    def steps(self, fleet: int) -> Steps | None:
        solved = self._solve(fleet, _LATER_SHARE)
        return None if solved is None else split(self._problem, self._network, *solved)

    def _solve(self, fleet: int, share: float) -> tuple[Ints, int] | None:
        with self._lock:
            with suppress(OutOfTime):
                self._flows.solve(self._costs, fleet, self._deadline.share(share))
            self._deadline.check()
            return self._flows.latest()
