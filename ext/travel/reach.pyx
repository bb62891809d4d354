"""Reach tables: after each ride, how soon a locomotive can be at each station near it, on scheduled rides alone.

This is the profile connection scan (Dibbelt and others 2013). With time reversed it tells how late a locomotive may
leave a station to catch a ride.
"""

import numpy as np

from libc.string cimport memcpy

from core.common cimport NEVER, NONE, i32, u8
from core.watch cimport Watch, time_is_up, watch_of


cdef struct Row:
    i32* soonest  # arrival
    i32* towed  # the soonest arrival without running light
    i32* seconds  # run light on the soonest way
    i32* metres  # the same; NULL unless they matter


cdef inline void merge(Row into, Row row, const i32* targets, const u8* columns, i32 width, i32 seconds,
                       i32 metres, bint alike) noexcept nogil:
    """Adds the ways of `row`, after a ride with that much light running. `columns` maps the `targets` to its own."""
    cdef i32 place, column
    if alike:
        merge_alike(into, row, width, seconds, metres)
        return
    for place in range(width):
        column = NONE if targets[place] == NONE else columns[targets[place]] - 1
        if column == NONE or row.soonest[column] == NEVER:
            continue
        if row.soonest[column] < into.soonest[place] or (
                row.soonest[column] == into.soonest[place] and row.seconds[column] + seconds < into.seconds[place]):
            into.soonest[place], into.seconds[place] = row.soonest[column], row.seconds[column] + seconds
            if into.metres != NULL:
                into.metres[place] = min(row.metres[column] + metres, NEVER)
        if not seconds:
            into.towed[place] = min(into.towed[place], row.towed[column])


cdef inline void merge_alike(Row into, Row row, i32 width, i32 seconds, i32 metres) noexcept nogil:
    """As `merge`, where all stations have the same columns. Its loops have no branches, so that they are vectorised."""
    cdef i32 place, soonest, light, own, better
    for place in range(0 if into.metres == NULL else width):
        soonest, own = row.soonest[place], into.soonest[place]
        better = (soonest < own) | (soonest == own) & (soonest < NEVER) & (
            row.seconds[place] + seconds < into.seconds[place])
        into.metres[place] = min(row.metres[place] + metres, NEVER) if better else into.metres[place]
    for place in range(width):
        soonest, light, own = row.soonest[place], row.seconds[place] + seconds, into.soonest[place]
        better = -((soonest < own) | (soonest == own) & (soonest < NEVER) & (light < into.seconds[place]))
        into.soonest[place] = soonest & better | own & ~better
        into.seconds[place] = light & better | into.seconds[place] & ~better
    for place in range(0 if seconds else width):
        into.towed[place] = min(into.towed[place], row.towed[place])


cdef inline Row row_of(i32[:, :, :] table, i32 row) noexcept nogil:
    cdef i32* metres = &table[3, row, 0] if table.shape[0] > 3 else NULL
    return Row(&table[0, row, 0], &table[1, row, 0], &table[2, row, 0], metres)


cdef inline void begin_row(Row row, Row gate, i32 width) noexcept nogil:
    memcpy(row.soonest, gate.soonest, width * sizeof(i32))
    memcpy(row.towed, gate.towed, width * sizeof(i32))
    memcpy(row.seconds, gate.seconds, width * sizeof(i32))
    if row.metres != NULL:
        memcpy(row.metres, gate.metres, width * sizeof(i32))


cdef inline Row further(Row row, Py_ssize_t cells) noexcept nogil:
    cdef i32* metres = NULL if row.metres == NULL else row.metres + cells
    return Row(&row.soonest[cells], &row.towed[cells], &row.seconds[cells], metres)


def fill_reach(i32[:, :, :] table, const i32[:, ::1] events, const i32[::1] origin, const i32[::1] destination,
               const i32[::1] arrival, const i32[:, ::1] light, const u8[::1] usable, const i32[::1] staying_on,
               const i32[:, ::1] targets, const u8[:, ::1] column, deadline):
    """Fills in [soonest | towed | seconds (| metres), ride, column] for the `targets` of each first ride's destination.

    A locomotive passes from one ride to the next through a gate, of which each station has two. `events` holds
    (ride, gate, whether it boards there rather than arrives), latest first. `light` is [seconds (| metres), ride],
    and 0 for towing. `staying_on` is the ride in the table that can be taken next whatever the turn time, or NONE.
    Returns False if the deadline passes.
    """
    cdef Py_ssize_t width = targets.shape[1], kept = table.shape[1], parts = table.shape[0], rides = origin.shape[0]
    if not events.shape[0] or not kept:
        return True
    if table.strides[2] != sizeof(i32) or (kept > 1 and table.strides[1] != width * sizeof(i32)):
        raise ValueError("the table's rows must lie together")
    # The rides beyond the table borrow a row from their arrival to their boarding, so that little memory is touched.
    cdef i32[:, :, :] borrowed = np.empty((parts, rides - kept + 1, width), dtype=np.int32)
    cdef i32[:, :, :] at_gates = np.full((parts, 2 * targets.shape[0], width), NEVER, dtype=np.int32)
    cdef Row rows = row_of(table, 0), spare = row_of(borrowed, 0), gates = row_of(at_gates, 0), own
    cdef i32[::1] place_of = np.full(rides, NONE, dtype=np.int32), unused = np.arange(rides - kept, -1, -1, np.int32)
    cdef i32[::1] boardings = np.zeros(rides, dtype=np.int32)
    cdef i32 place, ride, here, onward, left = unused.shape[0]
    cdef bint begun, alike = (np.asarray(targets) == targets[0]).all()
    cdef Watch watch = watch_of(deadline)
    with nogil:
        for place in range(events.shape[0]):
            boardings[events[place, 0]] += events[place, 2]
        for place in range(events.shape[0]):
            if place % 4096 == 4095 and time_is_up(&watch):
                break
            ride = events[place, 0]
            here, begun = destination[ride], place_of[ride] != NONE
            if not begun:
                left -= ride >= kept
                place_of[ride] = ride if ride < kept else unused[left]
            own = further(rows if ride < kept else spare, place_of[ride] * width)
            if events[place, 2]:
                if usable[ride] and begun:
                    merge(further(gates, events[place, 1] * width), own, &targets[origin[ride], 0], &column[here, 0],
                          width, light[0, ride], light[parts - 3, ride], alike)
                boardings[ride] -= 1
                if not (begun and boardings[ride]) and (ride >= kept or not begun):
                    if ride >= kept:
                        unused[left], left = place_of[ride], left + 1
                    place_of[ride] = NONE
                continue
            if begun:
                merge(own, further(gates, events[place, 1] * width), &targets[here, 0], &column[here, 0], width, 0, 0,
                      alike)
            else:
                begin_row(own, further(gates, events[place, 1] * width), width)
            onward = staying_on[ride]
            if onward != NONE and usable[onward] and place_of[onward] != NONE:
                merge(own, further(rows, onward * width), &targets[here, 0], &column[destination[onward], 0], width,
                      0, 0, alike)
            if column[here, here]:
                own = further(own, column[here, here] - 1)
                own.soonest[0], own.towed[0], own.seconds[0] = arrival[ride], arrival[ride], 0
                if own.metres != NULL:
                    own.metres[0] = 0
    return not (watch.passed and events.shape[0] > 4095)
