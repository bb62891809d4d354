"""The oracle's plan as the rows of the tables `allocation` and `uncovered`."""

from tests.support.cells import moment
from tests.support.exact.steps import NEVER_CROWDED


def spelled_out(railway, lines):
    """lines: each locomotive's name, type and steps. Those that wait for quiet depots go one after the other."""
    lines, rows = list(lines), []
    ends = [step.end for *_, steps in lines for step in steps if step.start < NEVER_CROWDED]
    quiet = max(ends + railway.fixed_times())
    for name, type_name, steps in lines:
        shift = quiet - NEVER_CROWDED
        for step in steps:
            start, end = (time + shift * (step.start >= NEVER_CROWDED) for time in (step.start, step.end))
            quiet = max(quiet, end)
            rows.append(
                {"locomotive": name, "type": type_name, "activity": step.activity, "train": step.train}
                | {"path": step.path, "from": step.origin, "to": step.destination}
                | {"start": moment(start), "end": moment(end), "kind": step.kind}
            )
    hauled = {(step.train, step.start) for *_, steps in lines for step in steps}
    left_out = {leg.train for leg in railway.legs if (leg.train, leg.start) not in hauled}
    return rows, [{"train": train} for train in sorted(left_out)]
