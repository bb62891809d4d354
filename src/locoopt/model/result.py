"""What solving and verifying return."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import pyarrow as pa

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
class Summary:
    """The figures of a plan, as summary.json holds them."""

    status: Status
    stopped_by: StoppedBy
    method: Method
    locomotives: int
    lower_bound: int
    """No plan that covers the same trains has fewer locomotives."""
    gap: float
    """(locomotives - lower_bound) / locomotives."""
    trains: int
    uncovered: int
    light_minutes: float
    towed_minutes: float
    hauling_minutes: float
    maintenance_stays: int
    locomotive_changes: int
    """Locomotives that start hauling a train after its first leg."""
    utilisation: float
    """Hauling time / (locomotives x the time from the first departure to the last arrival)."""
    seconds: float
    stages: tuple[Stage, ...] = ()
    locomotives_by_type: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    """A plan: who does what, which trains are left out, and its figures."""

    allocation: pa.Table
    """locomotive, type, activity, train, path, from, to, start, end."""
    uncovered: pa.Table
    """train, reason."""
    summary: Summary


@dataclass(frozen=True)
class Violation:
    """One breach of a rule."""

    rule: str
    """`R1` to `R7`."""
    code: str
    message: str
    locomotive: str | None = None
    train: str | None = None
    time: datetime | None = None


@dataclass(frozen=True)
class Progress:
    """Where a running solve stands."""

    stage: str
    seconds: float
    locomotives: int | None
    """Of the best valid plan so far; None before there is one."""
    uncovered: int
    lower_bound: int
