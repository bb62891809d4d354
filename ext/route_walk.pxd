# Walks a locomotive from one task to the next under the shared route rules: light, by way of a depot if need be.

from common cimport (
    BY_CLOCK, HAUL, LIGHT, LIGHT_FREE, LIGHT_PATHS, MAINTENANCE, NEVER, NO_MAINTENANCE, NONE, i32, i64,
)
from path_chain cimport find_chain, latest_chain_start, way
from route_rules cimport Position, advance, may_follow, overdue, starting_at
from task_rings cimport Routes, Stay, Task

cdef enum:
    FITS = 0
    TOO_LATE = 1
    OVERDUE = 2

cdef enum:
    STEP_FIELDS = 6  # locomotive, activity, movement, destination, start, end


cdef struct Walk:
    Position at
    i32 locomotive
    i32 running_class
    i64 steps
    i32* record  # NULL, or where the steps are written


cdef inline Walk walk_from(const Routes* routes, i32 locomotive, i32 task, i32 next_leg) noexcept nogil:
    cdef Walk walk
    cdef i32 leg = routes.tasks[task].leg
    walk.locomotive, walk.running_class = locomotive, routes.class_of_type[routes.type[locomotive]]
    walk.steps, walk.record = 0, NULL
    if leg != NONE:
        walk.at = starting_at(routes.destination[leg], routes.arrival[leg], routes.tasks[task].used)
        walk.at.arrived, walk.at.train = routes.arrival[leg], routes.train[leg]
    elif routes.home == NULL:
        walk.at = starting_at(routes.origin[next_leg], routes.departure[next_leg], 0)
    else:
        walk.at = starting_at(routes.home[locomotive], routes.ready[locomotive], routes.used_at_start[locomotive])
    return walk


cdef inline i64 least_seconds(const Routes* routes, const Walk* walk, i32 origin, i32 destination) noexcept nogil:
    return routes.least_seconds[way(&routes.ways, walk.running_class, origin, destination)]


cdef inline const i32* near_depots(const Routes* routes, const Walk* walk, i32 station) noexcept nogil:
    return routes.near_depots + (walk.running_class * routes.ways.stations + station) * routes.depots_tried


cdef inline bint is_overdue(const Routes* routes, const Walk* walk) noexcept nogil:
    return overdue(routes.counts, walk.at.used, routes.interval)


cdef inline void step(
    const Routes* routes, Walk* walk, i32 activity, i32 movement, i32 destination, i64 start, i64 end, i64 metres
) noexcept nogil:
    cdef i32* row
    cdef i32 train = routes.train[movement] if activity == HAUL else NONE
    advance(&walk.at, routes.counts, activity, train, destination, start, end, metres)
    if walk.record != NULL:
        row = walk.record + STEP_FIELDS * walk.steps
        row[0], row[1], row[2] = walk.locomotive, activity, movement
        row[3], row[4], row[5] = destination, <i32>start, <i32>end
    walk.steps += 1


cdef inline bint run_light(const Routes* routes, Walk* walk, i32 destination, i64 latest) noexcept nogil:
    """Sets off at once. False if that does not reach `destination` by `latest`."""
    cdef i64 pair = way(&routes.ways, walk.running_class, walk.at.station, destination)
    cdef i64 start = walk.at.free, end = start + routes.least_seconds[pair]
    cdef i32 length, place, slot
    if end > latest:
        return False
    if destination == walk.at.station:
        return True
    if routes.light_moves == LIGHT_FREE:
        step(routes, walk, LIGHT, NONE, destination, start, end, routes.way_metres[pair] if routes.way_metres else 0)
        return True
    length = find_chain(&routes.ways, walk.running_class, walk.at.station, destination, start, latest)
    for place in range(length - 1, -1, -1):
        slot = routes.ways.chain[place]
        start, end = routes.ways.departure[slot], routes.ways.arrival[slot]
        step(
            routes, walk, LIGHT, routes.slot_number[slot], routes.slot_destination[slot], start, end,
            routes.slot_metres[slot],
        )
    return length != NONE


cdef inline i64 latest_leaving(
    const Routes* routes, const Walk* walk, i32 origin, i32 destination, i64 due
) noexcept nogil:
    if routes.light_moves == LIGHT_PATHS:
        return latest_chain_start(&routes.ways, walk.running_class, origin, destination, due)
    return due - least_seconds(routes, walk, origin, destination)


cdef inline i32 reach_depot(const Routes* routes, Walk* walk, i32 depot, i64 latest) noexcept nogil:
    cdef bint moves = depot != walk.at.station  # standing still while overdue is allowed
    if not run_light(routes, walk, depot, latest):
        return TOO_LATE
    return OVERDUE if moves and is_overdue(routes, walk) else FITS


cdef inline i32 visit_depot(const Routes* routes, Walk* walk, Stay stay) noexcept nogil:
    if stay.depot == NONE:
        return FITS
    cdef i32 outcome = reach_depot(routes, walk, stay.depot, stay.start)
    step(routes, walk, MAINTENANCE, NONE, stay.depot, stay.start, stay.start + routes.duration, 0)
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
    if not may_follow(&walk.at, HAUL, routes.train[leg], origin, departure, routes.turn[origin]):
        return TOO_LATE
    step(routes, walk, HAUL, leg, routes.destination[leg], departure, routes.arrival[leg], routes.metres[leg])
    return OVERDUE if is_overdue(routes, walk) else FITS


cdef inline bint is_stranded(const Routes* routes, const Walk* walk, i32 margin) noexcept nogil:
    """Whether only its counter keeps the locomotive from a depot, while a stay there could still be of use."""
    if routes.counts == NO_MAINTENANCE or walk.at.free + routes.duration > routes.last_departure:
        return False
    if routes.counts == BY_CLOCK and walk.at.used + routes.last_arrival - walk.at.free <= routes.interval:
        return False
    cdef const i32* depots = near_depots(routes, walk, walk.at.station)
    cdef bint stranded = False
    cdef Walk onward
    cdef i32 rank
    for rank in range(routes.depots_tried):
        onward = walk[0]
        onward.at.used += margin
        if run_light(routes, &onward, depots[rank], min(routes.last_departure - routes.duration, NEVER - 1)):
            if not is_overdue(routes, &onward):
                return False
            stranded = True
    return stranded
