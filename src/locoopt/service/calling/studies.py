"""The client's calls around plans: delays, corridors, sweeps, GTFS and reports."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from locoopt.formats.sweeps import check_sweep_output
from locoopt.model.corridor import Corridor
from locoopt.model.delays import parse_delays, parse_observations
from locoopt.model.errors import Faults
from locoopt.model.notes import with_notes
from locoopt.model.results.allocation import as_result
from locoopt.model.results.comparison import Comparison
from locoopt.model.results.corridor import CorridorPlan, CorridorSummary, build_corridor_plan
from locoopt.model.results.gtfs import GtfsImport, GtfsSummary
from locoopt.model.results.plan import Result
from locoopt.model.results.report import Report
from locoopt.model.results.simulation import Simulation, SimulationSummary, parse_fragile_connections
from locoopt.model.results.sweep import Command, Sweep
from locoopt.model.scenario import Scenario
from locoopt.model.settings.planning import read_settings
from locoopt.report.making import check_reportable
from locoopt.service import messages
from locoopt.service.calling.connection import Connection
from locoopt.service.fields import read_record, write_fields, write_record
from locoopt.service.notes import read_notes
from locoopt.service.reports import write_subject
from locoopt.service.sweeps import read_cases, write_sweep
from locoopt.service.tables import TableReader, write_tables
from locoopt.studies.sweeps.grid import Grid
from locoopt.studies.sweeps.sweep import keep_sweep
from locoopt.v1 import (
    corridor_pb2,
    delays_pb2,
    gtfs_pb2,
    report_pb2,
    sweep_pb2,
)


class StudyCalls(Connection):
    def fit_delays(self, observations: Any, *, min_observations: int = 30, timeout: float | None = None) -> pa.Table:
        """As `locoopt.fit_delays`."""
        request = delays_pb2.FitDelaysRequest(result_format=self._format)
        messages.write_options({"min_observations": min_observations}, request)
        write_tables(
            {"observations": parse_observations(observations, found := Faults())}, request, as_arrow=self._as_arrow
        )
        self._note(found.notes)
        return parse_delays(TableReader().read(self._call(self._stub.FitDelays, request, timeout), "")["delays"])

    def simulate(
        self,
        scenario: Scenario,
        plan: Result | Any,
        rotations: Any = None,
        *,
        runs: int = 1000,
        seed: int = 0,
        punctual_minutes: float = 5.0,
        time_limit: float = 600.0,
        timeout: float | None = None,
    ) -> Simulation:
        """As `locoopt.simulate`."""
        request = delays_pb2.SimulateRequest(result_format=self._format)
        options = {"runs": runs, "seed": seed, "punctual_minutes": punctual_minutes, "time_limit": time_limit}
        messages.write_options(options, request.options)
        self._write_scenario(scenario, request)
        messages.write_given_plan(plan, None, scenario, request.plan, as_arrow=self._as_arrow, rotations=rotations)
        response = self._call(self._stub.Simulate, request, timeout)
        fragile: Any = TableReader().read(response, "").get("fragile_connections", [])
        summary = read_record(SimulationSummary, response.summary)
        return with_notes(Simulation(summary, parse_fragile_connections(fragile, scenario)), scenario.notes)

    def corridor(
        self,
        scenario: Corridor,
        *,
        seed: int = 0,
        time_limit: float = 60.0,
        generations: int = 80,
        restarts: int = 2,
        timeout: float | None = None,
    ) -> CorridorPlan:
        """As `locoopt.corridor`."""
        request = corridor_pb2.CorridorRequest(result_format=self._format)
        options = {"seed": seed, "time_limit": time_limit, "generations": generations, "restarts": restarts}
        messages.write_options(options, request.options)
        self._note(scenario.notes)
        write_record(scenario.settings, request.scenario.settings)
        write_tables(scenario.tables(), request.scenario, as_arrow=self._as_arrow)
        response = self._call(self._stub.Corridor, request, timeout)
        plan = build_corridor_plan(read_record(CorridorSummary, response.summary), TableReader().read(response, ""))
        return with_notes(plan, scenario.notes)

    def sweep(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        *,
        command: Command = "solve",
        out: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Sweep:
        """As `locoopt.sweep`, but the server plans every case, and `out` is written when it has answered."""
        grid, folder = Grid.of(scenario, vary, command, options), None if out is None else Path(out)
        if folder:
            check_sweep_output(folder)
        request = sweep_pb2.SweepRequest(result_format=self._format)
        self._write_scenario(scenario, request)
        write_sweep(grid, request)
        return keep_sweep(grid, read_cases(grid, self._call(self._stub.Sweep, request, timeout)), folder)

    def import_gtfs(
        self,
        feed: bytes,
        first_day: date | str,
        days: int,
        *,
        route_types: Sequence[int] | None = None,
        cyclic: bool = False,
        settings: Mapping[str, Any] | None = None,
        time_limit: float = 10.0,
        timeout: float | None = None,
    ) -> GtfsImport:
        """As `locoopt.import_gtfs`, from the bytes of a zip."""
        request, faults = gtfs_pb2.ImportGtfsRequest(result_format=self._format), Faults()
        rules = read_settings([(settings, None)], faults)
        faults.raise_any()
        choice = {"first_day": str(first_day), "days": days, "route_types": route_types, "cyclic": cyclic}
        write_fields({"feed": feed, **choice, "settings": rules.to_mapping()}, request)
        messages.write_options({"time_limit": time_limit}, request.options)
        response = self._call(self._stub.ImportGtfs, request, timeout)
        scenario = replace(messages.read_scenario(response.scenario), notes=read_notes(response))
        return GtfsImport(scenario, read_record(GtfsSummary, response.summary))

    def export_gtfs(
        self,
        feed: bytes,
        scenario: Scenario,
        plan: Result | Any,
        uncovered: Any = None,
        rotations: Any = None,
        *,
        timeout: float | None = None,
    ) -> bytes:
        """As `locoopt.export_gtfs`, from the bytes of a zip."""
        request = gtfs_pb2.ExportGtfsRequest()
        write_fields({"feed": feed}, request)
        self._write_scenario(scenario, request)
        messages.write_given_plan(plan, uncovered, scenario, request.plan, as_arrow=self._as_arrow, rotations=rotations)
        return bytes(self._call(self._stub.ExportGtfs, request, timeout).feed)

    def compare(self, scenario: Scenario, a: Any, b: Any, *, timeout: float | None = None) -> Comparison:
        """As `locoopt.compare`."""
        request = report_pb2.CompareRequest()
        self._write_scenario(scenario, request)
        for plan, message in ((a, request.a), (b, request.b)):
            message.SetInParent()
            messages.write_given_plan(as_result(plan, scenario), None, scenario, message, as_arrow=self._as_arrow)
        return read_record(Comparison, self._call(self._stub.Compare, request, timeout))

    def make_report(
        self,
        result: Result | Simulation | CorridorPlan,
        scenario: Scenario | None = None,
        *,
        title: str = "",
        timeout: float | None = None,
    ) -> Report:
        """As `locoopt.make_report`."""
        check_reportable(result)
        request = report_pb2.MakeReportRequest()
        messages.write_options({"title": title}, request)
        write_subject(result, request, as_arrow=self._as_arrow)
        if isinstance(scenario, Scenario):
            self._write_scenario(scenario, request)
        response = self._call(self._stub.MakeReport, request, timeout)
        return Report(response.html, response.workbook)
