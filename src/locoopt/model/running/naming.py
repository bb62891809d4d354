"""Which runs of the running timetable a change names."""

import re
from datetime import date

import numpy as np

from locoopt.model.checks.legs import base_names
from locoopt.model.errors import quote, suggest
from locoopt.model.running.state import Refused, Running
from locoopt.model.running.timetable import UNSCHEDULED
from locoopt.model.tables.arrays import Longs

_DATED = re.compile(r"(.+)@(\d{4}-\d\d-\d\d)", re.DOTALL)
_MOST_NAMES_TO_COMPARE = 5_000


def unknown(noun: str, name: str, known: list[str]) -> Refused:
    remedy = suggest(
        name, known if len(known) <= _MOST_NAMES_TO_COMPARE else [], "correct the name, or remove this row"
    )
    return Refused(f"unknown_{noun}", noun, f"the running plan has no {noun} {quote(name)}", remedy)


def runs_named(plan: Running, train: str, departure: int | None = None) -> tuple[list[Longs], bool]:
    """All that it may mean, in order of time; and whether the timetable itself gives them that very name."""
    timetable, dated = plan.timetable, _DATED.fullmatch(train)
    legs, day = timetable.named(train), None
    if not (verbatim := bool(len(legs))):
        legs = timetable.named(dated[1]) if dated else timetable.named(train, or_dated=True)
        day = dated and dated[2]
    if not (runs := timetable.runs(legs)):
        names = timetable.legs["train"].unique()
        raise unknown("train", train, [str(name) for name in (*names, *base_names(names).unique())])
    if day:
        runs = _on(plan, runs, day, train, "train")
    if departure is not None:
        exact = [run for run in runs if departure in (*timetable.departure[run], *timetable.scheduled[0, run])]
        runs = exact or _on(plan, runs, str(plan.scenario.moment(departure).date()), train, "departure")
        runs, verbatim = [min(runs, key=lambda run: abs(_sets_out(plan, run) - departure))], True
    return runs, verbatim


def _sets_out(plan: Running, run: Longs) -> int:
    """As scheduled, so that a delay past midnight does not change a run's date."""
    scheduled = plan.timetable.scheduled[0, run[0]]
    return int(plan.timetable.departure[run[0]] if scheduled == UNSCHEDULED else scheduled)


def _date(plan: Running, run: Longs) -> date:
    return plan.scenario.moment(_sets_out(plan, run)).date()


def _on(plan: Running, runs: list[Longs], day: str, train: str, column: str) -> list[Longs]:
    if found := [run for run in runs if str(_date(plan, run)) == day]:
        return found
    days = f"it runs on {_date(plan, runs[0])}" + f", and last on {_date(plan, runs[-1])}" * (len(runs) > 1)
    raise Refused(
        "unknown_train", column, f"no run of train {quote(train)} sets out on {day}", f"{days}: correct the date"
    )


def current_or_next(plan: Running, runs: list[Longs]) -> int:
    """Its place among them. A cancelled one counts, so that a change which comes twice means the same run."""
    timetable, now = plan.timetable, plan.now
    coming = next((place for place, run in enumerate(runs) if timetable.arrival[run[-1]] > now), len(runs))
    if coming in (0, len(runs)):
        return min(coming, len(runs) - 1)
    # One that is still waiting for a locomotive is current, until the next is nearer.
    last, ahead = runs[coming - 1], timetable.departure[runs[coming][0]] - now
    waiting = now - timetable.departure[last[0]] < ahead and not plan.history().hauled[last].all()
    return coming - int(waiting)


def one_run(plan: Running, train: str) -> Longs:
    runs = runs_named(plan, train)[0]
    return runs[current_or_next(plan, runs)]


def describe(plan: Running, run: Longs) -> str:
    train = str(plan.timetable.cell("train", run[0]))
    repeats = len(np.setdiff1d(plan.timetable.named(train), run)) > 0
    return f"train {train}" + f" of {_date(plan, run)}" * repeats
