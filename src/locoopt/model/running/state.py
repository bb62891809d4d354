"""All that a re-plan knows of the running plan, as changes are made to it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.conditions import Condition, conditions_table, of_kind
from locoopt.model.errors import Note
from locoopt.model.records import rows_of, table_of
from locoopt.model.running.history import History, history
from locoopt.model.running.standing import Records, with_amendments, with_fleet
from locoopt.model.running.timetable import Timetable
from locoopt.model.scenario import Scenario, with_trains
from locoopt.model.tables.arrays import Longs
from locoopt.model.tables.outputs import INITIAL_COUNTERS, INITIAL_LOCOMOTIVES, WITHDRAWALS


class Refused(Exception):
    """A change that cannot be made. Its arguments are a fault's code, column, message and remedy."""


@dataclass
class Running:
    """Times are Unix seconds."""

    scenario: Scenario
    """As it was given."""
    now: int
    timetable: Timetable
    allocation: pa.Table
    leg: Longs
    """Per row of the allocation: its leg in the timetable, or NONE."""
    back: dict[str, int | None] = field(default_factory=dict)
    """When each locomotive that is out of service now can work again, if ever."""
    conditions: list[Condition] = field(default_factory=list)
    initial: Records = field(default_factory=list)
    counters: Records = field(default_factory=list)
    located: set[str] = field(default_factory=set)
    """The locomotives that this re-plan has found elsewhere than the plan had them."""
    failures: list[tuple[str, str, str]] = field(default_factory=list)
    """Locomotive, train and station, for each train that a failure has just stopped."""
    grown: bool = False
    """Whether the scenario has gained legs."""
    notes: tuple[Note, ...] = ()
    doubts: list[tuple[str, str, str, str]] = field(default_factory=list)
    """The code, column, message and remedy of each note on the change in hand."""

    def history(self) -> History:
        return history(self.allocation, self.leg, self.timetable, self.now, self.conditions, self.located)

    def with_timetable(self, timetable: Timetable) -> "Running":
        return replace(self, timetable=timetable)

    def planned(self, order: Longs, amendments: pa.Table) -> Scenario:
        """The scenario that the new plan is judged by. `order` and `amendments` are the timetable's."""
        scenario = with_fleet(self.scenario, self.conditions, self.initial, self.counters)
        return with_amendments(with_trains(scenario, self.timetable.trains(order)), amendments)

    def tables(self) -> dict[str, Any]:
        """What travels with the result, but for the timetable."""
        time_type = self.scenario.time_type
        away = [{"locomotive": name, "until": time} for name, time in sorted(self.back.items())]
        tables = {"withdrawals": table_of(WITHDRAWALS, away, time_type)}
        if self.conditions:
            tables["in_force"] = conditions_table(self.conditions, time_type)
        for spec, rows in ((INITIAL_LOCOMOTIVES, self.initial), (INITIAL_COUNTERS, self.counters)):
            tables |= {spec.name: table_of(spec, rows, time_type)} if rows else {}
        return tables

    def when(self, time: int) -> str:
        moment = self.scenario.moment(int(time))
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def locomotives(self) -> set[str]:
        names = (
            *self.allocation["locomotive"].unique().to_pylist(),
            *self.scenario.locomotives["locomotive"].to_pylist(),
        )
        more = *(row["locomotive"] for row in self.initial), *(one.locomotive for one in self.conditions), *self.back
        return {name for name in (*names, *more) if name}

    def listed(self, locomotive: str) -> dict[str, Any] | None:
        fleet = with_fleet(self.scenario, self.conditions, self.initial, self.counters).locomotives
        return next((row for row in rows_of(fleet) if row["locomotive"] == locomotive), None)

    def list_in_place(self, locomotive: str) -> None:
        """A locomotive from the pool that gets a duty of its own stands where its first activity begins."""
        past = self.history()
        if self.listed(locomotive) is None and len(rows := past.rows_of(locomotive)):
            first = rows_of(self.allocation.take(rows[:1]))[0]
            available = int(past.start[rows[past.begun[rows]]].min(initial=self.now))
            self.initial = [
                *self.initial,
                {"locomotive": locomotive, "station": first["from"], "available": available, "type": first["type"]},
            ]

    def whereabouts(self, locomotive: str) -> tuple[str | None, int]:
        """Where and when it is next free. Nowhere, if it is from the pool and has not begun."""
        past = self.history()
        rows = past.rows_of(locomotive)
        begun, listed = rows[past.begun[rows]], self.listed(locomotive)
        found = [one for one in of_kind(self.conditions, "locate") if one.locomotive == locomotive]
        if found and found[-1].since > past.start[begun].max(initial=found[-1].since - 1):
            return found[-1].station, max(found[-1].since, self.now)
        if len(begun):
            last = begun[np.argsort(past.start[begun], kind="stable")[-1]]
            return self.allocation["to"][int(last)].as_py(), max(int(past.end[last]), self.now)
        return listed["station"] if listed else None, self.now
