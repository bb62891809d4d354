"""Loading and saving scenarios."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.formats.reading import read_bytes, table_files
from locoopt.formats.settings import SETTINGS_FILE, settings_files
from locoopt.formats.sources import Source, read_source
from locoopt.formats.writing import check_writable, refuse_output, to_csv, write_files
from locoopt.model.checks.effects import NO_EFFECT
from locoopt.model.errors import Faults, by_worry
from locoopt.model.scenario import STANDARD_TYPE, Scenario, assemble
from locoopt.model.settings.planning import Settings, read_settings
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.spec import TableSpec

_TABLE_NAMES = tuple(TABLES)


def load(source: Any, settings: Mapping[str, Any] | Settings | None = None) -> Scenario:
    """Reads and validates a scenario. Raises InputError with every fault.

    `source` is a folder, a workbook, one file of trains, a mapping from table names to tables or files, one table of
    trains, or a Scenario. `settings`, with nested or dotted keys, override the source's own.
    """
    if isinstance(source, Scenario):
        return _with_settings(source, settings)
    faults = Faults()
    given = find_tables(source, settings, faults)
    scenario = assemble(given.tables, read_settings(given.layers, faults), faults)
    return replace(scenario, file_settings=given.file_settings)


def find_tables(source: Any, settings: Mapping[str, Any] | Settings | None, faults: Faults) -> Source:
    if not isinstance(source, str | os.PathLike) and not _is_several_tables(source):
        source = {"trains": source}
    return read_source(source, _TABLE_NAMES, settings, faults, main=("trains", "orders", "relations"))


def save_scenario(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Writes CSV files and settings.toml. Refuses a folder that holds a different scenario."""
    folder, files = Path(folder), scenario_files(scenario)
    check_writable(folder)
    for file in scenario_files_in(folder):
        if not file.is_file() or read_bytes(file) != files.get(file.name):
            raise refuse_output(file, "the folder holds another scenario", "choose another folder, or empty this one")
    write_files(folder, files)


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    files = {SETTINGS_FILE: _to_toml(scenario.settings.to_mapping()).encode()}
    for name, table in reversed(scenario.tables().items()):  # trains last: without them it is no scenario
        used = _used_columns(table, TABLES[name])
        if name != "types" or used.to_pydict() != {"type": [STANDARD_TYPE]}:
            files[f"{name}.csv"] = to_csv(used, scenario.utc_offsets, " ")
    return files


def scenario_files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    tables = [file for files in table_files(folder, _TABLE_NAMES).values() for file in files]
    return tables + settings_files(folder)


def _with_settings(scenario: Scenario, settings: Mapping[str, Any] | Settings | None) -> Scenario:
    faults = Faults()
    merged = read_settings([(scenario.settings, None), (settings, None)], faults)
    changed = assemble(scenario.tables(), merged, faults, scenario.utc_offsets)
    # The first reading knew the places in the files. Only what has an effect depends on the settings.
    notes = [note for note in scenario.notes if note.code != NO_EFFECT]
    notes += [note for note in changed.notes if note.code in (NO_EFFECT, "unmapped_setting")]
    return replace(changed, file_settings=scenario.file_settings, notes=by_worry(notes))


def _is_several_tables(source: Any) -> bool:
    """As against one table of trains, given as a dict of columns."""
    if not isinstance(source, Mapping):
        return False
    if "trains" in source or "orders" in source:
        return True
    return any(map(_is_table, source.values()))


def _is_table(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], Mapping)
    return isinstance(value, Mapping | os.PathLike) or hasattr(value, "columns")


def _used_columns(table: pa.Table, spec: TableSpec) -> pa.Table:
    def is_used(values: Any, default: Any) -> bool:
        return bool(pc.any(values.is_valid() if default is None else pc.not_equal(values, default)).as_py())

    return table.select(
        [column.name for column in spec.kept if column.needed or is_used(table[column.name], column.default)]
    )


def _to_toml(settings: Mapping[str, Any], prefix: str = "") -> str:
    lines, sections = [], []
    for key, value in settings.items():
        if isinstance(value, Mapping):
            sections.append(f"\n[{prefix}{key}]\n{_to_toml(value, f'{prefix}{key}.')}")
        else:
            plain = int(value) if isinstance(value, float) and value.is_integer() else value
            lines.append(f"{key} = {json.dumps(plain, ensure_ascii=False)}\n")
    return "".join(lines + sections)
