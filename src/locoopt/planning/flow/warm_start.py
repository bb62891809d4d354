"""Starts for the search: flows that gather idle time into stays at depots, which no local move can do."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locoopt.model.tables.arrays import Ints
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.clocks import PRICE_SCALE, maintenance_rows
from locoopt.planning.flow.flows import bypass_costs
from locoopt.planning.flow.long_stays import LongStays
from locoopt.planning.flow.network import Shops
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.sized_flow import SizedFlow
from locoopt.planning.flow.splitting import split
from locoopt.planning.flow.timelines import Arc
from locoopt.planning.plans.assembly import Steps

_RUN_IN_STAYS = 64
_LIGHT_HOUR_IN_STAYS = 0.002
_LONG_STAY_PREMIUM = 3
_FIRST_SHARE, _LATER_SHARE = 0.25, 0.1
"""Of the time left. A flow that is not the cheapest by then has to do."""


class WarmStart:
    """One warm flow, which the threads take turns at."""

    def __init__(self, relaxation: Relaxation, least: int, most: int, deadline: Deadline, *, may_drop: bool) -> None:
        problem = self._problem = relaxation.problem
        maintained, clock = problem.maintenance.measure is not None, problem.maintenance.by_clock
        shops, change = Shops.REAL if maintained else Shops.NONE, problem.change_in_locomotives
        several = maintained and len(problem.maintenance.kinds) > 1
        self._long = long = LongStays.of(problem, relaxation.units, least) if several else None
        network = relaxation.network(deadline, shops, roles=change > 0, long_stays=long)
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
        self._per_second = stay / duration
        self._working = np.ones(len(problem.fleet or ()) + 1, dtype=np.bool_)
        """The listed locomotives that the last flow has used, and the pool."""
        if long is not None and problem.fleet is not None:
            starts = network.kind == Arc.START
            self._costs[starts] += (self._per_second * long.extra[network.subject[starts]]).astype(np.int64)
        if problem.duties is not None:  # these will be in the fleet anyway
            starts = np.flatnonzero(network.kind == Arc.START)
            wanted = np.r_[np.flatnonzero(problem.mandatory), problem.duties.required[1]]
            self._costs[starts[np.isin(network.subject[starts], wanted)]] -= _RUN_IN_STAYS * stay
        bypass = bypass_costs(problem, network, _RUN_IN_STAYS * stay) if may_drop else None
        self._flows = SizedFlow(network, least, most, bypass)

    def estimate(self, fleet: int) -> float:
        """The fleet at which the stays would just suffice, judged from the flow with this one."""
        if (solved := self._solve(fleet, _FIRST_SHARE)) is None:
            return fleet
        lacking = self._constant + int(self._stays @ solved[0])
        if (long := self._long) is not None:  # the flow has made room for the longest ones only
            extra = long.extra[0] * solved[1] if self._problem.fleet is None else long.extra @ self._working[:-1]
            made = (long.seconds - self._problem.maintenance.duration) @ self._working[long.locomotive].astype(np.int64)
            lacking += int(self._per_second * (extra - made))
        return solved[1] + lacking / self._idle_gain

    def steps(self, fleet: int) -> Steps | None:
        solved = self._solve(fleet, _LATER_SHARE)
        return None if solved is None else split(self._problem, self._network, *solved)

    def _settle(self, fleet: int, deadline: Deadline) -> None:
        """A long stay is rewarded if the locomotive that it is meant for works, which shows only from a flow."""
        network, long = self._network, self._long
        for _ in range(1 if long is None else 2):
            costs, stays, starts = self._costs.copy(), network.kind == Arc.LONG_STAY, network.kind == Arc.START
            if long is not None:
                reward = _LONG_STAY_PREMIUM * self._per_second * long.seconds * self._working[long.locomotive]
                costs[stays] -= reward[network.subject[stays]].astype(np.int64)
            if (solved := self._flows.solve(costs, fleet, deadline)) is not None and self._problem.fleet is not None:
                self._working[network.subject[starts]] = solved[0][starts] > 0

    def _solve(self, fleet: int, share: float) -> tuple[Ints, int] | None:
        with self._lock:
            with suppress(OutOfTime):
                self._settle(fleet, self._deadline.share(share))
            self._deadline.check()
            return self._flows.latest()
