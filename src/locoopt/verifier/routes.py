"""Each locomotive's route: its start (R6), continuity (R2) and turning (R3)."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.tables.arrays import NONE, Ints, Longs, codes, numbers, whole
from locoopt.verifier.activities import Activities
from locoopt.verifier.conditions import relocations
from locoopt.verifier.wording import Row, duration, each, name, when


def check_routes(rows: Activities) -> Iterator[Violation]:
    home, ready = starts(rows)
    station, free = np.roll(rows.destination, 1), np.roll(rows.end, 1)
    station[rows.first], free[rows.first] = home, ready
    first = np.zeros(len(station), dtype=np.bool_)
    first[rows.first] = True
    found = np.zeros(len(station), dtype=np.bool_)
    for _, index, place, time in relocations(rows):
        if index != NONE:
            station[index], free[index], first[index], found[index] = place, time, True, True
    elsewhere, early = rows.judged & (rows.origin != station), rows.judged & (rows.start < free)
    for row in each(rows, elsewhere & first):
        begins = "was found" if found[row.index] else "starts the plan"
        objection = f"it {begins} at {name(rows.names.stations, station[row.index])}"
        yield row.breach("R6", "starts_elsewhere", objection)
    for row in each(rows, early & first):
        yield row.breach("R6", "starts_too_early", f"it cannot work before {when(rows, free[row.index])}")
    for row in each(rows, elsewhere & ~first):
        yield row.breach("R2", "not_there", f"its last activity left it at {Row(rows, row.index - 1).destination}")
    for row in each(rows, early & ~first):
        yield row.breach("R2", "overlap", f"until {when(rows, free[row.index])} it {Row(rows, row.index - 1).does}")

    # Both times run from the last arrival, so maintenance counts towards them.
    came = rows.latest(rows.activity != Activity.MAINTENANCE)
    stood, judged = rows.start - rows.end[came], rows.judged & ~early & (came != NONE)
    if found.any():  # where it was found, it stood ready
        judged &= ~found & (rows.latest(found) <= came)
    aboard = rows.activity <= Activity.TOWED
    stays_on = aboard[came] & (rows.train[came] == rows.train) & (rows.train != NONE)
    turn = np.r_[rows.rules.turn, 0].take(rows.origin, mode="clip")
    for row in each(rows, judged & aboard & ~stays_on & (stood < turn)):
        lacking, needed = duration(turn[row.index] - stood[row.index]), duration(turn[row.index])
        yield row.breach("R3", "short_turn", f"it is {lacking} short of the {needed} turn time")
    uncoupling = np.r_[rows.rules.uncoupling, 0].take(rows.origin, mode="clip")
    for row in each(rows, judged & (rows.activity == Activity.LIGHT) & aboard[came] & (stood < uncoupling)):
        lacking, needed = duration(uncoupling[row.index] - stood[row.index]), duration(uncoupling[row.index])
        yield row.breach("R3", "short_uncoupling", f"it is {lacking} short of the {needed} that uncoupling takes")


def check_rows(rows: Activities) -> Iterator[Violation]:
    """What is wrong with an activity whatever comes before it."""
    stations = len(rows.rules.stations)
    for row in each(rows, ~rows.at_known_stations):
        ends = {row.origin: rows.origin[row.index], row.destination: rows.destination[row.index]}
        unknown = " or ".join(station for station, number in ends.items() if number >= stations)
        yield row.breach("R2", "unknown_station", f"the scenario has no station {unknown}")
    for row in each(rows, rows.end < rows.start):
        yield row.breach("R2", "ends_before_start", f"that ends at {when(rows, rows.end[row.index])}, before it starts")
    for row in each(rows, (rows.activity == Activity.MAINTENANCE) & (rows.origin != rows.destination)):
        yield row.breach("R2", "moves_in_maintenance", f"the stay ends at {row.destination}")


def starts(rows: Activities) -> tuple[Ints, Longs]:
    """Where and when each route may begin. A locomotive that is not listed appears with its first activity."""
    home, ready, fleet = rows.origin[rows.first], rows.start[rows.first], rows.rules.fleet
    if len(fleet):
        known = rows.listed != NONE
        in_shop = whole(np.maximum(-3600 * numbers(fleet["hours_since_maintenance"], 0), 0))
        home[known] = codes(fleet["station"], rows.rules.stations)[rows.listed[known]]
        ready[known] = (unix_seconds(fleet["available"]) + in_shop)[rows.listed[known]]
    return home, ready
