"""One thread's work on its roster: attempts at a fleet size, and polishing. Each yields after a slice of work."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from locoopt.planning.assembly import Steps, assemble
from locoopt.planning.plan import Activity
from locoopt.planning.realising import realise
from locoopt.planning.record import Record
from locoopt.planning.roster import Roster, Score, StayPrices, Towing
from locoopt.planning.schedules import Climate, mending, polishing, stay_prices
from locoopt.planning.seating import Seating
from locoopt.planning.tuning import TUNING

_SEATS_PER_SLICE = 4000
_SWEEPS_PER_SLICE = 8
_CLOSINGS = 6
"""How often legs that prove too full are given seats for towing, before all are."""


class Workshop:
    def __init__(self, seating: Seating, towing: Towing, record: Record, seed: int) -> None:
        self.seating, self.record, self.roster = seating, record, Roster(seating, towing, seed)
        self.hopeless = seating.runs - len(np.unique(seating.problem.legs.run[seating.fewest > 0]))
        self._sweeps = min(max(_SEATS_PER_SLICE // len(seating.empty), 1), _SWEEPS_PER_SLICE)
        self._prices, self._closings = stay_prices(seating), 0

    def attempt(self, steps: Steps, fleet: int, slices: int, *, may_drop: bool) -> Generator[None, None, bool]:
        """Tries for a better plan with that fleet, then with a few more. Returns whether the first succeeded."""
        self._set(mending(self.seating, 0, may_drop=may_drop), fleet, self._prices)
        self._load(steps)
        fleet = max(fleet, self.roster.score().locomotives)
        for done in range(slices):
            score = self._anneal(mending(self.seating, done / slices, may_drop=may_drop), fleet, self._prices)
            if TUNING["debug"] > 1: print("   ", fleet, done, score)
            if self._beats_record(score) and self._submit(fleet) and not score.uncovered:
                return True
            if self.record.rank[:2] <= (self.hopeless, fleet):
                return False
            yield
        if TUNING["debug"]: print("failed", fleet, slices, score)
        more, last = 1, mending(self.seating, 1, may_drop=may_drop)
        while not may_drop and (self.hopeless, fleet + more) < self.record.rank[:2] and more <= 2 * fleet:
            for _ in range(max(slices // 10, 2)):
                if self._beats_record(self._anneal(last, fleet + more, self._prices)) and self._submit(fleet + more):
                    return False
                yield
            more += max(more // 2, 1)
        self._set(last, fleet if may_drop else self.seating.locomotives, self._prices)
        self.roster.annealer.repair()
        if self._beats_record(self.roster.score()):
            self._submit(self.seating.locomotives)
        yield
        return False

    def polish(self, progress: Callable[[], float], *, soft: bool, heat: float = 1) -> Generator[None, None, bool]:
        """Works on the best plan until `progress` reaches 1. Returns whether it came out valid."""
        plan, standing = self.record.plan, self.record.rank[:2]
        assert plan is not None
        self._set(polishing(self.seating, 1, soft=False, heat=heat), plan.locomotives)
        if (kept := self.record.roster) is not None:
            self.roster.set_towing(kept[0])
            self.roster.restore(kept[1])
        else:
            self._load(Steps.of(plan))
        while (done := progress()) < 1 and self.record.rank[:2] == standing:
            self._anneal(polishing(self.seating, done, soft=soft, heat=heat), plan.locomotives)
            yield
        score = self._anneal(polishing(self.seating, 1, soft=False, heat=heat), plan.locomotives)
        if TUNING["debug"]: print("polished", soft, score)
        return not score.faults and self._submit(plan.locomotives, heat) is not None

    def _set(self, climate: Climate, fleet: int, prices: StayPrices | None = None) -> None:
        self.roster.set_costs(climate.weights, fleet, prices)

    def _anneal(self, climate: Climate, fleet: int, prices: StayPrices | None = None) -> Score:
        self._set(climate, fleet, prices)
        self.roster.annealer.anneal(self._sweeps, climate.temperature, climate.samples, climate.memory, climate.blame, climate.run_blame, TUNING["exch"])
        return self.roster.score()

    def _load(self, steps: Steps) -> None:
        """A leg that these steps fill gets seats for towing at once."""
        legs = self.seating.problem.legs
        aboard = np.bincount(steps.movement[steps.activity <= Activity.TOWED], minlength=len(legs))
        self._close((aboard >= legs.seats) & (aboard > self.seating.fewest), anew=True)
        self.roster.load(steps)

    def _close(self, legs: "np.ndarray", *, anew: bool = False) -> None:
        self._closings = 0 if anew else self._closings + 1
        seated = legs | (self._closings > _CLOSINGS) | (self.roster.towing.seated & (not anew))
        if self.seating.rides is not None and (seated != self.roster.towing.seated).any():
            self.roster.set_towing(Towing.of(self.seating, seated))

    def _beats_record(self, score: Score) -> bool:
        return not score.faults and (score.uncovered + self.hopeless, score.locomotives) < self.record.rank[:2]

    def _submit(self, fleet: int, heat: float = 1) -> bool | None:
        """Offers the roster, less its needless stays. None if its towing does not fit the trains after all."""
        roster, before = self.roster, self.roster.snapshot()
        tidy = polishing(self.seating, 1, soft=False, heat=heat)
        if self._anneal(replace(tidy, samples=0), fleet).faults:
            roster.restore(before)
        steps, full = realise(self.seating, roster.nodes)
        tidied = roster.snapshot()
        roster.restore(before)
        if steps is None:
            if TUNING["debug"]: print("overbooked", full.sum())
            self._close(full)
            roster.relink()
            return None
        return self.record.offer(assemble(self.seating.problem, self.seating.free, steps), (roster.towing, tidied))
