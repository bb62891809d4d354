"""Which fleet to try for next, and for how long.

The fleets that are still open run from the floor, one above the largest that has failed, to one below the best plan.
The first thread aims near the top of these, and the others at the middle; at first an estimate stands in for the top.
A success lowers the top. A failure raises the floor, and the estimate by as many as there were faults left. When
nothing is open any more, attempts become twice as long, and the floor drops back towards the bound. If a few attempts
leave trains uncovered, the fleet is taken to be too small: four attempts in five then use all of it to cover more, and
the fifth tries to do as well with one locomotive fewer. It ends at a proof, or when its patience runs out.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from locoopt.planning.plans.incumbent import Incumbent, Standing
from locoopt.planning.search.params import Params

_LEAST_SHARE = 0.1
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attempt:
    slices: int
    fleet: int = 0
    most: int = 0
    """If it fails, it is repaired with up to this many."""
    short: bool = False
    """The fleet is taken to be too small to cover every train."""
    lenient: bool = False
    """Trains may be given up for others."""
    heat: float = 1
    """Above 1 if the longest attempts keep failing."""


def more_locomotives(incumbent: Incumbent, params: Params, random: np.random.Generator) -> int:
    """Under prices: how many more than the best plan's to try. 0 if all that they could save would not pay one."""
    problem, plan = incumbent.case.problem, incumbent.plan
    assert problem.prices is not None
    costs, price = plan.costs(problem), problem.prices.locomotive[problem.available > 0].min()
    avoidable = (
        costs["cost"] - costs["cost_locomotives"] - costs["cost_hauling"] * (np.ptp(problem.prices.haul_metre) == 0)
    )
    most = min(max(params.growth * plan.locomotives, 1), avoidable / price if price else np.inf)
    return int(random.integers(1, int(most) + 1)) if most >= 1 else 0


class Controller:
    """`standing` says where the search stands. There are `stock` locomotives, and `tasks` tasks."""

    def __init__(self, standing: Callable[[], Standing], stock: int, tasks: int, params: Params) -> None:
        self._standing, self._stock, self._params = standing, stock, params
        self.estimate, self.yields_time = stock, False
        """The latter if a plan that covers all is enough, since what follows settles the fleet too."""
        self.longest = max(params.slices_per_task * tasks, params.least_longest)
        self._floor, self._slices, self._fruitless, self._begun, self._ended = 0, params.first_slices, 0, 0, 0
        self._reached = standing()
        self._lock = threading.Lock()

    @property
    def settled(self) -> bool:
        return self._standing().settled

    @property
    def near(self) -> bool:
        """Whether little more is to be gained on the fleet."""
        now = self._standing()
        close = not now.uncovered and now.locomotives <= self._params.near * now.bound
        return close or self._is_short(now) or self._fruitless > 0

    @property
    def share(self) -> float:
        """Of the usual time for the fleet."""
        if self.yields_time and not self._standing().uncovered:
            return 0
        return min(self._params.fleet_share + self._standing().fleet_matters, 1)

    def next(self, thread: int) -> Attempt | None:
        with self._lock:
            now, params, turn = self._standing(), self._params, self._begun
            if now.proven or self._fruitless >= params.patience:
                return None
            self._begun += 1
            heat = params.reheating[turn % len(params.reheating)] if self._fruitless else 1
            if not self._is_short(now):
                floor = min(max(self._floor, now.bound), self._top(now))
                top = max(min(self.estimate, self._top(now)), floor)
                fleet = top - int((params.boldness if thread else params.caution) * (top - floor + bool(thread)))
                return Attempt(self._slices, fleet, self._stock, heat=heat)
            if now.uncovered > now.least_uncovered and (turn % 5 != 4 or now.locomotives < 2):
                return Attempt(
                    self._slices, self._stock, self._stock, True, now.least_uncovered > 0 or turn % 3 == 1, heat
                )
            return Attempt(self._slices, now.locomotives - 1, now.locomotives - 1, True, True, heat)

    def report(self, attempt: Attempt, faults: int) -> None:
        """After an attempt, which has offered whatever it found, and came within that many faults of its target."""
        with self._lock:
            now, self._ended = self._standing(), self._ended + 1
            gained = (now.uncovered, now.locomotives) < (self._reached.uncovered, self._reached.locomotives)
            self._reached, self._fruitless = now, 0 if gained else self._fruitless + (attempt.slices >= self.longest)
            top, failed = self._top(now), attempt.short or attempt.fleet <= self._top(now)
            if failed and not attempt.short and attempt.slices == self._slices:
                self._floor = max(self._floor, attempt.fleet + 1)
                self.estimate = max(self.estimate, attempt.fleet + min((top + 1 - attempt.fleet) // 2, faults))
            if attempt.short or self._floor > top:
                self._floor, self.estimate = top - (top - now.bound) // 3, self._stock
                self._slices = max(self._slices, min(attempt.slices * (2 if failed else 1), self.longest))
            _log.debug("%s ended with %d faults: %s; the floor is %d", attempt, faults, now, self._floor)

    def _top(self, now: Standing) -> int:
        return self._stock if now.uncovered else now.locomotives - 1

    def _is_short(self, now: Standing) -> bool:
        return now.uncovered > 0 and (now.least_uncovered > 0 or self._ended >= self._params.hopeful_attempts)


class Yields:
    """Shares the time among ways of polishing. `gained` is what each has gained in all.

    The one that gained fastest in its last round leads; if none gained, the one that led before. The others get a tenth
    of its time.
    """

    def __init__(self, names: tuple[str, ...], clock: Callable[[], float], gained: Mapping[str, float]) -> None:
        self._clock, self._gained, self.leader = clock, gained, names[0]
        self._spent, self._rate = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)

    def next(self) -> str:
        least = min(self._spent, key=self._spent.__getitem__)
        return least if self._spent[least] < _LEAST_SHARE * self._spent[self.leader] else self.leader

    @contextmanager
    def measuring(self, name: str) -> Iterator[None]:
        since, before = self._clock(), self._gained[name]
        yield
        self._spent[name] += (spent := self._clock() - since)
        self._rate[name] = (self._gained[name] - before) / max(spent, 1e-9)
        self.leader = max((self.leader, *self._rate), key=self._rate.__getitem__)
