"""Scenarios, options, plans and results to and from their messages."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import pyarrow as pa
from google.protobuf.message import Message

from locoopt.formats.checking import check_source
from locoopt.model.allowance import checkpoint
from locoopt.model.changes import parse_time
from locoopt.model.errors import Fault, Faults, InputError, Note, quote
from locoopt.model.notes import refuse_notes, unheard, with_notes
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.times import UtcOffsets
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.check import Check
from locoopt.model.results.plan import NO_SUMMARY, Result, Summary, without_ledger
from locoopt.model.scenario import Scenario, build_scenario
from locoopt.model.tables.outputs import LEDGER, RESULT_DETAILS
from locoopt.service.fields import read_fields, read_record, write_fields, write_record
from locoopt.service.limits import Limits
from locoopt.service.tables import TableHolder, TableReader, write_tables
from locoopt.v1 import options_pb2, result_pb2, scenario_pb2

_FIELD_OF_OPTION = {"time_limit": "time_limit_seconds"}
_OPTION_OF_FIELD = {field: option for option, field in _FIELD_OF_OPTION.items()}
_DAY_SECONDS = 86_400
# A request's plan comes without its summary, of which planning reads only `now` and `is_turnover`.


class RequestReader:
    """Reads the parts of one request, within a server's limits. Raises InputError."""

    def __init__(self, limits: Limits, *, strict: bool = False, noted: bool = False) -> None:
        """`noted`: the sender has the notes of its scenario already."""
        self.limits, self._tables = limits, TableReader(limits)
        self.strict, self._noted = strict, noted
        self.notes: tuple[Note, ...] = ()

    def note(self, notes: Iterable[Note]) -> None:
        """Keeps them for the response or, if the request is strict, refuses it before any work is done."""
        self.notes += unheard(notes, self.notes)
        if self.strict:
            refuse_notes(self.notes)

    def tables(self, holder: TableHolder, at: str) -> dict[str, RawTable]:
        """`at` is the holder's field path, or empty for the request itself."""
        return self._tables.read(holder, at)

    def scenario(self, message: scenario_pb2.Scenario) -> Scenario:
        self.limits.check("horizon_days", message.settings.horizon.days, "scenario.settings.horizon.days")
        scenario = build_scenario(self.tables(message, "scenario"), read_fields(message.settings), _offsets(message))
        self.limits.check("rows", max(len(scenario.trains), len(scenario.paths)), "scenario.trains")
        self.limits.check("stations", len(scenario.stations), "scenario.stations")
        planned = [table for name, table in scenario.tables().items() if name != "openings"]
        self.limits.check_horizon(planned, "scenario")
        self.limits.check_names(scenario, "scenario")
        if self._noted:
            scenario = replace(scenario, notes=())
        self.note(scenario.notes)
        checkpoint()
        return scenario

    def check(self, message: scenario_pb2.Scenario) -> Check:
        """Raises no InputError. What only a server refuses is among the faults too."""
        try:
            RequestReader(self.limits).scenario(message)
            faults: tuple[Fault, ...] = ()
        except InputError as error:
            faults = error.faults
        try:
            found = check_source(self.tables(message, "scenario"), read_fields(message.settings), _offsets(message))
        except InputError:
            found = Check(())
        notes = () if self._noted else found.notes
        return Check(found.tables, faults, notes, found.proposals) if faults else replace(found, notes=notes)

    def plan(self, message: result_pb2.Plan, at: str, scenario: Scenario) -> Result:
        """With a summary that holds nothing but `now`, and a cost of 0 for a turnover."""
        tables: dict[str, Any] = self._plan(message, at, scenario)
        if "trains" in tables:
            self.limits.check_horizon([tables["trains"]], f"{at}.trains")
            # Planning checks it against the scenario, and its faults must still name this field.
            tables["trains"] = RawTable(tables["trains"], f"{at}.trains")
        summary = replace(NO_SUMMARY, cost=0.0, cost_waiting=0.0) if message.turnover else NO_SUMMARY
        if not message.HasField("replanned_at"):
            return Result(**tables, summary=summary)
        now = self.time(scenario_pb2.Time(text=message.replanned_at), f"{at}.replanned_at", scenario)
        return Result(**tables, summary=replace(summary, now=now.isoformat()))

    def plan_tables(self, message: result_pb2.Plan, at: str, scenario: Scenario | None) -> dict[str, pa.Table]:
        tables = self._plan(message, at, scenario)
        self.limits.check_horizon([tables["allocation"]], f"{at}.allocation")
        return tables

    def _plan(self, message: result_pb2.Plan, at: str, scenario: Scenario | None) -> dict[str, pa.Table]:
        tables = _parse_tables(self.tables(message, at), message, at, scenario, found := Faults())
        self.note(found.notes)
        return tables

    def time(self, message: scenario_pb2.Time, at: str, scenario: Scenario) -> datetime:
        try:
            return parse_time(message.instant.ToJsonString() if message.HasField("instant") else message.text, scenario)
        except InputError as error:
            raise InputError(replace(fault, column=at) for fault in error.faults) from None
        except (ValueError, OverflowError):
            raise _bad_value(at, "this is not a usable instant", "give a time within the years 1 to 9999") from None

    def options(self, message: Message, time_limit: float) -> dict[str, Any]:
        """Keyword arguments for the function that checks them. `time_limit` is the default."""
        options = {_OPTION_OF_FIELD.get(field, field): value for field, value in read_fields(message).items()}
        options.setdefault("time_limit", min(time_limit, self.limits.time_limit_seconds))
        self.limits.check("time_limit_seconds", options["time_limit"], "options.time_limit_seconds")
        self.limits.check("threads", options.get("threads", 0), "options.threads")
        return options


def write_scenario(scenario: Scenario, message: scenario_pb2.Scenario, *, as_arrow: bool) -> None:
    write_fields(scenario.settings.to_mapping(), message.settings)
    write_tables(scenario.tables(), message, as_arrow=as_arrow)
    if scenario.has_offsets:
        message.utc_offset_seconds.update(zip(scenario.utc_offsets.starts, scenario.utc_offsets.seconds, strict=True))


def read_scenario(message: scenario_pb2.Scenario) -> Scenario:
    """From a response, to which no limits apply."""
    return build_scenario(TableReader().read(message, "scenario"), read_fields(message.settings), _offsets(message))


def _offsets(message: scenario_pb2.Scenario) -> UtcOffsets | None:
    if not message.utc_offset_seconds:
        return None
    starts, seconds = zip(*sorted(message.utc_offset_seconds.items()), strict=True)
    if any(abs(offset) >= _DAY_SECONDS for offset in seconds):
        raise _bad_value("scenario.utc_offset_seconds", "an offset is a day or more", "give 3600 for +01:00")
    return UtcOffsets(starts, seconds)


def option_field(option: str) -> str:
    return _FIELD_OF_OPTION.get(option, option)


def write_options(options: Mapping[str, Any], message: Message) -> None:
    write_fields({option_field(option): value for option, value in options.items()}, message)


def wants_arrow(table_format: int) -> bool:
    if table_format not in options_pb2.TableFormat.values():
        remedy = "use TABLE_FORMAT_ROWS or TABLE_FORMAT_ARROW"
        raise _bad_value("result_format", f"{table_format} is not a table format", remedy)
    return table_format == options_pb2.TABLE_FORMAT_ARROW


def write_plan(result: Result, message: result_pb2.Plan, *, as_arrow: bool) -> None:
    details = {
        name: table.select(spec.names)
        for name, spec in RESULT_DETAILS.items()
        if (table := getattr(result, name)) is not None
    }
    write_tables({"allocation": result.allocation, "uncovered": result.uncovered} | details, message, as_arrow=as_arrow)
    if not as_arrow:
        message.empty_tables.extend(name for name, table in details.items() if not len(table))
    message.turnover = result.summary.is_turnover
    if result.summary.now is not None:
        message.replanned_at = result.summary.now


def write_given_plan(
    plan: Result | Any,
    uncovered: Any,
    scenario: Scenario,
    message: result_pb2.Plan,
    *,
    as_arrow: bool,
    rotations: Any = None,
) -> None:
    """A plan in any form that `verify` takes."""
    if not isinstance(plan, Result):
        plan = Result(*parse_plan(plan, uncovered, scenario), NO_SUMMARY)
    elif uncovered is not None:
        plan = replace(plan, uncovered=parse_plan([], uncovered, scenario)[1])
    if rotations is not None:
        plan = replace(plan, rotations=parse_details({"rotations": rotations}, scenario)["rotations"])
    write_plan(replace(without_ledger(plan), differences=None, applied=None), message, as_arrow=as_arrow)


def write_result(result: Result, message: result_pb2.Result, *, as_arrow: bool) -> None:
    write_plan(result, message.plan, as_arrow=as_arrow)
    write_record(result.summary, message.summary)


def read_result(message: result_pb2.Result, scenario: Scenario) -> Result:
    # Nothing here works with the ledger, and checking it would add a tenth to a quick re-plan.
    sent = TableReader().read(message.plan, "result.plan")
    tables = {name: sent.pop(name).cells for name in LEDGER if name in message.plan.arrow_tables}
    tables |= _parse_tables(sent, message.plan, "result.plan", scenario)
    return with_notes(Result(**tables, summary=read_record(Summary, message.summary)), scenario.notes)


def _parse_tables(
    tables: Mapping[str, RawTable],
    message: result_pb2.Plan,
    at: str,
    scenario: Scenario | None,
    faults: Faults | None = None,
) -> dict[str, pa.Table]:
    for name in message.empty_tables:
        if name not in RESULT_DETAILS:
            remedy = f"name only {', '.join(RESULT_DETAILS)}"
            raise _bad_value(f"{at}.empty_tables", f"there is no optional table {quote(name)}", remedy)
    allocation, uncovered = parse_plan(tables.get("allocation", []), tables.get("uncovered"), scenario, faults)
    details = parse_details({**{name: [] for name in message.empty_tables}, **tables}, scenario)
    return {"allocation": allocation, "uncovered": uncovered, **details}


def _bad_value(field: str, message: str, remedy: str) -> InputError:
    return InputError([Fault("bad_value", message, column=field, remedy=remedy)])
