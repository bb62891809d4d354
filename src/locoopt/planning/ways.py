"""Where and when the transfers method may run a locomotive light (Azanov et al. 2016, section 3.2)."""

import numpy as np

from locoopt._kernels.shortest_paths import floyd_warshall
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.problem import NEVER, NONE, Counts, Ints, LightMoves, Problem

_DEPOTS_TRIED = 8


class Ways:
    """The tables that the kernel reads. A section is a pair of stations that some free path leg joins."""

    least_seconds: Ints
    """[class, from, to]: the time of a free light move; on paths, a bound below that of any chain."""
    metres: Ints | None = None
    """[class, from, to], if free light moves count towards an interval in km."""
    last_section: Ints
    """[class, from, to] on the way that is shortest by mean running time, or NONE."""
    slot: Ints
    """The path legs that no other overtakes, by section and then by time, as indices into `Problem.slots`."""
    near_depots: Ints
    """[class, station, rank]."""

    def __init__(self, problem: Problem, free: FreeRunning) -> None:
        slots, stations = problem.slots, len(problem.stations)
        self.class_of_type = free.class_of_type
        pairs = slots.origin.astype(np.int64) * stations + slots.destination
        sections, example, section = np.unique(pairs, return_index=True, return_inverse=True)
        self.section_origin, destination = slots.origin[example], slots.destination[example]

        # Latest departure first and, among equals, soonest arrival first; each must then arrive before all so far.
        order = np.lexsort((slots.arrival, -slots.departure, -section)).astype(np.int32)
        arrival = section[order].astype(np.int64) * 2 * NEVER + slots.arrival[order]
        self.slot = order[np.diff(np.minimum.accumulate(arrival), prepend=np.iinfo(np.int64).max) < 0][::-1]
        self.departure, self.arrival = slots.departure[self.slot], slots.arrival[self.slot]
        self.first_slot = np.searchsorted(section[self.slot], np.arange(len(sections) + 1))

        shape = len(free.class_types), stations, stations
        self.last_section = np.full(shape if problem.light_moves == LightMoves.PATHS else 0, NONE, dtype=np.int32)
        if problem.light_moves == LightMoves.FREE:
            self.least_seconds = np.stack([seconds for seconds, _ in free.ways])
            if problem.maintenance.counts == Counts.DISTANCE:
                self.metres = np.stack([free.metres(each) for each in range(shape[0])])
        else:
            self.least_seconds = np.full(shape, NEVER, dtype=np.int32)
            self.least_seconds[:, np.arange(stations), np.arange(stations)] = 0
        if len(slots):
            mean = (np.bincount(section, slots.arrival - slots.departure) // np.bincount(section)).astype(np.int32)
            least = np.minimum.reduceat(self.arrival - self.departure, self.first_slot[:-1])
            for each, types in enumerate(free.class_types):
                usable = (slots.types[example] & types) != 0
                ends = self.section_origin[usable], destination[usable]
                self.least_seconds[each] = floyd_warshall(stations, *ends, least[usable])[0]
                before = floyd_warshall(stations, *ends, mean[usable])[1]
                last_pair = before.astype(np.int64) * stations + np.arange(stations)
                self.last_section[each] = np.where(before == NONE, NONE, np.searchsorted(sections, last_pair))
        self.near_depots = self._near_depots(problem)

    def _near_depots(self, problem: Problem) -> Ints:
        stations = problem.stations
        depots = np.flatnonzero(stations.depot & (stations.bays > 0) & (problem.maintenance.counts != Counts.OFF))
        there_and_back = self.least_seconds[:, :, depots] + self.least_seconds[:, depots].transpose(0, 2, 1)
        return depots[np.argsort(there_and_back, kind="stable")[:, :, :_DEPOTS_TRIED]].astype(np.int32)
