"""What a re-plan does otherwise than the plan before it, in a dispatcher's words.

When two locomotives trade the rest of their work, the trade is the difference. The trains that follow from it are
listed only for the next hours, in which somebody has to act on them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.parsing.times import to_unix
from locoopt.model.tables.arrays import Longs
from locoopt.model.tables.outputs import DIFFERENCES
from locoopt.planning.replanning.differences.haulers import changed_locomotives
from locoopt.planning.replanning.differences.rescues import rescue
from locoopt.planning.replanning.differences.sides import Difference, Names, Row, Side, lacking
from locoopt.verifier.wording import duration

_NAME_A_HAULER = ("rescue", "covered", "connection_made", "first_train")
_duration = lru_cache(256)(duration)


@dataclass(frozen=True)
class Comparison:
    table: pa.Table
    """kind, locomotive, train, time, message."""
    changed_connections: int
    called_in: int


def compare(
    old_allocation: pa.Table,
    old_uncovered: pa.Table,
    new_allocation: pa.Table,
    new_uncovered: pa.Table,
    now: datetime,
    held: Mapping[str, float],
    listed_hours: float = 24.0,
    failed: Iterable[tuple[str, str, str]] = (),
    more: Iterable[Difference] = (),
    planned: Longs | None = None,
) -> Comparison:
    """The old allocation's hauls bear their trains' new times, with or without the holds.

    held: the minutes that each train waits for its locomotive.
    listed_hours: for how long after `now` every train is listed whose locomotive changes.
    failed: (locomotive, train, station) for each train that a failure has stopped.
    more: differences that the allocations do not show.
    planned: when each row of the old allocation was to start.
    """
    names = {name: Names(old_allocation, new_allocation, name) for name in ("locomotive", "activity", "train")}
    second = to_unix(now)
    old, new = Side(old_allocation, names, 0, second, planned), Side(new_allocation, names, 1, second)
    was_out = set(old_uncovered["train"].to_pylist())
    is_out: dict[Any, Any] = dict(zip(*(new_uncovered[name].to_pylist() for name in ("train", "reason")), strict=True))
    dropped, called_in = list(_dropped_connections(old, new)), _called_in(old, new)
    groups = [
        [rescue(old, new, *one, now, held, is_out) for one in failed],
        list(_cover(old, new, was_out, is_out)),
        list(_holds(new, held)),
        called_in,
        dropped,
        list(_new_connections(old, new)),
        list(_other_work(old, new)),
        _released(old, new),
        list(more),
    ]
    named = {(one.train, one.time) for group in groups for one in group if one.kind in _NAME_A_HAULER}
    groups.append(list(changed_locomotives(old, new, second + 3600 * listed_hours, held, named)))
    found = [one for group in groups for one in sorted(group, key=attrgetter("kind", "message"))]
    found.sort(key=attrgetter("time"))
    columns = {
        name: pa.array(
            list(map(attrgetter(name), found)), new_allocation["start"].type if name == "time" else pa.string()
        )
        for name in DIFFERENCES.names
    }
    return Comparison(pa.table(columns), len(dropped), len(called_in))


def _about(kind: str, row: Row, words: str) -> Difference:
    return Difference(kind, row.locomotive, row.train, row.start, f"{row.locomotive} {words}")


def _cover(old: Side, new: Side, was_out: set[Any], is_out: Mapping[str, str]) -> Iterator[Difference]:
    lost = is_out.keys() - was_out
    before = old.hauls_of(lost)
    for train in lost:
        time = before[train][0].start if train in before else old.now
        yield Difference("uncovered", None, train, time, f"train {train} has no locomotive: {is_out[train]}")
    for train, rows in new.hauls_of(was_out - is_out.keys()).items():
        yield _about("covered", rows[0], f"hauls train {train}, which had no locomotive")


def _holds(new: Side, held: Mapping[str, float]) -> Iterator[Difference]:
    hauls = new.hauls_of(held)
    for train, minutes in held.items():
        message = f"train {train} waits {duration(round(60 * minutes))} for a locomotive"
        yield Difference("held", None, train, hauls[train][0].start if train in hauls else new.now, message)


def _called_in(old: Side, new: Side) -> list[Difference]:
    rows = new.first_of_those_lacking(new.order, old, old.order)
    return [_about("called_in", row, f"is called in at {row.origin}") for row in rows]


def _released(old: Side, new: Side) -> list[Difference]:
    rows = old.first_of_those_lacking(old.ahead, new, new.ahead)
    return [_about("released", row, "has no more work")._replace(train=None) for row in rows]


def _only_in(side: Side, other: Side) -> Iterable[tuple[Row, Row]]:
    """The connections that the other plan lacks, each pair of trains once."""
    own = np.flatnonzero(lacking(side.pairs, other.pairs))
    own = own[np.argsort(side.start[side.later[own]], kind="stable")]
    own = own[np.unique(side.pairs[own], return_index=True)[1]]
    rows = side.rows(np.concatenate([side.earlier[own], side.later[own]]))
    return zip(rows[: len(own)], rows[len(own) :], strict=True)


def _dropped_connections(old: Side, new: Side) -> Iterator[Difference]:
    for before, row in _only_in(old, new):
        message = f"train {row.train} no longer takes the locomotive of train {before.train}"
        yield Difference("connection_dropped", row.locomotive, row.train, row.start, message)


def _new_connections(old: Side, new: Side) -> Iterator[Difference]:
    for before, row in _only_in(new, old):
        yield _about("connection_made", row, f"hauls train {row.train} from {row.origin} after train {before.train}")
    fresh = lacking(new.first_pairs, old.first_pairs) & (new.start[new.first_hauls] >= new.now)
    for row in new.rows(new.first_hauls[fresh]):
        yield _about("first_train", row, f"hauls train {row.train} from {row.origin} as its first train")


def _other_work(old: Side, new: Side) -> Iterator[Difference]:
    """Tows, light moves and maintenance that one plan has more often than the other, by whichever locomotive."""
    before, after = (side.rows(rows) for side, rows in zip((old, new), _unshared_work(old, new), strict=True))
    # A tow goes when its train does.
    was, now = ([row[1:5] if row.activity == "towed" else row[1:] for row in rows] for rows in (before, after))
    for rows, keys, others in ((before, was, now), (after, now, was)):
        unmatched = Counter(others)
        for row, key in zip(rows, keys, strict=True):
            if unmatched.get(key):
                unmatched[key] -= 1
            else:
                yield _describe_work(row, added=rows is after)


def _unshared_work(old: Side, new: Side) -> tuple[Longs, Longs]:
    """The rows ahead that are no hauls, less those which one locomotive has in both plans. Few are left."""
    before, after = (side.ahead[~side.hauling[side.ahead]] for side in (old, new))
    keys = [(side.locomotive[rows] << 40) + side.start[rows] for side, rows in ((old, before), (new, after))]
    _, one, other = np.intersect1d(keys[0], keys[1], return_indices=True)
    same = (old.end[before[one]] == new.end[after[other]]) & (old.train[before[one]] == new.train[after[other]])
    places = pa.array(before[one], pa.int64()), pa.array(after[other], pa.int64())
    for column in ("activity", "from", "to"):
        texts: list[Any] = [side.texts[column].take(rows) for side, rows in zip((old, new), places, strict=True)]
        same &= pc.equal(*texts).to_numpy(zero_copy_only=False)
    return np.delete(before, one[same]), np.delete(after, other[same])


def _describe_work(row: Row, *, added: bool) -> Difference:
    state = "is" if added else "is no longer"
    if row.activity == "maintenance":
        words = f"{state} maintained at {row.origin} for {_duration(row.end - row.start)}"
    elif row.activity == "towed":
        words = f"{state} towed by train {row.train} from {row.origin} to {row.destination}"
    else:
        words = f"{'runs' if added else 'no longer runs'} light from {row.origin} to {row.destination}"
    return _about(f"{row.activity}_{'added' if added else 'dropped'}", row, words)
