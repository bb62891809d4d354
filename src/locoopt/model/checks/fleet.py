"""What the checks of appointments and assignments know of the listed locomotives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.tables.arrays import Longs, codes, numbers, whole

_NEVER = 2**39 - 1


@dataclass(frozen=True)
class Listed:
    """The table `locomotives`, in the input's row order."""

    rows: TypedTable
    types: list[str]
    ready: Longs
    """After any stay in the shop."""
    end_by: Longs

    @staticmethod
    def of(fleet: TypedTable, only_type: str) -> "Listed":
        stay = whole(np.maximum(-3600 * numbers(fleet["hours_since_maintenance"], 0), 0))
        end_by = np.where(fleet.known("end_by"), unix_seconds(fleet["end_by"]), _NEVER)
        return Listed(
            fleet, fleet["type"].fill_null(only_type).to_pylist(), unix_seconds(fleet["available"]) + stay, end_by
        )

    def places(self, names: Any) -> Longs:
        return codes(names, self.rows["locomotive"]).astype(np.int64)

    def source(self, index: int) -> str:
        return f"`locomotives`, {self.rows.place(index)}"

    def not_ready(self, index: int) -> str:
        """To follow "but"."""
        shop = " and out of the shop" * bool(self.ready[index] > unix_seconds(self.rows["available"])[index])
        return f"it is not available{shop} by then ({self.source(index)})"

    def over(self, index: int) -> str:
        return f"it must be done by {self.rows.text('end_by', index)} ({self.source(index)})"
