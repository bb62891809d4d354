"""One period of a cyclic plan as a dated problem, so that the search for dated plans can work on it.

The rotations are cut after each line's last train. There a line gets an end, which holds its locomotive to the place,
time, type and counters with which the next line starts as a listed locomotive. Whatever the search does in between,
the ends still fit. Cutting elsewhere next time frees what this cut has fixed.
"""

from dataclasses import fields, replace

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.control import Deadline
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.rounds import Rounds
from locoopt.planning.problem.connections import forbidden_runs, required_legs
from locoopt.planning.problem.maintenance import Counter, Measure
from locoopt.planning.problem.problem import Connections, Fleet, Movements, Problem, type_bits
from locoopt.planning.search.layout import Layout, Lock
from locoopt.planning.search.line_ends import with_line_ends
from locoopt.planning.travel.travel import Travel


class Window:
    """It is cut at random. `retype` is the chance that a line with the wrong type for its trains gets another.

    With `swap`, one line or one rotation gets another type in any case, which may be cheaper.
    """

    def __init__(
        self,
        travel: Travel,
        units: Ints,
        rounds: Rounds,
        retype: float,
        random: np.random.Generator,
        deadline: Deadline,
        *,
        swap: bool = False,
    ) -> None:
        self._cyclic, self.period = travel.problem, travel.problem.period
        self._cut = int(random.integers(self.period))
        self._rounds = rounds = rounds.shifted(-self._cut)
        self._find_anchors()
        self.kind = self._types(retype, random)
        if swap:
            self._swap_type(random)
        # What a stretch has to spare is shared between the line that it ends in and the one that it starts in.
        (used, total), limits = rounds.wear(travel), travel.problem.maintenance.limits
        self.problem = self._lay_out(np.clip(used + (limits - total) // 2, 0, limits)[self.anchor])
        self.units = np.r_[units, np.ones_like(self.kind)][self._order]
        self.layout = Layout(Travel(self.problem, travel), self.units, deadline, period=self.period)
        self._tie()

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

    def _types(self, chance: float, random: np.random.Generator) -> Ints:
        problem, legs, hauls = self._cyclic, self._cyclic.legs, self._rounds.activity == Activity.HAUL
        kind, leg, types = self._rounds.kind[self.anchor], self._rounds.movement[hauls], len(problem.available)
        allowed = legs.types[leg, None] & type_bits(np.arange(types, dtype=np.int32)) > 0
        misfits = np.zeros((len(kind), types))
        np.add.at(
            misfits,
            self.line[hauls],
            ~allowed | (legs.rating[leg] * np.bincount(leg)[leg, None] < legs.weight[leg, None]),
        )
        left = problem.available - np.bincount(kind, minlength=types)
        for each in random.permutation(len(kind) * (types > 1)):
            if left[kind[each]] < 0 or (misfits[each, kind[each]] and random.random() < chance):
                left[kind[each]] += 1
                kind[each] = np.where(left > 0, misfits[each] + random.random(types) / 2, np.inf).argmin()
                left[kind[each]] -= 1
        return kind

    def _swap_type(self, random: np.random.Generator) -> None:
        available, line = self._cyclic.available, random.integers(len(self.kind))
        rotation = self._rounds.rotation[self.anchor]
        lines = np.flatnonzero(rotation == rotation[line]) if random.random() < 0.5 else np.array([line])
        room = available - np.bincount(self.kind, minlength=len(available)) >= len(lines)
        room[self.kind[line]] = False
        if room.any():
            self.kind[lines] = random.choice(np.flatnonzero(room))

    def _lay_out(self, used: Longs) -> Problem:
        problem, legs, period = self._cyclic, self._cyclic.legs, self.period
        departure = ((legs.departure - self._cut) % period + self._offset).astype(np.int32)
        following = np.where(departure[legs.following] > departure, legs.following, NONE)
        legs = replace(
            legs, departure=departure, arrival=departure + legs.arrival - legs.departure, following=following
        )
        station, rule = self._rounds.destination[self.anchor], problem.maintenance
        ends = station, self._ready + period, type_bits(self.kind), rule.limits - used
        dated, self._place = with_line_ends(replace(problem, legs=legs), *ends)
        self._order, departure = np.argsort(self._place), dated.legs.departure
        fleet = Fleet.standing(pa.nulls(len(station), pa.string()), self.kind, station, self._ready, used)
        free = self._ready + problem.stations.uncoupling[station]

        slots, laps = problem.slots, np.arange(-(self._offset // period) - 1, int(departure.max()) // period + 1)
        times = ((slots.departure - self._cut) % period + self._offset + laps[:, None] * period).ravel()
        copies = np.flatnonzero((times >= 0) & (times < departure.max()))
        copies = copies[np.argsort(times[copies], kind="stable")]
        self._slot, times = (copies % max(len(slots), 1)).astype(np.int32), times[copies].astype(np.int32)
        again = {column.name: getattr(slots, column.name)[self._slot] for column in fields(Movements)}
        again |= {"departure": times, "arrival": times + again["arrival"] - again["departure"]}
        if rule.openings is not None:
            openings = rule.openings.later(self._offset - self._cut).repeated(period, int(departure.max()))
            rule = replace(rule, openings=openings)
        return replace(
            dated,
            maintenance=rule,
            fleet=replace(fleet, turn_owed=problem.stations.turn[station], free=free),
            slots=Movements(**again),
            available=np.bincount(self.kind, minlength=len(problem.available)).astype(np.int32),
            connections=Connections(*np.zeros((4, 0), dtype=np.int32)),
            categories=None
            if problem.categories is None
            else np.r_[problem.categories, problem.categories[legs.run[self._rounds.movement[self.anchor]]]],
            period=0,
        )

    def _tie(self) -> None:
        """What ties a seat to the one before it must hold across the cut as well."""
        layout, problem, rounds, count = self.layout, self._cyclic, self._rounds, len(self._cyclic.legs)
        tasks, legs, last = layout.empty, problem.legs, rounds.movement[self.anchor]
        starts, ends = tasks[: len(last)], layout.first_seat[self._place[count:]]
        if problem.categories is not None:
            starts["category"] = tasks["category"][ends]

        (tails, heads), barred, role = required_legs(problem), forbidden_runs(problem), rounds.activity[self.anchor]
        gap = legs.departure[legs.following[last]] - legs.arrival[last]
        changes_cost = problem.prices is not None and problem.prices.change > 0
        tied = (legs.following[last] != NONE) & ((gap < problem.stations.turn[legs.destination[last]]) | changes_cost)
        tied |= np.isin(last, tails) | np.isin(legs.run[last], barred[0])
        tied &= (role == Activity.HAUL) | layout.crowded[self._place[last]]
        locks = legs.locks_next[last]
        tied |= locks
        starts["locked"], starts["after_role"] = Lock.AFTER * locks, role
        # Across the cut, a leg goes by another number: it is that of the period before.
        starts["leg"][tied], starts["run"][tied] = _before(last[tied]), legs.run[last[tied]]
        busy = tied & (self._ready >= self._ready_if_busy(last))
        tasks["after_leg"][ends[busy]], tasks["after_role"][ends[busy]] = self._place[last[busy]], role[busy]
        tasks["after_leg"][ends[tied & ~busy]] = _before(last[tied & ~busy])

        self.tied = np.isin(np.arange(len(self._order)), self._place[last[tied]])
        seats = tasks[len(last) :]
        seats["locked"] |= np.r_[Lock.AFTER * legs.locks_next, 0 * last].astype(np.uint8)[self._order][seats["leg"]]
        earlier = np.full(len(self._order), NONE)
        earlier[self._place[legs.following[legs.following != NONE]]] = _before(np.flatnonzero(legs.following != NONE))
        seats["earlier_leg"] = np.where(seats["earlier_leg"] == NONE, earlier[seats["leg"]], seats["earlier_leg"])
        seated = (self.units[self._place[tails]] > 0) & (self.units[self._place[heads]] > 0)
        across = np.isin(tails, last[role == Activity.HAUL]) | (self._place[heads] <= self._place[tails])
        wanted = np.where(across, _before(tails), self._place[tails])
        tasks["after_leg"][layout.first_seat[self._place[heads[seated]]]] = wanted[seated]
        loose = problem.runs + np.flatnonzero(~tied)
        sources = np.unique(barred[0])
        layout.bar(np.concatenate((barred, [np.tile(sources, len(loose)), np.repeat(loose, len(sources))]), axis=1))

    def _ready_if_busy(self, last: Ints) -> Ints:
        """When a line starts that follows one which has really been on that leg, rather than one that stood idle."""
        return self.problem.legs.arrival[self._place[last]] - self.period

    def steps(self) -> Steps:
        """The seats and stays that the rounds have now."""
        rounds, lines = self._rounds, np.arange(len(self.anchor))
        rows = np.flatnonzero(rounds.activity != Activity.LIGHT)
        rows = rows[np.lexsort((self._start[rows], self.line[rows]))]
        ends = self._place[len(self._cyclic.legs) + self._following]
        movement = np.where(rounds.seats[rows], self._place[rounds.movement[rows]], rounds.movement[rows])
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

    def legs_of(self, tasks: Flags) -> Longs:
        """The end of a line stands for its last leg."""
        leg = np.r_[np.arange(len(self._cyclic.legs)), self._rounds.movement[self.anchor]][self._order]
        return np.unique(leg[self.layout.empty["leg"][tasks]])

    def flow_problem(self) -> Problem:
        """For a flow that rewards every stay alike. The ends of the lines wait out the turn that a flow gives them."""
        problem, legs = self.problem, self.problem.legs
        later = problem.stations.turn[legs.origin] * (legs.train == NONE)
        legs = replace(
            legs,
            departure=legs.departure + later,
            arrival=legs.arrival + problem.stations.turn.max() * (legs.train == NONE),
        )
        rule = problem.maintenance
        kinds = tuple(replace(kind, resets=1) for kind in rule.kinds if kind.resets & rule.leading_bits)
        return replace(
            problem,
            legs=replace(legs, locked=legs.locked & (legs.preceding != NONE)),
            fleet=problem.fleet and replace(problem.fleet, used=problem.fleet.used[:, :1]),
            maintenance=replace(rule, counters=(Counter(Measure.RUNNING, 10 * self.period),), kinds=kinds),
        )


def _before(legs: Ints | Longs) -> Longs:
    return NONE - 2 - legs.astype(np.int64)
