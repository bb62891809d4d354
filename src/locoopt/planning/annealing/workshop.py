"""One thread's work on its roster: attempts at a fleet size, and polishing. Each yields after a slice of work."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from locoopt.planning.annealing.realising import realise
from locoopt.planning.annealing.roster import Roster, Score, Towing
from locoopt.planning.annealing.schedules import Climate, mending, polishing
from locoopt.planning.annealing.seating import Seating
from locoopt.planning.assembly import Steps, assemble
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NEVER, Flags
from locoopt.planning.record import Record

_SEATS_PER_SLICE = 4000
_SWEEPS_PER_SLICE = 8
_CLOSINGS = 3
"""How often legs that prove too full are given seats for towing, before all are."""
_CHECKPOINTS = (0.15, 0.4, 0.7, 1)
"""Where polishing hands in what it has, and takes up the free seats that this reveals."""
_RECOVERY_SLICES = 6
_FEW_FAULTS = 6
"""An attempt that comes this near goes on for a while, with blame that hardly fades."""
_OVERTIME, _LONG_MEMORY = 1.3, 0.995


class Workshop:
    def __init__(self, seating: Seating, towing: Towing, record: Record, seed: int) -> None:
        self.seating, self.record, self.roster = seating, record, Roster(seating, towing, seed)
        self._sweeps = min(max(_SEATS_PER_SLICE // len(seating.empty), 1), _SWEEPS_PER_SLICE)
        self._fleet, self._closings, self._heat = 0, 0, 1.0

    def attempt(
        self, steps: Steps, fleet: int, progress: Callable[[], float], schedule: Callable[[float], Climate], most: int
    ) -> Generator[None, None, int]:
        """Tries for a better plan with that fleet until `progress` reaches 1, and settles for up to `most`.

        Returns the faults that were left.
        """
        self._fleet, self._closings = fleet, 0
        self._set(schedule(0))
        self._load(steps.busiest(fleet))
        nearest, fewest = None, (NEVER, 0)
        while (done := progress()) < (_OVERTIME if 0 < fewest[0] <= _FEW_FAULTS else 1):
            score = self._anneal(schedule(done) if done < 1 else replace(schedule(done), memory=_LONG_MEMORY))
            if self._beats_record(score) and self._submit() and not score.uncovered:
                return 0
            if self.record.rank[:2] <= (self.record.hopeless, fleet):
                return 0
            if done >= 0.5 and (faults := (score.faults + score.uncovered, score.excess)) < fewest:
                nearest, fewest = (self.roster.towing, self.roster.snapshot()), faults
            yield
        if nearest is not None:
            self.roster.set_towing(nearest[0])
            self.roster.restore(nearest[1])
        yield from self._repair(most)
        return fewest[0]

    def adopt(self, steps: Steps, progress: Callable[[], float]) -> Iterator[None]:
        """Offers an earlier plan, mended if need be: with as many locomotives as it had, or else with more."""
        fleet = min(len(steps.type), self.seating.locomotives)
        self._set(self._strict())
        self._load(steps.busiest(fleet), self.seating.crowded)
        if (score := self.roster.score()).faults or score.uncovered or not self._submit():
            yield from self.attempt(
                steps, fleet, progress, partial(mending, self.seating, heat=1), self.seating.locomotives
            )

    def polish(self, progress: Callable[[], float], *, soft: bool, heat: float = 1) -> Iterator[None]:
        """Works on the best plan until `progress` reaches 1. Unless `soft`, it breaks no rule on the way.

        Towing takes a seat wherever seats are scarce, so that whatever comes out fits the trains.
        """
        plan, standing = self.record.plan, self.record.rank[:2]
        assert plan is not None
        self._fleet, self._heat, steps = plan.locomotives, heat, Steps.of(plan)
        self._set(self._strict())
        for checkpoint in (1,) if soft or heat != 1 or self.seating.vast else _CHECKPOINTS:
            if checkpoint < 1 and progress() >= checkpoint:
                continue
            self._load(steps, self.seating.crowded)
            yield from self._recover()
            while (done := progress()) < checkpoint:
                self._anneal(polishing(self.seating, done, soft=soft, heat=heat))
                yield
                if self.record.rank[:2] != standing:
                    return
            self._anneal(self._strict())
            if not (yield from self._recover()) or not self._submit():
                return
            steps = self._submitted

    def _strict(self) -> Climate:
        return polishing(self.seating, 1, soft=False, heat=self._heat)

    def _recover(self) -> Generator[None, None, bool]:
        """Mends the few faults that a valid roster may have picked up."""
        score = self.roster.score()
        for _ in range(_RECOVERY_SLICES):
            if not score.faults:
                break
            score = self._anneal(replace(self._strict(), memory=0.9, blame=1))
            yield
        return not score.faults

    def _repair(self, fleet: int) -> Iterator[None]:
        """Forces the roster to be valid, with up to that fleet."""
        self._fleet = fleet
        for _ in range(_CLOSINGS + 2):
            self._set(self._strict())
            self.roster.annealer.repair()
            if not self._beats_record(self.roster.score()) or self._submit():
                break
            yield

    def _set(self, climate: Climate) -> None:
        self.roster.set_costs(climate.weights, self._fleet, climate.prices)

    def _anneal(self, climate: Climate) -> Score:
        self._set(climate)
        blame = climate.memory, climate.blame, climate.run_blame
        self.roster.annealer.anneal(self._sweeps, climate.temperature, climate.samples, *blame)
        return self.roster.score()

    def _load(self, steps: Steps, full: Flags | None = None) -> None:
        """The legs that these steps fill get seats for towing. So do those that are `full`, and those that had them."""
        legs, towing = self.seating.problem.legs, self.roster.towing
        aboard = np.bincount(steps.movement[steps.activity <= Activity.TOWED], minlength=len(legs))
        seated = (aboard >= legs.seats) & (aboard > self.seating.fewest)
        if full is not None:
            self._closings += 1
            seated |= full | towing.seated | (self._closings >= _CLOSINGS) & self.seating.crowded
        if self.seating.rides is not None and (seated != towing.seated).any():
            self.roster.set_towing(Towing.of(self.seating, seated))
        self.roster.load(steps)

    def _beats_record(self, score: Score) -> bool:
        return not score.faults and (score.uncovered + self.record.hopeless, score.locomotives) < self.record.rank[:2]

    def _submit(self) -> bool:
        """Offers the roster, less its needless stays. Returns False if its towing does not fit the trains after all."""
        roster, before, costs = self.roster, self.roster.snapshot(), self.roster.costs
        if self._anneal(replace(self._strict(), samples=0)).faults:
            roster.restore(before)
        steps, full = realise(self.seating, roster.nodes)
        roster.set_costs(*costs)
        if full is not None:
            self._load(steps, full)
            return False
        roster.restore(before)
        self._submitted = steps
        self.record.offer(assemble(self.seating.problem, self.seating.free, steps))
        return True
