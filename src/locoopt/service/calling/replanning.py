"""The client's calls for a running plan. What the server has seen or made is named by its hash."""

import time
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import pyarrow as pa

from locoopt.model.changes import Changes, parse_changes, parse_time
from locoopt.model.errors import Fault, InputError, Note
from locoopt.model.notes import unheard
from locoopt.model.parsing.raw import RawTable
from locoopt.model.results.plan import Result, Summary
from locoopt.model.scenario import Scenario
from locoopt.service import messages
from locoopt.service.calling.changes import applied_as_given, note_as_given, write_changes, write_unread
from locoopt.service.calling.connection import Connection
from locoopt.service.errors import ServiceError
from locoopt.service.fields import read_record, write_fields
from locoopt.v1 import service_pb2

_LISTED_HOURS = 24.0
_UPDATE_TABLES = ("differences", "applied", "breaches", "uncovered")
_WITHOUT_HASHES = {("missing_value", "plan"), ("no_trains", "scenario.trains"), ("unknown_field", "request")}
"""The codes and fields with which a server that knows no hashes refuses a request that has them."""


@dataclass(frozen=True)
class PlanUpdate:
    """What a re-plan changes, without the plan itself, which stays on the server. Its tables are as in a `Result`.

    The client's `replan` and `replan_differences` go on from it, and `fetch_plan` makes it whole.
    """

    summary: Summary
    differences: pa.Table
    applied: pa.Table
    breaches: pa.Table
    uncovered: pa.Table
    plan_hash: str


class ReplanCalls(Connection):
    def replan(
        self,
        scenario: Scenario,
        result: Result | PlanUpdate | Any,
        changes: Any,
        now: datetime | str,
        *,
        time_limit: float = 1.0,
        seed: int = 0,
        realtime: bytes | None = None,
        listed_hours: float = _LISTED_HOURS,
        past_hours: float | None = None,
        timeout: float | None = None,
    ) -> Result:
        """As `locoopt.replan`. A `Scenario` or `Result` is sent again only if the server has lost it."""
        request = self._request(time_limit, seed, realtime, listed_hours, past_hours)
        response, raw, heard = self._replan(request, scenario, result, changes, now, timeout)
        tables = messages.read_plan(response.result.plan, scenario)
        new = Result(**self._as_given(tables, response.result.summary, raw, heard))
        self._hashes.set(new, response.plan_hash)
        return new

    def replan_differences(
        self,
        scenario: Scenario,
        result: Result | PlanUpdate | Any,
        changes: Any,
        now: datetime | str,
        *,
        time_limit: float = 1.0,
        seed: int = 0,
        realtime: bytes | None = None,
        listed_hours: float = _LISTED_HOURS,
        past_hours: float | None = None,
        timeout: float | None = None,
    ) -> PlanUpdate:
        """As `replan`, but the new plan stays on the server.

        Going on from a `PlanUpdate` whose plan the server has lost raises ServiceError with the status `NOT_FOUND`.
        """
        request = self._request(time_limit, seed, realtime, listed_hours, past_hours)
        request.differences_only = True
        response, raw, heard = self._replan(request, scenario, result, changes, now, timeout)
        if not response.HasField("update"):
            message = f"the server at {self._address} cannot send the differences alone; upgrade it, or call replan"
            raise ServiceError(message, "UNIMPLEMENTED")
        tables = messages.read_answer(response.update, _UPDATE_TABLES, scenario)
        parts = self._as_given(tables, response.update.summary, raw, heard)
        return PlanUpdate(**parts, plan_hash=response.plan_hash)

    def fetch_plan(self, scenario: Scenario, update: PlanUpdate, *, timeout: float | None = None) -> Result:
        """What `replan` would have returned. If the server has lost it, ServiceError has the status `NOT_FOUND`."""
        if not isinstance(update, PlanUpdate):
            message, remedy = f"a {type(update).__name__} names no plan", "give what replan_differences returned"
            raise InputError([Fault("bad_value", message, column="update", remedy=remedy)])
        request = service_pb2.GetPlanRequest(plan_hash=update.plan_hash, result_format=self._format)
        try:
            response = self._call(self._stub.GetPlan, request, timeout)
        except ServiceError as error:
            raise self._explained(error) from error.__cause__
        tables: dict[str, Any] = messages.read_plan(response.plan, scenario)
        whole = Result(**tables, summary=update.summary, differences=update.differences, applied=update.applied)
        self._hashes.set(whole, update.plan_hash)
        return whole

    def _request(
        self, time_limit: float, seed: int, realtime: bytes | None, listed_hours: float, past_hours: float | None
    ) -> service_pb2.ReplanRequest:
        request = service_pb2.ReplanRequest(result_format=self._format, strict=self._strict, scenario_noted=True)
        listed = None if listed_hours == _LISTED_HOURS else listed_hours  # an older server would note the field
        options = {"time_limit": time_limit, "seed": seed, "listed_hours": listed, "past_hours": past_hours}
        messages.write_options(options, request.options)
        write_fields({"realtime": realtime}, request)
        return request

    def _replan(
        self,
        request: service_pb2.ReplanRequest,
        scenario: Scenario,
        plan: Any,
        given: Any,
        now: datetime | str,
        timeout: float | None,
    ) -> tuple[service_pb2.ReplanResponse, RawTable, tuple[Note, ...]]:
        """Also returns the changes as they were given, and the notes that the caller has been told."""
        self._note(heard := scenario.notes)
        request.scenario_hash = self._hashes.get(scenario)
        request.plan_hash = plan.plan_hash if isinstance(plan, PlanUpdate) else self._hashes.get(plan)
        # A server that tells hashes also tells the notes on changes.
        unread = write_unread(given, now, request) if request.scenario_hash and self._as_arrow else None
        if (raw := unread) is None:
            changes, moment = self._read(given, now, scenario)
            raw, heard = changes.rows.raw, heard + changes.notes
            write_fields({"now": moment}, request)
            write_changes(changes, request, as_arrow=self._as_arrow)
        try:
            response = self._send(request, scenario, plan, timeout)
        except InputError:
            if unread is not None:
                self._read(unread, now, scenario)  # a fault that is found here keeps its parts
            raise
        self._hashes.set(scenario, response.scenario_hash)
        if isinstance(plan, Result):  # a plan in another form might be changed in place
            self._hashes.set(plan, response.old_plan_hash)
        return response, raw, heard

    def _read(self, given: Any, now: datetime | str, scenario: Scenario) -> tuple[Changes, datetime]:
        changes = parse_changes(given, scenario)
        self._note(changes.notes)
        return changes, parse_time(now, scenario)

    def _send(
        self, request: service_pb2.ReplanRequest, scenario: Scenario, plan: Any, timeout: float | None
    ) -> service_pb2.ReplanResponse:
        """With the hashes that the request has. On a miss once more, with all in full: another replica may answer."""
        started, at_hand = time.monotonic(), not isinstance(plan, PlanUpdate)
        while True:
            if not request.scenario_hash and not request.HasField("scenario"):
                messages.write_scenario(scenario, request.scenario, as_arrow=self._as_arrow)
            if at_hand and not request.plan_hash and not request.HasField("plan"):
                messages.write_given_plan(plan, None, scenario, request.plan, as_arrow=self._as_arrow)
            left = None if timeout is None else timeout - (time.monotonic() - started)
            try:
                with self._status_as_errors():
                    return self._stub.Replan(request, timeout=left, metadata=self._metadata)
            except (InputError, ServiceError) as error:
                if not _is_miss(error) or not (request.scenario_hash or (at_hand and request.plan_hash)):
                    raise self._explained(error) from error.__cause__
            request.scenario_hash = ""
            if at_hand:
                request.plan_hash = ""

    def _explained(self, error: InputError | ServiceError) -> InputError | ServiceError:
        """A caller with no more than a `PlanUpdate` cannot follow the server's advice to send the plan."""
        if not isinstance(error, ServiceError) or error.status != "NOT_FOUND":
            return error
        remedy = "go on from the last whole plan that you have, with the changes since then"
        return ServiceError(f"the server at {self._address} does not hold this plan; {remedy}", error.status)

    def _as_given(
        self, tables: dict[str, Any], figures: Any, changes: RawTable, heard: tuple[Note, ...]
    ) -> dict[str, Any]:
        """The tables and the summary, with rows and notes as the caller knows them."""
        summary = read_record(Summary, figures)
        news = unheard((note_as_given(note, changes) for note in summary.notes), heard)
        self._note(news)
        applied = {"applied": applied_as_given(tables["applied"], changes)} if "applied" in tables else {}
        return tables | applied | {"summary": replace(summary, notes=heard + news)}


def _is_miss(error: InputError | ServiceError) -> bool:
    if isinstance(error, ServiceError):
        return error.status == "NOT_FOUND"
    return any((fault.code, fault.message.partition(":")[0]) in _WITHOUT_HASHES for fault in error.faults)
