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
from locoopt.model.tables.outputs import ALLOCATION, RESULT_DETAILS, UNCOVERED
from locoopt.service.fields import read_fields, read_record, write_fields, write_record
from locoopt.service.limits import Limits
from locoopt.service.tables import TableHolder, TableReader, write_tables
from locoopt.v1 import options_pb2, result_pb2, scenario_pb2

_FIELD_OF_OPTION = {"time_limit": "time_limit_seconds"}
_OPTION_OF_FIELD = {field: option for option, field in _FIELD_OF_OPTION.items()}
_DAY_SECONDS = 86_400
_PLAIN = {spec.name: spec for spec in (ALLOCATION, UNCOVERED)}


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

    def note_scenario(self, notes: Iterable[Note]) -> None:
        if not self._noted:
            self.note(notes)

    def scenario(self, message: scenario_pb2.Scenario) -> Scenario:
        scenario = self.unnoted_scenario(message)
        self.note_scenario(scenario.notes)
        return replace(scenario, notes=()) if self._noted else scenario

    def unnoted_scenario(self, message: scenario_pb2.Scenario) -> Scenario:
        """Its notes are left for the caller to pass to `note_scenario`."""
        self.limits.check("horizon_days", message.settings.horizon.days, "scenario.settings.horizon.days")
        scenario = build_scenario(self.tables(message, "scenario"), read_fields(message.settings), _offsets(message))
        self.limits.check("rows", max(len(scenario.trains), len(scenario.paths)), "scenario.trains")
        self.limits.check("stations", len(scenario.stations), "scenario.stations")
        planned = [table for name, table in scenario.tables().items() if name != "openings"]
        self.limits.check_horizon(planned, "scenario")
        self.limits.check_names(scenario, "scenario")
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
        """With a `bare_summary`, and ready for planning."""
        plan, notes = self.unnoted_plan(message, at, scenario)
        self.note(notes)
        return self.for_planning(plan, at)

    def unnoted_plan(
        self, message: result_pb2.Plan, at: str, scenario: Scenario, *, cyclic: bool = False
    ) -> tuple[Result, tuple[Note, ...]]:
        """`cyclic`: the plan may have clock times although the scenario has dates."""
        sent, found, now = self.tables(message, at), Faults(), None
        tables: dict[str, Any] = _parse_tables(sent, message, at, None if cyclic else scenario, found)
        if message.HasField("replanned_at"):
            now = self._time(message.replanned_at, f"{at}.replanned_at", scenario).isoformat()
        return Result(**tables, summary=bare_summary(now, turnover=message.turnover)), found.notes

    def for_planning(self, plan: Result, at: str) -> Result:
        if plan.trains is None:
            return plan
        self.limits.check_horizon([plan.trains], f"{at}.trains")
        # Planning checks it against the scenario, and its faults must still name this field.
        named: Any = RawTable(plan.trains, f"{at}.trains")
        return replace(plan, trains=named)

    def plan_tables(self, message: result_pb2.Plan, at: str, scenario: Scenario | None) -> dict[str, pa.Table]:
        tables = _parse_tables(self.tables(message, at), message, at, scenario, found := Faults())
        self.note(found.notes)
        self.limits.check_horizon([tables["allocation"]], f"{at}.allocation")
        return tables

    def _time(self, text: str, at: str, scenario: Scenario) -> datetime:
        try:
            return parse_time(text, scenario)
        except InputError as error:
            raise InputError(replace(fault, column=at) for fault in error.faults) from None

    def options(self, message: Message, time_limit: float) -> dict[str, Any]:
        """Keyword arguments for the function that checks them. `time_limit` is the default."""
        options = {_OPTION_OF_FIELD.get(field, field): value for field, value in read_fields(message).items()}
        options.setdefault("time_limit", min(time_limit, self.limits.time_limit_seconds))
        self.limits.check("time_limit_seconds", options["time_limit"], "options.time_limit_seconds")
        self.limits.check("threads", options.get("threads", 0), "options.threads")
        return options


def time_text(message: scenario_pb2.Time, at: str) -> str:
    """For the model to read."""
    try:
        return message.instant.ToJsonString() if message.HasField("instant") else message.text
    except (ValueError, OverflowError):
        raise _bad_value(at, "this is not a usable instant", "give a time within the years 1 to 9999") from None


def bare_summary(now: str | None, *, turnover: bool) -> Summary:
    """What a plan carries of its summary, which is all that planning reads."""
    return replace(NO_SUMMARY, now=now, cost=0.0, cost_waiting=0.0) if turnover else replace(NO_SUMMARY, now=now)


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


def tables_to_send(result: Result) -> dict[str, pa.Table]:
    return {"allocation": result.allocation, "uncovered": result.uncovered} | {
        name: table.select(spec.names)
        for name, spec in RESULT_DETAILS.items()
        if (table := getattr(result, name)) is not None
    }


def write_plan(result: Result, message: result_pb2.Plan, *, as_arrow: bool) -> None:
    write_tables(tables := tables_to_send(result), message, as_arrow=as_arrow)
    if not as_arrow:
        message.empty_tables.extend(name for name, table in tables.items() if name not in _PLAIN and not len(table))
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
    tables: dict[str, Any] = read_plan(message.plan, scenario)
    return with_notes(Result(**tables, summary=read_record(Summary, message.summary)), scenario.notes)


def read_plan(message: result_pb2.Plan, scenario: Scenario) -> dict[str, pa.Table]:
    """The tables of a plan in a response."""
    return read_answer(message, ("allocation", "uncovered", *message.empty_tables), scenario)


def read_answer(holder: TableHolder, expected: Iterable[str], scenario: Scenario) -> dict[str, pa.Table]:
    """The tables of a result in a response. Those `expected` are empty if it lacks them.

    A server has verified what it sends, so Arrow tables in the declared form are taken as they are.
    """
    sent: dict[str, Any] = {name: [] for name in expected} | TableReader().read(holder, "result")
    tables = {name: raw.cells for name, raw in sent.items() if name in holder.arrow_tables and _is_declared(name, raw)}
    rest = {name: raw for name, raw in sent.items() if name not in tables}
    if wanted := [name for name in _PLAIN if name in rest]:
        parsed = dict(zip(_PLAIN, parse_plan(rest.get("allocation", []), rest.get("uncovered"), scenario), strict=True))
        tables |= {name: parsed[name] for name in wanted}
    return tables | parse_details(rest, scenario)


def _is_declared(name: str, raw: RawTable) -> bool:
    """An older server's table may lack a column."""
    return tuple(raw.cells.column_names) == tuple((_PLAIN | RESULT_DETAILS)[name].names)


def _parse_tables(
    tables: Mapping[str, RawTable],
    message: result_pb2.Plan,
    at: str,
    scenario: Scenario | None,
    faults: Faults,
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
