"""How the search's costs and temperature change as an attempt goes on, from 0 to 1."""

from dataclasses import dataclass

import numpy as np

from locoopt.planning.problem import Counts
from locoopt.planning.roster import PRICE_SECONDS, StayPrices, Weights
from locoopt.planning.seating import Seating
from locoopt.planning.tuning import TUNING as P

_HARD = 1e11


@dataclass(frozen=True)
class Climate:
    weights: Weights
    temperature: float
    samples: int
    """Idle locomotives at other stations to try for each seat."""
    memory: float = 0
    blame: float = 0
    run_blame: float = 0
    prices: StayPrices | None = None


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** min(progress, 1))


def stay_prices(seating: Seating) -> StayPrices:
    """Rewards that keep the search from giving up stays, which are hard to regain. Less near the plan's ends."""
    time = (np.arange(seating.horizon // PRICE_SECONDS + 1) + 0.5) * PRICE_SECONDS
    if seating.counts != Counts.CLOCK:
        return np.full_like(time, P["reward"]), np.zeros_like(time)
    first = 0 if seating.problem.fleet is None else -seating.interval
    last, per_second = max(seating.horizon - seating.interval, first), P["reward"] / (seating.interval + seating.duration)
    stop, start = (per_second * (last - np.clip(since, first, last)) for since in (time - seating.interval, time))
    return stop, start


def mending(seating: Seating, progress: float, heat: float, *, may_drop: bool) -> Climate:
    """For getting rid of broken rules: they cost little at first, then more than a stay or, if `may_drop`, a train."""
    pressure = _between(P["p0"], P["p1"], progress)
    weights = Weights(
        light=P["light"] / 3600,
        towed=P["towed"] / 3600,
        uncovered=P["cover"] if may_drop else P["uncovered"],
        partial=P["partial"] * pressure,
        late=P["late0"] + P["late"] * pressure,
        mismatch=P["mismatch"] * pressure,
        overdue=P["overdue"] * pressure,
        overdue_unit=P["unit"] * pressure * 48 / seating.interval,
    )
    return Climate(weights, _between(heat * P["t0"], P["t1"], progress), int(P["samples"]), P["memory"], P["blame"], P["cover_blame"] if may_drop else P["blame"], stay_prices(seating))


def polishing(seating: Seating, progress: float, *, soft: bool, heat: float = 1) -> Climate:
    """For the lower objectives, in seconds of light running. Unless `soft`, no rule may be broken on the way."""
    fault = _between(P["soft"], 100 * P["soft"], progress) if soft and progress < 1 else _HARD
    weights = Weights(
        light=1,
        towed=P["ptowed"] * min(heat, 1),
        change=P["change"] * min(heat, 1),
        stay=P["change"] * min(heat, 1) / 2,
        locomotive=0 if progress < 0.5 else 1e8,
        uncovered=_HARD * (100 if soft else 1),
        partial=_HARD,
        late=4 * fault,
        mismatch=fault,
        overdue=fault,
        overdue_unit=fault * 12 / seating.interval,
    )
    return Climate(weights, heat * _between(P["pt0"], P["pt1"], progress) * (progress < 1), int(P["psamples"]))
