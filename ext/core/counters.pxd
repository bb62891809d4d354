# Maintenance counters (rule R5): what uses an interval up, and when a locomotive is overdue.
# See planning.problem.maintenance, which declares them.

from core.arrays cimport zeroed
from core.common cimport HAUL, LIGHT, i32, i64, u64

cdef enum:  # planning.problem.maintenance.Measure
    CLOCK = 0
    RUNNING = 1
    DISTANCE = 2


cdef struct Counter:
    i32 measure
    i64 limit
    u64 types  # that it holds for


cdef struct Counters:
    i32 count
    Counter* each
    u64 of_some_types  # a bit for each that does not hold for all


cdef struct Wear:  # of a stretch of time, by each measure
    i32 elapsed
    i32 running
    i32 metres


cdef inline bint is_for_all(const Counter* counter) noexcept nogil:
    return not ~counter.types


cdef inline Counters read_counters(list owner, maintenance) except *:
    cdef Counters counters = Counters(len(maintenance.counters), NULL, 0)
    counters.each = <Counter*>zeroed(owner, counters.count + 1, sizeof(Counter))
    for place, counter in enumerate(maintenance.counters):
        counters.each[place] = Counter(counter.measure, counter.limit, counter.types)
        counters.of_some_types |= <u64>(not is_for_all(counters.each + <i32>place)) << <i32>place
    return counters


cdef inline Wear wear_of(i32 activity, i32 elapsed, i32 seconds, i32 metres) noexcept nogil:
    """Of a movement that ends `elapsed` after the one before. Being towed wears nothing but the clock."""
    return Wear(elapsed, seconds, metres) if activity == HAUL or activity == LIGHT else Wear(elapsed, 0, 0)


cdef inline i64 worn(const Counter* counter, Wear wear) noexcept nogil:
    return wear.elapsed if counter.measure == CLOCK else wear.running if counter.measure == RUNNING else wear.metres


cdef inline i64 excess(const Counter* counter, i64 used) noexcept nogil:
    """Above zero, no movement may end with the counter at `used`."""
    return used - counter.limit
