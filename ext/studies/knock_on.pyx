"""Monte Carlo runs of a plan: each leg draws its own delays, and waits for the last of its locomotives.

A draw depends only on the seed, the run and the leg, so two plans for one timetable meet the same delays.
"""

import numpy as np

from core.common cimport NONE, i32, i64, u8, u64


cdef inline u64 scramble(u64 state) noexcept nogil:
    """SplitMix64's output for this state."""
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9ULL
    state = (state ^ (state >> 27)) * 0x94D049BB133111EBULL
    return state ^ (state >> 31)


cdef inline u64 draw(u64 stream, u64 place) noexcept nogil:
    return scramble(stream + (place + 1) * 0x9E3779B97F4A7C15ULL)


cdef inline i64 delay(const i32[:, ::1] quantiles, i32 row, u64 bits) noexcept nogil:
    """`bits` holds 32 random ones."""
    return 0 if row == NONE else quantiles[row, (bits * <u64>quantiles.shape[1]) >> 32]


def run_plan(const i32[::1] previous, const i32[::1] departure_row, const i32[::1] arrival_row, const u8[::1] judged,
             const i32[:, ::1] quantiles, const i32[::1] bounds, const i32[::1] feeder, const i32[::1] slack,
             i32 first_counted, i32 tolerance, u64 seed, i64 first_run, i64 runs):
    """Returns [knock-on seconds | punctual | punctual on their own, run] and [waits | seconds waited, connection].

    Legs are in order of time; `previous` is the same train's leg before. Leg i has the connections
    `bounds[i]:bounds[i + 1]`, each from the leg `feeder`, which may be `slack` seconds late without holding it up.
    Entries from `bounds[-1]` on hold nothing up: they only count the runs in which their slack is not enough.
    Legs before `first_counted` only warm a cyclic plan up. A `judged` leg is punctual if late by at most `tolerance`.
    """
    cdef i32 legs = previous.shape[0]
    run_totals, connection_totals = np.zeros((3, runs), dtype=np.int64), np.zeros((2, feeder.shape[0]), dtype=np.int64)
    cdef i64[:, ::1] of_run = run_totals
    cdef i64[:, ::1] of_connection = connection_totals
    cdef i64[::1] own = np.zeros(legs, dtype=np.int64)  # at the arrival, had no locomotive been late
    cdef i64[::1] late = np.zeros(legs, dtype=np.int64)
    cdef i64 run, leaves, inherited, wait, longest, knock_on, punctual, punctual_alone
    cdef i32 leg, before, connection, culprit
    cdef u64 stream, bits
    with nogil:
        for run in range(runs):
            stream = draw(scramble(seed), first_run + run)
            knock_on = punctual = punctual_alone = 0
            for leg in range(legs):
                bits, before = draw(stream, leg), previous[leg]
                leaves, inherited = delay(quantiles, departure_row[leg], bits >> 32), 0
                if before != NONE:
                    leaves += own[before]
                    inherited = late[before] - own[before]
                longest, culprit = 0, NONE
                for connection in range(bounds[leg], bounds[leg + 1]):
                    wait = late[feeder[connection]] - slack[connection] - leaves - inherited
                    if wait > longest:
                        longest, culprit = wait, connection
                own[leg] = max(leaves, delay(quantiles, arrival_row[leg], bits & 0xFFFFFFFFULL))
                late[leg] = own[leg] + inherited + longest
                if leg < first_counted:
                    continue
                if culprit != NONE:
                    knock_on += longest
                    of_connection[0, culprit] += 1
                    of_connection[1, culprit] += longest
                if judged[leg]:
                    punctual += late[leg] <= tolerance
                    punctual_alone += own[leg] <= tolerance
            for connection in range(bounds[legs], feeder.shape[0]):
                of_connection[0, connection] += late[feeder[connection]] > slack[connection]
            of_run[0, run], of_run[1, run], of_run[2, run] = knock_on, punctual, punctual_alone
    return run_totals, connection_totals
