"""The checks of a fleet's rules that need a scenario whose cells and names are all sound."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from locoopt.model.checks.appointments import Appointments, check_ends
from locoopt.model.checks.assignments import check_assignments
from locoopt.model.checks.effects import NO_EFFECT
from locoopt.model.checks.fleet import Listed
from locoopt.model.checks.idle_upkeep import note_counters, note_kinds, note_openings
from locoopt.model.errors import Faults, Note
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.tables.arrays import codes, distinct, listed_names
from locoopt.model.tables.fleet_rules import FLEET_RULES
from locoopt.model.upkeep import kinds_of

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario


def check_fleet_rules(scenario: "Scenario", tables: Mapping[str, TypedTable], faults: Faults) -> None:
    """`tables` are the scenario's as they were read, so that faults and notes can name their rows."""
    _note_reserve(scenario, faults)
    _note_link_types(scenario, tables["links"])
    _note_changes(scenario, tables["stations"], faults)
    if not any(len(tables[spec.name]) for spec in FLEET_RULES) and not tables["locomotives"].known("end_by").any():
        return
    types, kinds = list(map(str, scenario.types["type"].to_pylist())), kinds_of(scenario)
    fleet, by_name = Listed.of(tables["locomotives"], types[0]), {kind.name: kind for kind in kinds}
    check_ends(fleet)
    note_kinds(tables["maintenance_kinds"], by_name, set(fleet.types or types))
    note_counters(tables["counters"], by_name, fleet)
    if len(tables["openings"]):
        note_openings(tables["openings"], kinds, scenario)
    appointments = Appointments(tables["appointments"], fleet)
    if len(tables["appointments"]):
        appointments.check(scenario, tables, kinds)
    if len(tables["assignments"]):
        check_assignments(scenario, tables, fleet, appointments)


def _note_reserve(scenario: "Scenario", faults: Faults) -> None:
    if not scenario.settings.end_reserve:
        return
    if scenario.period:
        reason, remedy = "a cyclic plan has no end", "remove it, or set horizon for a dated plan"
    elif not scenario.settings.maintenance and not len(scenario.maintenance_kinds):
        reason, remedy = "there is no maintenance", "remove it, or give the maintenance's interval and duration"
    else:
        return
    faults.note(Note(NO_EFFECT, f"end_reserve has no effect, since {reason}", column="end_reserve", remedy=remedy))


def _note_link_types(scenario: "Scenario", links: TypedTable) -> None:
    if lists := links["types"].drop_null().unique().to_pylist():
        types = set(scenario.types["type"].to_pylist())
        if all(types <= (listed_names(text) or types) for text in lists):
            remedy = "list all types in a table `types`, and name here only those that may use the link"
            links.note(NO_EFFECT, "types has no effect, since every link allows every type", remedy, "types")


def _note_changes(scenario: "Scenario", stations: TypedTable, faults: Faults) -> None:
    """An order may come to call anywhere."""
    everywhere, own = not scenario.settings.changes_allowed, stations["changes_allowed"]
    if len(scenario.orders) or not (everywhere or own.false_count):
        return
    calls = scenario.trains["from"].filter(np.diff(scenario.trains["run"].to_numpy(), prepend=-1) == 0)
    remedy = "give a train one row for each leg between the stations at which it calls"
    if everywhere and not len(calls):
        message = "changes_allowed has no effect, since no train calls anywhere on its way"
        faults.note(Note(NO_EFFECT, message, column="changes_allowed", remedy=remedy))
    elif own.false_count and (codes(stations["station"], distinct(calls))[~np.asarray(own.fill_null(True))] < 0).all():
        message = "changes_allowed has no effect, since no train calls at those stations on its way"
        stations.note(NO_EFFECT, message, remedy, "changes_allowed")
