# What the search minimises. The labels let it price a connection from its two ends alone.
# Rules may be broken at a price: a connection may be late or barred, a stretch overdue, and a locomotive the wrong one.

from core.common cimport NONE, bars, i32, i64, u64
from core.counters cimport excess, is_for_all
from search.labels cimport (
    applies, first_stretch, label_needs, label_past, needed_alone, needed_by, next_stretch, resets, resets_itself,
)
from search.roster cimport (
    HAULING, Connection, Roster, Task, Weights, burden, is_start, stretches, task_at, task_or_null,
)

cdef extern from *:
    const u64 ALL_COUNTERS "(~(uint64_t)0)"

cdef enum:
    REWARD_SHIFT = 10  # visits are rewarded in steps of 1,024 seconds


cdef inline bint is_missed(const Connection* connection) noexcept nogil:
    return connection.late > 0 or connection.barred > 0


cdef inline double overdue_price(const Roster* roster, i32 counter, i64 used, float penalty) noexcept nogil:
    cdef i64 over = excess(roster.counters.each + counter, used)
    if over <= 0:
        return 0
    return penalty * (roster.weights.overdue + roster.weights.overdue_interval * over / (used - over))


cdef inline double first_stretch_price(const Roster* roster, const Task* tail, const Connection* connection,
                                       const Task* head, i32 counter) noexcept nogil:
    if not applies(roster, counter, tail.type):
        return 0
    cdef i64 used = first_stretch(roster, tail, connection, needed_by(roster, tail, connection, head, counter), counter)
    return overdue_price(roster, counter, used, tail.penalty if head == NULL or resets(connection, counter)
                         else stretches(head)[counter].penalty)


cdef inline double next_stretch_price(const Roster* roster, const Task* tail, const Connection* connection,
                                      const Task* head, i32 counter) noexcept nogil:
    cdef i64 used = next_stretch(roster, connection, needed_by(roster, tail, connection, head, counter), counter)
    return overdue_price(roster, counter, used, tail.penalty if head == NULL else stretches(head)[counter].penalty)


cdef inline double seat_price(const Roster* roster, const Task* seat) noexcept nogil:
    if not (roster.weights.haul_metre or roster.weights.towed_metre):
        return 0
    return max(roster.metres[seat.leg], 0) * (roster.weights.haul_metre if seat.role == HAULING
                                              else roster.weights.towed_metre)


cdef inline double light_metre_price(const Roster* roster, i32 kind) noexcept nogil:
    return roster.weights.light_metre + roster.surcharge[kind].light_metre


cdef inline double locomotive_price(const Roster* roster, const Task* start, i32 kind) noexcept nogil:
    return start.spare * (roster.weights.locomotive + roster.surcharge[kind].locomotive)


cdef inline double travel_price(const Roster* roster, i32 kind, const Connection* direct) noexcept nogil:
    """What another way might save of a connection that has no visit."""
    return (roster.weights.light_second * direct.inward.running + light_metre_price(roster, kind) * direct.inward.metres
            + roster.weights.towed_second * direct.towed + roster.weights.held * (1 + direct.held) * (direct.held > 0))


cdef inline double visit_reward(const Roster* roster, i32 visit, i32 arrival, i32 end) noexcept nogil:
    """Both parts fall with time."""
    return roster.visits[visit].reward * (roster.stop_reward[arrival >> REWARD_SHIFT]
                                          - roster.restart_price[end >> REWARD_SHIFT])


cdef inline double own_price(const Roster* roster, const Task* tail, const Connection* connection,
                             const Task* head) noexcept nogil:
    """The part of a connection's value that does not depend on the past of `tail`, nor on its type."""
    cdef const Weights* weights = &roster.weights
    cdef double price = (weights.light_second * (connection.inward.running + connection.outward.running)
                         + weights.light_metre * (connection.inward.metres + connection.outward.metres)
                         + weights.towed_second * connection.towed + weights.change * connection.changes
                         - weights.kept * connection.kept + (0 if head == NULL else seat_price(roster, head)))
    cdef i32 counter
    if connection.held:
        price += weights.held * (1 + connection.held * (1.0 / 3600))
    if is_missed(connection):
        price += (tail if head == NULL else head).penalty * weights.late * (1 + connection.late * (1.0 / 7200))
    if connection.depot != NONE:
        price += weights.visit + roster.visit_surcharge[connection.visit]
        if head != NULL:
            price -= visit_reward(roster, connection.visit, tail.arrival + connection.inward.elapsed, connection.end)
        for counter in range(roster.counters.count):
            if resets(connection, counter) and is_for_all(roster.counters.each + counter):
                price += next_stretch_price(roster, tail, connection, head, counter)
    return price


cdef inline double type_price(const Roster* roster, const Task* tail, const Connection* connection, const Task* head,
                              i32 kind) noexcept nogil:
    """The part that depends on the type alone."""
    cdef double price = roster.surcharge[kind].light_metre * (connection.inward.metres + connection.outward.metres)
    cdef i32 counter
    if bars(connection.types, kind):
        price += roster.weights.mismatch * (tail if head == NULL else head).penalty
    for counter in range(roster.counters.count if connection.resets & roster.counters.of_some_types else 0):
        if (resets(connection, counter) and not is_for_all(roster.counters.each + counter)
                and applies(roster, counter, kind)):
            price += next_stretch_price(roster, tail, connection, head, counter)
    return price


cdef inline double burden_after(const Roster* roster, const Task* tail, const Connection* connection, const Task* head,
                                i32 kind) noexcept nogil:
    return type_price(roster, tail, connection, head, kind) + (0 if head == NULL else burden(roster, head)[kind])


cdef inline bint is_unassigned(const Roster* roster, const Task* seat, i32 locomotive) noexcept nogil:
    """Whether it goes against an assignment for that locomotive to take the seat (rule R9)."""
    cdef i32 place
    if not seat.assigned or seat.role != HAULING:
        return False
    if seat.required != NONE:
        return seat.required != locomotive
    for place in range(roster.first_forbidden[seat.leg], roster.first_forbidden[seat.leg + 1]):
        if roster.forbidden[place] == locomotive:
            return True
    return False


cdef inline double assignment_price(const Roster* roster, i32 locomotive, const Task* seat) noexcept nogil:
    """Of bringing that locomotive to the chain that goes on from the seat."""
    cdef double price = 0
    while seat != NULL:
        price += roster.weights.mismatch * seat.penalty * is_unassigned(roster, seat, locomotive)
        seat = task_or_null(roster, seat.next_assigned)
    return price


cdef inline double value_of(const Roster* roster, const Task* tail, const Connection* connection,
                            const Task* head) noexcept nogil:
    """All of the cost that depends on this connection, but for the fleet's. A `head` of NULL ends the chain."""
    cdef double value = 0
    cdef i32 counter
    for counter in range(roster.counters.count):
        value += first_stretch_price(roster, tail, connection, head, counter)
    if head == NULL and not (connection.moves or is_missed(connection)):
        return value
    if roster.type_count > 1:
        value += burden_after(roster, tail, connection, head, tail.type)
    if roster.first_forbidden != NULL:
        value += assignment_price(roster, tail.locomotive, head)
    return value + own_price(roster, tail, connection, head)


cdef inline double least_value(const Roster* roster, const Task* tail, const Task* head) noexcept nogil:
    """No connection between them is worth less."""
    if head == NULL:
        return 0
    cdef double reward = 0
    cdef i32 visit
    for visit in range(roster.visit_kinds):
        if roster.visits[visit].seconds <= head.departure - tail.arrival:
            reward = max(reward, roster.visits[visit].reward * roster.best_reward)
    return (seat_price(roster, head) - reward - roster.weights.kept
            + (burden(roster, head)[tail.type] if roster.surcharged else 0))


cdef inline double avoidable_price(const Roster* roster, const Task* tail) noexcept nogil:
    """What another connection from `tail` might save, to set against the surcharges that it brings."""
    if tail.next == NONE:
        return 0
    cdef const Task* head = task_at(roster, tail.next)
    cdef const Connection* connection = &tail.connection
    return (own_price(roster, tail, connection, head) - seat_price(roster, head)
            + roster.surcharge[tail.type].light_metre * (connection.inward.metres + connection.outward.metres)
            + (roster.weights.locomotive + roster.surcharge[tail.type].locomotive if is_start(tail) else 0))


cdef inline double current_value(const Roster* roster, const Task* tail) noexcept nogil:
    return value_of(roster, tail, &tail.connection, task_or_null(roster, tail.next))


cdef inline double onward_value(const Roster* roster, const Task* task, const Connection* connection,
                                const Task* head) noexcept nogil:
    """The part of the value of the connection from `task` that its future label leaves out."""
    cdef double value = own_price(roster, task, connection, head)
    cdef i32 counter
    for counter in range(roster.counters.count if task.appointment != NONE else 0):
        if resets_itself(roster, task, counter):
            value += first_stretch_price(roster, task, connection, head, counter)
    return value


cdef inline double run_price(const Roster* roster, i32 run) noexcept nogil:
    cdef i32 missing = roster.missing[run], aboard = roster.aboard[run]
    if not missing:
        return 0
    return (roster.run_penalty[run] * roster.weights.uncovered * missing / (missing + aboard)
            + (roster.weights.partial if aboard else 0))


cdef inline bint is_misfit(const Roster* roster, const Task* tail, const Connection* connection,
                           const Task* head) noexcept nogil:
    if head == NULL:
        return bars(connection.types, tail.type)
    return bars(connection.types & head.types, tail.type) or is_unassigned(roster, head, tail.locomotive)


cdef inline bint is_sound(const Roster* roster, const Task* tail, const Connection* connection, const Task* head,
                          u64 ahead) noexcept nogil:
    """Whether all is well up to the end of `head`; for the counters in `ahead`, up to the end of its stretches."""
    cdef i32 counter
    cdef i64 needed, used
    for counter in range(roster.counters.count):
        if (ahead >> counter) & 1 or head == NULL or resets_itself(roster, head, counter):
            needed = needed_by(roster, tail, connection, head, counter)
        else:
            needed = needed_alone(head, counter)
        used = first_stretch(roster, tail, connection, needed, counter)
        if resets(connection, counter):
            used = max(used, next_stretch(roster, connection, needed, counter))
        if excess(roster.counters.each + counter, used) > 0 and applies(roster, counter, tail.type):
            return False
    return not (is_missed(connection) or is_misfit(roster, tail, connection, head))


cdef inline bint breaks_a_rule(const Roster* roster, const Task* tail) noexcept nogil:
    return not is_sound(roster, tail, &tail.connection, task_or_null(roster, tail.next), ALL_COUNTERS)


cdef inline double share_overdue(const Roster* roster, i32 counter, i64 used) noexcept nogil:
    cdef i64 over = excess(roster.counters.each + counter, used)
    return <double>over / (used - over) if over > 0 else 0


cdef inline double overdue_share(const Roster* roster, const Task* task) noexcept nogil:
    """By what part of their intervals the stretches are overdue that end between this task and the next."""
    cdef const Connection* connection = &task.connection
    cdef const Task* head = task_or_null(roster, task.next)
    cdef i32 counter
    cdef i64 needed = 0
    cdef bint last
    cdef double share = 0
    for counter in range(roster.counters.count):
        last = head == NULL or (roster.appointments != NULL and resets_itself(roster, head, counter))
        if (last or resets(connection, counter)) and applies(roster, counter, task.type):
            needed = needed_by(roster, task, connection, head, counter) if last else 0
            share += share_overdue(roster, counter, first_stretch(roster, task, connection, needed, counter))
            if last and resets(connection, counter):
                share += share_overdue(roster, counter, next_stretch(roster, connection, needed, counter))
    return share


cdef inline void label_future(const Roster* roster, Task* task, const Connection* connection,
                              i32 following) noexcept nogil:
    cdef const Task* head = task_or_null(roster, following)
    cdef i32 kind
    label_needs(roster, task, connection, head)
    task.next_assigned = NONE if head == NULL else following if head.assigned else head.next_assigned
    for kind in range(roster.type_count if roster.type_count > 1 else 0):
        burden(roster, task)[kind] = (
            roster.weights.mismatch * task.penalty * bars(task.types, kind)
            + roster.surcharge[kind].haul_metre * (max(roster.metres[task.leg], 0) if task.role == HAULING else 0)
            + burden_after(roster, task, connection, head, kind))


cdef inline void relabel_past(const Roster* roster, Task* task) noexcept nogil:
    cdef const Task* tail = task_at(roster, task.prev)
    label_past(roster, tail, &tail.connection, task)


cdef inline void relabel_future(const Roster* roster, i32 index) noexcept nogil:
    cdef Task* task = task_at(roster, index)
    label_future(roster, task, &task.connection, task.next)
