import numpy as np
import pytest

from locoopt._kernels.shortest_paths import floyd_warshall
from locoopt.planning.problem import NEVER, NONE


def ints(*values):
    return np.array(values, dtype=np.int32)


def direct_lengths(stations, origin, destination, length):
    direct = np.full((stations, stations), NEVER, dtype=np.int64)
    np.minimum.at(direct, (origin, destination), length)
    return direct


def naive_distances(direct):
    distance = direct.copy()
    np.fill_diagonal(distance, 0)
    for via in range(len(distance)):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    return distance


def lengths_walked_back(predecessor, direct):
    start, here = np.indices(predecessor.shape)
    total = np.zeros(predecessor.shape, dtype=np.int64)
    for _ in range(len(direct)):
        before = predecessor[start, here]
        if (before == NONE).all():
            return np.where(here == start, total, NEVER)
        total += np.where(before == NONE, 0, direct[before, here])
        here = np.where(before == NONE, here, before)
    raise AssertionError("the predecessors form a cycle")


def check(stations, *links, **options):
    distance, predecessor = floyd_warshall(stations, *links, **options)
    direct = direct_lengths(stations, *links)
    np.testing.assert_array_equal(distance, naive_distances(direct))
    np.testing.assert_array_equal(lengths_walked_back(predecessor, direct), distance)
    np.testing.assert_array_equal(predecessor == NONE, (distance == NEVER) | np.eye(stations, dtype=bool))
    for matrix in (distance, predecessor):
        assert matrix.dtype == np.int32
        assert matrix.flags.c_contiguous


@pytest.mark.parametrize("stations", [1, 2, 9, 63, 64, 65, 150])
@pytest.mark.parametrize("links_per_station", [1, 3, 20])
@pytest.mark.parametrize("longest", [0, 2, 5000, 2**31 - 1])
def test_equals_the_textbook_algorithm(stations, links_per_station, longest):
    random = np.random.default_rng([stations, links_per_station, longest])
    origin, destination = random.integers(stations, size=(2, stations * links_per_station), dtype=np.int32)
    check(stations, origin, destination, random.integers(longest, size=len(origin), dtype=np.int32, endpoint=True))


@pytest.mark.parametrize("vector_bits", [0, 128, 256, 512])
@pytest.mark.parametrize("shuffled", [False, True])
def test_every_vector_width_follows_a_long_line(vector_bits, shuffled):
    random = np.random.default_rng(vector_bits)
    line = (random.permutation(200) if shuffled else np.arange(200)[::-1]).astype(np.int32)
    check(200, line[:-1], line[1:], random.integers(9, size=199, dtype=np.int32), vector_bits=vector_bits)


def test_of_equal_ways_takes_the_one_with_fewest_links():
    distance, predecessor = floyd_warshall(4, ints(0, 1, 0, 2), ints(1, 2, 2, 3), ints(1, 1, 2, 0))
    assert distance[0].tolist() == [0, 1, 2, 2]
    assert predecessor[0].tolist() == [NONE, 0, 0, 2]


@pytest.mark.parametrize("stations", [0, 3])
def test_without_links_nothing_is_reachable(stations):
    distance, predecessor = floyd_warshall(stations, ints(), ints(), ints())
    np.testing.assert_array_equal(distance, NEVER * (1 - np.eye(stations)))
    np.testing.assert_array_equal(predecessor, np.full((stations, stations), NONE))


@pytest.mark.parametrize("links", [([0], [2], [1]), ([-1], [0], [1]), ([0], [1], [-1]), ([0, 1], [1], [1])])
def test_refuses_bad_links(links):
    with pytest.raises(ValueError, match=r"unknown station|equally long"):
        floyd_warshall(2, *(ints(*column) for column in links))
