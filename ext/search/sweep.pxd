# Which moves are tried as the sweep passes a leg, and the Metropolis rule by which they are made.

from libc.math cimport INFINITY

from core.common cimport LOCOOPT_DEBUG, NEVER, NONE, bars, i32, i64, random_below, random_bits, u64
from search.audit cimport Audit, audit
from search.connecting cimport can_connect
from search.cost cimport ALL_COUNTERS, avoidable_price, breaks_a_rule, is_missed, is_sound, relabel_past
from search.idle cimport Idle
from search.moves.consists cimport insert, redraw, relocate, remove, share_load
from search.moves.exchanges cimport burden_gap, cross_exchange, long_exchange, reconnect, retype, two_opt_star
from search.moves.move cimport MOST_RIDERS, Move, apply
from search.roster cimport (
    HAULING, MISSING, SPARE, Appointment, Place, Roster, Task, burden, is_aboard, is_seat, is_tied, task_at,
    task_or_null,
)

cdef enum:
    TOLERANCES = 4096
    MOST_NEIGHBOURS = 12  # at the same station
    PLACES_TRIED = 4  # at random, for an appointment that names no station
    SELDOM = 8
    HOPELESS = 8  # temperatures: a move that costs this much is hardly ever made


cdef struct Sweep:
    Roster* roster
    Idle idle
    Move move
    i32 first_ahead  # the first seat of the leg that it has come to
    const double* tolerance  # quantiles of the exponential distribution
    double temperature
    i32 samples  # idle locomotives elsewhere to try, for a connection that breaks no rule
    i32 breadth  # and for one that does
    bint sparing  # at this leg, it leaves alone what a running plan has and can keep
    i32 thorough_from, thorough_until
    i32 horizon  # a re-plan's sweep may end after this time, since all that follows is as the running plan has it
    bint audited
    i64 made
    Audit audit


cdef struct Partners:  # the idle locomotives at a station, latest first, and then some from anywhere
    i32 near
    i32 near_left
    i32 place
    i32 far_left


cdef inline Partners partners(Sweep* sweep, i32 station, i32 near, i32 far) noexcept nogil:
    return Partners(sweep.idle.newest[station], near, random_below(&sweep.roster.random, sweep.idle.count),
                    min(sweep.idle.count, far))


cdef inline i32 next_partner(const Sweep* sweep, Partners* left) noexcept nogil:
    cdef i32 partner = left.near
    if partner != NONE and left.near_left:
        left.near, left.near_left = sweep.idle.older[partner], left.near_left - 1
    elif left.far_left:
        partner, left.far_left = sweep.idle.members[left.place], left.far_left - 1
        left.place = left.place + 1 if left.place + 1 < sweep.idle.count else 0
    else:
        return NONE
    return partner


cdef inline double tolerance(Sweep* sweep) noexcept nogil:
    return sweep.temperature * sweep.tolerance[random_bits(&sweep.roster.random) % TOLERANCES]


cdef inline void look_as_far_as(Sweep* sweep, const Task* task) noexcept nogil:
    if task != NULL:
        sweep.horizon = max(sweep.horizon, task.departure)


cdef inline void look_beyond_move(Sweep* sweep) noexcept nogil:
    """A locomotive may have been given work that its type cannot do, anywhere ahead."""
    cdef const Roster* roster = sweep.roster
    cdef const Task* head
    cdef i32 place
    for place in range(sweep.move.joins):
        head = task_or_null(roster, sweep.move.join[place].head)
        look_as_far_as(sweep, head)
        if head != NULL and roster.type_count > 1 and (
                2 * burden(roster, head)[task_at(roster, sweep.move.join[place].tail).type] > roster.weights.mismatch):
            sweep.horizon = NEVER


cdef inline bint accept(Sweep* sweep, double change, double limit) noexcept nogil:
    """Makes the move that was last evaluated, unless it costs more than `limit`."""
    if change > limit or change == INFINITY:
        return False
    apply(sweep.roster, &sweep.move, sweep.first_ahead)
    sweep.made += 1
    if sweep.roster.replanning:
        look_beyond_move(sweep)
    if LOCOOPT_DEBUG and sweep.audited:
        audit(sweep.roster, &sweep.audit, &sweep.move)
    return True


cdef inline bint consider(Sweep* sweep, double change) noexcept nogil:
    return change < INFINITY and accept(sweep, change, tolerance(sweep))


cdef inline bint has_assignments(const Roster* roster, i32 tail) noexcept nogil:
    """Whether any lie ahead in its chain."""
    cdef const Task* head = NULL if roster.first_forbidden == NULL else task_or_null(roster, task_at(roster, tail).next)
    return head != NULL and (head.assigned or head.next_assigned != NONE)


cdef inline void try_exchanges(Sweep* sweep, i32 seat, i32 other, bint troubled) noexcept nogil:
    """Between the locomotive of `seat` and an idle one. `troubled`: the connection to the seat breaks a rule."""
    cdef Roster* roster = sweep.roster
    cdef const Task* head = task_at(roster, seat)
    cdef const Task* first = task_at(roster, head.prev)
    cdef const Task* second = task_at(roster, other)
    cdef double limit, most_burden = INFINITY if troubled else HOPELESS * sweep.temperature
    # A connection may become late only in exchange for another fault.
    cdef bint may_be_late = troubled or is_missed(&second.connection)
    cdef bint fits = other != head.prev and can_connect(roster, second.type, second, head)
    if other == head.prev or not (fits or may_be_late):
        return
    if roster.surcharged and first.type != second.type:
        most_burden += avoidable_price(roster, first) + avoidable_price(roster, second)
    if fits and (troubled or first.type != second.type) and consider(
            sweep, cross_exchange(roster, &sweep.move, head.prev, other, most_burden)):
        return
    if fits + can_connect(roster, first.type, first, task_or_null(roster, second.next)) < 2 - may_be_late:
        return
    cdef double gain = roster.best_reward + roster.weights.kept
    cdef bint tied = is_tied(roster, head.prev) or is_tied(roster, other)
    if (tied or has_assignments(roster, head.prev) or has_assignments(roster, other)) and (consider(
            sweep, long_exchange(roster, &sweep.move, head.prev, other, most_burden + gain, False))
            or tied):
        return
    if (burden_gap(roster, seat, second.type, first.type) + burden_gap(roster, second.next, first.type, second.type)
            <= most_burden + gain):
        limit = tolerance(sweep)
        accept(sweep, two_opt_star(roster, &sweep.move, head.prev, other, limit), limit)


cdef inline bint breaks_a_rule_after(Roster* roster, i32 seat) noexcept nogil:
    relabel_past(roster, task_at(roster, seat))
    return breaks_a_rule(roster, task_at(roster, seat))


cdef inline void try_appointment(Sweep* sweep, i32 index, bint everywhere) noexcept nogil:
    """If it may be kept at several stations: where its locomotive comes from, where it goes, and some others."""
    cdef Roster* roster = sweep.roster
    cdef Task* task = task_at(roster, index)
    cdef const Appointment* appointment = roster.appointments + task.appointment
    cdef i32 place, onward = NONE if task.next == NONE else task_at(roster, task.next).origin
    cdef Place other
    if sweep.sparing and not everywhere and not (breaks_a_rule(roster, task_at(roster, task.prev))
                                                 or breaks_a_rule_after(roster, index)) and (
            task_at(roster, task.prev).connection.kept > 0 and (task.next == NONE or task.connection.kept > 0)):
        return
    look_as_far_as(sweep, task if task.next == NONE else task_at(roster, task.next))
    accept(sweep, reconnect(roster, &sweep.move, task.prev), 0)
    for place in range(appointment.places):
        other = roster.places[appointment.first_place + place]
        if (everywhere or other.station == task_at(roster, task.prev).destination or other.station == onward
                or random_below(&roster.random, appointment.places) < PLACES_TRIED):
            relabel_past(roster, task)
            accept(sweep, relocate(roster, &sweep.move, index, other), 0 if everywhere else tolerance(sweep))


cdef inline void try_seat(Sweep* sweep, i32 seat) noexcept nogil:
    """All the moves for a seat that is taken."""
    cdef Roster* roster = sweep.roster
    cdef const Task* head = task_at(roster, seat)
    cdef const Task* tail = task_at(roster, head.prev)
    cdef bint unwanted = roster.missing[head.run] > 0 or is_missed(&head.connection)
    # No later move can mend the way to an appointment or an end.
    cdef bint hinders = roster.closing and not is_seat(roster, head.next) and breaks_a_rule_after(roster, seat)
    unwanted |= hinders
    if sweep.sparing and (tail.connection.kept > 0 or tail.run == head.run) and not (
            unwanted or breaks_a_rule(roster, tail)):
        return
    look_as_far_as(sweep, head if head.next == NONE else task_at(roster, head.next))
    if tail.destination != head.origin or head.departure - tail.arrival >= roster.shortest_visit:
        accept(sweep, reconnect(roster, &sweep.move, head.prev), 0)
    # A long stretch has many seats at which it might be mended, so each is tried thoroughly only now and then.
    cdef u64 ahead = ALL_COUNTERS if roster.counters.count < 2 or roster.replanning or not random_below(
        &roster.random, SELDOM) else roster.frequent
    cdef bint troubled = hinders or not is_sound(roster, tail, &tail.connection, head, ahead)
    cdef Partners left = partners(sweep, head.origin, MOST_NEIGHBOURS, sweep.breadth if troubled else sweep.samples)
    cdef i32 other = next_partner(sweep, &left)
    while other != NONE:
        try_exchanges(sweep, seat, other, troubled)
        other = next_partner(sweep, &left)
    if head.role != HAULING or unwanted or breaks_a_rule(roster, task_at(roster, head.prev)):
        consider(sweep, remove(roster, &sweep.move, seat))


cdef inline bint try_boarding(Sweep* sweep, i32 index, i32 other, bint to_help) noexcept nogil:
    cdef Roster* roster = sweep.roster
    cdef const Task* seat = task_at(roster, index)
    cdef const Task* tail = task_at(roster, other)
    cdef const Task* head = task_or_null(roster, tail.next)
    cdef bint missing = seat.role == MISSING
    cdef bint gains = missing or to_help or tail.connection.inward.running + tail.connection.outward.running > 0
    if (head != NULL and head.leg == seat.leg) or not can_connect(roster, tail.type, tail, seat) or not (
            gains or ((head != NULL or roster.closing) and breaks_a_rule(roster, tail))):
        return False
    cdef bint clashes = not can_connect(roster, tail.type, seat, head)
    if clashes and not (missing or is_missed(&tail.connection)):
        return False
    if to_help:
        return consider(sweep, share_load(roster, &sweep.move, seat.leg, other, index))
    return consider(sweep, insert(roster, &sweep.move, other, index,
                                  clashes and missing and head.appointment == NONE
                                  and random_below(&roster.random, 2) == 0))


cdef inline void try_filling(Sweep* sweep, i32 seat, i32 most, bint to_help) noexcept nogil:
    cdef Partners left = partners(sweep, task_at(sweep.roster, seat).origin, MOST_NEIGHBOURS, most)
    cdef i32 other = next_partner(sweep, &left)
    while other != NONE and not try_boarding(sweep, seat, other, to_help):
        other = next_partner(sweep, &left)


cdef inline void try_consist(Sweep* sweep, i32 leg) noexcept nogil:
    """Fills a leg's missing seats, calls for help, or offers a tow."""
    cdef Roster* roster = sweep.roster
    cdef i32 seat, first = roster.first_seat[leg], end = roster.first_seat[leg + 1], aboard = 0, spare = NONE
    cdef bint missing = False, mismatched = False, mixed = roster.type_count > 1 and end - first <= MOST_RIDERS
    mixed &= task_at(roster, first).required == NONE
    cdef const Task* task
    for seat in range(first, end):
        task = task_at(roster, seat)
        missing |= task.role == MISSING
        spare = seat if task.role == SPARE else spare
        if is_aboard(task):
            aboard += 1
            mismatched |= bars(task.types, task_at(roster, task.prev).type)
    if missing and not roster.run_penalty[task_at(roster, first).run]:
        return
    if missing:
        look_as_far_as(sweep, task_at(roster, first))
        if mixed and not aboard and roster.weight[leg]:  # the types that it asked for found no locomotives
            accept(sweep, redraw(roster, &sweep.move, leg, random_below(&roster.random, roster.type_count)), INFINITY)
        for seat in range(first, end):
            if task_at(roster, seat).role == MISSING:
                try_filling(sweep, seat, sweep.breadth, False)
    elif mismatched or not sweep.sparing:
        if mixed and aboard > 1:
            consider(sweep, share_load(roster, &sweep.move, leg, NONE, NONE))
        if spare != NONE and mixed and mismatched and roster.weight[leg]:
            try_filling(sweep, spare, sweep.breadth, True)
        elif spare != NONE and roster.seated_towing[leg]:
            try_filling(sweep, spare, sweep.samples, False)


cdef inline void try_types(Sweep* sweep, i32 start) noexcept nogil:
    cdef i32 step, types = sweep.roster.type_count, first = random_below(&sweep.roster.random, types)
    for step in range(types):
        consider(sweep, retype(sweep.roster, &sweep.move, start, (first + step) % types))
