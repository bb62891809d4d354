"""One period of a cyclic plan as a dated problem, so that the search for dated plans can work on it.

The rotations are cut after each line's last train. There a line ends with a made-up leg, which holds its locomotive to
the place, time, type and maintenance state at which the next line starts as a listed locomotive. Whatever the search
does in between, the ends still fit. Cutting elsewhere next time frees what this cut has fixed.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.planning.annealing.seating import Nodes, Past, Role, Seating, type_bits
from locoopt.planning.assembly import Steps
from locoopt.planning.connections import forbidden_runs, required_legs
from locoopt.planning.cycles.rounds import Rounds
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.plan import Activity
from locoopt.planning.problem import (
    ANY_WEIGHT,
    NEVER,
    NONE,
    Connections,
    Counts,
    Fleet,
    Ints,
    Legs,
    Longs,
    Movements,
    Problem,
)


class Window:
    problem: Problem

    def __init__(
        self,
        problem: Problem,
        free: FreeRunning,
        units: Ints,
        rounds: Rounds,
        cut: int,
        kinds: Callable[["Window", Ints], Ints],
    ) -> None:
        """`kinds(window, kind)` may choose other types for the lines."""
        self._cyclic, self._cut, self.period = problem, cut, problem.period
        self._rounds = rounds = rounds.shifted(-cut)
        self._find_anchors()
        self.kind = kinds(self, rounds.kind[self.anchor])
        self._lay_out(units)
        lines, station = len(self.anchor), rounds.destination[self.anchor]
        used, total = rounds.wear(problem, self._light_metres(free))
        interval = problem.maintenance.interval
        allowed = np.clip(used + (interval - total) // 2, 0, interval)[self.anchor] * (
            problem.maintenance.counts != Counts.OFF
        )
        fleet = Fleet(pa.nulls(lines, pa.string()), self.kind, station, self._ready, allowed.astype(np.int32))
        self.problem = replace(self.problem, fleet=fleet)
        nothing, no = np.full(lines, NONE, dtype=np.int32), np.zeros(lines, dtype=np.bool_)
        turn, patience = problem.stations.turn[station], np.zeros_like(self.units)
        past = Past(
            nothing,
            nothing,
            turn,
            no,
            no,
            np.zeros((2, 0), np.int32),
            np.zeros((0, 2), np.int32),
            patience,
            False,
            self.period,
        )
        self.seating = Seating(self.problem, free, self.units, 0, past)
        self._tie(interval - allowed)

    def _find_anchors(self) -> None:
        """Each line's last seat before it begins, and the line and the time in it of each row."""
        rounds, period = self._rounds, self.period
        ends = np.cumsum(rounds.length)
        first_line, seats = ends - rounds.length, np.flatnonzero(rounds.seats)
        bounds = np.searchsorted(rounds.rotation[seats], np.arange(len(ends) + 1))
        time, rotation = (
            rounds.start + first_line[rounds.rotation] * period,
            np.repeat(np.arange(len(ends)), rounds.length),
        )
        lines = np.arange(len(rotation))
        place = np.searchsorted(time[seats], lines * period) - 1
        wrapped = place < bounds[rotation]
        self.anchor = seats[np.where(wrapped, bounds[rotation + 1] - 1, place)]
        arrival = (time + rounds.seconds)[self.anchor] - (lines + wrapped * rounds.length[rotation]) * period
        self._offset = max(-int(arrival.min()), 0)
        self._ready = (arrival + self._offset).astype(np.int32)
        self._following = lines + 1
        self._following[ends - 1] = first_line
        place = np.searchsorted(seats, np.arange(len(time)))
        wrapped = place >= bounds[rounds.rotation + 1]
        self.line = time[seats[np.where(wrapped, bounds[rounds.rotation], place)]] // period
        self._start = time - (self.line + wrapped * rounds.length[rounds.rotation]) * period + self._offset
        self.seat_legs = self.line[rounds.activity == Activity.HAUL], rounds.movement[rounds.activity == Activity.HAUL]

    def _lay_out(self, units: Ints) -> None:
        problem, legs, period, lines = self._cyclic, self._cyclic.legs, self.period, len(self.anchor)
        departure = np.r_[(legs.departure - self._cut) % period + self._offset, self._ready + period].astype(np.int32)
        # Nothing can follow the end of a line.
        arrival = np.r_[departure[: len(legs)] + legs.arrival - legs.departure, np.full(lines, departure.max() + 1)]
        self._order = np.lexsort((arrival, departure))
        self._place = np.argsort(self._order).astype(np.int32)
        station, one = self._rounds.destination[self.anchor], np.ones(lines, dtype=np.int32)
        onward = (legs.following != NONE) & (departure[legs.following] > departure[: len(legs)])
        ends: dict[str, Any] = {
            "origin": station,
            "destination": station,
            "metres": 0 * one,
            "path": -one,
            "train": -one,
        }
        ends |= {"types": type_bits(self.kind), "run": problem.runs + np.arange(lines, dtype=np.int32)}
        ends |= {"units": one, "seats": one, "weight": 0 * one}
        ends["rating"] = ANY_WEIGHT * (self.kind[:, None] == np.arange(len(problem.available)))
        columns = {name: np.concatenate((getattr(legs, name), added)) for name, added in ends.items()}
        columns |= {"departure": departure, "arrival": arrival.astype(np.int32)}
        columns["following"] = np.r_[np.where(onward, self._place[legs.following], NONE), -one].astype(np.int32)
        self.units = np.r_[units, one][self._order]

        slots, laps = problem.slots, np.arange(-(self._offset // period) - 1, int(departure.max()) // period + 1)
        times = ((slots.departure - self._cut) % period + self._offset + laps[:, None] * period).ravel()
        copies = np.flatnonzero((times >= 0) & (times < departure.max()))
        copies = copies[np.argsort(times[copies], kind="stable")]
        self._slot, times = (copies % max(len(slots), 1)).astype(np.int32), times[copies].astype(np.int32)
        again = {column.name: getattr(slots, column.name)[self._slot] for column in fields(Movements)}
        again |= {"departure": times, "arrival": times + again["arrival"] - again["departure"]}
        self.problem = replace(
            problem,
            legs=Legs(**{name: column[self._order] for name, column in columns.items()}),
            slots=Movements(**again),
            available=np.bincount(self.kind, minlength=len(problem.available)).astype(np.int32),
            connections=Connections(*np.zeros((4, 0), dtype=np.int32)),
            categories=None
            if problem.categories is None
            else np.r_[problem.categories, problem.categories[legs.run[self._rounds.movement[self.anchor]]]],
            period=0,
        )

    def _light_metres(self, free: FreeRunning) -> Longs:
        rounds, problem = self._rounds, self._cyclic
        metres, light = np.zeros(len(rounds.start), dtype=np.int64), rounds.activity == Activity.LIGHT
        if problem.maintenance.counts == Counts.DISTANCE and light.any():
            if len(problem.slots):
                metres[light] = problem.slots.metres[rounds.movement[light]]
            else:
                origin, first = np.roll(rounds.destination, 1), np.flatnonzero(np.diff(rounds.rotation, prepend=NONE))
                origin[first] = rounds.destination[np.r_[first[1:], len(origin)] - 1]
                ways = np.stack([free.metres(each) for each in range(len(free.ways))])
                metres[light] = ways[free.class_of_type[rounds.kind], origin, rounds.destination][light]
        return metres

    def _tie(self, reserved: Longs) -> None:
        """What ties a seat to the one before it must hold across the cut as well."""
        seating, problem, rounds, count = self.seating, self._cyclic, self._rounds, len(self._cyclic.legs)
        nodes, legs, last = seating.empty, problem.legs, rounds.movement[self.anchor]
        starts, ends = nodes[: len(last)], seating.first_seat[self._place[count:]]
        seating.hauling_usage[self._place[count:]] = reserved * (seating.counts != Counts.OFF)
        nodes["usage"][ends], nodes["turn"][ends] = seating.hauling_usage[self._place[count:]], 0
        if problem.categories is not None:
            starts["category"] = nodes["category"][ends]

        (tails, heads), barred, role = required_legs(problem), forbidden_runs(problem), rounds.activity[self.anchor]
        gap = legs.departure[legs.following[last]] - legs.arrival[last]
        tied = (legs.following[last] != NONE) & (gap < problem.stations.turn[legs.destination[last]])
        tied |= np.isin(last, tails) | np.isin(legs.run[last], barred[0])
        tied &= (role == Activity.HAUL) | seating.crowded[self._place[last]]
        # Across the cut, a leg goes by another number: it is that of the period before.
        starts["leg"][tied], starts["run"][tied] = _before(last[tied]), legs.run[last[tied]]
        busy = tied & (self._ready >= self._ready_if_busy(last))
        nodes["wanted"][ends[busy]], nodes["wanted_role"][ends[busy]] = self._place[last[busy]], role[busy]
        nodes["wanted"][ends[tied & ~busy]] = _before(last[tied & ~busy])

        self.tied = np.isin(np.arange(len(self._order)), self._place[last[tied]])
        seats = nodes[len(last) :]
        earlier = np.full(len(self._order), NONE)
        earlier[self._place[legs.following[legs.following != NONE]]] = _before(np.flatnonzero(legs.following != NONE))
        seats["earlier_leg"] = np.where(seats["earlier_leg"] == NONE, earlier[seats["leg"]], seats["earlier_leg"])
        seated = (self.units[self._place[tails]] > 0) & (self.units[self._place[heads]] > 0)
        across = np.isin(tails, last[role == Activity.HAUL]) | (self._place[heads] <= self._place[tails])
        wanted = np.where(across, _before(tails), self._place[tails])
        nodes["wanted"][seating.first_seat[self._place[heads[seated]]]] = wanted[seated]
        loose = problem.runs + np.flatnonzero(~tied)
        sources = np.unique(barred[0])
        seating.bar(np.concatenate((barred, [np.tile(sources, len(loose)), np.repeat(loose, len(sources))]), axis=1))

    def _ready_if_busy(self, last: Ints) -> Ints:
        """When a line starts that follows one which has really been on that leg, rather than one that stood idle."""
        return self.problem.legs.arrival[self._place[last]] - self.period

    def steps(self) -> Steps:
        """The seats and stays that the rounds have now."""
        rounds, lines = self._rounds, np.arange(len(self.anchor))
        rows = np.flatnonzero(rounds.activity != Activity.LIGHT)
        rows = rows[np.lexsort((self._start[rows], self.line[rows]))]
        ends = self._place[len(self._cyclic.legs) + self._following]
        movement = np.where(rounds.seats[rows], self._place[rounds.movement[rows]], NONE)
        own = self.line[rows], rounds.activity[rows], movement, rounds.destination[rows], self._start[rows]
        table = np.concatenate((own, np.broadcast_arrays(lines, Activity.HAUL, ends, 0, NEVER)), axis=1)
        line, activity, movement, destination, start = table[:, np.argsort(table[0], kind="stable")].astype(
            np.int32, "C"
        )
        return Steps(line, activity, movement, destination, start, start, self.kind, lines.astype(np.int32))

    def rounds(self, steps: Steps) -> Rounds:
        """Closes the lines up again."""
        aboard, light = steps.activity <= Activity.TOWED, (steps.activity == Activity.LIGHT) & (steps.movement != NONE)
        movement = steps.movement.copy()
        movement[aboard], movement[light] = self._order[movement[aboard]], self._slot[movement[light]]
        ends = aboard & (movement >= len(self._cyclic.legs))
        following = np.empty(len(self.anchor), dtype=np.int32)
        following[steps.locomotive[ends]] = movement[ends] - len(self._cyclic.legs)
        lines = replace(steps, movement=movement).only(~ends)
        return Rounds.of_lines(lines, following, np.ones_like(following), self.period).shifted(self._cut - self._offset)

    def legs_at_fault(self, nodes: Nodes) -> Longs:
        """Where a roster that has just been scored breaks a rule. The end of a line stands for its last leg."""
        seats = np.flatnonzero(nodes["role"] <= Role.TOWED)
        tail, interval = nodes[nodes["prev"][seats]], self.seating.interval
        link, kind = tail["link"], tail["kind"].astype(np.uint64)
        wrong = ((link["types"] & nodes["types"][seats]) >> kind) & np.uint64(1) == 0
        resting = (tail["role"] == Role.LISTED) & (link["depot"] == tail["destination"])
        overdue = (nodes["used"][seats] > interval) | (link["depot"] != NONE) & ~resting & (
            tail["used"] + link["before"] > interval
        )
        leg = np.r_[np.arange(len(self._cyclic.legs)), self._rounds.movement[self.anchor]][self._order]
        return np.unique(leg[nodes["leg"][seats[wrong | overdue | (link["late"] > 0)]]])

    def flow_problem(self) -> Problem:
        """For a flow that rewards every stay alike. The ends of the lines wait out the turn that a flow gives them."""
        problem, legs = self.problem, self.problem.legs
        later = problem.stations.turn[legs.origin] * (legs.train == NONE)
        legs = replace(
            legs,
            departure=legs.departure + later,
            arrival=legs.arrival + problem.stations.turn.max() * (legs.train == NONE),
        )
        return replace(
            problem,
            legs=legs,
            maintenance=replace(problem.maintenance, counts=Counts.RUNNING, interval=10 * self.period),
        )


def _before(legs: Ints | Longs) -> Longs:
    return NONE - 2 - legs.astype(np.int64)
