"""What has gone wrong in a running plan: reading the changes, and making them to the timetable."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from locoopt.model.checks.legs import check_durations
from locoopt.model.checks.names import respell
from locoopt.model.errors import Fault, Faults, InputError, Note, quote, suggest
from locoopt.model.parsing.conversion import TypedTable, convert, settle_offsets
from locoopt.model.parsing.raw import to_raw
from locoopt.model.parsing.times import to_unix, unix_seconds
from locoopt.model.scenario import Scenario, with_trains
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.keys import match
from locoopt.model.tables.spec import MAX_MINUTES, MAX_YEARS, ColumnSpec, TableSpec
from locoopt.model.timetable import check_new_legs, is_far, respell_like

_TRAINS = TABLES["trains"]
_NEEDS = {
    "delay": ("train", "minutes"),
    "cancel": ("train",),
    "add": tuple(column.name for column in _TRAINS.columns if column.needed),
    "withdraw": ("locomotive",),
    "expect": ("train", "station"),
    "terminate": ("train", "station"),
    "restore": (),
    "fail": ("locomotive",),
    "locate": ("locomotive", "station"),
    "assign": ("locomotive", "train"),
    "close": (),
    "hire": ("locomotive", "station"),
}
_ALSO_USES = {"add": _TRAINS.names, "withdraw": ("minutes",)}
CHANGES = TableSpec(
    "changes",
    "What has gone wrong, applied in row order. A cell that its change does not use gets a note.",
    (
        ColumnSpec("change", "text", "What happens.", needed=True, choices=tuple(_NEEDS)),
        ColumnSpec("train", "text", "The train to delay, cancel or add a leg to."),
        ColumnSpec("locomotive", "text", "The locomotive to withdraw."),
        ColumnSpec(
            "minutes", "number", "The delay, or how long a withdrawal lasts (empty: for good).", maximum=MAX_MINUTES
        ),
        *(replace(one, doc=f"Of an added leg. {one.doc}", needed=False, default=None) for one in _TRAINS.kept[1:]),
        ColumnSpec("station", "text", "Where it happens."),
        ColumnSpec("start", "time", "From when it holds. Empty: now."),
        ColumnSpec("end", "time", "Until when it holds. Empty: for good."),
        ColumnSpec("type", "text", "Of a hired locomotive. Needed when there are several."),
    ),
)
_NOW = TableSpec("now", "", (ColumnSpec("now", "time", "", needed=True),))
_FRACTION = re.compile(r"(?<=\d:\d\d:\d\d)[.,]\d+")
"""Of a second. Clocks give one, and plans have none."""
_MOST_NAMES_TO_COMPARE = 5_000


@dataclass(frozen=True)
class Changes:
    """Changes whose cells are sound. Whether they fit the running plan shows when they are applied."""

    rows: TypedTable

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def table(self) -> pa.Table:
        """Every column of `CHANGES`."""
        return self.rows.to_arrow()

    @property
    def notes(self) -> tuple[Note, ...]:
        """On what was given and has no effect, and on what was guessed."""
        return self.rows.faults.notes


def refuse_cyclic(scenario: Scenario) -> None:
    if scenario.period:
        remedy = "lay it over dates with the settings horizon.first_day and horizon.days, and solve that first"
        raise InputError([Fault("not_cyclic", "a cyclic plan has no now, so it cannot be re-planned", remedy=remedy)])


def parse_changes(source: Any, scenario: Scenario) -> Changes:
    """From anything like a table; None is no changes. Raises InputError with every fault."""
    if isinstance(source, Changes):
        return source
    refuse_cyclic(scenario)
    faults = Faults()
    raw = to_raw([] if source is None else source, CHANGES.name)
    rows = convert(raw.under(scenario.file_settings) if raw.file else raw, CHANGES, faults)
    settle_offsets([rows], aware=scenario.has_offsets)
    for change, columns in _NEEDS.items():
        for column in columns:
            _check_given(rows, change, column)
    if raw.file and not raw.unreadable and not raw.cells.num_columns:
        rows.note("empty_table", "the file is empty, without even a header, so nothing changes", "export it again")
    if len(rows):
        respell_like(rows, scenario)
        respell(rows, "locomotive", scenario.locomotives["locomotive"])
        adds = _are(rows, "add")
        names: list[Any] = [scenario.trains["train"].unique(), rows["train"].filter(adds)]
        respell(rows, "train", pa.concat_arrays(names), ~adds)
        _note_unused_cells(rows)
    if _are(rows, "add").any():
        legs = _added_legs(rows)
        check_durations(legs, "train")
        check_new_legs(legs, scenario)
    faults.raise_any()
    return Changes(rows)


def parse_time(now: Any, scenario: Scenario) -> datetime:
    """The time of a re-plan, from text or a datetime, with a UTC offset if and only if the scenario has them."""
    refuse_cyclic(scenario)
    faults = Faults()
    text = now.isoformat() if isinstance(now, datetime) else now
    whole = _FRACTION.sub("", str(text)) if isinstance(text, str | np.datetime64) else now
    cell = convert(to_raw({"now": [whole]}, "now"), _NOW, faults)
    settle_offsets([cell], aware=scenario.has_offsets)
    seconds = unix_seconds(cell["now"])
    if cell.known("now")[0] and not is_far(seconds, scenario)[0]:
        return scenario.moment(int(seconds[0]))
    example = scenario.moment(scenario.span[0]).isoformat(" ", "minutes")
    remedy = f"give a date and time near the timetable's, {'with' if scenario.has_offsets else 'without'} a UTC offset"
    message = f"now cannot be {quote(now)}"
    raise InputError([Fault("bad_value", message, column="now", value=str(now), remedy=f"{remedy}, such as {example}")])


def apply_changes(
    scenario: Scenario, changes: Changes, now: datetime, locomotives: Iterable[Any]
) -> tuple[Scenario, pa.Table]:
    """The scenario with the changed timetable, and the withdrawals (locomotive, minutes). Raises InputError."""
    rows = replace(changes.rows, faults=Faults())
    withdrawn = _are(rows, "withdraw")
    if withdrawn.any():
        fleet = pa.array([str(name) for name in locomotives], pa.string())
        _report_unknown(rows, "locomotive", withdrawn & (match([rows["locomotive"]], [fleet]) < 0), fleet)
    trains = None if withdrawn.all() else _changed_trains(scenario, rows, to_unix(now))
    rows.faults.raise_any()
    withdrawals = rows.to_arrow().select(["locomotive", "minutes"]).filter(pa.array(withdrawn))
    return scenario if trains is None else with_trains(scenario, trains), withdrawals


def hold(scenario: Scenario, seconds_by_row: ArrayLike) -> Scenario:
    """Moves rows of `scenario.trains` later, or earlier if negative, as whole legs and off their paths."""
    trains, seconds = scenario.trains, np.asarray(seconds_by_row, dtype=np.int64)
    if not seconds.any():
        return scenario
    departure, arrival = (unix_seconds(trains[name]) + seconds for name in ("departure", "arrival"))
    return with_trains(scenario, _retimed(trains, departure, arrival).append_column("run", trains["run"]))


def _are(rows: TypedTable, change: str) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(rows["change"], pa.scalar(change)).fill_null(False), dtype=np.bool_)


def _check_given(rows: TypedTable, change: str, column: str) -> None:
    if column not in rows.damaged:
        lacking = _are(rows, change) & ~rows.known(column)
        rows.report_rows("missing_value", column, lacking, lambda _: f"`{change}` needs `{column}`", "fill it in")


def _note_unused_cells(rows: TypedTable) -> None:
    for change, needed in _NEEDS.items():
        used, are = {"change", *needed, *_ALSO_USES.get(change, ())}, _are(rows, change)
        if given := [name for name in CHANGES.names if name not in used and (are & rows.known(name)).any()]:
            idle = are & np.logical_or.reduce([rows.known(name) for name in given])
            message = f"`{change}` does not use {', '.join(f'`{name}`' for name in given)}"
            remedy = f"it uses only {', '.join(name for name in CHANGES.names[1:] if name in used)}"
            rows.note_rows("unmapped_cells", given[0], idle, message, remedy)


def _added_legs(rows: TypedTable) -> TypedTable:
    """The columns of `trains`, empty in the rows that add nothing, so that faults keep their places."""
    adds = pa.array(_are(rows, "add"))
    columns = {name: pc.if_else(adds, rows[name], pa.scalar(None, rows[name].type)) for name in _TRAINS.names}
    columns |= {one.name: columns[one.name].fill_null(one.default) for one in _TRAINS.columns if one.default}
    return replace(rows, columns=columns)


def _report_unknown(rows: TypedTable, noun: str, unknown: NDArray[np.bool_], known: Any) -> None:
    if unknown.any():
        candidates = known.to_pylist() if len(known) <= _MOST_NAMES_TO_COMPARE else []
        rows.report_rows(
            f"unknown_{noun}",
            noun,
            unknown,
            lambda i: f"the running plan has no {noun} {rows.quote(noun, i)}",
            lambda i: suggest(rows.text(noun, i), candidates, "correct the name, or remove this row"),
        )


def _retimed(trains: pa.Table, departure: NDArray[np.int64], arrival: NDArray[np.int64]) -> pa.Table:
    moved = pa.array(arrival != unix_seconds(trains["arrival"]))
    columns: dict[str, Any] = {name: trains[name] for name in _TRAINS.names}
    columns["path"] = pc.if_else(moved, pa.scalar(None, pa.string()), trains["path"])
    for name, seconds in (("departure", departure), ("arrival", arrival)):
        columns[name] = pa.array(seconds, trains[name].type)
    return pa.table(columns)


def _changed_trains(scenario: Scenario, rows: TypedTable, now: int) -> pa.Table:
    # Each change gets a row after the timetable's own, which comes into use if it adds a leg.
    count, adds = len(scenario.trains), _are(rows, "add")
    trains = pa.concat_tables([scenario.trains.select(_TRAINS.names), _added_legs(rows).to_arrow()])
    names, paths = (trains[name].combine_chunks().dictionary_encode() for name in ("train", "path"))
    train, path = (np.asarray(column.indices.fill_null(-1)) for column in (names, paths))
    named = np.asarray(pc.index_in(rows["train"], names.dictionary).fill_null(-2))
    departure, planned = unix_seconds(trains["departure"]).copy(), unix_seconds(trains["arrival"])
    arrival, running = planned.copy(), np.arange(len(trains)) < count
    seconds = np.rint(60 * np.asarray(rows["minutes"].fill_null(0))).astype(np.int64)
    unknown, overlaps, taken, far = np.zeros((4, len(rows)), dtype=np.bool_)
    rival = np.zeros(len(rows), dtype=np.int64)

    for index, change in enumerate(rows["change"].to_pylist()):
        new = count + index
        own = np.flatnonzero(train[:new] == named[index])
        unknown[index] = change in ("delay", "cancel") and not len(own)
        own = own[running[own]]
        if change == "delay":
            for times in (departure, arrival):
                times[own] += seconds[index] * (times[own] > now)
            far[index] = is_far(arrival[own], scenario).any()
        elif change == "cancel":
            running[own] = departure[own] < now
        elif change == "add":
            overlaps[index] = ((departure[own] < arrival[new]) & (arrival[own] > departure[new])).any()
            if path[new] >= 0 and len(scenario.paths):
                rivals = running & (arrival == planned) & (path == path[new]) & (departure == departure[new])
                taken[index], rival[index] = rivals.any(), rivals.argmax()
            running[new] = True

    def report(code: str, column: str, faulty: NDArray[np.bool_], problem: str, remedy: str) -> None:
        rows.report_rows(code, column, faulty, lambda i: f"train {rows.quote('train', i)} {problem}", remedy)

    _report_unknown(rows, "train", unknown, names.dictionary)
    past = adds & (unix_seconds(rows["departure"]) < now)
    report("in_the_past", "departure", past, "would depart before now", "give a departure that is not before now")
    remedy = "correct the times, cancel the train first, or give the leg another train's name"
    report("overlapping_legs", "departure", overlaps, "has another leg at that time", remedy)
    report("span_too_long", "minutes", far, f"would stretch the plan over {MAX_YEARS} years", "cancel it instead")
    rows.report_rows(
        "path_taken",
        "path",
        taken,
        lambda i: f"that leg of path {rows.quote('path', i)} belongs to train {quote(trains['train'][int(rival[i])])}",
        "choose another path, or leave the path empty",
    )
    if not running.any():
        rows.report("no_trains", "the changes cancel every train", "keep a train; otherwise there is nothing to plan")
    return _retimed(trains, departure, arrival).filter(pa.array(running))
