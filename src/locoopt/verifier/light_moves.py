"""R4: where and when a locomotive may run without a train."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Longs
from locoopt.verifier.activities import Activities, find_timed
from locoopt.verifier.rulebook import Rulebook, Timed
from locoopt.verifier.wording import duration, each, name


def check_light_moves(rows: Activities, original: Scenario | None) -> Iterator[Violation]:
    """`original` is the scenario before its timetable was changed."""
    rules, light = rows.rules, rows.activity == Activity.LIGHT
    if rules.light_moves == "none":
        for row in each(rows, light):
            yield row.breach("R4", "light_forbidden", "the setting light_moves is none")
        return
    moves = np.flatnonzero(light & rows.at_known_stations)
    yield from _check_paths(rows, moves) if rules.light_moves == "paths" else _check_links(rows, moves, original)
    typed = moves[(rows.type[moves] != NONE) & (rows.way[moves] != NONE)]
    for row in each(rows, typed[rules.rating(rows.type[typed], rows.origin[typed], rows.destination[typed]) == NONE]):
        yield row.breach("R4", "light_outside_hauls", f"that pair is not among the hauls of type {row.type}")
    for row in each(rows, typed[rules.barred_on_ways[rows.way[typed], rows.type[typed]]]):
        yield row.breach("R4", "light_barred_by_link", f"a link of that line does not allow type {row.type}")


def _check_links(rows: Activities, moves: Longs, original: Scenario | None) -> Iterator[Violation]:
    lost, placed = moves[rows.way[moves] == NONE], moves[rows.way[moves] != NONE]
    for row in each(rows, _never_allowed(rows, lost, original)):
        yield row.breach("R4", "no_link", "no link joins them; each link needs a row of its own")
    taken, needed = rows.end[placed] - rows.start[placed], rows.rules.links.seconds
    for row in each(rows, _never_allowed(rows, placed[(taken >= 0) & (taken < needed[rows.way[placed]])], original)):
        link = duration(needed[rows.way[row.index]])
        yield row.breach("R4", "too_fast", f"it takes {duration(row.seconds)}, and the link takes {link}")


def _never_allowed(rows: Activities, moves: Longs, original: Scenario | None) -> Longs:
    """Links that are mean running times shift with the timetable, though the track stays as it was."""
    if not len(moves) or original is None or len(original.links) or len(original.paths):
        return moves
    before = Rulebook(original)
    link = before.links.find(before.pair(rows.origin[moves], rows.destination[moves]))
    hasty = rows.end[moves] - rows.start[moves] < np.r_[before.links.seconds, 0][link]
    return np.asarray(moves[(link == NONE) | hasty])


def _check_paths(rows: Activities, moves: Longs) -> Iterator[Violation]:
    rules = rows.rules
    asked = Timed(rows.path[moves], rows.origin[moves], rows.destination[moves], rows.start[moves], rows.end[moves])
    taken_by = find_timed(replace(rules.legs, name=rules.path_of_leg), asked, rules)
    faulty = (taken_by != NONE) | (rows.way[moves] == NONE)
    for row, leg in zip(each(rows, moves[faulty]), taken_by[faulty], strict=True):
        if leg != NONE:
            train = name(rows.names.trains, rules.legs.name[leg])
            yield row.breach("R4", "path_taken", f"that leg of path {row.path} belongs to train {train}")
        elif row.path:
            yield row.breach("R4", "off_path", f"the scenario has no leg of path {row.path} there at those times")
        else:
            yield row.breach("R4", "off_path", "the row names no path, and light moves need one")
