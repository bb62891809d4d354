"""The files of observed delays, fitted delays and simulations."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa

from locoopt.formats.reading import read_bytes, read_table
from locoopt.formats.reports import earlier_report, report_files
from locoopt.formats.writing import check_writable, refuse_output, to_csv, write_files
from locoopt.model.delays import OBSERVATIONS
from locoopt.model.errors import Fault, Faults, InputError, quote
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.times import UtcOffsets
from locoopt.model.results.plan import RESULT_FORMAT
from locoopt.model.results.report import Report
from locoopt.model.results.simulation import Simulation
from locoopt.model.scenario import Scenario
from locoopt.model.settings.files import FILE_SETTINGS, split_file_settings

_SUMMARY_FILE, _CONNECTIONS_FILE = "summary.json", "fragile_connections.csv"
_SUFFIXES = (".csv", ".parquet", ".arrow")


def load_observations(file: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> RawTable:
    """Reads observed delays for `fit_delays`, which checks them and names this file's rows in any fault."""
    faults = Faults()
    file_settings, [(unused, _)] = split_file_settings([(settings, None)], faults, {"observations": OBSERVATIONS.names})
    for key in unused if isinstance(unused, Mapping) else ():
        remedy = f"use one of {', '.join(FILE_SETTINGS)} or columns.observations.COLUMN"
        faults.add(Fault("unknown_setting", f"observations have no setting {quote(key)}", column=key, remedy=remedy))
    faults.raise_any()
    observations = read_table(Path(file), "observations", file_settings)
    if observations.unreadable:
        raise InputError(observations.unreadable)
    return observations


def check_delays_output(file: Path) -> None:
    """Only a table that was fitted before is ever replaced."""
    if file.suffix.lower() not in _SUFFIXES:
        raise refuse_output(file, "delays are written to one file", f"end its name in one of {', '.join(_SUFFIXES)}")
    check_writable(file.parent)
    if os.path.lexists(file) and "fitted_p90_minutes" not in read_table(file, "delays").cells.column_names:
        raise refuse_output(file, "this is not a table of fitted delays", "move it, or choose another name")


def save_delays(delays: pa.Table, file: str | os.PathLike[str]) -> None:
    """Writes CSV, Parquet or Arrow, by the file's name. As `delays.csv` in a scenario's folder it joins that."""
    file = Path(file)
    check_delays_output(file)
    write_files(file.parent, {file.name: _to_bytes(delays, file.suffix.lower())})


def check_simulation_output(folder: Path) -> None:
    """Only an earlier simulation is ever replaced, never a plan's summary."""
    check_writable(folder)
    try:
        earlier = "knock_on_minutes" in json.loads(read_bytes(folder / _SUMMARY_FILE))
    except (InputError, ValueError, TypeError, RecursionError):
        earlier = False
    for file in (folder / _SUMMARY_FILE, folder / _CONNECTIONS_FILE):
        if os.path.lexists(file) and not (earlier and file.is_file()):
            raise refuse_output(file, "this is not part of an earlier simulation", "choose another folder")


def save_simulation(
    simulation: Simulation,
    folder: str | os.PathLike[str],
    scenario: Scenario | None = None,
    report: Report | None = None,
) -> None:
    """Writes summary.json and fragile_connections.csv. Times get the offsets that `scenario` had."""
    folder = Path(folder)
    check_simulation_output(folder)
    connections = to_csv(simulation.fragile_connections, scenario.utc_offsets if scenario else UtcOffsets())
    figures = {name: value for name, value in asdict(simulation.summary).items() if value is not None}
    summary = json.dumps({"format": RESULT_FORMAT, **figures}, indent=2)
    files = {_CONNECTIONS_FILE: connections, **report_files(report, folder), _SUMMARY_FILE: f"{summary}\n".encode()}
    write_files(folder, files, stale=earlier_report(folder))


def _to_bytes(table: pa.Table, suffix: str) -> bytes:
    if suffix == ".csv":
        return to_csv(table, UtcOffsets())
    sink = pa.BufferOutputStream()
    if suffix == ".parquet":
        from pyarrow import parquet

        parquet.write_table(table, sink)
    else:
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
    return sink.getvalue().to_pybytes()
