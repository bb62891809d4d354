# A move is evaluated into a `Move`, which changes nothing, and may then be applied.
#
# Moves act at the sweep's time: the labels of the past are right up to it, and those of the future from it on.
# An evaluation calls `begin`, says what it would `cut`, `join` and `recast`, and returns `finish`. In between, the
# calendar shows the move as made, so that its visits can take each other's bays but not share one.

from libc.math cimport INFINITY
from libc.string cimport memcpy

from core.common cimport NONE, i32, require, u64
from search.closing cimport connect
from search.cost cimport current_value, locomotive_price, relabel_future, run_price
from search.roster cimport (
    Connection, Place, Roster, Task, attach, book_appointment, book_visit, cast, count_work, is_anchor, is_seat,
    no_connection, tally, task_at, task_or_null,
)

cdef enum:
    MOST_RIDERS = 16  # on a leg whose consist the search rearranges
    MOST_EDITS = 2 * MOST_RIDERS + 2
    COPIES = 2
    MOST_TYPES = 64


cdef struct Join:
    i32 tail
    i32 head
    Connection connection


cdef struct Recast:
    i32 seat
    i32 role
    u64 types


cdef struct Move:
    double change  # in the cost
    i32 cuts
    i32 joins
    i32 recasts
    i32 retyped  # a start, or NONE
    i32 new_type
    i32 relocated  # an appointment, or NONE
    Place new_place
    i32[MOST_EDITS] cut
    Join[MOST_EDITS] join
    Recast[MOST_EDITS] recast
    char* copies  # room for COPIES tasks


cdef inline void begin(Move* move) noexcept nogil:
    move.change, move.cuts, move.joins, move.recasts, move.retyped, move.relocated = 0, 0, 0, 0, NONE, NONE


cdef inline Task* copy_of(const Roster* roster, Move* move, i32 place, i32 index) noexcept nogil:
    """A task to try other labels on."""
    require(0 <= place < COPIES)
    return <Task*>memcpy(move.copies + place * roster.stride, task_at(roster, index), roster.stride)


cdef inline void put(Task* appointment, Place place) noexcept nogil:
    appointment.origin, appointment.destination, appointment.row = place.station, place.station, place.row


cdef inline Task* cut(Roster* roster, Move* move, i32 tail) noexcept nogil:
    require(move.cuts < MOST_EDITS)
    move.cut[move.cuts], move.cuts = tail, move.cuts + 1
    book_visit(roster, &task_at(roster, tail).connection, False)
    return task_at(roster, tail)


cdef inline Connection* join_by(Roster* roster, Move* move, i32 tail, i32 head,
                                const Connection* connection) noexcept nogil:
    require(move.joins < MOST_EDITS)
    move.join[move.joins], move.joins = Join(tail, head, connection[0]), move.joins + 1
    book_visit(roster, connection, True)
    return &move.join[move.joins - 1].connection


cdef inline Connection* join(Roster* roster, Move* move, i32 tail, const Task* labelled, i32 head) noexcept nogil:
    """By the best connection, whose value is added. `labelled` is the tail with the past that it would have."""
    cdef Connection connection
    move.change += connect(roster, labelled, task_or_null(roster, head), &connection)
    return join_by(roster, move, tail, head, &connection)


cdef inline Task* drop(Roster* roster, Move* move, i32 tail) noexcept nogil:
    """Cuts after a task whose past stays, and takes the connection's value off."""
    move.change -= current_value(roster, task_at(roster, tail))
    return cut(roster, move, tail)


cdef inline void recast(Move* move, i32 seat, i32 role, u64 types) noexcept nogil:
    require(move.recasts < MOST_EDITS)
    move.recast[move.recasts], move.recasts = Recast(seat, role, types), move.recasts + 1


cdef inline double finish(Roster* roster, Move* move) noexcept nogil:
    """Puts the calendar back. Returns the change in cost, which is infinite if the move needs too many locomotives."""
    cdef i32 place
    cdef bint anchored = False
    for place in range(move.joins):
        book_visit(roster, &move.join[place].connection, False)
    for place in range(move.cuts):
        book_visit(roster, &task_at(roster, move.cut[place]).connection, True)
        anchored |= is_anchor(task_at(roster, move.cut[place]))
    if anchored and move.change < INFINITY:
        move.change += fleet_change(roster, move)
    if move.recasts:
        move.change += cover_change(roster, move)
    return move.change


cdef inline double recount_fleet(Roster* roster, const Move* move, i32 sign) noexcept nogil:
    """Counts the move in, or out again. Returns the price of the locomotives that come and go."""
    cdef double change = 0
    cdef const Task* task
    cdef i32 step, place, kind, more, index, steps = move.cuts + move.joins
    for step in range(steps):
        place = step if sign > 0 else steps - 1 - step
        index = move.cut[place] if place < move.cuts else move.join[place - move.cuts].tail
        task = task_at(roster, index)
        if is_anchor(task):
            kind = move.new_type if index == move.retyped and place >= move.cuts else task.type
            more = (-<i32>is_seat(roster, task.next) if place < move.cuts
                    else <i32>is_seat(roster, move.join[place - move.cuts].head))
            more = count_work(roster, task.locomotive, kind, sign * more)
            change += more * locomotive_price(roster, task_at(roster, task.locomotive), kind)
    return change


cdef inline double fleet_change(Roster* roster, const Move* move) noexcept nogil:
    cdef i32[MOST_TYPES] after
    cdef i32 kind, before = roster.in_use
    cdef double change = recount_fleet(roster, move, 1)
    cdef bint too_many = roster.in_use > max(before, roster.fleet_limit)
    for kind in range(roster.type_count):
        after[kind] = roster.in_use_by_type[kind]
    recount_fleet(roster, move, -1)
    for kind in range(roster.type_count):
        too_many |= after[kind] > max(roster.in_use_by_type[kind], roster.available[kind])
    return INFINITY if too_many else change


cdef inline double cover_change(Roster* roster, Move* move) noexcept nogil:
    """Of the prices of the runs. The roles are swapped into the roster, and then out again."""
    cdef i32 place
    cdef double change = 0
    for place in range(move.recasts):
        change += swap_role(roster, move.recast + place)
    for place in range(move.recasts - 1, -1, -1):
        swap_role(roster, move.recast + place)
    return change


cdef inline double swap_role(Roster* roster, Recast* other) noexcept nogil:
    cdef Task* seat = task_at(roster, other.seat)
    cdef double before = run_price(roster, seat.run)
    tally(roster, seat, -1)
    seat.role, other.role = other.role, seat.role
    tally(roster, seat, 1)
    return run_price(roster, seat.run) - before


cdef inline void apply(Roster* roster, Move* move, i32 first_ahead) noexcept nogil:
    """Makes the move that was last evaluated. The tasks from `first_ahead` on are ahead of the sweep."""
    cdef i32 place, index
    cdef Task* task
    cdef Connection none = no_connection()
    for place in range(move.cuts):
        attach(roster, move.cut[place], NONE, &none)
    for place in range(move.recasts):
        task = task_at(roster, move.recast[place].seat)
        tally(roster, task, -1)
        cast(roster, task, move.recast[place].role, move.recast[place].types)
        tally(roster, task, 1)
        task.prev = NONE
    if move.retyped != NONE:
        task_at(roster, move.retyped).type = move.new_type
    if move.relocated != NONE:
        task = task_at(roster, move.relocated)
        book_appointment(roster, task, False)
        put(task, move.new_place)
        book_appointment(roster, task, True)
    for place in range(move.joins):
        attach(roster, move.join[place].tail, move.join[place].head, &move.join[place].connection)
    for place in range(move.joins):
        index = move.join[place].tail
        while index >= first_ahead:
            relabel_future(roster, index)
            index = task_at(roster, index).prev
