"""The three stages of Azanov et al. (2016), in slices between which the caller may stop: every state is a valid plan.

Nothing here is random, and the size of the slices does not change the result.
"""

import numpy as np

from libc.stdlib cimport free

from basic_solution cimport Standing, Supply, enlist, haul_run
from common cimport LOCOOPT_DEBUG, NEVER, NONE, i32, i64, u8, u64
from gap_index cimport GapIndex
from handover cimport Seniority, append_later_routes, share_out_route
from path_chain cimport Ways, find_chain, latest_chain_start
from route_walk cimport FITS, STEP_FIELDS, Walk, walk_from, walk_through
from task_rings cimport Routes, Stay, Task


cdef class _Arrays:
    """Keeps arrays alive while structs point into them."""

    cdef list held

    def __cinit__(self):
        self.held = []

    cdef void* hold(self, array, dtype) except NULL:
        self.held.append(np.ascontiguousarray(array, dtype))
        return <void*><size_t>self.held[len(self.held) - 1].ctypes.data

    cdef const i32* ints(self, array) except NULL:
        return <const i32*>self.hold(array, np.int32)

    cdef i32* filled(self, count, i32 value) except NULL:
        return <i32*>self.hold(np.full(count, value, np.int32), np.int32)

    cdef void* zeroed(self, count, size_t size) except NULL:
        return self.hold(np.zeros(int(count) * size // 8 + 1, np.int64), np.int64)

    cdef Ways ways(self, ways):
        stations = ways.least_seconds.shape[1]
        return Ways(
            stations, self.ints(ways.last_section), self.ints(ways.section_origin), self.ints(ways.first_slot),
            self.ints(ways.departure), self.ints(ways.arrival), self.filled(stations, NONE),
        )


def chain_between(ways, i32 running_class, i32 origin, i32 destination, i64 earliest, i64 latest, *, bint late=False):
    """The slots of the chain that arrives soonest or, if `late`, of the one that leaves last. None without a chain."""
    cdef _Arrays arrays = _Arrays()
    cdef Ways view = arrays.ways(ways)
    if late:
        earliest = max(earliest, latest_chain_start(&view, running_class, origin, destination, latest))
    cdef i32 place, length = find_chain(&view, running_class, origin, destination, earliest, latest)
    return None if length == NONE else ways.slot[[view.chain[place] for place in range(length - 1, -1, -1)]]


cdef class Transfers:
    """`tasks` is the most locomotives that may haul each leg, and `preferred` the order in which types are drawn."""

    cdef:
        _Arrays arrays
        Routes routes
        Supply supply
        Seniority order
        object legs

    def __init__(self, problem, ways, tasks, preferred):
        fleet, task_count = problem.fleet, int(tasks.sum())
        room = min(int(problem.available.sum()), task_count) if fleet is None else len(fleet)
        self.arrays, self.legs = _Arrays(), problem.legs
        self._read_timetable(problem, ways)
        self._read_maintenance(problem, ways, task_count)
        self._read_demands(problem, room + np.r_[0, np.cumsum(tasks)], preferred)
        self._clear_routes(len(problem.stations), room, room + task_count)
        if fleet is not None:
            self.routes.home = self.arrays.ints(fleet.station)
            self.routes.ready = self.arrays.ints(fleet.ready)
            self.routes.used_at_start = self.arrays.ints(fleet.used)
            for kind in fleet.type:
                enlist(&self.routes, &self.supply, kind)

    def __dealloc__(self):
        free(self.routes.log)

    cdef _read_timetable(self, problem, ways):
        cdef Routes* routes = &self.routes
        cdef _Arrays arrays = self.arrays
        legs = problem.legs
        routes.origin, routes.destination = arrays.ints(legs.origin), arrays.ints(legs.destination)
        routes.departure, routes.arrival = arrays.ints(legs.departure), arrays.ints(legs.arrival)
        routes.metres, routes.train = arrays.ints(legs.metres), arrays.ints(legs.train)
        routes.last_departure, routes.last_arrival = legs.departure.max(initial=0), legs.arrival.max(initial=0)
        routes.turn = arrays.ints(problem.stations.turn)
        routes.light_moves, routes.ways = problem.light_moves, arrays.ways(ways)
        routes.class_of_type, routes.least_seconds = arrays.ints(ways.class_of_type), arrays.ints(ways.least_seconds)
        if ways.metres is not None:
            routes.way_metres = arrays.ints(ways.metres)
        routes.slot_number = arrays.ints(ways.slot)
        routes.slot_destination = arrays.ints(problem.slots.destination[ways.slot])
        routes.slot_metres = arrays.ints(problem.slots.metres[ways.slot])

    cdef _read_maintenance(self, problem, ways, task_count):
        cdef Routes* routes = &self.routes
        cdef _Arrays arrays = self.arrays
        rule, stations = problem.maintenance, problem.stations
        routes.counts, routes.interval, routes.duration = rule.counts, rule.interval, rule.duration
        routes.near_depots, routes.depots_tried = arrays.ints(ways.near_depots), ways.near_depots.shape[2]
        routes.bays, routes.booked = arrays.ints(stations.bays), arrays.filled(len(stations), 0)
        stays_per_bay = routes.last_departure // rule.duration + 1 if rule.duration else task_count
        room = np.minimum(stations.bays.astype(np.int64) * stays_per_bay, task_count)
        room *= stations.depot & (stations.bays < NEVER)
        routes.first_booking = <const i64*>arrays.hold(np.cumsum(room) - room, np.int64)
        routes.bookings = <i32*>arrays.zeroed(room.sum(), sizeof(i32))

    cdef _read_demands(self, problem, first_task, preferred):
        cdef Supply* supply = &self.supply
        cdef _Arrays arrays = self.arrays
        legs = problem.legs
        supply.following, supply.first_task = arrays.ints(legs.following), arrays.ints(first_task)
        supply.units, supply.seats = arrays.ints(legs.units), arrays.ints(legs.seats)
        supply.weight = <const i64*>arrays.hold(legs.weight, np.int64)
        supply.rating = <const i64*>arrays.hold(legs.rating, np.int64)
        supply.allowed = <const u64*>arrays.hold(legs.types, np.uint64)
        supply.types = len(preferred)
        supply.preferred, supply.available = arrays.ints(preferred), arrays.ints(problem.available)

    cdef _clear_routes(self, i32 stations, i32 locomotives, i32 tasks):
        cdef Routes* routes = &self.routes
        cdef Supply* supply = &self.supply
        cdef _Arrays arrays = self.arrays
        cdef i32 number, ring
        routes.type, routes.cursor = arrays.filled(locomotives, 0), arrays.filled(locomotives, 0)
        routes.working = arrays.filled(supply.types, 0)
        routes.tasks = <Task*>arrays.zeroed(tasks, sizeof(Task))
        supply.drawn, supply.newest = arrays.filled(supply.types, 0), arrays.filled(supply.types, NONE)
        supply.older, supply.queue = arrays.filled(locomotives, NONE), arrays.filled(stations * supply.types, NONE)
        supply.standing = <Standing*>arrays.zeroed(tasks, sizeof(Standing))
        for number in range(tasks):
            ring = number if number < locomotives else NONE
            routes.tasks[number] = Task(NONE, ring, ring, ring, Stay(NONE, 0), Stay(NONE, 0), 0, 0, 0)

    @property
    def locomotives(self):
        return sum([self.routes.working[kind] for kind in range(self.supply.types)])

    def haul(self, const i32[::1] first_legs, *, bint again):
        """The basic solution for the runs that start with these legs. Returns which of them it covered.

        `again` is for runs that were left out before: they go into any gap, even if that strands a locomotive.
        """
        covered = np.zeros(len(first_legs), dtype=np.bool_)
        cdef u8[::1] flags = covered.view(np.uint8)
        cdef Py_ssize_t place
        with nogil:
            for place in range(first_legs.shape[0]):
                flags[place] = haul_run(&self.routes, &self.supply, first_legs[place], again)
        return covered

    def line_up(self):
        """Orders the working locomotives by their first legs, before a transfer. Returns how many there are."""
        cdef const Task* tasks = self.routes.tasks
        cdef i32 number
        first = np.array([tasks[tasks[number].next].leg for number in range(self.supply.locomotives)], dtype=np.int32)
        order = np.argsort(first, kind="stable")[np.count_nonzero(first == NONE):]
        self.order.count, self.order.locomotive = len(order), self.arrays.ints(order)
        self.order.start = self.arrays.ints(self.legs.departure[first[order]])
        self.order.onward = <i32*>self.arrays.hold(np.arange(len(order) + 1), np.int32)
        self.order.takers, self.order.taker_count = self.arrays.filled(len(order), NONE), 0
        self._clear_gap_index(order)
        return len(order)

    cdef _clear_gap_index(self, order):
        """Both tables grow with the number of legs alone, since their stretches of legs grow with the fleet."""
        cdef GapIndex* gaps = &self.order.gaps
        legs, column = self.legs, np.zeros(self.supply.locomotives, dtype=np.int32)
        column[order] = np.arange(len(order))
        gaps.column, gaps.words = self.arrays.ints(column), len(order) // 64 + 1
        gaps.first_after = self.arrays.ints(np.searchsorted(legs.departure, legs.arrival))
        gaps.sample_bits, gaps.stretch_bits = (2 * gaps.words).bit_length(), (16 * gaps.words).bit_length()
        gaps.hauling = <u64*>self.arrays.zeroed(((len(legs) >> gaps.sample_bits) + 1) * gaps.words, sizeof(u64))
        gaps.takers = <u64*>self.arrays.zeroed(gaps.words, sizeof(u64))
        gaps.stretches = (len(legs) >> gaps.stretch_bits) + 1
        gaps.bookmarks = <i32*>self.arrays.zeroed(64 * gaps.words * int(gaps.stretches), sizeof(i32))

    def transfer_1(self, i32 first, i32 stop):
        """For these places in the line-up, which must come in order."""
        cdef i32 place
        with nogil:
            for place in range(first, min(stop, self.order.count)):
                append_later_routes(&self.routes, &self.order, place)

    def transfer_2(self, i32 first, i32 stop):
        """For these places in the line-up, which must come in order."""
        cdef i32 place
        with nogil:
            for place in range(first, min(stop, self.order.count)):
                share_out_route(&self.routes, &self.order, place)

    cdef i64 _walk_routes(self, i32* record) except -1 nogil:
        cdef const Task* task
        cdef Walk walk
        cdef i64 steps = 0
        cdef i32 locomotive, outcome
        for locomotive in range(self.supply.locomotives):
            task = self.routes.tasks + self.routes.tasks[locomotive].next
            while task.leg != NONE:
                walk = walk_from(&self.routes, locomotive, task.previous, task.leg)
                walk.steps, walk.record = steps, record
                outcome = walk_through(&self.routes, &walk, task)
                if LOCOOPT_DEBUG:
                    assert outcome == FITS and walk.at.used == task.used
                steps, task = walk.steps, self.routes.tasks + task.next
        return steps

    def steps(self):
        """The rows locomotive, activity, movement, destination, start and end; and each locomotive's type."""
        cdef i64 count
        cdef i32 number
        with nogil:
            count = self._walk_routes(NULL)
        cdef i32[:, ::1] record = np.empty((count + 1, STEP_FIELDS), dtype=np.int32)
        with nogil:
            self._walk_routes(&record[0, 0])
        types = np.array([self.routes.type[number] for number in range(self.supply.locomotives)], dtype=np.int32)
        return np.asarray(record)[:count].T, types
