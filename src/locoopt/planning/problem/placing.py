"""A station for each appointment, such that those which take a bay have one."""

from collections import defaultdict

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Ints, Longs
from locoopt.planning.problem.problem import Problem

_MOST_STEPS_BACK = 2000


def place_appointments(problem: Problem, wanted: Ints, fixed_visits: Ints) -> tuple[Longs, int]:
    """Each one's place in `Problem.places`, at the wanted station if it can be; and one that finds no bay, or NONE.

    `fixed_visits` is [visit, depot | start | end].
    """
    assert problem.duties is not None
    booked, (which, station), bays = problem.duties.appointments, problem.places, problem.stations.bays
    order = np.lexsort((station != wanted[which], which))
    first = np.searchsorted(which, np.arange(len(booked) + 1))
    chosen = order[first[:-1]]
    takes_bay = problem.maintenance.takes_bay[booked.kind]
    taken: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for depot, start, end in fixed_visits.tolist():
        taken[depot].append((start, end))

    def has_room(depot: int, start: int, end: int) -> bool:
        inside = [(max(since, start), until) for since, until in taken[depot] if since < end and until > start]
        most = max((sum(since <= time < until for since, until in inside) for time, _ in inside), default=0)
        return bool(bays[depot] == NEVER or most < bays[depot])

    # Backtracking, first for those that have no choice, and then in order of time.
    turns = [each for each in np.argsort(np.diff(first) > 1, kind="stable").tolist() if takes_bay[each]]
    tried, depth, furthest, steps_back = dict.fromkeys(turns, 0), 0, 0, 0
    while depth < len(turns):
        each, furthest = turns[depth], max(furthest, depth)
        if tried[each] < first[each + 1] - first[each]:
            place, stay = order[first[each] + tried[each]], (int(booked.start[each]), int(booked.end[each]))
            tried[each] += 1
            if has_room(int(station[place]), *stay):
                taken[int(station[place])].append(stay)
                chosen[each], depth = place, depth + 1
        elif depth and steps_back < _MOST_STEPS_BACK:
            tried[each], depth, steps_back = 0, depth - 1, steps_back + 1
            taken[int(station[chosen[turns[depth]]])].pop()
        else:
            return chosen, turns[furthest]
    return chosen, NONE
