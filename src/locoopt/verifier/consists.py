"""R1: where changes are not allowed, a train that calls keeps its locomotives."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE
from locoopt.verifier.activities import Activities
from locoopt.verifier.wording import Row, leg_breach, name


def check_consists(rows: Activities, now: int | None) -> Iterator[Violation]:
    """Reported on the leg that leaves the station. A cyclic plan is unrolled, so that a stop may span the seam."""
    rules, legs = rows.rules, rows.rules.legs
    if rules.changes_allowed.all():
        return
    aboard = rows.leg != NONE
    worked = np.bincount(rows.leg[aboard], minlength=len(legs)) > 0
    bound = ~rules.starts_run & ~rules.changes_allowed[legs.origin] & worked & np.roll(worked, 1)
    if now is not None:
        bound &= legs.departure >= now
    leaves = np.flatnonzero(aboard & rows.judged)
    leg, came = rows.leg[leaves], rows.latest(aboard)[leaves]
    stop = legs.departure[leg] - legs.arrival[leg - 1]
    same = (came != NONE) & (rows.leg[came] == leg - 1) & (rows.start[leaves] - rows.end[came] == stop)
    in_role, idle = rows.activity[came] == rows.activity[leaves], rows.start[came + 1] >= rows.start[leaves]
    arrives = came[came != NONE] if rules.period else leaves
    gone = np.setdiff1d(arrives, came[same])
    gone = gone[np.r_[bound, False][rows.leg[gone] + 1]]
    findings = (
        (leaves[bound[leg] & ~same], 0, "joins it"),
        (gone, 1, "leaves it"),
        (leaves[bound[leg] & same & ~in_role], 0, "changes between hauling and being towed"),
        (leaves[bound[leg] & same & in_role & ~idle], 0, "does something else during the stop"),
    )
    for indexes, onward, does in findings:
        for index in indexes.tolist():
            locomotive, at = Row(rows, index).locomotive, rows.leg[index] + onward
            problem = f"must keep its locomotives at {name(rules.stations, legs.origin[at])}, but {locomotive} {does}"
            yield leg_breach(rows, at, "change_not_allowed", problem, locomotive)
