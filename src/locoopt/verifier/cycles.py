"""R7: the lines of a cyclic plan join up into rotations, which the other rules then follow across the seam."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, codes
from locoopt.verifier.activities import PER_ROW, Activities
from locoopt.verifier.fleet import check_total
from locoopt.verifier.maintenance import needs, resets
from locoopt.verifier.wording import Row, duration, each, kind_of_maintenance, name


@dataclass(frozen=True)
class Rotations:
    """Lines by name, with their types; and each rotation's lines in the order in which they are worked."""

    types: dict[str, str | None]
    cycles: list[list[str]]
    faults: list[Violation]
    """If there are any, there are no cycles."""


def read_rotations(rows: Activities, table: pa.Table | None) -> Rotations:
    worked = {row.locomotive: row.type for row in each(rows, rows.first)}
    if table is None and worked:
        message = "a cyclic plan needs the table `rotations`, which says what line each locomotive works next"
        return Rotations({}, [], [Violation("R7", "no_rotations", message)])
    listed = [] if table is None else table.to_pylist()
    following = {row["locomotive"]: row["next"] for row in listed}
    if faults := list(_check_arrangement(listed, following, worked)):
        return Rotations({}, [], faults)
    types = {row["locomotive"]: row["type"] or worked.get(row["locomotive"]) for row in listed}
    cycles = []
    for line in sorted(following):
        cycle = []
        while line in following:
            cycle.append(line)
            line = following.pop(line)
        cycles += [cycle] * bool(cycle)
    return Rotations(types, cycles, [])


def _check_arrangement(
    listed: list[dict[str, str]], following: dict[str, str], worked: dict[str, str]
) -> Iterator[Violation]:
    seen: set[str] = set()
    before: dict[str, str] = {}
    for line, after in ((row["locomotive"], row["next"]) for row in listed):
        if line in seen:
            yield Violation("R7", "open_rotation", f"{line} is listed twice in the rotations", line)
        elif after not in following:
            yield Violation("R7", "open_rotation", f"{line} goes on as {after}, which is not in the rotations", line)
        elif before.setdefault(after, line) != line:
            yield Violation("R7", "open_rotation", f"{line} goes on as {after}, and so does {before[after]}", line)
        seen.add(line)
    for line in sorted(worked.keys() - seen):
        yield Violation("R7", "open_rotation", f"{line} has activities, but is not in the rotations", line)


def check_cycles(rows: Activities, rotations: Rotations) -> Iterator[Violation]:
    period = rows.rules.period
    yield from rotations.faults
    for row in each(rows, rows.start >= period):
        yield row.breach("R7", "outside_period", f"it must start within the period of {duration(period)}")
    for row in each(rows, rows.first):
        if (listed := rotations.types.get(row.locomotive, row.type)) != row.type:
            yield row.breach("R6", "type_changes", f"its type is {row.type} here and {listed} in the rotations")
    kinds = []
    for cycle in rotations.cycles:
        types = sorted({kind for line in cycle if (kind := rotations.types[line])})
        if len(types) > 1:
            message = f"the rotation of {cycle[0]} mixes the types {', '.join(types)}"
            yield Violation("R7", "mixed_types", message, cycle[0])
        kinds += [rotations.types[line] or next(iter(types), None) for line in cycle]
    if not rows.rules.has_no_types:
        yield from _check_numbers(rows, kinds, rotations)


def _check_numbers(rows: Activities, kinds: list[str | None], rotations: Rotations) -> Iterator[Violation]:
    """A line without activities takes a locomotive too."""
    rules, working = rows.rules, set(rows.names.locomotives.to_pylist())
    kind = codes(pa.chunked_array([kinds], pa.string()), rules.types)
    lines = [line for cycle in rotations.cycles for line in cycle]
    for place in np.flatnonzero(kind == NONE).tolist():
        if kinds[place] and lines[place] not in working:
            yield Violation("R6", "unknown_type", f"the scenario has no type {kinds[place]}", lines[place])
    used = np.bincount(kind[kind != NONE], minlength=len(rules.available))
    for over in np.flatnonzero(used > rules.available):
        uses = f"the plan uses {used[over]} of type {name(rules.types, over)}"
        yield Violation("R6", "too_many_locomotives", f"{uses}, and the number available is {rules.available[over]}")
    yield from check_total(rows, len(lines))


def unroll(rows: Activities, rotations: Rotations) -> Activities:
    """Each rotation as one route, twice over. The second time round is judged, since by then all has a past."""
    number = {line: place for place, line in enumerate(rows.names.locomotives.to_pylist())}
    stints = [
        (route, number[line], lap, lap >= len(cycle))
        for route, cycle in enumerate(rotations.cycles)
        for lap, line in enumerate(2 * cycle)
        if line in number
    ]
    route, line, lap, again = np.array(stints, dtype=np.int64).reshape(-1, 4).T
    sizes = np.diff(rows.bounds)[line]
    stint = np.repeat(np.arange(len(line)), sizes)
    row = np.arange(len(stint)) + (rows.bounds[line] - (np.cumsum(sizes) - sizes))[stint]
    columns = {column: getattr(rows, column)[row] for column in PER_ROW}
    for column in ("start", "end"):
        columns[column] += lap[stint] * rows.rules.period
    bounds = np.r_[np.flatnonzero(np.diff(route[stint], prepend=NONE)), len(row)]
    return replace(rows, **columns, bounds=bounds, judged=again[stint] > 0)


def check_maintained(laps: Activities) -> Iterator[Violation]:
    for number, kind in enumerate(laps.rules.kinds.listed):
        stays = np.bincount(laps.route[resets(laps, number)], minlength=len(laps.first))
        for first in laps.first[(stays == 0) & needs(laps, number)]:
            line = Row(laps, first).locomotive
            message = f"the rotation of {line} has no {kind_of_maintenance(kind.name)}"
            yield Violation("R5", "never_maintained", message, line)
