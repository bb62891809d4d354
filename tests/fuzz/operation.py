"""Changes of every kind, sensible or not, each made to the last result, under a real fleet's rules or without them."""

import logging
import tempfile
from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import locoopt
from tests.fuzz import fleet_mixtures, mixtures
from tests.fuzz.harness import accepted, main

UNAVOIDABLE = {
    "overdue",
    "short_turn",
    "short_uncoupling",
    "no_free_bay",
    "outside_openings",
    "starts_too_early",
    "haul_barred_by_link",
}
"""A report of the past may bring these about. Any other breach is of a duty."""
DUTIES = "R8", "R10", "connections", "withdrawals"


def scenario_of(rng):
    while True:
        tables, settings = fleet_mixtures.drawn(rng)
        if rng.random() < 0.5:
            plain = mixtures.dated(rng)
            tables, settings = plain.tables(), plain.settings.to_mapping()
        settings |= {"max_locomotives": None, "max_hold_minutes": rng.choice([0, 0, 45, 240])}
        if not (scenario := locoopt.load(tables, settings)).period:
            return scenario


def change_to(rng, scenario, result, now, step):
    legs = (scenario.trains if result.trains is None else result.trains).to_pylist()
    leg = rng.choice(sorted(legs, key=lambda leg: abs(leg["departure"] - now))[:6])
    rows = sorted(result.allocation.to_pylist(), key=lambda row: abs(row["start"] - now))[:8]
    who = rng.choice([row["locomotive"] for row in rows] or ["L001"])
    station, start = rng.choice(scenario.stations["station"].to_pylist()), now + rng.randint(-2, 5) * step
    train, end, shift = {"train": leg["train"]}, start + rng.randint(1, 6) * step, rng.randint(-6, 6) * step / 2
    some = {name: value for name, value in {"start": start, "end": end}.items() if rng.random() < 0.7}
    kind = rng.choice(scenario.types["type"].to_pylist())
    change, cells = rng.choice(
        [
            ("delay", train | {"minutes": rng.choice([5, 60, 300])}),
            ("cancel", train),
            ("restore", {"train": rng.choice(scenario.trains["train"].to_pylist())}),
            ("restore", {"locomotive": who}),
            (
                "add",
                {
                    "train": f"X{rng.randrange(99)}",
                    "from": leg["to"],
                    "to": station,
                    "departure": end,
                    "arrival": end + step,
                },
            ),
            ("expect", train | {"station": leg["to"], "arrival": leg["arrival"] + shift}),
            ("expect", train | {"station": leg["from"], "departure": leg["departure"] + shift}),
            ("terminate", train | {"station": leg["to"]}),
            ("terminate", train | {"station": station, "arrival": leg["arrival"] - timedelta(minutes=5)}),
            ("withdraw", {"locomotive": who} | some),
            ("withdraw", {"locomotive": who, "station": station} | some),
            ("fail", {"locomotive": who, "station": rng.choice([station, leg["from"], leg["to"]])}),
            ("locate", {"locomotive": who, "station": station, "start": start}),
            ("assign", train | {"locomotive": who}),
            ("close", {"station": station} | some),
            ("close", {"from": leg["from"], "to": leg["to"]} | some),
            ("hire", {"locomotive": f"H{rng.randrange(9)}", "station": station, "start": start, "type": kind}),
        ]
    )
    return {"change": change} | cells


def check(scenario, result, changes):
    summary, found = result.summary, accepted(locoopt.verify, scenario, result)
    assert [one.message for one in found] == result.breaches["message"].to_pylist(), (changes, found)
    assert not (odd := [one for one in found if one.rule not in DUTIES and one.code not in UNAVOIDABLE]), (changes, odd)
    assert summary.held_trains <= summary.trains - summary.uncovered
    assert 0 <= summary.uncovered_bound <= summary.uncovered
    assert result.applied["change"].to_pylist() == [change["change"] for change in changes]


def stored(scenario, result):
    with tempfile.TemporaryDirectory() as folder:
        locoopt.save_result(result, folder, scenario)
        again = accepted(locoopt.load_result, folder, scenario)
    assert replace(again, summary=result.summary) == result
    return again


def operate(rng):
    scenario = scenario_of(rng)
    result, (first, last) = mixtures.solved(rng, scenario), scenario.span
    step, now = timedelta(minutes=max((last - first) // 60 // 120, 1) * 10), scenario.moment(first)
    options = {"time_limit": 0.3, "past_hours": rng.choice([None, None, 0, 3])}
    for _ in range(6):
        now += rng.choice([0, 0.5, 1, 2]) * step
        changes = [change_to(rng, scenario, result, now, step) for _ in range(rng.choice([1, 1, 2, 3]))]
        try:
            revised = locoopt.replan(scenario, result, changes, now, **options)
        except locoopt.InputError as error:
            assert all(fault.table == "changes" and fault.remedy for fault in error.faults), (changes, error)  # noqa: PT017
            continue
        check(scenario, revised, changes)
        result = stored(scenario, revised) if rng.random() < 0.2 else revised
        if rng.random() < 0.3:
            again = accepted(lambda: locoopt.replan(scenario, result, None, now, **options))  # noqa: B023
            check(scenario, again, [])
            assert again.summary.uncovered <= result.summary.uncovered, (changes, again.uncovered)
            assert again.summary.uncovered >= result.summary.uncovered_bound or options["past_hours"] is not None, (
                changes
            )


def case(rng):
    with patch.object(logging.getLogger("locoopt.planning.plans.conclusion"), "error") as rejected:
        try:
            operate(rng)
        finally:
            assert not rejected.called, rejected.call_args


if __name__ == "__main__":
    main(case)
