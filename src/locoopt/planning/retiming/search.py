"""The search for shifts. The stations' stocks propose a timetable, and its exact fleet decides."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from locoopt._kernels.shifts import Shifter
from locoopt.model.scenario import Scenario
from locoopt.planning.connections import impossible_connections
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.cycles.circulation import fewest_locomotives
from locoopt.planning.flow.integer_program import Floats
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.problem import NEVER, Ints, Problem
from locoopt.planning.retiming.margins import Margins
from locoopt.planning.retiming.stock import Stocks
from locoopt.planning.rides import least_seconds
from locoopt.planning.traction import units_to_cover

_HOPES = (0.5, 0.0, 1.0, 0.25, 0.75)
"""See `Stocks.shifter`. Every second time through, each leg gets a random one instead."""
_MOST_ROUNDS = 40
_IDLE_ROUNDS = 2 * len(_HOPES)
_STEPS = (20, 200, 2000)
"""Per attempt to save a locomotive: the easy ones are taken first."""
_IDLE_SWEEPS = 3
_TIDYING_SWEEPS = 150
_ATTEMPTS_PER_SLICE = 4
_SERVICES_PER_SLICE = 64
_LEGS_TRIMMED = 50_000
"""Exact fleets worked out for the last minutes x the legs of each."""


class _Score(NamedTuple):
    """Lower is better."""

    broken_connections: int
    uncovered: int
    locomotives: int


def retime(
    scenario: Scenario, planning_problem: Callable[[Scenario], Problem], deadline: Deadline, seed: int
) -> Scenario:
    """The scenario with its movable trains moved; the same object if none is movable or moving gains nothing."""
    margins = Margins.of(scenario)
    if not margins.any():
        return scenario
    search = _Search(margins, planning_problem, deadline, seed)
    with suppress(OutOfTime):
        search.run()
    return margins.moved(search.shifts) if search.shifts.any() else scenario


class _Search:
    def __init__(
        self, margins: Margins, planning_problem: Callable[[Scenario], Problem], deadline: Deadline, seed: int
    ) -> None:
        self._margins, self._encode, self._deadline = margins, planning_problem, deadline
        self._random = np.random.default_rng(seed)
        self.shifts = np.zeros_like(margins.earlier)

    def run(self) -> None:
        self._deadline.check()
        problem = self._encode(self._margins.scenario)
        self._score, stocks = _score(problem, self._deadline), Stocks(problem, self._margins)
        if not stocks.units.any():
            return
        exploring, idle = self._deadline.share(0.8), 0
        with suppress(OutOfTime):
            for number in range(_MOST_ROUNDS):
                before, (turn, place) = self._score, divmod(number, len(_HOPES))
                hope = self._random.integers(3, size=len(problem.legs)) / 2 if turn % 2 else np.array(_HOPES[place])
                self._round(stocks, hope, exploring)
                idle = 0 if self._score < before else idle + 1
                if idle == _IDLE_ROUNDS:
                    break
        self._trim(_LEGS_TRIMMED // len(problem.legs))

    def _round(self, stocks: Stocks, hope: Floats, deadline: Deadline) -> None:
        deadline.check()
        shifter = stocks.shifter(self.shifts, hope, int(self._random.integers(2**63)), deadline)
        if shifter is None:
            return
        start = self.shifts
        _save(shifter, len(stocks.problem.stations), deadline.share(0.5))
        tidying = deadline.share(0.5)
        shifter.settle()
        for _ in range(_TIDYING_SWEEPS):
            moved = self._random.permutation(np.flatnonzero(start + shifter.shifts()[: len(start)])).astype(np.int32)
            for first in range(0, len(moved), _SERVICES_PER_SLICE):
                if not tidying.passed():
                    shifter.tidy(moved[first : first + _SERVICES_PER_SLICE])
        shifter.settle()
        self._offer(start + shifter.shifts()[: len(start)])

    def _offer(self, shifts: Ints) -> bool:
        if np.array_equal(shifts, self.shifts):
            return False
        self._deadline.check()
        score = _score(self._encode(self._margins.moved(shifts)), self._deadline)
        better = (score, int(np.abs(shifts).sum())) < (self._score, int(np.abs(self.shifts).sum()))
        if better:
            self.shifts, self._score = shifts, score
        return better

    def _trim(self, trials: int) -> None:
        """Takes back the minutes that other towing or other light moves can do without."""
        trimmed = True
        while trimmed:
            trimmed = False
            for service in np.flatnonzero(self.shifts):
                step = 1
                while step and self.shifts[service]:
                    if (trials := trials - 1) < 0:
                        return
                    shifts = self.shifts.copy()
                    shifts[service] -= np.clip(shifts[service], -step, step)
                    taken = self._offer(shifts)
                    step, trimmed = 2 * step if taken else step // 2, trimmed or taken


def _save(shifter: Shifter, stations: int, deadline: Deadline) -> None:
    for steps in _STEPS:
        idle = 0
        while idle < _IDLE_SWEEPS * stations and not deadline.passed():
            before = shifter.saved
            shifter.save(_ATTEMPTS_PER_SLICE, steps)
            idle = 0 if shifter.saved > before else idle + _ATTEMPTS_PER_SLICE


def _score(problem: Problem, deadline: Deadline) -> _Score:
    if len(problem.connections.required_from) and (
        broken := sum(1 for _ in impossible_connections(problem, least_seconds(problem)))
    ):
        return _Score(broken, NEVER, NEVER)
    if problem.fleet is not None:
        uncovered, steps = Relaxation(problem, FreeRunning(problem), units_to_cover(problem)).best(deadline)
        return _Score(0, uncovered, len(steps.type))
    fleet = fewest_locomotives(problem, deadline)
    return _Score(0, 0, NEVER if fleet is None else fleet)
