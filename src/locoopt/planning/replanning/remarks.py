"""The differences that two allocations do not show."""

import numpy as np

from locoopt.model.running.state import Running
from locoopt.planning.replanning.differences.sides import Difference
from locoopt.planning.replanning.revision import Revised, Revision
from locoopt.verifier.wording import duration


def remarks(plan: Running, revision: Revision, revised: Revised) -> list[Difference]:
    """The trains that wait less than they were to, and the locomotives that will go overdue away from a depot."""
    old, new, found = plan.timetable, revision.plan.timetable, {}
    sooner = np.flatnonzero(new.running & (new.held < old.held))
    for leg in sooner[np.argsort(-new.departure[sooner], kind="stable")].tolist():
        train, gain = new.cell("train", leg), duration(old.held[leg] - new.held[leg])
        message = f"train {train} leaves {new.cell('from', leg)} {gain} sooner, at {plan.when(new.departure[leg])}"
        found[train] = Difference("hold_released", None, train, int(new.departure[leg]), message)
    stranded = [
        Difference("stranded", name, None, due, f"{name} falls due at {station}, and can reach no depot before that")
        for name, station, due in revised.stranded
    ]
    return [*found.values(), *stranded]
