# Who has the bays of a depot, and when. All stays are equally long, so their sorted starts tell it all.

from libc.string cimport memmove

from common cimport NEVER, NONE, first_from, i32
from roster cimport Link, Roster


cdef inline bint takes_a_bay(const Roster* roster, const Link* link) noexcept nogil:
    return link.depot != NONE and roster.bays[link.depot] < NEVER


cdef inline void add_start(Roster* roster, i32 depot, i32 start) noexcept nogil:
    cdef i32* starts = roster.bookings + roster.first_booking[depot]
    cdef i32 count = roster.booked[depot], place = first_from(starts, 0, count, start)
    memmove(starts + place + 1, starts + place, (count - place) * sizeof(i32))
    starts[place] = start
    roster.booked[depot] += 1


cdef inline void remove_start(Roster* roster, i32 depot, i32 start) noexcept nogil:
    cdef i32* starts = roster.bookings + roster.first_booking[depot]
    cdef i32 count = roster.booked[depot], place = first_from(starts, 0, count, start)
    memmove(starts + place, starts + place + 1, (count - place - 1) * sizeof(i32))
    roster.booked[depot] -= 1


cdef inline i32 first_lap(const Roster* roster, i32 stay) noexcept nogil:
    return stay % roster.period - roster.period if roster.period else stay


cdef inline void book(Roster* roster, const Link* link) noexcept nogil:
    cdef i32 lap
    if takes_a_bay(roster, link):
        for lap in range(roster.laps):
            add_start(roster, link.depot, first_lap(roster, link.stay) + lap * roster.period)


cdef inline void release(Roster* roster, const Link* link) noexcept nogil:
    cdef i32 lap
    if takes_a_bay(roster, link):
        for lap in range(roster.laps):
            remove_start(roster, link.depot, first_lap(roster, link.stay) + lap * roster.period)


cdef inline i32 latest_free_start(const Roster* roster, i32 depot, i32 earliest, i32 latest) noexcept nogil:
    """Below `earliest` if no bay is free for a whole stay that starts between the two."""
    cdef const i32* starts = roster.bookings + roster.first_booking[depot]
    cdef i32 duration = roster.duration, bays = roster.bays[depot]
    cdef i32 last = first_from(starts, 0, roster.booked[depot], latest + duration) - 1
    # The stays `last - bays + 1` to `last` fill the depot from the start of the last to the end of the first.
    while last + 1 >= bays and latest >= earliest and starts[last - bays + 1] + duration > latest:
        if starts[last] < min(latest, starts[last - bays + 1]) + duration:
            latest = starts[last] - duration
        last -= 1
    return latest
