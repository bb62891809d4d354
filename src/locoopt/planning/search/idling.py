"""The plan in which locomotives keep their appointments and reach their ends, and haul nothing."""

from collections.abc import Iterator

import numpy as np

from locoopt.model.errors import Fault, quote
from locoopt.model.tables.arrays import NEVER, NONE, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.conclusion import Case
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.problem.placing import place_appointments
from locoopt.planning.search.layout import Layout, Past
from locoopt.planning.search.realising import realise
from locoopt.planning.search.roster import Roster
from locoopt.planning.search.schedules import Annealing, Weights
from locoopt.planning.travel.travel import Travel

_SWEEPS = 8


def idle_roster(travel: Travel, past: Past | None = None) -> Roster:
    """It is scored. It takes no time to speak of, and there is no plan without it, so it has no deadline."""
    layout = Layout(travel, np.zeros(len(travel.problem.legs), dtype=np.int32), Deadline(), past=past)
    roster = Roster(layout, layout.towing(layout.crowded), 0)
    roster.set_prices(prices := Annealing(Weights(light_second=1, visit=1)))
    roster.load(Steps(*np.zeros((8, 0), dtype=np.int32)))
    roster.annealer.repair(layout.deadline)
    for _ in range(_SWEEPS):
        if not roster.anneal(prices).faults:
            break
    return roster


def keep_duties(incumbent: Incumbent) -> None:
    """Offers that plan, if there is one. Some duties can only be kept with the help of trains."""
    roster = idle_roster(travel := incumbent.case.travel)
    if not roster.score().faults:
        incumbent.offer(assemble(travel, realise(roster.layout, roster.tasks)[0]))


def impossible_duties(case: Case) -> Iterator[Fault]:
    """Those that a locomotive could not reach in time by any means, or for which there are too few locomotives."""
    problem = case.problem
    if (fleet := problem.fleet) is None or (duties := problem.duties) is None:
        return
    booked, ways = duties.appointments, case.travel.any_means
    which, station = booked.places(problem.maintenance, np.arange(len(problem.stations), dtype=np.int32))
    for locomotive in np.flatnonzero(problem.mandatory).tolist():
        here, time = fleet.station[locomotive : locomotive + 1], int(fleet.ready[locomotive])
        for each in np.flatnonzero(
            (booked.locomotive == locomotive) & ((booked.station != NONE) | (booked.kind != NONE))
        ):
            there = station[which == each]
            needed = ways.between(here[:, None], there).min(axis=0)
            if not (in_time := needed <= booked.start[each] - time).any():
                yield _fault(case, locomotive, int(each), _lack(needed, int(booked.start[each]) - time))
                break
            here, time = there[in_time], int(booked.end[each])
        else:
            needed = ways.between(here[:, None], duties.end_stations[1, duties.end_stations[0] == locomotive]).ravel()
            if len(needed) and needed.min() > (left := max(min(int(duties.end_by[locomotive]) - time, NEVER - 1), 0)):
                yield _fault(case, locomotive, NONE, _lack(needed, left))
    if (crowded := place_appointments(problem, booked.station, np.zeros((0, 3), dtype=np.int32))[1]) != NONE:
        yield _fault(case, int(booked.locomotive[crowded]), crowded, "other appointments take the bays then")
    needed = np.bincount(fleet.type[problem.mandatory], minlength=len(problem.available))
    if (needed > problem.available).any() or needed.sum() > problem.stock:
        message = f"appointments and end stations put {needed.sum()} locomotives in use, and fewer are available"
        remedy = "raise max_locomotives or the types' `available`, or remove some of those rules"
        yield Fault("too_few_locomotives", message, table="locomotives", remedy=remedy)


def unkept_duties(case: Case) -> Iterator[Fault]:
    """Of a solve that has found no plan: those that cannot be kept without trains, the first of each locomotive."""
    roster = idle_roster(case.travel)
    for locomotive, task, at_end in roster.first_faults():
        appointment = NONE if at_end else int(roster.tasks["appointment"][task])
        yield _fault(
            case, locomotive, appointment, "no way was found on which it may run, is in time and is not overdue"
        )


def _lack(needed: Ints, left: int) -> str:
    if (least := int(needed.min(initial=NEVER))) >= NEVER:
        return "there is no way there"
    return f"even with no trains to haul it lacks {(least - left) / 60:g} min to get there"


def _fault(case: Case, locomotive: int, appointment: int, why: str) -> Fault:
    problem = case.problem
    assert problem.fleet is not None
    assert problem.duties is not None
    name = problem.fleet.names[locomotive].as_py()
    if appointment == NONE:
        message = f"locomotive {quote(name)} cannot end where and when it must: {why}"
        remedy = "change its end_station or end_by, or add a link, a path or a depot"
        return Fault("impossible_end", message, table="locomotives", column="end_station", value=name, remedy=remedy)
    start = case.scenario.moment(int(problem.duties.appointments.start[appointment]) + problem.epoch)
    message = f"locomotive {quote(name)} cannot keep its appointment of {start.isoformat(' ', 'minutes')}: {why}"
    remedy = "move the appointment, or add a link, a path, a depot or a bay"
    return Fault("impossible_appointment", message, table="appointments", column="start", value=name, remedy=remedy)
