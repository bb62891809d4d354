"""How a plan fares under the scenario's delays."""

import math
import threading
import time
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from locoopt.model.delays import HOW_TO_GET_DELAYS
from locoopt.model.errors import Fault, Faults
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.plan import Result
from locoopt.model.results.simulation import Simulation, SimulationSummary
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import Longs, texts, whole
from locoopt.model.tables.spec import MAX_DELAY_MINUTES, MAX_MINUTES
from locoopt.planning.delays.knock_on import DelayNetwork, delay_network
from locoopt.planning.delays.turnarounds import Turnarounds, find_turnarounds
from locoopt.planning.options import check_number
from locoopt.planning.problem.encoding import encode
from locoopt.planning.problem.problem import Problem
from locoopt.verifier.plans import verify
from locoopt.verifier.timetable import as_planned

_MOST_RUNS = 1_000_000
_LEGS_IN_A_BATCH = 2_000_000
"""The time limit and `stop` are looked at between batches."""


def simulate(
    scenario: Scenario,
    plan: Any,
    rotations: Any = None,
    *,
    runs: int = 1000,
    seed: int = 0,
    punctual_minutes: float = 5.0,
    time_limit: float = 600.0,
    stop: threading.Event | None = None,
) -> Simulation:
    """Works the plan `runs` times, each with delays drawn from the scenario's table `delays`.

    plan: a `Result`, which brings its final timetable and rotations, or a table with the columns of allocation.csv.
    rotations: for a cyclic plan, a table with the columns of rotations.csv; by default a `Result`'s own.
    punctual_minutes: how late a train may end its journey and count as punctual.
    time_limit, stop: end it early, with the runs done so far.

    Raises InputError if there are no delays, or if the plan is not one that locomotives could work.
    """
    started, faults = time.monotonic(), Faults()
    check_number(faults, "runs", runs, 1, _MOST_RUNS)
    check_number(faults, "seed", seed, 0, 2**63 - 1)
    check_number(faults, "punctual_minutes", punctual_minutes, 0, MAX_DELAY_MINUTES, whole=False)
    check_number(faults, "time_limit", time_limit, 0, 60 * MAX_MINUTES, whole=False)
    if not len(scenario.delays):
        faults.add(Fault("no_delays", "there are no delays to simulate", remedy=HOW_TO_GET_DELAYS))
    faults.raise_any()

    planned, allocation, rotations = _workable(scenario, plan, rotations)
    problem = encode(planned)
    turns = find_turnarounds(planned, problem, allocation, rotations)
    network, connection, has_delays = delay_network(planned, problem, turns)
    tolerance = int(whole(60 * punctual_minutes, up=False))
    of_run, of_connection, stopped_by = _run(network, tolerance, seed, runs, started + time_limit, stop)

    trains = int(network.judged[network.first_counted :].sum())
    knock_on, punctuality = _interval(of_run[0] / 60, 60.0 * MAX_MINUTES), _interval(of_run[1] / max(trains, 1), 1.0)
    missed = np.split(of_connection[0, network.bounds[-1] :] / of_run.shape[1], [len(turns.closings.slack)])
    summary = SimulationSummary(
        runs=of_run.shape[1],
        stopped_by=stopped_by,
        seed=int(seed),
        trains=trains,
        legs=int(turns.hauled.sum()),
        legs_with_delays=int((turns.hauled & has_delays).sum()),
        knock_on_minutes=knock_on[0],
        knock_on_minutes_low=knock_on[1],
        knock_on_minutes_high=knock_on[2],
        punctual_minutes=float(punctual_minutes),
        punctuality=punctuality[0],
        punctuality_low=punctuality[1],
        punctuality_high=punctuality[2],
        punctuality_without_knock_on=round(float(of_run[2].mean()) / max(trains, 1), 6),
        notes=scenario.notes,
        visits_past_closing=round(float(missed[0].sum()), 6) if len(scenario.openings) else None,
        late_for_appointments=round(float(missed[1].sum()), 6) if len(scenario.appointments) else None,
    )
    return Simulation(summary, _rank(planned, problem, turns, of_connection[:, connection] / summary.runs))


def _workable(scenario: Scenario, plan: Any, rotations: Any) -> tuple[Scenario, pa.Table, pa.Table | None]:
    """A short turn or an overdue locomotive can be simulated, but not a locomotive in two places."""
    faults = Faults()
    remedy = "mend the plan, or give the scenario and settings that it was made for"
    for violation in verify(scenario, plan, None, rotations):
        if violation.rule in ("R2", "R7"):
            faults.add(Fault("bad_plan", violation.message, table="allocation", remedy=remedy))
    faults.raise_any()
    if isinstance(plan, Result):
        rotations = plan.rotations if rotations is None else rotations
        scenario, plan = as_planned(scenario, plan), plan.allocation
    lines = parse_details({"rotations": rotations}, scenario).get("rotations") if scenario.period else None
    return scenario, parse_plan(plan, None, scenario)[0], lines


def _run(
    network: DelayNetwork, tolerance: int, seed: int, runs: int, deadline: float, stop: threading.Event | None
) -> tuple[Longs, Longs, Literal["finished", "time_limit", "interrupt"]]:
    batch = max(_LEGS_IN_A_BATCH // len(network.previous), 2)
    of_run: list[Longs] = []
    of_connection = np.zeros((2, len(network.feeder)), dtype=np.int64)
    for first in range(0, runs, batch):
        if first and stop is not None and stop.is_set():
            return np.hstack(of_run), of_connection, "interrupt"
        if first and time.monotonic() > deadline:
            return np.hstack(of_run), of_connection, "time_limit"
        totals, waits = network.run(tolerance, seed, first, min(batch, runs - first))
        of_run.append(totals)
        of_connection += waits
    return np.hstack(of_run), of_connection, "finished"


def _interval(values: NDArray[np.float64], most: float) -> tuple[float, float, float]:
    """The mean and its 95% confidence interval, by Student's t. One run says nothing of the spread."""
    from scipy.special import stdtrit

    mean, count = float(values.mean()), len(values)
    margin = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.inf
    return round(mean, 6), round(max(mean - margin, 0.0), 6), round(min(mean + margin, max(most, mean)), 6)


def _rank(scenario: Scenario, problem: Problem, turns: Turnarounds, means: NDArray[np.float64]) -> pa.Table:
    missed, seconds = means
    ranked = np.argsort(-seconds, kind="stable")[: np.count_nonzero(missed)]
    legs, waiting = problem.legs, turns.to_leg[ranked]
    departure = legs.departure[waiting].astype(np.int64)
    departure = departure % problem.period if problem.period else departure + problem.epoch
    return pa.table(
        {
            "from_train": texts(problem.train_names, legs.train[turns.from_leg[ranked]]),
            "to_train": texts(problem.train_names, legs.train[waiting]),
            "locomotive": turns.locomotive.take(ranked),
            "station": texts(problem.stations.names, legs.origin[waiting]),
            "departure": pa.array(departure).cast(scenario.trains["departure"].type),
            "slack_minutes": (turns.slack[ranked] / 60).round(2),
            "missed_share": missed[ranked].round(6),
            "knock_on_minutes": (seconds[ranked] / 60).round(6),
        }
    )
