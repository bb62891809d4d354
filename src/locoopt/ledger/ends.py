"""The fleet after a dated plan: as the tables that start the next one, and as what is left until each kind is due."""

from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.ledger.counters import PER_UNIT
from locoopt.model.conditions import of_kind
from locoopt.model.parsing.cells import ARROW_TYPES
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Floats, Longs, codes, distinct, numbers, texts, whole
from locoopt.model.tables.outputs import FINAL_COUNTERS, FINAL_LOCOMOTIVES, UNTIL_DUE, WITHDRAWALS
from locoopt.model.tables.spec import MAX_HOURS, MAX_KM, TableSpec
from locoopt.model.upkeep import COUNTER_COLUMNS, Measure
from locoopt.verifier.activities import Activities
from locoopt.verifier.conditions import relocations
from locoopt.verifier.maintenance import readings

_OWN_COLUMNS = {
    "hours": "hours_since_maintenance",
    "running_hours": "hours_since_maintenance",
    "km": "km_since_maintenance",
}
_STEPS_IN_A_UNIT = 10_000
"""Hours and km are written to four places: finer than a second or a metre."""


class Ends:
    """Each array is by locomotive, listed or at work, in the order of their names."""

    def __init__(self, rows: Activities, withdrawals: pa.Table | None) -> None:
        self._rows, rules, fleet = rows, rows.rules, rows.rules.fleet
        working = pa.chunked_array([rows.names.locomotives])
        self._names = distinct(working, fleet["locomotive"])
        self._listed, self._working = codes(fleet["locomotive"], self._names), codes(working, self._names)
        self._last = last = rows.bounds[1:] - 1
        self._station = self._either(codes(fleet["station"], rules.stations), rows.destination[last])
        self._type = self._either(codes(fleet["type"], rules.types), rows.stated_type[last])
        in_shop = whole(np.maximum(-3600 * numbers(fleet["hours_since_maintenance"], 0), 0))
        self._read_at = self._either(unix_seconds(fleet["available"]) + in_shop, rows.end[last])

        self._available = self._read_at.copy()
        self._not_before(self._working, turned(rows))
        for locomotive, row, station, time in relocations(rows):
            if row == NONE:  # it has done nothing since
                found = codes(pa.chunked_array([[locomotive]]), self._names)
                self._station[found[found != NONE]] = station
                self._not_before(found, np.array([time]))
        for away in of_kind(rules.scenario.conditions, "withdraw"):
            withdrawn = pa.table(
                [[away.locomotive], pa.array([away.end], rules.scenario.time_type)], list(WITHDRAWALS.names)
            )
            withdrawals = withdrawn if withdrawals is None else pa.concat_tables([withdrawals, withdrawn])
        booked = rules.scenario.appointments
        self._not_before(codes(booked["locomotive"], self._names), unix_seconds(booked["end"]))
        self._stays = np.ones(len(self._names), dtype=np.bool_)
        if withdrawals is not None:
            out, back = codes(withdrawals["locomotive"], self._names), np.asarray(withdrawals["until"].is_valid())
            self._not_before(out[back], unix_seconds(withdrawals["until"])[back])
            self._stays[out[~back & (out != NONE)]] = False

    def tables(self) -> dict[str, pa.Table]:
        """Those of the counters only if there are any, since an empty table gets a note as an input."""
        names, rules, stay = self._rows.names, self._rows.rules, np.flatnonzero(self._stays)
        fleet = {
            "locomotive": self._names.take(stay),
            "station": names.stations.take(self._station[stay]),
            "available": self._times(self._available[stay]),
            "type": texts(names.types, self._type[stay].astype(np.int32)),
        }
        given = [(FINAL_LOCOMOTIVES, fleet)]
        owner, kind = np.nonzero((rules.kinds.applies[:NONE].take(self._type, axis=1, mode="clip") & self._stays).T)
        if len(owner):
            counters, due = self._counters(owner, kind)
            given += [(FINAL_COUNTERS, counters), (UNTIL_DUE, due)]
            if not len(rules.scenario.maintenance_kinds):  # the setting's kind alone fits the fleet's own columns
                fleet |= {own: counters[column] for column, own in _OWN_COLUMNS.items() if column in counters}
        return {spec.name: self._table(spec, columns) for spec, columns in given}

    def _counters(self, owner: Longs, kind: Longs) -> tuple[dict[str, Any], dict[str, Any]]:
        """The columns of what is used, and of what is left."""
        kinds = self._rows.rules.kinds
        counters: dict[str, Any] = {"locomotive": self._names.take(owner), "kind": kinds.names.take(kind)}
        due = dict(counters)
        for measure, amounts in self._used().items():
            used, unit, column = amounts[kind, owner], PER_UNIT[measure], COUNTER_COLUMNS[measure]
            left = np.array([one.limits.get(measure, np.nan) for one in kinds.listed])[kind] - used
            most, absent = MAX_KM if measure == "km" else MAX_HOURS, np.isnan(left)
            counters[column] = pa.array(np.clip(_rounded_up(used, unit), 0, most), mask=absent)
            due[f"{column}_left"] = pa.array(0 - _rounded_up(-left, unit), mask=absent)
            if measure == "clock":
                due["due"] = self._times(self._available[owner] + np.nan_to_num(left).astype(np.int64), absent)
        return counters, due

    def _used(self) -> dict[Measure, Floats]:
        """[kind, locomotive]: the seconds or metres at `available`."""
        kinds, read = self._rows.rules.kinds, readings(self._rows)
        used: dict[Measure, Floats] = {}
        for interval in kinds.intervals:
            key = kinds.listed[interval.kind].name, interval.counts
            amounts = used.setdefault(interval.counts, np.zeros((len(kinds), len(self._names))))
            amounts[interval.kind] = self._either(kinds.used_at_start[key], read[key][self._last])
            amounts[interval.kind] += (self._available - self._read_at) * (interval.counts == "clock")
        return used

    def _either(self, listed: Any, working: Any) -> Longs:
        """What its work leaves it with, else what it is listed with."""
        values = np.zeros(len(self._names), dtype=np.int64)
        values[self._listed] = listed
        values[self._working] = working
        return values

    def _not_before(self, locomotive: Any, time: Longs) -> None:
        np.maximum.at(self._available, locomotive[locomotive != NONE], time[locomotive != NONE])

    def _times(self, seconds: Longs, absent: Any = None) -> Any:
        return pa.array(seconds, self._rows.rules.scenario.time_type, mask=absent)

    def _table(self, spec: TableSpec, given: dict[str, Any]) -> pa.Table:
        size, types = len(given["locomotive"]), {**ARROW_TYPES, "time": self._rows.rules.scenario.time_type}
        return pa.table(
            {one.name: given[one.name] if one.name in given else pa.nulls(size, types[one.kind]) for one in spec.kept}
        )


def turned(rows: Activities) -> Longs:
    """When each may leave in any way. The next plan asks for no turn, and no uncoupling, before a first movement."""
    moving, last = rows.activity != Activity.MAINTENANCE, rows.bounds[1:] - 1
    came = np.where(moving[last], last, rows.latest(moving)[last])
    turn, uncoupling = (
        np.r_[times, 0].take(rows.destination[came], mode="clip") for times in (rows.rules.turn, rows.rules.uncoupling)
    )
    owed = np.maximum(turn, uncoupling * (rows.activity[came] <= Activity.TOWED))
    return np.where(came == NONE, rows.end[last], rows.end[came] + owed)


def _rounded_up(amounts: Floats, per_unit: int) -> Floats:
    return np.ceil(amounts * _STEPS_IN_A_UNIT / per_unit) / _STEPS_IN_A_UNIT
