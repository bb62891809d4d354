# Forces a roster to be valid: a seat that its locomotive cannot take goes to another, or is left without one.

from libc.math cimport INFINITY

from core.common cimport NONE, bars, i32, u64
from search.closing cimport connect
from search.connecting cimport can_connect
from search.cost cimport is_sound, relabel_past, value_of
from search.idle cimport depart
from search.labels cimport needed_alone
from search.moves.consists cimport remove
from search.moves.exchanges cimport long_exchange, reconnect
from search.moves.move cimport Move, apply, begin, copy_of, drop, finish, join, join_by
from search.roster cimport (
    FROM_POOL, Connection, Roster, Task, burden, is_anchor, is_start, is_tied, stretches, task_at,
    task_or_null,
)
from search.sweep cimport MOST_NEIGHBOURS, Partners, Sweep, next_partner, partners


cdef inline double hand_over(Roster* roster, Move* move, i32 index, i32 other) noexcept nogil:
    """2-opt*, or a new connection if `other` has the seat already, such that all is well up to the seat's end."""
    cdef const Task* seat = task_at(roster, index)
    cdef Connection connection
    cdef Task* alone
    cdef i32 counter
    if other != seat.prev and (is_tied(roster, other) or is_tied(roster, seat.prev)):
        long_exchange(roster, move, seat.prev, other, INFINITY, True)
        return move.change if is_sound(roster, task_at(roster, other), &move.join[0].connection, seat,
                                       0) else INFINITY
    begin(move)
    cdef const Task* relief = drop(roster, move, other)
    if other != seat.prev:
        drop(roster, move, seat.prev)
    connect(roster, relief, seat, &connection)
    if not is_sound(roster, relief, &connection, seat, 0):
        alone = copy_of(roster, move, 0, index)
        for counter in range(roster.counters.count):
            stretches(alone)[counter].needed = needed_alone(seat, counter)
        connect(roster, relief, alone, &connection)
    move.change += value_of(roster, relief, join_by(roster, move, other, index, &connection), seat)
    if not is_sound(roster, relief, &connection, seat, 0):
        move.change = INFINITY
    elif other != seat.prev:
        join(roster, move, seat.prev, task_at(roster, seat.prev), relief.next)
    return finish(roster, move)


cdef inline void choose_type(Roster* roster, Task* start, const Task* seat) noexcept nogil:
    """An unused locomotive from the pool takes the type that suits the seat best."""
    cdef i32 kind, best = NONE
    for kind in range(roster.type_count if roster.type_count > 1 else 0):
        if roster.in_use_by_type[kind] < roster.available[kind] and not bars(seat.types, kind):
            if best == NONE or burden(roster, seat)[kind] < burden(roster, seat)[best]:
                start.type = best = kind


cdef inline i32 best_relief(Sweep* sweep, i32 index) noexcept nogil:
    """Tries those at the same station, a stretch of all the others, and a few that are unused."""
    cdef Roster* roster = sweep.roster
    cdef const Task* seat = task_at(roster, index)
    cdef Partners left = partners(sweep, seat.origin, 4 * MOST_NEIGHBOURS, 4 * sweep.breadth)
    cdef i32 other, best = NONE, reserve = roster.starts, reserves = 2 * roster.type_count
    cdef double change, least = INFINITY
    cdef u64 drawn = 0
    cdef Task* task
    while True:
        other = next_partner(sweep, &left)
        while other == NONE and reserves and reserve:
            reserve -= 1
            if not roster.busy[reserve] and sweep.idle.place[reserve] != NONE:
                other, reserves = reserve, reserves - 1
        if other == NONE:
            return best
        task = task_at(roster, other)
        if task.role == FROM_POOL and task.spare and task.next == NONE:
            if not roster.replanning:
                choose_type(roster, task, seat)
            if not bars(drawn, task.type):
                continue
            drawn |= (<u64>1) << task.type
        if other != seat.prev and can_connect(roster, task.type, task, seat):
            change = hand_over(roster, &sweep.move, index, other)
            if change < least:
                least, best = change, other


cdef inline void secure(Sweep* sweep, i32 index) noexcept nogil:
    """Makes the connection to a seat sound, or vacates the seat."""
    cdef Roster* roster = sweep.roster
    cdef const Task* seat = task_at(roster, index)
    cdef const Task* tail = task_at(roster, seat.prev)
    cdef bint surplus = (is_anchor(tail) and roster.in_use_by_type[tail.type] > roster.available[tail.type]
                         and not (roster.duties != NULL and roster.duties[tail.locomotive].mandatory))
    if not surplus and is_sound(roster, tail, &tail.connection, seat, 0):
        return
    cdef i32 other = seat.prev
    if surplus or hand_over(roster, &sweep.move, index, other) == INFINITY:
        other = best_relief(sweep, index)
        if other == NONE or hand_over(roster, &sweep.move, index, other) == INFINITY:
            remove(roster, &sweep.move, index)
    apply(roster, &sweep.move, sweep.first_ahead)


cdef inline void retreat(Sweep* sweep, i32 index) noexcept nogil:
    """Makes the way from a task to an appointment or an end sound, by giving up the seats before it one by one."""
    cdef Roster* roster = sweep.roster
    cdef i32 following = task_at(roster, index).next, seat = index
    cdef const Task* tail
    while True:
        index = rejoin(roster, &sweep.move, seat, following)
        seat, tail = index, task_at(roster, index)
        while task_at(roster, seat).appointment != NONE:
            seat = task_at(roster, seat).prev
        if is_start(task_at(roster, seat)) or is_sound(roster, tail, &tail.connection,
                                                       task_or_null(roster, following), 0):
            return
        depart(&sweep.idle, seat, task_at(roster, seat).destination)
        remove(roster, &sweep.move, seat)
        seat = task_at(roster, seat).prev
        apply(roster, &sweep.move, roster.size)


cdef inline i32 rejoin(Roster* roster, Move* move, i32 index, i32 following) noexcept nogil:
    """Chooses each connection anew, from a task that the sweep has passed up to `following`. Returns the last tail."""
    while True:
        reconnect(roster, move, index)
        apply(roster, move, roster.size)
        if task_at(roster, index).next == following:
            return index
        index = task_at(roster, index).next
        relabel_past(roster, task_at(roster, index))
