"""Every way for one locomotive from where it stands onto a later leg or to its end, by exhaustive search."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import count
from math import inf
from operator import ge
from typing import NamedTuple

from tests.support.exact.steps import NEVER_CROWDED, State, Steps, bay_times

_ARRIVE, _VISIT, _DEPART = range(3)


class Boarding(NamedTuple):
    leg: int
    hauls: bool
    state: State
    """In which it boards."""
    left: tuple
    """Its readings on arrival."""


class Connections:
    """Ways that differ only in the bays that they take count as one, unless they differ within `watched`."""

    def __init__(self, railway, engine, watched, budget):
        self.budget = budget
        self.railway, self.engine, self.steps = railway, engine, Steps(railway, engine, watched)
        self.steady = max([*railway.fixed_times(), *(time + self.steps.grid for _, time in watched)])
        """From then on, waiting gains nothing."""
        self.boardable = [index for index in range(len(railway.legs)) if index not in railway.kept.values()]
        self._may_haul = [railway.may_haul(engine, leg) for leg in railway.legs]
        self._late_endings = {}

    def from_start(self, listed):
        """(boardings, the states in which it can end without any)"""
        state = self.steps.starting(listed.station, listed.ready, listed.left)
        return self._search(state, self.engine.appointments, [state] if listed.may_idle else [])

    def from_pool(self):
        """Appearing any earlier than for its first leg gains nothing."""
        for index in self.boardable:
            leg = self.railway.legs[index]
            yield from self._rides(self.steps.starting(leg.origin, leg.start, self.engine.fresh(leg.start)), index)

    def from_leg(self, index, hauls, left):
        leg = self.railway.legs[index]
        state = self.steps.arrived(leg, left)
        appointments = [one for one in self.engine.appointments if one.start >= leg.end]
        if (onward := self.railway.kept.get(index)) is None:
            return self._search(state, appointments, [])
        leaves = self.railway.legs[onward]
        meanwhile = [one for one in appointments if one.start < leaves.end]
        stands = all(one.end <= leaves.start and not one.kind and self.steps.attended(state, one) for one in meanwhile)
        return list(self._rides(state, onward, {hauls})) if stands else [], []

    def late_ending(self, state):
        """Ending only when no bay is wanted. Without this, two could put off their clash for a bay for ever."""
        if not self.steps.watched or self.railway.light_moves != "free" or self.engine.end_by < inf:
            return None
        left = tuple(0 if clock else one for one, clock in zip(state.left, self.steps.by_clock, strict=True))
        if (first := State(state.station, NEVER_CROWDED, left, may_end=False)) not in self._late_endings:
            _Sweep(self, [first], inf, endings := []).run()
            self._late_endings[first] = min(endings, key=lambda ending: ending.value, default=None)
        if late := self._late_endings[first]:
            return late._replace(value=state.value + late.value, watched=state.watched, steps=state.steps + late.steps)
        return None

    def boardings(self, index, standing):
        leg, kept = self.railway.legs[index], []
        ready = [state for state in standing if state.turned <= leg.start or state.train == leg.train]
        for state in sorted(ready, key=lambda state: (state.value, -sum(state.left), len(state.watched))):
            if not any(all(map(ge, other.left, state.left)) and other.watched <= state.watched for other in kept):
                kept.append(state)
                yield from self._rides(state, index)

    def _search(self, first, appointments, endings):
        states, boardings = [first], []
        for appointment in appointments:
            sweep = _Sweep(self, states, min(appointment.start, self.engine.end_by))
            boardings += sweep.run()
            attended = (self.steps.attended(state, appointment) for state in sweep.standing())
            if not (states := [state for state in attended if state]):
                return boardings, endings
        return boardings + _Sweep(self, states, self.engine.end_by, endings).run(), endings

    def _rides(self, state, index, roles=None):
        leg, railway = self.railway.legs[index], self.railway
        if roles is None:
            # Hauling is never worse than being towed, unless it wears the locomotive, has a price, or must go on.
            may_be_worse = not all(self.steps.by_clock) or railway.priced or index in railway.kept
            roles = {True, False} if may_be_worse else {self._may_haul[index]}
        for hauls in roles:
            allowed = leg.end <= self.engine.end_by and hauls <= self._may_haul[index]
            if allowed and (left := self.steps.worn(state.left, leg, working=hauls)) is not None:
                yield Boarding(index, hauls, state, left)


class _Sweep:
    """Goes through the time until the next appointment, and keeps at each station the states that no other beats.

    endings: is added to, if no appointment is to come.
    """

    def __init__(self, connections, states, until, endings=None):
        self.connections, self.steps, self.until, self.endings = connections, connections.steps, until, endings
        self.fronts, self.settled = defaultdict(dict), defaultdict(list)
        self.queue, self.numbers, self.last_departure = [], count(), -inf
        for state in states:
            self._arrive(state)
        earliest = min(state.free for state in states)
        for index in connections.boardable:
            leg = connections.railway.legs[index]
            if earliest <= leg.start and leg.end <= until:
                self.last_departure = leg.start
                heappush(self.queue, (leg.start, _DEPART, 0, 0, index, leg))

    def run(self):
        """The boardings."""
        boardings = []
        while self.queue:
            time, event, _, _, number, subject = heappop(self.queue)
            if event == _ARRIVE:
                self._stand(number, subject)
            elif event == _VISIT:
                self._visit(time, *subject)
            else:
                boardings += self.connections.boardings(number, self.fronts[subject.origin].values())
        return boardings

    def standing(self):
        return [state for front in self.fronts.values() for state in front.values()]

    def _arrive(self, state):
        heappush(self.queue, (state.free, _ARRIVE, state.value, len(state.steps), next(self.numbers), state))

    def _stand(self, number, state):
        now, front = state.free, self.fronts[state.station]
        self.connections.budget.spend(10 + len(front))
        if self._is_idle(state, now) or any(other.beats(state, now) for other in front.values()):
            return
        if now >= self.connections.steady and self._repeats(state):
            return
        for beaten in [key for key, other in front.items() if state.beats(other, now)]:
            del front[beaten]
        front[number] = state
        if self.endings is not None and not self._ended(state):
            if state.may_end:
                self._end(state)
            elif now < NEVER_CROWDED and (late := self.connections.late_ending(state)):
                self._end(late)
        for after in self.steps.light_moves(state, self.until):
            self._arrive(after)
        for kind in self.steps.engine.kinds.values():
            if state.station in kind.stations:
                self._book(now, number, state, kind)

    def _book(self, time, number, state, kind):
        """A longer visit than need be gains nothing: the locomotive can wait outside first."""
        start = self.connections.railway.opens(state.station, time, kind.duration)
        if start < inf and start + kind.duration <= self.until and not self._is_idle(state, start + kind.duration):
            heappush(self.queue, (start, _VISIT, 0, 0, next(self.numbers), (number, state, kind)))

    def _visit(self, start, number, state, kind):
        if number not in self.fronts[state.station]:
            return
        if after := self.steps.visited(state, kind, start, start + kind.duration):
            self._arrive(after)
            later_may_gain = after.watched != state.watched or self.steps.gains_by_waiting(kind)
            if later_may_gain and start < self.connections.steady:
                self._book(start + self.steps.grid, number, state, kind)

    def _repeats(self, state):
        """Whether an earlier state was as well off in its own time. This ends the search where no deadline does."""
        readings = zip(state.left, self.steps.by_clock, strict=True)
        ahead = state._replace(left=tuple(max(one - state.free, -1) if clock else one for one, clock in readings))
        if any(other.beats(ahead, inf) for other in self.settled[state.station]):
            return True
        self.settled[state.station].append(ahead)
        return False

    def _is_idle(self, state, time):
        """Whether going on until then can bring it neither onto a leg nor to a better end."""
        return time > self.last_departure and self.endings is not None and self._ended(state)

    def _ended(self, state):
        return any(_ends_as_well(ending, state) for ending in self.endings)

    def _end(self, state):
        if not self._ended(state):
            self.endings[:] = [ending for ending in self.endings if not _ends_as_well(state, ending)] + [state]


def _ends_as_well(one, other):
    if one.value > other.value or not one.watched <= other.watched:
        return False
    return one.value < other.value or len(bay_times(one.steps)) <= len(bay_times(other.steps))
