"""How the search's costs and temperature change as an attempt goes on, from 0 to 1.

The figures were fitted together, by an evolution strategy, on real and synthetic scenarios of every kind.
"""

from dataclasses import dataclass

import numpy as np

from locoopt.planning.annealing.roster import PRICE_SECONDS, StayPrices, Weights
from locoopt.planning.annealing.seating import Seating
from locoopt.planning.problem import Counts

_HARD = 1e11
_MIXING = 1e6
"""A connection between categories, in seconds of light running."""
_HOURS_OF_AN_INTERVAL = 48
"""Overdue time is priced by the hour, as if every interval were this long."""


@dataclass(frozen=True)
class Climate:
    weights: Weights
    temperature: float
    samples: int = 10
    """Idle locomotives at other stations to try for each seat."""
    memory: float = 0
    """The share of blame that outlasts a sweep."""
    blame: float = 0
    run_blame: float = 0
    prices: StayPrices | None = None


def between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** min(progress, 1))


def stay_prices(seating: Seating, reward: float) -> StayPrices:
    """Rewards that keep the search from giving up stays, which are hard to regain. Less near the plan's ends."""
    time = (np.arange(seating.horizon // PRICE_SECONDS + 1) + 0.5) * PRICE_SECONDS
    if seating.counts != Counts.CLOCK or seating.period:
        return np.full_like(time, reward), np.zeros_like(time)
    first = 0 if seating.problem.fleet is None else -seating.interval
    last, per_second = max(seating.horizon - seating.interval, first), reward / (seating.interval + seating.duration)
    stop, start = (per_second * (last - np.clip(since, first, last)) for since in (time - seating.interval, time))
    return stop, start


def mending(seating: Seating, progress: float, heat: float) -> Climate:
    """For covering every train. A broken rule costs far less than a stay at first, and about as much at last."""
    pressure = between(1, 12, progress)
    weights = Weights(
        light=0.0045 / 3600,
        uncovered=150,
        partial=0.34 * pressure,
        late=2.7,
        mismatch=4.2 * pressure,
        overdue=0.056 * pressure,
        overdue_unit=0.013 * pressure * _HOURS_OF_AN_INTERVAL / seating.interval,
    )
    temperature = between(0.01 * heat, 0.028, progress)
    return Climate(
        weights,
        temperature,
        2 if seating.vast else 10,
        memory=0.94,
        blame=0.33,
        run_blame=0.33,
        prices=stay_prices(seating, 1.8),
    )


def covering(seating: Seating, progress: float, heat: float) -> Climate:
    """For a fleet that is too small. A broken rule costs less than a train at first, and more at last."""
    pressure = between(1, 16, progress)
    weights = Weights(
        light=0.0015 / 3600,
        uncovered=1,
        partial=0.1 * pressure,
        late=1.8 * pressure / heat,
        mismatch=0.22 * pressure,
        overdue=0.2 * pressure,
        overdue_unit=0.045 * pressure * _HOURS_OF_AN_INTERVAL / seating.interval,
    )
    temperature = between(0.04 * heat, 0.025, progress)
    return Climate(weights, temperature, memory=0.94, blame=0.24, run_blame=0.04, prices=stay_prices(seating, 0.38))


def polishing(seating: Seating, progress: float, *, soft: bool, heat: float = 1) -> Climate:
    """For the lower objectives, in seconds of light running. Unless `soft`, no rule may be broken on the way."""
    sorting = seating.problem.categories is not None
    fault = between(3000, 300_000, progress) if soft and progress < 1 and not sorting else _HARD
    weights = Weights(
        light=1,
        towed=0.002 * heat,
        change=10 * heat,
        keep=_MIXING * sorting,
        stay=5 * heat,
        locomotive=0 if progress < 0.5 else 1e8,
        uncovered=_HARD,
        partial=_HARD,
        late=4 * fault,
        mismatch=fault,
        overdue=fault,
        overdue_unit=fault * 12 / seating.interval,
    )
    return Climate(
        weights,
        heat * between(_MIXING / 2 if sorting else 400, 2, progress) * (progress < 1),
        2 if seating.vast else 10,
    )
