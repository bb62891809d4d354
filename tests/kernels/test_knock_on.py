from dataclasses import replace

import numpy as np
import pytest

from locoopt.planning.delays.knock_on import DelayNetwork
from tests.support.delays import as_lists, run_plan_plainly


def random_network(seed, legs=40):
    random = np.random.default_rng(seed)
    fed = np.sort(random.integers(1, legs, 2 * legs))
    earlier = (random.random(legs) * np.arange(legs)).astype(np.int32)
    return DelayNetwork(
        previous=np.where((random.random(legs) < 0.4) & (np.arange(legs) > 0), earlier, np.int32(-1)),
        departure_row=random.integers(-1, 3, legs, dtype=np.int32),
        arrival_row=random.integers(-1, 3, legs, dtype=np.int32),
        judged=random.random(legs) < 0.7,
        quantiles=np.sort(random.integers(-600, 900, (3, 50), dtype=np.int32)).clip(0),
        bounds=np.searchsorted(fed, np.arange(legs + 1)).clip(max=len(fed) - 5).astype(np.int32),
        feeder=(random.random(len(fed)) * fed).astype(np.int32),
        slack=random.integers(-60, 1500, len(fed), dtype=np.int32),
        first_counted=int(random.integers(legs // 2)),
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_kernel_equals_its_plain_twin(seed):
    network = random_network(seed)
    expected = run_plan_plainly(**as_lists(network), tolerance=600, seed=seed, runs=15)
    assert expected[0][0].any()
    np.testing.assert_equal(network.run(600, seed, 0, 15), expected)


def test_a_run_is_the_same_in_any_batch_and_another_with_another_seed():
    network = random_network(0)
    whole = network.run(600, 1, 0, 10)[0]
    np.testing.assert_equal(network.run(600, 1, 6, 4)[0], whole[:, 6:])
    assert not set(network.run(600, 2, 0, 10)[0][0]) & set(whole[0])


def test_with_endless_slack_nothing_knocks_on():
    network = random_network(0)
    of_run, of_connection = replace(network, slack=np.full_like(network.slack, 10**9)).run(600, 0, 0, 50)
    assert not of_run[0].any()
    assert not of_connection.any()
    np.testing.assert_equal(of_run[1], of_run[2])
