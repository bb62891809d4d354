"""The search for a valid plan that keeps as many of the old connections as it can."""

import numpy as np

from locoopt.planning.annealing.realising import realise
from locoopt.planning.annealing.roster import Roster, Score, Towing, Weights
from locoopt.planning.annealing.schedules import between
from locoopt.planning.annealing.seating import Nodes, Seating
from locoopt.planning.assembly import Steps
from locoopt.planning.control import Deadline
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NONE, Flags, Ints
from locoopt.planning.replanning.situation import Situation

_HARD = 1e9
_SAMPLES = 24
_FIRST_SWEEPS, _FEW_SWEEPS, _MANY_SWEEPS = 25, 80, 280
_FEW_CHANGES = 12
"""The second round is long if the first changes more connections than this, or leaves a train out."""
_SEAT_VISITS = 1_500_000
"""Seats x sweeps: the most for the second round."""


class Mender:
    def __init__(self, situation: Situation, spare_costs: float, seed: int) -> None:
        problem = situation.problem
        self.free, self._spare_costs = FreeRunning(problem), spare_costs
        self._seating = seating = Seating(problem, self.free, situation.units, 0, situation.past)
        self._roster = Roster(seating, Towing.of(seating, seating.crowded), seed)
        self._price(1, hard=True)
        self._roster.load(situation.ahead)
        self._first = self._roster.snapshot()

    def mend(self, deadline: Deadline, start: Steps | None) -> Nodes:
        """The best valid roster. Only a search that the deadline cuts short depends on the clock."""
        roster = self._roster
        if start is not None:
            roster.load(start)
        first, score = roster.snapshot(), roster.score()
        if not score.faults and not score.uncovered:
            self._price(1, hard=True)
            roster.annealer.anneal(2, 0, _SAMPLES, 0, 0, 0)
            return roster.snapshot()
        planned = score.kept
        self._round(_FIRST_SWEEPS, deadline)
        best, score = roster.snapshot(), roster.score()
        hard = score.uncovered or planned - score.kept > _FEW_CHANGES
        sweeps = min(_MANY_SWEEPS if hard else _FEW_SWEEPS, _SEAT_VISITS // len(first))
        if deadline.passed() or sweeps < _FIRST_SWEEPS:
            return best
        roster.restore(first)
        self._round(sweeps, deadline)
        return roster.snapshot() if self._cost(roster.score()) < self._cost(score) else best

    def _round(self, sweeps: int, deadline: Deadline) -> None:
        annealer = self._roster.annealer
        for sweep in range(sweeps):
            if deadline.passed():
                break
            self._price(sweep / sweeps, hard=False)
            annealer.anneal(1, between(0.3, 0.1, sweep / sweeps), _SAMPLES, 0.9, 0.3, 0.1)
        self._price(1, hard=True)
        for quenching in (1, 2):
            annealer.anneal(0 if deadline.passed() else quenching, 0, _SAMPLES, 0, 0, 0)
            annealer.repair()

    def steps(self, nodes: Nodes) -> Steps:
        steps, full = realise(self._seating, nodes)
        if full is not None:
            roster = self._roster
            roster.set_towing(Towing.of(self._seating, np.ones_like(full)))
            roster.load(steps)
            roster.annealer.repair()
            steps, _ = realise(self._seating, roster.nodes)
        return steps

    def seats(self, nodes: Nodes) -> Steps:
        """Who is on which leg, and no more."""
        steps = realise(self._seating, nodes)[0]
        return steps.only(steps.activity <= Activity.TOWED)

    def holds(self, nodes: Nodes) -> Ints:
        """Per leg: how long its train must wait there for this roster."""
        held, holds = nodes["link"]["held"] * (nodes["next"] != NONE), np.zeros_like(self._seating.fewest)
        np.maximum.at(holds, nodes["leg"][nodes["next"][held > 0]], held[held > 0])
        return holds

    def untouched(self, nodes: Nodes) -> Flags:
        """Per locomotive: whether it has the seats and the stays that the old plan gave it."""
        first, link = self._first, nodes["link"]
        changed = (
            (nodes["next"] != first["next"])
            | (nodes["role"] != first["role"])
            | (link["depot"] != first["link"]["depot"])
        )
        changed |= (link["depot"] != NONE) & (link["stay"] != first["link"]["stay"])
        while (spread := changed | changed[first["next"]] & (first["next"] != NONE)).sum() > changed.sum():
            changed = spread
        return np.asarray(~changed[: self._seating.locomotives])

    def _price(self, progress: float, *, hard: bool) -> None:
        """In connections. A broken rule starts cheap, so that it can move, and ends dearer than a locomotive."""
        fault = _HARD if hard else between(1.2, 1.5 * max(self._spare_costs, 5), progress)
        weights = Weights(
            light=1e-5,
            towed=1e-7,
            change=0.05,
            keep=1,
            hold=3 * max(self._spare_costs, 5),
            stay=1e-3,
            locomotive=self._spare_costs,
            uncovered=30 * max(self._spare_costs, 5),
            partial=fault,
            late=fault,
            mismatch=fault / 2,
            overdue=fault / 2,
            overdue_unit=fault * 4 / self._seating.interval,
        )
        self._roster.set_costs(weights, self._seating.locomotives)

    def _cost(self, score: Score) -> tuple[float, ...]:
        return score.uncovered, score.held, self._spare_costs * score.called_in - score.kept, score.light, score.changes
