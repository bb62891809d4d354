"""The result folder."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from locoopt.formats.plans.edits import is_edited, open_report_workbook, read_edited_plan
from locoopt.formats.reading import is_folder, read_bytes, read_folder, read_table, table_files
from locoopt.formats.records import from_json
from locoopt.formats.reports import earlier_report, report_files
from locoopt.formats.writing import check_writable, refuse_output, settle, to_csv, write_files
from locoopt.formats.writing.formulas import FORMULA_NOTE, formula_notes
from locoopt.model.errors import Fault, Faults, InputError, Note
from locoopt.model.notes import with_notes
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.times import UtcOffsets
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.plan import NO_SUMMARY, RESULT_FORMAT, Result, Summary, without_ledger
from locoopt.model.results.report import WORKBOOK_FILE, Report
from locoopt.model.results.workbook import plan_digest
from locoopt.model.scenario import Scenario
from locoopt.model.tables.outputs import ALLOCATION, RESULT_DETAILS, ROTATIONS, UNCOVERED

SUMMARY_FILE = "summary.json"
_PLAN_FILES = ("allocation.csv", "uncovered.csv")
_NOT_A_PLAN_OF_ONES_OWN = ("newer_format", "interrupted_write")


def check_output(folder: str | os.PathLike[str], details: Iterable[str] = ()) -> None:
    """Raises InputError unless a result with these further tables can be written there without harm to other files."""
    folder = Path(folder)
    check_writable(folder)
    if not folder.is_dir():
        return
    ours = _files_of_result(folder)
    for files in table_files(folder, ("trains", "orders")).values():
        if any(file.name not in ours for file in files):
            raise refuse_output(folder, "this folder holds a scenario", "give the result a folder of its own")
    plans = [
        file for files in table_files(folder, (ALLOCATION.name, UNCOVERED.name, *details)).values() for file in files
    ]
    for file in (*plans, folder / SUMMARY_FILE):
        in_the_way = file.suffix.lower() in (".csv", ".parquet", ".arrow", ".json") and os.path.lexists(file)
        if in_the_way and (file.name not in ours or not file.is_file()):
            raise refuse_output(file, "this is not part of an earlier result", "move it, or choose another folder")


def save_result(
    result: Result, folder: str | os.PathLike[str], scenario: Scenario | None = None, report: Report | None = None
) -> None:
    """Writes the result folder, in place of any earlier result and report. Times get the offsets of `scenario`."""
    folder = Path(folder)
    details = {name: table for name in RESULT_DETAILS if (table := getattr(result, name)) is not None}
    check_output(folder, details)
    offsets = scenario.utc_offsets if scenario else UtcOffsets()
    files = {"allocation.csv": to_csv(result.allocation, offsets), "uncovered.csv": to_csv(result.uncovered, offsets)}
    for name, table in details.items():
        files[f"{name}.csv"] = to_csv(table.select(RESULT_DETAILS[name].names), offsets)
    notes = [note for note in result.summary.notes if note.code != FORMULA_NOTE] + [*formula_notes(result.tables())]
    result = replace(result, summary=replace(result.summary, notes=tuple(notes)))
    figures = _given(result.summary)
    figures |= {name: list(map(_given, getattr(result.summary, name))) for name in ("progress", "notes")}
    if not result.summary.is_turnover:
        del figures["starting_stations"]
    summary = {"format": RESULT_FORMAT, **figures, "files": list(files)}
    text = json.dumps(summary, indent=2, ensure_ascii=False, default=lambda number: number.item())  # NumPy's
    files |= report_files(report, folder) | {SUMMARY_FILE: f"{text}\n".encode(errors="backslashreplace")}
    write_files(folder, files, stale=_files_of_result(folder) | earlier_report(folder))


def _given(record: Any) -> dict[str, Any]:
    """Without the optional fields that are None."""
    optional = {field.name for field in fields(record) if field.default is None}
    return {name: value for name, value in asdict(record).items() if value is not None or name not in optional}


def load_result(folder: str | os.PathLike[str], scenario: Scenario | None = None) -> Result:
    """Reads a folder that `save_result` wrote, in this release or an earlier one. Times must suit `scenario`.

    Given its report's workbook instead, it reads the plan from there, as it has been edited.
    """
    path, found = Path(folder), Faults()
    result = read_workbook_result(path, scenario, found)
    if result is None and path.is_file():
        message = "this is neither a result's folder nor a report's workbook"
        remedy = "name one of those, or read an allocation file with load_plan"
        raise InputError([Fault("unreadable_file", message, file=str(path), remedy=remedy)])
    return with_notes(result or _read_result(path, scenario), found.notes)


def load_result_or_plan(
    source: str | os.PathLike[str], scenario: Scenario, faults: Faults | None = None
) -> tuple[Result | pa.Table, pa.Table]:
    """Like `load_plan`, but with the whole result in place of the allocation if there is one. Notes go to `faults`."""
    path, faults = Path(source), faults or Faults()
    if is_folder(path):
        note_edited_workbook(path, faults)
        result = _result_in(path, scenario, faults)
    else:
        result = read_workbook_result(path, scenario, faults)
    if result:
        return result, result.uncovered
    return _load_plan(path, scenario, faults)


def load_running_plan(source: str | os.PathLike[str], scenario: Scenario) -> tuple[Result | pa.Table, tuple[Note, ...]]:
    """The plan to re-plan, and the notes on its files. It may be cyclic although the scenario has dates."""
    try:
        return load_result_or_plan(source, scenario, found := Faults())[0], found.notes
    except InputError as error:
        if scenario.period or all(fault.code != "mixed_times" for fault in error.faults):
            raise
        result = _with_clock_times(Path(source), found := Faults())
        if result is None or result.rotations is None:
            raise
        return result, found.notes


def _with_clock_times(path: Path, faults: Faults) -> Result | None:
    if not is_folder(path):
        return read_workbook_result(path, None, faults)
    note_edited_workbook(path, faults)
    if result := _result_in(path, None, faults):
        return result
    details = parse_details({"rotations": load_rotations(path)}, None)
    return Result(*_read_plan(path, None, faults), NO_SUMMARY, **details)


def note_edited_workbook(folder: Path, faults: Faults) -> None:
    """For a caller who reads the folder's CSV files."""
    if (folder / _PLAN_FILES[0]).is_file() and is_edited(folder):
        message = f"this workbook has been edited, but the plan is read from {_PLAN_FILES[0]}"
        remedy = "to use your edits, name the workbook in place of its folder"
        faults.note(Note("edited_workbook", message, str(folder / WORKBOOK_FILE), remedy=remedy))


def _result_in(folder: Path, scenario: Scenario | None, faults: Faults | None) -> Result | None:
    if not (listed := _listed_files(folder)):
        return None
    try:
        return _read_result(folder, scenario, faults)
    except InputError as error:
        # Another program's summary may lack figures, which matters only if it vouches for a timetable.
        if error.faults[0].code != "bad_summary" or "trains.csv" in listed:
            raise
        return None


def read_workbook_result(file: Path, scenario: Scenario | None, faults: Faults) -> Result | None:
    """None unless it is a report's workbook. The result around it adds the summary and any final timetable."""
    if not file.is_file() or (book := open_report_workbook(file)) is None:
        return None
    around = _result_in(file.parent, scenario, None)
    aware = scenario.has_offsets if scenario else bool(around and getattr(around.allocation["start"].type, "tz", None))
    plan = read_edited_plan(book, scenario, aware=aware)
    for note in plan.notes:
        faults.note(note)
    if around is None:
        return Result(plan.allocation, plan.uncovered, NO_SUMMARY, rotations=plan.rotations)
    if plan.written_for not in (None, plan_digest(around.allocation)):
        message = "it was written for another plan than its folder's, whose summary and timetable are used"
        remedy = "if they are not its own, move it to another folder"
        faults.note(Note("older_workbook", message, str(file), remedy=remedy))
    order: Any = [(name, "ascending") for name in ALLOCATION.names]
    if not plan.allocation.sort_by(order).equals(around.allocation.sort_by(order)):
        around = without_ledger(around)  # they would start the next plan from the wrong places
    return replace(around, allocation=plan.allocation, uncovered=plan.uncovered, rotations=plan.rotations)


def load_rotations(source: str | os.PathLike[str]) -> RawTable | None:
    """The rotations in the folder of a cyclic plan, whoever made it."""
    path = Path(source)
    return read_folder(path, (ROTATIONS.name,)).get(ROTATIONS.name) if is_folder(path) else None


def load_changes(file: str | os.PathLike[str]) -> RawTable:
    """Reads a table of changes for `replan`, which checks it and names this file's rows in any fault."""
    changes = read_table(Path(file), "changes")
    if changes.unreadable:
        raise InputError(changes.unreadable)
    return changes


def _read_result(folder: Path, scenario: Scenario | None, faults: Faults | None = None) -> Result:
    file = folder / SUMMARY_FILE
    stored = read_summary(file)
    try:
        summary = from_json(Summary, stored, "summary")
    except ValueError as error:
        raise _bad_summary(file, str(error)) from None
    listed = _listed_files(folder)
    details = {name: read_table(folder / f"{name}.csv", name) for name in RESULT_DETAILS if f"{name}.csv" in listed}
    allocation, uncovered = _read_plan(folder, scenario, faults)
    return Result(allocation, uncovered, summary, **parse_details(details, scenario))


def load_plan(source: str | os.PathLike[str], scenario: Scenario) -> tuple[pa.Table, pa.Table]:
    """The allocation and the uncovered trains, from a folder, a report's workbook or one allocation file."""
    if edited := read_workbook_result(Path(source), scenario, Faults()):
        return edited.allocation, edited.uncovered
    return _load_plan(Path(source), scenario, None)


def _load_plan(path: Path, scenario: Scenario, faults: Faults | None) -> tuple[pa.Table, pa.Table]:
    if not is_folder(path):
        return parse_plan(read_table(path, ALLOCATION.name), None, scenario, faults)
    try:
        read_summary(path / SUMMARY_FILE)
    except InputError as error:
        if error.faults[0].code in _NOT_A_PLAN_OF_ONES_OWN:
            raise
        _refuse_remains(path)
    return _read_plan(path, scenario, faults)


def _refuse_remains(folder: Path) -> None:
    """The first release moved summary.json aside while it wrote. If it was killed then, the rest may be a mixture."""
    if not (folder / SUMMARY_FILE).exists() and (left := next(folder.glob(f".locoopt-*/old/{SUMMARY_FILE}"), None)):
        remedy = f"move the files of {left.parent} back into it, which restores the result from before"
        raise InputError([Fault("interrupted_write", "a write was cut short here", str(folder), remedy=remedy)])


def _read_plan(folder: Path, scenario: Scenario | None, faults: Faults | None) -> tuple[pa.Table, pa.Table]:
    tables = read_folder(folder, (ALLOCATION.name, UNCOVERED.name))
    if ALLOCATION.name not in tables:
        remedy = "name the folder of a result"
        raise InputError([Fault("not_found", "there is no allocation.csv here", file=str(folder), remedy=remedy)])
    return parse_plan(tables[ALLOCATION.name], tables.get(UNCOVERED.name), scenario, faults)


def _bad_summary(file: Path, reason: str) -> InputError:
    message = f"this is not the summary of a result: {reason}"
    return InputError([Fault("bad_summary", message, file=str(file), remedy="solve again to rewrite it")])


def read_summary(file: Path) -> dict[str, Any]:
    settle(file.parent)
    try:
        stored = json.loads(read_bytes(file))
    except (ValueError, RecursionError) as error:
        raise _bad_summary(file, str(error)) from None
    if not isinstance(stored, dict) or type(stored.get("format")) is not int or stored["format"] < 1:
        raise _bad_summary(file, "it has no format number")
    if stored["format"] > RESULT_FORMAT:
        message = f"the result has format {stored['format']}, and this release reads up to {RESULT_FORMAT}"
        raise InputError([Fault("newer_format", message, file=str(file), remedy="upgrade locoopt")])
    return stored


def _files_of_result(folder: Path) -> set[str]:
    """The files that an earlier result wrote here, by its own account. Nothing else is ever replaced or removed."""
    listed = _listed_files(folder)
    return {file.name for file in folder.iterdir() if file.name in listed} if listed else set()


def _listed_files(folder: Path) -> set[str]:
    try:
        stored = read_summary(folder / SUMMARY_FILE)
    except InputError as error:
        if error.faults[0].code in _NOT_A_PLAN_OF_ONES_OWN:
            raise
        return set()
    if not {"status", "locomotives", "lower_bound"} <= stored.keys():
        return set()
    listed = stored["files"] if isinstance(stored.get("files"), list) else []
    return {SUMMARY_FILE, *_PLAN_FILES, *(name for name in listed if isinstance(name, str))}
