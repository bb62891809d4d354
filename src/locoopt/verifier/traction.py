"""R1: every leg has the locomotives that it needs, or its train is listed as uncovered."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import ANY_WEIGHT, NONE, Flags, codes
from locoopt.verifier.activities import Activities
from locoopt.verifier.wording import Row, each, leg_breach, name, thousands, when


def check_traction(rows: Activities, uncovered: pa.Table, now: int | None) -> Iterator[Violation]:
    legs = rows.rules.legs
    aboard = np.bincount(rows.leg[rows.leg != NONE], minlength=len(legs))
    yield from _check_timetable(rows)
    yield from _check_cover(rows, aboard > 0, uncovered, now)
    yield from _check_haulers(rows, aboard > 0)
    for leg in np.flatnonzero(aboard > rows.rules.seats):
        problem = f"carries {aboard[leg]} locomotives, and may carry {rows.rules.seats[leg]}"
        yield leg_breach(rows, leg, "too_many_units", problem)


def _check_timetable(rows: Activities) -> Iterator[Violation]:
    stray = ((rows.activity == Activity.HAUL) | (rows.activity == Activity.TOWED)) & (rows.leg == NONE)
    if not stray.any():
        return
    known = (rows.train != NONE) & (rows.train < len(rows.rules.trains))
    for row in each(rows, stray & ~known):
        objection = "the timetable has no such train" if row.train else "the row does not say which"
        yield row.breach("R1", "unknown_train", objection)
    for row in each(rows, stray & known & rows.at_known_stations):
        yield row.breach("R1", "no_such_leg", _nearest_leg(row))


def _nearest_leg(row: Row) -> str:
    rows, legs = row.rows, row.rows.rules.legs
    own = np.flatnonzero(legs.name == rows.train[row.index])
    own = own[(legs.origin[own] == rows.origin[row.index]) & (legs.destination[own] == rows.destination[row.index])]
    if not len(own):
        return "the train has no such leg; each leg needs a row of its own"
    leg = own[np.abs(legs.departure[own] - rows.start[row.index : row.index + 1]).argmin()]
    stated = f"{when(rows, rows.start[row.index])} to {when(rows, rows.end[row.index])}"
    return f"that leg runs from {when(rows, legs.departure[leg])} to {when(rows, legs.arrival[leg])}, not {stated}"


def _check_cover(rows: Activities, worked: Flags, uncovered: pa.Table, now: int | None) -> Iterator[Violation]:
    if worked.all():
        return
    rules, legs, run = rows.rules, rows.rules.legs, rows.rules.run
    begun = np.isin(run, run[worked])
    excused = np.isin(legs.name, codes(uncovered["train"], rules.trains))
    stranded = begun & ~worked
    if now is not None:  # a run that has set out can only be given up where it has got to
        last_worked = np.full(run.max() + 1, NONE)
        last_worked[run[worked]] = np.flatnonzero(worked)
        set_out = np.isin(run, run[legs.departure < now])
        stranded &= ~(excused & set_out & (np.arange(len(legs)) > last_worked[run]))
    for leg in np.flatnonzero(stranded):
        yield leg_breach(rows, leg, "partly_hauled", "has no locomotive, though other legs of its run have")
    for leg in np.flatnonzero(~begun & ~excused & rules.starts_run):
        onward = "" if rules.ends_run[leg] else "and onward "
        yield leg_breach(rows, leg, "not_hauled", f"{onward}has no locomotive, and is not listed as uncovered")


def _check_haulers(rows: Activities, worked: Flags) -> Iterator[Violation]:
    rules, count = rows.rules, len(worked)
    hauling = np.flatnonzero((rows.leg != NONE) & (rows.activity == Activity.HAUL))
    hauled, kind = rows.leg[hauling], rows.type[hauling]
    rating = rules.rating(kind, rows.origin[hauling], rows.destination[hauling])
    outside = (kind != NONE) & (rating == NONE)
    barred = (kind != NONE) & ~outside & ~rules.allows(hauled, kind)
    for row in each(rows, hauling[outside]):
        yield row.breach("R1", "haul_outside_hauls", f"that pair is not among the hauls of type {row.type}")
    for row in each(rows, hauling[barred]):
        yield row.breach("R1", "type_not_allowed", f"the train does not allow type {row.type}")
    for row in each(rows, hauling[(kind != NONE) & rules.barred_on_legs[hauled, kind]]):
        yield row.breach("R1", "haul_barred_by_link", f"a link of that line does not allow type {row.type}")

    units = np.bincount(hauled, minlength=count)
    # A wrong type is reported as such, and not again as a lack of power.
    pulled = np.bincount(hauled, np.where(outside | barred | (kind == NONE), ANY_WEIGHT, rating), count)
    too_few, too_heavy = worked & (units < rules.units), (units > 0) & (pulled < rules.weight)
    alone = np.full(count, NONE)
    alone[hauled] = np.where(units[hauled] == 1, rows.locomotive[hauling], NONE)
    for leg in np.flatnonzero(too_few | too_heavy):
        locomotive = name(rows.names.locomotives, alone[leg]) or None
        if too_few[leg]:
            problem = f"has too few locomotives hauling: {units[leg]}, and it needs {rules.units[leg]}"
            yield leg_breach(rows, leg, "too_few_units", problem, locomotive)
        else:
            weight, rated = thousands(rules.weight[leg], "t"), thousands(pulled[leg], "t")
            problem = f"weighs {weight}, and its traction is rated for {rated} there"
            yield leg_breach(rows, leg, "too_heavy", problem, locomotive)
