"""A plan and its delays, laid out for the kernel that simulates them."""

from dataclasses import dataclass

import numpy as np

from locoopt._kernels.studies.knock_on import run_plan
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Flags, Ints, Longs
from locoopt.planning.delays.turnarounds import Turnarounds
from locoopt.planning.problem.buffers import leg_delays
from locoopt.planning.problem.problem import Problem

_QUANTILES = 8192
"""A delay is drawn from this many equally likely ones."""
_WARM_UP_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class DelayNetwork:
    """The arguments of `run_plan`. A cyclic plan is repeated, and only its last period counts."""

    previous: Ints
    departure_row: Ints
    arrival_row: Ints
    judged: Flags
    quantiles: Ints
    bounds: Ints
    feeder: Ints
    slack: Ints
    first_counted: int

    def run(self, tolerance: int, seed: int, first_run: int, runs: int) -> tuple[Longs, Longs]:
        """[knock-on seconds | punctual | punctual on their own, run] and [waits | seconds waited, connection]."""
        return run_plan(**vars(self), tolerance=tolerance, seed=seed, first_run=first_run, runs=runs)


def delay_network(scenario: Scenario, problem: Problem, turns: Turnarounds) -> tuple[DelayNetwork, Longs, Flags]:
    """The network, each turnaround's connection in it, and for each leg whether a row of `delays` applies.

    The closings, and then the appointments, come after its last connection.
    """
    legs, period = problem.legs, problem.period
    quantiles, departure_row, arrival_row = leg_delays(scenario, problem, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    seam, departure = np.divmod(legs.departure, period) if period else (np.zeros_like(legs.departure), legs.departure)
    order = np.argsort(departure, kind="stable")
    place = np.argsort(order)
    warm_up = max(-(-_WARM_UP_SECONDS // period), int(turns.periods.max(initial=0)), int(seam.max())) if period else 0
    offsets = len(legs) * np.arange(warm_up + 1)[:, None]

    def in_every_period(leg: Ints, periods_back: Ints | Longs | int) -> Longs:
        """Negative where that is before the first period."""
        return np.asarray(offsets + place[leg] - len(legs) * np.asarray(periods_back, dtype=np.int64)).ravel()

    previous = np.full(len(legs) * (warm_up + 1), NONE, dtype=np.int32)
    earlier = np.flatnonzero(legs.following != NONE).astype(np.int32)
    later = legs.following[earlier]
    previous[in_every_period(later, 0)] = np.maximum(in_every_period(earlier, seam[later] - seam[earlier]), NONE)

    feeder, fed = in_every_period(turns.from_leg, turns.periods), in_every_period(turns.to_leg, 0)
    kept = np.flatnonzero(feeder >= 0)
    kept = kept[np.argsort(fed[kept], kind="stable")]
    connection = np.full(len(fed), NONE, dtype=np.int64)
    connection[kept] = np.arange(len(kept))
    fixed = turns.closings, turns.appointments
    network = DelayNetwork(
        previous=previous,
        departure_row=np.tile(departure_row[order], warm_up + 1),
        arrival_row=np.tile(arrival_row[order], warm_up + 1),
        judged=np.tile((turns.hauled & (legs.following == NONE))[order], warm_up + 1),
        quantiles=quantiles,
        bounds=np.searchsorted(fed[kept], np.arange(len(previous) + 1)).astype(np.int32),
        feeder=np.concatenate([feeder[kept], *(offsets[-1] + place[one.from_leg] for one in fixed)]).astype(np.int32),
        slack=np.concatenate([np.tile(turns.slack, warm_up + 1)[kept], *(one.slack for one in fixed)]),
        first_counted=warm_up * len(legs),
    )
    return network, connection[warm_up * len(turns.slack) :], (departure_row != NONE) | (arrival_row != NONE)
