"""Simulated annealing on a roster (see roster.pxd), in sweeps through time.

A sweep carries each locomotive's past along with it, and most moves change nothing after the sweep's time but which
locomotive does it. So they take constant time, made or not. The same seed and the same calls give the same roster.
"""

import numpy as np

from libc.math cimport INFINITY

from core.arrays cimport filled, hold, ints, zeroed
from core.calendar cimport book, clear_calendar, close_calendar, open_calendar, read_openings
from core.common cimport LOCOOPT_DEBUG, NEVER, NONE, bars, i32, i64, u8, u64
from core.counters cimport read_counters
from core.travel cimport read_reach, read_travel
from core.watch cimport Watch, time_is_up, watch_of
from search.audit cimport total_cost
from search.closing cimport connect
from search.connecting cimport connect_directly, fit_visit
from search.cost cimport (
    ALL_COUNTERS, breaks_a_rule, is_misfit, is_missed, is_sound, overdue_share, relabel_future, relabel_past,
)
from search.idle cimport arrive, depart
from search.moves.consists cimport insert, redraw, relocate, remove, share_load
from search.moves.exchanges cimport cross_exchange, long_exchange, reconnect, retype, two_opt_star
from search.moves.move cimport COPIES, apply
from search.repair cimport retreat, secure
from search.roster cimport (
    FROM_POOL, HAULING, LOCKED_AFTER, MISSING, Appointment, Connection, Duty, Place, Roster, Stretch, Surcharge, Task,
    Visit, attach, book_appointment, book_visit, cast, count_work, is_aboard, is_start, no_connection,
    tally, task_at, task_or_null,
)
from search.sweep cimport TOLERANCES, Sweep, accept, try_appointment, try_consist, try_seat, try_types

cdef Task _task
cdef Stretch _stretch
cdef Visit _visit
cdef Appointment _appointment
cdef Duty _duty
TASK, STRETCH = np.asarray(<Task[:1]>&_task).dtype, np.asarray(<Stretch[:1]>&_stretch).dtype
VISIT, DUTY = np.asarray(<Visit[:1]>&_visit).dtype, np.asarray(<Duty[:1]>&_duty).dtype
APPOINTMENT = np.asarray(<Appointment[:1]>&_appointment).dtype

cdef enum:
    MOST_AUDITED = 2000  # tasks: an audit goes through them all after each move


cdef struct Score:  # planning.search.roster.Score
    i64 locomotives, uncovered, faults, visits, changes, kept, held, called_in, light, towed
    double overdue


cdef void* records(list owner, array) except NULL:
    owner.append(array)
    return <void*><size_t>array.ctypes.data


cdef class Annealer:
    """Works in place on `tasks`. `layout` holds the arrays that `Roster` names."""

    cdef:
        Roster roster
        Sweep sweep
        const i32[::1] by_arrival
        const i32[:, ::1] fixed_visits
        i32 legs
        i32 swept  # the tasks that the last sweep came to
        const double[:, ::1] surcharges, rewards
        const double[::1] visit_surcharges
        list owned, reach_owned
        object in_turn

    def __init__(self, tasks, layout, u64 seed):
        cdef Roster* roster = &self.roster
        problem, size = layout.problem, len(tasks)
        legs, in_turn = problem.legs, layout.in_turn
        self.owned = owned = [tasks]
        self.in_turn = in_turn
        self.legs, self.by_arrival, self.fixed_visits = len(layout.metres), layout.by_arrival, layout.fixed_visits
        roster.tasks, roster.stride, roster.size = <char*><size_t>tasks.ctypes.data, tasks.itemsize, size
        roster.starts, roster.type_count, roster.runs = layout.starts, len(problem.available), problem.runs
        roster.replanning, roster.random = layout.replanning, seed
        roster.available, roster.first_seat = ints(owned, problem.available), ints(owned, layout.first_task)
        roster.units, roster.metres = ints(owned, in_turn(legs.units)), ints(owned, layout.metres)
        roster.weight = <i64*>hold(owned, in_turn(legs.weight), "int64")
        roster.rating = <i64*>hold(owned, in_turn(legs.rating), "int64")
        roster.leg_types = <u64*>hold(owned, in_turn(legs.types), "uint64")
        roster.missing, roster.aboard = filled(owned, roster.runs + 1, 0), filled(owned, roster.runs + 1, 0)
        roster.run_penalty = <float*>hold(owned, np.ones(roster.runs + 1), "float32")
        roster.in_use_by_type, roster.busy = filled(owned, roster.type_count, 0), filled(owned, roster.starts + 1, 0)
        if layout.has_connection_rules:
            roster.first_rule, roster.rule_run = ints(owned, layout.first_rule), ints(owned, layout.rule_run)
            roster.rule_barred = <u8*>hold(owned, layout.rule_barred, "bool")

        read_travel(&roster.travel, owned, layout.travel, layout.travel.quickest_by_class)
        open_calendar(&roster.calendar, problem.stations.bays, layout.period, layout.horizon)
        roster.counters = read_counters(owned, problem.maintenance)
        roster.frequent = problem.maintenance.leading_bits or ALL_COUNTERS
        if problem.maintenance.openings is not None:
            read_openings(&roster.calendar, owned, problem.maintenance.openings)
        roster.visit_kinds, roster.shortest_visit = len(layout.visits), layout.visits["seconds"].min(initial=NEVER)
        roster.by_length = ints(owned, layout.visits["seconds"].argsort(kind="stable"))
        roster.visits, roster.leads = <Visit*>records(owned, layout.visits), ints(owned, problem.stops.leads)
        roster.near_depots, roster.depot_choices = ints(owned, layout.near_depots), layout.near_depots.shape[2]
        self.read_duties(layout)

        self.sweep.roster, self.sweep.breadth = roster, layout.breadth
        self.sweep.move.copies = <char*>zeroed(owned, COPIES, roster.stride)
        self.sweep.tolerance = <double*>hold(owned, -np.log((np.arange(TOLERANCES) + 0.5) / TOLERANCES), "float64")
        self.sweep.idle.members, self.sweep.idle.place = filled(owned, size + 1, 0), filled(owned, size + 1, 0)
        self.sweep.idle.older, self.sweep.idle.newer = filled(owned, size + 1, 0), filled(owned, size + 1, 0)
        self.sweep.idle.newest = filled(owned, roster.travel.stations, 0)

    cdef read_duties(self, layout):
        cdef Roster* roster = &self.roster
        owned, duties, reserves = self.owned, layout.duties, layout.problem.maintenance.reserves
        if reserves is not None:
            roster.reserves = <i64*>hold(owned, reserves, "int64")
        roster.closing, roster.last_ride = layout.problem.has_epilogues or layout.locked.any(), layout.last_ride
        roster.terminus = <Task*>records(owned, layout.terminus())
        roster.places = <Place*>ints(owned, np.zeros(2) if duties is None else duties.places)
        if duties is None:
            return
        roster.duties = <Duty*>records(owned, duties.of_locomotives)
        if len(duties.appointments):
            roster.appointments = <Appointment*>records(owned, duties.appointments)
        if len(duties.first_forbidden):
            roster.first_forbidden = ints(owned, duties.first_forbidden)
            roster.forbidden = ints(owned, duties.forbidden)

    def __dealloc__(self):
        close_calendar(&self.roster.calendar)

    def set_towing(self, towing):
        self.reach_owned = owned = []
        self.roster.seated_towing = <u8*>hold(owned, self.in_turn(towing.seated), "bool")
        if towing.reach is not None:
            self.roster.travel.onward = read_reach(owned, towing.reach[0])
            self.roster.travel.backward = read_reach(owned, towing.reach[1])

    def set_costs(self, weights, surcharges, visit_surcharges, rewards, double best_reward, i32 fleet_limit):
        self.roster.weights, self.roster.best_reward, self.roster.fleet_limit = weights, best_reward, fleet_limit
        self.surcharges, self.visit_surcharges, self.rewards = surcharges, visit_surcharges, rewards
        self.roster.visit_surcharge = &self.visit_surcharges[0]
        if min(surcharges.min(), visit_surcharges.min()) < 0:
            raise ValueError("a surcharge is negative, which would make the search prune good moves")
        self.roster.surcharged = surcharges.any()
        self.roster.surcharge = <const Surcharge*>&self.surcharges[0, 0]
        self.roster.stop_reward, self.roster.restart_price = &self.rewards[0, 0], &self.rewards[1, 0]

    def give_up(self, const u8[::1] runs):
        """From now on these runs alone cost nothing to leave out, and no sweep tries to cover them."""
        for run in range(min(runs.shape[0], self.roster.runs)):
            self.roster.run_penalty[run] = not runs[run]

    def recount(self):
        """Takes up the tasks after they have been written from outside."""
        cdef Roster* roster = &self.roster
        cdef i32 index
        with nogil:
            roster.in_use, self.swept, self.sweep.horizon = 0, roster.size, NEVER
            for index in range(roster.runs):
                roster.missing[index] = roster.aboard[index] = 0
            for index in range(roster.type_count):
                roster.in_use_by_type[index] = 0
            for index in range(roster.starts):
                roster.busy[index] = 0
                if roster.duties != NULL and roster.duties[index].mandatory:
                    count_work(roster, index, task_at(roster, index).type, 1)
            clear_calendar(&roster.calendar)
            for index in range(self.fixed_visits.shape[0]):
                book(&roster.calendar, self.fixed_visits[index, 0], self.fixed_visits[index, 1],
                     self.fixed_visits[index, 2], True)
            for index in range(roster.size):
                tally(roster, task_at(roster, index), 1)
                book_visit(roster, &task_at(roster, index).connection, True)
                book_appointment(roster, task_at(roster, index), True)

    def connect_all(self, bint with_new_visits):
        """Fills in the connections, of which only the visits are given. Those are kept where they fit."""
        cdef Roster* roster = &self.roster
        cdef Task* task
        cdef Connection connection, given, none = no_connection()
        cdef i32 index, head
        cdef bint settled
        with nogil:
            for index in range(roster.starts, roster.size):
                cast(roster, task_at(roster, index), task_at(roster, index).role, task_at(roster, index).types)
            self.label_futures(roster.size)
            for index in range(roster.size):
                task = task_at(roster, index)
                if is_aboard(task):
                    relabel_past(roster, task)
                if task.next != NONE:
                    head, given = task.next, task.connection
                    attach(roster, index, NONE, &none)
                    connect_directly(roster, task, task_at(roster, head), &connection)
                    if given.depot == NONE:
                        settled = not with_new_visits
                    else:
                        settled = not (connection.late or task.locked & LOCKED_AFTER) and fit_visit(
                            roster, task, task_at(roster, head), given.visit, given.depot, given.start, &connection)
                    if not settled:
                        connect(roster, task, task_at(roster, head), &connection)
                    attach(roster, index, head, &connection)
                elif is_aboard(task) or is_start(task):
                    attach(roster, index, NONE, &none)
                    connect(roster, task, NULL, &connection)
                    attach(roster, index, NONE, &connection)

    def anneal(self, i32 sweeps, annealing, deadline):
        """In a re-plan, all sweeps but the last end where the trouble does."""
        cdef float memory = annealing.memory, fault_step = annealing.fault_step, run_step = annealing.run_step
        cdef Watch watch = watch_of(deadline)
        self.sweep.temperature, self.sweep.samples = annealing.temperature, annealing.samples
        self.sweep.thorough_from, self.sweep.thorough_until = annealing.thorough
        cdef i32 labelled = self.roster.size  # the prices may have changed
        with nogil:
            while sweeps and not watch.passed:
                self.penalise(memory, fault_step, run_step)
                sweeps -= 1
                self.pass_through(False, labelled, self.sweep.horizon if sweeps and self.roster.replanning else NEVER,
                                  &watch)
                labelled = self.swept
        if self.sweep.audit.wrong:
            raise AssertionError(f"{self.sweep.audit.wrong} moves changed the cost by other than they predicted")

    def repair(self, deadline):
        """Makes the roster valid: with more locomotives up to the fleet limit, then with fewer trains."""
        cdef Watch watch = watch_of(deadline)
        cdef i32 breadth = self.sweep.breadth
        with nogil:
            self.pass_through(True, self.roster.size, NEVER, &watch)
            while not watch.passed and self.drop_partial_runs():
                self.sweep.breadth //= 2  # each run that is given up may cost others, for many passes
                self.pass_through(True, self.roster.size, NEVER, &watch)
        self.sweep.breadth = breadth

    @property
    def moves(self):
        """How many have been made, and how many of them a debug build has audited."""
        return self.sweep.made, self.sweep.audit.checked

    def cost(self):
        return total_cost(&self.roster, &self.sweep.move)

    def evaluate(self, str name, i32 leg, i32 one=NONE, i32 other=NONE):
        """For tests: the change in cost of one move, with the sweep at that leg. `apply` then makes it."""
        cdef Roster* roster = &self.roster
        self.score()
        self.label_futures(roster.size)
        self.sweep.first_ahead, move = roster.first_seat[leg], &self.sweep.move
        return (
            reconnect(roster, move, one) if name == "reconnect"
            else retype(roster, move, one, other) if name == "retype"
            else two_opt_star(roster, move, one, other, INFINITY) if name == "two_opt_star"
            else cross_exchange(roster, move, one, other, INFINITY) if name == "cross_exchange"
            else long_exchange(roster, move, one, other, INFINITY, False) if name == "long_exchange"
            else relocate(roster, move, one, roster.places[other]) if name == "relocate"
            else insert(roster, move, one, other, name == "replace") if name in ("insert", "replace")
            else remove(roster, move, one) if name == "remove"
            else share_load(roster, move, leg, one, other) if name == "share_load"
            else redraw(roster, move, leg, one)
        )

    def apply(self):
        apply(&self.roster, &self.sweep.move, self.sweep.first_ahead)

    cdef void penalise(self, float memory, float fault_step, float run_step) noexcept nogil:
        """Guided local search: a fault that lasts grows dearer, until it pays to move it to where it can be mended."""
        cdef Roster* roster = &self.roster
        cdef Task* task
        cdef const Task* tail
        cdef i32 index, faults
        for index in range(self.swept):
            task = task_at(roster, index)
            if is_aboard(task) or is_start(task):
                faults = overdue_share(roster, task) > 0
                if is_aboard(task):
                    tail = task_at(roster, task.prev)
                    faults += is_missed(&tail.connection) or is_misfit(roster, tail, &tail.connection, task) or (
                        task.appointment != NONE and breaks_a_rule(roster, tail))
                faults += task.next == NONE and is_missed(&task.connection)
                task.penalty = <i32>(64 * (1 + memory * (task.penalty - 1) + fault_step * faults)) / 64.0
        for index in range(roster.runs):
            if not roster.run_penalty[index]:
                continue
            roster.run_penalty[index] = 1 + memory * (roster.run_penalty[index] - 1)
            roster.run_penalty[index] += run_step * (roster.missing[index] > 0)

    cdef void label_futures(self, i32 end) noexcept nogil:
        cdef i32 index
        for index in range(end - 1, self.roster.starts - 1, -1):
            if is_aboard(task_at(&self.roster, index)):
                relabel_future(&self.roster, index)

    cdef void pass_through(self, bint repairing, i32 labelled, i32 until, Watch* watch) noexcept nogil:
        """The future labels from the task `labelled` on are up to date. It ends after `until`, if it can."""
        cdef Roster* roster = &self.roster
        cdef Sweep* sweep = &self.sweep
        cdef Task* task
        cdef i32 index, leg, first, end, arrived = 0
        cdef u64 reserves = 0
        cdef i32 more = 0 if roster.replanning else max(roster.fleet_limit - roster.in_use, 0) // 3
        self.label_futures(labelled)
        self.swept, sweep.horizon = roster.size, sweep.thorough_until
        sweep.audited = roster.size <= MOST_AUDITED and not repairing  # a repair forces moves, whatever they cost
        if LOCOOPT_DEBUG and sweep.audited:
            sweep.audit.cost = total_cost(roster, &sweep.move)
        sweep.idle.count = 0
        for index in range(roster.travel.stations):
            sweep.idle.newest[index] = NONE
        for index in range(roster.size):
            sweep.idle.place[index] = NONE
        sweep.first_ahead = roster.starts
        for index in range(roster.starts if roster.closing else 0):
            self.try_closing(index)
        for leg in range(self.legs):
            first, end = roster.first_seat[leg], roster.first_seat[leg + 1]
            if leg % 32 == 31 and time_is_up(watch):
                return
            if first < end and task_at(roster, first).departure > max(until, sweep.horizon):
                self.swept = first
                return
            sweep.first_ahead = first
            sweep.sparing = first < end and roster.replanning and not (
                sweep.thorough_from <= task_at(roster, first).departure <= sweep.thorough_until)
            while first < end and arrived < roster.size:
                index = self.by_arrival[arrived]
                task = task_at(roster, index)
                if task.arrival > task_at(roster, first).departure:
                    break
                arrived += 1
                if task.role == FROM_POOL and task.spare and task.next == NONE and not repairing:
                    # The unused locomotives of one type are all alike, so a few will do.
                    if roster.in_use >= roster.fleet_limit or not (bars(reserves, task.type) or more):
                        continue
                    more -= not bars(reserves, task.type)
                    reserves |= (<u64>1) << task.type
                if (is_aboard(task) or is_start(task)) and (task.next == NONE or task.next >= first):
                    arrive(&sweep.idle, index, task.destination)
                    if task.role == FROM_POOL and roster.type_count > 1 and not (repairing or roster.replanning):
                        try_types(sweep, index)
            if not repairing and first < end and (end - first > 1 or task_at(roster, first).role == MISSING):
                try_consist(sweep, leg)
            for index in range(first, end):
                task = task_at(roster, index)
                if task.appointment != NONE:
                    try_appointment(sweep, index, repairing)
                    if repairing:
                        retreat(sweep, task.prev)
                elif is_aboard(task) and repairing:
                    secure(sweep, index)
                elif is_aboard(task):
                    try_seat(sweep, index)
                if is_aboard(task):
                    relabel_past(roster, task)
                    depart(&sweep.idle, task.prev, task_at(roster, task.prev).destination)
                    self.try_closing(index)
        for index in range(roster.size if repairing and roster.closing else 0):
            task = task_at(roster, index)
            if (is_aboard(task) or is_start(task)) and task.next == NONE:
                retreat(sweep, index)

    cdef inline void try_closing(self, i32 index) noexcept nogil:
        """The best end of a chain depends on its past, which may have changed."""
        if self.roster.closing and task_at(&self.roster, index).next == NONE:
            accept(&self.sweep, reconnect(&self.roster, &self.sweep.move, index), 0)

    cdef bint drop_partial_runs(self) noexcept nogil:
        cdef Roster* roster = &self.roster
        cdef i32 index
        cdef bint dropped = False
        for index in range(roster.starts, roster.size):
            if is_aboard(task_at(roster, index)) and roster.missing[task_at(roster, index).run]:
                remove(roster, &self.sweep.move, index)
                apply(roster, &self.sweep.move, roster.size)
                dropped = True
        return dropped

    def faults(self):
        """[on the way to its end | after it, task]: whether a rule is broken. Call `score` first."""
        cdef Roster* roster = &self.roster
        found = np.zeros((2, roster.size), dtype=np.bool_)
        cdef u8[:, ::1] faulty = found.view(np.uint8)
        cdef const Task* tail
        cdef i32 index
        for index in range(roster.size):
            tail = task_at(roster, index)
            if (is_aboard(tail) or is_start(tail)) and not is_sound(roster, tail, &tail.connection,
                                                                    task_or_null(roster, tail.next), 0):
                faulty[<i32>(tail.next == NONE), index if tail.next == NONE else tail.next] = True
        return found

    def score(self):
        cdef Roster* roster = &self.roster
        cdef Score score = Score(roster.in_use, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        cdef const Connection* connection
        cdef Task* task
        cdef i32 index
        cdef double overdue
        with nogil:
            for index in range(roster.runs):
                score.uncovered += roster.missing[index] > 0
                score.faults += roster.missing[index] > 0 and roster.aboard[index] > 0
            for index in range(roster.size):
                task = task_at(roster, index)
                if is_aboard(task):
                    relabel_past(roster, task)
                    score.towed += 0 if task.role == HAULING else task.arrival - task.departure
                elif not is_start(task):
                    continue
                overdue, connection = overdue_share(roster, task), &task.connection
                score.overdue, score.faults = score.overdue + overdue, score.faults + (overdue > 0)
                score.faults += is_missed(connection) + is_misfit(roster, task, connection,
                                                                  task_or_null(roster, task.next))
                score.visits += connection.depot != NONE
                score.changes += connection.changes
                score.kept += connection.kept
                score.held += connection.held > 0
                score.called_in += is_start(task) and task.spare > 0 and roster.busy[index] > 0
                score.light += connection.inward.running + connection.outward.running
                score.towed += connection.towed
        if roster.calendar.out_of_memory:
            raise MemoryError
        return score
