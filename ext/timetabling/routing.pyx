"""The cheapest route for each order over path legs (Azanov and others 2016, definition 7), by a scan through time."""

import numpy as np

from libc.math cimport INFINITY

from core.common cimport NONE, first_from, i32, i64, u64
from core.watch cimport Watch, time_is_up, watch_of
from core.ways cimport Ways, row_from, ways_at

cdef enum:
    MOST_LEGS = 256


cdef class Router:
    """`slots` are the path legs by departure. `users` counts the routes on each, and is kept up to date."""

    cdef:
        const i32[::1] origin, destination, departure, arrival, path, earlier, by_arrival, sorted_arrival
        const Ways* towards  # from a station back to those that lead there
        list owned
        const u64[::1] types
        const i64[:, ::1] pull
        const i32[::1] source, target, ready, deadline, first_allowed, allowed, most_units
        const u64[::1] order_types
        const i64[::1] weight
        i32[::1] users, length, before, best_slot
        i64[::1] permit, seen, reached  # the last scan that allowed each path, took each leg and came to each station
        i32[:, ::1] routes
        double[::1] cost, best_cost
        i64 search
        readonly object taken, counts, legs

    def __init__(self, slots, earlier, pull, backward, orders, i32 paths):
        """`earlier` is the leg before on the same path, and `pull` is [slot, type]: what one locomotive hauls there."""
        self.origin, self.destination, self.path, self.types = slots.origin, slots.destination, slots.path, slots.types
        self.departure, self.arrival, self.earlier = slots.departure, slots.arrival, earlier
        self.by_arrival = np.argsort(slots.arrival, kind="stable").astype(np.int32)
        self.sorted_arrival, self.pull, self.owned = np.sort(slots.arrival), pull, []
        self.towards, stations = ways_at(self.owned, backward), backward.stations
        self.source, self.target = orders.origin, orders.destination
        self.ready, self.deadline, self.weight = orders.ready, orders.deadline, orders.weight
        self.first_allowed, self.allowed = orders.first_allowed, orders.allowed
        self.order_types, self.most_units = orders.types, orders.seats
        self.users = self.taken = np.zeros(len(slots), dtype=np.int32)
        self.length = self.counts = np.zeros(len(orders), dtype=np.int32)
        self.routes = self.legs = np.zeros((len(orders), min(MOST_LEGS, stations)), dtype=np.int32)
        self.before, self.seen = np.zeros(len(slots), dtype=np.int32), np.zeros(len(slots), dtype=np.int64)
        self.cost, self.best_cost = np.zeros(len(slots)), np.zeros(stations)
        self.best_slot, self.reached = np.zeros(stations, dtype=np.int32), np.zeros(stations, dtype=np.int64)
        self.permit = np.zeros(paths, dtype=np.int64)

    def route(self, const i32[::1] orders, const double[::1] price, double sharing, double waiting, double changing,
              deadline):
        """Routes these orders anew, one after another. Those that find no route are left without.

        A route costs its legs' `price`, `sharing` for each other route on them, `waiting` for each second that it
        stands on the way, and `changing` for each change of path. Returns how many were done by the deadline.
        """
        cdef i32 done = 0, order, leg, last
        cdef Watch watch = watch_of(deadline)
        with nogil:
            while done < orders.shape[0] and not (done % 64 == 63 and time_is_up(&watch)):
                order, done = orders[done], done + 1
                for leg in range(self.length[order]):
                    self.users[self.routes[order, leg]] -= 1
                last, leg = self.scan(order, &price[0], sharing, waiting, changing), 0
                while last != NONE and leg < self.routes.shape[1]:
                    self.routes[order, leg], last, leg = last, self.before[last], leg + 1
                self.length[order] = leg if last == NONE else 0
                for leg in range(self.length[order]):
                    self.users[self.routes[order, leg]] += 1
        return done

    def has_one_route(self, i32 order):
        """Whether a routed order could take no other: it finds none when any one of its legs is closed."""
        cdef double[::1] price = np.zeros(self.origin.shape[0])
        cdef i32 leg
        for leg in range(self.length[order]):
            price[self.routes[order, leg]] = INFINITY
            if self.scan(order, &price[0], 0, 0, 0) != NONE:
                return False
            price[self.routes[order, leg]] = 0
        return True

    cdef inline bint may_take(self, i32 order, i32 slot) noexcept nogil:
        cdef i32 kind
        cdef u64 types = self.types[slot] & self.order_types[order]
        if self.first_allowed[order] < self.first_allowed[order + 1] and self.permit[self.path[slot]] != self.search:
            return False
        for kind in range(self.pull.shape[1]):
            if (types >> kind) & 1 and self.pull[slot, kind] * self.most_units[order] >= self.weight[order]:
                return True
        return False

    cdef inline double cost_at(self, i32 station) noexcept nogil:
        return self.best_cost[station] if self.reached[station] == self.search else INFINITY

    cdef i32 scan(self, i32 order, const double* price, double sharing, double waiting, double changing) noexcept nogil:
        """The last leg of the cheapest route. A label leaves out the waiting up to its arrival, so it does not age."""
        cdef i32 source = self.source[order], target = self.target[order], deadline = self.deadline[order]
        cdef i32 slots = self.departure.shape[0], last = NONE, here, there, other, before
        cdef i32 slot = first_from(&self.departure[0], 0, slots, self.ready[order])
        cdef i32 landed = first_from(&self.sorted_arrival[0], 0, slots, self.ready[order])
        cdef double cost, least = INFINITY
        self.search += 1
        for here in range(self.first_allowed[order], self.first_allowed[order + 1]):
            if self.allowed[here] != NONE:
                self.permit[self.allowed[here]] = self.search
        cdef const i32* remaining = row_from(self.towards, target)
        slot -= 1
        while slot + 1 < self.departure.shape[0] and self.departure[slot + 1] < deadline:
            slot += 1
            here, there = self.origin[slot], self.destination[slot]
            if self.arrival[slot] + remaining[there] > deadline or (there == source and there != target):
                continue
            while landed < self.by_arrival.shape[0] and self.sorted_arrival[landed] <= self.departure[slot]:
                other, landed = self.by_arrival[landed], landed + 1
                if self.seen[other] == self.search and self.cost[other] < self.cost_at(self.destination[other]):
                    self.reached[self.destination[other]] = self.search
                    self.best_cost[self.destination[other]] = self.cost[other]
                    self.best_slot[self.destination[other]] = other
            cost, before, other = self.cost_at(here) + changing, self.best_slot[here], self.earlier[slot]
            if other != NONE and self.seen[other] == self.search and self.cost[other] <= cost:
                cost, before = self.cost[other], other
            cost += waiting * self.departure[slot]
            if here == source:
                cost, before = 0, NONE
            cost += price[slot] + (sharing * self.users[slot] if self.users[slot] else 0)
            if cost >= least or not self.may_take(order, slot):
                continue
            self.before[slot] = before
            if there == target:
                least, last = cost, slot
            else:
                self.cost[slot], self.seen[slot] = cost - waiting * self.arrival[slot], self.search
        return last
