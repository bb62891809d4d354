"""For trips on scheduled rides: the chain of rides with the least light running, and then the least towing."""

import numpy as np

from libc.stdlib cimport free, realloc

from common cimport NONE, i32, i64, u8, u64


cdef struct Label:
    i64 cost
    i32 ride
    i32 before  # the ride before it


cdef class _Heap:
    cdef:
        Label* labels
        i32 count, room

    def __dealloc__(self):
        free(self.labels)

    cdef int push(self, Label label) except -1 nogil:
        cdef i32 place = self.count
        cdef Label* larger
        if place == self.room:
            larger = <Label*>realloc(self.labels, (2 * place + 64) * sizeof(Label))
            if larger == NULL:
                with gil:
                    raise MemoryError
            self.labels, self.room = larger, 2 * place + 64
        self.count += 1
        while place and self.labels[(place - 1) // 2].cost > label.cost:
            self.labels[place] = self.labels[(place - 1) // 2]
            place = (place - 1) // 2
        self.labels[place] = label
        return 0

    cdef Label pop(self) noexcept nogil:
        cdef Label top = self.labels[0], last = self.labels[self.count - 1]
        cdef i32 place = 0, child = 1
        self.count -= 1
        while child < self.count:
            child += child + 1 < self.count and self.labels[child + 1].cost < self.labels[child].cost
            if last.cost <= self.labels[child].cost:
                break
            self.labels[place], place, child = self.labels[child], child, 2 * child + 1
        self.labels[place] = last
        return top


cdef class Chains:
    """`boarding` is when a locomotive must be there to take a ride; `by_station` sorts rides by origin and by that."""

    cdef:
        const i32[::1] first, by_station, boarding, destination, arrival, staying_on
        const i64[::1] cost
        const u64[::1] types
        i32[::1] seats, explored, visit, taken, before
        i32 trip
        _Heap heap

    def __init__(self, first, by_station, boarding, destination, arrival, staying_on, cost, types, seats):
        self.first, self.by_station, self.boarding, self.destination = first, by_station, boarding, destination
        self.arrival, self.staying_on, self.cost = arrival, staying_on, cost
        self.types, self.seats, self.heap = types, seats, _Heap()
        self.explored, self.visit = np.zeros((2, len(first)), dtype=np.int32)
        self.taken, self.before = np.zeros((2, len(boarding) + 1), dtype=np.int32)

    def find(self, const i32[::1] order, const i32[::1] origin, const i32[::1] start, const i32[::1] came_on,
             const i32[::1] target, const i32[::1] due, const u64[::1] types, const i64[::1] most):
        """Serves the trips in `order`. Returns (trip, ride) for their rides, and which trips found no seats.

        Each takes one of a ride's `seats`. A trip may stay on the train of ride `came_on`, and costs no more than
        `most`. One that finds no seats takes them all the same; one that finds no chain at all has no rides.
        """
        cdef i32 place, trip, ride, overbook, count = 0
        cdef i32[:, ::1] found = np.empty((origin.shape[0] + 1, 2), dtype=np.int32)
        cdef u8[::1] unseated = np.zeros(origin.shape[0], dtype=np.uint8)
        with nogil:
            for place in range(order.shape[0]):
                trip = order[place]
                for overbook in range(2):
                    ride = self.search(origin[trip], start[trip], came_on[trip], target[trip], due[trip], types[trip],
                                       most[trip], overbook)
                    if ride != NONE:
                        break
                unseated[trip] = overbook
                while ride != NONE:
                    if count == found.shape[0]:
                        with gil:
                            found = np.concatenate((found, found))
                    found[count, 0], found[count, 1], count = trip, ride, count + 1
                    self.seats[ride] -= 1
                    ride = self.before[ride]
        trips, rides = np.asarray(found)[:count][::-1].T
        return trips, rides, np.asarray(unseated).view(np.bool_)

    cdef i32 search(self, i32 origin, i32 start, i32 came_on, i32 target, i32 due, u64 types, i64 most,
                    bint overbook) except -2 nogil:
        cdef Label label = Label(0, NONE, NONE)
        cdef i32 station = origin, time = start, last = came_on, place, end, ride, until
        self.trip += 1
        self.heap.count = 0
        while True:
            # Cheaper labels came first, so only rides that they were too late for are new.
            until = self.explored[station] if self.visit[station] == self.trip else due
            self.visit[station], self.explored[station] = self.trip, min(time, until)
            place, end = self.first_from(station, time), self.first[station + 1]
            ride = NONE if last == NONE else self.staying_on[last]
            while True:
                if (ride != NONE and self.arrival[ride] <= due and self.types[ride] & types
                        and (overbook or self.seats[ride] > 0) and label.cost + self.cost[ride] <= most):
                    self.heap.push(Label(label.cost + self.cost[ride], ride, label.ride))
                if place == end or self.boarding[self.by_station[place]] >= until:
                    break
                ride, place = self.by_station[place], place + 1
            while True:
                if not self.heap.count:
                    return NONE
                label = self.heap.pop()
                if self.taken[label.ride] != self.trip:
                    break
            self.taken[label.ride], self.before[label.ride] = self.trip, label.before
            station, time, last = self.destination[label.ride], self.arrival[label.ride], label.ride
            if station == target:
                return label.ride

    cdef inline i32 first_from(self, i32 station, i32 time) noexcept nogil:
        cdef i32 low = self.first[station], high = self.first[station + 1], middle
        while low < high:
            middle = (low + high) // 2
            if self.boarding[self.by_station[middle]] < time:
                low = middle + 1
            else:
                high = middle
        return low
