"""Plan -> the tables and figures of a result."""

from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import ACTIVITY_NAMES, Activity
from locoopt.model.results.allocation import ALLOCATION_COLUMNS
from locoopt.model.tables.arrays import NONE, Ints, texts
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.problem import Problem


def locomotive_names(problem: Problem, plan: Plan) -> pa.StringArray:
    if problem.fleet is not None:
        return texts(problem.fleet.names, plan.listed)
    digits = max(len(str(plan.locomotives)), 3)
    return pa.array([f"L{number + 1:0{digits}}" for number in range(plan.locomotives)], pa.string())


def allocation_table(problem: Problem, plan: Plan, time_type: pa.DataType) -> pa.Table:
    on_train, on_slot = plan.activity <= Activity.TOWED, (plan.activity == Activity.LIGHT) & (plan.movement != NONE)
    train, path = np.full((2, len(on_train)), NONE, dtype=np.int32)
    train[on_train] = problem.legs.train[plan.movement[on_train]]
    path[on_train] = problem.legs.path[plan.movement[on_train]]
    path[on_slot] = problem.slots.path[plan.movement[on_slot]]

    def times(seconds: Ints) -> "pa.Array[Any]":
        return pa.array(seconds.astype(np.int64) + problem.epoch).cast(time_type)

    kinds = pa.array([kind.name for kind in problem.maintenance.kinds], pa.string())
    columns = [
        texts(locomotive_names(problem, plan), plan.locomotive),
        texts(problem.type_names, plan.type[plan.locomotive]),
        texts(ACTIVITY_NAMES, plan.activity),
        texts(problem.train_names, train),
        texts(problem.path_names, path),
        texts(problem.stations.names, plan.origin),
        texts(problem.stations.names, plan.destination),
        times(plan.start),
        times(plan.end),
        texts(kinds, np.where((plan.activity == Activity.MAINTENANCE) & (len(kinds) > 0), plan.movement, NONE)),
    ]
    return pa.table(columns, names=list(ALLOCATION_COLUMNS))


def rotations_table(problem: Problem, plan: Plan) -> pa.Table | None:
    if plan.next is None:
        return None
    names = locomotive_names(problem, plan)
    return pa.table(
        {"locomotive": names, "type": texts(problem.type_names, plan.type), "next": texts(names, plan.next)}
    )


def figures(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The fields of `Summary` that follow from the plan alone."""
    hauling = plan.seconds(Activity.HAUL)
    by_type = zip(problem.type_names.to_pylist(), np.bincount(plan.type).tolist(), strict=False)
    return {
        "locomotives": plan.locomotives,
        "light_minutes": plan.seconds(Activity.LIGHT) / 60,
        "towed_minutes": plan.seconds(Activity.TOWED) / 60,
        "hauling_minutes": hauling / 60,
        "maintenance_stays": int(np.count_nonzero(plan.activity == Activity.MAINTENANCE)),
        "locomotive_changes": plan.changes(problem),
        "utilisation": hauling / max(plan.locomotives * problem.span, 1),
        "locomotives_by_type": {name: count for name, count in by_type if count},
    }
