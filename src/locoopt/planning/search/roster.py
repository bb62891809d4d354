"""A plan in the making, which the search kernel changes in place."""

from dataclasses import dataclass

import numpy as np

from locoopt._kernels.search.annealer import Annealer
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.objective import Terms
from locoopt.planning.problem.duties import Appointments
from locoopt.planning.search.layout import ALL_TYPES, Layout, Role, Tasks, Towing, link_up
from locoopt.planning.search.schedules import Annealing, Weights, visit_rewards

_CACHE_LINE = 64


@dataclass(frozen=True)
class Score(Terms):
    faults: int = 0
    overdue: float = 0
    """By how many intervals the overdue stretches are, in all."""


@dataclass(frozen=True)
class Snapshot:
    tasks: Tasks
    towing: Towing


class Roster:
    def __init__(self, layout: Layout, towing: Towing, seed: int) -> None:
        self.layout, self.tasks, self.fleet_limit = layout, _copy(layout.empty), layout.starts
        self.annealer = Annealer(self.tasks, layout, seed)
        self._visit_reward, self._no_surcharges = np.nan, np.zeros((len(layout.problem.available), 3))
        self.restore(Snapshot(layout.empty, towing))
        self.set_prices(Annealing(Weights()))

    def set_prices(self, annealing: Annealing) -> None:
        if annealing.visit_reward != self._visit_reward:
            self._visit_reward, self._rewards = (
                annealing.visit_reward,
                visit_rewards(self.layout, annealing.visit_reward),
            )
            self._best_reward = float(self._rewards[0].max() - self._rewards[1].min())
        self.prices, weights = annealing, annealing.weights
        surcharges = np.array(weights.surcharges) if weights.surcharges else self._no_surcharges
        visits = np.array(weights.visit_surcharges or (0.0,) * (len(self.layout.visits) + 1))
        self.annealer.set_costs(
            weights._asdict(), surcharges, visits, self._rewards, self._best_reward, self.fleet_limit
        )

    def anneal(self, annealing: Annealing, sweeps: int = 1) -> Score:
        self.sweep(annealing, sweeps)
        return self.score()

    def sweep(self, annealing: Annealing, sweeps: int = 1) -> None:
        self.set_prices(annealing)
        self.annealer.anneal(sweeps, annealing, self.layout.deadline)

    def score(self) -> Score:
        return Score(**self.annealer.score())

    def first_faults(self) -> list[tuple[int, int, bool]]:
        """For each locomotive that breaks a rule: the first task at fault, and whether it is only the end after it."""
        task, at_end = np.nonzero(self.annealer.faults().T)
        locomotive, first = np.unique(self.tasks["locomotive"][task], return_index=True)
        return list(zip(locomotive.tolist(), task[first].tolist(), (at_end[first] > 0).tolist(), strict=True))

    def snapshot(self) -> Snapshot:
        return Snapshot(_copy(self.tasks), self.towing)

    def restore(self, snapshot: Snapshot) -> None:
        self.tasks.view(np.uint8)[:], self.towing = snapshot.tasks.view(np.uint8), snapshot.towing
        self.annealer.set_towing(self.towing)
        self.annealer.recount()

    def load(self, steps: Steps, towing: Towing | None = None) -> None:
        """Takes over who is on which leg, and the visits. The ways between are chosen anew, at the present prices."""
        layout, tasks, towing = self.layout, _copy(self.layout.empty), towing or self.towing
        rows = steps.useful(layout.problem)
        rows = rows[steps.activity[rows] <= Activity.TOWED]
        rows = rows[(steps.activity[rows] == Activity.HAUL) | towing.seated[steps.movement[rows]]]
        # Steps from outside may be in any order, but a chain goes from each leg to a later one.
        order = steps.locomotive[rows].astype(np.int64) << 32 | steps.movement[rows]
        rows = rows[np.diff(np.maximum.accumulate(order), prepend=NONE) > 0]
        used, starts = self._starts(steps, np.unique(steps.locomotive[rows]), tasks)
        start = np.full(len(steps.type), NONE) if layout.duties is None else steps.listed.copy()
        start[steps.locomotive[rows]] = NONE
        start[used] = starts
        start = start[steps.locomotive]
        rows, seat = self._seats(steps, rows[start[rows] != NONE], start)
        # An assigned locomotive takes its seats at once, and its other work must give way.
        pinned = np.flatnonzero((tasks["role"] == Role.MISSING) & (tasks["required"] != NONE))
        pinned = pinned[np.isin(tasks["run"][pinned], tasks["run"][seat]) & (not layout.replanning)]
        pinned = pinned[layout.counted[tasks["required"][pinned]]]
        claims = tasks["leg"][pinned].astype(np.int64) << 32 | tasks["required"][pinned]
        kept = ~np.isin(seat, pinned) & ~np.isin(tasks["leg"][seat].astype(np.int64) << 32 | start[rows], claims)
        rows, seat = rows[kept], seat[kept]
        tasks["role"][seat], tasks["role"][pinned] = steps.activity[rows], Role.HAULING
        tasks["types"][seat[steps.activity[rows] == Activity.TOWED]] = ALL_TYPES
        anchors = np.flatnonzero((tasks["role"] >= Role.FROM_POOL) | (tasks["appointment"] != NONE))
        owners = np.r_[tasks["locomotive"][anchors], start[rows], tasks["required"][pinned]]
        link_up(tasks, np.r_[anchors, seat, pinned], owners)
        if layout.duties is not None:
            layout.put_appointments(tasks, _whereabouts(steps, start, layout.duties.booked))

        visits = np.flatnonzero((steps.activity == Activity.MAINTENANCE) & (start != NONE) & (len(layout.visits) > 0))
        before = np.searchsorted(rows, visits) - 1
        own = np.r_[steps.locomotive[rows], NONE][before] == steps.locomotive[visits]
        given = _put_visits(layout, tasks, steps, visits, np.where(own, np.r_[seat, NONE][before], start[visits]))
        self.restore(Snapshot(tasks, towing))
        self.annealer.connect_all(not given)

    def _seats(self, steps: Steps, rows: Ints, start: Ints | Longs) -> tuple[Ints, Longs]:
        """Those of the rows that there is a seat for, and the seat of each. An assigned locomotive takes its own."""
        layout, leg, turn = self.layout, steps.movement[rows], np.zeros(len(rows), dtype=np.int64)
        activity = steps.activity[rows]
        if (duties := layout.problem.duties) is not None:
            required = np.r_[duties.required[0].astype(np.int64) << 32 | duties.required[1], NONE]
            turn = np.where(np.isin(leg.astype(np.int64) << 32 | start[rows], required), start[rows], NEVER)
        by_leg = np.lexsort((turn, activity, leg))
        place = np.empty(len(rows), dtype=np.int64)
        place[by_leg] = np.arange(len(rows)) - np.searchsorted(leg[by_leg], leg[by_leg])
        # A towed locomotive must not hide a seat that still needs a hauling one.
        hauling = np.bincount(leg[activity == Activity.HAUL], minlength=len(layout.units))
        place += np.maximum(layout.units - hauling, 0)[leg] * (activity == Activity.TOWED)
        seated = place < layout.seats[leg]
        return rows[seated], (layout.first_seat[leg] + place)[seated]

    def _starts(self, steps: Steps, used: Ints, tasks: Tasks) -> tuple[Ints, Ints]:
        """Those of the `used` locomotives that there is room for, and the start of each."""
        layout, available = self.layout, self.layout.problem.available
        if layout.replanning or layout.period:
            return used, steps.listed[used]
        if (fleet := layout.problem.fleet) is not None:
            # The lines of a flow from the pool go to any locomotives that are left.
            listed, idle = steps.listed[used], np.setdiff1d(np.arange(len(fleet)), steps.listed[used])
            nameless = np.flatnonzero(listed == NONE)[: len(idle)]
            listed[nameless] = idle[: len(nameless)]
            used, listed = used[listed != NONE], listed[listed != NONE]
            order = np.lexsort((mandatory := layout.counted[listed], fleet.type[listed]))
            kind = fleet.type[listed[order]]
            room = available - np.bincount(fleet.type[layout.counted], minlength=len(available))
            kept = np.sort(order[(np.arange(len(kind)) - np.searchsorted(kind, kind) < room[kind]) | mandatory[order]])
            return used[kept], listed[kept]
        used = used[: layout.starts]
        kind = steps.type[used]
        if (np.bincount(kind, minlength=len(available)) > available).any():
            stock = np.minimum(available, len(used))
            kind = np.repeat(np.arange(len(stock), dtype=np.int32), stock)[
                np.arange(len(used)) * stock.sum() // len(used)
            ]
        tasks["type"][: len(used)] = kind
        return used, np.arange(len(used), dtype=np.int32)


def _whereabouts(steps: Steps, start: Ints | Longs, booked: Appointments) -> Ints:
    """Where the steps have the locomotive of each appointment when that begins; NONE before its first step."""
    keys = np.r_[NONE, start.astype(np.int64) << 32 | np.clip(steps.start, 0, NEVER)]
    order = np.argsort(keys, kind="stable")
    last = order[np.searchsorted(keys[order], booked.locomotive.astype(np.int64) << 32 | booked.start, "right") - 1]
    return np.where(keys[last] >> 32 == booked.locomotive, np.r_[NONE, steps.destination][last], NONE).astype(np.int32)


def _put_visits(layout: Layout, tasks: Tasks, steps: Steps, rows: Longs, tails: Longs) -> bool:
    """Each row goes into the connection from its tail, or from a later appointment. Returns whether any does.

    Of the visits in one connection, the last stays, with those before it if they make up a stop.
    """
    stops, connection, start = layout.problem.stops, tasks["connection"], steps.start[rows]
    while True:
        heads = tasks["next"][tails]
        passed = (heads != NONE) & (tasks["appointment"][heads] != NONE) & (tasks["departure"][heads] <= start)
        if not passed.any():
            break
        tails = np.where(passed, heads, tails)
    kept = (heads != NONE) & (tasks["role"][tails] != Role.FROM_POOL)
    kept &= (tasks["appointment"][tails] == NONE) | (start >= tasks["arrival"][tails])
    rows, tails = rows[kept], tails[kept]
    stop, depot, start = steps.movement[rows], steps.destination[rows], np.clip(steps.start[rows], 0, layout.horizon)
    sequences = {frozenset(each.kinds): number for number, each in enumerate(stops.each)}
    for place in np.flatnonzero((np.diff(tails) == 0) & (np.diff(depot) == 0)) + 1:
        kinds = frozenset((*stops.each[stop[place - 1]].kinds, int(stop[place])))
        if kinds in sequences:
            stop[place], start[place] = sequences[kinds], start[place - 1]
    possible = np.array([each.stations for each in stops.each], np.bool_, ndmin=2)[stop, depot]
    connection["depot"][tails], connection["visit"][tails] = np.where(possible, depot, NONE), stop
    connection["start"][tails], connection["end"][tails] = start, start + stops.seconds[stop]
    return bool(len(rows))


def _copy(tasks: Tasks) -> Tasks:
    """Byte for byte, which is quicker than field by field, and keeps what has no field. It starts a cache line."""
    room = np.empty(tasks.nbytes + _CACHE_LINE, dtype=np.uint8)
    copy = room[-room.ctypes.data % _CACHE_LINE :][: tasks.nbytes]
    copy[:] = tasks.view(np.uint8)
    return copy.view(tasks.dtype)
