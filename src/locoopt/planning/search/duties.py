"""A problem's duties as the search has them: each appointment a task, and tables for the rest (see roster.pxd)."""

import numpy as np

from locoopt._kernels.search.annealer import APPOINTMENT, DUTY
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints
from locoopt.planning.problem.duties import Duties
from locoopt.planning.travel.travel import Travel


class DutyTables:
    """`task` is each appointment's, and `turn` each leg's place among the legs and the appointments.

    The `counted` locomotives are in the fleet whatever they haul.
    """

    def __init__(self, travel: Travel, duties: Duties, task: Ints, turn: Ints, counted: Flags) -> None:
        problem, booked = travel.problem, duties.appointments
        self.task, self.booked = task, booked
        (owner, station), (ending, ends) = problem.places, duties.end_stations
        first_row = len(problem.legs) + len(duties.end_by)
        self.places = np.c_[np.r_[station, ends], first_row + np.arange(len(station) + len(ends))].astype(np.int32)
        """[place, station | row]: of the appointments, then of the ends."""

        self.appointments = np.zeros(len(booked), APPOINTMENT)
        self.appointments["resets"] = problem.maintenance.reset_bits[booked.kind]
        self.appointments["takes_bay"] = problem.maintenance.takes_bay[booked.kind]
        self.appointments["first_place"] = np.searchsorted(owner, np.arange(len(booked)))
        self.appointments["places"] = np.bincount(owner, minlength=len(booked))

        self.of_locomotives = each = np.zeros(len(duties.end_by), DUTY)
        each["tied_until"], each["end_by"], each["mandatory"] = NONE, duties.end_by, counted
        each["tied_until"][booked.locomotive] = task
        each["tied_until"][duties.has_end] = NEVER
        each["first_place"] = len(station) + np.searchsorted(ending, np.arange(len(each)))
        each["places"] = np.bincount(ending, minlength=len(each))

        turns = (len(turn) + len(booked) + 1) * bool(duties.required.size + duties.forbidden.size)
        self.first_forbidden = np.searchsorted(turn[duties.forbidden[0]], np.arange(turns))
        self.forbidden = duties.forbidden[1]
