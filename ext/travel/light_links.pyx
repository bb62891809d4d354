"""The free light moves worth having in a flow network, found without listing every pair of legs."""

import numpy as np

from core.common cimport NEVER, NONE, i32, i64
from core.ways cimport Way, Ways, quickest, slower_ways, ways_at


cdef struct Choice:
    i32 departure
    Way way


cdef inline void keep_best(Choice* chosen, i64* price, i32* count, i64* worst, i32 most,
                           Choice choice, i64 value) noexcept nogil:
    cdef i32 place, slot = count[0]
    if slot == most:
        for place in range(most):
            if price[place] == worst[0]:
                slot = place
    else:
        count[0] += 1
    chosen[slot], price[slot] = choice, value
    if count[0] == most:
        worst[0] = price[0]
        for place in range(most):
            worst[0] = max(worst[0], price[place])


cdef inline Way next_cheaper(const Ways* ways, i32 origin, i32 target, Way way, double second_price,
                             double metre_price) noexcept nogil:
    """The quickest of the ways that are slower than `way` and cost less; its seconds are NEVER if there is none."""
    cdef i32 place, count = 0
    cdef const Way* slower = slower_ways(ways, origin, target, &count) if ways.measured and metre_price else NULL
    for place in range(count):
        if slower[place].seconds > way.seconds and (second_price * (slower[place].seconds - way.seconds)
                                                    < metre_price * (way.metres - slower[place].metres)):
            return slower[place]
    return Way(NEVER, 0)


def survey_ways(finder, double second_price, double metre_price, i32 first_station, i32 last_station):
    """Of the ways that a move from these stations may take: the longest in seconds, and the most from one station."""
    cdef const Ways* ways = ways_at([], finder)
    cdef i32 origin, target, count, longest = 0, most = 0
    cdef Way way
    with nogil:
        for origin in range(first_station, last_station):
            count = 0
            for target in range(ways.stations):
                way = quickest(ways, origin, target)
                while way.seconds < NEVER:
                    longest, count = max(longest, way.seconds), count + 1
                    way = next_cheaper(ways, origin, target, way, second_price, metre_price)
            most = max(most, count)
    return longest, most


def cheapest_light_moves(finder, const i32[::1] turn,
                         const i32[::1] first_arrival, const i32[::1] arrival, const i64[::1] arrival_price,
                         const i32[::1] first_departure, const i32[::1] departure, const i64[::1] departure_price,
                         double second_price, double metre_price, i64 second_cost, i64 metre_cost, i32 most,
                         i32 first_station, i32 last_station):
    """Per arrival at the stations in [first_station, last_station), up to `most` departures to run light to.

    Arrivals and departures are sorted by station and time; `first_*` says where each station's begin. A move takes the
    quickest way, or a slower one that is cheaper at `*_price`. It is valued at its way's `*_cost` + the arrival's price
    - the departure's price, and kept only below zero. A move is left out when waiting, at either end, or a cheaper way
    turns another into it. Returns [arrival | departure | seconds | metres, move].
    """
    cdef i32 offset = first_arrival[first_station], arrivals = first_arrival[last_station] - offset
    choices = np.full((arrivals, most, 3), NONE, dtype=np.int32)
    cdef i32[:, :, ::1] chosen = choices
    cdef i64[:, ::1] price = np.empty((arrivals, most), dtype=np.int64)
    cdef i32[::1] count = np.zeros(arrivals, dtype=np.int32)
    cdef i64[::1] worst = np.zeros(arrivals, dtype=np.int64)
    cdef i32 origin, target, event, row, caught, later, needed
    cdef i64 value
    cdef const Ways* ways = ways_at([], finder)
    cdef Way way, cheaper
    with nogil:
        for origin in range(first_station, last_station):
            for target in range(ways.stations if first_arrival[origin] < first_arrival[origin + 1] else 0):
                way = quickest(ways, origin, target)
                while target != origin and way.seconds < NEVER:
                    cheaper = next_cheaper(ways, origin, target, way, second_price, metre_price)
                    needed, caught = way.seconds + turn[target], first_departure[target + 1]
                    for event in range(first_arrival[origin + 1] - 1, first_arrival[origin] - 1, -1):
                        later, row = caught, event - offset
                        while caught > first_departure[target] and departure[caught - 1] - needed >= arrival[event]:
                            caught -= 1
                        if caught == later or departure[caught] - turn[target] - arrival[event] >= cheaper.seconds:
                            continue
                        value = (second_cost * way.seconds + metre_cost * way.metres
                                 + arrival_price[event] - departure_price[caught])
                        if value < worst[row]:
                            keep_best(<Choice*>&chosen[row, 0, 0], &price[row, 0], &count[row], &worst[row], most,
                                      Choice(caught, way), value)
                    way = cheaper
    rows, columns = np.nonzero(choices[:, :, 0] != NONE)
    return np.vstack((rows + offset, choices[rows, columns].T)).astype(np.int32)
