"""The Python client of the gRPC service."""

from collections.abc import Generator, Mapping
from dataclasses import replace
from typing import Any

from locoopt.formats.checking import check
from locoopt.formats.scenarios import load
from locoopt.model.notes import unheard
from locoopt.model.results.check import Check
from locoopt.model.results.plan import Method, Result, Violation
from locoopt.model.scenario import Scenario
from locoopt.model.settings.planning import Settings
from locoopt.service import messages
from locoopt.service.calling.replanning import ReplanCalls
from locoopt.service.calling.studies import StudyCalls
from locoopt.service.fields import read_record
from locoopt.service.notes import read_notes
from locoopt.v1 import (
    check_pb2,
    service_pb2,
)


class Client(ReplanCalls, StudyCalls):
    """The functions of `locoopt`, run on a server. Bad input raises InputError, and any other failure ServiceError.

    tables: the form in which tables travel, both ways.
    token: sent as a bearer token.
    root_certificates: PEM, to trust instead of the public authorities.
    certificate, private_key: PEM, for a server that asks who is calling.
    tls: by default on if any PEM is given, or if a token would otherwise leave this machine in the clear.
    strict: a call raises InputError if the scenario or the server has any note.
    on_note: called with each note, also in the calls that return no summary.

    One client may be shared between threads. A call's `timeout`, in seconds, also shortens its time limit.
    """

    def solve(
        self,
        scenario: Scenario,
        *,
        method: Method = "best",
        time_limit: float = 10.0,
        seed: int = 0,
        threads: int | None = None,
        iterations: int | None = None,
        start: Any = None,
        timeout: float | None = None,
    ) -> Result:
        """As `locoopt.solve`."""
        request = service_pb2.SolveRequest(result_format=self._format)
        options = {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads}
        self._write_search(request, scenario, start, options | {"iterations": iterations})
        return messages.read_result(self._call(self._stub.Solve, request, timeout).result, scenario)

    def solve_stream(
        self,
        scenario: Scenario,
        *,
        method: Method = "best",
        time_limit: float = 10.0,
        seed: int = 0,
        threads: int | None = None,
        iterations: int | None = None,
        start: Any = None,
        timeout: float | None = None,
    ) -> Generator[Result, None, None]:
        """Each better plan as it is found, and last what `solve` would return. Closing it stops the search."""
        request = service_pb2.SolveStreamRequest(result_format=self._format)
        options = {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads}
        self._write_search(request, scenario, start, options | {"iterations": iterations})
        request.strict = self._strict
        responses = self._stub.SolveStream(request, timeout=timeout, metadata=self._metadata)
        try:
            with self._status_as_errors():
                for response in responses:
                    if response.last:
                        self._note(read_notes(response))
                    yield messages.read_result(response.result, scenario)
        finally:
            responses.cancel()

    def turnover(
        self,
        scenario: Scenario,
        *,
        time_limit: float = 60.0,
        seed: int = 0,
        warm_up_days: float = 0.0,
        run_out_days: float = 0.0,
        timeout: float | None = None,
    ) -> Result:
        """As `locoopt.turnover`."""
        request = service_pb2.TurnoverRequest(result_format=self._format)
        options = {"time_limit": time_limit, "seed": seed, "warm_up_days": warm_up_days, "run_out_days": run_out_days}
        messages.write_options(options, request.options)
        self._write_scenario(scenario, request)
        return messages.read_result(self._call(self._stub.Turnover, request, timeout).result, scenario)

    def verify(
        self,
        scenario: Scenario,
        plan: Result | Any,
        uncovered: Any = None,
        rotations: Any = None,
        *,
        timeout: float | None = None,
    ) -> list[Violation]:
        """As `locoopt.verify`."""
        request = service_pb2.VerifyRequest()
        self._write_scenario(scenario, request)
        messages.write_given_plan(plan, uncovered, scenario, request.plan, as_arrow=self._as_arrow, rotations=rotations)
        return [read_record(Violation, one) for one in self._call(self._stub.Verify, request, timeout).violations]

    def check(
        self, source: Any, settings: Mapping[str, Any] | Settings | None = None, *, timeout: float | None = None
    ) -> Check:
        """As `locoopt.check`. Files are read here, and the server adds what its limits would refuse."""
        found = check(source, settings)
        if found.faults:
            return found
        request = check_pb2.CheckRequest()
        self._write_scenario(load(source, settings), request)
        there = read_record(Check, self._call(self._stub.Check, request, timeout))
        notes = found.notes + unheard(there.notes, found.notes)
        return (
            Check(found.tables, there.faults, notes, found.proposals) if there.faults else replace(found, notes=notes)
        )

    def _write_search(self, request: Any, scenario: Scenario, start: Any, options: dict[str, Any]) -> None:
        messages.write_options(options, request.options)
        self._write_scenario(scenario, request)
        if start is not None:
            allocation = start.allocation if isinstance(start, Result) else start
            messages.write_given_plan(allocation, None, scenario, request.start, as_arrow=self._as_arrow)
