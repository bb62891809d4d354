"""Anneals one window of a cyclic plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from locoopt.planning.annealing.realising import realise
from locoopt.planning.annealing.roster import Roster, Towing
from locoopt.planning.annealing.schedules import Climate, polishing
from locoopt.planning.control import Deadline
from locoopt.planning.cycles.rounds import Rounds
from locoopt.planning.cycles.window import Window
from locoopt.planning.flow.guide import Guide
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.plan import Activity
from locoopt.planning.problem import Ints, Longs, Problem

_SLICES, _SWEEPS_PER_SLICE = 4, 3
_FIRM = 1e15
"""No seat is ever given up, since that would break a rotation."""


def anneal_window(
    relaxation: Relaxation,
    rounds: Rounds,
    climate: Callable[[Window], Climate],
    random: np.random.Generator,
    deadline: Deadline,
    *,
    guided: bool = False,
    cautious: bool = False,
    retype: float = 0,
) -> tuple[Rounds, Longs]:
    """The rounds after work on a window cut at random, and the legs at fault.

    guided: start from the flow with the most stays.
    cautious: the rounds are valid, and towing must stay within the seats.
    retype: the chance that a line with the wrong type for its trains gets another.
    """
    problem, free = relaxation.problem, relaxation.free
    aboard = np.bincount(rounds.movement[rounds.seats], minlength=len(problem.legs))
    units, cut = (relaxation.units * (aboard > 0)).astype(np.int32), int(random.integers(problem.period))
    window = Window(problem, free, units, rounds, cut, partial(_kinds, problem, retype, random))
    seating, steps, air, lines = window.seating, window.steps(), climate(window), rounds.locomotives
    if guided:
        flows = Relaxation(window.flow_problem(), free, window.units)
        steps = Guide(flows, lines, lines, deadline, may_drop=False).steps(lines) or steps
    aboard = np.bincount(steps.movement[steps.activity <= Activity.TOWED], minlength=len(window.units))
    full = (aboard >= seating.problem.legs.seats) | window.tied
    seated = seating.crowded if cautious or random.random() < 0.5 else full
    roster = Roster(seating, Towing.of(seating, seated), int(random.integers(2**63)))

    def anneal(air: Climate) -> int:
        roster.set_costs(replace(air.weights, uncovered=_FIRM), lines, air.prices)
        roster.annealer.anneal(_SWEEPS_PER_SLICE, air.temperature, air.samples, air.memory, air.blame, 0)
        return roster.score().faults

    roster.set_costs(air.weights, lines, air.prices)
    roster.load(steps)
    if roster.score().uncovered:
        roster.load(window.steps())
    for _ in range(_SLICES):
        deadline.check()
        if not (faults := anneal(air)) and not cautious:
            break
    if not faults:
        anneal(polishing(seating, 1, soft=False))
    steps, overbooked = realise(seating, roster.nodes)
    rounds, faulty = window.rounds(steps), window.legs_at_fault(roster.nodes)
    if overbooked is not None and not len(faulty):
        faulty = rounds.movement[rounds.activity == Activity.HAUL][:1].astype(np.int64)
    return rounds, faulty


def _kinds(problem: Problem, chance: float, random: np.random.Generator, window: Window, kind: Ints) -> Ints:
    """Some of the lines that have the wrong type for their trains get the one that suits them best."""
    line, leg = window.seat_legs
    misfits = np.zeros((len(kind), len(problem.available)))
    share = -(-problem.legs.weight[leg] // np.bincount(leg)[leg])
    allowed = (problem.legs.types[leg, None] >> np.arange(misfits.shape[1], dtype=np.uint64)) & np.uint64(1) > 0
    np.add.at(misfits, line, ~allowed | (problem.legs.rating[leg] < share[:, None]))
    left = problem.available - np.bincount(kind, minlength=misfits.shape[1])
    kind = kind.copy()
    for each in random.permutation(len(kind)):
        if left[kind[each]] < 0 or (misfits[each, kind[each]] and random.random() < chance):
            left[kind[each]] += 1
            kind[each] = np.where(left > 0, misfits[each] + random.random(len(left)) / 2, np.inf).argmin()
            left[kind[each]] -= 1
    return kind
