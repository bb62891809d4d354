"""A plan for examples/fleet, written out, so that tests of results and reports need no method."""

from datetime import datetime, timedelta
from pathlib import Path

import locoopt
from locoopt.ledger.tables import with_ledger
from locoopt.model.results.allocation import as_result
from locoopt.verifier.rulebook import Rulebook

EXAMPLE = Path(__file__).parents[2] / "examples" / "fleet"
_TRAINS = {
    "D1": dict.fromkeys(range(5), ("201", "202")),
    "E1": {0: ("101", "102"), 1: ("101", "102"), 2: ("101",), 5: ("901",), 6: ("101", "102")},
    "E2": {2: ("102",), 3: ("101", "102"), 4: ("101", "102"), 5: ("101", "102")},
}
_OTHERS = [
    *(("D1", "fuel", "Port", "Port", day, 10, 10.5) for day in (1, 3, 4)),
    ("D1", None, "Mine", "Junction", 4, 17, 18.5),
    ("D1", None, "Junction", "Works", 4, 18.5, 20.5),
    ("D1", "inspection", "Works", "Works", 4, 21, 27),
    ("E1", "overhaul", "Works", "Works", 2, 12, 60),
]


def result_of(scenario, rows):
    return with_ledger(as_result(rows, scenario), Rulebook(scenario))


def planned_example():
    scenario = locoopt.load(EXAMPLE)
    rows = [
        {"locomotive": name, "activity": "haul", "start": leg["departure"], "end": leg["arrival"]}
        | {column: leg[column] for column in ("train", "from", "to")}
        for name, days in _TRAINS.items()
        for leg in scenario.trains.to_pylist()
        if leg["train"][:3] in days.get(leg["departure"].weekday(), ())
    ]
    for name, kind, origin, destination, day, *hours in _OTHERS:
        start, end = (datetime(2030, 1, 7 + day) + timedelta(hours=hour) for hour in hours)
        does = {"activity": "maintenance" if kind else "light", "kind": kind}
        rows.append({"locomotive": name, **does, "from": origin, "to": destination, "start": start, "end": end})
    return result_of(scenario, rows), scenario
