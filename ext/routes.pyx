"""Follows every locomotive of a plan through its activities, and marks those that break a rule of the route."""

import numpy as np

from common cimport MAINTENANCE, NEVER, i32, i64, u8
from route_rules cimport Position, advance, earliest_start, overdue, starting_at

cpdef enum Breach:
    ELSEWHERE = 1
    TOO_EARLY = 2
    SHORT_TURN = 4
    OVERDUE = 8


def check_routes(
    *,
    const i64[::1] bounds,
    const i32[::1] home,
    const i64[::1] ready,
    const i64[::1] used,
    const i32[::1] activity,
    const i32[::1] train,
    const i32[::1] origin,
    const i32[::1] destination,
    const i64[::1] start,
    const i64[::1] end,
    const i32[::1] metres,
    const i32[::1] turn,
    i32 counts,
    i64 interval,
):
    cdef Py_ssize_t locomotives = home.shape[0], rows = activity.shape[0], locomotive, row
    if {len(bounds) - 1, len(ready), len(used)} != {locomotives}:
        raise ValueError("the locomotives' arrays differ in length")
    if {len(train), len(origin), len(destination), len(start), len(end), len(metres), len(turn)} != {rows}:
        raise ValueError("the activities' arrays differ in length")
    if bounds[0] != 0 or bounds[locomotives] != rows or (np.diff(bounds) < 0).any():
        raise ValueError("the bounds do not divide the activities")

    results = np.zeros(rows, dtype=np.uint8), np.empty(rows, dtype=np.int64), np.empty(rows, dtype=np.int64)
    cdef u8[::1] breaches = results[0]
    cdef i64[::1] earliest = results[1]
    cdef i64[::1] counter = results[2]
    cdef Position position
    cdef bint was_overdue
    with nogil:
        for locomotive in range(locomotives):
            position = starting_at(home[locomotive], ready[locomotive], used[locomotive])
            # A mistyped year can put a plan's times before even -NEVER.
            position.arrived = min(position.arrived, position.free - NEVER)
            was_overdue = False
            for row in range(bounds[locomotive], bounds[locomotive + 1]):
                earliest[row] = earliest_start(&position, activity[row], train[row], turn[row])
                if origin[row] != position.station:
                    breaches[row] |= ELSEWHERE
                if start[row] < position.free:
                    breaches[row] |= TOO_EARLY
                elif start[row] < earliest[row]:
                    breaches[row] |= SHORT_TURN
                advance(
                    &position, counts, activity[row], train[row], destination[row], start[row], end[row], metres[row]
                )
                counter[row] = position.used
                if activity[row] == MAINTENANCE:
                    was_overdue = False
                elif not was_overdue and overdue(counts, position.used, interval):
                    breaches[row] |= OVERDUE
                    was_overdue = True
    return results
