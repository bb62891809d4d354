"""The two plans as arrays that can be compared, and their rows for putting into words."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.tables.arrays import NONE, Flags, Longs

LONGEST_STOP = 12 * 3600
"""Where a number repeats, a train that stands for longer than this is its next run."""


class Difference(NamedTuple):
    kind: str
    locomotive: str | None
    train: str | None
    time: int
    message: str


class Row(NamedTuple):
    locomotive: str
    activity: str
    train: str
    origin: str
    destination: str
    start: int
    end: int


class Names:
    """A column of both plans, numbered alike."""

    def __init__(self, old: pa.Table, new: pa.Table, column: str) -> None:
        texts = pa.chunked_array([*old[column].chunks, *new[column].chunks], pa.string()).combine_chunks()
        encoded: Any = texts.dictionary_encode(null_encoding="encode")
        numbers = encoded.indices.to_numpy().astype(np.int64)
        self.texts, self.numbers = encoded.dictionary, (numbers[: len(old)], numbers[len(old) :])

    def number(self, text: str) -> int:
        return int(self.texts.index(pa.scalar(text, pa.string())).as_py())


class Side:
    """One of the two plans. Rows are numbered as in its table."""

    def __init__(
        self, table: pa.Table, names: Mapping[str, Names], place: int, now: int, planned: Longs | None = None
    ) -> None:
        """`planned` holds the starts that tell the order of its work, if changes have moved the table's own."""
        self.names, self.now = names, now
        self.texts = {name: table[name].combine_chunks() for name in ("locomotive", "activity", "train", "from", "to")}
        self.locomotive, self.train = names["locomotive"].numbers[place], names["train"].numbers[place]
        self.hauling = names["activity"].numbers[place] == names["activity"].number("haul")
        self.start, self.end = (table[name].to_numpy().view(np.int64) for name in ("start", "end"))
        # One key sorts quicker than three, and plans come nearly sorted.
        moment = 2 * ((self.start if planned is None else planned) - now) + (self.end > self.start)
        self.order = np.argsort((self.locomotive << 40) + moment, kind="stable")
        self.ahead = self.order[self.start[self.order] >= now]
        self.hauls_ahead = self.ahead[self.hauling[self.ahead]]
        hauls = self.order[self.hauling[self.order]]
        first, train = _firsts(self.locomotive[hauls]), self.train[hauls]
        later = np.flatnonzero(~first & _firsts(train))
        self.earlier, self.later, self.first_hauls = hauls[later - 1], hauls[later], hauls[first]
        self.pairs = train[later - 1] << 32 | train[later]
        self.first_pairs = self.locomotive[self.first_hauls] << 32 | train[first]

    def rows(self, chosen: Longs) -> list[Row]:
        if not len(chosen):
            return []
        places = pa.array(chosen, pa.int64())
        texts = (column.take(places).to_numpy(zero_copy_only=False).tolist() for column in self.texts.values())
        return list(map(Row._make, zip(*texts, self.start[chosen].tolist(), self.end[chosen].tolist(), strict=True)))

    def first_of_those_lacking(self, own: Longs, other: "Side", others: Longs) -> list[Row]:
        """Of each locomotive that has some of these rows, and none of those of the other plan."""
        firsts = own[_firsts(self.locomotive[own])]
        return self.rows(firsts[np.isin(self.locomotive[firsts], other.locomotive[others], invert=True)])

    def hauls_of(self, trains: Collection[str]) -> dict[str, list[Row]]:
        """Those still ahead, in order of time."""
        found = defaultdict(list)
        if trains:
            wanted = np.asarray(pc.is_in(self.names["train"].texts, pa.array(list(trains), pa.string())))
            hauls = self.hauls_ahead[wanted[self.train[self.hauls_ahead]]]
            for row in self.rows(hauls[np.argsort(self.start[hauls], kind="stable")]):
                found[row.train].append(row)
        return found

    def work_of(self, locomotive: str) -> list[Row]:
        return self.rows(self.order[self.locomotive[self.order] == self.names["locomotive"].number(locomotive)])


def _firsts(values: Longs) -> Flags:
    """Where each stretch of equal values begins."""
    begins = np.ones(len(values), dtype=np.bool_)
    begins[1:] = values[1:] != values[:-1]
    return begins


def lacking(keys: Longs, others: Longs) -> Flags:
    """As `~np.isin`, at a third of its cost for keys that are far apart."""
    known = np.append(np.sort(others), NONE)
    return np.asarray(known[np.searchsorted(known[:-1], keys)] != keys)


def joined(names: Iterable[str]) -> str:
    return " and ".join(names)
