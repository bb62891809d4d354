"""A plan in the making, which the search kernel changes in place."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from locoopt._kernels.search import Annealer
from locoopt.planning.annealing.seating import ALL_TYPES, Nodes, Role, Seating
from locoopt.planning.assembly import Steps
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NONE, Flags, Ints

PRICE_SECONDS = 1024
StayPrices = tuple[NDArray[np.float64], NDArray[np.float64]]
"""Per step of PRICE_SECONDS: the gain of reaching a depot then, and the cost of ending a stay then."""


@dataclass(frozen=True)
class Weights:
    """What the search minimises. Times are priced by the second."""

    light: float = 0
    towed: float = 0
    change: float = 0
    keep: float = 0
    """The reward for a connection that an earlier plan had."""
    hold: float = 0
    stay: float = 0
    locomotive: float = 0
    uncovered: float = 0
    partial: float = 0
    """A run that is hauled only in part."""
    late: float = 0
    mismatch: float = 0
    overdue: float = 0
    """Each stretch that is overdue."""
    overdue_unit: float = 0
    """Each second or metre by which it is."""


@dataclass(frozen=True)
class Score:
    locomotives: int
    uncovered: int
    partial: int
    late: int
    mismatched: int
    overdue: int
    stays: int
    changes: int
    kept: int
    held: int
    called_in: int
    excess: int
    """By how much the overdue stretches are, in all."""
    light: int
    towed: int

    @property
    def faults(self) -> int:
        return self.partial + self.late + self.mismatched + self.overdue


@dataclass(frozen=True)
class Towing:
    """The legs on which a towed locomotive needs a seat, and the reach tables with towing on all the others."""

    seated: Flags
    reach: tuple[Ints, Ints, Ints, Ints]

    @classmethod
    def of(cls, seating: Seating, seated: Flags) -> "Towing":
        if seating.rides is None:
            table, column = np.zeros((3, 0, 0, 0), dtype=np.int32), np.zeros(0, dtype=np.int32)
            return cls(np.ones_like(seated), (table, column, table, column))
        unseated = ~seated & (seating.fewest > 0) & (seating.problem.legs.seats > seating.fewest)
        return cls(seated, seating.rides.reach(unseated, seating.class_types, seating.near_depots))


class Roster:
    def __init__(self, seating: Seating, towing: Towing, seed: int) -> None:
        self.seating, self.nodes = seating, seating.empty.copy()
        self._no_price = np.zeros(seating.horizon // PRICE_SECONDS + 1)
        self.annealer = Annealer(self.nodes, seating, seed)
        self.set_towing(towing)
        self.set_costs(Weights(), seating.locomotives)
        self.annealer.adopt()

    def set_towing(self, towing: Towing) -> None:
        self.towing = towing
        self.annealer.set_reach(*towing.reach, towing.seated)

    def set_costs(self, weights: Weights, fleet_limit: int, prices: StayPrices | None = None) -> None:
        self.costs = weights, fleet_limit, prices
        stop, start = prices or (self._no_price, self._no_price)
        best_reward = max((float(stop.max() - start.min()) if prices else 0) - weights.stay, 0) + weights.keep
        self.annealer.set_costs(vars(weights), stop, start, best_reward, fleet_limit)

    def score(self) -> Score:
        return Score(**self.annealer.score())

    def restore(self, nodes: Nodes) -> None:
        self.nodes.view(np.uint8)[:] = nodes.view(np.uint8)
        self.annealer.adopt()

    def snapshot(self) -> Nodes:
        return self.nodes.view(np.uint8).copy().view(self.nodes.dtype)

    def load(self, steps: Steps) -> None:
        """Takes over who is on which leg, and the stays. The ways between are chosen anew, at the present costs."""
        seating, nodes = self.seating, self.seating.empty.view(np.uint8).copy().view(self.nodes.dtype)
        rows = steps.useful()
        rows = rows[steps.activity[rows] <= Activity.TOWED]
        rows = rows[(steps.activity[rows] == Activity.HAUL) | self.towing.seated[steps.movement[rows]]]
        by_leg = rows[np.lexsort((steps.activity[rows], steps.movement[rows]))]
        leg = steps.movement[by_leg]
        seat = np.full(len(steps.start), NONE)
        place = seating.first_seat[leg] + np.arange(len(leg)) - np.searchsorted(leg, leg)
        seat[by_leg] = np.where(place < seating.first_seat[leg + 1], place, NONE)
        used, start = self._starts(steps, np.unique(steps.locomotive[rows]), nodes)
        rows = rows[(seat[rows] != NONE) & np.isin(steps.locomotive[rows], used)]
        seat, locomotive, towed = seat[rows], steps.locomotive[rows], steps.activity[rows] == Activity.TOWED

        before = np.roll(seat, 1)
        first = np.flatnonzero(np.diff(locomotive, prepend=NONE))
        before[first] = start[np.searchsorted(used, locomotive[first])]
        nodes["prev"][seat], nodes["next"][before] = before, seat
        nodes["role"][seat] = steps.activity[rows]
        nodes["types"][seat[towed]] = ALL_TYPES
        nodes["usage"][seat[towed]] = seating.towed_usage[nodes["leg"][seat[towed]]]
        stays = np.flatnonzero(steps.activity == Activity.MAINTENANCE)
        after = np.searchsorted(rows, stays)
        stays, after = stays[after < len(rows)], after[after < len(rows)]
        own = (locomotive[after] == steps.locomotive[stays]) & (nodes["role"][before[after]] != Role.FROM_POOL)
        link, tails = nodes["link"], before[after[own]]
        link["depot"][tails], link["stay"][tails] = steps.destination[stays[own]], steps.start[stays[own]]
        self.restore(nodes)
        self.annealer.link_afresh(not len(stays))

    def _starts(self, steps: Steps, used: Ints, nodes: Nodes) -> tuple[Ints, Ints]:
        """Those of the `used` locomotives that there is room for, and the node of each."""
        seating = self.seating
        if seating.past is not None:
            return used, steps.listed[used]
        if (fleet := seating.problem.fleet) is not None:
            # The lines of a flow from the pool go to any locomotives that are left.
            listed, idle = steps.listed[used], np.setdiff1d(np.arange(len(fleet)), steps.listed[used])
            nameless = np.flatnonzero(listed == NONE)[: len(idle)]
            listed[nameless] = idle[: len(nameless)]
            used, listed = used[listed != NONE], listed[listed != NONE]
            order = np.argsort(fleet.type[listed], kind="stable")
            kind = fleet.type[listed[order]]
            kept = np.sort(order[np.arange(len(kind)) - np.searchsorted(kind, kind) < seating.available[kind]])
            return used[kept], listed[kept]
        used = used[: seating.locomotives]
        kind = steps.type[used]
        if (np.bincount(kind, minlength=len(seating.available)) > seating.available).any():
            stock = np.minimum(seating.available, len(used))
            kind = np.repeat(np.arange(len(stock), dtype=np.int32), stock)[
                np.arange(len(used)) * stock.sum() // len(used)
            ]
        nodes["kind"][: len(used)] = kind
        return used, np.arange(len(used), dtype=np.int32)
