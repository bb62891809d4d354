"""What a scenario says about maintenance, with its defaults filled in: the kinds, the counters and the openings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.calendar.openings import lay_out_openings
from locoopt.model.settings.planning import CostSettings, MaintenanceSettings
from locoopt.model.tables.arrays import NONE, Longs, codes, distinct, listed_names, numbers, whole

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario

Measure = Literal["clock", "running", "km"]
PLAIN_KIND = "maintenance"
"""The kind that the setting makes, and that of a maintenance row which names none."""
COUNTER_COLUMNS: dict[Measure, str] = {"clock": "hours", "running": "running_hours", "km": "km"}
_UNITS: dict[Measure, int] = {"clock": 3600, "running": 3600, "km": 1000}


@dataclass(frozen=True)
class Kind:
    name: str
    limits: Mapping[Measure, int]
    """Seconds or metres."""
    seconds: int
    stations: frozenset[str]
    types: frozenset[str]
    includes: frozenset[str]
    """The other kinds that it resets. What those include is not implied."""
    takes_bay: bool
    cost: float


def kinds_of(scenario: "Scenario") -> tuple[Kind, ...]:
    """The setting's kind first, if it is on, and then the table's by name."""
    rule, table = scenario.settings.maintenance, scenario.maintenance_kinds
    if rule is None and not len(table):
        return ()
    depots = frozenset(map(str, scenario.stations.filter(scenario.stations["depot"])["station"].to_pylist()))
    types = frozenset(map(str, scenario.types["type"].to_pylist()))
    price = (scenario.settings.costs or CostSettings()).maintenance
    rows = [*([setting_as_row(rule)] if rule else ()), *table.sort_by("kind").to_pylist()]
    names = {row["kind"] for row in rows}
    return tuple(_kind(row, names, depots, types, price) for row in rows)


def setting_as_row(rule: MaintenanceSettings) -> dict[str, Any]:
    """As `maintenance_kinds` would have it, without the empty cells."""
    row = {"kind": PLAIN_KIND, "duration_hours": rule.duration_hours, "takes_bay": True}
    if rule.counts != "km":
        row["interval_running_hours" if rule.counts == "running" else "interval_hours"] = rule.interval_hours
    return row | {"interval_km": rule.interval_km if rule.counts in ("km", None) else None}


def _kind(row: Mapping[str, Any], names: set[str], depots: frozenset[str], types: frozenset[str], price: float) -> Kind:
    intervals = {measure: row.get(f"interval_{column}") for measure, column in COUNTER_COLUMNS.items()}
    return Kind(
        name=row["kind"],
        limits={measure: int(whole(_UNITS[measure] * n, up=False)) for measure, n in intervals.items() if n},
        seconds=int(whole(3600 * (row["duration_hours"] or 0))),
        stations=listed_names(row.get("stations")) or depots,
        types=listed_names(row.get("types")) or types,
        includes=listed_names(row.get("includes")) & names - {row["kind"]},
        takes_bay=row["takes_bay"],
        cost=price if row.get("cost") is None else row["cost"],
    )


def used_at_start(scenario: "Scenario") -> dict[tuple[str, str], Longs]:
    """(kind, measure) -> the seconds or metres that each listed locomotive, by name, has used when it is ready.

    It is ready at `available`, or after the stay in the shop that a negative `hours_since_maintenance` gives.
    """
    fleet, used = scenario.locomotives.sort_by("locomotive"), dict[tuple[str, str], Longs]()
    since = 3600 * numbers(fleet["hours_since_maintenance"], 0)
    metres, stay = 1000 * numbers(fleet["km_since_maintenance"], 0), whole(np.maximum(-since, 0))
    for kind in kinds_of(scenario):
        own = scenario.counters.filter(pc.equal(scenario.counters["kind"], pa.scalar(kind.name, pa.string())))
        place = codes(own["locomotive"], distinct(fleet["locomotive"]))
        listed = place != NONE
        for measure in kind.limits:
            amount = metres * ((since >= 0) | (kind.name != PLAIN_KIND)) if measure == "km" else np.maximum(since, 0)
            counted = _UNITS[measure] * numbers(own[COUNTER_COLUMNS[measure]], 0)[listed]
            amount[place[listed]] = counted + stay[place[listed]] * (measure == "clock")
            used[kind.name, measure] = whole(amount).astype(np.int64)
    return used


def opening_times(scenario: "Scenario", first: int, last: int) -> pa.Table:
    """Every dated opening, and each repeat of one with clock times that touches the time from `first` to `last`.

    The columns are station, start and end, in Unix seconds or in seconds from the start of a cycle. They are sorted,
    and never merged. A dated time that lies over ten years outside is cut back to that.
    """
    row, start, end = lay_out_openings(scenario.openings, scenario, first, last)
    found = pa.table({"station": scenario.openings["station"].take(row), "start": start, "end": end})
    return found.sort_by([(name, "ascending") for name in found.column_names])
