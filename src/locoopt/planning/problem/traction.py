"""How many locomotives each leg needs."""

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.problem.problem import Problem, type_bits


def assigned_traction(problem: Problem) -> tuple[Longs, Longs]:
    """Per leg: how many locomotives are assigned, and the weight that they leave. NEVER if one may not haul it."""
    legs = problem.legs
    units, weight = np.zeros(len(legs), dtype=np.int64), legs.weight.copy()
    if problem.duties is not None and problem.fleet is not None:
        leg, locomotive = problem.duties.required
        kind = problem.fleet.type[locomotive]
        able = (locomotive != NONE) & (legs.types[leg] & problem.types_in_stock & type_bits(kind) > 0)
        np.add.at(units, leg, np.where(able, 1, NEVER))
        np.subtract.at(weight, leg, legs.rating[leg, kind])
    return units, np.maximum(weight, 0)


def fewest_units(problem: Problem) -> Ints:
    """How many locomotives each leg needs, taking the strongest first; NEVER if no consist will do."""
    legs = problem.legs
    strongest = np.argsort(-legs.rating, axis=1, kind="stable")
    units, weight = assigned_traction(problem)
    least = np.maximum(legs.units, units)
    allowed = np.zeros(len(legs), dtype=np.int64)
    for kind in strongest.T:
        rating = legs.rating[np.arange(len(legs)), kind]
        stock = problem.available[kind] * ((legs.types >> kind.astype(np.uint64)) & np.uint64(1)).astype(np.int64)
        taken = np.minimum(-(-np.maximum(weight, 0) // np.maximum(rating, 1)), stock) * (rating > 0)
        units, weight, allowed = units + taken, weight - taken * rating, allowed + stock
    units = np.maximum(units, least)
    np.maximum.at(units, legs.block, units.copy())
    units = units[legs.block]
    return np.where((weight <= 0) & (units <= np.minimum(allowed, legs.seats)), units, NEVER).astype(np.int32)


def units_to_cover(problem: Problem, since: int = -NEVER) -> Ints:
    """As `fewest_units`, but 0 for each leg of a run that no plan can cover.

    A leg that left before `since` needs none, and is no obstacle to the rest of its run.
    """
    units, ahead = fewest_units(problem), problem.legs.departure >= since
    hopeless = problem.runs_with(ahead & ((units == NEVER) | problem.wears_out))
    return np.where(ahead & ~hopeless[problem.legs.run], units, 0).astype(np.int32)
