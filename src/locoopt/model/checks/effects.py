"""Notes on the settings and values that are valid, but have no effect in this scenario."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.kinds import measures
from locoopt.model.checks.legs import base_names
from locoopt.model.checks.listings import names_in_use
from locoopt.model.errors import Faults, Note
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.settings.planning import DEFAULTS, Settings
from locoopt.model.tables.arrays import listed_names, numbers

NO_EFFECT = "no_effect"
"""The code of the notes that depend on the settings."""
_OFF = "maintenance is off", "set the maintenance's interval and duration"
_OF_TURNOVERS = ("costs.waiting_hour", "costs.late_hour")


def note_effects(tables: Mapping[str, TypedTable], settings: Settings, faults: Faults) -> None:
    kinds = tables["maintenance_kinds"]
    for keys, reason, remedy in _idle_settings(settings, kinds, orders=tables["orders"].given):
        if keys:
            message = f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect, since {reason}"
            faults.note(Note(NO_EFFECT, message, column=keys[0], remedy=remedy))
    for table, columns, reason, remedy in _idle_columns(settings, kinds, orders=tables["orders"].given):
        given = [name for name in columns if (numbers(tables[table][name], 0) > 0).any()]
        if given:
            message = f"{', '.join(given)} {'has' if len(given) == 1 else 'have'} no effect, since {reason}"
            tables[table].note(NO_EFFECT, message, remedy, given[0])
    if (settings.maintenance or len(kinds)) and len(tables["stations"]):
        _note_idle_bays(tables["stations"], kinds, settings)
    if len(tables["delays"]):
        _note_idle_delays(tables)


def _note_idle_bays(stations: TypedTable, kinds: TypedTable, settings: Settings) -> None:
    lists = [listed_names(text) for text in kinds["stations"].filter(kinds["takes_bay"]).to_pylist()]
    named = np.asarray(pc.is_in(stations["station"], pa.array(list(frozenset().union(*lists)), pa.string())))
    taken = named | (np.asarray(stations["depot"]) & bool(settings.maintenance or not all(lists)))
    reason, remedy = "there is no depot", "mark the depot"
    if len(kinds):
        reason, remedy = "no kind of maintenance takes one", "check depot, and the kinds' stations and takes_bay"
    idle = (np.asarray(stations["bays"].fill_null(0)) > 0) & ~taken
    stations.note_rows(NO_EFFECT, "bays", idle, f"bays have no effect where {reason}", remedy)


def _idle_settings(settings: Settings, kinds: TypedTable, *, orders: bool) -> Iterator[tuple[list[str], str, str]]:
    """A setting at its default is not noted, since a saved scenario states them all."""
    if (rule := settings.maintenance) and rule.counts and rule.interval_hours and rule.interval_km:
        unused = "maintenance.interval_hours" if rule.counts == "km" else "maintenance.interval_km"
        yield [unused], f'maintenance.counts is "{rule.counts}"', "to keep both, set maintenance.counts=null"
    if (costs := settings.costs) and (orders or settings.objective == "cost"):
        unpaid = ["costs.maintenance"] * bool(costs.maintenance and not rule and not kinds["cost"].null_count)
        yield unpaid, *(("each kind has its own cost", "remove it") if len(kinds) else _OFF)
        light = [
            name for name in ("light_km", "light_hour") if getattr(costs, name) not in (0, DEFAULTS[f"costs.{name}"])
        ]
        unpaid = [f"costs.{name}" for name in light if settings.light_moves == "none"]
        yield unpaid, 'light_moves is "none"', "allow light moves, or remove what is not needed"
    if not orders:
        stated = {f"costs.{name}": price for name, price in asdict(settings.costs).items()} if settings.costs else {}
        prices = [key for key, value in stated.items() if value != DEFAULTS[key]]
        idle = [key for key in ("reroute", "step_minutes") if getattr(settings, key) != DEFAULTS[key]]
        yield [key for key in prices if key in _OF_TURNOVERS] + idle, "there are no orders", "remove what is not needed"
        if settings.objective == "fleet":
            prices = [key for key in prices if key not in _OF_TURNOVERS] or ["costs"] * bool(stated and not prices)
            yield prices, "the objective is the fewest locomotives", 'set objective="cost" to plan for the least cost'


def _idle_columns(settings: Settings, kinds: TypedTable, *, orders: bool) -> Iterator[tuple[str, list[str], str, str]]:
    hours, km = "hours_since_maintenance", "km_since_maintenance"
    counted, rule = set(measures(kinds, settings)), settings.maintenance
    if not rule and not kinds.given:
        yield "locomotives", [hours, km], *_OFF
    elif counted:
        unused = [hours] * (counted == {"km"}) + [km] * ("km" not in counted)
        reason = f'maintenance.counts is "{rule.counts}"' if rule and not len(kinds) else "no kind counts that"
        yield "locomotives", unused, reason, "check what the maintenance counts"
    if settings.objective == "fleet" and not orders:
        prices = ["locomotive_hour_cost", "haul_km_cost", "light_km_cost"]
        for table, columns in (("types", prices), ("maintenance_kinds", ["cost"])):
            yield table, columns, "the objective is the fewest locomotives", 'set objective="cost"'


def _note_idle_delays(tables: Mapping[str, TypedTable]) -> None:
    delays, stations = tables["delays"], names_in_use(tables, "stations")
    trains = pa.concat_arrays([tables[name]["train"] for name in ("trains", "orders")]).unique()
    known = dict.fromkeys(("station", "from", "to"), stations)
    known["category"] = pa.concat_arrays([tables[name]["category"] for name in ("trains", "orders", "relations")])
    if not len(tables["relations"]):
        known["train"] = pa.concat_arrays([trains, base_names(trains)])
    values = {name: base_names(delays[name]) if name == "train" else delays[name] for name in known}
    strange = {name: delays.known(name) & ~np.asarray(pc.is_in(values[name], known[name])) for name in known}
    if columns := [name for name, rows in strange.items() if rows.any()]:

        def message(index: int) -> str:
            name = next(name for name in columns if strange[name][index])
            return f"this row applies to no train, since {name} is {delays.quote(name, index)}"

        rows = np.logical_or.reduce(list(strange.values()))
        delays.note_rows("unused_rows", columns[0], rows, message, "spell the names as the timetable does")
