"""How far each locomotive goes."""

from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import Floats, codes, numbers, texts
from locoopt.verifier.activities import Activities

_COLUMNS = {"hauling_km": Activity.HAUL, "light_km": Activity.LIGHT, "towed_km": Activity.TOWED}


def locomotive_km(rows: Activities) -> pa.Table:
    size = len(rows.first), len(Activity)
    metres = np.bincount(rows.locomotive * len(Activity) + rows.activity, _metres(rows), np.prod(size)).reshape(size)
    columns: dict[str, Any] = {
        "locomotive": rows.names.locomotives,
        "type": texts(rows.names.types, rows.stated_type[rows.first]),
    }
    for name, activity in _COLUMNS.items():
        columns[name] = pa.array(metres[:, activity] / 1000, mask=np.isnan(metres[:, activity]))
    return pa.table(columns)


def _metres(rows: Activities) -> Floats:
    """NaN where they are unknown, which the rulebook has as 0."""
    rules, links, trains = rows.rules, rows.rules.scenario.links, rows.rules.scenario.trains
    moves = rows.origin != rows.destination
    if all(table["km"].null_count == len(table) for table in (links, trains)):
        return np.where(moves, np.nan, 0)
    metres = rules.metres(rows.origin, rows.destination, rows.leg).astype(np.float64)
    if (unknown := moves & (metres == 0)).any():
        ends = [codes(links[end], rules.stations)[numbers(links["km"]) == 0] for end in ("from", "to")]
        unknown &= ~np.isin(rules.pair(rows.origin, rows.destination), [rules.pair(*ends), rules.pair(*ends[::-1])])
        metres[unknown & np.isnan(np.r_[numbers(trains["km"]), np.nan][rows.leg])] = np.nan
    return metres
