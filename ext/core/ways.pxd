# The quickest ways over links, as travel/ways.pyx finds them.

from core.common cimport i32, i64, require

cdef extern from *:
    """
    #define locoopt_published(place) __atomic_load_n((place), __ATOMIC_ACQUIRE)
    """
    const i32* published "locoopt_published"(i32** place) noexcept nogil


cdef struct Ways:  # see travel/ways.pyx
    i64 stations
    bint measured
    # Per origin, found on first use by whichever thread asks: the seconds to each station. If `measured`, there follow
    # the metres of those ways, where each station's slower and shorter ways begin, and their (seconds, metres).
    i32** rows
    const i32* (*find_row)(const Ways*, i32) noexcept nogil


cdef struct Way:
    i32 seconds  # NEVER if there is none
    i32 metres


cdef inline const Ways* ways_at(list owner, ways) except NULL:
    owner.append(ways)
    return <const Ways*><size_t>ways.address


cdef inline const i32* row_from(const Ways* ways, i32 origin) noexcept nogil:
    require(0 <= origin < ways.stations)
    cdef const i32* row = published(ways.rows + origin)
    return row if row != NULL else ways.find_row(ways, origin)


cdef inline i32 least_seconds(const Ways* ways, i32 origin, i32 target) noexcept nogil:
    return 0 if origin == target else row_from(ways, origin)[target]


cdef inline Way quickest(const Ways* ways, i32 origin, i32 target) noexcept nogil:
    if origin == target:
        return Way(0, 0)
    cdef const i32* row = row_from(ways, origin)
    return Way(row[target], row[ways.stations + target] if ways.measured else 0)


cdef inline const Way* slower_ways(const Ways* ways, i32 origin, i32 target, i32* count) noexcept nogil:
    """The ways that take longer than the quickest but are shorter, by time. The ways must be `measured`."""
    cdef const i32* first = row_from(ways, origin) + 2 * ways.stations
    count[0] = first[target + 1] - first[target]
    return <const Way*>(first + ways.stations + 1) + first[target]


cdef inline Way cheapest(const Ways* ways, i32 origin, i32 target, i32 seconds, double second_price,
                         double metre_price) noexcept nogil:
    """Of the ways that take no more than `seconds`; the quickest if none does."""
    cdef Way best = quickest(ways, origin, target)
    cdef i32 place, count = 0
    cdef const Way* slower = slower_ways(ways, origin, target, &count) if ways.measured and metre_price else NULL
    for place in range(count):
        if slower[place].seconds <= seconds and (second_price * (slower[place].seconds - best.seconds)
                                                 < metre_price * (best.metres - slower[place].metres)):
            best = slower[place]
    return best
