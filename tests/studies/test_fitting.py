import numpy as np
import pytest

import locoopt
from locoopt.model.distributions import PARAMETERS, Delay

SAMPLES = {
    "exponential": lambda random, size: random.exponential(12, size),
    "gamma": lambda random, size: random.gamma(4, 5, size),
    "weibull": lambda random, size: 30 * random.weibull(2.2, size),
    "lognormal": lambda random, size: random.lognormal(2.2, 0.9, size),
    "normal": lambda random, size: random.normal(40, 8, size),
}


def observed(minutes, **columns):
    same = {"station": "A", "event": "arrival", **columns}
    return [{**same, "delay_minutes": float(delay)} for delay in minutes]


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_known_distribution_is_found_behind_punctual_and_early_trains(name):
    late = SAMPLES[name](np.random.default_rng(1), 3000)
    minutes = np.r_[late, np.zeros(6500), np.full(500, -2)]
    [row] = locoopt.fit_delays(observed(minutes)).to_pylist()
    assert (row["distribution"], row["late_share"], row["early_share"], row["early_minutes"]) == (name, 0.3, 0.05, 2)
    assert row["p_value"] >= 0.05
    assert row["mean_minutes"] == pytest.approx(late.mean(), rel=0.03)
    shares = [0.02, 0.5, 0.8, 0.9, 0.95]
    assert Delay.from_row(row).quantiles(shares) == pytest.approx(np.quantile(minutes, shares), abs=1)


def test_whole_minutes_do_not_fail_the_test_by_their_rounding():
    samples = [np.round(np.random.default_rng(seed).lognormal(1.8, 0.6, 2000)) for seed in range(10)]
    found = [locoopt.fit_delays(observed(sample))["distribution"][0].as_py() for sample in samples]
    assert found.count("lognormal") >= 8


@pytest.mark.parametrize("rounded", [True, False])
def test_where_nothing_fits_the_observed_distribution_is_kept(rounded):
    random = np.random.default_rng(0)
    minutes = np.r_[random.normal(10, 2, 900), random.normal(90, 5, 600), np.zeros(1501)]
    minutes = minutes.round() if rounded else minutes
    [row] = locoopt.fit_delays(observed(minutes)).to_pylist()
    assert row["distribution"] == "empirical"
    assert row["p_value"] < 0.05
    shares = [0.1, 0.55, 0.7, 0.9, 0.99]
    expected = np.quantile(minutes, shares, method="inverted_cdf")
    assert Delay.from_row(row).quantiles(shares) == pytest.approx(expected, abs=0 if rounded else 0.2)


@pytest.mark.parametrize(
    ("minutes", "distribution", "p90"),
    [([0, 0], "fixed", 0), ([-3], "fixed", -3), ([7] * 90, "fixed", 7), ([0] * 7 + [2, 9, 30], "empirical", 9)],
)
def test_too_few_different_delays_are_not_tested(minutes, distribution, p90):
    [row] = locoopt.fit_delays(observed(minutes)).to_pylist()
    assert (row["distribution"], row["p_value"], row["fitted_p90_minutes"]) == (distribution, None, p90)


def test_trains_and_relations_get_rows_once_seen_often_enough():
    relation = {"category": "IC", "from": "B", "to": "A"}
    rows = observed([9] * 30, train="007", **relation) + observed([9] * 29, train="8", **relation)
    delays = locoopt.fit_delays(rows + observed([1], event="departure"))
    assert {tuple(row.values()) for row in delays.select(["event", "train", "from", "observations"]).to_pylist()} == {
        ("arrival", "007", None, 30),
        ("arrival", None, "B", 59),
        ("arrival", None, None, 59),
        ("departure", None, None, 1),
    }


@pytest.mark.parametrize(
    ("rows", "code"),
    [([], "no_observations"), (observed([1], event="passing"), "bad_value"), (observed([1e9]), "bad_value")],
)
def test_bad_observations_are_refused(rows, code):
    with pytest.raises(locoopt.InputError) as refusal:
        locoopt.fit_delays(rows)
    assert [fault.code for fault in refusal.value.faults] == [code]
