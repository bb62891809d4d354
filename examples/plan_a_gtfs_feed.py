"""Imports a week of a synthetic GTFS feed, compares the fleets, and exports the plan as block_id."""

import io
import zipfile
from pathlib import Path

import locoopt

feed = Path(__file__).parent / "gtfs"
imported = locoopt.import_gtfs(feed, "2030-01-07", 7, cyclic=True, settings={"turn_minutes": 15})
fleets = imported.summary.fleets
print(f"{imported.summary.trains} trains; the operator's fleet: {fleets.operator_fleet}, ours: {fleets.locomotives}")

blocks = locoopt.export_gtfs(feed, imported.scenario, locoopt.solve(imported.scenario))
with zipfile.ZipFile(io.BytesIO(blocks)) as archive:
    print(*archive.read("trips.txt").decode().splitlines()[:5], sep="\n")
