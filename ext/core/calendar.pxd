# When each depot is open, and who has its bays (rule R5). A bay is free again the moment a visit ends.
#
# A depot keeps the starts and the ends of its visits in two sorted lists. With b bays it is full from each start
# until the end that is b - 1 places earlier in its list, if that comes later. It may be overbooked, as a running plan
# may have done so.

from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memmove

from core.arrays cimport ints
from core.common cimport NEVER, first_from, i32, i64, require


cdef struct Bookings:
    i32 bays  # NEVER if there is no limit
    i32 count
    i32 room
    i32* starts
    i32* ends
    i32 openings  # NEVER if it is always open
    const i32* opens  # both lists rise
    const i32* closes


cdef struct Calendar:
    i32 stations
    Bookings* at
    i32 period  # after which the visits repeat, or 0
    i32 laps  # of the period, that a visit is booked for
    bint limited  # anywhere
    bint out_of_memory  # a booking has been lost


cdef inline int open_calendar(Calendar* calendar, const i32[::1] bays, i32 period, i32 horizon) except -1:
    """`horizon` is the last time that will be asked about. Call `close_calendar` in the end."""
    cdef i32 station
    calendar.at = <Bookings*>calloc(bays.shape[0] + 1, sizeof(Bookings))
    if calendar.at == NULL:
        raise MemoryError
    calendar.stations, calendar.period = bays.shape[0], period
    calendar.laps = horizon // period + 3 if period else 1
    for station in range(calendar.stations):
        calendar.at[station].bays, calendar.at[station].openings = bays[station], NEVER
        calendar.limited |= 0 < bays[station] < NEVER
    return 0


cdef inline int read_openings(Calendar* calendar, list owner, openings) except -1:
    """See planning.problem.openings."""
    cdef const i32* opens = ints(owner, openings.start)
    cdef const i32* closes = ints(owner, openings.end)
    cdef i32 station, first
    for station in openings.restricted.nonzero()[0]:
        first = openings.station.searchsorted(station)
        calendar.at[station].openings = openings.station.searchsorted(station + 1) - first
        calendar.at[station].opens, calendar.at[station].closes = opens + first, closes + first
    return 0


cdef inline void close_calendar(Calendar* calendar) noexcept nogil:
    cdef i32 station
    for station in range(calendar.stations):
        free(calendar.at[station].starts)
        free(calendar.at[station].ends)
    free(calendar.at)
    calendar.stations, calendar.at = 0, NULL


cdef inline void clear_calendar(Calendar* calendar) noexcept nogil:
    cdef i32 station
    for station in range(calendar.stations):
        calendar.at[station].count = 0


cdef inline bint has_room(Bookings* at) noexcept nogil:
    cdef i64 room = 2 * <i64>at.count + 16
    cdef i32* larger
    if at.count < at.room:
        return True
    larger = <i32*>realloc(at.starts, room * sizeof(i32)) if room < NEVER else NULL
    if larger != NULL:
        at.starts = larger
        larger = <i32*>realloc(at.ends, room * sizeof(i32))
    if larger != NULL:
        at.ends, at.room = larger, room
    return larger != NULL


cdef inline void enter_time(i32* times, i32 count, i32 time, bint taken) noexcept nogil:
    cdef i32 place = first_from(times, 0, count, time)
    if taken:
        memmove(times + place + 1, times + place, (count - place) * sizeof(i32))
        times[place] = time
    else:
        require(place < count and times[place] == time)
        memmove(times + place, times + place + 1, (count - place - 1) * sizeof(i32))


cdef inline void book(Calendar* calendar, i32 depot, i32 start, i32 end, bint taken) noexcept nogil:
    """Takes a bay, or gives one back that was taken for just that time."""
    require(0 <= depot < calendar.stations)
    cdef Bookings* at = calendar.at + depot
    cdef i32 lap, shift = start % calendar.period - calendar.period - start if calendar.period else 0
    for lap in range(calendar.laps if at.bays < NEVER and start < end else 0):
        calendar.out_of_memory |= taken and not has_room(at)
        if not calendar.out_of_memory:
            enter_time(at.starts, at.count, start + shift + lap * calendar.period, taken)
            enter_time(at.ends, at.count, end + shift + lap * calendar.period, taken)
            at.count += 1 if taken else -1


cdef inline i64 latest_free(const Calendar* calendar, i32 depot, i64 earliest, i64 latest, i32 seconds) noexcept nogil:
    """The last start up to `latest` with a bay free for that long; below `earliest` if there is none."""
    cdef const Bookings* at = calendar.at + depot
    if seconds and not at.bays:
        return earliest - 1
    cdef i32 last = first_from(at.starts, 0, at.count, latest + seconds) - 1
    while seconds and last + 1 >= at.bays and latest >= earliest and at.ends[last + 1 - at.bays] > latest:
        if at.starts[last] < min(latest + seconds, at.ends[last + 1 - at.bays]):
            latest = at.starts[last] - seconds
        last -= 1
    return latest


cdef inline i64 latest_start(const Calendar* calendar, i32 depot, i64 earliest, i64 latest, i32 seconds,
                             i32 in_bay) noexcept nogil:
    """As `latest_free`, within one opening, for a visit that spends only its last seconds `in_bay`."""
    cdef const Bookings* at = calendar.at + depot
    cdef i32 before = seconds - in_bay
    if at.openings == NEVER:
        return latest_free(calendar, depot, earliest + before, latest + before, in_bay) - before
    cdef i32 opening = first_from(at.opens, 0, at.openings, latest + 1) - 1
    cdef i64 first, start
    while opening >= 0 and at.closes[opening] - seconds >= earliest:
        first, start = max(earliest, at.opens[opening]), min(latest, at.closes[opening] - seconds)
        start = latest_free(calendar, depot, first + before, start + before, in_bay) - before
        if start >= first:
            return start
        opening -= 1
    return earliest - 1


cdef inline i64 earliest_start(const Calendar* calendar, i32 depot, i64 earliest, i32 seconds,
                               i32 in_bay) noexcept nogil:
    """The first start from then on that `latest_start` allows, or NEVER. It waits for an opening or for a bay."""
    cdef const Bookings* at = calendar.at + depot
    cdef i32 openings = 0 if at.openings == NEVER else at.openings, place
    cdef i64 start = earliest, freed
    while start < NEVER and latest_start(calendar, depot, start, start, seconds, in_bay) < start:
        place = first_from(at.ends, 0, at.count, start + seconds - in_bay + 1)
        freed = at.ends[place] - (seconds - in_bay) if place < at.count else NEVER
        place = first_from(at.opens, 0, openings, start + 1)
        start = min(freed, at.opens[place] if place < openings else NEVER)
    return start


cdef inline i64 free_for_good(const Calendar* calendar, i32 depot) noexcept nogil:
    """From when a bay is free at all times."""
    cdef const Bookings* at = calendar.at + depot
    return at.ends[at.count - at.bays] if at.count >= at.bays else -NEVER
