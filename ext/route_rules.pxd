# What one locomotive may do next: continuity (R2), turning (R3) and the maintenance interval (R5).
# The methods and the verifier share these, so that they cannot read the rules differently.

from common cimport BY_CLOCK, BY_DISTANCE, BY_RUNNING, HAUL, LIGHT, MAINTENANCE, NEVER, NONE, TOWED, i32, i64


cdef struct Position:
    i32 station
    i64 free  # the end of its last activity
    i64 arrived  # the end of its last movement, from which it turns; -NEVER before the first
    i32 train  # the train it came with, or NONE
    i64 used  # of the maintenance interval, at `free`


cdef inline Position starting_at(i32 station, i64 ready, i64 used) noexcept nogil:
    """A locomotive yet to move. One from the pool is ready, with nothing used, when its first activity starts."""
    cdef Position position
    position.station = station
    position.free = ready
    position.arrived = -NEVER
    position.train = NONE
    position.used = used
    return position


cdef inline bint with_train(i32 activity) noexcept nogil:
    return activity == HAUL or activity == TOWED


cdef inline i64 turn_needed(i32 came_with, i32 activity, i32 train, i64 turn) noexcept nogil:
    """R3: the seconds between an arrival and this activity, at a station whose turn time is `turn`."""
    return turn if with_train(activity) and (train != came_with or train == NONE) else 0


cdef inline i64 earliest_start(const Position* position, i32 activity, i32 train, i64 turn) noexcept nogil:
    """R2 and R3. Maintenance moves `free` but not `arrived`, so it may overlap the turn."""
    return max(position.free, position.arrived + turn_needed(position.train, activity, train, turn))


cdef inline bint may_follow(
    const Position* position, i32 activity, i32 train, i32 origin, i64 start, i64 turn
) noexcept nogil:
    return origin == position.station and start >= earliest_start(position, activity, train, turn)


cdef inline i64 used_after(i32 counts, i64 used, i64 free, i32 activity, i64 start, i64 end, i64 metres) noexcept nogil:
    """R5: the maintenance counter at the end of an activity, from its reading `used` at the time `free`."""
    if activity == MAINTENANCE:
        return 0
    if counts == BY_CLOCK:
        return used + end - free
    if counts == BY_RUNNING and (activity == HAUL or activity == LIGHT):
        return used + end - start
    if counts == BY_DISTANCE and (activity == HAUL or activity == LIGHT):
        return used + metres
    return used


cdef inline bint overdue(i32 counts, i64 used, i64 interval) noexcept nogil:
    """R5: whether a movement may not end with the counter at `used`."""
    return used > interval and (counts == BY_CLOCK or counts == BY_RUNNING or counts == BY_DISTANCE)


cdef inline void advance(
    Position* position, i32 counts, i32 activity, i32 train, i32 destination, i64 start, i64 end, i64 metres
) noexcept nogil:
    """Carries out an activity, allowed or not."""
    position.used = used_after(counts, position.used, position.free, activity, start, end, metres)
    position.station = destination
    position.free = end
    if activity != MAINTENANCE:
        position.arrived = end
        position.train = train if with_train(activity) else NONE
