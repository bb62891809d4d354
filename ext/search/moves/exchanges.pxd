# The moves that change which locomotive goes on to which task. Each returns the change in cost.
# `one` and `other` are tasks that the sweep has passed, whose next tasks it has not.

from libc.math cimport INFINITY

from core.common cimport NEVER, NONE, i32
from search.connecting cimport can_connect
from search.cost cimport least_value, value_of
from search.labels cimport carry_past
from search.moves.move cimport Move, begin, copy_of, cut, drop, finish, join
from search.roster cimport Connection, Roster, Task, burden, is_anchor, task_at, task_or_null

cdef enum:
    LONGEST_EXCHANGE = 24  # tasks, of both locomotives together


cdef struct Crossing:  # where each of two locomotives has got to in the other's work, and what follows there
    i32 here
    i32 ahead
    i32 there
    i32 beyond


cdef inline double reconnect(Roster* roster, Move* move, i32 one) noexcept nogil:
    """Chooses a connection anew: the best depends on the labels at its ends, which may have changed."""
    begin(move)
    cdef const Task* tail = drop(roster, move, one)
    join(roster, move, one, tail, tail.next)
    return finish(roster, move)


cdef inline double retype(Roster* roster, Move* move, i32 start, i32 kind) noexcept nogil:
    """Takes a locomotive of another type from the pool instead."""
    if roster.in_use_by_type[kind] >= roster.available[kind]:
        return INFINITY
    begin(move)
    drop(roster, move, start)
    cdef Task* other = copy_of(roster, move, 0, start)
    move.retyped, move.new_type, other.type = start, kind, kind
    join(roster, move, start, other, other.next)
    return finish(roster, move)


cdef inline double burden_gap(const Roster* roster, i32 seat, i32 kind, i32 usual) noexcept nogil:
    """What the chain from `seat` on costs more with another type."""
    if seat == NONE or kind == usual:
        return 0
    return burden(roster, task_at(roster, seat))[kind] - burden(roster, task_at(roster, seat))[usual]


cdef inline double two_opt_star(Roster* roster, Move* move, i32 one, i32 other, double limit) noexcept nogil:
    """The two locomotives swap all that they have ahead (Potvin and Rousseau 1995). It may give up beyond `limit`."""
    begin(move)
    cdef const Task* first = drop(roster, move, one)
    cdef const Task* second = drop(roster, move, other)
    join(roster, move, other, second, first.next)
    if not is_anchor(first) and move.change + least_value(roster, first, task_or_null(roster, second.next)) > limit:
        move.change = INFINITY
    else:
        join(roster, move, one, first, second.next)
    return finish(roster, move)


cdef inline i32 departure_of(const Roster* roster, i32 index) noexcept nogil:
    return NEVER if index == NONE else task_at(roster, index).departure


cdef inline Crossing first_crossing(const Roster* roster, i32 one, i32 other) noexcept nogil:
    cdef i32 seat = task_at(roster, one).next
    return Crossing(seat, task_at(roster, seat).next, one, task_at(roster, other).next)


cdef inline bint can_swap_back(const Roster* roster, const Task* first, const Task* second, Crossing at) noexcept nogil:
    return (can_connect(roster, second.type, task_at(roster, at.here), task_or_null(roster, at.beyond))
            and can_connect(roster, first.type, task_at(roster, at.there), task_or_null(roster, at.ahead)))


cdef inline bint advance(const Roster* roster, const Task* first, const Task* second, Crossing* at) noexcept nogil:
    """Over the next task of either chain. False if there is none, or it must stay with its locomotive."""
    cdef bint near = departure_of(roster, at.ahead) <= departure_of(roster, at.beyond)
    cdef const Task* task = task_or_null(roster, at.ahead if near else at.beyond)
    if task == NULL or task.required == (first if near else second).locomotive:
        return False
    if near:
        at.here, at.ahead = at.ahead, task.next
    else:
        at.there, at.beyond = at.beyond, task.next
    return True


cdef inline double cross_exchange(Roster* roster, Move* move, i32 one, i32 other, double most_burden) noexcept nogil:
    """As 2-opt*, but they swap back at their first chance (Taillard and others 1997). A seat must follow `one`.

    It gives up if the types alone would cost more than `most_burden`.
    """
    cdef const Task* first = task_at(roster, one)
    cdef const Task* second = task_at(roster, other)
    cdef Crossing at = first_crossing(roster, one, other)
    cdef i32 steps = 0
    while not can_swap_back(roster, first, second, at):
        steps += 1
        if steps == LONGEST_EXCHANGE or not advance(roster, first, second, &at):
            return INFINITY
    if at.ahead == NONE and at.beyond == NONE:
        return INFINITY
    return exchange(roster, move, one, other, at, most_burden)


cdef inline double long_exchange(Roster* roster, Move* move, i32 one, i32 other, double most_burden,
                                 bint forced) noexcept nogil:
    """2-opt* for locomotives with duties: they swap back at their last chance before those, or end as each must.

    If they have no chance and it is `forced`, they swap back late.
    """
    cdef const Task* first = task_at(roster, one)
    cdef const Task* second = task_at(roster, other)
    cdef Crossing at = first_crossing(roster, one, other), last = Crossing(NONE, NONE, NONE, NONE)
    while True:
        if can_swap_back(roster, first, second, at):
            last = at
        if not advance(roster, first, second, &at):
            break
    if last.here == NONE and not forced:
        return INFINITY
    return exchange(roster, move, one, other, at if last.here == NONE else last, most_burden)


cdef inline double exchange(Roster* roster, Move* move, i32 one, i32 other, Crossing at,
                            double most_burden) noexcept nogil:
    cdef const Task* first = task_at(roster, one)
    cdef const Task* second = task_at(roster, other)
    if most_burden < (burden_gap(roster, first.next, second.type, first.type)
                      - burden_gap(roster, at.ahead, second.type, first.type)
                      + burden_gap(roster, second.next, first.type, second.type)
                      - burden_gap(roster, at.beyond, first.type, second.type)):
        return INFINITY
    begin(move)
    drop(roster, move, one)
    drop(roster, move, other)
    cdef const Task* end_here = take_over(roster, move, 0, other, first.next, at.here)
    cdef const Task* end_there = first if at.there == one else take_over(roster, move, 1, one, second.next, at.there)
    join(roster, move, at.here, end_here, at.beyond)
    join(roster, move, at.there, end_there, at.ahead)
    return finish(roster, move)


cdef inline const Task* take_over(Roster* roster, Move* move, i32 copy, i32 tail, i32 index, i32 last) noexcept nogil:
    """Joins `tail` to the tasks from `index` to `last`, and cuts after those. Returns the last with its new past."""
    cdef const Task* before = task_at(roster, tail)
    cdef const Connection* connection = join(roster, move, tail, before, index)
    cdef Task* end = copy_of(roster, move, copy, last)
    cdef const Task* task = task_at(roster, index)
    cdef const Task* past = before
    while True:
        carry_past(roster, past, before, connection, task, end)
        if index == last:
            break
        past, before, connection, index = end, task, &task.connection, task.next
        task = task_at(roster, index)
    move.change -= value_of(roster, end, &end.connection, task_or_null(roster, end.next))
    cut(roster, move, last)
    return end
