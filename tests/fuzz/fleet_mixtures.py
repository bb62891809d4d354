"""A real fleet's rules on dated, cyclic and larger scenarios: plans, and re-plans after changes, must verify."""

import logging
from datetime import timedelta
from random import Random
from unittest.mock import patch

import locoopt
from tests.fuzz import mixtures
from tests.fuzz.harness import accepted, main
from tests.support.cyclic import cyclic_case
from tests.support.fleet_rules import Scale, some_rules, with_fleet_rules


def inputs(seed):
    """The tables and settings that `--seed` plans first."""
    return drawn(Random(seed))


def drawn(rng):
    draw = rng.random()
    if draw < 0.2:
        scenario, scale = cyclic(rng), Scale(step_minutes=360, km=100)
    elif draw < 0.45:
        scenario, scale = large(rng), Scale(step_minutes=180, km=400, clock_openings=True)
    else:
        scenario, scale = mixtures.dated(rng), Scale(step_minutes=60, km=20, clock_openings=True)
    if len(scenario.links) and rng.random() < 0.4:
        costs = {"change": rng.choice([0, 30]), "maintenance": rng.choice([0, 100])}
        scenario = locoopt.load(
            scenario.tables(), scenario.settings.to_mapping() | {"objective": "cost", "costs": costs}
        )
    tables, settings = with_fleet_rules(rng, scenario, scale, some_rules(rng))
    return tables, settings | ({"max_locomotives": rng.randint(1, 12)} if rng.random() < 0.1 else {})


def cyclic(rng):
    tables, settings = cyclic_case(rng.randrange(10**9))
    tables["links"] = [row | {"km": rng.choice([50, 100, 200])} for row in tables["links"]]
    tables["types"] = [{"type": name} for name in "xy"[: rng.randint(1, 2)]]
    return locoopt.load(tables, settings)


def large(rng):
    """Of more than 60 legs, and mostly with a listed fleet that starts where the first trains do."""
    sizes = {
        "stations": rng.randint(4, 7),
        "trains_per_day": rng.choice([16, 25]),
        "days": 4,
        "types": rng.randint(1, 3),
    }
    scenario = locoopt.generate(
        **sizes, paths_per_day=rng.choice([0, 0, 40]), maintenance=rng.random() < 0.4, seed=rng.randrange(10**6)
    )
    tables, types = scenario.tables(), scenario.types["type"].to_pylist()
    tables.pop("locomotives", None)
    if rng.random() < 0.7:
        legs = scenario.trains.sort_by("departure").to_pylist()
        tables["locomotives"] = [
            {"locomotive": f"L{number:02}", "type": rng.choice(types), "station": leg["from"]}
            | {"available": legs[0]["departure"] - timedelta(hours=3), "hours_since_maintenance": rng.randint(0, 12)}
            for number, leg in enumerate(legs[: sizes["trains_per_day"]])
        ]
    return locoopt.load(tables, scenario.settings)


def check(rng, tables, settings):
    """`load`, `solve` and `replan` may raise InputError: no exact model says here whether a valid plan exists."""
    scenario = locoopt.load(tables, settings)
    result = mixtures.solved(rng, scenario)
    assert not (violations := accepted(locoopt.verify, scenario, result)), violations
    assert_not_rejected(result)
    if scenario.period:
        return
    first, last = scenario.span
    for share in sorted(rng.choices([0, 0.1, 0.3, 0.6], k=rng.choice([1, 1, 2]))):
        now = scenario.moment(first + round(share * (last - first) / 60) * 60)
        result = locoopt.replan(scenario, result, mixtures.changes_to(rng, result), now, time_limit=5)
        violations = accepted(locoopt.verify, scenario, result)
        assert len(violations) == result.summary.breaches, violations
        assert_not_rejected(result)


def assert_not_rejected(result):
    assert "plan_rejected" not in [note.code for note in result.summary.notes], result.summary.notes


def case(rng):
    # A rejected plan may end in InputError, which leaves no note.
    with patch.object(logging.getLogger("locoopt.planning.plans.conclusion"), "error") as rejected:
        try:
            check(rng, *drawn(rng))
        finally:
            assert not rejected.called, rejected.call_args


if __name__ == "__main__":
    main(case)
