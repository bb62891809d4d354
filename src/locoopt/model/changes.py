"""Reads a table of changes to a running plan. What they do to it is in `running`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.checks.legs import check_durations
from locoopt.model.checks.listings import check_listed
from locoopt.model.checks.names import respell
from locoopt.model.errors import Fault, Faults, InputError, Note, quote
from locoopt.model.parsing.conversion import TypedTable, convert, settle_offsets
from locoopt.model.parsing.raw import to_raw
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.scenario import Scenario
from locoopt.model.tables.inputs import TABLES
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
_ALSO_USES = {
    "delay": ("departure",),
    "cancel": ("departure",),
    "add": _TRAINS.names,
    "withdraw": ("minutes", "start", "end", "station", "departure", "arrival"),
    "expect": ("arrival", "departure"),
    "terminate": ("arrival",),
    "restore": ("train", "locomotive", "station", "from", "to"),
    "fail": ("station",),
    "locate": ("start",),
    "close": ("start", "end", "station", "from", "to"),
    "hire": ("start", "type"),
}
_NEEDS_ONE_OF = {
    "expect": (("arrival",), ("departure",)),
    "restore": (("train",), ("locomotive",), ("station",), ("from", "to")),
    "close": (("station",), ("from", "to")),
}
_EITHER = {
    "withdraw": (("start", "departure"), ("end", "arrival"), ("end", "minutes"), ("arrival", "minutes")),
    "restore": (
        ("train", "station"),
        ("locomotive", "station"),
        ("train", "from"),
        ("locomotive", "from"),
        ("station", "from"),
    ),
    "close": (("station", "from"), ("station", "to")),
}
"""Where both columns are given, the first counts."""
_OWN_WORDS = {
    "from": "Where an added leg starts, or one end of a closed link.",
    "to": "Where an added leg ends, or the link's other end.",
    "departure": "Of an added leg, or as expected. Beside `delay` and `cancel` it names one run.",
    "arrival": "Of an added leg, or as expected.",
}
CHANGES = TableSpec(
    "changes",
    "What has happened, applied in row order. A cell that its change does not use gets a note.",
    (
        ColumnSpec("change", "text", "What happens.", needed=True, choices=tuple(_NEEDS)),
        ColumnSpec("train", "text", "The train concerned. `TRAIN@DATE` names one run."),
        ColumnSpec("locomotive", "text", "The locomotive concerned."),
        ColumnSpec(
            "minutes", "number", "The delay, or how long a withdrawal lasts (empty: for good).", maximum=MAX_MINUTES
        ),
        *(
            replace(one, doc=_OWN_WORDS.get(one.name, f"Of an added leg. {one.doc}"), needed=False, default=None)
            for one in _TRAINS.kept[1:]
        ),
        ColumnSpec("station", "text", "Where it happens.", refers_to="stations"),
        ColumnSpec("start", "time", "From when it holds. Empty: now."),
        ColumnSpec("end", "time", "Until when it holds. Empty: for good."),
        ColumnSpec("type", "text", "Of a hired locomotive. Needed when there are several.", refers_to="types"),
    ),
)
_NOW = TableSpec("now", "", (ColumnSpec("now", "time", "", needed=True),))
_FRACTION = re.compile(r"(?<=\d:\d\d:\d\d)[.,]\d+")
"""Of a second. Clocks give one, and plans have none."""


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
        remedy = "lay it over dates with the settings horizon.first_day and horizon.days, and give this plan as it is"
        raise InputError(
            [Fault("not_cyclic", "a cyclic timetable has no now, so it cannot be re-planned", remedy=remedy)]
        )


def parse_changes(source: Any, scenario: Scenario) -> Changes:
    """From anything like a table; None is no changes. Raises InputError with every fault."""
    if isinstance(source, Changes):
        return source
    refuse_cyclic(scenario)
    faults = Faults()
    raw = to_raw([] if source is None else source, CHANGES.name)
    rows = convert(raw.under(scenario.file_settings) if raw.file else raw, CHANGES, faults)
    settle_offsets([rows], aware=scenario.has_offsets)
    kinds = [change for change in _NEEDS if change in rows["change"].unique().to_pylist()]
    for change in kinds:
        _check_given(rows, change)
    if raw.file and not raw.unreadable and not raw.cells.num_columns:
        rows.note("empty_table", "the file is empty, without even a header, so nothing changes", "export it again")
    if len(rows):
        respell_like(rows, scenario)
        respell(rows, "station", scenario.stations["station"])
        respell(rows, "locomotive", scenario.locomotives["locomotive"])
        adds = _are(rows, "add")
        names: list[Any] = [scenario.trains["train"].unique(), rows["train"].filter(adds)]
        respell(rows, "train", pa.concat_arrays(names), ~adds)
        for change in kinds:
            _note_unused_cells(rows, change)
            _check_cells(rows, change, scenario)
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


def _are(rows: TypedTable, change: str) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(rows["change"], pa.scalar(change, pa.string())).fill_null(False), dtype=np.bool_)


def _given(rows: TypedTable, *columns: str) -> list[str]:
    return [name for name in columns if rows[name].null_count < len(rows)]


def _check_given(rows: TypedTable, change: str) -> None:
    for options in (*([(column,)] for column in _NEEDS[change]), _NEEDS_ONE_OF.get(change, ())):
        if options and rows.damaged.isdisjoint(column for columns in options for column in columns):
            lacking = _are(rows, change) & ~np.logical_or.reduce([rows.known(*columns) for columns in options])
            message = f"`{change}` needs " + ", or ".join(" and ".join(f"`{one}`" for one in each) for each in options)
            rows.report_rows("missing_value", options[0][0], lacking, _saying(message), "fill it in")


def _saying(message: str) -> Callable[[int], str]:
    return lambda _: message


def _used(change: str) -> set[str]:
    return {"change", *_NEEDS[change], *_ALSO_USES.get(change, ())}


def _note_unused_cells(rows: TypedTable, change: str) -> None:
    used, are = _used(change), _are(rows, change)
    if given := [name for name in _given(rows, *CHANGES.names) if name not in used and (are & rows.known(name)).any()]:
        idle = are & np.logical_or.reduce([rows.known(name) for name in given])
        message = f"`{change}` does not use {', '.join(f'`{name}`' for name in given)}"
        remedy = f"it uses only {', '.join(name for name in CHANGES.names[1:] if name in used)}"
        rows.note_rows("unmapped_cells", given[0], idle, message, remedy)
    for first, second in _EITHER.get(change, ()):
        message = f"beside `{first}`, `{change}` does not use `{second}`"
        rows.note_rows("unmapped_cells", second, are & rows.known(first, second), message, "give one of them")


def _check_cells(rows: TypedTable, change: str, scenario: Scenario) -> None:
    """Those of an added leg are checked as a leg's."""
    used, own = _given(rows, *_used(change)), _are(rows, change)
    for column in (one for one in CHANGES.kept if one.name in used and change != "add"):
        if column.refers_to:
            mine = replace(
                rows,
                columns={column.name: pc.if_else(pa.array(own), rows[column.name], pa.scalar(None, pa.string()))},
                distinct={},
            )
            check_listed(mine, column, getattr(scenario, column.refers_to).column(0).unique(), TABLES[column.refers_to])
        elif column.kind == "time":
            far = own & rows.known(column.name) & is_far(unix_seconds(rows[column.name]), scenario)
            remedy = "correct the year" + ", or leave it empty" * (column.name == "end")
            rows.report_rows("span_too_long", column.name, far, _saying(f"that is over {MAX_YEARS} years away"), remedy)
    for start, end in product(("start", "departure"), ("end", "arrival")) if change in ("withdraw", "close") else ():
        if start in used and end in used:
            empty = own & rows.known(start, end) & (unix_seconds(rows[end]) <= unix_seconds(rows[start]))
            remedy = "correct one of the times; after midnight the date is the next day's"
            rows.report_rows("end_not_after_start", end, empty, _saying(f"`{end}` is not after `{start}`"), remedy)


def _added_legs(rows: TypedTable) -> TypedTable:
    """The columns of `trains`, empty in the rows that add nothing, so that faults keep their places."""
    adds = pa.array(_are(rows, "add"))
    columns = {name: pc.if_else(adds, rows[name], pa.scalar(None, rows[name].type)) for name in _TRAINS.names}
    columns |= {one.name: columns[one.name].fill_null(one.default) for one in _TRAINS.columns if one.default}
    return replace(rows, columns=columns)
