# What each stretch of a chain uses of its counter (rules R5 and R10), from the labels at the ends of one connection.
#
# Only a movement can be overdue. So what a stretch uses is the counter's reading at the end of its last movement, and
# a `needed` of STILL says that none is left. What is added to STILL is the reserve that the chain must end with.

from core.common cimport NEVER, NONE, bars, i32, i64
from core.counters cimport CLOCK, Counter, worn
from search.roster cimport INWARD, OUTWARD, Connection, Roster, Stretch, Task, stretches

cdef extern from *:
    const i64 STILL "(-((int64_t)1 << 60))"


cdef inline bint resets(const Connection* connection, i32 counter) noexcept nogil:
    return (connection.resets >> counter) & 1


cdef inline bint resets_itself(const Roster* roster, const Task* task, i32 counter) noexcept nogil:
    """Whether it is an appointment for a maintenance that does."""
    return task.appointment != NONE and (roster.appointments[task.appointment].resets >> counter) & 1


cdef inline bint applies(const Roster* roster, i32 counter, i32 kind) noexcept nogil:
    return not bars(roster.counters.each[counter].types, kind)


cdef inline i64 reserve_at(const Roster* roster, i32 station, i32 counter) noexcept nogil:
    return 0 if roster.reserves == NULL else roster.reserves[<i64>station * roster.counters.count + counter]


cdef inline i64 needed_by(const Roster* roster, const Task* tail, const Connection* connection, const Task* head,
                          i32 counter) noexcept nogil:
    """From the end of a connection on. A `head` of NULL ends the chain."""
    if head != NULL:
        return stretches(head)[counter].needed
    return STILL + reserve_at(roster, tail.destination if connection.end_at == NONE else connection.end_at, counter)


cdef inline i64 worn_on(const Roster* roster, const Task* tail, const Connection* connection,
                        i32 index) noexcept nogil:
    """What a connection uses of a counter: up to its reset, if it has one."""
    cdef const Counter* counter = roster.counters.each + index
    cdef i64 inward = worn(counter, connection.inward)
    if connection.depot == NONE or resets(connection, index):
        return inward
    return (worn(counter, connection.outward)
            + (connection.end - tail.arrival if counter.measure == CLOCK else inward))


cdef inline i64 worn_since(const Roster* roster, const Connection* connection, i32 counter) noexcept nogil:
    """The counter at the end of a connection that resets it."""
    return (worn(roster.counters.each + counter, connection.outward)
            + roster.leads[connection.visit * roster.counters.count + counter])


cdef inline i64 less_rest(const Roster* roster, i32 counter, i64 used, i32 rest) noexcept nogil:
    return used - rest if roster.counters.each[counter].measure == CLOCK else used


cdef inline i64 needed_after(const Roster* roster, const Task* tail, const Connection* connection, i64 needed,
                             i32 counter) noexcept nogil:
    """From the arrival of `tail` on, if that much is `needed` after the connection."""
    if resets(connection, counter):
        return worn_on(roster, tail, connection, counter) if connection.moves & INWARD else STILL
    if needed >= 0:
        return worn_on(roster, tail, connection, counter) + needed
    if not connection.moves:
        return needed
    return less_rest(roster, counter, worn_on(roster, tail, connection, counter), connection.rest) + needed - STILL


cdef inline i64 first_stretch(const Roster* roster, const Task* tail, const Connection* connection, i64 needed,
                              i32 counter) noexcept nogil:
    """What the stretch that `tail` is in uses."""
    needed = needed_after(roster, tail, connection, needed, counter)
    if needed >= 0:
        return stretches(tail)[counter].used + needed
    if tail.stood == NEVER:
        return 0
    return less_rest(roster, counter, stretches(tail)[counter].used, tail.stood) + needed - STILL


cdef inline i64 next_stretch(const Roster* roster, const Connection* connection, i64 needed,
                             i32 counter) noexcept nogil:
    """What the stretch uses that begins with the connection's reset."""
    if needed >= 0:
        return worn_since(roster, connection, counter) + needed
    if not connection.moves & OUTWARD:
        return 0
    return less_rest(roster, counter, worn_since(roster, connection, counter), connection.rest) + needed - STILL


cdef inline i64 needed_alone(const Task* task, i32 counter) noexcept nogil:
    """Whatever follows it."""
    return stretches(task)[counter].own if task.appointment == NONE else STILL


cdef inline void carry_past(const Roster* roster, const Task* past, const Task* tail, const Connection* connection,
                            const Task* head, Task* labelled) noexcept nogil:
    """Gives `labelled` the label that `head` would have, if `tail` had that of `past`."""
    cdef i32 counter
    for counter in range(roster.counters.count):
        stretches(labelled)[counter].used = 0 if resets_itself(roster, head, counter) else (
            stretches(head)[counter].own
            + (worn_since(roster, connection, counter) if resets(connection, counter)
               else stretches(past)[counter].used + worn_on(roster, tail, connection, counter)))
    labelled.type, labelled.locomotive = past.type, past.locomotive
    if head.appointment != NONE:
        labelled.stood = (connection.rest + head.arrival - head.departure if connection.moves
                          else min(past.stood + max(head.arrival - tail.arrival, 0), NEVER))


cdef inline void label_past(const Roster* roster, const Task* tail, const Connection* connection,
                            Task* task) noexcept nogil:
    carry_past(roster, tail, tail, connection, task, task)


cdef inline void label_needs(const Roster* roster, Task* task, const Connection* connection,
                             const Task* head) noexcept nogil:
    cdef Stretch* stretch = stretches(task)
    cdef i32 counter
    cdef i64 needed
    for counter in range(roster.counters.count):
        needed = needed_after(roster, task, connection, needed_by(roster, task, connection, head, counter), counter)
        stretch[counter].penalty = (task.penalty if head == NULL or resets(connection, counter)
                                    else stretches(head)[counter].penalty)
        if task.appointment == NONE:
            stretch[counter].needed = stretch[counter].own + (needed if needed >= 0 else needed - STILL)
        elif resets_itself(roster, task, counter):  # the chain may end here, whatever follows it now
            stretch[counter].needed = STILL + reserve_at(roster, task.origin, counter)
            stretch[counter].penalty = task.penalty
        else:
            stretch[counter].needed = needed + stretch[counter].own * (needed >= 0)
