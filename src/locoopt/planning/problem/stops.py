"""What a locomotive may have done at one station between two trains: a visit, or several in a row."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from operator import and_, or_

import numpy as np

from locoopt.model.tables.arrays import NEVER, Flags, Floats, Ints
from locoopt.planning.problem.maintenance import Maintenance, Measure

_MOST_IN_A_ROW = 3
_MOST_SEQUENCES = 48


@dataclass(frozen=True)
class Stop:
    kinds: tuple[int, ...]
    """In the order in which they are done. Those that take a bay come last."""
    seconds: int
    in_bay: int
    resets: int
    stations: Flags
    types: int
    leads: tuple[int, ...]
    """Per counter that it resets: the reading when it ends."""


class Stops:
    """Each kind of visit alone, under its own number; then the sequences from which none can be left out."""

    def __init__(self, rule: Maintenance) -> None:
        self._rule, count = rule, len(rule.kinds)
        sequences: list[tuple[int, ...]] = [(kind,) for kind in range(count)]
        longer = [sequences[0][:0]] if count else []
        for size in range(2, _MOST_IN_A_ROW + 1):
            pairs = {kind for sequence in longer for kind in sequence} if size > 2 else range(count)
            longer += filter(self._is_useful, combinations(sorted(pairs), size))
        longer.sort(key=lambda kinds: (len(kinds), sum(rule.kinds[kind].seconds for kind in kinds)))
        self.each = tuple(map(self._stop, sequences + longer[1 : 1 + _MOST_SEQUENCES]))
        self.seconds = np.array([stop.seconds for stop in self.each], dtype=np.int32)
        self.leads = np.array([stop.leads for stop in self.each], np.int32).reshape(len(self.each), len(rule.counters))
        """[stop, counter]."""

    def __len__(self) -> int:
        return len(self.each)

    def total(self, by_kind: Floats) -> Floats:
        return np.array([by_kind[list(stop.kinds)].sum() for stop in self.each], dtype=np.float64)

    def spelt_out(self, stop: Ints) -> tuple[Ints, Ints, Ints]:
        """For each visit of these stops: its place in `stop`, its kind, and its start from that of the stop."""
        table = [
            (number, kind, sum(self._rule.kinds[before].seconds for before in each.kinds[:place]))
            for number, each in enumerate(self.each)
            for place, kind in enumerate(each.kinds)
        ]
        owner, kinds, starts = np.array(table, dtype=np.int32).reshape(-1, 3).T
        row, entry = np.nonzero(stop[:, None] == owner)
        return row.astype(np.int32), kinds[entry], starts[entry]

    def _is_useful(self, sequence: tuple[int, ...]) -> bool:
        kinds = [self._rule.kinds[kind] for kind in sequence]
        types = reduce(and_, (kind.types for kind in kinds))
        held = sum(1 << place for place, counter in enumerate(self._rule.counters) if counter.types & types)
        needed = (
            kind.resets & held & ~reduce(or_, (other.resets for other in kinds if other is not kind)) for kind in kinds
        )
        return all(needed) and bool(np.all([kind.stations for kind in kinds], axis=0).any())

    def _stop(self, sequence: tuple[int, ...]) -> Stop:
        rule = self._rule
        clocks = [(place, each.limit) for place, each in enumerate(rule.counters) if each.measure == Measure.CLOCK]

        def turn(kind: int) -> tuple[bool, int]:
            """The clock that runs out first is reset last."""
            own = rule.kinds[kind]
            return own.takes_bay, -min((limit for place, limit in clocks if own.resets >> place & 1), default=NEVER)

        order = tuple(sorted(sequence, key=turn))
        kinds, leads = [rule.kinds[kind] for kind in order], [0] * len(rule.counters)
        for kind in kinds:
            for place, _ in clocks:
                leads[place] = 0 if kind.resets >> place & 1 else leads[place] + kind.seconds
        return Stop(
            order,
            sum(kind.seconds for kind in kinds),
            sum(kind.seconds for kind in kinds if kind.takes_bay),
            reduce(or_, (kind.resets for kind in kinds)),
            np.all([kind.stations for kind in kinds], axis=0),
            reduce(and_, (kind.types for kind in kinds)),
            tuple(leads),
        )
