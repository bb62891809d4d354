"""Gives each rotation to the listed locomotive that can best take it up."""

from dataclasses import replace

import numpy as np

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Floats, numbers, whole
from locoopt.planning.replanning.laying.cycle import Row
from locoopt.planning.replanning.laying.joining import as_table
from locoopt.planning.replanning.laying.tracks import Tracks
from locoopt.planning.replanning.laying.unrolling import Piece
from locoopt.verifier.activities import read_activities
from locoopt.verifier.maintenance import needs, readings, resets
from locoopt.verifier.rulebook import Rulebook

# In minutes of running light.
_OTHER_NAME, _OVERDUE, _OUT_OF_REACH, _PIN, _HAUL = 0.01, 1e4, 1e5, 1e6, 1e7


def given_to_fleet(pieces: list[Piece], rules: Rulebook, tracks: Tracks) -> tuple[list[Piece], list[str], list[str]]:
    """The pieces under their locomotives' names, the lines that get none, and the locomotives that start out of reach.

    `tracks` are of the same scenario without its fleet.
    """
    from scipy.optimize import linear_sum_assignment

    fleet, pieces = rules.fleet, sorted(pieces, key=lambda piece: piece.name)
    names, types, homes = (list(map(str, fleet[name].to_pylist())) for name in ("locomotive", "type", "station"))
    in_shop = whole(np.maximum(-3600 * numbers(fleet["hours_since_maintenance"], 0), 0))
    ready: list[int] = (unix_seconds(fleet["available"]) + in_shop).tolist()
    due, cost, leads = _wear(pieces, rules, tracks.rules, ready), _PIN * _pins(pieces, rules), {}
    for line, piece in enumerate(pieces):
        first, worth = piece.rows[0], _HAUL * sum(row.activity == "haul" for row in piece.rows)
        ways: dict[tuple[str, int], list[Row] | None] = {}
        for place, start in enumerate(zip(homes, ready, strict=True)):
            if types[place] != first.type:
                cost[line, place] = 0
                continue
            if start not in ways:
                ways[start] = _lead(piece, *start, tracks)
            lead = leads[line, place] = ways[start]
            if lead is None:
                away = tracks.reached(first.type, start[0]).get(first.origin, (60 * _OUT_OF_REACH,))[0]
                minutes = _OUT_OF_REACH + (away + max(start[1] - first.start, 0)) / 60
            else:
                minutes = sum(row.end - row.start for row in lead if row.activity != "maintenance") / 60
            if due[line, place] and not any(row.activity == "maintenance" for row in lead or ()):
                minutes += _OVERDUE
            cost[line, place] += minutes + _OTHER_NAME * (names[place] != piece.name) - worth
    lines, places = linear_sum_assignment(cost)
    pairs = [pair for pair in zip(lines.tolist(), places.tolist(), strict=True) if pair in leads]
    given = [
        replace(pieces[line], name=names[place], rows=[*(leads[line, place] or ()), *pieces[line].rows])
        for line, place in pairs
    ]
    worked = {line for line, _ in pairs}
    unworked = [piece.name for line, piece in enumerate(pieces) if line not in worked]
    return given, unworked, [names[place] for line, place in pairs if leads[line, place] is None]


def _lead(piece: Piece, home: str, ready: int, tracks: Tracks) -> list[Row] | None:
    """How a locomotive gets to the first haul: as the rotation does if it can join that, keeping any maintenance."""
    rows = [*piece.before, piece.rows[0]]
    visits = [place for place, row in enumerate(rows) if row.activity == "maintenance"]
    on_the_spot = [place for place in reversed(range(len(rows))) if rows[place].origin == home]
    for place in (*(place for place in visits if place in on_the_spot), *on_the_spot, *visits, len(rows) - 1):
        if (way := tracks.light(home, ready, rows[place])) is not None:
            return [*way, *rows[place:-1]]
    return None


def _wear(pieces: list[Piece], rules: Rulebook, unlisted: Rulebook, ready: list[int]) -> Flags:
    """[piece, locomotive]: whether it would be overdue before the piece's first maintenance."""
    overdue = np.zeros((len(pieces), len(ready)), dtype=np.bool_)
    if len(rules.kinds):
        rows = read_activities(unlisted, as_table(pieces, unlisted))
        for interval, used in zip(rules.kinds.intervals, readings(rows).values(), strict=True):
            early = (rows.latest(resets(rows, interval.kind)) == NONE) & (rows.activity != Activity.MAINTENANCE)
            need = np.maximum.reduceat(used * early, rows.first)[:, None]
            if interval.counts == "clock":
                need = need + rows.start[rows.first][:, None] - np.array(ready)
            spent = rules.kinds.used_at_start[rules.kinds.listed[interval.kind].name, interval.counts]
            overdue |= (need + spent > interval.limit) & needs(rows, interval.kind)[:, None]
    return overdue


def _pins(pieces: list[Piece], rules: Rulebook) -> Floats:
    """[piece, locomotive]: -1 if it must haul some train of the piece, and 1 if it must not."""
    pins = np.zeros((len(pieces), len(rules.fleet)))
    haulers: dict[str | None, set[int]] = {}
    for line, piece in enumerate(pieces):
        for row in piece.rows:
            if row.activity == "haul":
                haulers.setdefault(row.train, set()).add(line)
    for leg, place, required in zip(*rules.assigned, strict=True):
        pins[list(haulers.get(rules.trains[rules.legs.name[leg]].as_py(), ())), place] = -1 if required else 1
    return pins
