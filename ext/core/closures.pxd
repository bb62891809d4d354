# Free light moves where links are closed for a time: round them, or over them while they are open.
# Dijkstra's method on the ends of those links alone, with the ways that avoid them all in between.

from core.common cimport NEVER, NONE, bars, i32, i64, u64
from core.ways cimport Way, Ways, quickest

cdef enum:
    MOST_GATES = 64  # any further link stays closed for good


cdef struct Gate:  # a directed link that has closures; see planning/travel/travel.py
    u64 types
    i32 origin, destination, seconds, metres
    i32 first, count  # in `Closures.times`


cdef struct Closures:
    i32 count  # of gates
    const Gate* gates
    const i32* times  # [closure, start | end], by gate and start
    i32 first_start, last_end
    const Ways** detours  # per type; NULL if no link is ever closed


cdef struct Passage:
    i64 time  # negated, if it is sought backwards
    Way way


cdef inline bint may_be_closed(const Closures* closures, i64 start, i64 end) noexcept nogil:
    return closures.detours != NULL and start < closures.last_end and end > closures.first_start


cdef inline Passage along(const Ways* ways, Passage so_far, i32 here, i32 there, bint backwards) noexcept nogil:
    cdef Way way = quickest(ways, there, here) if backwards else quickest(ways, here, there)
    if way.seconds >= NEVER:
        return Passage(NEVER, Way(NEVER, 0))
    return Passage(so_far.time + way.seconds, Way(so_far.way.seconds + way.seconds, so_far.way.metres + way.metres))


cdef inline Passage through(const Closures* closures, const Gate* gate, Passage at, bint backwards) noexcept nogil:
    cdef i32 step
    cdef const i32* times
    cdef i64 start, end
    for step in range(2 * gate.count if backwards else gate.count):  # they are sorted by their starts alone
        times = closures.times + 2 * (gate.first + (gate.count - 1 - step % gate.count if backwards else step))
        start, end = -times[1] if backwards else times[0], -times[0] if backwards else times[1]
        if at.time < end and at.time + gate.seconds > start:
            at.time = end
    return Passage(at.time + gate.seconds, Way(at.way.seconds + gate.seconds, at.way.metres + gate.metres))


cdef inline bint is_sooner(Passage one, Passage other) noexcept nogil:
    return one.time < other.time or (one.time == other.time and one.way.seconds < other.way.seconds)


cdef inline Passage passage(const Closures* closures, i32 kind, i32 here, i32 there, i64 time,
                            bint backwards) noexcept nogil:
    """The soonest arrival `there`; or, `backwards` from a negated time, the latest departure from there."""
    cdef const Ways* ways = closures.detours[kind]
    cdef Passage[MOST_GATES] before
    cdef Passage reached = Passage(time, Way(0, 0)), best = Passage(NEVER, Way(NEVER, 0)), onward
    cdef const Gate* gate
    cdef i32 place, nearest, count = min(closures.count, MOST_GATES)
    cdef u64 passed = 0
    for place in range(count):
        before[place] = best
    while True:
        onward, nearest = along(ways, reached, here, there, backwards), NONE
        best = onward if is_sooner(onward, best) else best
        for place in range(count):
            gate = closures.gates + place
            if (passed >> place) & 1 or bars(gate.types, kind):
                continue
            onward = along(ways, reached, here, gate.destination if backwards else gate.origin, backwards)
            before[place] = onward if is_sooner(onward, before[place]) else before[place]
            if before[place].time < min(best.time, NEVER) and (
                    nearest == NONE or is_sooner(before[place], before[nearest])):
                nearest = place
        if nearest == NONE:
            return best if best.time < NEVER else Passage(NEVER, Way(NEVER, 0))
        gate, passed = closures.gates + nearest, passed | (<u64>1) << nearest
        reached = through(closures, gate, before[nearest], backwards)
        here = gate.origin if backwards else gate.destination
