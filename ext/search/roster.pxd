# The search's state. Each locomotive is a chain of tasks, and a connection says how it gets from one to the next.
#
# Tasks are numbered in time order, starts first. Each carries a label of its chain's past and one of its future, so
# that the value of any connection follows from its two ends alone (Savelsbergh 1992; Vidal and others 2013).
# An appointment is a task that never leaves its locomotive's chain. The last connection leads to where it must end.

from core.calendar cimport Calendar, book
from core.common cimport HAUL, NONE, TOWED, i8, i32, i64, require, u8, u64
from core.counters cimport Counters, Wear, wear_of, worn
from core.travel cimport Travel

cdef enum:  # planning.search.layout.Role
    HAULING = HAUL  # or keeping an appointment, or ending
    RIDING = TOWED
    MISSING = 2  # the leg needs a locomotive here and has none
    SPARE = 3
    FROM_POOL = 4
    LISTED = 5

cdef enum:  # the parts of a connection
    INWARD = 1
    OUTWARD = 2

cdef enum:  # planning.search.layout.Lock: the ends of a leg at which its locomotives may not change
    LOCKED_BEFORE = 1
    LOCKED_AFTER = 2


cdef struct Connection:
    u64 types  # who can make the light moves and the visit
    u64 resets  # the counters, a bit for each
    Wear inward  # up to the depot, or all the way if there is no visit
    Wear outward
    i32 towed  # seconds
    i32 late  # by how many seconds it is missed
    i32 held  # or by how many the train would wait for it
    i32 depot  # or NONE
    i32 start  # of the visit
    i32 end
    i32 rest  # the seconds from its last movement to its end
    i32 end_at  # where the chain's last connection leads, or NONE if it stays
    u8 moves  # INWARD and OUTWARD
    u8 visit  # in `Roster.visits`
    u8 changes  # 1 if it leads to a change of locomotives within a train
    u8 barred  # 1 if it goes against the planner's required and forbidden connections
    i8 kept  # 1 if an earlier plan had it, -1 if it mixes categories


cdef struct Task:  # in memory, its `Stretch` for each counter follows, and then its `burden` for each type
    # Whether two tasks can be connected shows from the first 64 bytes, which are one line of the cache.
    i32 origin
    i32 destination
    i32 departure
    i32 arrival
    i32 free  # when its locomotive may leave light
    i32 turn  # that a locomotive needs before it
    i32 turn_owed  # the most that its locomotive needs, to leave `destination` with a train
    i32 patience  # how long its train may be held
    i32 leg  # of a start: the leg that it has come on, if any
    i32 earlier_leg  # of the same run
    i32 row  # in the reach tables
    i32 prev
    i32 next
    i32 appointment  # in `Roster.appointments`, or NONE
    i32 required  # the only locomotive that may take it, or NONE
    u8 role
    u8 type  # past label
    u8 locked  # LOCKED_BEFORE and LOCKED_AFTER
    u8 assigned  # 1 if some locomotive must or must not take it
    i32 run
    i32 category  # of its train, or NONE
    i32 after_leg  # the leg that its locomotive must come from, or NONE
    u8 after_role  # the role that it must have had on `after_leg`; of a start, that it has had on `leg`
    u8 spare  # of a start: 1 if using it costs
    i32 locomotive  # past label: the chain's start
    i32 stood  # past label: the seconds from its last movement to its arrival; NEVER if it has made none
    i32 next_assigned  # future label: the next task that is `assigned`, or NONE
    float penalty  # multiplies the price of each fault that ends here
    u64 types  # who may take it
    Connection connection  # to `next`


cdef struct Stretch:  # of a chain, from one reset of a counter to the next
    i64 used  # past label: on arrival
    i64 needed  # future label: from departure to the end of the stretch; see labels.pxd
    i32 own  # what this task uses
    float penalty  # future label: that of the stretch's last task


cdef struct Weights:  # planning.search.schedules.Weights
    double light_second
    double light_metre
    double towed_second  # as part of a connection
    double haul_metre
    double towed_metre  # in a seat
    double change
    double kept
    double held
    double visit
    double locomotive
    double uncovered
    double partial
    double late
    double mismatch
    double overdue
    double overdue_interval


cdef struct Surcharge:  # what a type costs beyond the weights: never less than 0
    double locomotive
    double haul_metre
    double light_metre


cdef struct Visit:  # planning.problem.maintenance.Stop
    u64 resets
    u64 meant_for  # the types that it is tried for
    u64 types  # those, and the types that lose nothing if it is left out
    i32 seconds
    i32 in_bay  # its last seconds
    double reward  # times that of the usual visit


cdef struct Place:  # where an appointment may be kept, or a chain may end
    i32 station
    i32 row  # in the reach tables


cdef struct Appointment:
    u64 resets
    bint takes_bay
    i32 first_place
    i32 places


cdef struct Duty:  # of a locomotive
    i32 tied_until  # its last appointment; beyond all tasks if it has an end
    i32 end_by
    i32 first_place
    i32 places  # 0 if it may end anywhere
    bint mandatory  # it counts as in use whatever it hauls


cdef struct Roster:
    char* tasks
    i64 stride
    i32 starts
    i32 size
    i32 type_count
    i32 fleet_limit
    i32 in_use
    i32* in_use_by_type
    i32* busy  # per locomotive: how many of its start and its appointments a seat follows
    const i32* available
    i32 runs
    i32* missing  # per run: how many of its seats are
    i32* aboard
    float* run_penalty
    bint replanning  # leave alone what is sound and was planned so
    u64 random

    Weights weights
    const Surcharge* surcharge
    bint surcharged  # whether any is above 0
    const double* visit_surcharge
    const double* stop_reward  # for reaching a depot, by time
    const double* restart_price  # for leaving it
    double best_reward  # no usual visit earns more

    const i32* first_seat  # per leg
    const i32* units
    const i32* metres  # NONE for an appointment or an end
    const i64* weight
    const i64* rating  # [leg, type]
    const u64* leg_types
    const u8* seated_towing  # towing on this leg takes a seat, rather than being part of a connection

    const i32* first_rule  # per run: the connections to it that are kept or barred; NULL if none matter
    const i32* rule_run
    const u8* rule_barred

    Travel travel
    Counters counters
    u64 frequent  # the counters that fall due every few tasks
    Calendar calendar
    i32 visit_kinds
    i32 shortest_visit
    const Visit* visits
    const i32* by_length  # the visits' numbers
    const i32* leads  # [visit, counter]: what a clock reads when the visit that resets it ends
    const i32* near_depots  # [kind of visit, station, rank], NONE past the last
    i32 depot_choices

    const Duty* duties  # per locomotive, or NULL
    const Appointment* appointments  # or NULL
    const Place* places
    const i32* first_forbidden  # per leg: the locomotives that may not haul it; NULL if there are no assignments
    const i32* forbidden
    const i64* reserves  # [station, counter]: what must be left in a chain that ends there; or NULL
    bint closing  # whether it matters how a chain ends
    i32 last_ride  # the latest arrival of any
    Task* terminus  # stands in for the end of a chain


cdef inline Task* task_at(const Roster* roster, i32 index) noexcept nogil:
    require(0 <= index < roster.size)
    return <Task*>(roster.tasks + index * roster.stride)


cdef inline Task* task_or_null(const Roster* roster, i32 index) noexcept nogil:
    return NULL if index == NONE else task_at(roster, index)


cdef inline Stretch* stretches(const Task* task) noexcept nogil:
    return <Stretch*>(task + 1)


cdef inline double* burden(const Roster* roster, const Task* task) noexcept nogil:
    """Future label, if there are several types: what the chain from here on costs each, beyond the weights."""
    return <double*>(stretches(task) + roster.counters.count)


cdef inline bint is_aboard(const Task* task) noexcept nogil:
    return task.role <= RIDING


cdef inline bint is_start(const Task* task) noexcept nogil:
    return task.role >= FROM_POOL


cdef inline bint is_anchor(const Task* task) noexcept nogil:
    """Whether it always belongs to the same locomotive."""
    return is_start(task) or task.appointment != NONE


cdef inline bint is_seat(const Roster* roster, i32 index) noexcept nogil:
    """Of what follows a task."""
    return index != NONE and (roster.appointments == NULL or task_at(roster, index).appointment == NONE)


cdef inline bint is_tied(const Roster* roster, i32 index) noexcept nogil:
    """Whether the locomotive of a task has an appointment or an end still ahead."""
    return roster.duties != NULL and index < roster.duties[task_at(roster, index).locomotive].tied_until


cdef inline Connection no_connection() noexcept nogil:
    return Connection(~(<u64>0), 0, Wear(0, 0, 0), Wear(0, 0, 0), 0, 0, 0, NONE, 0, 0, 0, NONE, 0, 0, 0, 0, 0)


cdef inline void cast(const Roster* roster, Task* seat, i32 role, u64 types) noexcept nogil:
    """Gives a seat another role. What an appointment or an end uses of the counters stays as it is."""
    cdef i32 counter, seconds = seat.arrival - seat.departure
    seat.role, seat.types = role, types
    for counter in range(roster.counters.count if roster.metres[seat.leg] != NONE else 0):
        stretches(seat)[counter].own = worn(roster.counters.each + counter,
                                            wear_of(role, seconds, seconds, roster.metres[seat.leg]))


cdef inline void book_visit(Roster* roster, const Connection* connection, bint taken) noexcept nogil:
    if roster.calendar.limited and connection.depot != NONE:
        book(&roster.calendar, connection.depot, connection.end - roster.visits[connection.visit].in_bay,
             connection.end, taken)


cdef inline void book_appointment(Roster* roster, const Task* task, bint taken) noexcept nogil:
    if task.appointment != NONE and roster.appointments[task.appointment].takes_bay:
        book(&roster.calendar, task.origin, task.departure, task.arrival, taken)


cdef inline i32 count_work(Roster* roster, i32 locomotive, i32 kind, i32 more) noexcept nogil:
    """Returns by how much the fleet grows."""
    cdef i32 growth = (roster.busy[locomotive] + more > 0) - (roster.busy[locomotive] > 0)
    roster.busy[locomotive] += more
    roster.in_use += growth
    roster.in_use_by_type[kind] += growth
    return growth


cdef inline void tally(Roster* roster, const Task* task, i32 sign) noexcept nogil:
    """Adds a task to the roster's counts, or takes it off."""
    if is_anchor(task):
        count_work(roster, task.locomotive, task.type, sign * is_seat(roster, task.next))
    elif is_aboard(task):
        roster.aboard[task.run] += sign
    elif task.role == MISSING:
        roster.missing[task.run] += sign


cdef inline void attach(Roster* roster, i32 tail, i32 head, const Connection* connection) noexcept nogil:
    """A `head` of NONE ends the chain."""
    cdef Task* task = task_at(roster, tail)
    require(head == NONE or head > tail)
    book_visit(roster, &task.connection, False)
    tally(roster, task, -1)
    task.next, task.connection = head, connection[0]
    tally(roster, task, 1)
    book_visit(roster, connection, True)
    if head != NONE:
        task_at(roster, head).prev = tail
