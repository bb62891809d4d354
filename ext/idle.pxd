# The locomotives that stand idle at the sweep's time, each known by the last node that it has passed.

from common cimport NONE, i32


cdef struct Idle:
    i32 count
    i32* members
    i32* place  # per node: in `members`, or NONE
    i32* newest  # per station
    i32* older  # per node, at the same station
    i32* newer


cdef inline void enter(Idle* idle, i32 node, i32 station) noexcept nogil:
    idle.members[idle.count], idle.place[node] = node, idle.count
    idle.count += 1
    idle.older[node], idle.newer[node] = idle.newest[station], NONE
    if idle.newest[station] != NONE:
        idle.newer[idle.newest[station]] = node
    idle.newest[station] = node


cdef inline void leave(Idle* idle, i32 node, i32 station) noexcept nogil:
    cdef i32 place = idle.place[node], older = idle.older[node], newer = idle.newer[node]
    if place == NONE:
        return
    idle.count -= 1
    idle.members[place] = idle.members[idle.count]
    idle.place[idle.members[place]] = place
    idle.place[node] = NONE
    if older != NONE:
        idle.newer[older] = newer
    if newer != NONE:
        idle.older[newer] = older
    else:
        idle.newest[station] = older
