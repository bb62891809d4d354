# The cost of a roster from scratch, without its labels. Tests, and a debug build, compare it with each move's change.

from libc.math cimport fabs

from core.common cimport NONE, bars, i32, i64
from search.cost cimport is_unassigned, locomotive_price, overdue_price, own_price, run_price, type_price
from search.labels cimport (
    STILL, applies, first_stretch, label_past, needed_by, next_stretch, reserve_at, resets, resets_itself,
)
from search.moves.move cimport Move, copy_of
from search.roster cimport HAULING, Connection, Roster, Task


cdef struct Audit:
    double cost
    i64 checked
    i64 wrong


cdef inline double stretches_cost(const Roster* roster, const Task* tail, const Task* head) noexcept nogil:
    """Of those that end between two tasks."""
    cdef const Connection* connection = &tail.connection
    cdef float penalty = (tail if head == NULL else head).penalty
    cdef double cost = 0
    cdef i32 counter
    cdef i64 needed
    cdef bint last
    for counter in range(roster.counters.count):
        last = head == NULL or resets_itself(roster, head, counter)
        needed = (needed_by(roster, tail, connection, NULL, counter) if head == NULL
                  else STILL + reserve_at(roster, head.origin, counter))
        if applies(roster, counter, tail.type) and (last or resets(connection, counter)):
            cost += overdue_price(roster, counter, first_stretch(roster, tail, connection, needed, counter),
                                  tail.penalty if resets(connection, counter) else penalty)
            if last and resets(connection, counter):
                cost += overdue_price(roster, counter, next_stretch(roster, connection, needed, counter), penalty)
    return cost


cdef inline double chain_cost(const Roster* roster, Move* scratch, i32 start) noexcept nogil:
    cdef Task* tail = copy_of(roster, scratch, 0, start)
    cdef Task* head
    cdef Connection plain
    cdef i32 kind = tail.type, copy = 1
    cdef double price = locomotive_price(roster, tail, kind), cost = 0
    cdef bint in_use = roster.duties != NULL and roster.duties[start].mandatory
    while True:
        head = NULL if tail.next == NONE else copy_of(roster, scratch, copy, tail.next)
        plain, copy = tail.connection, 1 - copy
        plain.resets = 0  # so that the next stretch is left to its end
        cost += stretches_cost(roster, tail, head) + own_price(roster, tail, &plain, head)
        cost += type_price(roster, tail, &plain, head, kind) * (roster.type_count > 1)
        if head == NULL:
            return cost + price * in_use
        in_use |= head.appointment == NONE
        cost += roster.weights.mismatch * head.penalty * is_unassigned(roster, head, start)
        if roster.type_count > 1:
            cost += roster.weights.mismatch * head.penalty * bars(head.types, kind)
            cost += roster.surcharge[kind].haul_metre * max(roster.metres[head.leg], 0) * (head.role == HAULING)
        label_past(roster, tail, &tail.connection, head)
        tail = head


cdef inline double total_cost(const Roster* roster, Move* scratch) noexcept nogil:
    cdef double cost = 0
    cdef i32 index
    for index in range(roster.starts):
        cost += chain_cost(roster, scratch, index)
    for index in range(roster.runs):
        cost += run_price(roster, index)
    return cost


cdef inline void audit(const Roster* roster, Audit* record, Move* move) noexcept nogil:
    cdef double cost = total_cost(roster, move)
    cdef double rounding = 1e-6 + 1e-10 * max(fabs(cost), fabs(record.cost))
    # An exchange adds the price of a wrong locomotive or of a fault, which may be vast, and takes it off again.
    if roster.type_count > 1 or roster.first_forbidden != NULL or roster.closing or roster.counters.count > 1:
        rounding += 5e-16 * roster.size * roster.weights.mismatch
    record.checked += 1
    record.wrong += fabs(cost - record.cost - move.change) > rounding
    record.cost = cost
