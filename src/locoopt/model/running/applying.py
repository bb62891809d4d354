"""Makes a table of changes to a running plan, row by row, and tells what each did."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from locoopt.model.changes import Changes
from locoopt.model.checks.names import respell
from locoopt.model.errors import Faults, Note
from locoopt.model.records import rows_of
from locoopt.model.running import fleet, trains
from locoopt.model.running.state import Refused, Running
from locoopt.model.running.trains import Change


def _restore(plan: Running, change: Change) -> str:
    subjects = {"train": trains.restore_train, "locomotive": fleet.restore_locomotive}
    done = [restore(plan, change) for column, restore in subjects.items() if change[column] is not None]
    return "; ".join(done) or fleet.reopen(plan, change)


_ACTIONS: dict[str, Callable[[Running, Change], str]] = {
    "delay": trains.delay,
    "cancel": trains.cancel,
    "add": trains.add,
    "expect": trains.expect,
    "terminate": trains.terminate,
    "restore": _restore,
    "withdraw": fleet.withdraw,
    "fail": fleet.fail,
    "locate": fleet.locate,
    "assign": fleet.assign,
    "close": fleet.close,
    "hire": fleet.hire,
}


def apply_changes(plan: Running, changes: Changes, *, from_feed: bool = False) -> list[dict[str, Any]]:
    """Changes `plan`, and returns the rows of `applied`. Raises InputError; what a feed gets wrong is only noted."""
    if not len(changes):
        return []
    rows, applied = replace(changes.rows, faults=Faults(), columns=dict(changes.rows.columns)), []
    adds = np.array([change == "add" for change in rows["change"].to_pylist()])
    respell(rows, "train", plan.timetable.legs["train"].unique(), ~adds)
    numbers = (rows.raw.rows if rows.raw.rows is not None else 1 + np.arange(len(rows))).tolist()
    for index, change in enumerate(rows_of(rows.to_arrow())):
        kind, this = change["change"], np.arange(len(rows)) == index
        plan.doubts.clear()
        try:
            message = _ACTIONS[kind](plan, change)
            for code, column, problem, remedy in plan.doubts:
                rows.note_rows(code, column, this, problem, remedy)
        except Refused as refusal:
            code, column, message, remedy = refusal.args
            if from_feed:
                rows.faults.note(Note(code, f"an update of the realtime feed is left out: {message}", remedy=remedy))
            else:
                rows.report_rows(code, column, this, lambda _: message, remedy)  # noqa: B023 - it is called at once
        applied.append({"row": None if from_feed else numbers[index], "change": kind, "message": message})
    if not plan.timetable.running.any():
        rows.report("no_trains", "the changes cancel every train", "keep a train; otherwise there is nothing to plan")
    rows.faults.raise_any()
    plan.notes += rows.faults.notes
    return applied
