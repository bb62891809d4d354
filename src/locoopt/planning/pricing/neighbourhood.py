"""Which part of a plan to plan anew."""

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import chosen_visits
from locoopt.planning.pricing.params import Pricing
from locoopt.planning.problem.problem import Problem


def choose(
    problem: Problem, plan: Plan, legs: float, params: Pricing, random: np.random.Generator
) -> tuple[Flags, int, int]:
    """Locomotives that work the same stations, and a time in which they haul about that many legs.

    Light running draws it near.
    """
    hauls, light = (
        np.flatnonzero(plan.activity == Activity.HAUL),
        (plan.end - plan.start) * (plan.activity == Activity.LIGHT),
    )
    weight = light + light.mean() / 4 + 1
    seed = random.choice(len(weight), p=weight / weight.sum())
    size = min(int(legs), len(hauls))
    each = min(np.exp(random.uniform(*np.log(params.legs_each))), len(hauls) / plan.locomotives)
    count = int(np.clip(size / each, 2, plan.locomotives))
    times = np.sort(plan.start[hauls])
    span = min(size * plan.locomotives // count, len(times))
    first = int(
        np.clip(np.searchsorted(times, plan.start[seed]) - span * random.uniform(0.3, 0.7), 0, len(times) - span)
    )
    since, until = int(times[first]) * (first > 0), int(np.r_[times, NEVER][first + span])
    inside = (plan.start >= since) & (plan.start < until)
    visited = np.zeros((plan.locomotives, len(problem.stations)))
    visited[plan.locomotive[inside], plan.destination[inside]] = 1
    near = visited @ visited[plan.locomotive[seed]] / (visited.sum(axis=1) + 1) + random.random(plan.locomotives) / 2
    near[plan.locomotive[seed]] = np.inf
    return np.isin(np.arange(plan.locomotives), np.argsort(-near)[:count]), since, until


def with_other_visits(problem: Problem, plan: Plan, since: int, until: int) -> Flags:
    """Per locomotive: whether it has a visit about then that its counter with the highest load does not call for."""
    rule, visits = problem.maintenance, np.flatnonzero(chosen_visits(problem, plan))
    resets = np.array([kind.resets for kind in rule.kinds]) >> rule.loads.argmax(axis=1)[:, None] & 1
    usual = np.where(resets, problem.stops.seconds[: len(rule.kinds)], NEVER).argmin(axis=1)
    seats = np.flatnonzero(plan.activity <= Activity.TOWED)
    place, starts = np.searchsorted(seats, visits), np.r_[plan.start[seats], NEVER]
    owners, owner = np.r_[plan.locomotive[seats], NONE], plan.locomotive[visits]
    outside = (owners[place] == owner) & (starts[place] < since) | (owners[place - 1] == owner) & (
        starts[place - 1] >= until
    )
    return np.isin(np.arange(plan.locomotives), owner[~outside & (plan.movement[visits] != usual[plan.type[owner]])])
