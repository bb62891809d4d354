"""What listed locomotives are bound to: appointments (R8), assignments (R9) and ends (R10)."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Ints, codes, keyed, listed_names
from locoopt.verifier.activities import Activities
from locoopt.verifier.conditions import place_at, relocations
from locoopt.verifier.wording import Row, each, kind_of_maintenance, leg_breach, moment, name, when


def check_appointments(rows: Activities) -> Iterator[Violation]:
    rules, table = rows.rules, rows.rules.scenario.appointments
    if not len(table):
        return
    owner = codes(table["locomotive"], rows.names.locomotives)
    start, end = unix_seconds(table["start"]), unix_seconds(table["end"])
    # The rows from `first` to `last` meet the appointment. A locomotive without rows is NONE, and so has none.
    first = np.searchsorted(np.maximum.accumulate(keyed(rows.locomotive, rows.end)), keyed(owner, start), "right")
    last = np.searchsorted(keyed(rows.locomotive, rows.start), keyed(owner, end))
    home = codes(rules.fleet["station"], rules.stations)[codes(table["locomotive"], rules.locomotives)]
    moved = (owner != NONE) & (first > rows.bounds[owner])
    place, station = (
        np.where(moved, np.r_[rows.destination, 0][first - 1], home),
        codes(table["station"], rules.stations),
    )
    for locomotive in {who for who, *_ in relocations(rows)}:
        for at in np.flatnonzero(
            np.asarray(pc.equal(table["locomotive"], pa.scalar(locomotive, pa.string())))
        ).tolist():
            place[at] = place_at(rows, locomotive, start[at])
    kind = codes(table["kind"], rules.kinds.names)
    own = (kind != NONE) & (last > first) & (np.r_[rows.kind, 0][first] == kind)
    own &= (np.r_[rows.start, 0][first] == start) & (np.r_[rows.end, 0][first] == end)
    elsewhere, busy, undone = (station != NONE) & (place != station), last - first > own, (kind != NONE) & ~own

    for at in np.flatnonzero(elsewhere | busy | undone).tolist():
        locomotive, time = table["locomotive"][at].as_py(), moment(rows, start[at])
        duty = f"an appointment from {when(rows, start[at])} to {when(rows, end[at])}"
        if elsewhere[at]:
            places = f"at {name(rules.stations, station[at])}, but is at {name(rows.names.stations, place[at])}"
            yield Violation("R8", "appointment_elsewhere", f"{locomotive} has {duty} {places}", locomotive, None, time)
        during = np.arange(first[at], last[at])
        same = (rows.kind[during] == kind[at]) & (rows.start[during] == start[at]) & (rows.end[during] == end[at])
        kept = during[same & (kind[at] != NONE)][:1]
        if kind[at] != NONE and not len(kept):
            lacking = f"no row of {kind_of_maintenance(name(rules.kinds.names, kind[at]))} with these times"
            message = f"{locomotive} has {duty}, but {lacking}"
            yield Violation("R8", "appointment_missed", message, locomotive, None, time)
        for row in each(rows, np.setdiff1d(during, kept)[:1]):
            yield row.breach("R8", "during_appointment", f"it has {duty}")


def check_assignments(rows: Activities, now: int | None) -> Iterator[Violation]:
    """Names the first leg of each run. A leg that nobody works is for R1 to judge, and one before `now` is history."""
    rules = rows.rules
    if not len(rules.scenario.assignments):
        return
    leg, listed, required = rules.assigned
    hauling = np.flatnonzero((rows.activity == Activity.HAUL) & (rows.leg != NONE))
    hauls = np.isin(keyed(listed, leg), keyed(rows.listed[rows.locomotive[hauling]], rows.leg[hauling]))
    broken = (hauls != required) & np.isin(leg, rows.leg)
    if now is not None:
        broken &= rules.legs.departure[leg] >= now
    pins = np.flatnonzero(broken)
    for pin in pins[np.unique(keyed(listed[pins], rules.run[leg[pins]]), return_index=True)[1]]:
        locomotive = name(rules.locomotives, listed[pin])
        if required[pin]:
            code, problem = "missed_assignment", f"is not hauled by {locomotive}, which is required for it"
        else:
            code, problem = "forbidden_assignment", f"is hauled by {locomotive}, which is forbidden for it"
        yield leg_breach(rows, leg[pin], code, problem, locomotive, "R9")


def check_ends(rows: Activities) -> Iterator[Violation]:
    fleet = rows.rules.fleet
    if fleet["end_station"].null_count == fleet["end_by"].null_count == len(fleet):
        return
    known, last = rows.listed != NONE, np.full(len(fleet), NONE)
    last[rows.listed[known]] = rows.bounds[1:][known] - 1
    due = unix_seconds(fleet["end_by"])
    late = np.asarray(fleet["end_by"].is_valid()) & (last != NONE) & (np.r_[rows.end, 0][last] > due)
    for row, time in zip(each(rows, last[late]), due[late], strict=True):
        objection = f"that ends at {when(rows, rows.end[row.index])}, and it must be done by {when(rows, time)}"
        yield row.breach("R10", "ends_too_late", objection)
    place = np.where(last != NONE, np.r_[rows.destination, 0][last], codes(fleet["station"], rows.rules.stations))
    for locomotive, index, station, _ in relocations(rows):
        if index == NONE:
            place[np.asarray(pc.equal(fleet["locomotive"], pa.scalar(locomotive, pa.string())))] = station
    yield from _check_end_stations(rows, last.astype(np.int32), rows.names.stations.take(place))


def _check_end_stations(rows: Activities, last: Ints, places: pa.StringArray) -> Iterator[Violation]:
    ends = zip(places.to_pylist(), rows.rules.fleet["end_station"].to_pylist(), strict=True)
    for at, (place, text) in enumerate(ends):
        if place == text or not (wanted := listed_names(text)) or place in wanted:
            continue
        locomotive, duty = name(rows.rules.locomotives, at), f"must end at {' or '.join(sorted(wanted))}"
        if last[at] == NONE:
            yield Violation("R10", "ends_elsewhere", f"{locomotive} stays at {place}, but it {duty}", locomotive)
        else:
            yield Row(rows, last[at]).breach("R10", "ends_elsewhere", f"it does nothing more, and {duty}")
