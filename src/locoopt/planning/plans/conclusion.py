"""From a scenario to the problem that is planned, and from a plan back to a verified result."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt._kernels.travel.ways import DEBUG_BUILD
from locoopt.model.errors import Note
from locoopt.model.lazy import lazy
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.results.costs import COST_TOLERANCE
from locoopt.model.results.plan import Method, Progress, Result, Stage, Status, StoppedBy, Summary, Violation
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import Ints, codes, distinct, texts
from locoopt.planning.control import Deadline
from locoopt.planning.plans.decoding import allocation_table, figures, rotations_table
from locoopt.planning.plans.matching import Rows, plan_of
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.reasons import uncovered_table
from locoopt.planning.plans.rotations import describe_rotations
from locoopt.planning.problem.buffers import delayed_arrivals
from locoopt.planning.problem.encoding import encode
from locoopt.planning.problem.problem import Problem
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.travel.travel import Travel
from locoopt.verifier.activities import Activities, read_activities
from locoopt.verifier.plans import violations
from locoopt.verifier.rulebook import Rulebook

PROGRESS_POINTS = 100

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checked:
    """A plan with its tables, and what the verifier says of them."""

    plan: Plan
    allocation: pa.Table
    rotations: pa.Table | None
    violations: list[Violation]
    rows: Activities | None = None
    """As the verifier has read them."""


class Case:
    """One timetable of a scenario, ready to be planned."""

    def __init__(self, scenario: Scenario, like: "Case | None" = None, unrouted: pa.Table | None = None) -> None:
        """`like` is a case of the same railway, and `unrouted` the orders that have no route, with their reasons."""
        self.scenario, self.unrouted = scenario, unrouted
        self.plain = problem = encode(scenario)
        """With the timetable's own times."""
        if scenario.settings.delay_coverage is not None:
            problem = replace(problem, legs=replace(problem.legs, arrival=delayed_arrivals(scenario, problem)))
        if scenario.settings.connect_by_category:
            named = scenario.trains["category"]
            categories = codes(named, distinct(named))[problem.legs.row[problem.legs.last_of_run]]
            problem = replace(problem, categories=categories)
        self.problem = problem
        """With trains that arrive as late as the plan must allow for."""
        self.travel: Travel = Travel(problem, like.travel if like else None)

    @lazy
    def units(self) -> Ints:
        return units_to_cover(self.problem)

    @lazy
    def rules(self) -> Rulebook:
        return Rulebook(self.scenario)

    def nothing(self) -> Checked:
        """The plan that covers no train, which breaks no rule."""
        return self._tabulate(Plan.empty(self.problem))

    def check(self, plan: Plan) -> Checked:
        checked = self._tabulate(plan)
        rows, uncovered = read_activities(self.rules, checked.allocation), self._uncovered(plan)
        return replace(checked, violations=violations(rows, uncovered, rotations=checked.rotations), rows=rows)

    def accepts(self, rows: Rows) -> bool:
        """Whether a dated plan from outside is valid, even when its trains are as late as it must allow for."""
        plan, scenario, late = plan_of(rows), self.scenario, self.problem.legs.arrival - self.plain.legs.arrival
        allocation = allocation_table(self.plain, self.with_buffers(plan), scenario.time_type)
        if late.any():
            arrival = unix_seconds(scenario.trains["arrival"]) + late[np.argsort(self.plain.legs.row)]
            place = scenario.trains.column_names.index("arrival")
            trains = scenario.trains.set_column(place, "arrival", pa.array(arrival).cast(scenario.time_type))
            scenario = replace(scenario, trains=trains)
        same_types = (rows.stated_type == rows.stated_type[rows.first][rows.locomotive]).all()
        activities = read_activities(Rulebook(scenario) if late.any() else self.rules, allocation)
        broken = not same_types or violations(activities, self._uncovered(plan))
        return not broken and not (late.any() and self.check(self.with_buffers(plan)).violations)

    def with_buffers(self, plan: Plan, sign: int = 1) -> Plan:
        """With trains that arrive as late as the plan must allow for."""
        late = np.r_[self.problem.legs.arrival - self.plain.legs.arrival, 0].astype(np.int32)
        return replace(plan, end=plan.end + sign * late[np.where(plan.activity <= Activity.TOWED, plan.movement, -1)])

    def _uncovered(self, plan: Plan) -> pa.Table:
        problem = self.plain
        names = texts(problem.train_names, problem.legs.train[problem.legs.first_of_run[~plan.covered(problem)]])
        return pa.table({"train": pa.chunked_array([names, *(self.unrouted["train"].chunks if self.unrouted else ())])})

    def conclude(
        self,
        best: Checked,
        bound: int,
        method: Method,
        stopped_by: StoppedBy,
        stages: Sequence[Stage],
        deadline: Deadline,
        progress: Sequence[Progress] = (),
        notes: Sequence[Note] = (),
        value_bound: float = 0,
    ) -> Result:
        """`bound` is on the fleet, and `value_bound` on the cost or on the light seconds."""
        searched = method == "best" and any(stage.name in ("fleet", "polish") for stage in stages)
        cut_short, plan = not searched and stopped_by in ("time_limit", "interrupt"), self.with_buffers(best.plan, -1)
        uncovered = uncovered_table(self.travel, plan.covered(self.problem), plan.type, cut_short=cut_short)
        if self.unrouted is not None:
            uncovered = pa.concat_tables([uncovered, self.unrouted])
        details = {"trains": self.scenario.timetable()} if self.scenario.laid_out else {}
        if best.rotations is not None:
            details |= {"rotations": best.rotations} | describe_rotations(
                self.scenario, best.allocation, best.rotations
            )
        notes = *notes, *self.scenario.notes
        summary = summarise(self.plain, plan, uncovered, bound, method, stopped_by, stages, deadline, notes)
        summary = _with_value(summary, plan.costs(self.plain), value_bound)
        summary = replace(summary, trains=summary.trains + len(self.unrouted or ()))
        summary = replace(summary, progress=thinned(progress, summary, len(self.unrouted or ())))
        return Result(best.allocation, uncovered, summary, **details)

    def _tabulate(self, plan: Plan) -> Checked:
        allocation = allocation_table(self.plain, self.with_buffers(plan, -1), self.scenario.time_type)
        return Checked(plan, allocation, rotations_table(self.plain, plan), [])


def rejection(violation: Violation) -> Note:
    """Logs that a method's own plan has failed verification, and says so in a note."""
    message = f"a better plan was found but set aside, since it breaks {violation.rule}: {violation.message}"
    _log.error("this is a bug in locoopt: %s", message)
    return Note("plan_rejected", message, remedy="the plan that you have is valid; please report this bug")


def thinned(progress: Sequence[Progress], summary: Summary, unrouted: int = 0) -> tuple[Progress, ...]:
    """Evenly chosen points, the first and the last among them, and then the plan that `summary` describes."""
    chosen = np.linspace(0, len(progress) - 1, min(len(progress), PROGRESS_POINTS - 1)).round().astype(int)
    points = [replace(progress[index], uncovered=progress[index].uncovered + unrouted) for index in chosen]
    stage = summary.stages[-1].name if summary.stages else "starting"
    fleet = summary.locomotives, summary.uncovered, summary.lower_bound
    values = summary.cost, summary.cost_bound, summary.light_minutes, summary.light_bound_minutes
    return (*points, Progress(stage, summary.seconds, *fleet, *values))


def _with_value(summary: Summary, costs: dict[str, Any], bound: float) -> Summary:
    if not costs:
        return replace(summary, light_bound_minutes=min(bound / 60, summary.light_minutes))
    cost, bound = costs["cost"], min(round(bound, 6), costs["cost"])
    proven = bound >= (1 - COST_TOLERANCE) * cost
    status: Status = "incomplete" if summary.uncovered else "optimal" if proven else "feasible"
    return replace(summary, status=status, cost_bound=bound, cost_gap=1 - bound / cost if cost else 0.0, **costs)


def summarise(
    problem: Problem,
    plan: Plan,
    uncovered: pa.Table,
    bound: int,
    method: Method,
    stopped_by: StoppedBy,
    stages: Sequence[Stage],
    deadline: Deadline,
    notes: Sequence[Note],
) -> Summary:
    if DEBUG_BUILD:
        message = "the kernels were compiled with their checks on, and are many times slower"
        notes = *notes, Note("debug_build", message, remedy="run `make kernels` for a release build")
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
        notes=tuple(notes),
        **figures(problem, plan),
    )
