"""Reading a plan's tables. Whether the plan keeps the rules is for the verifier to say."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.legs import base_names
from locoopt.model.checks.names import respell, respell_forms
from locoopt.model.errors import Faults
from locoopt.model.parsing.conversion import TypedTable, convert, settle_offsets
from locoopt.model.parsing.raw import RawTable, to_raw
from locoopt.model.results.plan import NO_SUMMARY, Result
from locoopt.model.scenario import Scenario
from locoopt.model.tables.keys import match
from locoopt.model.tables.outputs import ALLOCATION, RESULT_DETAILS, UNCOVERED
from locoopt.model.timetable import respell_like
from locoopt.model.upkeep import kinds_of

ALLOCATION_COLUMNS = ALLOCATION.names


def parse_allocation(source: Any, scenario: Scenario | None) -> pa.Table:
    """The allocation's columns, with times of the scenario's type. Raises InputError with every fault."""
    return parse_plan(source, None, scenario)[0]


def _as_given(source: Any, table: str, scenario: Scenario | None) -> RawTable:
    raw = to_raw(source, table)
    return raw.under(scenario.file_settings) if scenario and raw.file else raw


def parse_plan(
    allocation: Any, uncovered: Any, scenario: Scenario | None, faults: Faults | None = None
) -> tuple[pa.Table, pa.Table]:
    """Both tables of a plan. `uncovered` may be None. The notes are left in `faults`."""
    faults = faults or Faults()
    activities = convert(_as_given(allocation, ALLOCATION.name, scenario), ALLOCATION, faults)
    left_out = convert(_as_given([] if uncovered is None else uncovered, UNCOVERED.name, scenario), UNCOVERED, faults)
    if scenario is None:
        settle_offsets([activities], clock=None)
    else:
        settle_offsets([activities], aware=scenario.has_offsets, clock=bool(scenario.period))
        respell_like(activities, scenario)
        respell(activities, "locomotive", scenario.locomotives["locomotive"])
        for table in (activities, left_out):  # a re-plan may have added a train that differs in case alone
            respell_forms(table, "train", lambda: _train_names(scenario))
        _fill_types(activities, scenario)
        _settle_kinds(activities, scenario)
        _date_trains(activities, scenario)
    faults.raise_any()
    return activities.to_arrow(), left_out.to_arrow()


def as_result(plan: Any, scenario: Scenario) -> Result:
    """From a `Result`, an allocation, or a tuple of an allocation, its uncovered trains and its rotations."""
    if isinstance(plan, Result):
        return plan
    allocation, uncovered, rotations = (
        (*plan, None, None)[:3] if isinstance(plan, tuple) and plan else (plan, None, None)
    )
    details = parse_details({"rotations": rotations}, scenario)
    return Result(*parse_plan(allocation, uncovered, scenario), NO_SUMMARY, **details)


def parse_details(sources: Mapping[str, Any], scenario: Scenario | None) -> dict[str, pa.Table]:
    """Those of the tables in `RESULT_DETAILS` that are given, as keywords for `Result`."""
    faults = Faults()
    tables = {
        name: convert(to_raw(sources[name], name), spec, faults)
        for name, spec in RESULT_DETAILS.items()
        if sources.get(name) is not None
    }
    if scenario is None:
        settle_offsets(tables.values(), clock=None)
    else:
        settle_offsets(tables.values(), aware=scenario.has_offsets, clock=bool(scenario.period))
    faults.raise_any()
    return {name: table.to_arrow() for name, table in tables.items()}


def parse_standing(result: Result, scenario: Scenario) -> dict[str, pa.Table]:
    """Those of its tables that carry what its changes have set up, but for the withdrawals."""
    names = "amendments", "in_force", "initial_locomotives", "initial_counters"
    return parse_details({name: getattr(result, name) for name in names}, scenario)


def _train_names(scenario: Scenario) -> list[Any]:
    """With and without their dates."""
    columns = [table["train"].unique() for table in (scenario.trains, scenario.orders)]
    return [name for names in (*columns, *map(base_names, columns)) for name in names.to_pylist()]


def _date_trains(activities: TypedTable, scenario: Scenario) -> None:
    """A planner writes `345` for the run `345@2015-09-21`. Where and when the leg starts tell which run it is."""
    legs, trains = scenario.trains, activities["train"]
    if (
        activities.damaged
        or scenario.period
        or not len(legs)
        or pc.all(pc.is_in(trains.drop_null(), legs["train"]), min_count=0).as_py()
    ):
        return
    names, origins, departures = (legs[name].combine_chunks() for name in ("train", "from", "departure"))
    starts = activities["start"].cast(departures.type)
    found = match([trains, activities["from"], starts], [base_names(names), origins, departures])
    dated = pc.if_else(pa.array(found >= 0), names.take(np.maximum(found, 0)), trains)
    activities.columns["train"] = pc.if_else(pc.is_in(trains, names), trains, dated)


def _settle_kinds(activities: TypedTable, scenario: Scenario) -> None:
    if activities["kind"].null_count == len(activities):
        return
    respell(activities, "kind", pa.array([kind.name for kind in kinds_of(scenario)], pa.string()))
    moves = np.asarray(pc.not_equal(activities["activity"], pa.scalar("maintenance")).fill_null(False))
    message, remedy = "only a maintenance has a kind", "leave it empty, or correct the activity"
    activities.note_rows("unmapped_cells", "kind", moves & activities.known("kind"), message, remedy)


def _fill_types(activities: TypedTable, scenario: Scenario) -> None:
    if not activities["type"].null_count or "type" in activities.damaged:
        return
    fleet = scenario.locomotives
    listed = fleet["type"].combine_chunks().take(pc.index_in(activities["locomotive"], fleet["locomotive"]))
    types = activities["type"].fill_null(listed)
    activities.columns["type"] = types.fill_null(scenario.types["type"][0]) if len(scenario.types) == 1 else types
    activities.report_rows(
        "missing_type",
        "type",
        activities.known("locomotive") & ~activities.known("type"),
        lambda i: f"locomotive {activities.quote('locomotive', i)} has no type, and the scenario has several",
        "give its type",
    )
