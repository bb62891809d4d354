"""The search for every case that no flow solves exactly: which attempts to make, on which thread, for how long."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import numpy as np

from locoopt.model.result import StoppedBy
from locoopt.planning.assembly import Steps
from locoopt.planning.bound import maintenance_bounds
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.guide import Guide
from locoopt.planning.options import Options
from locoopt.planning.problem import Counts
from locoopt.planning.record import Record
from locoopt.planning.relaxation import Relaxation
from locoopt.planning.roster import Towing
from locoopt.planning.seating import Seating
from locoopt.planning.tuning import TUNING
from locoopt.planning.workshop import Workshop

_FLEET_UNTIL = (0.72, 0.86)
"""The share of the budget after which the first thread, and the others, turn to the lower objectives."""
_POLISH_UNTIL = 0.97
_MOST_WORKERS = 8
_PATIENCE = 12
"""Fruitless attempts in a row, each as long as any will be, before the fleet is left as it is."""
_SLICES_PER_SEAT = 4
_WORTHWHILE = 0.01
"""Once the fleet is settled, polishing goes on while it saves this share of the light running."""


class Search:
    def __init__(self, relaxation: Relaxation, start: Steps, options: Options, deadline: Deadline, record: Record) -> None:
        """`record` holds a plan, and `start` is the relaxation's."""
        assert record.plan is not None
        problem = relaxation.problem
        self._relaxation, self._start, self._options, self._record = relaxation, start, options, record
        self._abandoned = threading.Event()
        self._deadline = Deadline(deadline.seconds, (*deadline.events, self._abandoned), deadline.started)
        stock = min(problem.available.sum(dtype=np.int64), relaxation.units.sum(dtype=np.int64))
        self._most = int(min(stock, 2 * max(record.plan.locomotives, record.bound) + 8))
        self._seating = Seating(problem, relaxation.free, relaxation.units, self._most)
        self._towing = Towing.of(self._seating, np.zeros(len(problem.legs), dtype=np.bool_))
        self._guide: Guide | None = None
        self._target: int | None = None
        self._slices, self._failures, self._iteration = int(TUNING["sweeps"]), 0, 0
        self._longest = max(_SLICES_PER_SEAT * len(self._seating.empty), self._slices)

    def run(self) -> StoppedBy:
        options = self._options
        in_turn = options.iterations is not None or options.cores == 1
        workers = [self._work(index) for index in range(2 if in_turn else min(options.cores, _MOST_WORKERS))]
        if in_turn:
            self._take_turns(workers)
        else:
            with ThreadPoolExecutor(len(workers) - 1) as pool:
                others = [pool.submit(self._take_turns, [worker]) for worker in workers[1:]]
                self._take_turns(workers[:1])
                for other in others:
                    other.result()
        if self._proven():
            return "proof"
        return "finished" if self._spent() < _FLEET_UNTIL[0] else "time_limit" if options.iterations is None else "iteration_limit"

    def _take_turns(self, workers: list[Iterator[None]]) -> None:
        try:
            while workers and not self._deadline.passed() and self._iteration != self._options.iterations:
                workers = [worker for worker in workers if next(worker, False) is None]
                self._iteration += 1
        except OutOfTime:
            pass
        except BaseException:
            self._abandoned.set()
            raise

    def _spent(self) -> float:
        """The share of the budget that is gone. With an iteration limit, the clock has no say."""
        if (iterations := self._options.iterations) is not None:
            return (self._iteration + 2) / max(iterations, 1)
        return self._deadline.elapsed / max(self._deadline.seconds, 1e-9)

    def _covers_all_it_can(self) -> bool:
        return self._record.rank[0] <= self._record.uncovered_bound

    def _proven(self) -> bool:
        return self._record.rank[:2] <= (self._record.hopeless, self._record.bound)

    def _work(self, index: int) -> Iterator[None]:
        record, seed = self._record, np.random.SeedSequence([self._options.seed, index]).generate_state(1, np.uint64)
        shop = Workshop(self._seating, self._towing, record, int(seed[0]))

        def seeking() -> bool:
            return not self._proven() and self._failures < _PATIENCE and self._spent() < _FLEET_UNTIL[min(index, 1)]

        record.begin("fleet")
        with suppress(OutOfTime):
            if index == 0:
                self._open_guide()
            elif index == 1:
                most = record.rank[1] if record.rank[0] == record.hopeless else self._most
                for bound in maintenance_bounds(self._relaxation, record.bound, most, self._patience(0.6)):
                    record.raise_bound(bound)
                    yield
        for turn in count(index):
            if not seeking():
                break
            attempt = self._attempt(shop, turn)
            while seeking() and next(attempt, False) is None:
                yield
        record.begin("polish")
        yield from self._polish(shop, index)

    def _patience(self, share: float) -> Deadline:
        return self._deadline.share(share) if self._options.iterations is None else self._deadline

    def _open_guide(self) -> None:
        record, rule = self._record, self._relaxation.problem.maintenance
        least, incomplete = record.bound, record.rank[0] > record.hopeless
        guide = Guide(self._relaxation, min(least, self._most), self._most, may_drop=incomplete, deadline=self._patience(0.6))
        if rule.counts != Counts.OFF and not incomplete:
            guess = round(least * (1 + min(rule.duration / rule.interval, 1) / 2)) if rule.counts == Counts.CLOCK else least
            self._target = math.floor(TUNING["margin"] * max(guide.estimate(min(guess, self._most)), least))
        else:
            guide.estimate(self._most if incomplete else least)
            self._target = least
        guide._deadline = self._deadline
        self._guide = guide

    def _attempt(self, shop: Workshop, turn: int) -> Iterator[None]:
        record, slices = self._record, self._slices
        assert record.plan is not None
        standing, covering = record.rank[:2], not self._covers_all_it_can() and turn % 4 != 3
        incomplete = standing[0] > record.hopeless
        fleet = self._most if covering else max(min(self._target or record.bound, standing[1] - 1), 0 if incomplete else record.bound)
        if incomplete and not covering:
            fleet = standing[1] - 1
        steps = None
        if covering and turn % 2:
            steps = Steps.of(record.plan)
        elif self._guide is not None:
            steps = self._guide.steps(fleet)
        if TUNING["debug"]: print(f"{self._deadline.elapsed:.2f} attempt", fleet, slices, covering, standing, record.bound)
        reached = yield from shop.attempt(steps or self._start, fleet, slices, may_drop=incomplete)
        best = record.rank[1]
        if record.rank[:2] < standing:
            self._failures = 0
        elif slices >= self._longest:
            self._failures += 1
        if reached or best <= fleet and not incomplete:
            self._target = best - max((best - record.bound) // 4, 1)
        else:
            self._target = (fleet + best) // 2
            if best - fleet <= 2 or incomplete:
                self._slices = max(self._slices, min(2 * slices, self._longest))

    def _polish(self, shop: Workshop, index: int) -> Iterator[None]:
        record, slices, soft = self._record, int(TUNING["sweeps"]), index % 2 == 1
        hurried = self._spent() >= _FLEET_UNTIL[min(index, 1)]
        idle = 0
        while idle < 2 and (since := self._spent()) < _POLISH_UNTIL:
            before, done = record.rank, count()

            def progress(since: float = since, done: Iterator[int] = done, slices: int = slices) -> float:
                return max((self._spent() - since) / (_POLISH_UNTIL - since), 0 if hurried else next(done) / slices)

            valid = yield from shop.polish(progress, soft=soft and not hurried)
            yield
            gained = record.rank[:2] < before[:2] or record.rank[2] < (1 - _WORTHWHILE) * before[2]
            idle, slices, soft = 0 if gained else idle + 1, min(2 * slices, self._longest), not soft
