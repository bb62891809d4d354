"""Loading a corridor, and the result folder of its intervals."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from locoopt.formats.reading import is_folder, read_folder, read_table
from locoopt.formats.records import from_json
from locoopt.formats.results import SUMMARY_FILE, read_summary
from locoopt.formats.scenarios import SETTINGS_FILE, read_settings_file
from locoopt.formats.writing import check_writable, refuse_output, to_csv, write_files
from locoopt.model.corridor import CORRIDOR_TABLES, Corridor, build_corridor
from locoopt.model.corridor_plan import PLAN_TABLES, CorridorPlan, CorridorSummary, build_corridor_plan
from locoopt.model.errors import Fault, Faults, InputError
from locoopt.model.result import RESULT_FORMAT
from locoopt.model.settings import Layer
from locoopt.model.times import UtcOffsets


def load_corridor(source: Any, settings: Mapping[str, Any] | None = None) -> Corridor:
    """Reads and validates a corridor. Raises InputError with every fault.

    `source` is a folder, a mapping from table names to tables or files, or a Corridor. `settings` override its own.
    """
    faults = Faults()
    layers: list[Layer] = []
    tables: Mapping[str, Any]
    if isinstance(source, Corridor):
        layers.append((asdict(source.settings), None))
        tables = source.tables()
    elif isinstance(source, Mapping):
        tables = {
            name: read_table(Path(table), name) if isinstance(table, str | os.PathLike) else table
            for name, table in source.items()
        }
    elif isinstance(source, str | os.PathLike) and is_folder(folder := Path(source)):
        layers.append(read_settings_file(folder / SETTINGS_FILE, faults))
        tables = read_folder(folder, CORRIDOR_TABLES)
    else:
        file = str(source) if isinstance(source, str | os.PathLike) else None
        remedy = f"give a folder with the tables {', '.join(CORRIDOR_TABLES)}"
        raise InputError([Fault("not_supported", "this is not a corridor", file=file, remedy=remedy)])
    return build_corridor(tables, [*layers, (settings, None)], faults)


def check_corridor_output(folder: Path) -> None:
    """Only an earlier plan of a corridor is ever replaced."""
    check_writable(folder)
    try:
        earlier = bool(_summary(folder))
    except InputError:
        earlier = False
    for file in (folder / SUMMARY_FILE, *(folder / f"{name}.csv" for name in PLAN_TABLES)):
        if os.path.lexists(file) and not (earlier and file.is_file()):
            raise refuse_output(file, "this is not part of an earlier plan of a corridor")


def save_corridor_plan(plan: CorridorPlan, folder: str | os.PathLike[str]) -> None:
    """Writes summary.json and a CSV file for each table, in place of any earlier plan of a corridor there."""
    folder = Path(folder)
    check_corridor_output(folder)
    files = {f"{name}.csv": to_csv(table, UtcOffsets()) for name, table in plan.tables().items()}
    summary = {"format": RESULT_FORMAT, **asdict(plan.summary), "files": list(files)}
    write_files(folder, files | {SUMMARY_FILE: f"{json.dumps(summary, indent=2, ensure_ascii=False)}\n".encode()})


def load_corridor_plan(folder: str | os.PathLike[str]) -> CorridorPlan:
    """Reads a folder that `save_corridor_plan` wrote."""
    folder = Path(folder)
    summary = _summary(folder)
    return build_corridor_plan(summary, {name: read_table(folder / f"{name}.csv", name) for name in PLAN_TABLES})


def _summary(folder: Path) -> CorridorSummary:
    file = folder / SUMMARY_FILE
    try:
        summary: CorridorSummary = from_json(CorridorSummary, read_summary(file), "summary")
    except ValueError as error:
        message, remedy = f"this is not the summary of a corridor: {error}", "name a folder that `corridor` wrote"
        raise InputError([Fault("bad_summary", message, file=str(file), remedy=remedy)]) from None
    return summary
