"""Flows of goods over a network, and the journeys that carry them."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from locoopt.model.calendar.clock import MAX_LEGS
from locoopt.model.errors import Fault, InputError
from locoopt.synthetic.network import Network, Whole

FIRST_DAY = datetime(2030, 1, 7)
DAY = 24 * 60
_FLOWS_PER_STATION = 1.5
_CELLS_AT_ONCE = 2_000_000
_PEAK_MINUTE = 19 * 60
_PEAK_HEIGHT = 0.35
_LONGEST_STOP_MINUTES = 40
_MOST_SLOWER_THAN_LIGHT = 0.25


@dataclass(frozen=True)
class Flows:
    routes: Whole
    """[flow, stop]: the stations of a shortest route, then -1."""
    volume: NDArray[np.float64]
    outward_share: NDArray[np.float64]


@dataclass(frozen=True)
class Legs:
    """In the order of their journeys. Times are minutes from the first midnight."""

    journey: Whole
    origin: Whole
    destination: Whole
    departure: Whole
    arrival: Whole

    def of(self, journeys: NDArray[np.bool_]) -> "Legs":
        return Legs(*(column[journeys[self.journey]] for column in vars(self).values()))


def check_leg_count(legs: int) -> None:
    if legs > MAX_LEGS:
        message = f"these sizes make at least {legs:,} legs, and the limit is {MAX_LEGS:,}"
        raise InputError([Fault("too_many_legs", message, column="days", remedy="ask for fewer days, trains or paths")])


def draw_flows(network: Network, max_legs: int, random: np.random.Generator) -> Flows:
    count = round(_FLOWS_PER_STATION * network.stations)
    importance = 0.1 + random.random(network.stations) ** 2
    sources = _draw(importance, count, random)
    step = max(1, _CELLS_AT_ONCE // network.stations)
    routes = [_routes_from(network, sources[i : i + step], importance, max_legs, random) for i in range(0, count, step)]
    return Flows(np.concatenate(routes), 0.1 + random.random(count) ** 2, 0.25 + 0.5 * random.random(count))


def draw_journeys(
    network: Network, flows: Flows, day: Whole, loaded: NDArray[np.bool_], random: np.random.Generator
) -> Legs:
    """One journey for each entry of `day`. Loaded ones favour one direction of their flow; the others neither."""
    flow = _draw(flows.volume, len(day), random)
    outward = random.random(len(day)) < np.where(loaded, flows.outward_share[flow], 0.5)
    busy = 1 + _PEAK_HEIGHT * np.cos(2 * np.pi * (np.arange(DAY) - _PEAK_MINUTE) / DAY)
    start = day * DAY + _draw(busy, len(day), random)
    slowness = 1 + _MOST_SLOWER_THAN_LIGHT * random.random(len(day))

    legs = ((flows.routes >= 0).sum(axis=1) - 1)[flow]
    check_leg_count(int(legs.sum()))
    journey, first = np.repeat(np.arange(len(day)), legs), np.cumsum(legs) - legs
    number = np.arange(len(journey)) - first[journey]
    origin, destination = (
        flows.routes[flow[journey], np.where(outward[journey], stop, legs[journey] - stop)]
        for stop in (number, number + 1)
    )
    running = np.ceil(network.minutes[network.link_between(origin, destination)] * slowness[journey]).astype(np.int64)
    lasting = running + 1 + (_LONGEST_STOP_MINUTES * random.random(len(journey))).astype(np.int64)
    elapsed = np.cumsum(lasting) - lasting
    departure = start[journey] + elapsed - elapsed[first][journey]
    return Legs(journey, origin, destination, departure, departure + running)


def _draw(weights: NDArray[np.float64], count: int, random: np.random.Generator) -> Whole:
    # Only `random` is used, since NumPy may change how it draws from other distributions.
    total = np.cumsum(weights)
    return np.asarray(np.searchsorted(total, total[-1] * random.random(count)), dtype=np.int64)


def _routes_from(
    network: Network, sources: Whole, importance: NDArray[np.float64], max_legs: int, random: np.random.Generator
) -> Whole:
    """For each source, the shortest route between it and one station at most `max_legs` away."""
    _, before = dijkstra(network.graph, indices=sources, return_predecessors=True, limit=max_legs * network.km.max())
    flow, end = np.nonzero(before >= 0)
    legs, reached = np.zeros(len(flow), dtype=np.int64), end
    for _ in range(max_legs):
        legs += reached != sources[flow]
        reached = _step_back(before, flow, reached, sources[flow])
    # The least of exponential draws picks by weight. There are more stations far away, so each weighs less.
    wait = -np.log1p(-random.random(len(flow))) * np.sqrt(legs) / importance[end]
    order = np.lexsort((np.where(reached == sources[flow], wait, np.inf), flow))
    stops = [end[order[np.unique(flow[order], return_index=True)[1]]]]
    for _ in range(max_legs):
        stops.append(_step_back(before, np.arange(len(sources)), stops[-1], sources))
    routes = np.stack(stops, axis=1).astype(np.int64)
    routes[:, 1:][routes[:, 1:] == routes[:, :-1]] = -1
    return routes


def _step_back(before: NDArray[np.int32], flow: Whole, station: Whole, source: Whole) -> Whole:
    return np.where(station == source, source, before[flow, station])
