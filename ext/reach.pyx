"""Reach tables: after each ride, how soon a locomotive can be at each station near it, on scheduled rides alone.

The same scan with time reversed tells how late it may leave a station to catch a ride.
"""

import numpy as np

from common cimport NEVER, NONE, i32, u8


cdef struct Row:
    i32* fast  # the earliest arrival
    i32* light  # the light running of that way
    i32* towed  # the earliest arrival without running light


cdef inline void merge(Row into, Row row, const i32* targets, const i32* columns, i32 width, i32 light) noexcept nogil:
    cdef i32 place, column
    for place in range(width):
        column = NONE if targets[place] == NONE else columns[targets[place]]
        if column == NONE:
            continue
        if row.fast[column] < into.fast[place] or (
                row.fast[column] == into.fast[place] and row.light[column] + light < into.light[place]):
            into.fast[place], into.light[place] = row.fast[column], row.light[column] + light
        if not light:
            into.towed[place] = min(into.towed[place], row.towed[column])


cdef inline Row row_of(i32[:, :, ::1] table, i32 row) noexcept nogil:
    return Row(&table[0, row, 0], &table[1, row, 0], &table[2, row, 0])


def fill_reach(const i32[::1] events, const i32[::1] origin, const i32[::1] destination, const i32[::1] arrival,
               const i32[::1] light, const u8[::1] usable, const i32[::1] staying_on,
               const i32[:, ::1] targets, const i32[:, ::1] column):
    """Returns [fast | light | towed, ride, column], whose columns are the `targets` of the ride's destination.

    `events` holds 2 x ride for boarding and 2 x ride + 1 for arriving, latest first. `light` is a ride's light running,
    and 0 for towing. `staying_on` is the ride that can be taken next whatever the turn time, or NONE.
    """
    cdef i32 width = targets.shape[1]
    result = np.empty((3, origin.shape[0], width), dtype=np.int32)
    cdef i32[:, :, ::1] rides = result
    cdef i32[:, :, ::1] stations = np.full((3, targets.shape[0], width), NEVER, dtype=np.int32)
    cdef i32 place, ride, part, own, here, onward
    with nogil:
        for place in range(events.shape[0]):
            ride = events[place] >> 1
            here = destination[ride]
            if not events[place] & 1:
                if usable[ride]:
                    merge(row_of(stations, origin[ride]), row_of(rides, ride), &targets[origin[ride], 0],
                          &column[here, 0], width, light[ride])
                continue
            for part in range(3):
                for own in range(width):
                    rides[part, ride, own] = stations[part, here, own]
            onward = staying_on[ride]
            if onward != NONE and usable[onward]:
                merge(row_of(rides, ride), row_of(rides, onward), &targets[here, 0], &column[destination[onward], 0],
                      width, 0)
            own = column[here, here]
            if own != NONE:
                rides[0, ride, own], rides[1, ride, own], rides[2, ride, own] = arrival[ride], 0, arrival[ride]
    return result
