"""The differences that two allocations do not show."""

import numpy as np

from locoopt.model.running.timetable import Timetable
from locoopt.planning.replanning.differences.sides import Difference
from locoopt.planning.replanning.revision import Revised, Revision
from locoopt.verifier.wording import duration


def newly_held(before: Timetable, revision: Revision, held: dict[str, float]) -> dict[str, float]:
    """Those of the held trains that are not held as they were `before`."""
    new, count = revision.plan.timetable, len(before)
    same = np.zeros(len(new), dtype=np.bool_)
    same[:count] = (new.held[:count] == before.held) & (new.departure[:count] == before.departure)
    changed = new.legs["train"].filter(~same & (new.held > 0)).to_pylist() if held else []
    return {train: minutes for train, minutes in held.items() if train in changed}


def remarks(before: Timetable, revision: Revision, revised: Revised) -> list[Difference]:
    """The held trains that leave sooner than `before`, and the locomotives that will go overdue away from a depot."""
    plan, new, count, found = revision.plan, revision.plan.timetable, len(before), {}
    sooner = np.flatnonzero((new.held[:count] < before.held) & (new.departure[:count] < before.departure))
    sooner = (
        np.intersect1d(sooner, revision.places[revised.covered[revision.problem.legs.run]]) if len(sooner) else sooner
    )
    for leg in sooner[np.argsort(-new.departure[sooner], kind="stable")].tolist():
        train, gain = new.cell("train", leg), duration(before.departure[leg] - new.departure[leg])
        message = f"train {train} leaves {new.cell('from', leg)} {gain} sooner, at {plan.when(new.departure[leg])}"
        found[train] = Difference("hold_released", None, train, int(new.departure[leg]), message)
    stranded = [
        Difference("stranded", name, None, due, f"{name} falls due at {station}, and can reach no depot before that")
        for name, station, due in revised.stranded
    ]
    return [*found.values(), *stranded]
