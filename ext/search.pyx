"""Simulated annealing on a roster (see roster.pxd), in sweeps through time.

A sweep carries each locomotive's past along with it, and no move changes anything after the sweep's time but which
locomotive does it. So the labels need no upkeep, and a move takes constant time whether it is kept or not.
The same seed and the same calls give the same roster.
"""

import numpy as np

from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from audit cimport total_cost
from bays cimport add_start
from common cimport LOCOOPT_DEBUG, NEVER, NONE, i32, i64, u8, u64
from consists cimport try_consists, try_vacating
from edits cimport attach, cut, tally, vacate
from idle cimport enter, leave
from linking cimport choose_link, keep_stay, link_directly
from repair cimport secure
from roster cimport (
    FROM_POOL, SEAT_HAUL, SEAT_MISSING, Link, Node, Reach, Roster, bars, breaks_a_rule, first_stretch, is_aboard,
    is_locomotive, label_future, label_past,
)
from swaps cimport try_relink, try_retype, try_swaps
from sweep cimport TOLERANCES, Sweep

CHECKS_MOVES = bool(LOCOOPT_DEBUG)
cdef Node _specimen
NODE = np.asarray(<Node[:1]>&_specimen).dtype


cdef struct Score:
    i32 locomotives
    i32 uncovered
    i32 partial
    i32 late
    i32 mismatched
    i32 overdue
    i32 stays
    i32 changes
    i32 kept
    i32 held
    i32 called_in
    i64 excess
    i64 light
    i64 towed


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef class Annealer:
    """Works in place on `nodes`, an array of NODE. `tables` holds the arrays that `Roster` names."""

    cdef:
        Roster roster
        Sweep sweep
        Node[::1] nodes
        const i32[::1] by_arrival
        const i32[:, ::1] fixed_stays
        i32 legs
        double until
        dict held

    def __init__(self, Node[::1] nodes, tables, u64 seed):
        cdef Roster* roster = &self.roster
        cdef i32 size = nodes.shape[0]
        self.nodes, self.held, self.legs = nodes, {}, len(tables.units)
        self.by_arrival = tables.by_arrival
        roster.nodes, roster.size, roster.random = &nodes[0], size, seed
        roster.locomotives, roster.type_count = tables.first_seat[0], len(tables.available)
        roster.stations, roster.depot_choices = tables.near_depots.shape
        roster.counts, roster.interval, roster.duration = tables.counts, tables.interval, tables.duration
        roster.free_running = tables.free_running
        roster.available, roster.first_seat = self.ints(tables.available), self.ints(tables.first_seat)
        roster.units, roster.bays = self.ints(tables.units), self.ints(tables.bays)
        roster.hauling_usage, roster.towed_usage = self.ints(tables.hauling_usage), self.ints(tables.towed_usage)
        roster.near_depots, roster.class_of_type = self.ints(tables.near_depots), self.ints(tables.class_of_type)
        roster.seconds, roster.wear = self.ints(tables.seconds), self.ints(tables.wear)
        roster.weight = <const i64*>self.hold(tables.weight, np.int64)
        roster.rating = <const i64*>self.hold(tables.rating, np.int64)
        roster.leg_types = <const u64*>self.hold(tables.leg_types, np.uint64)
        roster.class_types = <const u64*>self.hold(tables.class_types, np.uint64)
        roster.period, roster.laps, self.sweep.focused = tables.period, tables.laps, tables.focused
        self.fixed_stays = tables.fixed_stays
        if len(tables.bond_run) or max(np.asarray(nodes)[name].max() for name in ("wanted", "category")) > NONE or (
                tables.period):
            roster.first_bond, roster.bond_run = self.ints(tables.first_bond), self.ints(tables.bond_run)
            roster.bond_barred = <const u8*>self.hold(tables.bond_barred, np.bool_)
        roster.first_booking = self.ints(tables.first_booking)
        roster.bookings, roster.booked = self.zeros(tables.first_booking.max()), self.zeros(roster.stations)
        roster.missing, roster.aboard = self.zeros(tables.runs), self.zeros(tables.runs)
        roster.run_blame = <float*>self.hold(np.ones(tables.runs + 1), np.float32)
        roster.misfits = <float*>self.hold(np.zeros(size * roster.type_count), np.float32)
        roster.in_use_by_type = self.zeros(roster.type_count)

        self.sweep.roster, self.sweep.audit.runs = roster, tables.runs
        self.sweep.breadth, self.until = tables.breadth, INFINITY
        self.sweep.limited_bays = (tables.bays < NEVER).any()
        quantiles = -np.log((np.arange(TOLERANCES) + 0.5) / TOLERANCES)
        self.sweep.tolerance = <const double*>self.hold(quantiles, np.float64)
        self.sweep.idle.members, self.sweep.idle.place = self.zeros(size), self.zeros(size)
        self.sweep.idle.older, self.sweep.idle.newer = self.zeros(size), self.zeros(size)
        self.sweep.idle.newest = self.zeros(roster.stations)

    cdef const void* hold(self, array, dtype, str name=None) except? NULL:
        """Keeps an array alive, until another takes its name."""
        array = np.ascontiguousarray(array, dtype=dtype)
        self.held[name or len(self.held)] = array
        return <const void*><size_t>array.ctypes.data

    cdef const i32* ints(self, array, str name=None) except? NULL:
        return <const i32*>self.hold(array, np.int32, name)

    cdef i32* zeros(self, size) except? NULL:
        return <i32*>self.ints(np.zeros(size + 1, dtype=np.int32))

    cdef Reach reach(self, str name, table, column):
        return Reach(self.ints(table[0], name + "fast"), self.ints(table[1], name + "light"),
                     self.ints(table[2], name + "towed"), self.ints(column, name), table.shape[2], table.shape[3])

    def set_reach(self, onward, onward_column, backward, backward_column, seated_towing):
        """Each table is [fast | light | towed, class, row, column]."""
        self.roster.onward = self.reach("onward", onward, onward_column)
        self.roster.backward = self.reach("backward", backward, backward_column)
        self.roster.seated_towing = <const u8*>self.hold(seated_towing, np.bool_, "seated")

    def set_costs(self, weights, stop_price, start_price, double best_reward, i32 fleet_limit):
        self.roster.weights, self.roster.best_reward, self.roster.fleet_limit = weights, best_reward, fleet_limit
        self.roster.stop_price = <const double*>self.hold(stop_price, np.float64, "stop")
        self.roster.start_price = <const double*>self.hold(start_price, np.float64, "start")

    def set_time_limit(self, double seconds):
        """After that, annealing makes no more moves, even within a sweep."""
        self.until = now() + seconds

    def adopt(self):
        """Takes up the nodes after they have been written from outside."""
        cdef Roster* roster = &self.roster
        cdef i32 index
        with nogil:
            roster.in_use = 0
            for index in range(self.sweep.audit.runs):
                roster.missing[index] = roster.aboard[index] = 0
            for index in range(roster.stations):
                roster.booked[index] = 0
            for index in range(self.fixed_stays.shape[0]):
                add_start(roster, self.fixed_stays[index, 0], self.fixed_stays[index, 1])
            for index in range(roster.type_count):
                roster.in_use_by_type[index] = 0
            for index in range(roster.size):
                tally(roster, roster.nodes + index, 1)

    def link_afresh(self, bint with_new_stays):
        """Fills in the links, of which only the stays are given. Those are kept where they fit."""
        cdef Roster* roster = &self.roster
        cdef Node* node
        cdef Link link, given
        cdef i32 index, head
        with nogil:
            self.label_futures()
            for index in range(roster.size):
                node = roster.nodes + index
                if is_aboard(node):
                    label_past(roster, node)
                if node.next == NONE:
                    continue
                head, given = node.next, node.link
                cut(roster, node)
                if given.depot == NONE and not with_new_stays:
                    link_directly(roster, node, roster.nodes + head, &link)
                elif given.depot == NONE or not keep_stay(roster, node, roster.nodes + head, given.depot, given.stay,
                                                          &link):
                    choose_link(roster, node, roster.nodes + head, &link)
                attach(roster, index, head, &link)

    def anneal(self, i32 sweeps, double temperature, i32 samples, float memory, float blame, float run_blame):
        """Before each sweep, blame fades to a `memory` share, and each fault and uncovered run gets more."""
        self.sweep.temperature, self.sweep.samples = temperature, samples
        with nogil:
            while sweeps:
                self.lay_blame(memory, blame, run_blame)
                self.pass_through(False)
                sweeps -= 1
        if self.sweep.audit.wrong:
            raise AssertionError(f"{self.sweep.audit.wrong} moves changed the cost by other than they predicted")

    def repair(self):
        """Makes the roster valid: with more locomotives up to the fleet limit, then with fewer trains."""
        with nogil:
            self.pass_through(True)
            while self.drop_partial_runs():
                self.pass_through(True)

    @property
    def moves(self):
        """How many have been tried, kept, and checked by a debug build."""
        return self.sweep.tried, self.sweep.kept, self.sweep.audit.checked

    cdef void lay_blame(self, float memory, float blame, float run_blame) noexcept nogil:
        """A fault that lasts grows dearer, until it pays to move it to where it may be easier to mend."""
        cdef Roster* roster = &self.roster
        cdef Node* node
        cdef const Link* link
        cdef i32 index
        for index in range(roster.size):
            node = roster.nodes + index
            node.blame = 1 + memory * (node.blame - 1)
            if is_aboard(node):
                link = &roster.nodes[node.prev].link
                node.blame += blame * ((link.late > 0) | bars(link.types & node.types, node.kind))
            if node.link.depot != NONE or (node.next == NONE and is_aboard(node)):
                node.blame += blame * (first_stretch(node, &node.link, 0) > roster.interval)
            node.blame = <i32>(node.blame * 64) / 64.0  # so that sums of blame are exact
        for index in range(self.sweep.audit.runs):
            roster.run_blame[index] = 1 + memory * (roster.run_blame[index] - 1)
            roster.run_blame[index] += run_blame * (roster.missing[index] > 0)

    cdef void label_futures(self) noexcept nogil:
        cdef i32 index
        for index in range(self.roster.size - 1, self.roster.locomotives - 1, -1):
            if is_aboard(self.roster.nodes + index):
                label_future(&self.roster, self.roster.nodes + index)

    cdef void pass_through(self, bint repairing) noexcept nogil:
        cdef Roster* roster = &self.roster
        cdef Sweep* sweep = &self.sweep
        cdef Node* node
        cdef i32 index, leg, first, end, arrived = 0
        cdef u64 reserves = 0
        cdef i32 more = 0 if sweep.focused else max(roster.fleet_limit - roster.in_use, 0) // 3
        self.label_futures()
        if LOCOOPT_DEBUG:
            sweep.audit.cost = total_cost(roster, sweep.audit.runs)
        sweep.idle.count = 0
        for index in range(roster.stations):
            sweep.idle.newest[index] = NONE
        for index in range(roster.size):
            sweep.idle.place[index] = NONE
        for leg in range(self.legs):
            if not repairing and leg % 1024 == 1023 and now() > self.until:
                return
            first, end = roster.first_seat[leg], roster.first_seat[leg + 1]
            if first == end:
                continue
            while arrived < roster.size:
                index = self.by_arrival[arrived]
                node = roster.nodes + index
                if node.arrival > roster.nodes[first].departure:
                    break
                arrived += 1
                if node.role == FROM_POOL and node.need and node.next == NONE and not repairing:
                    # The unused locomotives of one type are all alike, so a few will do.
                    if roster.in_use >= roster.fleet_limit or not (bars(reserves, node.kind) or more):
                        continue
                    more -= not bars(reserves, node.kind)
                    reserves |= (<u64>1) << node.kind
                if (is_aboard(node) or is_locomotive(node)) and (node.next == NONE or node.next >= first):
                    enter(&sweep.idle, index, node.destination)
                    if node.role == FROM_POOL and roster.type_count > 1 and not (repairing or sweep.focused):
                        try_retype(sweep, index)
            if not repairing and (end - first > 1 or roster.nodes[first].role == SEAT_MISSING):
                try_consists(sweep, leg)
            for index in range(first, end):
                node = roster.nodes + index
                if is_aboard(node) and (secure(sweep, index) if repairing else self.visit(index)):
                    label_past(roster, node)
                    leave(&sweep.idle, node.prev, roster.nodes[node.prev].destination)

    cdef inline bint visit(self, i32 seat) noexcept nogil:
        """Returns whether the seat is still taken."""
        cdef Node* node = self.roster.nodes + seat
        cdef Node* tail = self.roster.nodes + node.prev
        if self.sweep.focused and (tail.link.kept > 0 or tail.run == node.run) and not (
                breaks_a_rule(&self.roster, tail) or self.roster.missing[node.run] or node.link.late):
            return True
        try_relink(&self.sweep, tail, node)
        try_swaps(&self.sweep, seat)
        return not try_vacating(&self.sweep, seat)

    cdef bint drop_partial_runs(self) noexcept nogil:
        cdef i32 index
        cdef bint dropped = False
        cdef Node* node
        for index in range(self.roster.locomotives, self.roster.size):
            node = self.roster.nodes + index
            if is_aboard(node) and self.roster.missing[node.run]:
                vacate(&self.roster, &self.sweep.journal, index)
                self.sweep.journal.count, dropped = 0, True
        return dropped

    def score(self):
        """What the roster costs and which rules it breaks, as the fields of `Score`."""
        cdef Roster* roster = &self.roster
        cdef Score score = Score(roster.in_use, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        cdef Node* node
        cdef i32 index, used
        with nogil:
            for index in range(self.sweep.audit.runs):
                score.uncovered += roster.missing[index] > 0
                score.partial += roster.missing[index] > 0 and roster.aboard[index] > 0
            for index in range(roster.size):
                node = roster.nodes + index
                if is_aboard(node):
                    label_past(roster, node)
                    score.towed += 0 if node.role == SEAT_HAUL else node.arrival - node.departure
                elif not is_locomotive(node) or node.next == NONE:
                    continue
                if node.next == NONE or node.link.depot != NONE:
                    used = first_stretch(node, &node.link, 0)
                    score.overdue += used > roster.interval
                    score.excess += max(used - roster.interval, 0)
                if node.next != NONE:
                    score.late += node.link.late > 0
                    score.mismatched += bars(node.link.types & roster.nodes[node.next].types, node.kind)
                    score.stays += node.link.depot != NONE
                    score.changes += node.link.changes
                    score.kept += node.link.kept
                    score.held += node.link.held > 0
                    score.called_in += is_locomotive(node) and node.need > 0
                    score.light += node.link.light
                    score.towed += node.link.towed
        return score
