"""Puts synthetic freight orders on paths, and shows what moving them to other paths saves."""

from pathlib import Path

import locoopt

for reroute in (False, True):
    scenario = locoopt.load(Path(__file__).parent / "orders", {"reroute": reroute})
    result = locoopt.solve(scenario, time_limit=1)
    summary, violations = result.summary, locoopt.verify(scenario, result)
    print(f"{reroute=}: {summary.locomotives} locomotives, {summary.uncovered} uncovered, {len(violations)} violations")

for leg in result.trains.slice(0, 5).to_pylist():
    print(leg["train"], leg["departure"], leg["from"], "->", leg["to"], "on", leg["path"])
