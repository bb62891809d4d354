"""The report's tables of maintenance, and of the fleet after the plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.report.document import Table
from locoopt.report.plan.work import Work


def upkeep_tables(work: Work) -> Iterator[Table]:
    scenario = work.tally.scenario
    if work.has_kinds:
        yield Table("Maintenance by kind", "The visits of each kind.", _by_kind(work))
    if scenario is not None and len(scenario.appointments):
        yield Table("Appointments", "Times at which a locomotive does nothing else.", scenario.appointments)
    if (due := work.ends.get("until_due")) is not None:
        note = "What is left of each interval when the locomotive is available after the plan. Negative: overdue."
        yield Table("Until due", note, _filled(due))
    if (fleet := work.ends.get("final_locomotives")) is not None and len(fleet):
        yield Table("Final locomotives", "Where and from when each can work in the next plan.", _filled(fleet))


def final_counters(work: Work) -> Iterator[Table]:
    if (counters := work.ends.get("final_counters")) is not None:
        yield Table("Final counters", "", _filled(counters))


def _by_kind(work: Work) -> pa.Table:
    tally, visit = work.tally, work.tally.kind >= 0
    hours = np.bincount(tally.kind[visit], (tally.end - tally.start)[visit] / 3600, len(tally.kinds))
    columns: dict[str, Any] = {"kind": tally.kinds, "visits": tally.visits, "hours": hours}
    if tally.scenario is not None and (costs := tally.visits * tally.visit_prices(tally.scenario)).any():
        columns["cost"] = costs
    return pa.table(columns)


def _filled(table: pa.Table) -> pa.Table:
    """Without the columns that are empty."""
    return table.select([name for name in table.column_names if table[name].null_count < len(table) or not len(table)])
