"""What a plan costs. Solving, re-planning, reports and comparisons all price their quantities here."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locoopt.model.scenario import Scenario
from locoopt.model.settings.planning import CostSettings
from locoopt.model.tables.arrays import Floats, Longs, numbers
from locoopt.model.upkeep import kinds_of

COST_TOLERANCE = 1e-4
"""A cost that lies within this share of its bound counts as the least."""


@dataclass(frozen=True)
class Quantities:
    """What a plan uses. The arrays are per type, and `visits` per kind of visit."""

    locomotives: Longs | Floats
    haul_metres: Floats
    light_metres: Floats
    light_seconds: float
    towed_metres: float
    changes: int
    visits: Longs


@dataclass(frozen=True)
class Prices:
    """The arrays are per type, in the order of the types' names, and `visit` in that of `kinds_of`."""

    locomotive: Floats
    """For the whole span, or period."""
    haul_metre: Floats
    light_metre: Floats
    light_second: float
    towed_metre: float
    change: float
    visit: Floats

    @classmethod
    def of(cls, scenario: Scenario, span: int, *, unlisted_type: bool = False) -> "Prices":
        """For `span` seconds. With `unlisted_type`, one more type comes last, which has the settings' prices."""
        costs, types = scenario.settings.costs or CostSettings(), scenario.types.sort_by("type")

        def by_type(name: str) -> Floats:
            usual = getattr(costs, name)
            return np.append(numbers(types[f"{name}_cost"], usual), [usual] * unlisted_type)

        return cls(
            locomotive=by_type("locomotive_hour") * span / 3600,
            haul_metre=by_type("haul_km") / 1000,
            light_metre=by_type("light_km") / 1000,
            light_second=costs.light_hour / 3600,
            towed_metre=costs.towed_km / 1000,
            change=costs.change,
            visit=np.array([kind.cost for kind in kinds_of(scenario)] or [costs.maintenance], dtype=np.float64),
        )

    def terms(self, used: Quantities) -> dict[str, float]:
        """The cost and its terms, under the names that a summary has for them."""
        terms: dict[str, Any] = {
            "cost_locomotives": self.locomotive @ used.locomotives,
            "cost_hauling": self.haul_metre @ used.haul_metres,
            "cost_light": self.light_metre @ used.light_metres + self.light_second * used.light_seconds,
            "cost_towed": self.towed_metre * used.towed_metres,
            "cost_changes": self.change * used.changes,
            "cost_maintenance": self.visit @ used.visits,
        }
        # Rounded, so that plans of one cost are told apart by what ranks below it, and not by the last bit.
        return {name: round(float(value), 6) for name, value in ({"cost": sum(terms.values())} | terms).items()}
