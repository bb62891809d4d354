"""A plan as its report sees it: what may be believed of its summary, and the tables that are counted from it."""

import re
from collections import Counter
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.ledger.counters import Due, left_after_each
from locoopt.ledger.distances import locomotive_km
from locoopt.ledger.ends import Ends
from locoopt.model.errors import Fault, InputError, quote
from locoopt.model.lazy import lazy
from locoopt.model.parsing.times import UtcOffsets, to_unix, unix_seconds
from locoopt.model.results.allocation import parse_details
from locoopt.model.results.distances import codes
from locoopt.model.results.figures import ACTIVITIES, MAINTENANCE, Longs, Tally
from locoopt.model.results.plan import Violation
from locoopt.model.scenario import Scenario
from locoopt.model.tables.keys import match
from locoopt.model.upkeep import COUNTER_COLUMNS, PLAIN_KIND
from locoopt.report.document import DAY, WEEK
from locoopt.verifier.activities import Activities, read_activities
from locoopt.verifier.rulebook import Rulebook

_HOURS = ("hauling_hours", "light_hours", "towed_hours", "maintenance_hours")
_ALL_DAYS_UP_TO = 31
"""Over more days than this, the usage matrix has a column only for a day that brings new locomotives."""
_CYCLE_TIME = re.compile(r"at (\d+):(\d\d)(?::(\d\d))?, ")


class Work:
    def __init__(
        self, tally: Tally, violations: list[Violation] | None, original: Scenario | None, offsets: UtcOffsets
    ) -> None:
        self.tally, self.summary, self.offsets, self._original = tally, tally.result.summary, offsets, original
        self.checked, self.violations = violations is not None, violations or []
        owned = tally.result.breaches.to_pylist() if tally.result.breaches is not None else []
        found = Counter((one.code, one.locomotive, one.train) for one in self.violations)
        news = found - Counter((row["code"], row["locomotive"], row["train"]) for row in owned)
        self.current = tally.fits(self.summary) and not news
        """Whether the summary describes this plan, so that its bounds and the tables made with it still hold."""

    @lazy
    def now(self) -> int | None:
        try:
            return None if self.summary.now is None else to_unix(datetime.fromisoformat(self.summary.now))
        except (ValueError, OverflowError):
            message = f"the summary's `now` cannot be {quote(self.summary.now)}"
            remedy = "give the summary as `replan` returned it"
            raise InputError([Fault("bad_summary", message, remedy=remedy)]) from None

    @lazy
    def weekday(self) -> int | None:
        """Of a cycle of whole weeks: the day on which it begins, from 0 for Monday."""
        scenario = self.tally.scenario
        if scenario is None or not scenario.period or scenario.period % WEEK:
            return None
        first = scenario.settings.horizon and scenario.settings.horizon.first_day
        return date.fromisoformat(first).weekday() if first else 0

    @lazy
    def _activities(self) -> Activities | None:
        """In the order of the tally's rows."""
        scenario = self.tally.scenario
        return None if scenario is None else read_activities(Rulebook(scenario), self.tally.rows)

    @lazy
    def due(self) -> list[Due]:
        return [] if self._activities is None else left_after_each(self._activities, self.tally.result.rotations)

    @lazy
    def ends(self) -> dict[str, pa.Table]:
        """The tables of the fleet after a dated plan, worked out afresh."""
        if self._activities is None or self.tally.period or self.summary.is_turnover:
            return {}
        withdrawals = parse_details({"withdrawals": self.tally.result.withdrawals}, self.tally.scenario)
        return Ends(self._activities, withdrawals.get("withdrawals")).tables()

    @property
    def has_kinds(self) -> bool:
        """Whether there is maintenance that must be told by its name."""
        return any(kind != PLAIN_KIND for kind in self.tally.kinds)

    @lazy
    def station_labels(self) -> list[Any]:
        stations = self.tally.stations
        if self._original is None:
            return list(stations.to_pylist())
        listed = self._original.stations
        names = listed["name"].take(pc.index_in(stations, listed["station"])).to_pylist()
        pairs = zip(stations.to_pylist(), names, strict=True)
        return [station if name in (None, station) else f"{name} ({station})" for station, name in pairs]

    @lazy
    def idle(self) -> pa.Table:
        """The listed locomotives that have no work."""
        columns = ["locomotive", "type", "station", "available"]
        if self.tally.scenario is None:
            return pa.table({name: pa.array([], pa.string()) for name in columns})
        fleet = self.tally.scenario.locomotives
        return fleet.filter(pa.array(codes(fleet["locomotive"], self.tally.locomotives) < 0)).select(columns)

    @lazy
    def violation_times(self) -> list[int | None]:
        """A cycle has no dates, so there the message tells the time."""
        times = []
        for one in self.violations:
            told = _CYCLE_TIME.match(one.message) if self.tally.period else None
            in_cycle = 3600 * int(told[1]) + 60 * int(told[2]) + int(told[3] or 0) if told else None
            times.append(to_unix(one.time) if one.time else in_cycle)
        return times

    @lazy
    def violation_rows(self) -> Longs:
        """The activity at fault in each violation: its locomotive's at that time, else its train's; or -1."""
        tally, times = self.tally, pa.array(self.violation_times, pa.int64())
        rows = np.full(len(times), -1)
        for name in ("train", "locomotive"):
            named = pa.array([getattr(one, name) for one in self.violations], pa.string())
            rows = np.where(np.asarray(named.is_valid()), self._rows_at(tally.rows[name], named, times), rows)
        return rows

    @lazy
    def replanned(self) -> NDArray[np.bool_]:
        """The activities that a re-plan's differences name, and those of trains that it added or moved."""
        tally, differences = self.tally, self.tally.result.differences
        changed = np.zeros(len(tally.rows) + 1, np.bool_)
        if differences is not None and self.current:
            new = differences.filter(pc.invert(pc.match_substring_regex(differences["kind"], "dropped|released")))
            times = pa.array(unix_seconds(new["time"]))
            changed[self._rows_at(tally.rows["locomotive"], new["locomotive"].combine_chunks(), times)] = True
        if self.now is not None and tally.scenario and self._original and not self._original.period:
            known = self._original.trains
            ordered = codes(tally.rows["train"], self._original.orders["train"].combine_chunks()) >= 0
            aboard = np.flatnonzero((tally.leg >= 0) & ~ordered)
            wanted = [tally.train[aboard], tally.start[aboard], tally.end[aboard]]
            listed = [
                codes(known["train"], tally.trains),
                *(unix_seconds(known[end]) for end in ("departure", "arrival")),
            ]
            changed[aboard[match(list(map(pa.array, wanted)), list(map(pa.array, listed))) < 0]] = True
        return changed[:-1]

    def broken_rules(self) -> pa.Table:
        names = ("rule", "locomotive", "train")
        columns: dict[str, Any] = {
            n: pa.array([getattr(one, n) for one in self.violations], pa.string()) for n in names
        }
        columns["time"] = pa.array(self.violation_times, pa.int64()).cast(self.tally.rows["start"].type)
        messages = [
            _CYCLE_TIME.sub("", one.message, 1) if self.tally.period else one.message for one in self.violations
        ]
        return pa.table(columns | {"message": pa.array(messages, pa.string())})

    def indicators(self) -> pa.Table:
        tally, fleet = self.tally, len(self.tally.locomotives)
        hours = np.zeros((len(ACTIVITIES), fleet))
        np.add.at(hours, (tally.activity, tally.locomotive), (tally.end - tally.start) / 3600)
        owner, train = tally.locomotive[tally.hauls], tally.train[tally.hauls]
        takes_over = (np.diff(owner, prepend=-1) != 0) | (np.diff(train, prepend=-2) != 0)
        columns: dict[str, Any] = {
            "locomotive": tally.locomotives,
            "type": tally.types,
            "trains": np.bincount(owner[takes_over], minlength=fleet),
            **dict(zip(_HOURS, hours, strict=True)),
            "maintenance_stays": np.bincount(tally.locomotive[tally.activity == MAINTENANCE], minlength=fleet),
            "utilisation": hours[0] * 3600 / max(tally.span, 1),
        }
        if self._activities is None:
            return pa.table(columns)
        km = locomotive_km(self._activities)
        place = pc.index_in(tally.locomotives, km["locomotive"])
        if km["hauling_km"].null_count < len(km):
            columns |= {name: km[name].take(place) for name in km.column_names if name.endswith("_km")}
        for due in self.due if tally.period else ():
            name = f"{COUNTER_COLUMNS[due.measure]}_until_{due.kind if self.has_kinds else 'due'}"
            columns[name] = pa.array(due.left[self._activities.bounds[1:] - 1], from_pandas=True).take(place)
        return pa.table(columns)

    def usage(self) -> pa.Table:
        """Azanov's Table 3: the locomotives at work on each day, by the day on which they first worked."""
        tally = self.tally
        first, last = self._day(tally.start), self._day(np.maximum(tally.end - 1, tally.start))
        days = np.unique(np.r_[first, last])
        if days[-1] - days[0] < _ALL_DAYS_UP_TO:
            days = np.arange(days[0], days[-1] + 1)
        first, last = np.searchsorted(days, first), np.searchsorted(days, last)
        changes = np.zeros((len(days) + 1, len(tally.locomotives)), np.int32)
        np.add.at(changes, (first, tally.locomotive), 1)
        np.add.at(changes, (last + 1, tally.locomotive), -1)
        works = changes.cumsum(axis=0)[:-1] > 0
        taken = works.argmax(axis=0)
        shown = np.arange(len(days)) if len(days) <= _ALL_DAYS_UP_TO else np.unique(taken)
        columns: dict[str, Any] = {
            "day": days - days[0] + 1,
            "date": pa.array(days.astype(np.int32), pa.date32()),
            "trains": np.bincount(first[tally.first_legs()], minlength=len(days)),
            **{f"from_day_{days[day] - days[0] + 1}": works[:, taken == day].sum(axis=1) for day in shown},
            "total": works.sum(axis=1),
        }
        return pa.table(columns)

    def by_train(self) -> pa.Table:
        rows = self.tally.rows.filter(pc.is_valid(self.tally.rows["train"]))
        rows = rows.sort_by([(name, "ascending") for name in ("train", "start", "activity", "locomotive")])
        return rows.select(["train", "from", "to", "start", "end", "locomotive", "type", "activity", "path"])

    def _day(self, seconds: Longs) -> Longs:
        return (seconds + self.offsets.at(seconds)) // DAY

    def _rows_at(self, column: Any, names: Any, times: Any) -> Longs:
        return match([names, times], [column.cast(pa.string()).combine_chunks(), pa.array(self.tally.start)])
