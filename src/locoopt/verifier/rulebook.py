"""A scenario's tables as the arrays that the checks read.

Times are Unix seconds, or seconds from the start of a cyclic plan. Stations, types, trains and paths are numbered in
the order of their names, and legs as the rows of `Scenario.trains`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from locoopt.model.lazy import lazy
from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.pins import assigned_legs
from locoopt.model.results.distances import Network, barred_types
from locoopt.model.scenario import STANDARD_TYPE, Scenario, path_names
from locoopt.model.tables.arrays import (
    ANY_WEIGHT,
    NEVER,
    NONE,
    Flags,
    Floats,
    Ints,
    Longs,
    codes,
    distinct,
    keyed,
    kilograms,
    lookup,
    numbers,
    whole,
)
from locoopt.verifier.kinds import Kinds


@dataclass(frozen=True)
class Timed:
    """The rows of `trains` or of `paths`."""

    name: Ints
    """The train or the path."""
    origin: Ints
    destination: Ints
    departure: Longs
    arrival: Longs

    def __len__(self) -> int:
        return len(self.name)

    @lazy
    def by_name(self) -> Longs:
        """The rows by name and departure."""
        return np.argsort(keyed(self.name, self.departure), kind="stable")


@dataclass(frozen=True)
class Links:
    """Both ways spelt out, sorted by `pair`."""

    pair: Longs
    seconds: Ints
    metres: Ints

    def find(self, pair: Longs) -> Ints:
        return np.asarray(lookup(self.pair, np.arange(len(self.pair), dtype=np.int32), pair, NONE), dtype=np.int32)


class Rulebook:
    """Made once for a scenario, it serves any number of plans."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.period, settings = scenario, scenario.period, scenario.settings
        self.light_moves = settings.light_moves or "free"

        stations = scenario.stations.sort_by("station")
        self.stations = distinct(stations["station"])
        self.turn = whole(60 * numbers(stations["turn_minutes"], settings.turn_minutes))
        self.uncoupling = whole(60 * numbers(stations["uncoupling_minutes"], settings.uncoupling_minutes))
        self.changes_allowed = numbers(stations["changes_allowed"], settings.changes_allowed) > 0
        self.bays = whole(numbers(stations["bays"], NEVER))

        types = scenario.types.sort_by("type")
        self.types = distinct(types["type"])
        self.available = whole(numbers(types["available"], NEVER))
        self._usual_tonnes = numbers(types["max_weight"], ANY_WEIGHT)

        trains = scenario.trains
        self.trains = distinct(trains["train"], scenario.orders["train"])
        self.paths = path_names(scenario)
        self.legs = self._timed(trains, "train", self.trains)
        timed = partial(self._timed, scenario.paths, "path", self.paths)
        self.path_legs = memo(scenario.paths, "timed", (self.paths, self.stations), timed)
        self.path_of_leg = codes(trains["path"], self.paths)
        self.run: Ints = trains["run"].to_numpy()
        self.starts_run: Flags = np.diff(self.run, prepend=NONE) != 0
        self.ends_run: Flags = np.diff(self.run, append=NONE) != 0
        self.units = whole(numbers(trains["units"], 1))
        self.seats = np.maximum(self.units, whole(numbers(trains["max_units"], settings.max_units)))
        self.weight = kilograms(numbers(trains["weight"], 0))
        by_trains = not len(scenario.links) and not len(scenario.paths)
        self.links = (
            self._links() if by_trains else memo(scenario.links, "read", (scenario.paths, self.stations), self._links)
        )

        self.fleet = scenario.locomotives.sort_by("locomotive")
        self.locomotives = distinct(self.fleet["locomotive"])
        self.kinds = Kinds(scenario, self.stations, self.types)

    @property
    def has_no_types(self) -> bool:
        """If so, the types in a plan are only its author's labels."""
        scenario = self.scenario
        implied = self.types.to_pylist() == [STANDARD_TYPE] and self.available[0] == NEVER
        unlimited = self._usual_tonnes[0] == ANY_WEIGHT and not len(scenario.hauls)
        return bool(implied and unlimited and scenario.trains["types"].null_count == len(scenario.trains))

    def pair(self, origin: Ints, destination: Ints) -> Longs:
        """One number for two stations; NONE if the scenario lacks either."""
        known = np.maximum(origin, destination) < len(self.stations)
        return np.where(known, origin.astype(np.int64) * len(self.stations) + destination, NONE)

    def rating(self, kind: Ints, origin: Ints, destination: Ints) -> Longs:
        """The kilograms that a locomotive of each type pulls between these stations; NONE outside its hauls."""
        tonnes, hauls = self._usual_tonnes[kind], self.scenario.hauls
        confined = codes(hauls["type"], self.types)
        for each in np.unique(confined):
            own, asked = hauls.filter(pa.array(confined == each)), kind == each
            pairs, row = self._both_ways(own)
            rated = numbers(own["max_weight"], self._usual_tonnes[each])[row]
            tonnes[asked] = lookup(pairs, rated, self.pair(origin[asked], destination[asked]), NONE)
        return np.where(tonnes == NONE, NONE, kilograms(tonnes))

    def allows(self, leg: Ints, kind: Ints) -> Flags:
        """Whether the column `types` lets each type haul its leg."""
        column = self.scenario.trains["types"]
        lists, types = distinct(column), self.types.to_pylist()
        named = [{name.strip() for name in str(text).split("|")} - {""} for text in lists]
        allowed = np.array([[not names or name in names for name in types] for names in [*named, set()]])
        return np.asarray(allowed[codes(column, lists)[leg], kind])

    @lazy
    def barred_on_legs(self) -> Flags:
        """[leg, type]: whether `links.types` bars it from the leg's line."""
        return barred_types(self.scenario, self.stations, self.legs.origin, self.legs.destination)

    @lazy
    def barred_on_ways(self) -> Flags:
        """The same for the path legs or for the links, by the mode of light moves."""
        if self.light_moves == "paths":
            return barred_types(self.scenario, self.stations, self.path_legs.origin, self.path_legs.destination)
        return barred_types(self.scenario, self.stations, *np.divmod(self.links.pair, len(self.stations)))

    @lazy
    def assigned(self) -> tuple[Longs, Ints, Flags]:
        """For each leg that an assignment names: the leg, the row in `fleet`, and whether it is required."""
        table = self.scenario.assignments
        pin, leg = assigned_legs(table, self.scenario.trains)
        required = codes(table["rule"], pa.array(["require"])) != NONE
        return leg, codes(table["locomotive"], self.locomotives)[pin], required[pin]

    def metres(self, origin: Ints, destination: Ints, leg: Ints) -> Longs:
        """A leg's own length, if `leg` is not NONE and has one; else that of the line."""
        own = np.r_[numbers(self.scenario.trains["km"], NONE), NONE][leg]
        by_line = lookup(*self._lines, self.pair(origin, destination), 0)
        return np.where(own == NONE, by_line, whole(1000 * own)).astype(np.int64)

    @lazy
    def _lines(self) -> tuple[Longs, Ints]:
        """Sorted pairs and their metres: the links, and the lines of the legs that have neither km nor a link."""
        links, legs, slots = self.links, self.legs, self.path_legs
        unmeasured = self.pair(legs.origin, legs.destination)[np.asarray(self.scenario.trains["km"].is_null())]
        asked = np.r_[unmeasured, self.pair(slots.origin, slots.destination)]
        unlinked = np.unique(asked[links.find(asked) == NONE])
        if not len(unlinked):
            return links.pair, links.metres
        km = Network.of(self.scenario, self.stations).km(*np.divmod(unlinked, len(self.stations)))
        pairs, place = np.unique(np.r_[links.pair, unlinked], return_index=True)
        return pairs, np.r_[links.metres, whole(1000 * np.nan_to_num(km))][place]

    def _timed(self, table: pa.Table, key: str, names: pa.StringArray) -> Timed:
        times = unix_seconds(table["departure"]), unix_seconds(table["arrival"])
        return Timed(codes(table[key], names), *self._ends(table), *times)

    def _ends(self, table: pa.Table) -> tuple[Ints, Ints]:
        return codes(table["from"], self.stations), codes(table["to"], self.stations)

    def _both_ways(self, table: pa.Table) -> tuple[Longs, Longs]:
        """The sorted pairs, and the row that holds for each: its own, else its reverse's."""
        origin, destination = self._ends(table)
        pairs, row = np.unique(np.r_[self.pair(origin, destination), self.pair(destination, origin)], return_index=True)
        return pairs, row % max(len(table), 1)

    def _links(self) -> Links:
        scenario = self.scenario
        if len(table := scenario.links):
            seconds, km = 60 * numbers(table["minutes"]), numbers(table["km"], 0)
        else:  # each pair of stations is linked by the mean of its legs
            table, timed = (scenario.paths, self.path_legs) if len(scenario.paths) else (scenario.trains, self.legs)
            alike = np.unique(self.pair(timed.origin, timed.destination), return_inverse=True)[1]
            seconds = np.floor(_mean(timed.arrival - timed.departure, alike))
            km = _mean(numbers(table["km"], 0), alike) if "km" in table.column_names else 0 * seconds
            km = km * (timed.origin != timed.destination)
        pairs, row = self._both_ways(table)
        return Links(pairs, whole(seconds[row]), whole(1000 * km[row]))


def _mean(values: Longs | Floats, group: Longs) -> Floats:
    """For each value, the mean of those in its group that are not 0."""
    return np.asarray(np.bincount(group, values) / np.maximum(np.bincount(group, values > 0), 1))[group]
