# Types and constants that all kernels share. Times are seconds from the problem's epoch; distances are metres.
# Every .pxd here holds inline code only, so that no kernel imports another at run time.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

ctypedef int32_t i32
ctypedef int64_t i64
ctypedef uint8_t u8
ctypedef uint64_t u64

cdef extern from *:
    const bint LOCOOPT_DEBUG
    int lowest_bit "__builtin_ctzll"(u64) noexcept nogil

cdef enum:
    NONE = -1
    NEVER = 1000000000  # later than any time, and the sum of two still fits 32 bits

cdef enum:  # planning.plan.Activity
    HAUL = 0
    TOWED = 1
    LIGHT = 2
    MAINTENANCE = 3

cdef enum:  # planning.problem.Counts
    NO_MAINTENANCE = 0
    BY_CLOCK = 1
    BY_RUNNING = 2
    BY_DISTANCE = 3

cdef enum:  # planning.problem.LightMoves
    LIGHT_NONE = 0
    LIGHT_FREE = 1
    LIGHT_PATHS = 2


cdef inline i32 first_from(const i32* times, i32 low, i32 high, i64 time) noexcept nogil:
    """The first place in a sorted range that holds `time` or later; `high` if none does."""
    cdef i32 middle
    while low < high:
        middle = low + (high - low) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low
