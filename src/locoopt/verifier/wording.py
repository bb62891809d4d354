"""Breaches in a planner's words: names for numbers, dates for seconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import SupportsIndex, SupportsInt

import numpy as np
import pyarrow as pa

from locoopt.model.allowance import checkpoint
from locoopt.model.parsing.times import clock_text
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Flags, Longs
from locoopt.model.upkeep import PLAIN_KIND
from locoopt.verifier.activities import Activities


def name(names: pa.StringArray, index: SupportsIndex) -> str:
    """Empty for NONE."""
    return "" if index == NONE else str(names[int(index)].as_py())


def duration(seconds: SupportsInt) -> str:
    hours, rest = divmod(int(seconds), 3600)
    parts = zip((hours, *divmod(rest, 60)), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count) or "0 min"


def thousands(amount: SupportsInt, unit: str) -> str:
    """Metres as km, or kilograms as t."""
    return f"{int(amount) / 1000:,.3f}".rstrip("0").rstrip(".") + f" {unit}"


def kind_of_maintenance(kind: str) -> str:
    return kind if kind == PLAIN_KIND else f"maintenance of kind {kind}"


def moment(rows: Activities, seconds: SupportsInt) -> datetime:
    """In a cycle, as if the period began with 1970."""
    period = rows.rules.period
    return rows.rules.scenario.moment(int(seconds) % period if period else int(seconds))


def when(rows: Activities, seconds: SupportsInt) -> str:
    if rows.rules.period:
        return clock_text(int(seconds) % rows.rules.period)
    time = moment(rows, seconds)
    return time.isoformat(sep=" ", timespec="seconds" if time.second else "minutes")


@dataclass(frozen=True)
class Row:
    """One activity, by its names."""

    rows: Activities
    index: int

    @property
    def locomotive(self) -> str:
        return name(self.rows.names.locomotives, self.rows.locomotive[self.index])

    @property
    def type(self) -> str:
        return name(self.rows.names.types, self.rows.stated_type[self.index])

    @property
    def train(self) -> str:
        return name(self.rows.names.trains, self.rows.train[self.index])

    @property
    def path(self) -> str:
        return name(self.rows.names.paths, self.rows.path[self.index])

    @property
    def kind(self) -> str:
        return name(self.rows.names.kinds, self.rows.stated_kind[self.index])

    @property
    def origin(self) -> str:
        return name(self.rows.names.stations, self.rows.origin[self.index])

    @property
    def destination(self) -> str:
        return name(self.rows.names.stations, self.rows.destination[self.index])

    @property
    def seconds(self) -> int:
        return int(self.rows.end[self.index] - self.rows.start[self.index])

    @property
    def does(self) -> str:
        """To follow the locomotive's name in a sentence."""
        activity = self.rows.activity[self.index]
        if activity == Activity.MAINTENANCE:
            return f"is maintained at {self.origin}" + f" ({self.kind})" * (self.kind != PLAIN_KIND)
        train = f"train {self.train}" if self.train else "a train"
        verb = {Activity.HAUL: f"hauls {train}", Activity.TOWED: f"is towed by {train}", Activity.LIGHT: "runs light"}
        return f"{verb[activity]} from {self.origin} to {self.destination}"

    def breach(self, rule: str, code: str, objection: str) -> Violation:
        """Reads "L1 runs light from A to B, but ...", and bears the activity's start."""
        message = f"{self.locomotive} {self.does}, but {objection}"
        time = moment(self.rows, self.rows.start[self.index])
        return Violation(rule, code, message, self.locomotive, self.train or None, time)


def leg_breach(
    rows: Activities, leg: SupportsIndex, code: str, problem: str, locomotive: str | None = None, rule: str = "R1"
) -> Violation:
    legs, stations, leg = rows.rules.legs, rows.names.stations, int(leg)
    train = name(rows.names.trains, legs.name[leg])
    stretch = f"from {name(stations, legs.origin[leg])} to {name(stations, legs.destination[leg])}"
    time = moment(rows, legs.departure[leg])
    return Violation(rule, code, f"train {train} {stretch} {problem}", locomotive, train, time)


def each(rows: Activities, chosen: Flags | Longs) -> Iterator[Row]:
    """`chosen` is a flag for every row, or the indexes of some."""
    indexes = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
    for index in indexes:
        checkpoint()  # putting breaches into words is what can take long
        yield Row(rows, int(index))
