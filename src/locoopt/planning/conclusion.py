"""Plan -> verified result."""

from collections.abc import Sequence

import pyarrow as pa

from locoopt.model.result import Method, Result, Stage, StoppedBy, Summary, Violation
from locoopt.model.scenario import Scenario
from locoopt.planning.control import Deadline
from locoopt.planning.decoding import allocation_table, figures
from locoopt.planning.plan import Plan
from locoopt.planning.problem import Problem
from locoopt.planning.traction import Reason, uncovered_table
from locoopt.planning.verify import verify_encoded


def conclude(
    scenario: Scenario,
    problem: Problem,
    plan: Plan,
    bound: int,
    method: Method,
    stopped_by: StoppedBy,
    stages: Sequence[Stage],
    deadline: Deadline,
) -> Result:
    allocation = allocation_table(problem, plan, scenario.trains.schema.field("departure").type)
    searched = method == "best" and any(stage.name in ("fleet", "polish") for stage in stages)
    cut_short = not searched and stopped_by in ("time_limit", "interrupt")
    uncovered = uncovered_table(problem, plan.covered(problem), Reason.NO_TIME if cut_short else Reason.LOST)
    insist_on_none(verify_encoded(scenario, problem, allocation, uncovered))
    return Result(
        allocation, uncovered, summarise(problem, plan, uncovered, bound, method, stopped_by, stages, deadline)
    )


def insist_on_none(broken: Sequence[Violation]) -> None:
    if broken:
        raise AssertionError(f"this is a bug in locoopt: its own plan breaks {broken[0].rule}: {broken[0].message}")


def summarise(
    problem: Problem,
    plan: Plan,
    uncovered: pa.Table,
    bound: int,
    method: Method,
    stopped_by: StoppedBy,
    stages: Sequence[Stage],
    deadline: Deadline,
) -> Summary:
    return Summary(
        status="incomplete" if len(uncovered) else "optimal" if bound == plan.locomotives else "feasible",
        stopped_by=stopped_by,
        method=method,
        lower_bound=bound,
        gap=(plan.locomotives - bound) / max(plan.locomotives, 1),
        trains=problem.runs,
        uncovered=len(uncovered),
        seconds=deadline.elapsed,
        stages=tuple(stages),
        **figures(problem, plan),
    )
