"""The problem with one type and no maintenance, solved exactly. For every other problem its fleet is a lower bound."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from locoopt._kernels.travel.light_links import cheapest_light_moves, survey_ways
from locoopt.model.lazy import lazy
from locoopt.model.tables.arrays import NEVER, Ints, Longs
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.cycle_cancelling import any_flow, improve_by_windows, make_cheapest, window_seconds
from locoopt.planning.flow.flows import (
    RUN_COST,
    CheapestFlow,
    bypass_arcs,
    bypass_costs,
    fewest_from_pool,
    fleet_arcs,
    without_bypass,
)
from locoopt.planning.flow.long_stays import LongStays
from locoopt.planning.flow.network import Arrivals, LightChoice, Lines, Shops, build_network
from locoopt.planning.flow.splitting import split
from locoopt.planning.flow.timelines import Arc, Network
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.planning.travel.travel import Travel

_ALL_LIGHT_MOVES_UP_TO = 1_000_000
"""Arrivals x stations. A larger network starts with a few free light moves, and gets more as they prove useful."""
_LIGHT_MOVES_PER_ROUND = 4
_MOVES_ACROSS_A_CUT = 16
_LARGE_NETWORK = 60_000
_WINDOW_FOR_TOWING = 24 * 3600

_Priced = tuple[Ints, Ints, Longs]
"""Events by station, time and price."""


class Rates(NamedTuple):
    """What a flow pays for a light move: per second, per metre, and per crossing of a cycle's seam."""

    second: int = 0
    metre: int = 0
    lap: int = 0


def offers_all_light_moves(problem: Problem, legs: int) -> bool:
    """Whether a network with so many legs has them from the start."""
    size = (legs + len(problem.fleet or ())) * len(problem.stations)
    return problem.light_moves != LightMoves.FREE or size <= _ALL_LIGHT_MOVES_UP_TO


@dataclass
class Relaxation:
    travel: Travel
    units: Ints
    """Per leg; 0 for the legs of runs that are left out."""

    def __post_init__(self) -> None:
        self.problem = self.travel.problem
        self._legs = np.flatnonzero(self.units).astype(np.int32)
        self._arrivals = Arrivals.of(self.problem, self._legs)
        self._light: LightChoice | None = None
        self._plain: tuple[LightChoice | None, Network] | None = None
        self.complete = offers_all_light_moves(self.problem, len(self._legs))
        """Whether the networks offer every light move from the start."""
        self._way_prices, prices = (0.0, 0.0), self.problem.prices
        if prices is not None and self.problem.stock:
            self._way_prices = prices.light_second, float(prices.light_metre[self.problem.available > 0].min())

    def light_moves(self, deadline: Deadline) -> LightChoice | None:
        """The free ones on offer. Where km have a price, so are the slower ways that cost the cheapest type less."""
        if self._light is None and self.problem.light_moves == LightMoves.FREE:
            # At these prices every move pays, and those with the least waiting pay most.
            soon = self._arrivals.free.astype(np.int64), self.problem.legs.departure[self._legs].astype(np.int64)
            most = self._survey_ways(deadline)[1] if self.complete else _LIGHT_MOVES_PER_ROUND
            if period := self.problem.period:
                soon = soon[0] % period, soon[1] % period
            self._light = self._paying_light_moves(-soon[0] - 4 * NEVER, -soon[1], Rates(1, 0, period), most, deadline)
        deadline.check()
        return self._light

    def network(
        self, deadline: Deadline, shops: Shops = Shops.NONE, *, roles: bool = False, long_stays: LongStays | None = None
    ) -> Network:
        light = self.light_moves(deadline)
        if shops != Shops.NONE or roles:
            return build_network(self.travel, self.units, deadline, light, shops, roles=roles, long_stays=long_stays)
        if self._plain is None or self._plain[0] is not light:
            self._plain = light, build_network(self.travel, self.units, deadline, light)
        return self._plain[1]

    def fewest(self, deadline: Deadline) -> tuple[int, Steps]:
        """The smallest fleet, if it could start anywhere, and a way to do it."""
        fleet, network, flow = self.least_flow(deadline)
        return fleet, split(self.problem, network, flow, fleet)

    def least_flow(self, deadline: Deadline) -> tuple[int, Network, Ints]:
        while True:
            network = self.network(deadline)
            fleet, flow, prices = fewest_from_pool(network, deadline)
            if not self.add_light_moves(network, prices, Rates(), deadline):
                return fleet, network, flow

    def descend(self, fleet: int, start: Steps, deadline: Deadline) -> Steps | None:
        """As `best`, for a large network and the smallest fleet from a pool: as far as it gets. None if it is small.

        The light running is the least there can be if the network is `complete` and the deadline has not passed.
        """
        network = self.network(deadline)
        towing = network.kind == Arc.LEG
        # With a great many trains a day, seeking the least towing takes far longer than all the rest.
        worth_it = window_seconds(network) >= _WINDOW_FOR_TOWING
        if len(towing) >= _LARGE_NETWORK and not worth_it and not network.light_seconds.any():
            return start
        if len(towing) < _LARGE_NETWORK or (flow := any_flow(network, fleet, deadline)) is None:
            return None
        with suppress(OutOfTime):
            settled = make_cheapest(network, network.light_seconds.astype(np.int64), flow, deadline)
            if worth_it and self.complete:
                improve_by_windows(
                    settled, np.where(towing, self._running_seconds[network.subject * towing], 0), flow, deadline
                )
        return split(self.problem, network, flow, fleet)

    def best(self, deadline: Deadline) -> tuple[int, Steps]:
        """Fewest runs left out, then fewest locomotives, then fewest light seconds, then least towing.

        A flow may leave out part of a run, so the count that comes with it is a lower bound.
        """
        stock = self.problem.stock
        while True:
            network = self.network(deadline)
            flows = CheapestFlow.of(network, fleet_arcs(network, stock))
            flow = flows.minimise(network.light_seconds, self._fleet_cost(), deadline=deadline)
            if not self.add_light_moves(network, flows.prices(), Rates(second=1), deadline):
                break
        left_out, unpriced = 0, np.zeros(0, dtype=np.int64)
        if flow is None:
            network, flows, left_out = self._most_covered(stock, deadline)
            unpriced = np.zeros(np.count_nonzero(network.kind == Arc.LEG), dtype=np.int64)
            flows.keep_optimal()
            flow = flows.minimise(network.light_seconds, self._fleet_cost(), unpriced, deadline=deadline)
        assert flow is not None
        towing, fleet = network.kind == Arc.LEG, int(flow[len(network.kind)])
        if (flow[: len(towing)] > network.lower)[towing].any():
            flows.keep_optimal()
            seconds = np.where(towing, self._running_seconds[network.subject * towing], 0)
            flow = flows.minimise(seconds, np.zeros(1, dtype=np.int64), unpriced, deadline=deadline)
            assert flow is not None
        return left_out, split(self.problem, network, without_bypass(network, flow) if len(unpriced) else flow, fleet)

    def circulation(self, deadline: Deadline) -> tuple[Network, Ints | None]:
        """Of a cyclic problem: fewest locomotives, then fewest light seconds, then least towing, if there is a flow."""
        while True:
            network = self.network(deadline)
            flows = CheapestFlow.of(network)
            flow = flows.minimise(network.light_seconds + network.laps * self._fleet_cost(), deadline=deadline)
            if not self.add_light_moves(network, flows.prices(), Rates(1, 0, int(self._fleet_cost()[0])), deadline):
                break
        towing = network.kind == Arc.LEG
        if flow is not None and (flow > network.lower)[towing].any():
            flows.keep_optimal()
            flow = flows.minimise(
                np.where(towing, self._running_seconds[network.subject * towing], 0), deadline=deadline
            )
        return network, flow

    def least_light(self, fleet: int, deadline: Deadline) -> int | None:
        """No plan with at most that fleet runs light for fewer seconds. None if there is no such plan."""
        while True:
            network = self.network(deadline)
            if self.complete and not network.light_seconds.any():
                return 0
            if self.problem.period:
                return self._least_light_in_a_cycle(fleet, deadline)
            if self.problem.fleet is None and self.complete and len(network.kind) >= _LARGE_NETWORK:
                if (flow := any_flow(network, fleet, deadline)) is not None:
                    make_cheapest(network, network.light_seconds.astype(np.int64), flow, deadline)
                break
            flows = CheapestFlow.of(network, fleet_arcs(network, fleet))
            flow = flows.minimise(network.light_seconds, np.zeros(1, dtype=np.int64), deadline=deadline)
            if not self.add_light_moves(network, flows.prices(), Rates(second=1), deadline):
                break
        return None if flow is None else int(flow[: len(network.kind)] @ network.light_seconds.astype(np.int64))

    def _least_light_in_a_cycle(self, fleet: int, deadline: Deadline) -> int | None:
        """No arc holds a circulation's fleet, so the limit gets a price: the best one, by Newton's method."""

        def cheapest(second: int, lap: int) -> tuple[int, int] | None:
            """The light seconds and the fleet."""
            while True:
                network = self.network(deadline)
                flows, seconds = CheapestFlow.of(network), network.light_seconds.astype(np.int64)
                flow = flows.minimise(second * seconds + lap * network.laps.astype(np.int64), deadline=deadline)
                if not self.add_light_moves(network, flows.prices(), Rates(second, 0, lap), deadline):
                    return None if flow is None else (int(flow @ seconds), int(flow @ network.laps))

        most = int(self._fleet_cost()[0])
        small, large = cheapest(1, most), cheapest(1, 0)
        if small is None or large is None or small[1] > fleet:
            return None
        while small[1] < fleet < large[1]:
            second, lap = large[1] - small[1], small[0] - large[0]
            between = cheapest(second, lap)
            assert between is not None
            if second * between[0] + lap * between[1] >= second * small[0] + lap * small[1]:
                return small[0] - lap * (fleet - small[1]) // second
            small, large = (between, large) if between[1] <= fleet else (small, between)
        return large[0] if large[1] <= fleet else small[0]

    def _most_covered(self, stock: int, deadline: Deadline) -> tuple[Network, CheapestFlow, int]:
        while True:
            network = self.network(deadline)
            # A required connection is void once one of its trains is left out.
            network = replace(network, lower=network.lower * (network.kind != Arc.TURN))
            flows = CheapestFlow.of(network, fleet_arcs(network, stock), bypass_arcs(network))
            costs = bypass_costs(self.problem, network, RUN_COST)
            flow = flows.minimise(np.zeros(len(network.kind) + 1, dtype=np.int64), costs, deadline=deadline)
            assert flow is not None
            if not self.add_light_moves(network, flows.prices(), Rates(), deadline):
                return network, flows, -(-int(flow[len(network.kind) + 1 :] @ costs) // RUN_COST)

    def _fleet_cost(self) -> Longs:
        """More than all light moves, even those that the network lacks, could ever add up to."""
        horizon = int(self.problem.legs.arrival.max(initial=0)) + 2 * self.problem.period
        return np.array([1 + int(self.units.sum(dtype=np.int64)) * horizon])

    @lazy
    def _running_seconds(self) -> Longs:
        return (self.problem.legs.arrival - self.problem.legs.departure).astype(np.int64)

    def _paying_light_moves(
        self,
        arrival_price: Longs,
        departure_price: Longs,
        rates: Rates,
        most: int,
        deadline: Deadline,
    ) -> LightChoice:
        legs = self.problem.legs
        arrivals = self._arrivals.station, self._arrivals.free, arrival_price
        departures = legs.origin[self._legs], legs.departure[self._legs], departure_price
        if not (period := self.problem.period):
            return self._cheapest(arrivals, departures, rates, most, deadline)
        # Each departure comes again in the periods that follow, at the cost of a locomotive for each.
        longest = self._survey_ways(deadline)[0] + int(self.problem.stations.turn.max())
        lap = np.arange(longest // period + 3).repeat(len(self._legs))
        station, time, price = (column[np.arange(len(lap)) % len(column)] for column in cast(Any, departures))
        again = station, (time % period + lap * period).astype(np.int32), price - lap * rates.lap
        found = self._cheapest((arrivals[0], arrivals[1] % period, arrival_price), again, rates, most, deadline)
        return replace(found, departure=found.departure % len(self._legs))

    def _survey_ways(self, deadline: Deadline) -> tuple[int, int]:
        """The seconds of the longest way that a light move may take, and the most ways from one station."""
        ways, everywhere = self.travel.any_light, np.arange(len(self.problem.stations), dtype=np.int32)
        if not self.problem.period and not self._way_prices[1]:
            return NEVER, ways.stations  # which spares a search from the stations where nothing arrives
        slices = ways.slices(everywhere, deadline)
        found = [survey_ways(ways, *self._way_prices, int(some[0]), int(some[-1]) + 1) for some in slices]
        return max(longest for longest, _ in found), max(most for _, most in found)

    def _cheapest(
        self, arrivals: _Priced, departures: _Priced, rates: Rates, most: int, deadline: Deadline
    ) -> LightChoice:
        """Up to `most` moves from each arrival that pay at these prices."""
        ways, turn = self.travel.any_light, self.problem.stations.turn

        def by_station(station: Ints, time: Ints, price: Longs) -> tuple[Ints, tuple[Ints, Ints, Longs]]:
            order = np.lexsort((time, station)).astype(np.int32)
            first = np.searchsorted(station[order], np.arange(len(turn) + 1)).astype(np.int32)
            return order, (first, time[order], price[order])

        (arrival_order, tails), (departure_order, heads) = by_station(*arrivals), by_station(*departures)
        steps = (len(arrival_order) + len(departure_order)) // 8
        found = [
            cheapest_light_moves(
                ways, turn, *tails, *heads, *self._way_prices, *rates[:2], most, int(some[0]), int(some[-1]) + 1
            )
            for some in ways.slices(np.arange(len(turn), dtype=np.int32), deadline, steps)
        ]
        arrival, departure, seconds, metres = np.concatenate(found, axis=1)
        return LightChoice(arrival_order[arrival], departure_order[departure], seconds, metres)

    def add_light_moves(self, network: Network, prices: Longs, rates: Rates, deadline: Deadline) -> bool:
        """Offers the moves that would improve a flow with these node prices. Returns whether there were any."""
        if self.complete or self._light is None:
            return False
        legs, lines = self.problem.legs, Lines.of(self.problem)
        arrival = network.node_at(lines.arrived[self._arrivals.station], self._arrivals.free)
        departure = network.node_at(lines.turned[legs.origin[self._legs]], legs.departure[self._legs], leaving=True)
        if any(rates) or self.problem.period:
            more = self._paying_light_moves(prices[arrival], prices[departure], rates, _LIGHT_MOVES_PER_ROUND, deadline)
        else:
            more = self._moves_across(prices[arrival], prices[departure], deadline)
        self._light = self._light | more if len(more) else self._light
        return len(more) > 0

    def _moves_across(self, arrival_price: Longs, departure_price: Longs, deadline: Deadline) -> LightChoice:
        """As `_paying_light_moves` at no cost. Few moves cross a cut, so the rest are ruled out first."""
        legs, stations, cheapest = self.problem.legs, self.problem.stations, arrival_price.min()
        wanted = np.flatnonzero(departure_price > cheapest).astype(np.int32)
        station, time = legs.origin[self._legs[wanted]], legs.departure[self._legs[wanted]]
        last = int(time.max(initial=0))
        latest = last - self.travel.any_light.backward.from_any(station, last - time + stations.turn[station])
        able = (arrival_price < departure_price.max()) & (self._arrivals.free <= latest[self._arrivals.station])
        able = np.flatnonzero(able).astype(np.int32)
        arrivals = self._arrivals.station[able], self._arrivals.free[able], arrival_price[able]
        found = self._cheapest(
            arrivals, (station, time, departure_price[wanted]), Rates(), _MOVES_ACROSS_A_CUT, deadline
        )
        return replace(found, arrival=able[found.arrival], departure=wanted[found.departure])
