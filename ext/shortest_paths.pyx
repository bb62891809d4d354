"""The shortest ways between all pairs of stations: blocked Floyd-Warshall."""

import numpy as np

from libc.string cimport memcpy

from common cimport NEVER, NONE, i32, u8


cdef extern from "min_plus.h" nogil:
    enum:
        TILE
    ctypedef void (*min_plus)(i32* best, const i32* first, const i32* second, i32 never) noexcept nogil
    min_plus widest_min_plus(int bits)

cdef enum:
    CACHE_LINE = 64


def floyd_warshall(
    int stations, const i32[:] origin, const i32[:] destination, const i32[:] length, *, int vector_bits=512
):
    """Returns the distance and the station before `to`, both [from, to]. Of equal ways, one with the fewest links."""
    tail, head, size = np.asarray(origin), np.asarray(destination), np.asarray(length)
    if not len(tail) == len(head) == len(size):
        raise ValueError("origin, destination and length must be equally long")
    if len(size) and (min(tail.min(), head.min(), size.min()) < 0 or max(tail.max(), head.max()) >= stations):
        raise ValueError("a link has an unknown station or a negative length")

    distance = np.empty((stations, stations), dtype=np.int32)
    find_distances(origin, destination, length, widest_min_plus(vector_bits), distance)

    # Predecessors are found afterwards: that halves the inner loop, and links of no length cannot tie them in a cycle.
    useful = np.flatnonzero(size == distance[tail, head])
    useful = useful[np.lexsort((head[useful], tail[useful]))]
    first_link = np.searchsorted(tail[useful], np.arange(stations + 1)).astype(np.int32)
    predecessor = np.full((stations, stations), NONE, dtype=np.int32)
    find_predecessors(first_link, head[useful], size[useful], distance, predecessor)
    return distance, predecessor


cdef find_distances(
    const i32[:] origin, const i32[:] destination, const i32[:] length, min_plus relax, i32[:, ::1] distance
):
    cdef Py_ssize_t stations = distance.shape[0], side = (stations + TILE - 1) // TILE, link, station, column, width
    cdef i32[:, :, :, ::1] tiles = unreachable_tiles(side)
    cdef u8[::1] onward = np.empty(side, dtype=np.uint8)
    cdef i32* cell
    with nogil:
        for station in range(stations):
            cell_of(tiles, station, station)[0] = 0
        for link in range(length.shape[0]):
            cell = cell_of(tiles, origin[link], destination[link])
            cell[0] = min(cell[0], length[link])
        for column in range(side):
            go_through(tiles, column, relax, onward)
        for station in range(stations):
            for column in range(side):
                width = min(<Py_ssize_t>TILE, stations - column * TILE)
                memcpy(&distance[station, column * TILE], cell_of(tiles, station, column * TILE), width * sizeof(i32))


cdef unreachable_tiles(Py_ssize_t side):
    """A matrix stored tile by tile, aligned so that no vector straddles two cache lines."""
    cdef Py_ssize_t cells = side * side * TILE * TILE
    cdef i32[::1] memory = np.full(cells + CACHE_LINE, NEVER, dtype=np.int32)
    cdef Py_ssize_t skip = (CACHE_LINE - <size_t>&memory[0] % CACHE_LINE) // sizeof(i32)
    return np.asarray(memory)[skip:skip + cells].reshape(side, side, TILE, TILE)


cdef inline i32* cell_of(i32[:, :, :, ::1] tiles, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return &tiles[row // TILE, column // TILE, row % TILE, column % TILE]


cdef void go_through(i32[:, :, :, ::1] tiles, Py_ssize_t via, min_plus relax, u8[::1] onward) noexcept nogil:
    """Lets every way pass through the stations of tile `via`. `onward` is scratch space."""
    cdef Py_ssize_t side = tiles.shape[0], row, column, links = 1
    cdef i32* pivot = &tiles[via, via, 0, 0]
    cdef i32* first
    while links < TILE:  # each squaring doubles the links that a way may have
        relax(pivot, pivot, pivot, NEVER)
        links *= 2
    for column in range(side):
        onward[column] = column != via and not is_unreachable(&tiles[via, column, 0, 0])
        if onward[column]:
            relax(&tiles[via, column, 0, 0], pivot, &tiles[via, column, 0, 0], NEVER)
    for row in range(side):
        first = &tiles[row, via, 0, 0]
        if row == via or is_unreachable(first):
            continue
        relax(first, first, pivot, NEVER)
        for column in range(side):
            if onward[column]:
                relax(&tiles[row, column, 0, 0], first, &tiles[via, column, 0, 0], NEVER)


cdef inline bint is_unreachable(const i32* tile) noexcept nogil:
    cdef Py_ssize_t cell
    for cell in range(TILE * TILE):
        if tile[cell] < NEVER:
            return False
    return True


cdef find_predecessors(
    const i32[::1] first_link,
    const i32[::1] head,
    const i32[::1] length,
    const i32[:, ::1] distance,
    i32[:, ::1] predecessor,
):
    """Searches breadth first from each station, along the links that lie on its shortest ways."""
    cdef i32 stations = distance.shape[0], start, here, there, link, done, found, reachable, so_far, wanted, on_way
    cdef i32[::1] queue = np.empty(stations + 1, dtype=np.int32)
    cdef i32[::1] came_from = np.empty(stations + 1, dtype=np.int32)
    cdef i32[::1] missing = np.empty(stations, dtype=np.int32)  # the distance of each station not yet found, else NONE
    with nogil:
        for start in range(stations):
            reachable = 0
            for there in range(stations):
                missing[there] = distance[start, there] if distance[start, there] < NEVER else NONE
                reachable += missing[there] != NONE
            queue[0], missing[start], done, found = start, NONE, 0, 1
            while found < reachable:
                here = queue[done]
                so_far = distance[start, here]
                done += 1
                for link in range(first_link[here], first_link[here + 1]):
                    # No branch here: whether a link is on the way cannot be predicted.
                    there = head[link]
                    wanted = missing[there]
                    on_way = so_far + length[link] == wanted
                    missing[there] = wanted | -on_way
                    queue[found], came_from[found] = there, here
                    found += on_way
            for done in range(1, found):
                predecessor[start, queue[done]] = came_from[done]
