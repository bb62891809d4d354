# Walks a locomotive from one task to the next: light, by way of a depot if need be.

from core.common cimport HAUL, LIGHT, MAINTENANCE, NEVER, NONE, i32, i64
from core.counters cimport CLOCK, excess, wear_of, worn
from core.ways cimport Way, least_seconds, quickest
from transfers.path_chain cimport find_chain, latest_chain_start
from transfers.task_rings cimport Routes, Stay, Task

cdef enum:
    FITS = 0
    TOO_LATE = 1
    OVERDUE = 2

cdef enum:
    STEP_FIELDS = 6  # locomotive, activity, movement, destination, start, end


cdef struct Position:
    i32 station
    i64 free  # the end of its last activity
    i64 arrived  # the end of its last movement, from which it turns; -NEVER before the first
    i32 leg  # that it came on, or NONE
    i64 used  # of the maintenance interval, at `free`


cdef struct Walk:
    Position at
    i32 locomotive
    i32 kind
    i64 steps
    i32* record  # NULL, or where the steps are written


cdef inline Position starting_at(i32 station, i64 ready, i64 used) noexcept nogil:
    return Position(station, ready, -NEVER, NONE, used)


cdef inline Walk walk_from(const Routes* routes, i32 locomotive, i32 task, i32 next_leg) noexcept nogil:
    cdef Walk walk
    cdef i32 leg = routes.tasks[task].leg
    walk.locomotive, walk.kind, walk.steps, walk.record = locomotive, routes.type[locomotive], 0, NULL
    if leg != NONE:
        walk.at = Position(routes.destination[leg], routes.arrival[leg], routes.arrival[leg], leg,
                           routes.tasks[task].used)
    elif routes.home == NULL:
        walk.at = starting_at(routes.origin[next_leg], routes.departure[next_leg], 0)
    else:
        walk.at = starting_at(routes.home[locomotive], routes.ready[locomotive], routes.used_at_start[locomotive])
    return walk


cdef inline i64 least_time(const Routes* routes, const Walk* walk, i32 origin, i32 destination) noexcept nogil:
    return least_seconds(routes.travel.ways[walk.kind], origin, destination)


cdef inline const i32* near_depots(const Routes* routes, const Walk* walk, i32 station) noexcept nogil:
    cdef i64 running_class = routes.travel.running_class[walk.kind]
    return routes.near_depots + (running_class * routes.travel.stations + station) * routes.depots_tried


cdef inline i64 used_by(const Routes* routes, i32 activity, i32 elapsed, i32 seconds, i32 metres) noexcept nogil:
    """The method knows one maintenance counter at most."""
    return worn(routes.counters.each, wear_of(activity, elapsed, seconds, metres)) if routes.counters.count else 0


cdef inline bint is_overdue(const Routes* routes, i64 used) noexcept nogil:
    return routes.counters.count and excess(routes.counters.each, used) > 0


cdef inline void step(
    const Routes* routes, Walk* walk, i32 activity, i32 movement, i32 destination, i64 start, i64 end, i64 metres
) noexcept nogil:
    cdef i32* row
    if activity == MAINTENANCE:  # it counts towards the turn, so `arrived` stays
        walk.at.free, walk.at.used = end, 0
    else:
        walk.at = Position(destination, end, end, movement if activity == HAUL else NONE,
                           walk.at.used + used_by(routes, activity, end - walk.at.free, end - start, metres))
    if walk.record != NULL:
        row = walk.record + STEP_FIELDS * walk.steps
        row[0], row[1], row[2] = walk.locomotive, activity, movement
        row[3], row[4], row[5] = destination, <i32>start, <i32>end
    walk.steps += 1


cdef inline bint run_light(const Routes* routes, Walk* walk, i32 destination, i64 latest) noexcept nogil:
    """Sets off at once. False if that does not reach `destination` by `latest`."""
    if destination == walk.at.station:
        return walk.at.free <= latest
    cdef Way way = quickest(routes.travel.ways[walk.kind], walk.at.station, destination)
    cdef i64 start = walk.at.free if walk.at.leg == NONE else max(walk.at.free, routes.free[walk.at.leg])
    cdef i32 length, place, slot
    if start + way.seconds > latest:
        return False
    if routes.travel.free_running:
        step(routes, walk, LIGHT, NONE, destination, start, start + way.seconds, way.metres)
        return True
    length = find_chain(&routes.sections, walk.kind, walk.at.station, destination, start, latest)
    for place in range(length - 1, -1, -1):
        slot = routes.sections.chain[place]
        step(routes, walk, LIGHT, routes.slot_number[slot], routes.slot_destination[slot],
             routes.sections.departure[slot], routes.sections.arrival[slot], routes.slot_metres[slot])
    return length != NONE


cdef inline i64 latest_leaving(
    const Routes* routes, const Walk* walk, i32 origin, i32 destination, i64 due
) noexcept nogil:
    if routes.travel.free_running:
        return due - least_time(routes, walk, origin, destination)
    return latest_chain_start(&routes.sections, walk.kind, origin, destination, due)


cdef inline i32 reach_depot(const Routes* routes, Walk* walk, i32 depot, i64 latest) noexcept nogil:
    cdef bint moves = depot != walk.at.station  # standing still while overdue is allowed
    if not run_light(routes, walk, depot, latest):
        return TOO_LATE
    return OVERDUE if moves and is_overdue(routes, walk.at.used) else FITS


cdef inline i32 visit_depot(const Routes* routes, Walk* walk, Stay stay) noexcept nogil:
    if stay.depot == NONE:
        return FITS
    cdef i32 outcome = reach_depot(routes, walk, stay.depot, stay.start)
    step(routes, walk, MAINTENANCE, 0, stay.depot, stay.start, stay.start + routes.duration, 0)
    return outcome


cdef inline i32 walk_through(const Routes* routes, Walk* walk, const Task* task) noexcept nogil:
    """To the end of the task's leg."""
    cdef i32 leg = task.leg, origin = routes.origin[leg], departure = routes.departure[leg]
    cdef i32 outcome = visit_depot(routes, walk, task.earlier_stay)
    if outcome == FITS:
        outcome = visit_depot(routes, walk, task.stay)
    if outcome != FITS:
        return outcome
    if not run_light(routes, walk, origin, departure):
        return TOO_LATE
    cdef bint stays_on = walk.at.leg != NONE and routes.train[walk.at.leg] == routes.train[leg]
    if not stays_on and walk.at.arrived + routes.turn[origin] > departure:
        return TOO_LATE
    step(routes, walk, HAUL, leg, routes.destination[leg], departure, routes.arrival[leg], routes.metres[leg])
    return OVERDUE if is_overdue(routes, walk.at.used) else FITS


cdef inline bint is_stranded(const Routes* routes, const Walk* walk, i32 margin) noexcept nogil:
    """Whether only its counter keeps the locomotive from a depot, while a stay there could still be of use."""
    if not routes.counters.count or walk.at.free + routes.duration > routes.last_departure:
        return False
    if routes.counters.each.measure == CLOCK and not is_overdue(
            routes, walk.at.used + routes.last_arrival - walk.at.free):
        return False
    cdef const i32* depots = near_depots(routes, walk, walk.at.station)
    cdef bint stranded = False
    cdef Walk onward
    cdef i32 rank
    for rank in range(routes.depots_tried):
        onward = walk[0]
        onward.at.used += margin
        if run_light(routes, &onward, depots[rank], min(routes.last_departure - routes.duration, NEVER - 1)):
            if not is_overdue(routes, onward.at.used):
                return False
            stranded = True
    return stranded
