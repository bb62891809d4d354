# The ways from one task to the next: directly, or by way of a visit to a depot.

from libc.math cimport INFINITY

from core.calendar cimport latest_start
from core.common cimport NEVER, NONE, bars, i32, i64, random_below, random_bits, u64
from core.counters cimport CLOCK, Counter, Wear, excess
from core.travel cimport Trip, trip_from, trip_to
from core.ways cimport Way, cheapest, least_seconds, quickest
from search.cost cimport first_stretch_price, is_missed, light_metre_price, travel_price, value_of, visit_reward
from search.labels cimport applies, reserve_at
from search.roster cimport (
    FROM_POOL, HAULING, INWARD, LOCKED_AFTER, LOCKED_BEFORE, OUTWARD, RIDING, Connection, Roster, Task, Visit, is_start,
    no_connection, stretches,
)

cdef enum:
    VERY_LATE = 43200

cdef extern from *:
    const double SHORTEST_SHARE "0.9"  # of the quickest way's length, that a slower one is taken to have at least


cdef inline i32 due_at(const Roster* roster, const Task* tail, const Task* head) noexcept nogil:
    """When a locomotive that comes straight from `tail` must be at the origin of `head`."""
    if tail.destination != head.origin:
        return head.departure - head.turn
    if tail.leg != head.earlier_leg:
        return head.departure - min(tail.turn_owed, head.turn)
    # A train that is expected late still keeps its locomotive.
    return head.departure if roster.replanning and is_start(tail) else max(head.departure, tail.arrival)


cdef inline Trip trip_after(const Roster* roster, i32 kind, const Task* tail, i32 target) noexcept nogil:
    return trip_from(&roster.travel, kind, tail.destination, tail.row, tail.arrival, tail.free, target)


cdef inline bint has_cheaper_ways(const Roster* roster, i32 kind) noexcept nogil:
    """Whether a slower way may cost less than the quickest."""
    return (roster.travel.free_running and light_metre_price(roster, kind) > 0
            and roster.travel.closures.detours == NULL)


cdef inline Way cheapest_way(const Roster* roster, i32 kind, i32 origin, i32 target, i64 seconds) noexcept nogil:
    return cheapest(roster.travel.ways[kind], origin, target, max(seconds, 0), roster.weights.light_second,
                    light_metre_price(roster, kind))


cdef inline bint can_connect(const Roster* roster, i32 kind, const Task* tail, const Task* head) noexcept nogil:
    if head == NULL:
        return True
    if tail.role == FROM_POOL:
        return tail.arrival <= head.departure
    cdef i32 due = due_at(roster, tail, head) + head.patience
    if tail.arrival > due or (head.leg <= tail.leg and not is_start(tail)):
        return False
    # Most pairs fail on the distance alone, which is in the cache when their reach tables are not.
    if not roster.travel.free_running and (
            tail.arrival + least_seconds(roster.travel.ways[kind], tail.destination, head.origin) > due):
        return False
    return trip_after(roster, kind, tail, head.origin).time <= due


cdef inline void mind_rules(const Roster* roster, const Task* tail, const Task* head,
                            Connection* connection) noexcept nogil:
    """The planner's connections, and those worth keeping. A tow or an appointment might hide a barred one."""
    cdef i32 rule
    connection.barred |= head.after_leg != NONE and (
        tail.leg != head.after_leg or head.role != HAULING or (tail.role == RIDING) != (head.after_role == RIDING))
    connection.kept = -(tail.category != head.category and tail.category != NONE and head.category != NONE)
    for rule in range(roster.first_rule[head.run], 0 if tail.run == head.run else roster.first_rule[head.run + 1]):
        if not roster.rule_barred[rule]:
            connection.kept += roster.rule_run[rule] == tail.run
        elif roster.rule_run[rule] == tail.run or tail.role == RIDING or tail.appointment != NONE:
            connection.barred = True


cdef inline bint breaks_a_lock(const Task* tail, const Task* head) noexcept nogil:
    """Where a train's locomotives may not change, each goes on with it in the same role."""
    if head == NULL:
        return tail.locked & LOCKED_AFTER
    if not head.locked & LOCKED_BEFORE:  # the end of a cycle's line may stand for the train's next leg
        return tail.locked & LOCKED_AFTER and head.after_leg != tail.leg
    return tail.leg != head.earlier_leg or head.role != (tail.after_role if is_start(tail) else tail.role)


cdef inline void connect_directly(const Roster* roster, const Task* tail, const Task* head,
                                  Connection* connection) noexcept nogil:
    connection[0] = no_connection()
    connection.changes = (head.role == HAULING and head.earlier_leg != NONE
                          and (tail.leg != head.earlier_leg or tail.role == RIDING))
    if tail.locked | head.locked:
        connection.barred = breaks_a_lock(tail, head)
    if roster.first_rule != NULL:
        mind_rules(roster, tail, head, connection)
    if tail.role == FROM_POOL:
        connection.late = max(min(tail.arrival - head.departure, VERY_LATE), 0)
        return

    cdef i32 due = due_at(roster, tail, head)
    cdef Trip trip = trip_after(roster, tail.type, tail, head.origin)
    cdef Way way = Way(0, 0)
    cdef i32 arrival = trip.time
    if trip.time > due + head.patience:
        connection.late = min(trip.time - due, VERY_LATE)
    elif trip.towed_time <= max(due, trip.time):
        connection.towed, arrival = trip.time - tail.arrival, trip.towed_time
    else:
        way, connection.types = trip.light, roster.travel.alike[tail.type]
        if has_cheaper_ways(roster, tail.type):
            way = cheapest_way(roster, tail.type, tail.destination, head.origin, due - tail.free)
            arrival = tail.free + way.seconds
    connection.held = 0 if connection.late else max(trip.time - due, 0)
    connection.inward = Wear(max(head.departure - tail.arrival, 0), way.seconds, way.metres)
    connection.moves, connection.rest = INWARD * (tail.destination != head.origin), max(head.departure - arrival, 0)


cdef inline const i32* depots_near(const Roster* roster, i32 visit, i32 station) noexcept nogil:
    return roster.near_depots + (visit * roster.travel.stations + station) * roster.depot_choices


cdef inline double connect_to(Roster* roster, const Task* tail, const Task* head, Connection* best) noexcept nogil:
    """Fills in the connection of least value, and returns that value. It books no bay."""
    connect_directly(roster, tail, head, best)
    cdef double least = value_of(roster, tail, best, head)
    if (head.departure - tail.arrival < roster.shortest_visit or is_missed(best) or tail.role == FROM_POOL
            or tail.locked & LOCKED_AFTER):
        return least
    return connect_by_visit(roster, tail, head, best, least)


cdef inline double connect_by_visit(Roster* roster, const Task* tail, const Task* head, Connection* best,
                                    double least) noexcept nogil:
    """It passes over the visits, and the depots, that cost more than they could gain."""
    cdef Connection direct = best[0], connection = best[0]
    cdef const Visit* stop
    cdef const i32* depots
    cdef i32 turn, visit, rank
    cdef double value, floor, unmoved = least - travel_price(roster, tail.type, &direct)
    for turn in range(roster.visit_kinds):
        visit = roster.by_length[roster.visit_kinds - 1 - turn if roster.best_reward else turn]  # likeliest first
        stop = roster.visits + visit
        if stop.seconds > head.departure - tail.arrival or bars(stop.meant_for, tail.type):
            continue
        floor = unmoved + least_for_visit(roster, tail, &direct, head, visit)
        depots = depots_near(roster, visit, tail.destination)
        for rank in range(roster.depot_choices):
            if depots[rank] == NONE or floor >= least:
                break
            if roster.travel.free_running and floor + detour_price(roster, tail, depots[rank], head, stop) >= least:
                continue
            if fit_visit(roster, tail, head, visit, depots[rank], NONE, &connection):
                value = value_of(roster, tail, &connection, head)
                if value < least:
                    least, best[0] = value, connection
    return least


cdef inline double least_for_visit(const Roster* roster, const Task* tail, const Connection* direct, const Task* head,
                                   i32 visit) noexcept nogil:
    """Its price, less all that it may earn and mend."""
    cdef double price = roster.weights.visit + roster.visit_surcharge[visit]
    cdef i32 counter
    if head != NULL:
        price -= visit_reward(roster, visit, tail.arrival, head.departure)
    for counter in range(roster.counters.count):
        if (roster.visits[visit].resets >> counter) & 1:
            price -= first_stretch_price(roster, tail, direct, head, counter)
    return price


cdef inline double detour_price(const Roster* roster, const Task* tail, i32 depot, const Task* head,
                                const Visit* stop) noexcept nogil:
    """About the least that running light by way of a depot costs; infinite if it leaves no time for the visit."""
    cdef Way inward = quickest(roster.travel.ways[tail.type], tail.destination, depot)
    cdef Way outward = quickest(roster.travel.ways[tail.type], depot, head.origin)
    if inward.seconds + outward.seconds > head.departure - tail.arrival - stop.seconds:
        return INFINITY
    return (roster.weights.light_second * (inward.seconds + outward.seconds)
            + SHORTEST_SHARE * light_metre_price(roster, tail.type) * (inward.metres + outward.metres))


cdef inline bint hides_a_reserve(const Roster* roster, u64 resets, i32 depot) noexcept nogil:
    """The reserve is judged after the last movement, so a visit that none follows does not make it up."""
    cdef i32 counter
    for counter in range(roster.counters.count):
        if (resets >> counter) & 1 and reserve_at(roster, depot, counter):
            return True
    return False


cdef inline bint fit_visit(Roster* roster, const Task* tail, const Task* head, i32 visit, i32 depot, i32 planned,
                           Connection* connection) noexcept nogil:
    """Adds a visit to a direct connection: as late as it can be, but not later than `planned`, unless that is NONE."""
    cdef const Visit* stop = roster.visits + visit
    cdef i32 seconds = stop.seconds, kind = tail.type, counter
    cdef i64 spare = head.departure - tail.arrival - seconds
    if not roster.travel.free_running:
        spare -= least_seconds(roster.travel.ways[kind], tail.destination, depot)
        if spare < 0 or spare < least_seconds(roster.travel.ways[kind], depot, head.origin):
            return False
    cdef Trip inward = trip_after(roster, kind, tail, depot)
    if inward.time > head.departure - seconds or (depot == head.origin and inward.time > due_at(roster, tail, head)):
        return False
    cdef Trip outward = trip_to(&roster.travel, kind, depot, head.origin, head.row, head.departure, head.turn)
    if outward.time < inward.time + seconds or (depot != head.origin and outward.time < tail.free):
        return False
    if head.appointment != NONE and depot == head.origin and hides_a_reserve(roster, stop.resets, depot):
        return False

    # Being towed is free but slower, which the clocks may not allow.
    cdef i64 reach_by = head.departure - head.turn, leave_from = inward.time + seconds, start
    cdef const Counter* clock
    for counter in range(roster.counters.count):
        clock = roster.counters.each + counter
        if clock.measure == CLOCK and (stop.resets >> counter) & 1 and applies(roster, counter, kind):
            reach_by = min(reach_by, tail.arrival - excess(clock, stretches(tail)[counter].used))
            leave_from = max(leave_from, head.departure + excess(clock, max(stretches(head)[counter].needed, 0)))
    if inward.light.seconds and inward.towed_time <= min(outward.time - seconds, reach_by):
        inward = Trip(inward.towed_time, inward.towed_time, Way(0, 0))
        leave_from = max(leave_from, inward.time + seconds)
    if outward.light.seconds and outward.towed_time >= leave_from:
        outward = Trip(outward.towed_time, outward.towed_time, Way(0, 0))

    if has_cheaper_ways(roster, kind) and depot != head.origin:
        outward.light = cheapest_way(roster, kind, depot, head.origin,
                                     head.departure - head.turn - max(leave_from, tail.free))
        outward.time = head.departure - head.turn - outward.light.seconds

    start = outward.time - seconds if planned == NONE else max(min(outward.time - seconds, planned), inward.time)
    if roster.calendar.at[depot].bays < NEVER or roster.calendar.at[depot].openings < NEVER:
        # Visits that always took the latest free bay would never make room for one another.
        leave_from -= seconds
        if (planned == NONE and leave_from < start and stop.in_bay and roster.calendar.at[depot].bays < NEVER
                and random_bits(&roster.random) & 1):
            leave_from = latest_start(&roster.calendar, depot, leave_from,
                                      start - 60 * random_below(&roster.random, (start - leave_from) // 60 + 1),
                                      seconds, stop.in_bay)
            start = leave_from if leave_from >= inward.time else start
        start = latest_start(&roster.calendar, depot, inward.time, start, seconds, stop.in_bay)
        if start < inward.time:
            return False

    if has_cheaper_ways(roster, kind) and depot != tail.destination:
        inward.light = cheapest_way(roster, kind, tail.destination, depot, min(start, reach_by) - tail.free)
        inward.time = tail.free + inward.light.seconds

    cdef bint runs_light = (not tail.destination == depot == head.origin if roster.travel.free_running
                            else inward.light.seconds + outward.light.seconds > 0)
    connection.types, connection.held = stop.types & (roster.travel.alike[kind] if runs_light else ~(<u64>0)), 0
    connection.towed = 0 if roster.travel.free_running else (
        (0 if inward.light.seconds else inward.time - tail.arrival)
        + (0 if outward.light.seconds else head.departure - outward.time))
    connection.visit, connection.resets, connection.depot = visit, stop.resets, depot
    connection.start, connection.end = start, start + seconds
    connection.inward = Wear(inward.time - tail.arrival, inward.light.seconds, inward.light.metres)
    connection.outward = Wear(head.departure - connection.end, outward.light.seconds, outward.light.metres)
    connection.moves = INWARD * (depot != tail.destination) + OUTWARD * (depot != head.origin)
    if depot == head.origin:
        connection.rest = head.departure - inward.time
    elif roster.travel.free_running:
        connection.rest = head.departure - max(connection.end, tail.free) - outward.light.seconds
    else:
        connection.rest = 0
    return True
