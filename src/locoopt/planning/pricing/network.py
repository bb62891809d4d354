"""A network in which each path from a root is the work of one locomotive, and the rows that tie those together."""

from collections import defaultdict
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NONE, Flags, Floats, Ints, Longs, Masks
from locoopt.planning.control import Deadline
from locoopt.planning.flow.timelines import Arc, Timelines
from locoopt.planning.pricing.resources import Effects, Resources, impassable
from locoopt.planning.problem.prices import Prices
from locoopt.planning.problem.problem import type_bits

ALL_TYPES = ~np.uint64(0)
Event = tuple[ArrayLike, ArrayLike]
"""A timeline and a time."""


class Fidelity(Enum):
    PLAN = 0
    """Every path is valid work. Some valid work is no path: two visits between trains, for one."""
    BOUND = 1
    """All valid work is a path, at no more than its cost."""
    EXACT = 2
    """Both, on a grid of time."""


@dataclass(frozen=True)
class Work:
    """What is done on each arc: a visit, a movement, both in this order, or neither. NONE stands for none."""

    visit: Ints
    depot: Ints
    visit_start: Ints
    visit_end: Ints
    activity: Ints
    movement: Ints
    destination: Ints
    start: Ints
    end: Ints
    metres: Ints
    called_in: Ints
    """1 where a locomotive joins the fleet."""
    reaches: Ints
    """One of the scope's ends."""
    ends_at: Ints
    """The station at which a route ends otherwise."""
    owner: Ints
    """The only start that may take it."""
    epilogue: Ints
    """1 if it serves only appointments and ends."""
    guess: Ints
    """1 if it is no valid work, and stands for some that the network lacks."""


@dataclass(frozen=True)
class Rows:
    lower: Floats
    upper: Floats
    run: Ints
    """If that run is left out, the row must be 0. NONE for the other rows."""
    leg: Ints
    """Whose hauling locomotives it counts, or NONE."""
    depot: Ints
    """Whose bays it counts, or NONE."""
    priced: Flags
    """The other rows are much like one that is, and only hold when a locomotive takes a step."""
    arc: Ints
    """Per entry, rising, as are the next two."""
    row: Ints
    coefficient: Floats

    def credit(self, prices: Floats, arcs: int) -> Floats:
        return np.bincount(self.arc, self.coefficient * prices[self.row], arcs).astype(np.float64, copy=False)

    def of_arcs(self, arcs: Ints | Longs) -> tuple[Ints, Longs]:
        """Where each arc's entries begin in a list of them all, and that list."""
        first = np.searchsorted(self.arc, arcs)
        count = np.searchsorted(self.arc, arcs, side="right") - first
        starts = np.r_[0, np.cumsum(count)].astype(np.int32)
        return starts, np.arange(starts[-1]) + np.repeat(first - starts[:-1], count)


@dataclass(frozen=True)
class Roots:
    node: Ints
    commodity: Ints
    supply: Floats
    start: Ints
    """In the scope, or NONE for a pool."""
    spare: Flags
    """Whether its locomotives add to the fleet if they work."""
    bound: Flags
    """Whether they must take a route."""


@dataclass(frozen=True)
class Network:
    """Arcs are sorted by tail, and lead to higher nodes. For the commodities, see commodities.py."""

    first_arc: Ints
    head: Ints
    effects: Effects
    types: Ints
    """Per commodity, as is the next."""
    finishes: Flags
    """Whether a route must go on to the last node."""
    costs: Floats
    """[commodity, arc]; infinite where it may not go."""
    counted: Flags
    """[commodity, resource]."""
    counters: int
    """How many of the resources are maintenance counters."""
    time: Ints
    """Per node, rising."""
    work: Work
    rows: Rows
    roots: Roots
    fleet: tuple[int, int]
    """The fewest and the most spare locomotives that may work."""

    @property
    def tail(self) -> Ints:
        return np.repeat(np.arange(len(self.first_arc) - 1, dtype=np.int32), np.diff(self.first_arc))


class Draft:
    """Gathers arcs and rows. An arc that takes no time must lead to a timeline that was opened later."""

    def __init__(self, resources: Resources) -> None:
        self.resources, self._timelines, self.arcs, self.row_count = resources, Timelines(0), 0, 0
        self._blocks: dict[str, list[Any]] = defaultdict(list)
        self._given: list[tuple[slice, dict[str, Any]]] = []

    def lines(self, count: int) -> Ints:
        self._timelines.lines += count
        return np.arange(self._timelines.lines - count, self._timelines.lines, dtype=np.int32)

    def add(self, tail: Event, head: Event, **columns: Any) -> Longs:
        """The columns are those of `Work`, `effects`, `types`, and a `fee` beyond the price of the movement."""
        count = np.broadcast(*tail, *head).size
        numbers = np.arange(self.arcs, self.arcs + count)
        self._timelines.add(Arc.TURN, tail, head, subject=numbers)
        self._given.append((slice(self.arcs, self.arcs + count), columns))
        self.arcs += count
        return numbers

    def rows(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        run: ArrayLike = NONE,
        leg: ArrayLike = NONE,
        depot: ArrayLike = NONE,
        priced: ArrayLike = True,
    ) -> Longs:
        self._append(lower=lower, upper=upper, run=run, leg=leg, depot=depot, priced=priced)
        first, self.row_count = self.row_count, self.row_count + len(self._blocks["run"][-1])
        return np.arange(first, self.row_count)

    def enter(self, arc: ArrayLike, row: ArrayLike, coefficient: ArrayLike = 1) -> None:
        """A row of NONE is left out."""
        self._append(arc=arc, row=row, coefficient=coefficient)

    def _append(self, **columns: ArrayLike) -> None:
        for name, column in zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True):
            self._blocks[name].append(column)

    def _column(self, name: str, blank: Any) -> Any:
        """With one more, for the waits."""
        column = np.repeat(blank[None], self.arcs + 1, axis=0)
        for place, given in self._given:
            if name in given:
                column[place] = given[name]
        return column

    def finish(
        self, roots: Roots, fleet: tuple[int, int], types: Ints, finishes: Flags, prices: Prices, deadline: Deadline
    ) -> Network:
        """The roots come with their lines in the place of nodes."""
        closed = np.zeros(self._timelines.lines, dtype=np.bool_)
        built = self._timelines.build(closed, closed, closed.astype(np.int32), deadline, timed=False)
        # A node's last arrival is no later than its first departure, so this order follows the arcs.
        time, line = np.full(built.nodes, np.iinfo(np.int32).min), np.zeros(built.nodes, dtype=np.int32)
        np.maximum.at(time, built.head, built.head_time)
        line[built.tail], line[built.head] = built.tail_line, built.head_line
        time[-1] = np.iinfo(np.int32).max
        number = np.argsort(np.lexsort((line, time))).astype(np.int32)
        effects = self._column("effects", self.resources.nothing(1)[0])
        # Waiting comes first at each node, since its labels dominate the most.
        order = np.argsort(2 * number[built.tail] + (built.subject != NONE), kind="stable")
        own, place = built.subject[order], np.empty(self.arcs + 1, dtype=np.int32)
        place[own] = np.arange(len(own))

        deadline.check()
        work = Work(**{each.name: self._column(each.name, np.int32(NONE))[own] for each in fields(Work)})
        allowed: Masks = self._column("types", ALL_TYPES)[own]
        counted = np.ones((len(types), effects.shape[1]), dtype=np.bool_)
        counted[:, self.resources.counters] = self.resources.rule.applies[types]
        costs = _costs(work, types, prices) + self._column("fee", np.float64(0))[own]
        costs[type_bits(types)[:, None] & allowed == 0] = np.inf
        costs[counted @ impassable(effects)[own].T] = np.inf
        blocks = {name: np.concatenate(parts) for name, parts in self._blocks.items()}
        entries = np.flatnonzero(blocks["row"] != NONE)
        entries = entries[np.argsort(place[blocks["arc"][entries]], kind="stable")]
        whole = {name: blocks[name].astype(np.int32) for name in ("run", "leg", "depot", "row")}
        real = {name: blocks[name].astype(np.float64) for name in ("lower", "upper", "coefficient")}
        limits = real["lower"], real["upper"], whole["run"], whole["leg"], whole["depot"], blocks["priced"]
        rows = Rows(*limits, place[blocks["arc"][entries]], whole["row"][entries], real["coefficient"][entries])
        node_of_line = np.zeros(len(closed), dtype=np.int32)
        node_of_line[built.tail_line] = number[built.tail]
        return Network(
            first_arc=np.searchsorted(number[built.tail[order]], np.arange(built.nodes + 1)).astype(np.int32),
            head=number[built.head[order]],
            effects=effects[own],
            types=types,
            finishes=finishes,
            costs=costs,
            counted=counted,
            counters=len(self.resources.rule.counters),
            time=np.sort(time).astype(np.int32),
            work=work,
            rows=rows,
            roots=replace(roots, node=node_of_line[roots.node]),
            fleet=fleet,
        )


def light(destination: Any, start: Any, end: Any, metres: Any, moves: Any = True) -> dict[str, Any]:
    """The columns of a light move."""
    activity = np.where(moves, Activity.LIGHT, NONE)
    return {"activity": activity, "destination": destination, "start": start, "end": end, "metres": metres}


def _costs(work: Work, types: Ints, prices: Prices) -> Floats:
    hauled, towed, light = (
        work.metres * (work.activity == each) for each in (Activity.HAUL, Activity.TOWED, Activity.LIGHT)
    )
    shared = prices.light_second * (work.end - work.start) * (work.activity == Activity.LIGHT)
    shared = shared + prices.towed_metre * towed + np.r_[prices.visit, 0][work.visit]
    own = (prices.haul_metre, hauled), (prices.light_metre, light), (prices.locomotive, work.called_in > 0)
    return np.asarray(shared + sum(price[types, None] * amount for price, amount in own))
