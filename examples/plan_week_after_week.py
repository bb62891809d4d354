"""Plans four weeks of the bundled synthetic fleet, each from where the last one ended, and checks them as one plan."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

import pyarrow as pa

import locoopt

WEEKS, MONDAY = 4, date(2030, 1, 7)

given = locoopt.load(Path(__file__).parent / "fleet")
tables, settings = given.tables(), given.settings.to_mapping()
# The end stations are the first week's alone.
endless = tables | {"locomotives": given.locomotives.drop_columns(["end_station", "end_by"])}
month = locoopt.load(endless, settings | {"horizon": {"first_day": str(MONDAY), "days": 7 * WEEKS}})

# The hours of the depots that have bays: Port's are those of openings.csv, and Works never closes.
midnights = [datetime.combine(MONDAY, time()) + timedelta(day) for day in range(7 * WEEKS + 7)]
hours = [("Port", day.replace(hour=6), day.replace(hour=22)) for day in midnights if day.weekday() < 5]
hours.append(("Works", midnights[0], midnights[-1]))

plans = []
for week in range(WEEKS):
    horizon = {"first_day": str(MONDAY + timedelta(weeks=week)), "days": 7}
    result = locoopt.solve(locoopt.load(tables, settings | {"horizon": horizon}), time_limit=1)
    plans.append(result.allocation)
    summary = result.summary
    print(f"week {week + 1}: {summary.maintenance_stays} visits, {summary.uncovered} trains uncovered")

    tables |= {"locomotives": result.final_locomotives, "counters": result.final_counters, "appointments": None}
    # The next plan must not take a bay that this one has: each depot opens to it after its last visit.
    for visit in (row for row in result.allocation.to_pylist() if row["activity"] == "maintenance"):
        hours = [(at, max(start, visit["end"]) if at == visit["from"] else start, end) for at, start, end in hours]
    tables["openings"] = [{"station": at, "start": start, "end": end} for at, start, end in hours if start < end]

print(f"violations in the month: {len(locoopt.verify(month, pa.concat_tables(plans)))}")
