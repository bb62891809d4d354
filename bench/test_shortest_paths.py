"""All shortest ways, with predecessors, beside SciPy's Floyd-Warshall."""

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import locoopt
from locoopt._kernels.shortest_paths import floyd_warshall
from locoopt.planning.encoding import encode

STATIONS = 1500


def railway_links():
    links = encode(locoopt.generate(stations=STATIONS, trains_per_day=1, days=1)).links
    return links.origin, links.destination, links.seconds


def random_links():
    """Ten links a station, and a ring that joins them all."""
    random, station = np.random.default_rng(0), np.arange(STATIONS)
    ring = station * STATIONS + np.roll(station, 1)
    pairs = np.unique(np.r_[ring, random.integers(STATIONS**2, size=9 * STATIONS)]).astype(np.int32)
    return *np.divmod(pairs, STATIONS), random.integers(60, 7200, len(pairs), dtype=np.int32)


NETWORKS = {"synthetic railway": railway_links, "random graph": random_links}


@pytest.fixture(scope="module", params=NETWORKS)
def case(request):
    origin, destination, length = links = NETWORKS[request.param]()
    graph = csr_array((length.astype(np.float64), (origin, destination)), shape=(STATIONS, STATIONS))
    return f"Floyd-Warshall: {request.param}, {STATIONS:,} stations", links, graph, csgraph.dijkstra(graph)


def test_locoopt(race, case):
    task, links, _, expected = case
    distance, _ = race(task, "locoopt", lambda: floyd_warshall(STATIONS, *links))
    np.testing.assert_array_equal(distance, expected)


def test_scipy(race, case):
    task, _, graph, expected = case
    distance, _ = race(task, "SciPy", lambda: csgraph.floyd_warshall(graph, return_predecessors=True))
    np.testing.assert_array_equal(distance, expected)
