"""The checks in their order."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from locoopt.model.changes import parse_time
from locoopt.model.parsing.times import clock_text, to_unix
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.plan import Result, Violation
from locoopt.model.scenario import Scenario
from locoopt.verifier.activities import Activities, read_activities
from locoopt.verifier.conditions import check_conditions, check_withdrawals
from locoopt.verifier.connections import check_connections
from locoopt.verifier.consists import check_consists
from locoopt.verifier.cycles import check_cycles, check_maintained, read_rotations, unroll
from locoopt.verifier.duties import check_appointments, check_assignments, check_ends
from locoopt.verifier.fleet import check_fleet
from locoopt.verifier.light_moves import check_light_moves
from locoopt.verifier.maintenance import check_intervals
from locoopt.verifier.orders import check_orders
from locoopt.verifier.routes import check_routes, check_rows
from locoopt.verifier.rulebook import Rulebook
from locoopt.verifier.timetable import as_planned, check_amended, check_timetable
from locoopt.verifier.traction import check_traction
from locoopt.verifier.visits import check_visits


def verify(scenario: Scenario, plan: Any, uncovered: Any = None, rotations: Any = None) -> list[Violation]:
    """Every breach of the rules, in order of time. An empty list means that the plan is valid.

    plan: a `Result`, or a table with the columns of allocation.csv. A `Result` is held to its final timetable.
    uncovered: a table of the trains that are left out on purpose; by default a `Result`'s own, else none.
    rotations: for a cyclic plan, a table with the columns of rotations.csv; by default a `Result`'s own.

    Raises InputError if a table cannot be read.
    """
    if rotations is None and isinstance(plan, Result):
        rotations = plan.rotations
    rotations = parse_details({"rotations": rotations}, scenario).get("rotations")
    if not isinstance(plan, Result):
        allocation, uncovered = parse_plan(plan, uncovered, scenario)
        return violations(read_activities(Rulebook(scenario), allocation), uncovered, rotations=rotations)
    planned = as_planned(scenario, plan)
    allocation, uncovered = parse_plan(plan.allocation, plan.uncovered if uncovered is None else uncovered, planned)
    return violations(
        read_activities(Rulebook(planned), allocation),
        uncovered,
        original=scenario,
        now=None if plan.summary.now is None else to_unix(parse_time(plan.summary.now, planned)),
        **parse_details({"withdrawals": plan.withdrawals, "amendments": plan.amendments}, planned),
        rotations=rotations,
        strict_orders=not plan.summary.is_turnover,
    )


def violations(
    rows: Activities,
    uncovered: pa.Table,
    *,
    original: Scenario | None = None,
    now: int | None = None,
    withdrawals: pa.Table | None = None,
    amendments: pa.Table | None = None,
    rotations: pa.Table | None = None,
    strict_orders: bool = True,
) -> list[Violation]:
    """`verify` for a caller that has read the plan already.

    original: the scenario as it was given, if the plan has a timetable of its own.
    now: of a re-plan, in Unix seconds.
    strict_orders: without it, orders may be late and need no paths.
    """
    scenario = rows.rules.scenario
    routes = rows
    found: list[Violation] = []
    if scenario.period:
        arranged = read_rotations(rows, rotations)
        found += check_cycles(rows, arranged)
        if not arranged.faults:
            routes = unroll(rows, arranged)
            found += check_maintained(routes)
    found += [
        *check_traction(rows, uncovered, now),
        *check_rows(rows),
        *check_routes(routes),
        *check_light_moves(rows, original),
        *check_intervals(routes),
        *check_visits(rows),
        *check_fleet(rows),
        *check_connections(routes, now),
        *check_consists(routes, now),
        *check_appointments(rows),
        *check_assignments(rows, now),
        *check_ends(rows),
    ]
    if now is None:  # changes may cancel, delay or extend a train
        found += check_timetable(original or scenario, scenario)
        found += check_orders(scenario, uncovered, strict=strict_orders)
    else:
        found += check_conditions(rows, now)
        found += () if withdrawals is None else check_withdrawals(rows, withdrawals, now)
        found += () if amendments is None else check_amended(original or scenario, scenario, amendments)
    found.sort(key=lambda one: (one.time is not None, one.time, one.rule, one.code, one.locomotive or "", one.message))
    return list(map(_undated, found)) if scenario.period else found


def _undated(violation: Violation) -> Violation:
    """A cycle has no dates, so the time goes into the message."""
    if violation.time is None:
        return violation
    return replace(violation, time=None, message=f"at {clock_text(to_unix(violation.time))}, {violation.message}")
