"""Free light moves where links are closed for a time. The kernels' part is in core/closures.pxd."""

import heapq
from collections import defaultdict

import numpy as np

from locoopt.model.tables.arrays import Flags, Ints
from locoopt.planning.problem.problem import Problem


def closed_links(problem: Problem) -> Ints:
    """[closure, link | start | end], by link and time."""
    links, closures = problem.links, problem.closures
    if closures is None or not len(links.origin):
        return np.zeros((0, 3), dtype=np.int32)
    link = np.minimum(problem.link_between(closures[:, 0], closures[:, 1]), len(links.origin) - 1)
    found = np.c_[link, closures[:, 2:]][
        (links.origin[link] == closures[:, 0]) & (links.destination[link] == closures[:, 1])
    ]
    return np.ascontiguousarray(np.unique(found, axis=0), dtype=np.int32)


def meets_closure(problem: Problem, origin: Ints, destination: Ints, start: Ints, end: Ints) -> Flags:
    """Of moves over one link each."""
    met = np.zeros(len(start), dtype=np.bool_)
    for here, there, since, until in () if problem.closures is None else problem.closures.tolist():
        met |= (origin == here) & (destination == there) & (start < until) & (end > since)
    return met


def earliest_way(problem: Problem, kind: int, origin: int, target: int, start: int) -> list[tuple[int, int, int, int]]:
    """From, to, start and end of each link, going round a closure or waiting for its end. Empty if there is none."""
    links, closed = problem.links, defaultdict(list)
    for link, since, until in closed_links(problem).tolist():
        closed[link].append((since, until))
    first = np.searchsorted(links.origin, np.arange(len(problem.stations) + 1)).tolist()
    heads, seconds, usable = (
        links.destination.tolist(),
        links.seconds.tolist(),
        (links.types >> np.uint64(kind) & np.uint64(1)).tolist(),
    )
    came: dict[int, tuple[int, int, int, int]] = {}
    queue = [(start, 0, origin, origin, start)]
    while queue and target not in came:
        time, running, station, last, left = heapq.heappop(queue)
        if came.setdefault(station, step := (last, station, left, time)) is not step:
            continue
        for link in range(first[station], first[station + 1]):
            leaves = time
            for since, until in closed.get(link, ()):
                leaves = until if leaves < until and leaves + seconds[link] > since else leaves
            if usable[link] and heads[link] not in came:
                heapq.heappush(queue, (leaves + seconds[link], running + seconds[link], heads[link], station, leaves))
    way = []
    while target in came and target != origin:
        way.append(came[target])
        target = came[target][0]
    return way[::-1]
