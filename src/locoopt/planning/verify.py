"""Checks any plan against the rules, whoever made it."""

from typing import Any

import pyarrow as pa

from locoopt.model.allocation import parse_details, parse_plan
from locoopt.model.changes import parse_time
from locoopt.model.result import Result, Violation
from locoopt.model.scenario import Scenario
from locoopt.model.times import to_unix
from locoopt.planning.encoding import encode
from locoopt.planning.problem import Problem
from locoopt.planning.rules.activities import read_activities
from locoopt.planning.rules.connections import check_connections
from locoopt.planning.rules.depots import check_depots
from locoopt.planning.rules.fleet import check_fleet, check_withdrawals
from locoopt.planning.rules.light_moves import check_light_moves
from locoopt.planning.rules.routes import check_routes
from locoopt.planning.rules.traction import check_traction
from locoopt.planning.timetable import as_planned


def verify(scenario: Scenario, plan: Any, uncovered: Any = None) -> list[Violation]:
    """Every breach of the rules, in order of time. An empty list means that the plan is valid.

    plan: a `Result`, or a table with the columns of allocation.csv. A `Result` is held to its final timetable.
    uncovered: a table of the trains that are left out on purpose; by default a `Result`'s own, else none.

    Raises InputError if a table cannot be read.
    """
    if not isinstance(plan, Result):
        return verify_encoded(scenario, encode(scenario), *parse_plan(plan, uncovered, scenario))
    planned = as_planned(scenario, plan)
    problem = encode(planned)
    return verify_encoded(
        planned,
        problem,
        *parse_plan(plan.allocation, plan.uncovered if uncovered is None else uncovered, planned),
        original=scenario,
        now=None if plan.summary.now is None else to_unix(parse_time(plan.summary.now, planned)) - problem.epoch,
        withdrawals=parse_details({"withdrawals": plan.withdrawals}, planned).get("withdrawals"),
    )


def verify_encoded(
    scenario: Scenario,
    problem: Problem,
    allocation: pa.Table,
    uncovered: pa.Table,
    *,
    original: Scenario | None = None,
    now: int | None = None,
    withdrawals: pa.Table | None = None,
) -> list[Violation]:
    """`verify` for a caller that has `encode(scenario)`, and tables as `parse_plan` returns them.

    For a re-plan, `original` is the scenario before any change, and `now` counts from the problem's epoch.
    """
    rows = read_activities(scenario, problem, allocation)
    found = [
        *check_traction(rows, uncovered, now),
        *check_routes(rows),
        *check_light_moves(rows, original),
        *check_depots(rows),
        *check_fleet(rows),
        *check_connections(rows, now),
    ]
    if withdrawals is not None and now is not None:
        found += check_withdrawals(rows, withdrawals, now)
    return sorted(found, key=lambda one: (one.time, one.rule, one.code, one.locomotive or "", one.message))
