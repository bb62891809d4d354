"""Synthetic delays, and a plain Python twin of the simulation kernel."""

import numpy as np

import locoopt
from locoopt.planning.delays.knock_on import delay_network
from locoopt.planning.delays.turnarounds import find_turnarounds
from locoopt.planning.problem.encoding import encode

ANYWHERE = [
    {"event": "arrival", "late_share": 0.6, "distribution": "lognormal", "mean_minutes": 25, "sd_minutes": 30},
    {"event": "departure", "late_share": 0.2, "distribution": "exponential", "mean_minutes": 4},
]
_MASK = 2**64 - 1


def with_delays(scenario, delays=ANYWHERE, **settings):
    return locoopt.load(scenario.tables() | {"delays": delays}, scenario.settings.to_mapping() | settings)


def fixed(minutes, event="arrival", **where):
    return {"event": event, "distribution": "fixed", "mean_minutes": minutes, **where}


def network_of(scenario, result):
    problem = encode(scenario)
    turns = find_turnarounds(scenario, problem, result.allocation, result.rotations)
    return delay_network(scenario, problem, turns)[0]


def as_lists(network):
    return {name: np.asarray(value).tolist() for name, value in vars(network).items()}


def _scramble(state):
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    state = (state ^ state >> 27) * 0x94D049BB133111EB & _MASK
    return state ^ state >> 31


def _draw(stream, place):
    return _scramble(stream + (place + 1) * 0x9E3779B97F4A7C15 & _MASK)


def run_plan_plainly(
    previous, departure_row, arrival_row, judged, quantiles, bounds, feeder, slack, first_counted, tolerance, seed, runs
):
    """It meets the kernel's delays, so the two must agree exactly."""
    of_run, waits, waited = [], [0] * len(feeder), [0] * len(feeder)
    for run in range(runs):
        stream, own, late, totals = _draw(_scramble(seed), run), [], [], [0, 0, 0]
        for leg, before in enumerate(previous):
            bits, leaving, arriving = _draw(stream, leg), 0, 0
            if departure_row[leg] >= 0:
                row = quantiles[departure_row[leg]]
                leaving = row[(bits >> 32) * len(row) >> 32]
            if arrival_row[leg] >= 0:
                row = quantiles[arrival_row[leg]]
                arriving = row[(bits & 0xFFFFFFFF) * len(row) >> 32]
            leaves_alone = leaving + (own[before] if before >= 0 else 0)
            train_ready = leaves = leaving + (late[before] if before >= 0 else 0)
            for connection in range(bounds[leg], bounds[leg + 1]):
                if (locomotive_ready := late[feeder[connection]] - slack[connection]) > leaves:
                    leaves, culprit = locomotive_ready, connection
            own.append(max(leaves_alone, arriving))
            late.append(own[leg] + leaves - leaves_alone)
            if leg >= first_counted and leaves > train_ready:
                totals[0] += leaves - train_ready
                waits[culprit] += 1
                waited[culprit] += leaves - train_ready
            if leg >= first_counted and judged[leg]:
                totals[1] += late[leg] <= tolerance
                totals[2] += own[leg] <= tolerance
        for deadline in range(bounds[-1], len(feeder)):
            waits[deadline] += late[feeder[deadline]] > slack[deadline]
        of_run.append(totals)
    return np.transpose(of_run), np.array([waits, waited])
