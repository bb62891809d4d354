# The best way on from a task: to the next, or else to where its locomotive must end, with its reserve (rule R10).

from core.calendar cimport earliest_start
from core.common cimport NEVER, NONE, bars, i32, i64
from core.ways cimport least_seconds
from search.connecting cimport (
    VERY_LATE, breaks_a_lock, connect_directly, connect_to, depots_near, detour_price, fit_visit, least_for_visit,
    trip_after,
)
from search.cost cimport is_missed, is_sound, travel_price, value_of
from search.roster cimport FROM_POOL, Connection, Duty, Place, Roster, Task, Visit, is_start, no_connection

cdef enum:
    DEPOTS_TO_END_AT = 4  # the nearest for each kind of visit


cdef struct Closing:
    Connection* best
    double least
    bint sound


cdef inline double connect(Roster* roster, const Task* tail, const Task* head, Connection* best) noexcept nogil:
    """Fills in the connection of least value, and returns that value. A `head` of NULL ends the chain."""
    if head != NULL:
        return connect_to(roster, tail, head, best)
    best[0] = no_connection()
    best.barred = breaks_a_lock(tail, NULL)
    if roster.closing and tail.role != FROM_POOL and not best.barred:
        return close(roster, tail, best)
    return value_of(roster, tail, best, NULL)


cdef inline double close(Roster* roster, const Task* tail, Connection* best) noexcept nogil:
    cdef Duty duty = Duty(NONE, NEVER, 0, 0, False) if roster.duties == NULL else roster.duties[tail.locomotive]
    cdef const Place* places = roster.places + duty.first_place
    cdef i32 place, visit, station
    cdef bint there = not duty.places, by_visit
    for place in range(duty.places):
        there |= places[place].station == tail.destination
    best.late = 0 if is_start(tail) else max(min(tail.arrival - duty.end_by, VERY_LATE), 0)
    best.late = best.late if there else VERY_LATE
    cdef Closing closing = Closing(best, value_of(roster, tail, best, NULL), is_sound(roster, tail, best, NULL, 0))
    for by_visit in range(2):
        if closing.sound:
            break
        for place in range(duty.places):
            try_end(roster, tail, places[place], duty.end_by, by_visit, &closing)
        for visit in range(0 if duty.places else roster.visit_kinds):
            for place in range(min(roster.depot_choices, DEPOTS_TO_END_AT)):
                station = depots_near(roster, visit, tail.destination)[place]
                if station != NONE:
                    try_end(roster, tail, Place(station, NONE), duty.end_by, by_visit, &closing)
    return closing.least


cdef inline double weigh(Roster* roster, const Task* tail, Connection* connection, Closing* closing) noexcept nogil:
    connection.end_at, connection.barred, connection.kept = roster.terminus.origin, False, 0
    cdef double value = value_of(roster, tail, connection, NULL)
    if value < closing.least and connection.moves:
        closing.least, closing.best[0] = value, connection[0]
        closing.sound = is_sound(roster, tail, connection, NULL, 0)
    return value


cdef inline void try_end(Roster* roster, const Task* tail, Place place, i32 end_by, bint by_visit,
                         Closing* closing) noexcept nogil:
    """As soon as can be. On rides, only the end stations have the tables for the way from a depot."""
    cdef Task* end = roster.terminus
    cdef Connection direct, connection
    cdef const Visit* stop
    cdef i32 visit, rank, depot
    cdef i32 due = min(end_by, NEVER // 2 if roster.travel.free_running else roster.last_ride)
    cdef i64 time
    cdef double floor
    end.origin, end.row, end.departure = place.station, place.row, due
    connect_directly(roster, tail, end, &direct)
    cdef double unmoved = weigh(roster, tail, &direct, closing) - travel_price(roster, tail.type, &direct)
    if not by_visit or is_missed(&direct) or not (roster.travel.free_running or place.row != NONE):
        return
    for visit in range(roster.visit_kinds):
        stop, floor = roster.visits + visit, unmoved + least_for_visit(roster, tail, &direct, NULL, visit)
        for rank in range(0 if bars(stop.meant_for, tail.type) else roster.depot_choices):
            depot, end.departure = depots_near(roster, visit, tail.destination)[rank], due
            if depot == NONE or floor >= closing.least:
                break
            if depot == place.station:
                continue
            if roster.travel.free_running:
                if floor + detour_price(roster, tail, depot, end, stop) >= closing.least:
                    continue
                time = trip_after(roster, tail.type, tail, depot).time
                time = earliest_start(&roster.calendar, depot, time, stop.seconds, stop.in_bay) + stop.seconds
                time = max(time, tail.free) + least_seconds(roster.travel.ways[tail.type], depot, place.station)
                end.departure = min(time, due)
            connection = direct
            if fit_visit(roster, tail, end, visit, depot, NONE, &connection):
                weigh(roster, tail, &connection, closing)
