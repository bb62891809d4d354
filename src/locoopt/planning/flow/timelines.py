"""Builds a flow network from arcs between timelines.

A timeline is a place where locomotives wait. Its events are merged into as few nodes as lose nothing: each run of
arrivals shares a node with the run of departures after it.
"""

from dataclasses import dataclass, field, fields
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline

UNLIMITED = 1_000_000
POOL = NONE
"""The line that locomotives come from and retire to."""


class Arc(IntEnum):
    WAIT = 0
    LEG = 1
    SLOT = 2
    LIGHT = 3
    TURN = 4
    START = 5
    RETIRE = 6
    TO_SHOP = 7
    FROM_SHOP = 8
    BAY = 9
    TOW = 10
    """Beside a LEG that then takes only those who haul."""
    CHANGE = 11
    """To haul a later leg of a train, without having hauled the one before."""
    LONG_STAY = 12
    KEPT = 13
    """In a re-plan: a connection of the running plan, by whatever way. Its subject is how many of its ends are tows."""


def _event_key(line: Ints, time: Ints) -> Longs:
    """Orders arrivals by line and time. A departure's key is one more."""
    return (line.astype(np.int64) << 33) + ((time.astype(np.int64) + NEVER) << 1)


@dataclass(frozen=True)
class Network:
    """Arcs as columns. Node `source` gives locomotives and the node after it takes them back."""

    source: int
    lines: int
    first_events: Longs
    """The first event of each node, as sorted keys, and below it the node's number."""
    numbers: Ints
    period: int
    tail: Ints
    head: Ints
    kind: Ints
    tail_line: Ints
    tail_time: Ints
    head_line: Ints
    head_time: Ints
    subject: Ints
    """The leg, slot or listed locomotive; for a free light move, the station that it goes to."""
    lower: Ints
    upper: Ints
    light_seconds: Ints
    light_metres: Ints
    """Of a light move between trains, if the problem is measured."""
    clock: Ints
    """When the maintenance clock starts or stops on this arc."""

    @property
    def nodes(self) -> int:
        return self.source + 2

    @property
    def laps(self) -> Ints:
        """How often each arc of a cyclic network crosses the seam. The flow that does so is the fleet."""
        return self.head_time // self.period - self.tail_time // self.period

    @property
    def joining(self) -> Ints:
        """What a locomotive on each arc adds to the fleet."""
        return self.laps if self.period else (self.kind == Arc.START).astype(np.int32)

    def node_at(self, line: Ints, time: Ints, *, leaving: bool = False) -> Ints:
        """The nodes that hold these events."""
        time = time % self.period if self.period else time
        return self.numbers[np.searchsorted(self.first_events, _event_key(line, time) + leaving, side="right") - 1]

    def supply(self) -> Ints:
        """What each node must send out once the lower bounds are taken off the arcs."""
        brought, taken = (np.bincount(end, self.lower, self.nodes) for end in (self.head, self.tail))
        return (brought - taken).astype(np.int32)


ARC_COLUMNS = tuple(column.name for column in fields(Network)[-13:])


@dataclass
class Timelines:
    """An arc that takes no time must lead to a line with a higher number."""

    lines: int
    period: int = 0
    _columns: dict[str, list[Ints]] = field(default_factory=dict)

    def add(
        self,
        kind: Arc,
        tail: tuple[ArrayLike, ArrayLike],
        head: tuple[ArrayLike, ArrayLike],
        *,
        subject: ArrayLike = NONE,
        lower: ArrayLike = 0,
        upper: ArrayLike = UNLIMITED,
        light_seconds: ArrayLike = 0,
        light_metres: ArrayLike = 0,
        clock: ArrayLike = 0,
    ) -> None:
        """Adds arcs from (line, time) to (line, time)."""
        names = ARC_COLUMNS[2:]
        values = np.broadcast_arrays(int(kind), *tail, *head, subject, lower, upper, light_seconds, light_metres, clock)
        for name, value in zip(names, values, strict=True):
            self._columns.setdefault(name, []).append(value.ravel().astype(np.int32, copy=False))

    def build(self, entries: Flags, exits: Flags, exit_delay: Ints, deadline: Deadline, *, timed: bool) -> Network:
        """Joins the lines marked in `entries` and `exits` to the pool.

        That is at their ends, or, if `timed`, at every node, with the clock as lenient as any of its events allows.
        A line's `exit_delay` is how long after a locomotive's arrival the line counts it in.
        """
        arcs = {name: np.concatenate(parts) for name, parts in self._columns.items()}
        count = len(arcs["kind"])
        line, time = np.r_[arcs["head_line"], arcs["tail_line"]], np.r_[arcs["head_time"], arcs["tail_time"]]
        time = time % self.period if self.period else time
        key = _event_key(line, time)
        key[count:] += 1
        deadline.check()
        order = np.argsort(key)[np.count_nonzero(line == POOL) :]
        leaving, line, time = order >= count, line[order], time[order]
        begins = np.ones(len(order), dtype=np.bool_)
        begins[1:] = (line[1:] != line[:-1]) | (leaving[:-1] & ~leaving[1:])
        first = np.flatnonzero(begins)
        node_line, since, until = line[first], time[first], time[np.r_[first[1:], len(order)][: len(first)] - 1]

        # Numbered in time order, the nodes that one step of an algorithm touches lie together in memory.
        deadline.check()
        source = len(first)
        number = np.empty(source, dtype=np.int32)
        number[np.argsort(since, kind="stable")] = np.arange(source)
        ends = np.r_[np.full(count, source + 1, dtype=np.int32), np.full(count, source, dtype=np.int32)]
        ends[order] = number[np.cumsum(begins) - 1]
        heads, tails = [ends[:count]], [ends[count:]]

        same_line = node_line[1:] == node_line[:-1]
        wait = np.flatnonzero(same_line)
        enter = np.flatnonzero(entries[node_line] & (timed | np.r_[True, ~same_line][:source]))
        leave = np.flatnonzero(exits[node_line] & (timed | np.r_[~same_line, True][:source]))
        self._columns = {name: [column] for name, column in arcs.items()}
        self.add(Arc.WAIT, (node_line[wait], until[wait]), (node_line[wait], since[wait + 1]))
        self.add(Arc.START, (POOL, since[enter]), (node_line[enter], since[enter]), clock=until[enter])
        stopped = since[leave] - exit_delay[node_line[leave]]
        self.add(Arc.RETIRE, (node_line[leave], until[leave]), (POOL, until[leave]), clock=stopped)
        tails += [number[wait], np.full(len(enter), source, dtype=np.int32), number[leave]]
        heads += [number[wait + 1], number[enter], np.full(len(leave), source + 1, dtype=np.int32)]
        if self.period:
            dawn, dusk = (np.flatnonzero(edge[:source]) for edge in (np.r_[True, ~same_line], np.r_[~same_line, True]))
            dawn, dusk = dawn[dawn < dusk], dusk[dawn < dusk]
            self.add(Arc.WAIT, (node_line[dusk], until[dusk]), (node_line[dawn], since[dawn] + self.period))
            tails, heads = [*tails, number[dusk]], [*heads, number[dawn]]
        arcs = {name: np.concatenate(parts) for name, parts in self._columns.items()}
        tail, head = np.concatenate(tails), np.concatenate(heads)
        return Network(source, self.lines, key[order[first]], number, self.period, tail, head, **arcs)
