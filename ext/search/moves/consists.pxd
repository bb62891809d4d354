# The moves that change who is aboard a leg, or where an appointment is kept. Each returns the change in cost.

from libc.math cimport INFINITY

from core.calendar cimport latest_free
from core.common cimport NONE, bars, i32, i64, u64
from search.closing cimport connect
from search.cost cimport label_future, onward_value
from search.labels cimport label_past
from search.moves.move cimport MOST_RIDERS, Move, begin, copy_of, cut, drop, finish, join, join_by, put, recast
from search.roster cimport (
    HAULING, MISSING, RIDING, SPARE, Connection, Place, Roster, Task, book_visit, cast, is_aboard, no_connection,
    task_at, task_or_null,
)


cdef inline i32 leave(Roster* roster, Move* move, i32 index) noexcept nogil:
    """Cuts after a seat, whose own connection `drop` has taken off. Returns what came next."""
    cdef const Task* seat = cut(roster, move, index)
    move.change -= onward_value(roster, seat, &seat.connection, task_or_null(roster, seat.next))
    return seat.next


cdef inline i32 vacate(Roster* roster, Move* move, i32 index) noexcept nogil:
    cdef const Task* seat = task_at(roster, index)
    recast(move, index, MISSING if seat.role == HAULING else SPARE, seat.types)
    return leave(roster, move, index)


cdef inline void fit_between(Roster* roster, Move* move, i32 tail, i32 index, Task* task, i32 head) noexcept nogil:
    """Each of the two connections is best chosen knowing the other, so the first is chosen again after the second.

    `task` is a copy of the one at `index`, as the move would leave it.
    """
    cdef const Task* before = task_at(roster, tail)
    cdef Connection inward, onward = no_connection()
    label_future(roster, task, &onward, NONE)
    connect(roster, before, task, &inward)
    label_past(roster, before, &inward, task)
    book_visit(roster, &inward, True)
    connect(roster, task, task_or_null(roster, head), &onward)
    book_visit(roster, &inward, False)
    join_by(roster, move, index, head, &onward)
    label_future(roster, task, &onward, head)
    move.change += connect(roster, before, task, &inward)
    move.change += onward_value(roster, task, &onward, task_or_null(roster, head))
    join_by(roster, move, tail, index, &inward)


cdef inline void seat_between(Roster* roster, Move* move, i32 tail, i32 index, i32 head, i32 role,
                              u64 types) noexcept nogil:
    cdef Task* seat = copy_of(roster, move, 0, index)
    cast(roster, seat, role, types)
    recast(move, index, role, types)
    fit_between(roster, move, tail, index, seat, head)


cdef inline double relocate(Roster* roster, Move* move, i32 index, Place place) noexcept nogil:
    """Keeps an appointment at another station."""
    cdef Task* task = copy_of(roster, move, 0, index)
    if place.station == task.origin or (roster.appointments[task.appointment].takes_bay and latest_free(
            &roster.calendar, place.station, task.departure, task.departure, task.arrival - task.departure)
            < task.departure):
        return INFINITY
    begin(move)
    drop(roster, move, task.prev)
    move.relocated, move.new_place = index, place
    put(task, place)
    fit_between(roster, move, task.prev, index, task, leave(roster, move, index))
    return finish(roster, move)


cdef inline double remove(Roster* roster, Move* move, i32 index) noexcept nogil:
    """Takes the locomotive off a seat. It goes straight on to its next one."""
    cdef i32 tail = task_at(roster, index).prev
    begin(move)
    cdef const Task* before = drop(roster, move, tail)
    join(roster, move, tail, before, vacate(roster, move, index))
    return finish(roster, move)


cdef inline double insert(Roster* roster, Move* move, i32 tail, i32 index, bint ejecting) noexcept nogil:
    """Puts the locomotive of `tail` on a vacant seat: before its next one or, if `ejecting`, in place of it."""
    cdef const Task* seat = task_at(roster, index)
    begin(move)
    cdef i32 head = drop(roster, move, tail).next
    if ejecting:
        head = vacate(roster, move, head)
    if seat.role == MISSING:
        seat_between(roster, move, tail, index, head, HAULING, seat.types)
    else:
        seat_between(roster, move, tail, index, head, RIDING, ~(<u64>0))
    return finish(roster, move)


cdef inline i64 rating_of(const Roster* roster, i32 leg, i32 kind) noexcept nogil:
    return -1 if bars(roster.leg_types[leg], kind) else roster.rating[<i64>leg * roster.type_count + kind]


cdef inline u64 types_pulling(const Roster* roster, i32 leg, i64 weight) noexcept nogil:
    cdef i32 kind
    cdef u64 types = 0
    for kind in range(roster.type_count):
        types |= (<u64>(rating_of(roster, leg, kind) >= weight)) << kind
    return types


cdef inline double share_load(Roster* roster, Move* move, i32 leg, i32 helper, i32 spare_seat) noexcept nogil:
    """Lets the strongest locomotives aboard haul, as few as will do, and tows the others.

    Unless it is NONE, the locomotive of `helper` boards too. The leg has no more than MOST_RIDERS seats.
    """
    cdef i32[MOST_RIDERS] rider
    cdef i64[MOST_RIDERS] pull
    cdef i32 seat, tail, head, place, role, count = 0, hauling = 0
    cdef i64 rating, slack = -roster.weight[leg], even, share
    cdef u64 types
    cdef const Task* task
    for seat in range(roster.first_seat[leg], roster.first_seat[leg + 1]):
        tail = helper if seat == spare_seat else task_at(roster, seat).prev
        if tail != NONE:
            rating, place, count = rating_of(roster, leg, task_at(roster, tail).type), count, count + 1
            while place and pull[place - 1] < rating:
                rider[place], pull[place] = rider[place - 1], pull[place - 1]
                place -= 1
            rider[place], pull[place] = seat, rating
    while hauling < count and pull[hauling] >= 0 and (slack < 0 or hauling < roster.units[leg]):
        slack += pull[hauling]
        hauling += 1
    if slack < 0 or hauling < roster.units[leg]:
        return INFINITY
    # Each seat asks for no more than it must, so that as many types as possible can take it later.
    even = (roster.weight[leg] + hauling - 1) // hauling
    begin(move)
    for place in range(count):
        role, types, task = RIDING, ~(<u64>0), task_at(roster, rider[place])
        if place < hauling:
            share = even if pull[hauling - 1] >= even else max(pull[place] - slack, 0)
            slack -= pull[place] - share
            role, types = HAULING, types_pulling(roster, leg, share)
        if task.role != role or task.types != types:
            tail = task.prev if is_aboard(task) else helper
            head = drop(roster, move, tail).next
            head = leave(roster, move, head) if is_aboard(task) else head
            seat_between(roster, move, tail, rider[place], head, role, types)
    return finish(roster, move) if move.recasts else INFINITY


cdef inline double redraw(Roster* roster, Move* move, i32 leg, i32 kind) noexcept nogil:
    """A leg with no locomotive, and no more than MOST_RIDERS seats, asks for as many of that type as it would take."""
    cdef i32 first = roster.first_seat[leg], seats = roster.first_seat[leg + 1] - first, place
    cdef i64 rating = rating_of(roster, leg, kind), weight = roster.weight[leg]
    cdef i64 count = max(roster.units[leg], (weight + rating - 1) // max(rating, 1))
    if rating <= 0 or not roster.available[kind] or count > seats:
        return INFINITY
    begin(move)
    for place in range(seats):
        recast(move, first + place, MISSING if place < count else SPARE,
               types_pulling(roster, leg, (weight + count - 1) // count))
    return finish(roster, move)
