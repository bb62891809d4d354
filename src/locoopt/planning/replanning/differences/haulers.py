"""The trains of the next hours that have another locomotive than before."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from locoopt.planning.replanning.differences.sides import LONGEST_STOP, Difference, Row, Side, joined, lacking


class _Leg(NamedTuple):
    start: int
    end: int
    origin: str
    destination: str
    now_by: tuple[str, ...]
    was_by: tuple[str, ...]


def changed_locomotives(
    old: Side, new: Side, until: float, held: Mapping[str, float], named: Collection[tuple[str | None, int]]
) -> Iterator[Difference]:
    """One for each run that has other locomotives on a leg that leaves before `until`.

    A run that the old plan lacked is listed too, unless it is `named` with its locomotive already.
    """
    soon = [side.hauls_ahead[side.start[side.hauls_ahead] < until] for side in (old, new)]
    legs = [(side.train[rows] << 40) + side.start[rows] for side, rows in zip((old, new), soon, strict=True)]
    known, leg = np.unique(np.concatenate(legs), return_inverse=True)
    seats = leg << 32 | np.concatenate([old.locomotive[soon[0]], new.locomotive[soon[1]]])
    before, after = seats[: len(soon[0])], seats[len(soon[0]) :]
    changed = np.zeros(len(known), dtype=np.bool_)
    changed[leg[np.concatenate([lacking(before, after), lacking(after, before)])]] = True
    trains = {row.train for row in new.rows(soon[1][changed[after >> 32]])}
    earlier = old.hauls_of(trains)
    for train, rows in new.hauls_of(trains).items():
        for run in _runs(_legs(earlier.get(train, []), rows, round(60 * held.get(train, 0)))):
            first = next((one for one in run if one.now_by != one.was_by), None)
            if first is None or first.start >= until:
                continue
            if (train, first.start) not in named or any(one.was_by not in ((), one.now_by) for one in run):
                comer = next((name for name in first.now_by if name not in first.was_by), first.now_by[0])
                yield Difference("locomotive_changed", comer, train, first.start, _describe_run(train, run))


def _legs(before: list[Row], after: list[Row], held: int) -> Iterator[_Leg]:
    """Of one train, with who hauls each in either plan."""
    haulers: dict[str, dict[int, list[str]]] = defaultdict(dict)
    for row in before:
        haulers[row.origin].setdefault(row.start, []).append(row.locomotive)
    for (origin, destination, start, end), rows in groupby(after, key=lambda row: row[3:]):
        times = haulers[origin]
        then = start if start in times or not held else max((t for t in times if 0 < start - t <= held), default=start)
        now_by = tuple(sorted(row.locomotive for row in rows))
        yield _Leg(start, end, origin, destination, now_by, tuple(sorted(times.get(then, ()))))


def _runs(legs: Iterable[_Leg]) -> Iterator[list[_Leg]]:
    run: list[_Leg] = []
    for leg in legs:
        if run and _begins_anew(run, leg):
            yield run
            run = []
        run.append(leg)
    yield run


def _begins_anew(run: list[_Leg], leg: _Leg) -> bool:
    again = (leg.origin, leg.destination) == (run[0].origin, run[0].destination)
    return again or leg.origin != run[-1].destination or leg.start - run[-1].end > LONGEST_STOP


def _describe_run(train: str, run: list[_Leg]) -> str:
    parts: list[str] = []
    for (now_by, was_by), alike in groupby(run, key=lambda leg: (leg.now_by, leg.was_by)):
        if now_by != was_by:
            legs, what = list(alike), "it" if parts else f"train {train}"
            instead = f" instead of {joined(was_by)}" if was_by else ", which the plan before did not haul"
            hauls = f"{joined(now_by)} {'hauls' if len(now_by) == 1 else 'haul'}"
            parts.append(f"{hauls} {what} from {legs[0].origin} to {legs[-1].destination}{instead}")
    return "; ".join(parts)
