"""The part of a roster that no move changes: its tasks, and the tables that the kernel reads (see roster.pxd)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locoopt._kernels.search.annealer import STRETCH, TASK, VISIT
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.flow.long_stays import LONG, LongStays
from locoopt.planning.problem.connections import forbidden_runs, required_legs
from locoopt.planning.problem.placing import place_appointments
from locoopt.planning.problem.problem import Problem, type_bits
from locoopt.planning.problem.traction import assigned_traction
from locoopt.planning.search.duties import DutyTables
from locoopt.planning.travel.rides import Reach, last_ride
from locoopt.planning.travel.travel import Travel

Tasks = NDArray[np.void]
ALL_TYPES = ~np.uint64(0)

_DEPOTS_TRIED = 16
_LONG_VISIT_PREMIUM = 1.2
_TOW_SEATS = 3
_PLENTY_OF_SEATS = 8
_MOST_HAULING = 16
_VAST = 100_000
"""Legs. Beyond this, fewer partners and depots are tried, and nothing is towed that can run light."""


class Role(IntEnum):
    HAULING = 0
    RIDING = 1
    MISSING = 2
    SPARE = 3
    FROM_POOL = 4
    LISTED = 5


class Lock(IntEnum):
    BEFORE = 1
    AFTER = 2


@dataclass(frozen=True)
class Past:
    """What a plan that is under way adds to a listed fleet."""

    last_run: Ints
    """Per locomotive."""
    last_role: Ints
    """On the leg that it has just come on."""
    stood: Ints
    """Since its last movement, or NEVER."""
    anywhere: Flags
    """It is from the pool, and has not appeared yet."""
    spare: Flags
    """Using it has a cost."""
    connections: Ints
    """[from | to, pair]: the runs whose connections are worth keeping."""
    visits: Ints
    """[visit, depot | start | end]: those that take a bay, whatever the search does."""
    patience: Ints
    """Per leg: how long its train may be held."""


@dataclass(frozen=True)
class Towing:
    """The legs on which a towed locomotive needs a seat, and the reach tables with towing on all the others."""

    seated: Flags
    reach: tuple[Reach, Reach] | None


def _hauling_seats(problem: Problem, units: Ints) -> Longs:
    legs = problem.legs
    weakest = np.where((legs.rating > 0) & (problem.available > 0), legs.rating, legs.weight.max(initial=0) + 1)
    return np.asarray(np.maximum(np.minimum(-(-legs.weight // weakest.min(axis=1)), _MOST_HAULING), units))


def crowded(problem: Problem, units: Ints) -> Flags:
    """Per leg: whether its places for towed locomotives may run out."""
    legs = problem.legs
    return np.asarray((legs.seats - _hauling_seats(problem, units) < _PLENTY_OF_SEATS) | legs.locked | legs.locks_next)


class Layout:
    """`units` is how many of the strongest type each leg needs; 0 leaves it out. `pool` is the most that may be used.

    `period` is given if the problem is one window of a cyclic plan.
    """

    def __init__(
        self,
        travel: Travel,
        units: Ints,
        deadline: Deadline,
        *,
        pool: int = 0,
        past: Past | None = None,
        period: int = 0,
    ) -> None:
        problem, legs = travel.problem, travel.problem.legs
        self.travel, self.problem, self.units, self.deadline = travel, problem, units, deadline
        self.past, self.replanning, self.period = past, past is not None, period
        self.vast = len(legs) > _VAST
        self.samples, self.breadth = (2, 16) if self.vast else (NEVER, 256)
        """The most idle locomotives to try for a seat: if it breaks no rule, and if it does."""
        self.starts = pool if problem.fleet is None else len(problem.fleet)
        booked = np.zeros(0, dtype=np.int32) if problem.duties is None else problem.duties.appointments.start
        self.leg_in_turn = np.insert(np.arange(len(legs)), np.searchsorted(legs.departure, booked), NONE)
        """The sweep passes the legs and the appointments in turn. A task's `leg` is its turn, and its `row` the leg."""
        self.turn = np.flatnonzero(self.leg_in_turn != NONE).astype(np.int32)
        self.metres = self.in_turn(np.where(legs.train == NONE, NONE, legs.metres), NONE)
        self.locked = legs.locked | legs.locks_next

        hauling, self.crowded = _hauling_seats(problem, units), crowded(problem, units)
        towed = _TOW_SEATS * ((self.replanning or not self.vast) if travel.free_running else self.crowded)
        self.seats = np.minimum(hauling + towed, legs.seats) * (units > 0)
        self.first_task = (self.starts + np.r_[0, np.cumsum(self.in_turn(self.seats, 1))]).astype(np.int32)
        self.first_seat, self.last_ride = self.first_task[self.turn], last_ride(problem)
        self.fixed_visits = np.zeros((0, 3), dtype=np.int32) if past is None else past.visits
        self.counted = self._counted()
        appointments = self.first_task[:-1][self.leg_in_turn == NONE]
        self.duties = (
            None
            if problem.duties is None
            else DutyTables(travel, problem.duties, appointments, self.turn, self.counted)
        )

        self.empty = self._blank(int(self.first_task[-1]))
        """The tasks of a roster in which no locomotive is used, and no leg is hauled."""
        self._lay_starts(self.empty[: self.starts])
        self._lay_seats(self.empty[self.starts :])
        self._lay_duties()
        self.bar(forbidden_runs(problem))
        self.by_arrival = np.argsort(self.empty["arrival"], kind="stable").astype(np.int32)
        self.horizon = int(self.empty["arrival"].max(initial=0))
        self.visits, self.near_depots = self._visits(), self._near_depots()

    def in_turn(self, by_leg: NDArray[Any], blank: int = 0) -> NDArray[Any]:
        """With `blank` for the appointments."""
        return np.concatenate((by_leg, np.full((1, *by_leg.shape[1:]), blank, by_leg.dtype)))[self.leg_in_turn]

    def terminus(self) -> Tasks:
        """The task that stands in for the end of any chain."""
        task = self._blank(1)
        task["leg"], task["run"], task["appointment"], task["types"] = NEVER, self.problem.runs, 0, ALL_TYPES
        return task

    def put_appointments(self, tasks: Tasks, wanted: Ints) -> None:
        """At the wanted stations, as far as they may be kept there."""
        assert self.duties is not None
        places, without_bay = place_appointments(self.problem, wanted, self.fixed_visits)
        if without_bay != NONE:
            places = place_appointments(self.problem, self.duties.booked.station, self.fixed_visits)[0]
        task, (station, row) = self.duties.task, self.duties.places[places].T
        tasks["origin"][task], tasks["destination"][task], tasks["row"][task] = station, station, row

    def towing(self, seated: Flags) -> Towing:
        """Without free running, towing is part of a connection rather than a seat, unless the leg is `seated`."""
        if self.travel.free_running:
            return Towing(np.ones_like(seated), None)
        seated = seated | self.locked
        unseated = ~seated & (self.units > 0) & (self.problem.legs.seats > self.units)
        depots = self.near_depots.transpose(1, 2, 0).reshape(len(self.problem.stations), -1)
        if (duties := self.problem.duties) is not None:
            named = np.setdiff1d(np.r_[duties.appointments.station, duties.end_stations[1]], [NONE])
            wanted, ways = np.isin(np.arange(len(depots)), named), self.travel.rides.ways
            depots = np.c_[ways.near(wanted, min(len(named), _DEPOTS_TRIED), self.deadline)[0], depots]
        fleet, since = self.problem.fleet, -NEVER
        if self.replanning and fleet is not None:
            since = min(
                fleet.ready.min(initial=NEVER) - 1, self.problem.legs.departure[self.units > 0].min(initial=NEVER)
            )
        return Towing(seated, self.travel.rides.reach(unseated, self.travel.class_types, depots, self.deadline, since))

    def bar(self, barred: Ints) -> None:
        """[from | to, pair]: the runs that must not be connected."""
        rules = barred if self.past is None else np.concatenate((barred, self.past.connections), axis=1)
        order = np.argsort(rules[1], kind="stable")
        self.first_rule = np.searchsorted(rules[1, order], np.arange(self.problem.runs + 2))
        self.rule_run, self.rule_barred = rules[0, order], order < barred.shape[1]

    @property
    def has_connection_rules(self) -> bool:
        return bool(len(self.rule_run) or ((self.empty["after_leg"] != NONE) | (self.empty["category"] != NONE)).any())

    def _counted(self) -> Flags:
        """Per listed locomotive: whether a place in the fleet is kept for it. An assigned one could not regain it."""
        problem, counted = self.problem, self.problem.mandatory.copy()
        if problem.duties is None or problem.fleet is None or self.replanning:
            return counted
        leg, locomotive = problem.duties.required
        counted[locomotive[self.units[leg] > 0]] = True
        by_type = np.bincount(problem.fleet.type[counted], minlength=len(problem.available))
        return counted if (by_type <= problem.available).all() and by_type.sum() <= problem.stock else problem.mandatory

    def _visits(self) -> NDArray[np.void]:
        rule, stops = self.problem.maintenance, self.problem.stops.each
        visits, due = np.zeros(len(stops), VISIT), np.zeros(len(rule.kinds), dtype=np.bool_)
        if len(rule.kinds) > 1 and len(rule.leading) and self.units.any():
            due = LongStays.of(self.problem, self.units, self.starts).due
        for place, stop in enumerate(stops):
            reset = stop.resets >> np.arange(len(rule.counters)) & 1 > 0
            unmoved = sum(1 << kind for kind in np.flatnonzero(~(rule.applies & reset).any(axis=1)).tolist())
            usual = float(bool(stop.resets & rule.leading_bits) or not len(rule.leading))
            # One that will be needed is worth the usual visits that its time could hold, or it would not be kept.
            times = stop.seconds / max(rule.duration, 1) if due[list(stop.kinds)].any() else 1
            rewarded = _LONG_VISIT_PREMIUM * times if times >= LONG else usual * (1 + times) / 2
            visits[place] = stop.resets, stop.types, stop.types | unmoved, stop.seconds, stop.in_bay, rewarded
        return visits

    def _near_depots(self) -> Ints:
        problem, travel = self.problem, self.travel
        ways, kinds = travel.any_light if travel.free_running else travel.rides.ways, problem.stops.each
        # In a cycle, a visit must leave room for itself in the next period.
        usable = [kind.stations & (problem.stations.bays >= kind.in_bay / (self.period or np.inf)) for kind in kinds]
        most = min(max((int(each.sum()) for each in usable), default=0), _DEPOTS_TRIED // (4 if self.vast else 1))
        near = [ways.near(each, most, self.deadline)[0] for each in usable]
        return np.array(near, dtype=np.int32).reshape(len(kinds), len(problem.stations), most)

    def _blank(self, count: int) -> Tasks:
        counters, types = len(self.problem.maintenance.counters), len(self.problem.available)
        layout = [(name, *TASK.fields[name][:2]) for name in TASK.names] + [
            ("stretch", (STRETCH, counters), TASK.itemsize)
        ]
        names, formats, offsets = zip(*layout, strict=True)
        size = TASK.itemsize + counters * STRETCH.itemsize + 8 * types * (types > 1)
        tasks = np.zeros(count, {"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
        for name in ("prev", "next", "earlier_leg", "after_leg", "run", "category", "required", "next_assigned"):
            tasks[name] = NONE
        tasks["connection"]["depot"], tasks["connection"]["types"], tasks["penalty"] = NONE, ALL_TYPES, 1
        tasks["connection"]["end_at"] = tasks["appointment"] = NONE
        return tasks

    def _lay_starts(self, starts: Tasks) -> None:
        problem, fleet = self.problem, self.problem.fleet
        starts["spare"], starts["locomotive"], starts["leg"] = 1, np.arange(len(starts)), NONE - 1  # no leg follows it
        starts["stood"] = NEVER
        if fleet is None:
            starts["role"], starts["type"] = Role.FROM_POOL, problem.available.argmax()
            return
        starts["role"], starts["type"], starts["row"] = (
            Role.LISTED,
            fleet.type,
            len(problem.legs) + np.arange(len(fleet)),
        )
        starts["origin"] = starts["destination"] = fleet.station
        starts["arrival"], starts["free"], starts["turn_owed"] = fleet.ready, fleet.free, fleet.turn_owed
        starts["leg"] = np.where(fleet.last_leg == NONE, starts["leg"], np.r_[self.turn, NONE][fleet.last_leg])
        starts["stretch"]["used"] = np.minimum(fleet.used, problem.maintenance.limits + 1)
        if (past := self.past) is not None:
            starts["run"], starts["spare"], starts["role"][past.anywhere] = past.last_run, past.spare, Role.FROM_POOL
            onward = np.r_[problem.legs.following, NONE][fleet.last_leg]
            starts["locked"] = Lock.AFTER * np.r_[problem.legs.locked & (self.units > 0), False][onward]
            starts["after_role"], starts["stood"], moved = past.last_role, past.stood, past.stood < NEVER
            starts["stretch"]["used"][moved] = fleet.used[moved]

    def _lay_seats(self, tasks: Tasks) -> None:
        problem, legs, units = self.problem, self.problem.legs, self.units
        tasks["leg"] = turn = np.repeat(np.arange(len(self.leg_in_turn)), np.diff(self.first_task))
        if not len(legs):
            return
        tasks["row"] = leg = self.leg_in_turn[turn]  # what this gives the appointments is overwritten
        for name in ("origin", "destination", "departure", "arrival", "run"):
            tasks[name] = getattr(legs, name)[leg]
        tasks["free"], tasks["turn_owed"] = problem.free_after_legs[leg], NEVER
        tasks["turn"] = (problem.stations.turn[legs.origin] * (legs.train != NONE))[leg]
        assigned, weight = assigned_traction(problem)
        pulling = legs.rating >= -(-weight // np.maximum(units - assigned, 1))[:, None]
        pulling = np.bitwise_or.reduce(pulling * type_bits(np.arange(len(problem.available), dtype=np.int32)), 1)
        place = np.arange(self.starts, self.first_task[-1]) - self.first_task[turn]
        tasks["types"] = np.where(place < assigned[leg], legs.types[leg], (pulling & legs.types)[leg])
        tasks["earlier_leg"] = np.r_[self.turn, NONE][legs.preceding[leg]]
        tasks["role"] = np.where(place < units[leg], Role.MISSING, Role.SPARE)
        tasks["locked"] = (Lock.BEFORE * legs.locked + Lock.AFTER * legs.locks_next)[leg]
        if problem.categories is not None and not self.replanning:
            tasks["category"] = problem.categories[tasks["run"]]
        if self.past is not None:
            tasks["patience"] = self.past.patience[leg]
        if (ends := problem.line_ends) is not None:
            self.empty["stretch"]["own"][self.first_seat[ends.leg]] = ends.reserved
        # A pin is void if no locomotive is on the leg that it starts from.
        tails, heads = required_legs(problem)
        come = np.isin(self.turn[tails], self.empty["leg"][: self.starts])
        pinned = (units[heads] > 0) & ((units[tails] > 0) | come)
        self.empty["after_leg"][self.first_seat[heads[pinned]]] = self.turn[tails[pinned]]

    def _lay_duties(self) -> None:
        problem, duties, tasks = self.problem, self.problem.duties, self.empty
        if duties is None or self.duties is None:
            return
        leg, locomotive = duties.required[:, self.units[duties.required[0]] > 0]
        seat = self.first_seat[leg] + np.arange(len(leg)) - np.searchsorted(leg, leg)
        tasks["required"][seat] = locomotive
        tasks["assigned"][self.starts :] = np.isin(tasks["leg"][self.starts :], self.turn[duties.forbidden[0]])
        tasks["assigned"][seat] = True

        booked, own = duties.appointments, self._blank(len(duties.appointments))
        own["leg"], own["appointment"], own["run"] = tasks["leg"][self.duties.task], np.arange(len(own)), problem.runs
        own["departure"], own["arrival"], own["types"] = booked.start, booked.end, ALL_TYPES
        own["locomotive"] = own["required"] = booked.locomotive
        own["type"], seconds = tasks["type"][booked.locomotive], booked.end - booked.start
        own["stretch"]["own"] = problem.maintenance.wear(seconds, 0 * seconds, 0 * seconds)
        # It may have arrived just before, and at any of its places.
        (which, station), owed = problem.places, np.zeros((len(own), 2), dtype=np.int32)
        np.maximum.at(owed, which, np.c_[problem.stations.turn, problem.stations.uncoupling][station])
        own["turn_owed"], own["free"] = (
            np.maximum(owed[:, 0] - seconds, 0),
            booked.start + np.maximum(owed[:, 1], seconds),
        )
        tasks[self.duties.task] = own
        self.put_appointments(tasks, booked.station)
        chains = np.r_[np.arange(self.starts), self.duties.task]
        link_up(tasks, chains, tasks["locomotive"][chains])


def link_up(tasks: Tasks, chosen: NDArray[Any], start: NDArray[Any]) -> None:
    """Makes a chain of the chosen tasks of each start, which is among them."""
    order = np.lexsort((chosen, start))
    same = np.flatnonzero(np.diff(start[order]) == 0)
    tail, head = chosen[order[same]], chosen[order[same + 1]]
    tasks["next"][tail], tasks["prev"][head] = head, tail
