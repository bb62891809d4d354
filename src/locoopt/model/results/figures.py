"""A plan's figures, counted from its tables. Reports and comparisons take them from here, never from a summary."""

from collections import Counter
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.lazy import lazy
from locoopt.model.parsing.times import DAY, unix_seconds
from locoopt.model.results.comparison import PlanFigures
from locoopt.model.results.costs import COST_TOLERANCE, Prices, Quantities
from locoopt.model.results.distances import Floats, Network, codes, floats
from locoopt.model.results.plan import Result, Summary
from locoopt.model.scenario import Scenario
from locoopt.model.settings.planning import CostSettings
from locoopt.model.tables.keys import match
from locoopt.model.upkeep import PLAIN_KIND, kinds_of

Longs = NDArray[np.int64]
ACTIVITIES = ("haul", "light", "towed", "maintenance")
HAUL, LIGHT, TOWED, MAINTENANCE = range(len(ACTIVITIES))


class Tally:
    """An allocation as arrays, by locomotive, start and end. Names are numbered, with -1 for none.

    `scenario` is the one that the plan works, with its final timetable.
    """

    def __init__(self, result: Result, scenario: Scenario | None) -> None:
        self.result, self.scenario = result, scenario
        self.rows = rows = result.allocation.sort_by([(name, "ascending") for name in ("locomotive", "start", "end")])
        # A cyclic plan may have a line with no activities, which is a locomotive all the same.
        listed = [table for table in (rows, result.rotations) if table is not None]
        self.locomotives = distinct(*(table["locomotive"] for table in listed))
        self.types: Any = pa.nulls(len(self.locomotives), pa.string())
        for table in listed:
            types = table["type"].take(pc.index_in(self.locomotives, table["locomotive"]))
            self.types = pc.coalesce(self.types, types)
        self.trains = distinct(rows["train"], *([scenario.trains["train"]] if scenario else []))
        self.stations = distinct(rows["from"], rows["to"], *([scenario.stations["station"]] if scenario else []))
        self.locomotive, self.train = codes(rows["locomotive"], self.locomotives), codes(rows["train"], self.trains)
        self.origin, self.destination = codes(rows["from"], self.stations), codes(rows["to"], self.stations)
        self.activity = codes(rows["activity"], pa.array(ACTIVITIES))
        self.start, self.end = unix_seconds(rows["start"]), unix_seconds(rows["end"])
        self.hauls = np.flatnonzero(self.activity == HAUL)
        self.period = _period(result, scenario)

    @lazy
    def network(self) -> Network:
        if self.scenario:
            return Network.of(self.scenario, self.stations)
        return Network(self.stations, self.rows, self.end - self.start, np.full(len(self.rows), np.nan))

    @lazy
    def leg(self) -> Longs:
        """The timetable's row for each activity, or -1."""
        if self.scenario is None:
            return np.full(len(self.rows), -1)
        legs = self.scenario.trains
        departure = unix_seconds(legs["departure"])
        listed = [codes(legs["train"], self.trains), *(codes(legs[end], self.stations) for end in ("from", "to"))]
        listed += [departure % self.period if self.period else departure, unix_seconds(legs["arrival"]) - departure]
        wanted = self.train, self.origin, self.destination, self.start, self.end - self.start
        found = match(list(map(pa.array, wanted)), list(map(pa.array, listed)))
        return np.where(np.isin(self.activity, (HAUL, TOWED)), found, -1)

    @lazy
    def unhauled(self) -> Longs:
        """The timetable's rows that no locomotive hauls."""
        return np.setdiff1d(np.arange(len(self.scenario.trains) if self.scenario else 0), self.leg[self.hauls])

    @lazy
    def km(self) -> Floats:
        """Of each activity: its leg's own, else its line's; NaN if unknown."""
        km = np.append(floats(self.scenario.trains["km"]) if self.scenario else [], np.nan)[self.leg]
        km[np.isnan(km)] = self.network.km(self.origin[np.isnan(km)], self.destination[np.isnan(km)])
        return np.where(self.activity == MAINTENANCE, 0, km)

    @lazy
    def kinds(self) -> list[str]:
        """Of maintenance: the scenario's, and then any others that the plan names."""
        named = distinct(self._kind_names.filter(pa.array(self.activity == MAINTENANCE))).to_pylist()
        return list(
            dict.fromkeys([*(kind.name for kind in (kinds_of(self.scenario) if self.scenario else ())), *named])
        )

    @lazy
    def kind(self) -> Longs:
        """Of each activity: its place in `kinds`, or -1 if it is no maintenance."""
        return np.where(self.activity == MAINTENANCE, codes(self._kind_names, pa.array(self.kinds, pa.string())), -1)

    @lazy
    def visits(self) -> Longs:
        """How many there are of each of `kinds`."""
        return np.bincount(self.kind[self.kind >= 0], minlength=len(self.kinds))

    @property
    def _kind_names(self) -> Any:
        given = self.rows["kind"] if "kind" in self.rows.column_names else pa.chunked_array([pa.nulls(len(self.rows))])
        return given.cast(pa.string()).fill_null(pa.scalar(PLAIN_KIND))

    @lazy
    def next_line(self) -> Longs:
        """In a cycle, the line that each locomotive goes on to, or -1."""
        onward, rotations = np.full(len(self.locomotives), -1), self.result.rotations
        if rotations is not None:
            onward[codes(rotations["locomotive"], self.locomotives)] = codes(rotations["next"], self.locomotives)
        return onward

    @lazy
    def span(self) -> int:
        """The period, or the seconds from the first departure to the last arrival."""
        start, end = self.start[self.hauls], self.end[self.hauls]
        if self.scenario:
            start, end = (unix_seconds(self.scenario.trains[name]) for name in ("departure", "arrival"))
        return self.period or (int(end.max() - start.min()) if len(start) else 0)

    def first_legs(self) -> Longs:
        """A row for each journey of a train, however many locomotives haul it."""
        legs = self.hauls[np.lexsort((self.start[self.hauls], self.train[self.hauls]))]
        legs = legs[(np.diff(self.train[legs], prepend=-2) != 0) | (np.diff(self.start[legs], prepend=0) != 0)]
        other_train = np.diff(self.train[legs], prepend=-2) != 0
        first: Longs = legs[other_train | (self.origin[legs] != np.roll(self.destination[legs], 1))]
        return first

    @lazy
    def figures(self) -> PlanFigures:
        minutes = np.bincount(self.activity, (self.end - self.start) / 60, len(ACTIVITIES)).tolist()
        return PlanFigures(
            len(self.locomotives),
            *self._cover(),
            hauling_minutes=float(minutes[HAUL]),
            light_minutes=float(minutes[LIGHT]),
            towed_minutes=float(minutes[TOWED]),
            maintenance_stays=int((self.activity == MAINTENANCE).sum()),
            utilisation=60 * minutes[HAUL] / max(len(self.locomotives) * self.span, 1),
            locomotives_by_type=dict(sorted(Counter(self.types.drop_null().to_pylist()).items())),
            **(self._priced(self.scenario, minutes[LIGHT]) if self.scenario else {}),
        )

    def visit_prices(self, scenario: Scenario) -> Floats:
        """For each of `kinds`. One that the scenario lacks has the setting's price."""
        own, usual = {kind.name: kind.cost for kind in kinds_of(scenario)}, scenario.settings.costs or CostSettings()
        return np.array([own.get(kind, usual.maintenance) for kind in self.kinds], dtype=np.float64)

    def fits(self, summary: Summary) -> bool:
        """Whether these are the figures that the summary gives."""
        own, names = self.figures, ("locomotives", "hauling_minutes", "light_minutes", "towed_minutes")
        pairs = [(getattr(own, name), getattr(summary, name)) for name in (*names, "maintenance_stays")]
        pairs.append((len(self.result.uncovered), summary.uncovered))
        if self.scenario:
            pairs.append((own.trains, summary.trains))
        priced = own.cost is not None and summary.cost is not None and not summary.is_turnover
        same_cost = not priced or isclose(own.cost or 0, summary.cost or 0, rel_tol=COST_TOLERANCE)
        return bool(summary.trains) and same_cost and all(abs(one - other) < 0.01 for one, other in pairs)

    def _cover(self) -> tuple[int, int]:
        """All trains, and those that are hauled."""
        listed = self.result.uncovered["train"]
        if self.scenario is None:
            hauled = len(self.first_legs())
            return hauled + len(listed), hauled
        legs, orders = self.scenario.trains, self.scenario.orders["train"]
        unrouted = codes(orders, distinct(legs["train"])) < 0
        if self.result.summary.now is not None:  # an order may have been cancelled
            unrouted &= codes(orders, distinct(listed)) >= 0
        run = legs["run"].to_numpy()
        runs = len(np.unique(run))
        return runs + int(unrouted.sum()), runs - len(np.unique(run[self.unhauled]))

    def _changes(self, scenario: Scenario) -> int:
        """Hauls of a later leg by a locomotive that did not haul the leg before it."""
        hauls, size = self.hauls[self.leg[self.hauls] >= 0], len(scenario.trains)
        leg, owner = self.leg[hauls], self.locomotive[hauls]
        later = np.diff(scenario.trains["run"].to_numpy(), prepend=-1) == 0
        goes_on_as = owner
        if self.period:  # past the seam the same locomotive works the next line
            laps = np.diff(unix_seconds(scenario.trains["departure"]) // self.period, append=0)[leg]
            for lap in range(laps.max(initial=0)):
                goes_on_as = np.where(laps > lap, self.next_line[goes_on_as], goes_on_as)
        return int((later[leg] & ~np.isin(owner * size + leg, goes_on_as * size + leg + 1)).sum())

    def _priced(self, scenario: Scenario, light_minutes: float) -> dict[str, Any]:
        prices = Prices.of(scenario, self.span, unlisted_type=True)
        types, changes, unknown = len(prices.locomotive), self._changes(scenario), np.isnan(self.km)
        kind, km = codes(self.types, distinct(scenario.types["type"])) % types, np.zeros((len(ACTIVITIES), types))
        np.add.at(km, (self.activity, kind[self.locomotive]), np.nan_to_num(self.km))
        used = Quantities(
            locomotives=np.bincount(kind, minlength=types),
            haul_metres=1000 * km[HAUL],
            light_metres=1000 * km[LIGHT],
            light_seconds=60 * light_minutes,
            towed_metres=1000 * km[TOWED].sum(),
            changes=changes,
            visits=self.visits,
        )
        terms = replace(prices, visit=self.visit_prices(scenario)).terms(used)
        if km.any() or not unknown.any():
            terms |= {"hauling_km": km[HAUL].sum(), "light_km": km[LIGHT].sum(), "towed_km": km[TOWED].sum()}
        counts = {"locomotive_changes": changes, "unmeasured": int(unknown.sum())}
        return {name: float(value) for name, value in terms.items()} | counts


def distinct(*columns: Any) -> Any:
    """The names in these columns, sorted."""
    names = pa.chunked_array([chunk for one in columns for chunk in one.cast(pa.string()).chunks], pa.string())
    return names.drop_null().unique().sort()


def _period(result: Result, scenario: Scenario | None) -> int:
    if not pa.types.is_duration(result.allocation["start"].type):
        return 0
    if scenario is not None and scenario.period:
        return scenario.period
    if result.rotation_figures is not None and len(result.rotation_figures):
        rotation = result.rotation_figures.slice(0, 1).to_pylist()[0]
        return DAY * max(int(rotation["days"]) // max(int(rotation["locomotives"]), 1), 1)
    return DAY * (int(unix_seconds(result.allocation["start"]).max(initial=0)) // DAY + 1)
