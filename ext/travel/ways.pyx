"""The quickest ways over links, by Dijkstra's method. An origin's are found when first asked for, and then kept.

Of equally quick ways the shortest counts. Where metres matter, the ways that are slower but shorter are found too
(Martins 1984). Any number of threads may ask at once.
"""

import numpy as np

from libc.stdint cimport INT64_MAX
from libc.stdlib cimport calloc, free, malloc

from core.arrays cimport filled, ints
from core.common cimport LOCOOPT_DEBUG, NEVER, NONE, i32, i64, u8
from core.heap cimport Entry, Heap, pop, push
from core.ways cimport Way, Ways, quickest, row_from, slower_ways

cdef extern from *:
    """
    static int locoopt_publish(int32_t **place, int32_t *row) {
        int32_t *none = NULL;
        return __atomic_compare_exchange_n(place, &none, row, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
    }
    """
    bint publish "locoopt_publish"(i32** place, i32* row) noexcept nogil

DEBUG_BUILD = bool(LOCOOPT_DEBUG)

cdef enum:
    SLOWER_PER_STATION = 24  # on average, from one origin


cdef struct Graph:
    Ways ways  # first, so that `find_row` can get from that to the whole
    const i32* first_link  # per station
    const i32* head
    const i32* seconds
    const i32* metres
    const i32* nowhere  # stands in for a row that there was no memory for
    bint out_of_memory
    bint incomplete  # some slower ways were left out


cdef struct Label:  # a way from the origin
    i32 station
    Way way
    i32 link  # its last
    i32 before  # the label that it extends
    i32 quicker  # the last one found for its station, before it


cdef struct Search:
    i32 count
    i32 room
    Label* labels
    i32* latest  # per station: its last label, or NONE
    i64* queued  # per station: the least key in the heap
    Heap heap


cdef Search* new_search(Graph* graph) noexcept nogil:
    cdef i64 station, stations = graph.ways.stations
    cdef i64 room = stations * (1 + SLOWER_PER_STATION * graph.ways.measured)
    cdef size_t size = sizeof(Search) + stations * (sizeof(i64) + sizeof(i32)) + room * sizeof(Label)
    cdef Search* search = <Search*>malloc(size)
    if search == NULL:
        graph.out_of_memory = True
        return NULL
    search.count, search.room, search.heap = 0, room, Heap(NULL, 0, 0, False)
    search.queued = <i64*>(search + 1)
    search.latest = <i32*>(search.queued + stations)
    search.labels = <Label*>(search.latest + stations)
    for station in range(stations):
        search.latest[station], search.queued[station] = NONE, INT64_MAX
    return search


cdef void end_search(Graph* graph, Search* search) noexcept nogil:
    if search.heap.out_of_memory:
        graph.out_of_memory = True
    free(search.heap.entries)
    free(search)


cdef void explore(Graph* graph, Search* search, i32 origin, const u8* wanted, i32 most, i32 radius) noexcept nogil:
    """Labels ways, quickest first, until `most` `wanted` stations have one; and slower ones up to `radius`."""
    cdef i32 place, link, station, seconds, metres, spare = search.room - graph.ways.stations
    cdef Label* labels = search.labels
    cdef Entry entry
    cdef Way way
    cdef i64 key
    for place in range(search.count):
        search.latest[labels[place].station], search.queued[labels[place].station] = NONE, INT64_MAX
    for place in range(search.heap.count):
        search.queued[graph.head[search.heap.entries[place].step]] = INT64_MAX
    search.count = search.heap.count = 0
    push(&search.heap, Entry(0, NONE, NONE))
    while search.heap.count and (most > 0 or not search.count or search.heap.entries[0].key >> 32 <= radius):
        entry = pop(&search.heap)
        station = origin if entry.step == NONE else graph.head[entry.step]
        way, place = Way(entry.key >> 32, entry.key & 0x7FFFFFFF), search.latest[station]
        if place != NONE:
            if way.seconds > radius or way.metres >= labels[place].way.metres:
                continue
            if not spare:
                graph.incomplete = True
                continue
            spare -= 1
        labels[search.count] = Label(station, way, entry.step, entry.before, place)
        search.latest[station] = search.count
        most -= place == NONE and wanted != NULL and wanted[station] > 0
        for link in range(graph.first_link[station], graph.first_link[station + 1]):
            seconds, metres = way.seconds + graph.seconds[link], min(way.metres + graph.metres[link], NEVER)
            key, station = <i64>seconds << 32 | metres, graph.head[link]
            if seconds >= NEVER:
                continue
            if key < search.queued[station]:
                search.queued[station] = key
            elif seconds > radius or metres >= search.queued[station] & 0x7FFFFFFF:
                continue
            push(&search.heap, Entry(key, link, search.count))
        search.count += 1


cdef i32* row_of(const Graph* graph, const Search* search) noexcept nogil:
    """Laid out as `Ways.rows` says."""
    cdef i64 station, stations = graph.ways.stations, place
    cdef bint measured = graph.ways.measured
    cdef i32* row = <i32*>calloc(3 * stations + 2 + 2 * search.count if measured else stations, sizeof(i32))
    cdef const Label* label
    if row == NULL:
        return NULL
    for station in range(stations):
        row[station] = NEVER
    for place in range(search.count):
        label = search.labels + place
        if label.quicker == NONE:
            row[label.station] = label.way.seconds
        if measured and label.quicker == NONE:
            row[stations + label.station] = label.way.metres
        elif measured:
            row[2 * stations + label.station] += 1
    for station in range(stations if measured else 0):
        row[2 * stations + station + 1] += row[2 * stations + station]
    for place in range(search.count - 1, -1, -1):
        label = search.labels + place
        if label.quicker != NONE:
            row[2 * stations + label.station] -= 1
            (<Way*>(row + 3 * stations + 1))[row[2 * stations + label.station]] = label.way
    return row


cdef const i32* find_row(const Ways* ways, i32 origin) noexcept nogil:
    cdef Graph* graph = <Graph*>ways
    cdef Search* search = new_search(graph)
    if search == NULL:
        return graph.nowhere
    explore(graph, search, origin, NULL, 1, NEVER if ways.measured else NONE)
    cdef i32* row = row_of(graph, search)
    end_search(graph, search)
    if row == NULL:
        graph.out_of_memory = True
        return graph.nowhere
    if not publish(ways.rows + origin, row):  # another thread was quicker
        free(row)
    return row_from(ways, origin)


cdef class WayFinder:
    """The links are sorted by origin. Other kernels reach its `Ways` through `address`."""

    cdef Graph graph
    cdef list owned

    def __init__(self, i32 stations, origin, destination, seconds, metres, bint measured):
        if not len(origin) == len(destination) == len(seconds) == len(metres):
            raise ValueError("origin, destination, seconds and metres must be equally long")
        ends, lengths = np.r_[origin, destination, 0], np.r_[seconds, metres, 0]
        if min(ends.min(), lengths.min()) < 0 or ends.max() >= stations or lengths.max() > NEVER:
            raise ValueError("a link has an unknown station or an impossible length")
        cdef Graph* graph = &self.graph
        self.owned = owned = []
        graph.first_link = ints(owned, np.searchsorted(origin, np.arange(stations + 1)))
        graph.head, graph.seconds, graph.metres = ints(owned, destination), ints(owned, seconds), ints(owned, metres)
        graph.nowhere = filled(owned, 3 * stations + 1, NEVER)
        cdef i32** rows = <i32**>calloc(stations, sizeof(i32*))  # not in `owned`, which may go before `__dealloc__`
        if rows == NULL:
            raise MemoryError
        graph.ways = Ways(stations, measured, rows, find_row)

    def __dealloc__(self):
        cdef i64 station
        for station in range(self.graph.ways.stations):
            free(self.graph.ways.rows[station])
        free(self.graph.ways.rows)

    @property
    def address(self):
        return <size_t>&self.graph

    @property
    def stations(self):
        return self.graph.ways.stations

    @property
    def complete(self):
        """Whether no way that has been asked for so far is missing."""
        return not (self.graph.incomplete or self.graph.out_of_memory)

    cdef int check(self) except -1:
        if self.graph.out_of_memory:
            raise MemoryError
        return 0

    def quickest(self, const i32[::1] origin, const i32[::1] target):
        """[seconds | metres, pair]. The metres are 0 unless the ways are measured."""
        result = np.empty((2, origin.shape[0]), dtype=np.int32)
        cdef i32[:, ::1] found = result
        cdef Py_ssize_t pair
        cdef Way way
        with nogil:
            for pair in range(origin.shape[0]):
                way = quickest(&self.graph.ways, origin[pair], target[pair])
                found[0, pair], found[1, pair] = way.seconds, way.metres
        self.check()
        return result

    def all_choices(self, const i32[::1] origin, const i32[::1] target):
        """[pair | seconds | metres, way]: for each pair, the ways that no other beats in both, quickest first."""
        cdef const Ways* ways = &self.graph.ways
        cdef i32[:, ::1] found = np.empty((3, 0), dtype=np.int32)
        cdef i32 pair, place, count = 0
        cdef i64 size = 0
        cdef const Way* slower = NULL
        cdef Way way
        cdef bint writing
        for writing in (False, True):
            found, size = np.empty((3, size), dtype=np.int32), 0
            with nogil:
                for pair in range(origin.shape[0]):
                    if ways.measured:
                        slower = slower_ways(ways, origin[pair], target[pair], &count)
                    for place in range(-1, count):
                        way = quickest(ways, origin[pair], target[pair]) if place < 0 else slower[place]
                        if writing and way.seconds < NEVER:
                            found[0, size], found[1, size], found[2, size] = pair, way.seconds, way.metres
                        size += way.seconds < NEVER
            self.check()
        return np.asarray(found)

    def choices(self, i32 origin, i32 target):
        """The (seconds, metres) of those ways for one pair."""
        return list(map(tuple, self.all_choices(*np.array([[origin], [target]], dtype=np.int32))[1:].T.tolist()))

    def nearest(self, const i32[::1] origin, const u8[::1] wanted, i32 most):
        """[station | seconds, origin, rank] of the nearest wanted stations; then NONE and NEVER."""
        result = np.empty((2, origin.shape[0], most), dtype=np.int32)
        result[0], result[1] = NONE, NEVER
        cdef i32[:, :, ::1] found = result
        cdef Search* search = new_search(&self.graph)
        cdef i32 place, label, rank
        self.check()
        with nogil:
            for place in range(origin.shape[0]):
                explore(&self.graph, search, origin[place], &wanted[0], most, NONE)
                rank = 0
                for label in range(search.count):
                    if wanted[search.labels[label].station] and rank < most:
                        found[0, place, rank] = search.labels[label].station
                        found[1, place, rank] = search.labels[label].way.seconds
                        rank += 1
            end_search(&self.graph, search)
        self.check()
        return result

    def routes(self, const i32[::1] origin, const i32[::1] target, const i32[::1] seconds):
        """For each move, the shortest way that takes no more than its `seconds`, or else the quickest.

        Returns (move, link, seconds at its end), with each move's links in their order. Moves are sorted by origin.
        """
        cdef i32[:, ::1] found = np.empty((origin.shape[0] + 1, 3), dtype=np.int32)
        cdef u8[::1] wanted = np.zeros(self.graph.ways.stations, dtype=np.uint8)
        cdef Search* search = new_search(&self.graph)
        cdef i32 move, end = 0, label, targets, radius
        cdef i64 count = 0
        self.check()
        try:
            with nogil:
                for move in range(origin.shape[0]):
                    if move == end:
                        targets = radius = 0
                        while end < origin.shape[0] and origin[end] == origin[move]:
                            targets, wanted[target[end]] = targets + (not wanted[target[end]]), True
                            radius, end = max(radius, seconds[end]), end + 1
                        explore(&self.graph, search, origin[move], &wanted[0], targets,
                                radius if self.graph.ways.measured else NONE)
                    label, wanted[target[move]] = search.latest[target[move]], False
                    while label != NONE and search.labels[label].way.seconds > seconds[move] and (
                            search.labels[label].quicker != NONE):
                        label = search.labels[label].quicker
                    while label != NONE and search.labels[label].link != NONE:
                        if count == found.shape[0]:
                            with gil:
                                found = np.concatenate((found, found))
                        found[count, 0], found[count, 1] = move, search.labels[label].link
                        found[count, 2] = search.labels[label].way.seconds
                        label, count = search.labels[label].before, count + 1
        finally:
            end_search(&self.graph, search)
        self.check()
        return np.asarray(found)[:count][::-1].T
