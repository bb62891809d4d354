"""What solving and verifying return."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import pyarrow as pa

from locoopt.model.errors import Note

RESULT_FORMAT = 1

Method = Literal["best", "transfers"]
Status = Literal["optimal", "feasible", "incomplete"]
StoppedBy = Literal["proof", "finished", "time_limit", "iteration_limit", "interrupt"]


@dataclass(frozen=True)
class Stage:
    """One step of a method, and the fleet after it."""

    name: str
    locomotives: int
    seconds: float


@dataclass(frozen=True)
class Progress:
    """Where a running solve stands."""

    stage: str
    seconds: float
    locomotives: int | None
    """Of the best valid plan so far; None before there is one."""
    uncovered: int
    lower_bound: int
    cost: float | None = None
    """Of that plan, with the objective `cost`."""
    cost_bound: float | None = None
    light_minutes: float | None = None
    light_bound_minutes: float | None = None


@dataclass(frozen=True)
class Summary:
    """The figures of a plan, as summary.json holds them."""

    status: Status
    stopped_by: StoppedBy
    method: Method
    locomotives: int
    lower_bound: int
    """No plan that covers the same trains has fewer locomotives, however they may move or be routed."""
    gap: float
    """(locomotives - lower_bound) / locomotives."""
    trains: int
    uncovered: int
    light_minutes: float
    towed_minutes: float
    hauling_minutes: float
    maintenance_stays: int
    locomotive_changes: int
    """Hauls of a train's later leg by a locomotive that did not haul the leg before it."""
    utilisation: float
    """Hauling time / (locomotives x the time from the first departure to the last arrival)."""
    seconds: float
    stages: tuple[Stage, ...] = ()
    locomotives_by_type: dict[str, int] = field(default_factory=dict)
    now: str | None = None
    """The time of a re-plan, in ISO 8601. This and the figures below are None unless the plan is a re-plan."""
    changed_connections: int | None = None
    """Train-to-next-train pairs that the plan before had and this one lacks."""
    called_in: int | None = None
    """Locomotives that the plan before did not use."""
    held_trains: int | None = None
    breaches: int | None = None
    cost: float | None = None
    """Of a turnover, or of a plan with the objective `cost`: the sum of the terms of cost that are not None."""
    cost_waiting: float | None = None
    """Of a turnover only, as is the next."""
    cost_late: float | None = None
    cost_locomotives: float | None = None
    cost_light: float | None = None
    cost_bound: float | None = None
    """No plan that covers the same trains costs less; of a turnover, none in the same steps of time."""
    cost_gap: float | None = None
    """(cost - cost_bound) / cost."""
    late_minutes: float | None = None
    """Of a turnover only, as are the next three."""
    waiting_minutes: float | None = None
    useful_utilisation: float | None = None
    """Hauling time / the fleet's time, without warm-up and run-out."""
    starting_stations: dict[str, int] = field(default_factory=dict)
    """How many locomotives start at each."""
    progress: tuple[Progress, ...] = ()
    """Of a solve: how the best plan and the bound moved, thinned, and ending with this plan."""
    cost_hauling: float | None = None
    """With the objective `cost`, as are the next three; of a turnover, those that it pays a price for."""
    cost_towed: float | None = None
    cost_changes: float | None = None
    cost_maintenance: float | None = None
    light_bound_minutes: float | None = None
    """With the objective `fleet`: no plan with this fleet, covering these trains, runs light for less."""
    uncovered_bound: int | None = None
    """Of a re-plan: no re-plan loses fewer trains."""
    notes: tuple[Note, ...] = field(default=(), compare=False)
    """What was given and has no effect, what was guessed, and what the solver has to tell."""

    @property
    def is_turnover(self) -> bool:
        return self.cost_waiting is not None


NO_SUMMARY = Summary("feasible", "finished", "best", 0, 0, 0.0, 0, 0, 0.0, 0.0, 0.0, 0, 0, 0.0, 0.0)
"""For a plan that came without one."""


@dataclass(frozen=True)
class Result:
    """A plan: who does what, which trains are left out, and its figures."""

    allocation: pa.Table
    """locomotive, type, activity, train, path, from, to, start, end."""
    uncovered: pa.Table
    """train, reason."""
    summary: Summary
    trains: pa.Table | None = None
    """The final timetable, if it is not the scenario's."""
    differences: pa.Table | None = None
    """Of a re-plan: kind, locomotive, train, time, message."""
    breaches: pa.Table | None = None
    """Of a re-plan: the violations that it could not avoid, with the fields of `Violation`."""
    withdrawals: pa.Table | None = None
    """Of a re-plan: locomotive, until (null: for good)."""
    rotations: pa.Table | None = None
    """Of a cyclic plan: locomotive, type, next."""
    rotation_figures: pa.Table | None = None
    """Of a cyclic plan: each rotation's stations, times, locomotives and utilisation."""
    rotation_trains: pa.Table | None = None
    """Of a cyclic plan: each rotation's activities in order, with their running and waiting times."""
    locomotive_figures: pa.Table | None = None
    """Of a turnover: each locomotive's useful, stabled, idle-with-train and light time."""
    flow_figures: pa.Table | None = None
    """Of a turnover: waiting and lateness between each pair of stations."""
    final_locomotives: pa.Table | None = None
    """Of a dated plan: the table `locomotives` of the plan that follows it."""
    final_counters: pa.Table | None = None
    """Of a dated plan with maintenance: the table `counters` of the plan that follows it."""
    locomotive_km: pa.Table | None = None
    """With maintenance or a listed fleet: locomotive, type, hauling_km, light_km, towed_km."""
    until_due: pa.Table | None = None
    """Of a dated plan with maintenance: locomotive, kind, hours_left, running_hours_left, km_left, due."""
    applied: pa.Table | None = None
    """Of a re-plan: row, change, message."""
    amendments: pa.Table | None = None
    """Of a re-plan: the legs that it has otherwise than the scenario. A later one needs this and the next three."""
    in_force: pa.Table | None = None
    """Of a re-plan: the timed withdrawals, locations, closures and hires that it keeps to, if any."""
    initial_locomotives: pa.Table | None = None
    """Of a re-plan: rows that stand in for those of the scenario's `locomotives`, as when the past has been dropped."""
    initial_counters: pa.Table | None = None
    """The same for `counters`."""

    def tables(self) -> dict[str, pa.Table]:
        """Those that it has, by name."""
        return {name: table for name, table in vars(self).items() if isinstance(table, pa.Table)}


def without_ledger(result: Result) -> Result:
    return replace(result, final_locomotives=None, final_counters=None, locomotive_km=None, until_due=None)


@dataclass(frozen=True)
class Violation:
    """One breach of a rule."""

    rule: str
    """`R1` to `R10`, `connections`, `withdrawals` or `closures`."""
    code: str
    message: str
    locomotive: str | None = None
    train: str | None = None
    time: datetime | None = None
