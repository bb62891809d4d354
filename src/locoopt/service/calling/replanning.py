"""The client's calls for a running plan."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from locoopt.model.changes import parse_changes, parse_time
from locoopt.model.notes import unheard
from locoopt.model.results.plan import Result
from locoopt.model.scenario import Scenario
from locoopt.service import messages
from locoopt.service.calling.changes import applied_as_given, note_as_given, write_changes
from locoopt.service.calling.connection import Connection
from locoopt.service.fields import write_fields
from locoopt.v1 import service_pb2

_LISTED_HOURS = 24.0


class ReplanCalls(Connection):
    def replan(
        self,
        scenario: Scenario,
        result: Result | Any,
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
        """As `locoopt.replan`."""
        request = service_pb2.ReplanRequest(result_format=self._format, strict=self._strict)
        listed = None if listed_hours == _LISTED_HOURS else listed_hours  # an older server would note the field
        options = {"time_limit": time_limit, "seed": seed, "listed_hours": listed, "past_hours": past_hours}
        messages.write_options(options, request.options)
        changes = parse_changes(changes, scenario)
        self._note(changes.notes)
        write_fields({"now": parse_time(now, scenario), "realtime": realtime}, request)
        write_changes(changes, request, as_arrow=self._as_arrow)
        self._write_scenario(scenario, request)
        messages.write_given_plan(result, None, scenario, request.plan, as_arrow=self._as_arrow)
        with self._status_as_errors():
            response = self._stub.Replan(request, timeout=timeout, metadata=self._metadata)
        new, heard = messages.read_result(response.result, scenario), scenario.notes + changes.notes
        news = unheard((note_as_given(note, changes) for note in new.summary.notes), heard)
        self._note(news)
        applied = None if new.applied is None else applied_as_given(new.applied, changes)
        return replace(new, summary=replace(new.summary, notes=heard + news), applied=applied)
