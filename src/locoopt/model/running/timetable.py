"""The legs of a running plan, each with the times that it has now and those that the scenario gives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.conditions import FOR_GOOD
from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.records import table_of
from locoopt.model.tables.arrays import NONE, Flags, Longs, keyed
from locoopt.model.tables.inputs import TRAINS
from locoopt.model.tables.keys import first_alike, ranks

UNSCHEDULED = -FOR_GOOD


class State(IntEnum):
    RUNNING = 0
    CANCELLED = 1
    REPLACED = 2
    REMOVED = 3
    """It leaves no trace in the result."""


STATE_NAMES = pa.array([state.name.lower() for state in State], pa.string())


@dataclass
class Timetable:
    """A leg keeps its place for as long as a re-plan lasts. Times are Unix seconds."""

    legs: pa.Table
    """The columns of `trains`. A leg is on its path only while it has the times that stand here."""
    departure: Longs
    arrival: Longs
    scheduled: Longs
    """[departure | arrival, leg]. UNSCHEDULED if the scenario lacks it."""
    state: Longs
    held: Longs
    """The seconds of its lateness that are waiting for a locomotive, there or at an earlier stop."""
    assigned: dict[int, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, legs: pa.Table) -> "Timetable":
        """As scheduled."""
        legs = legs.select(TRAINS.names).combine_chunks()
        times = np.stack([unix_seconds(legs[name]) for name in ("departure", "arrival")])
        state, held = np.zeros((2, len(legs)), dtype=np.int64)
        return cls(legs, times[0].copy(), times[1].copy(), times, state, held)

    def __len__(self) -> int:
        return len(self.state)

    def copy(self) -> "Timetable":
        arrays = {name: value.copy() for name, value in vars(self).items() if name != "legs"}
        return replace(self, **arrays)

    @property
    def running(self) -> Flags:
        return np.asarray(self.state == State.RUNNING)

    def cell(self, column: str, leg: int) -> Any:
        return self.legs[column][int(leg)].as_py()

    def extend(self, legs: pa.Table) -> Longs:
        """With legs that the scenario lacks. Returns their places."""
        more, first = Timetable.of(legs), len(self)
        more.scheduled[:] = UNSCHEDULED
        self.legs = pa.concat_tables([self.legs, more.legs]).combine_chunks()
        for name in ("departure", "arrival", "scheduled", "state", "held"):
            setattr(self, name, np.concatenate((getattr(self, name), getattr(more, name)), axis=-1))
        return np.arange(first, len(self))

    def add(self, leg: Mapping[str, Any]) -> int:
        return int(self.extend(table_of(TRAINS, [leg], self.legs["departure"].type))[0])

    def shift(self, legs: Longs | Flags, seconds: int | Longs) -> None:
        self.departure[legs] += seconds
        self.arrival[legs] += seconds

    def in_order(self) -> Longs:
        """The running legs by train and time, as a scenario has them."""
        running = np.flatnonzero(self.running)
        return running[np.argsort(keyed(self._train[running], self.departure[running]), kind="stable")]

    @property
    def _train(self) -> Longs:
        """Numbered in the order of their names."""
        return memo(self.legs, "ranks", (), lambda: ranks(self.legs["train"].combine_chunks()))

    def trains(self, chosen: Longs) -> pa.Table:
        """With the columns of `trains`, and the times that they have now."""
        table, departure, arrival = self.legs.take(chosen), self.departure[chosen], self.arrival[chosen]
        columns: dict[str, Any] = {name: table[name] for name in TRAINS.names}
        if table["path"].null_count < len(table):
            off_path = (arrival != unix_seconds(table["arrival"])) | (departure != unix_seconds(table["departure"]))
            columns["path"] = pc.if_else(
                pa.array(off_path | self._ousted()[chosen]), pa.scalar(None, pa.string()), table["path"]
            )
        for name, seconds in (("departure", departure), ("arrival", arrival)):
            columns[name] = pa.array(seconds, table[name].type)
        return pa.table(columns)

    def _ousted(self) -> Flags:
        """The legs that are back at their times, but whose path an added leg has taken meanwhile."""
        added = self.running & (self.scheduled[0] == UNSCHEDULED) & np.asarray(self.legs["path"].is_valid())
        if not added.any():
            return np.asarray(added)
        ends = (self.legs[name].combine_chunks() for name in ("path", "from"))
        slot = first_alike([*ends, pa.array(self.departure)])
        return np.asarray(np.isin(slot, slot[added]) & ~added)

    def described(self, chosen: Longs | None = None) -> pa.Table:
        """With the columns of `amendments`. By default all legs but those that are gone."""
        chosen = np.flatnonzero(self.state < State.REPLACED) if chosen is None else chosen
        table, scheduled = self.trains(chosen), self.scheduled[:, chosen]
        table = table.append_column("state", STATE_NAMES.take(self.state[chosen]))
        for name, times in zip(("departure", "arrival"), scheduled, strict=True):
            table = table.append_column(f"scheduled_{name}", pa.array(times, table[name].type, times == UNSCHEDULED))
        table = table.append_column("held_minutes", pa.array(self.held[chosen] / 60, mask=self.held[chosen] == 0))
        names = ["|".join(self.assigned[leg]) if leg in self.assigned else None for leg in chosen.tolist()]
        return table.append_column("assigned", pa.array(names, pa.string()))

    def amendments(self) -> pa.Table:
        amended = (self.departure != self.scheduled[0]) | (self.arrival != self.scheduled[1]) | ~self.running
        amended[list(self.assigned)] = True
        chosen = np.flatnonzero(amended & (self.state != State.REMOVED))
        return self.described(chosen[np.lexsort((self.state[chosen], self._train[chosen], self.departure[chosen]))])

    def named(self, train: str, *, or_dated: bool = False) -> Longs:
        """The legs of that name, cancelled or not, in order of time."""
        names = self.legs["train"]
        found = pc.starts_with(names, f"{train}@") if or_dated else pc.equal(names, pa.scalar(train, pa.string()))
        legs = np.flatnonzero(np.asarray(found) & (self.state < State.REPLACED))
        return legs[np.argsort(self.departure[legs], kind="stable")]

    def runs(self, legs: Longs) -> list[Longs]:
        """Of legs in order of time. A train that goes round to where it began sets out anew with its first stretch."""
        runs: list[list[int]] = []
        latest: dict[str, tuple[list[int], tuple[str, str], str]] = {}
        cells = (self.legs[name].take(legs).to_pylist() for name in ("train", "from", "to"))
        for leg, train, origin, destination in zip(legs.tolist(), *cells, strict=True):
            run, first, reached = latest.get(train, ([], ("", ""), ""))
            if origin != reached or (origin, destination) == first:
                run, first = [], (origin, destination)
                runs.append(run)
            run.append(leg)
            latest[train] = run, first, destination
        return [np.array(run, dtype=np.int64) for run in runs]

    def run_of(self, leg: int) -> Longs:
        return next(run for run in self.runs(self.named(self.cell("train", leg))) if leg in run)

    def overlapping(self, legs: Longs) -> int:
        """Of the legs of one train: one that leaves before the one before it arrives, or NONE."""
        legs = legs[self.running[legs]]
        legs = legs[np.argsort(self.departure[legs], kind="stable")]
        return int(np.r_[legs[1:][self.departure[legs[1:]] < self.arrival[legs[:-1]]], NONE][0])

    def gaps(self) -> Longs:
        """Per leg: the seconds until the next of its train leaves. A longer hold would give that two legs at once."""
        order, gaps = self.in_order(), np.full(len(self), FOR_GOOD)
        same = np.flatnonzero(np.diff(self._train[order]) == 0)
        gaps[order[same]] = self.departure[order[same + 1]] - self.arrival[order[same]]
        return gaps

    def release(self, now: int, run: Longs, most: int = FOR_GOOD) -> None:
        """Takes back the waiting that a run has not done yet, or that many seconds of it."""
        ahead = run[self.departure[run] >= now]
        if len(ahead):
            own = self.named(self.cell("train", run[0]))
            before = self.arrival[own[self.running[own] & (self.departure[own] < self.departure[ahead[0]])]]
            waited = self.held[ahead[0]] - (self.departure[ahead[0]] - before.max(initial=now))
            lost = max(waited, self.held[run[self.departure[run] < now]].max(initial=0))
            gain = np.clip(self.held[ahead] - lost, 0, most)
            self.shift(ahead, -gain)
            self.held[ahead] -= gain

    def released(self, now: int) -> "Timetable":
        """With each held train leaving as soon as it could if it had a locomotive."""
        free = self.copy()
        for leg in np.flatnonzero((self.held > 0) & (self.departure >= now) & (self.state < State.REPLACED)).tolist():
            free.release(now, self.run_of(leg))
        return free
