"""Checks any plan against the rules, whoever made it."""

from typing import Any

import pyarrow as pa

from locoopt.model.allocation import parse_plan
from locoopt.model.result import Result, Violation
from locoopt.model.scenario import Scenario
from locoopt.planning.encoding import encode
from locoopt.planning.problem import Problem
from locoopt.planning.rules.activities import read_activities
from locoopt.planning.rules.depots import check_depots
from locoopt.planning.rules.fleet import check_fleet
from locoopt.planning.rules.light_moves import check_light_moves
from locoopt.planning.rules.routes import check_routes
from locoopt.planning.rules.traction import check_traction


def verify(scenario: Scenario, plan: Any, uncovered: Any = None) -> list[Violation]:
    """Every breach of the rules, in order of time. An empty list means that the plan is valid.

    plan: a `Result`, or a table with the columns of allocation.csv.
    uncovered: a table of the trains that are left out on purpose; by default a `Result`'s own, else none.

    Raises InputError if a table cannot be read.
    """
    if isinstance(plan, Result):
        plan, uncovered = plan.allocation, plan.uncovered if uncovered is None else uncovered
    return verify_encoded(scenario, encode(scenario), *parse_plan(plan, uncovered, scenario))


def verify_encoded(scenario: Scenario, problem: Problem, allocation: pa.Table, uncovered: pa.Table) -> list[Violation]:
    """`verify` for a caller that has `encode(scenario)`, and tables as `parse_plan` returns them."""
    rows = read_activities(scenario, problem, allocation)
    found = [
        *check_traction(rows, uncovered),
        *check_routes(rows),
        *check_light_moves(rows),
        *check_depots(rows),
        *check_fleet(rows),
    ]
    return sorted(found, key=lambda one: (one.time, one.rule, one.code, one.locomotive or "", one.message))
