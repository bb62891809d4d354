"""What simulating a plan returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pyarrow as pa

from locoopt.model.errors import Faults, Note
from locoopt.model.parsing.conversion import convert, settle_offsets
from locoopt.model.parsing.raw import to_raw
from locoopt.model.scenario import Scenario
from locoopt.model.tables.spec import MAX_MINUTES, ColumnSpec, TableSpec

FRAGILE_CONNECTIONS = TableSpec(
    "fragile_connections",
    "Each connection at which a train ever waited for a late locomotive, the costliest first.",
    (
        ColumnSpec("from_train", "text", "The train that the locomotive comes with.", needed=True),
        ColumnSpec("to_train", "text", "The train that waits for it.", needed=True),
        ColumnSpec("locomotive", "text", "The locomotive as it leaves; one of them, if several do so.", needed=True),
        ColumnSpec("station", "text", "Where the train waits.", needed=True),
        ColumnSpec("departure", "time", "When it should leave.", needed=True),
        ColumnSpec(
            "slack_minutes",
            "number",
            "How late `from_train` may be without harm.",
            needed=True,
            minimum=-MAX_MINUTES,
        ),
        ColumnSpec("missed_share", "number", "The share of runs in which the train waits.", needed=True, maximum=1),
        ColumnSpec("knock_on_minutes", "number", "Its wait, as a mean over all runs.", needed=True),
    ),
)


@dataclass(frozen=True)
class SimulationSummary:
    """Means over the runs. Each `_low` and `_high` bound the 95% confidence interval of the mean before them."""

    runs: int
    """Fewer than were asked for, if stopped early."""
    stopped_by: Literal["finished", "time_limit", "interrupt"]
    seed: int
    trains: int
    """Those that the plan hauls; of one period, if it is cyclic."""
    legs: int
    legs_with_delays: int
    """Those to which a row of `delays` applies. The others are late only by what they inherit."""
    knock_on_minutes: float
    """The minutes that trains wait for late locomotives, summed over the plan."""
    knock_on_minutes_low: float
    knock_on_minutes_high: float
    punctual_minutes: float
    punctuality: float
    """The share of trains that end their journey at most `punctual_minutes` late."""
    punctuality_low: float
    punctuality_high: float
    punctuality_without_knock_on: float
    """The same, had no train waited for a locomotive."""
    notes: tuple[Note, ...] = field(default=(), compare=False)
    visits_past_closing: float | None = None
    """Visits that a delay pushes past the end of their opening. None if the scenario has no openings."""
    late_for_appointments: float | None = None
    """Appointments that a locomotive comes late to. None if the scenario has none."""


@dataclass(frozen=True)
class Simulation:
    """How a plan fares under delays."""

    summary: SimulationSummary
    fragile_connections: pa.Table
    """from_train, to_train, locomotive, station, departure, slack_minutes, missed_share, knock_on_minutes."""


def parse_fragile_connections(source: Any, scenario: Scenario | None) -> pa.Table:
    """With times of the scenario's type, if one is given."""
    faults = Faults()
    connections = convert(to_raw(source, FRAGILE_CONNECTIONS.name), FRAGILE_CONNECTIONS, faults)
    if scenario is None:
        settle_offsets([connections], clock=None)
    else:
        settle_offsets([connections], aware=scenario.has_offsets, clock=bool(scenario.period))
    faults.raise_any()
    return connections.to_arrow()
