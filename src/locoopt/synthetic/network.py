"""Stations on a plane, the links between them, and their depots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

Whole = NDArray[np.int64]

_SPACING_KM = 95
_SCATTER = 0.5  # of the spacing
_LOOPS_PER_STATION = 0.2
_LIGHT_KM_PER_HOUR = 55


@dataclass(frozen=True)
class Network:
    stations: int
    origin: Whole
    destination: Whole
    """Each link once, with origin < destination, sorted."""
    km: NDArray[np.float64]
    graph: Any
    """The km of the links both ways, as a sparse matrix."""

    @property
    def minutes(self) -> Whole:
        return np.ceil(60 * self.km / _LIGHT_KM_PER_HOUR).astype(np.int64)

    def link_between(self, one: Whole, other: Whole) -> Whole:
        wanted = np.minimum(one, other) * self.stations + np.maximum(one, other)
        return np.asarray(np.searchsorted(self.origin * self.stations + self.destination, wanted), dtype=np.int64)


def lay_network(stations: int, random: np.random.Generator) -> Network:
    """A scattered grid, joined by a spanning tree of short links and a few more that close loops."""
    width, station = int(np.ceil(np.sqrt(stations))), np.arange(stations)
    place = _SPACING_KM * (np.stack(np.divmod(station, width), axis=1) + _SCATTER * random.random((stations, 2)))
    east, south = station[:-1][station[:-1] % width < width - 1], station[:-width]
    origin, destination = np.r_[east, south], np.r_[east + 1, south + width]
    km = np.hypot(*(place[origin] - place[destination]).T)

    tree = minimum_spanning_tree(_matrix(km, origin, destination, stations)).tocoo()
    pairs = origin * stations + destination
    built = np.isin(pairs, np.minimum(tree.row, tree.col).astype(np.int64) * stations + np.maximum(tree.row, tree.col))
    spare = np.flatnonzero(~built)
    built[spare[np.argsort(random.random(len(spare)))[: round(_LOOPS_PER_STATION * stations)]]] = True

    kept = np.flatnonzero(built)[np.argsort(pairs[built])]
    graph = both_ways(km[kept], origin[kept], destination[kept], stations)
    return Network(stations, origin[kept], destination[kept], km[kept], graph)


def place_depots(network: Network, count: int) -> NDArray[np.bool_]:
    """Each goes to the station farthest from a depot, or to its neighbour if that is a better junction."""
    graph, depot = network.graph, np.zeros(network.stations, dtype=np.bool_)
    degree, distance = np.diff(graph.indptr), np.full(network.stations, np.inf)
    for _ in range(count):
        farthest = int(distance.argmax())
        near = np.r_[farthest, np.sort(graph.indices[graph.indptr[farthest] : graph.indptr[farthest + 1]])]
        chosen = near[np.where(depot[near], -1, degree[near]).argmax()]
        depot[chosen] = True
        distance = np.minimum(distance, dijkstra(graph, indices=[int(chosen)], limit=float(distance[farthest]))[0])
    return depot


def both_ways(km: NDArray[np.float64], origin: Whole, destination: Whole, stations: int) -> Any:
    one_way = _matrix(km, origin, destination, stations)
    return one_way + one_way.T


def _matrix(km: NDArray[np.float64], origin: Whole, destination: Whole, stations: int) -> Any:
    return csr_array((km, (origin.astype(np.int32), destination.astype(np.int32))), shape=(stations, stations))
