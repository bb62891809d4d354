"""Gives way where a running plan can no longer keep a duty, by as little as may do. The verifier names the breach."""

from dataclasses import replace

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE
from locoopt.planning.replanning.situation import Situation
from locoopt.planning.search.roster import Roster
from locoopt.planning.travel.travel import Travel

_HOPELESS = 12 * 3600
"""The search counts no greater lateness."""


def eased(now: Situation, roster: Roster) -> Situation | None:
    """For the first fault of each locomotive, in a roster that has been repaired. None if there is nothing to ease.

    An appointment begins late, or else is missed. A withdrawal is never missed, but may be spent elsewhere.
    An end is reached late, or else not at all. A train that cannot
    keep its locomotives is given up.
    """
    problem, tasks = now.travel.problem, roster.tasks
    assert problem.fleet is not None
    starts, locks = tasks[: roster.layout.starts], problem.legs.locked
    stuck = (starts["locked"] > 0) & (starts["connection"]["barred"] > 0)
    if stuck.any():
        lost = problem.runs_with(problem.fleet.last_leg[stuck])
        return now.without(lost) if (now.units[lost[problem.legs.run] & locks] > 0).any() else None
    duties, stood, excused = problem.duties, now.past.stood.copy(), now.excused.copy()
    start = None if duties is None else duties.appointments.start.copy()
    for locomotive, task, at_end in roster.first_faults():
        excused[locomotive], appointment = True, int(tasks["appointment"][task])
        if duties is not None and start is not None and appointment != NONE and not at_end:
            late, booked = int(tasks["connection"]["late"][tasks["prev"][task]]), duties.appointments
            own = now.away[(now.away[:, 0] == locomotive) & (now.away[:, 1] <= start[appointment])]
            own = own[start[appointment] < own[:, 2]]
            in_time = 0 < late < min(_HOPELESS, booked.end[appointment] - start[appointment])
            if late and booked.station[appointment] == booked.kind[appointment] == NONE:
                stands = tasks["destination"][tasks["prev"][task]]
                station = np.where(np.arange(len(booked)) == appointment, stands, booked.station)
                duties = replace(duties, appointments=replace(booked, station=station))
                excused[locomotive] = now.excused[locomotive]
            elif len(own) and booked.station[appointment] != NONE and not (in_time and own[:, 3].all()):
                earlier = booked.end[(booked.locomotive == locomotive) & (booked.end <= start[appointment])]
                start[appointment] = max(own[0, 1], problem.fleet.ready[locomotive], earlier.max(initial=0))
                station = np.where(np.arange(len(booked)) == appointment, NONE, booked.station)
                duties = replace(duties, appointments=replace(booked, station=station))
            else:
                start[appointment] += late or NEVER
        elif not at_end:
            excused[locomotive] = now.excused[locomotive]
        elif duties is not None and duties.end_by[locomotive] < NEVER:
            duties = replace(duties, end_by=np.where(np.arange(len(stood)) == locomotive, NEVER, duties.end_by))
        elif stood[locomotive] < NEVER and not tasks["connection"]["late"][task]:
            stood[locomotive] = NEVER
        elif duties is not None and start is not None:
            if locomotive not in duties.end_stations[0]:
                start[duties.appointments.locomotive == locomotive] = NEVER
            duties = replace(duties, end_stations=duties.end_stations[:, duties.end_stations[0] != locomotive])
    if not excused.any() and duties is problem.duties:
        return None
    if duties is not None and start is not None:
        problem = replace(problem, duties=duties.begun_at(start, problem.maintenance))
    return replace(now, travel=Travel(problem, now.travel), past=replace(now.past, stood=stood), excused=excused)
