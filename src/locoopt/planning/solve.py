"""The one way in to every method: scenario -> verified result."""

import threading
from collections.abc import Callable

import numpy as np

from locoopt.model.result import Method, Progress, Result, Stage, StoppedBy, Summary
from locoopt.model.scenario import Scenario
from locoopt.planning.best import best, fleet_bound
from locoopt.planning.control import Deadline
from locoopt.planning.decoding import allocation_table, figures
from locoopt.planning.encoding import encode
from locoopt.planning.options import Options
from locoopt.planning.plan import Plan
from locoopt.planning.problem import Problem
from locoopt.planning.record import Record
from locoopt.planning.traction import Reason, uncovered_table
from locoopt.planning.transfers import transfers
from locoopt.planning.verify import verify_encoded

_BOUND_SECONDS = 0.5
"""Past the time limit, for the bound of a plan that leaves trains out."""


def solve(
    scenario: Scenario,
    *,
    method: Method = "best",
    time_limit: float = 10.0,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Allocates locomotives to the scenario's trains. The plan has passed `verify`.

    The search ends at `time_limit` seconds, after `iterations` rounds, or when `stop` is set, and gives its best plan.
    """
    options = Options(method, time_limit, seed, threads, iterations)
    deadline = Deadline(options.time_limit, () if stop is None else (stop,), repeatable=iterations is not None)
    problem = encode(scenario)
    record = Record(problem, deadline, lambda progress, _: on_progress(progress) if on_progress else None)
    stopped_by: StoppedBy = "finished"
    if method == "best":
        stopped_by = best(problem, options, deadline, record)
    if record.plan is None:
        record.begin("transfers")
        plan, stages = transfers(problem, deadline)
        record.offer(plan)
    else:
        record.end_stage()
        plan, stages = record.plan, record.stages
    if stopped_by != "proof" and deadline.passed():
        stopped_by = "interrupt" if stop is not None and stop.is_set() else "time_limit"
    bound = fleet_bound(problem, plan, record, Deadline(deadline.left + _BOUND_SECONDS))
    return _result(scenario, problem, plan, bound, method, stopped_by, stages, deadline)


def _result(
    scenario: Scenario,
    problem: Problem,
    plan: Plan,
    bound: int,
    method: Method,
    stopped_by: StoppedBy,
    stages: list[Stage],
    deadline: Deadline,
) -> Result:
    allocation = allocation_table(problem, plan, scenario.trains.schema.field("departure").type)
    unfinished = method == "transfers" or not stages or stages[0].name == "basic"
    cut_short = unfinished and stopped_by in ("time_limit", "interrupt")
    uncovered = uncovered_table(problem, plan.covered(problem), Reason.NO_TIME if cut_short else Reason.LOST)
    if broken := verify_encoded(scenario, problem, allocation, uncovered):
        raise AssertionError(f"this is a bug in locoopt: its own plan breaks {broken[0].rule}: {broken[0].message}")
    summary = Summary(
        status="incomplete" if len(uncovered) else "optimal" if bound == plan.locomotives else "feasible",
        stopped_by=stopped_by,
        method=method,
        lower_bound=bound,
        gap=(plan.locomotives - bound) / max(plan.locomotives, 1),
        trains=len(np.unique(problem.legs.run)),
        uncovered=len(uncovered),
        seconds=deadline.elapsed,
        stages=tuple(stages),
        **figures(problem, plan),
    )
    return Result(allocation, uncovered, summary)
