"""Which trains may move, and how far."""

from dataclasses import dataclass

import numpy as np

from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import Ints, numbers, whole
from locoopt.model.timetable import shifted
from locoopt.planning.problem.problem import Problem

MINUTE = 60
_WIDEST_MINUTES = 7 * 24 * 60


@dataclass(frozen=True)
class Margins:
    """A service is a train on all its days. Its shift is a whole number of minutes, negative for earlier."""

    scenario: Scenario
    service_of_row: Ints
    earlier: Ints
    later: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> "Margins":
        trains = scenario.trains
        services, service = np.unique(trains["service"].to_numpy(), return_inverse=True)
        on_path = np.bincount(service, np.asarray(trains["path"].is_valid()), len(services)) > 0
        widest = scenario.period // MINUTE or _WIDEST_MINUTES

        def tightest(column: str) -> Ints:
            minutes = np.full(len(services), np.nan)
            np.fmin.at(minutes, service, numbers(trains[column]))
            return whole(np.minimum(np.nan_to_num(minutes), widest) * ~on_path, up=False)

        return cls(scenario, service.astype(np.int32), tightest("earlier_minutes"), tightest("later_minutes"))

    def any(self) -> bool:
        return bool(self.earlier.any() or self.later.any())

    def service_of_legs(self, problem: Problem) -> Ints:
        return self.service_of_row[problem.legs.row]

    def moved(self, shifts: Ints) -> Scenario:
        return shifted(self.scenario, MINUTE * shifts[self.service_of_row])
