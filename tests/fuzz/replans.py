"""Small disrupted plans with types and maintenance: a re-plan loses as few trains as the exact model's."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import pyarrow as pa

import locoopt
from tests.fuzz.harness import accepted, main
from tests.support.cases import STEP_MINUTES, random_case
from tests.support.exact.budget import TooHard
from tests.support.exact.replan_oracle import best_replan
from tests.support.exact.running import connections_of, lines_of

EFFORT = 10_000_000
MOST_TRAINS = 10
STEP = timedelta(minutes=STEP_MINUTES)


class Disruption(NamedTuple):
    """The arguments of `locoopt.replan`."""

    scenario: locoopt.Scenario
    plan: locoopt.Result
    changes: list
    now: datetime


def solved(scenario):
    return accepted(lambda: locoopt.solve(scenario, iterations=10, threads=1, time_limit=600))


def tight_case(rng, **switches):
    """A scenario and its plan. Most trains that its few locomotives cannot haul are dropped, so little is to spare."""
    switches = {"types": True, "maintenance": True, "fleet": True, "links": True, "available": False} | switches
    while True:
        drawn = random_case(rng.randrange(10**9), legs=rng.randint(10, 18), stations=rng.randint(2, 4), **switches)
        settings = drawn.settings.to_mapping() | {"uncoupling_minutes": rng.choice([0, 0, STEP_MINUTES])}
        tables = drawn.tables() | {"locomotives": drawn.locomotives.slice(0, rng.randint(2, 4))}
        left_out = set(solved(accepted(locoopt.load, tables, settings)).uncovered["train"].to_pylist())
        rows = drawn.trains.to_pylist()
        names = sorted({row["train"] for row in rows})
        if len(names) - len(left_out) >= 4:
            kept = [name for name in names if name not in left_out or rng.random() < 0.15][:MOST_TRAINS]
            tables["trains"] = drawn.trains.filter([row["train"] in kept for row in rows])
            scenario = accepted(locoopt.load, tables, settings)
            return scenario, solved(scenario)


def disruption(rng, **switches):
    """Times keep to the scenario's grid, since the model's effort grows as that gets finer."""
    scenario, plan = tight_case(rng, **switches)
    legs = sorted(scenario.trains.to_pylist(), key=lambda leg: leg["departure"])
    now = rng.choice(legs[: len(legs) // 2])["departure"] + rng.randint(-2, 2) * STEP
    coming = sorted({leg["train"] for leg in legs if leg["arrival"] > now}) or [legs[-1]["train"]]
    changes = []
    for number in range(rng.choice([1, 1, 2, 3])):
        change = {"change": rng.choice(["delay", "delay", "cancel", "add", "withdraw"])}
        if change["change"] == "withdraw":
            change["locomotive"] = rng.choice(plan.allocation["locomotive"].to_pylist())
            change["minutes"] = rng.choice([None, *(STEP_MINUTES * steps for steps in (2, 5, 10))])
        elif change["change"] == "add":
            like, leaves = rng.choice(legs), now + rng.randint(0, 16) * STEP
            change |= {column: like[column] for column in ("from", "to", "weight", "types")}
            change |= {"train": f"X{number}", "departure": leaves, "arrival": leaves + rng.randint(1, 3) * STEP}
        elif coming:
            change["train"] = coming.pop(rng.randrange(len(coming)))
            if change["change"] == "delay":
                change["minutes"] = STEP_MINUTES * rng.choice([1, 2, 3, 5, 8])
        else:
            continue
        changes.append(change)
    return Disruption(scenario, plan, changes, now)


def exact_for(disrupted, result, model=best_replan, **options):
    """The model's re-plan for the result's timetable and withdrawals, once the verifier has accepted it."""
    scenario, plan, _, now = disrupted
    best = model(scenario, plan.allocation, result.trains, result.withdrawals, now, **options)
    tables = {
        "allocation": pa.Table.from_pylist(best.allocation, result.allocation.schema),
        "uncovered": pa.Table.from_pylist(best.uncovered_trains, result.uncovered.schema),
    }
    # A delay may take a moving locomotive past its interval, and no plan can help that.
    breaches = accepted(locoopt.verify, scenario, replace(result, **tables))
    assert all(one.code == "overdue" and one.time < now for one in breaches), ("the model's plan", breaches)
    old, new = (connections_of(lines_of(rows).values()) for rows in (plan.allocation.to_pylist(), best.allocation))
    assert (len(best.uncovered_trains), len(old - new)) == best[:2], ("the model's figures", best[:2])
    return best


def faults(disrupted, result, best):
    """What is wrong with a re-plan, in words."""
    summary, found = result.summary, accepted(locoopt.verify, disrupted.scenario, result)
    if summary.uncovered != best.uncovered:
        yield f"loses {summary.uncovered} trains, and the model {best.uncovered}"
    elif summary.changed_connections < best.changed_connections:
        yield f"changes {summary.changed_connections} connections, and the model {best.changed_connections}"
    if summary.uncovered_bound is None or summary.uncovered_bound > best.uncovered:
        yield f"its bound is {summary.uncovered_bound}, and the model loses {best.uncovered}"
    if sorted(one.message for one in found) != sorted(result.breaches["message"].to_pylist()):
        yield f"its breaches are not the verifier's: {found}"
    if avoidable := [one for one in found if one.time is None or one.time >= disrupted.now]:
        yield f"has breaches that the model avoids: {avoidable}"


def case(rng):
    disrupted = disruption(rng)
    result = accepted(lambda: locoopt.replan(*disrupted, time_limit=5))
    try:
        best = exact_for(disrupted, result, effort=EFFORT)
    except TooHard:
        return
    found = list(faults(disrupted, result, best))
    assert not found, (found, disrupted.changes, disrupted.now)


if __name__ == "__main__":
    main(case)
