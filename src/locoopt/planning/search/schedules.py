"""The prices and the temperature at each point of an attempt, from 0 to 1."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Floats
from locoopt.planning.bounds.value import bare_cost
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.objective import Objective
from locoopt.planning.problem.problem import LightMoves, Problem
from locoopt.planning.search.layout import Layout
from locoopt.planning.search.params import Cooling, Params

REWARD_SECONDS = 1024
FORBIDDEN = 1e11
_LET_GO = 1e8
"""The weight of a locomotive that outranks all the lower terms."""
_TIES = 1e-3
"""How much the terms that only break ties shrink beside a cost."""
_USUAL_STEP = 3600
"""What the dearest of the usual steps in cost is scaled to: an hour of light running, for which polishing is tuned."""


class Weights(NamedTuple):
    """What the search minimises. `Cooling` explains the faults."""

    light_second: float = 0
    light_metre: float = 0
    towed_second: float = 0
    """As part of a connection."""
    haul_metre: float = 0
    towed_metre: float = 0
    """In a seat."""
    change: float = 0
    kept: float = 0
    """The reward for a connection that an earlier plan had, and the price of one that mixes categories."""
    held: float = 0
    visit: float = 0
    locomotive: float = 0
    uncovered: float = FORBIDDEN
    partial: float = FORBIDDEN
    late: float = FORBIDDEN
    mismatch: float = FORBIDDEN
    overdue: float = FORBIDDEN
    overdue_interval: float = FORBIDDEN
    surcharges: tuple[tuple[float, float, float], ...] = ()
    """Per type: what it costs beyond `locomotive`, `haul_metre` and `light_metre`."""
    visit_surcharges: tuple[float, ...] = ()
    """Per stop: what it costs beyond `visit`."""
    value: float = 1
    """What a unit of the incumbent's value weighs. The kernel does not read it."""


class Annealing(NamedTuple):
    """The terms of one sweep. By default no rule may be broken, and no move may cost anything."""

    weights: Weights
    temperature: float = 0
    samples: int = 10
    memory: float = 0
    fault_step: float = 0
    run_step: float = 0
    visit_reward: float = 0
    thorough: tuple[int, int] = (NEVER, -NEVER)
    """In a re-plan: between these times it tries tows, and moves on connections that the running plan could keep."""


def weights_of(objective: Objective, layout: Layout, scale: float = 1) -> Weights:
    """`scale` shrinks the terms below light running."""
    rate = defaultdict(float, objective.rates)
    weights = Weights(
        light_second=rate["light"],
        towed_second=scale * rate["towed"],
        change=scale * rate["changes"],
        kept=rate["kept"] or rate["mixed"] * (layout.problem.categories is not None),
        held=rate["held"],
        visit=scale * rate["visits"],
        locomotive=rate["called_in"],
        uncovered=rate["uncovered"] or FORBIDDEN,
        visit_surcharges=_by_size(layout.problem, scale * rate["visits"]),
    )
    if "called_in" in objective.rates:
        return weights if layout.problem.prices is None else _with_low_prices(weights, layout.problem)
    if not rate["cost"]:
        return weights._replace(locomotive=_LET_GO)
    return _with_prices(weights, layout.problem, _TIES if scale == 1 else 1)


def _by_size(problem: Problem, visit: float) -> tuple[float, ...]:
    """Each further visit of a stop counts in full. Of as many visits, the shorter ones are better."""
    stops = problem.stops
    longer = (stops.seconds - stops.seconds.min(initial=NEVER)) / max(2 * int(stops.seconds.max(initial=0)), 1)
    return tuple(visit * (len(stop.kinds) - 1 + more) for stop, more in zip(stops.each, longer.tolist(), strict=True))


def _with_prices(ties: Weights, problem: Problem, tie: float) -> Weights:
    """Prices are scaled to the temperatures, so that the currency makes no difference. `tie` scales `ties`."""
    prices, legs, present = problem.prices, problem.legs, problem.available > 0
    assert prices is not None
    by_type = np.stack((prices.locomotive, prices.haul_metre, prices.light_metre), axis=1)
    least, most = by_type[present].min(axis=0), by_type[present].max(axis=0)
    trains = legs.train != NONE
    metres, seconds = float(legs.metres[trains].mean()), max(float((legs.arrival - legs.departure)[trains].mean()), 1)
    steps = (
        3600 * (prices.light_second + most[2] * metres / seconds) * (problem.light_moves != LightMoves.NONE),
        prices.towed_metre * metres * bool((legs.seats > legs.units).any()),
        (most[1] - least[1]) * metres,
        prices.change * bool((legs.following != NONE).any()),
        prices.visit.min() * bool(problem.maintenance) / 4,
        (most[0] - least[0]) / 100,
    )
    if not max(steps):  # nothing but the ties is left to anneal
        tie = 1
    unit = max(*steps, most[0] * _USUAL_STEP / _LET_GO * (10 if max(steps) else 1)) / _USUAL_STEP or 1.0
    rate = (tie / _TIES if max(steps) else 1) / unit
    return ties._replace(
        light_second=tie * ties.light_second + rate * prices.light_second,
        light_metre=rate * least[2],
        towed_second=tie * ties.towed_second + rate * prices.towed_metre * metres / seconds,
        haul_metre=rate * least[1],
        towed_metre=rate * prices.towed_metre,
        change=tie * ties.change + rate * prices.change,
        kept=tie * ties.kept,
        visit=tie * ties.visit + rate * float(prices.visit.min()),
        locomotive=tie * _USUAL_STEP + rate * least[0],
        visit_surcharges=tuple(
            tie * np.array(ties.visit_surcharges) + rate * (problem.stops.total(prices.visit) - prices.visit.min())
        ),
        value=rate,
        surcharges=tuple(map(tuple, (rate * np.maximum(by_type - least, 0)).tolist())),
    )


def _with_low_prices(weights: Weights, problem: Problem) -> Weights:
    """In a re-plan, cost takes the place of light running: below the connections."""
    priced, rate = _with_prices(Weights(visit_surcharges=_by_size(problem, 0)), problem, _TIES), weights.light_second
    terms = "light_second", "light_metre", "towed_second", "haul_metre", "towed_metre", "change", "visit"
    return weights._replace(
        **{name: rate * getattr(priced, name) + _TIES * getattr(weights, name) for name in terms},
        surcharges=tuple(
            (rate * min(own, _USUAL_STEP), rate * haul, rate * light) for own, haul, light in priced.surcharges
        ),
        visit_surcharges=tuple(rate * np.array(priced.visit_surcharges) + _TIES * np.array(weights.visit_surcharges)),
    )


def cooled(cooling: Cooling, weights: Weights, layout: Layout, progress: float, heat: float = 1) -> Annealing:
    """With faults at the cooling's prices."""
    progress = min(progress, 1)
    faults = {name: getattr(cooling, name) for name in ("partial", "mismatch", "overdue", "overdue_interval")}
    faults = {name: price * cooling.hardening**progress for name, price in faults.items()}
    return Annealing(
        weights._replace(late=cooling.late * cooling.late_hardening**progress, **faults),
        (heat * cooling.hot) ** (1 - progress) * cooling.cold**progress,
        min(cooling.samples, layout.samples),
        cooling.memory,
        cooling.fault_step,
        cooling.run_step,
        cooling.visit_reward,
    )


def for_the_fleet(cooling: Cooling, layout: Layout, progress: float, heat: float = 1) -> Annealing:
    change = min(cooling.locomotive * layout.problem.change_in_locomotives, cooling.dearest_change)
    weights = Weights(light_second=cooling.light_hour / 3600, change=change, uncovered=cooling.uncovered)
    weights = weights._replace(visit_surcharges=_by_size(layout.problem, cooling.light_hour))
    return cooled(cooling, weights, layout, progress, heat)


def polishing_heat(incumbent: Incumbent, weights: Weights, params: Params) -> float:
    """Where each leg has more to gain, it pays to stir more."""
    case, plan = incumbent.case, incumbent.plan
    units = (case.units * plan.covered(case.problem)[case.problem.legs.run]).astype(np.int32)
    avoidable = weights.value * (incumbent.value - bare_cost(case.problem, units, plan.locomotives))
    hot = params.heat_per_leg * avoidable / max(int(np.count_nonzero(units)), 1)
    return float(np.clip(hot / params.polishing.hot, *params.heats))


def polishing(cooling: Cooling, weights: Weights, layout: Layout, progress: float, *, soft: bool = False) -> Annealing:
    """Unless `soft`, no rule may be broken on the way. Until half-way, the locomotives within the limit are free."""
    weights = weights._replace(locomotive=0) if progress < 0.5 else weights
    heat = max(weights.kept / (2 * cooling.hot), 1)  # mixed categories cost far more than light running
    annealing = cooled(cooling, weights, layout, progress, heat)
    if progress >= 1:
        return Annealing(weights, samples=annealing.samples)
    return annealing if soft and heat == 1 else annealing._replace(weights=weights)


def visit_rewards(layout: Layout, reward: float) -> Floats:
    """[the gain of reaching a depot | the cost of ending a visit, step of REWARD_SECONDS].

    By the clock, a visit near either end of a dated plan serves less of it, and earns less.
    """
    time, rule = (np.arange(layout.horizon // REWARD_SECONDS + 1) + 0.5) * REWARD_SECONDS, layout.problem.maintenance
    if not rule.by_clock or layout.period:
        return np.stack((np.full_like(time, reward), np.zeros_like(time)))
    first = 0 if layout.problem.fleet is None else -rule.interval
    last, per_second = max(layout.horizon - rule.interval, first), reward / (rule.interval + rule.duration)
    return np.asarray(per_second * (last - np.clip(np.stack((time - rule.interval, time)), first, last)))
