"""A running plan as it stands at `now`, read row by row for the exact models of a re-plan."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tests.support.cells import seconds
from tests.support.exact.engines import Engine
from tests.support.exact.railway import Railway
from tests.support.exact.steps import State, Step


class Standing(NamedTuple):
    """A locomotive once it has done what it began before now."""

    name: str
    engine: Engine
    past: tuple
    state: State
    back: float
    """It starts no movement before then."""
    hauled: str | None
    """The last train that it has hauled."""


def lines_of(allocation):
    """Each locomotive's steps, in order."""
    lines = defaultdict(list)
    for row in sorted(allocation, key=lambda row: (row["start"], row["end"])):
        place = row["from"], row["to"], seconds(row["start"]), seconds(row["end"])
        lines[row["locomotive"]].append(Step(row["activity"], *place, row["path"], row["train"], row["kind"]))
    return lines


def connections_of(lines):
    """The pairs of a train and the next one that its locomotive hauls."""
    hauled = ([step.train for step in steps if step.activity == "haul"] for steps in lines)
    return {(one, other) for trains in hauled for one, other in pairwise(trains) if one != other}


class Running(Railway):
    def __init__(self, scenario, allocation, trains, withdrawals, now):
        """trains: the changed timetable. withdrawals: a table of `locomotive` and `until`, or None."""
        super().__init__(scenario, trains)
        self.now = seconds(now)
        self._legs_at = {(leg.train, leg.start): leg for leg in self.legs}
        back = defaultdict(lambda: self.now)
        for row in withdrawals.to_pylist() if withdrawals else ():
            back[row["locomotive"]] = max(back[row["locomotive"]], seconds(row["until"]) if row["until"] else inf)

        lines = lines_of(allocation.to_pylist())
        self.standing = [self._standing(listed, lines[listed.name], back[listed.name]) for listed in self.fleet]
        self.old_connections = connections_of(lines.values())
        self.at_stake = self.old_connections - connections_of(one.past for one in self.standing)
        self.has_run = {(step.train, step.start) for one in self.standing for step in one.past}

    def fixed_times(self):
        times = [time for one in self.standing for step in one.past for time in (step.start, step.end)]
        return [*super().fixed_times(), self.now, *times, *(one.back for one in self.standing if one.back < inf)]

    def bays_taken(self):
        """By (station, time on the grid): the stays that are under way."""
        return Counter(
            (step.origin, time)
            for one in self.standing
            for step in one.past
            if step.activity == "maintenance" and self._kind(one.engine, step).takes_bay
            for time in range(self.now, step.end, self.grid())
        )

    @staticmethod
    def _kind(engine, step):
        return engine.kinds[step.kind or "maintenance"]

    def _standing(self, listed, steps, back):
        past, hauled, state = [], None, State(listed.station, listed.ready, listed.left, may_end=True)
        for planned in (step for step in steps if step.start < self.now):
            leg = self._legs_at[planned.train, planned.start] if planned.train else None
            step = planned._replace(end=leg.end, path=leg.path) if leg else planned  # it may have been delayed
            past.append(step)
            hauled = step.train if step.activity == "haul" else hauled
            state = state._replace(free=step.end, left=self._readings(listed.engine, state.left, step, leg))
            if step.activity != "maintenance":
                there = step.destination
                turned, uncoupled = step.end + self.turn[there], step.end + bool(leg) * self.uncoupling[there]
                state = state._replace(station=there, turned=turned, uncoupled=uncoupled, train=step.train)
        # A withdrawn locomotive neither moves nor is maintained.
        waits = {"turned": max(state.turned, back), "uncoupled": max(state.uncoupled, back)}
        state = state._replace(free=max(state.free, self.now, back), **waits)
        return Standing(listed.name, listed.engine, tuple(past), state, back, hauled)

    def _readings(self, engine, left, step, leg):
        """After a step that has happened, overdue or not."""
        if step.activity == "maintenance":
            kind = self._kind(engine, step)
            readings = zip(engine.meters, engine.fresh(step.end), left, strict=True)
            return tuple(new if meter.kind.name in {kind.name, *kind.includes} else old for meter, new, old in readings)
        metres = leg.metres if leg else sum(link.metres for link in self.line(step.origin, step.destination))
        used = {} if step.activity == "towed" else {"running_hours": step.end - step.start, "km": metres}
        return tuple(old - used.get(meter.counts, 0) for meter, old in zip(engine.meters, left, strict=True))
