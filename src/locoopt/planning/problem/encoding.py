"""Scenario -> Problem: names become numbers, and times become seconds from the start."""

from dataclasses import dataclass, fields, replace
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.lazy import lazy
from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.distances import barred_types
from locoopt.model.scenario import Scenario, path_names
from locoopt.model.tables.arrays import (
    ANY_WEIGHT,
    NEVER,
    NONE,
    Flags,
    Ints,
    Longs,
    Masks,
    codes,
    distinct,
    kilograms,
    lookup,
    numbers,
    whole,
)
from locoopt.planning.problem.connections import encode_connections
from locoopt.planning.problem.fleet_rules import counters_at_start, encode_duties, encode_maintenance
from locoopt.planning.problem.maintenance import Measure
from locoopt.planning.problem.prices import with_line_lengths, with_prices
from locoopt.planning.problem.problem import Fleet, Legs, LightMoves, Links, Movements, Problem, Stations, type_bits

_LIGHT_MOVES = {"none": LightMoves.NONE, "free": LightMoves.FREE, "paths": LightMoves.PATHS}


def encode(scenario: Scenario) -> Problem:
    """The kernels' view of a validated scenario."""
    encoder = Encoder(scenario)
    light_moves = _LIGHT_MOVES[scenario.settings.light_moves or "free"]
    maintenance = encode_maintenance(scenario, stations := encoder.stations(), encoder.type_names, encoder.epoch)
    legs, fleet = encoder.legs(), encoder.fleet()
    available = whole(numbers(encoder.types["available"], NEVER))
    available = np.minimum(available, scenario.settings.max_locomotives or NEVER)
    if fleet is not None and not scenario.pooled:
        available = np.minimum(available, np.bincount(fleet.type, minlength=len(available)).astype(np.int32))
    problem = Problem(
        epoch=encoder.epoch,
        stations=stations,
        legs=legs,
        slots=encoder.slots(legs if light_moves == LightMoves.PATHS else None),
        links=encoder.links,
        light_moves=light_moves,
        maintenance=maintenance,
        type_names=encoder.type_names,
        available=available,
        fleet=fleet,
        train_names=encoder.train_names,
        path_names=encoder.path_names,
        connections=encode_connections(scenario.connections, legs, encoder.train_names, scenario.period),
        period=scenario.period,
        max_locomotives=scenario.settings.max_locomotives,
        duties=None if fleet is None else encode_duties(scenario, fleet, legs, stations, maintenance, encoder.epoch),
    )
    if scenario.settings.objective == "cost" or maintenance.counts(Measure.DISTANCE):
        problem = with_line_lengths(scenario, problem)
    return with_prices(scenario, problem) if scenario.settings.objective == "cost" else problem


def _alike_where_locked(legs: Legs) -> Legs:
    units, seats, types = legs.units.copy(), legs.seats.copy(), legs.types.copy()
    for combine, column in ((np.maximum, units), (np.minimum, seats), (np.bitwise_and, types)):
        combine.at(column, legs.block, column.copy())
        column[:] = column[legs.block]
    allowed = types[:, None] & type_bits(np.arange(legs.rating.shape[1], dtype=np.int32)) > 0
    return replace(legs, units=units, seats=seats, types=types, rating=legs.rating * allowed)


def type_sets(allowed: Flags) -> Masks:
    """[row, type] -> a set of types per row."""
    masks = np.zeros(len(allowed), dtype=np.uint64)
    for kind in range(allowed.shape[1]):
        masks |= allowed[:, kind].astype(np.uint64) << np.uint64(kind)
    return masks


def _columns(movements: Movements) -> dict[str, Any]:
    return {field.name: getattr(movements, field.name) for field in fields(Movements)}


@dataclass
class Encoder:
    """The parts of `encode`, for callers that number other things alike."""

    scenario: Scenario

    def __post_init__(self) -> None:
        scenario = self.scenario
        self.types = scenario.types.sort_by("type")
        self.station_names = distinct(scenario.stations["station"])
        self.type_names = distinct(self.types["type"])
        self.train_names = distinct(scenario.trains["train"], scenario.orders["train"])
        self.path_names = path_names(scenario)
        starts = (
            scenario.trains["departure"],
            scenario.paths["departure"],
            scenario.locomotives["available"],
            scenario.orders["ready"],
        )
        earliest = min((int(unix_seconds(column).min()) for column in starts if len(column)), default=0)
        self.epoch = 0 if scenario.period else earliest

    def seconds(self, column: "pa.ChunkedArray[Any]") -> Ints:
        return (unix_seconds(column) - self.epoch).astype(np.int32)

    def pairs(self, table: pa.Table) -> Longs:
        origin, destination = (codes(table[end], self.station_names) for end in ("from", "to"))
        return origin.astype(np.int64) * len(self.station_names) + destination

    def both_ways(self, pairs: Longs) -> tuple[Longs, Longs]:
        """The sorted pairs and their reverses, and the row that speaks for each: its own, else its reverse's."""
        origin, destination = np.divmod(pairs, len(self.station_names))
        spelt_out, first = np.unique(np.r_[pairs, destination * len(self.station_names) + origin], return_index=True)
        return spelt_out, first % max(len(pairs), 1)

    def stations(self) -> Stations:
        table = self.scenario.stations.sort_by("station")
        return Stations(
            names=self.station_names,
            turn=whole(60 * numbers(table["turn_minutes"], self.scenario.settings.turn_minutes)),
            uncoupling=whole(60 * numbers(table["uncoupling_minutes"], self.scenario.settings.uncoupling_minutes)),
            bays=whole(numbers(table["bays"], NEVER)),
        )

    def ratings(self, pairs: Longs) -> Longs:
        """[pair, type]: the kilograms that a type pulls there, or NONE where it may not work."""
        hauls = self.scenario.hauls
        usual = numbers(self.types["max_weight"], ANY_WEIGHT / 1000)
        tonnes = np.tile(usual, (len(pairs), 1))
        kinds, hauled, rated = codes(hauls["type"], self.type_names), self.pairs(hauls), numbers(hauls["max_weight"])
        for kind in np.unique(kinds):
            listed, row = self.both_ways(hauled[kinds == kind])
            tonnes[:, kind] = lookup(listed, np.nan_to_num(rated[kinds == kind][row], nan=usual[kind]), pairs, NONE)
        return np.where((tonnes < 0) | self.barred(pairs), NONE, kilograms(tonnes))

    def barred(self, pairs: Longs) -> Flags:
        """[pair, type]: by `links.types`."""
        return barred_types(self.scenario, self.station_names, *np.divmod(pairs, len(self.station_names)))

    @lazy
    def links(self) -> Links:
        scenario = self.scenario
        if not len(scenario.links) and not len(scenario.paths):
            return self._links()
        return memo(scenario.links, "encoded", (scenario.paths, *self._railway), self._links)

    @property
    def _railway(self) -> tuple[Any, ...]:
        return self.station_names, self.scenario.types, self.scenario.hauls

    def _links(self) -> Links:
        given = self.scenario.links
        if len(given):
            pairs, row = self.both_ways(self.pairs(given))
            seconds, metres = whole(60 * numbers(given["minutes"]))[row], whole(1000 * numbers(given["km"], 0))[row]
        else:
            timed = self.scenario.paths if len(self.scenario.paths) else self.scenario.trains
            seen, which, count = np.unique(self.pairs(timed), return_inverse=True, return_counts=True)
            running = unix_seconds(timed["arrival"]) - unix_seconds(timed["departure"])
            km = numbers(timed["km"], 0) if "km" in timed.column_names else np.zeros(len(timed))
            pairs, row = self.both_ways(seen)
            seconds = whole(np.bincount(which, running, len(seen)) // count)[row]
            measured = np.maximum(np.bincount(which, km > 0, len(seen)), 1)
            metres = whole(1000 * np.bincount(which, km, len(seen)) / measured)[row]
        origin, destination = np.divmod(pairs, len(self.station_names))
        types = type_sets(self.ratings(pairs) != NONE)
        return Links(origin.astype(np.int32), destination.astype(np.int32), seconds, metres, types)

    def movements(self, table: pa.Table) -> tuple[Movements, NDArray[np.intp], Longs]:
        """The movements in time order, the table's row for each, and their ratings."""
        departure, arrival = self.seconds(table["departure"]), self.seconds(table["arrival"])
        # The table is sorted by name, so a stable sort leaves no tie to the input's order.
        order = np.argsort(departure.astype(np.int64) * NEVER + arrival, kind="stable")
        pairs, links = self.pairs(table)[order], self.links
        origin, destination = np.divmod(pairs, len(self.station_names))
        distinct_pairs, which = np.unique(pairs, return_inverse=True)
        linked = links.origin.astype(np.int64) * len(self.station_names) + links.destination
        metres = lookup(linked, links.metres, distinct_pairs, 0)[which]
        if "km" in table.column_names:
            km = numbers(table["km"], NONE)[order]
            metres = np.where(km < 0, metres, whole(1000 * km))
        ratings = self.ratings(distinct_pairs)
        movements = Movements(
            origin=origin.astype(np.int32),
            destination=destination.astype(np.int32),
            departure=departure[order],
            arrival=arrival[order],
            metres=metres.astype(np.int32),
            path=codes(table["path"], self.path_names)[order],
            types=type_sets(ratings != NONE)[which],
            row=order.astype(np.int32),
        )
        return movements, order, ratings[which]

    def allowed_types(self, column: "pa.ChunkedArray[Any]") -> Flags:
        """[row, type] from texts such as `a|b`; an empty one allows all."""
        texts = distinct(column)
        allowed = np.ones((len(texts) + 1, len(self.type_names)), dtype=np.bool_)
        for row, text in enumerate(cast(list[str], texts.to_pylist())):
            if named := [name.strip() for name in text.split("|") if name.strip()]:
                allowed[row] = pc.is_in(self.type_names, pa.array(named, pa.string())).to_numpy(zero_copy_only=False)
        return allowed[codes(column, texts)]

    def legs(self) -> Legs:
        table = self.scenario.trains
        movements, order, ratings = self.movements(table)
        named = self.allowed_types(table["types"])[order]
        allowed = named & (ratings != NONE)
        run = table["run"].to_numpy()
        place = np.empty(len(order), dtype=np.int32)
        place[order] = np.arange(len(order))
        following = np.full(len(order), NONE, dtype=np.int32)
        continues = np.flatnonzero(run[1:] == run[:-1])
        following[place[continues]] = place[continues + 1]
        _, first_leg, which = np.unique(run[order], return_index=True, return_inverse=True)
        units = whole(numbers(table["units"], 1))[order]
        wired = named & ~self.barred(
            movements.origin.astype(np.int64) * len(self.station_names) + movements.destination
        )
        stations = self.scenario.stations.sort_by("station")
        fixed = numbers(stations["changes_allowed"], self.scenario.settings.changes_allowed) == 0
        locked = np.zeros(len(order), dtype=np.bool_)
        locked[place[continues + 1]] = fixed[movements.origin[place[continues + 1]]]
        legs = Legs(
            **_columns(replace(movements, types=type_sets(allowed))),
            train=codes(table["train"], self.train_names)[order],
            types_by_rule=np.stack([type_sets(each) for each in (named, wired, allowed)], axis=1),
            run=np.argsort(np.argsort(first_leg)).astype(np.int32)[which],
            following=following,
            units=units,
            seats=np.maximum(units, whole(numbers(table["max_units"], self.scenario.settings.max_units))[order]),
            weight=kilograms(numbers(table["weight"], 0))[order],
            rating=np.where(allowed, ratings, 0),
            locked=locked,
        )
        return _alike_where_locked(legs) if locked.any() else legs

    def slots(self, legs: Legs | None) -> Movements:
        """The path legs that `legs` leave free; none at all without `legs`."""
        if legs is None:
            return self.movements(self.scenario.paths.slice(0, 0))[0]
        period, table = self.scenario.period or NEVER, self.scenario.paths

        def keys(each: Movements) -> Longs:
            return np.asarray(
                (each.path.astype(np.int64) * len(self.station_names) + each.origin) * period + each.departure % period
            )

        paths = memo(
            self.scenario.links,
            "slots",
            (table, self.path_names, self.epoch, *self._railway),
            lambda: self.movements(table)[0],
        )
        taken = np.sort(keys(legs))
        free = lookup(taken, np.zeros(len(taken), dtype=np.bool_), keys(paths), True)
        return Movements(**{name: column[free] for name, column in _columns(paths).items()})

    def fleet(self) -> Fleet | None:
        table = self.scenario.locomotives.sort_by("locomotive")
        if not len(table):
            return None
        since = 3600 * numbers(table["hours_since_maintenance"], 0)
        return Fleet.standing(
            distinct(table["locomotive"]),
            codes(table["type"], self.type_names),
            codes(table["station"], self.station_names),
            self.seconds(table["available"]) + whole(np.maximum(-since, 0)),
            counters_at_start(self.scenario),
        )
