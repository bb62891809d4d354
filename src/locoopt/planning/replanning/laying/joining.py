"""Joins up the rotations where the first or the last day lacks a run that the cycle has.

The locomotive runs light instead if the rules allow it. Otherwise another one takes the piece that is cut off.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import pyarrow as pa

from locoopt.model.results.plan import Violation
from locoopt.model.tables.outputs import ALLOCATION
from locoopt.planning.replanning.laying.cycle import Row
from locoopt.planning.replanning.laying.tracks import Tracks
from locoopt.planning.replanning.laying.unrolling import Piece
from locoopt.verifier.activities import read_activities
from locoopt.verifier.plans import violations
from locoopt.verifier.rulebook import Rulebook

Bridge = Callable[[Piece, Piece], list[Row] | None]
_ROUNDS = 4
"""For each way of joining. Each costs two checks of the plan."""
_NONE_LEFT_OUT = pa.table({"train": pa.array([], pa.string())})


def as_table(pieces: Sequence[Piece], rules: Rulebook) -> pa.Table:
    rows = [(piece.name, *row[1:]) for piece in pieces for row in piece.rows]
    return pa.table(
        {
            name: pa.array([row[place] for row in rows], rules.scenario.time_type if timed else pa.string())
            for place, (name, timed) in enumerate((one.name, one.kind == "time") for one in ALLOCATION.columns)
        }
    )


def faults_of(pieces: Sequence[Piece], rules: Rulebook) -> list[Violation]:
    return violations(read_activities(rules, as_table(pieces, rules)), _NONE_LEFT_OUT)


def joined(rotations: list[list[Piece]], tracks: Tracks) -> list[Piece]:
    """One piece for each locomotive, under a name of its own. `tracks` are of a scenario without a listed fleet."""
    taken = {pieces[0].name for pieces in rotations}
    main, spare = [], []
    for pieces in rotations:
        longest = max(pieces, key=lambda piece: len(piece.rows))
        main.append(longest)
        spare += [piece for piece in pieces if piece is not longest]
    line = {piece.name: piece.name for piece in main}
    for piece in spare:
        name = next(name for n in range(2, len(taken) + 3) if (name := f"{piece.name}-{n}") not in taken)
        line[name], piece.name = piece.name, name
        taken.add(name)

    def direct(one: Piece, other: Piece) -> list[Row] | None:
        last, first = one.rows[-1], other.rows[0]
        if last.destination == first.origin:
            return [] if last.train == first.train or last.end + tracks.turn[first.origin] <= first.start else None
        return tracks.light(last.destination, tracks.free_from(last), first)

    def as_in_the_cycle(one: Piece, other: Piece) -> list[Row] | None:
        last, rows = one.rows[-1], other.stand_ins
        return rows if rows and rows[0].origin == last.destination and rows[0].start >= last.end else None

    for bridge, own in ((direct, True), (as_in_the_cycle, True), (direct, False)):
        tried: set[tuple[str, str]] = set()
        for _ in range(_ROUNDS):
            hosts = {piece.name: [one for one in main if not own or one.name == line[piece.name]] for piece in spare}
            if not (offers := _offers(spare, hosts, bridge, tried)):
                break
            main, spare = _accepted(main, spare, offers, tracks.rules)
    return main + _within_stock(main, spare, tracks.rules)


def _offers(
    spare: list[Piece], hosts: dict[str, list[Piece]], bridge: Bridge, tried: set[tuple[str, str]]
) -> dict[str, tuple[str, Piece]]:
    """For each locomotive, at most one spare piece that it could work before or after its own, and the two as one."""
    offers: dict[str, tuple[str, Piece]] = {}
    for piece in spare:
        found = []
        for host in hosts[piece.name]:
            one, other = sorted((host, piece), key=lambda some: some.rows[0].start)
            if host.name in offers or (host.name, piece.name) in tried or one.rows[0].type != other.rows[0].type:
                continue
            if one.rows[-1].end <= other.rows[0].start and (way := bridge(one, other)) is not None:
                found.append((sum(row.end - row.start for row in way), host.name, one, way, other))
        if found:
            _, name, one, way, other = min(found, key=lambda offer: offer[:2])
            offers[name] = piece.name, replace(one, name=name, rows=[*one.rows, *way, *other.rows])
            tried.add((name, piece.name))
    return offers


def _accepted(
    main: list[Piece], spare: list[Piece], offers: dict[str, tuple[str, Piece]], rules: Rulebook
) -> tuple[list[Piece], list[Piece]]:
    """With the offers that break no rule which held without them."""

    def having(names: Iterable[str]) -> tuple[list[Piece], list[Piece]]:
        chosen = {name: offers[name] for name in names}
        gone = {name for name, _ in chosen.values()}
        kept = [chosen[piece.name][1] if piece.name in chosen else piece for piece in main]
        return kept, [piece for piece in spare if piece.name not in gone]

    known = {(one.code, one.train, one.time) for one in faults_of(main + spare, rules)}
    new_main, new_spare = having(offers)
    found = [one for one in faults_of(new_main + new_spare, rules) if (one.code, one.train, one.time) not in known]
    return having(offers.keys() - {one.locomotive for one in found if one.rule != "R6"})


def _within_stock(main: list[Piece], spare: list[Piece], rules: Rulebook) -> list[Piece]:
    """The trains of a piece for which no locomotive is left are for the planner to cover."""
    left = dict(zip(rules.types.to_pylist(), rules.available.tolist(), strict=True))
    kept = []
    for place, piece in enumerate(main + sorted(spare, key=lambda piece: -len(piece.rows))):
        left[piece.rows[0].type] -= 1
        if place >= len(main) and left[piece.rows[0].type] >= 0:
            kept.append(piece)
    return kept
