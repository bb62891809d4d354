# How a locomotive gets from one station to another, by when, and with how much light running (rules R3 and R4).
# See planning.travel, which builds the tables.

from core.arrays cimport hold, ints, zeroed
from core.closures cimport Closures, Gate, Passage, may_be_closed, passage
from core.common cimport NEVER, i32, i64, require, u8, u64
from core.ways cimport Way, Ways, quickest, ways_at


cdef struct Reach:  # [class, row, column]; see travel/reach.pyx
    const i32* soonest
    const i32* towed
    const i32* seconds
    const i32* metres  # NULL unless they matter
    const u8* column  # [station of the row, target]: one more than the column, or 0
    i64 rows
    i64 width


cdef struct Travel:
    bint free_running  # else locomotives take scheduled rides: towed, or light on paths
    i64 stations
    const Ways** ways  # per type. On rides they tell only the least time on the move.
    const i32* running_class  # per type
    const u64* alike  # per type: those of its class
    Reach onward
    Reach backward
    Closures closures


cdef struct Trip:
    i32 time  # of arrival on the way from a task, and of departure on the way to one
    i32 towed_time  # the same without running light at all
    Way light


cdef inline int read_travel(Travel* own, list owner, travel, ways_by_class) except -1:
    own.free_running, own.stations = travel.free_running, ways_by_class[0].stations
    own.running_class = ints(owner, travel.class_of_type)
    own.alike = <const u64*>hold(owner, travel.class_types[travel.class_of_type], "uint64")
    own.ways = <const Ways**>zeroed(owner, len(travel.class_of_type), sizeof(Ways*))
    for kind, running_class in enumerate(travel.class_of_type):
        own.ways[kind] = ways_at(owner, ways_by_class[running_class])
    if travel.detours is not None:
        read_closures(&own.closures, owner, travel.detours, travel.class_of_type)
    return 0


cdef inline int read_closures(Closures* own, list owner, detours, class_of_type) except -1:
    owner.append(detours.gates)
    own.count, own.gates = len(detours.gates), <const Gate*><size_t>detours.gates.ctypes.data
    own.times, own.first_start, own.last_end = ints(owner, detours.times), detours.times.min(), detours.times.max()
    own.detours = <const Ways**>zeroed(owner, len(class_of_type), sizeof(Ways*))
    for kind, running_class in enumerate(class_of_type):
        own.detours[kind] = ways_at(owner, detours.ways[running_class])
    return 0


cdef inline Reach read_reach(list owner, reach) except *:
    cdef Reach own
    table = reach.table
    own.soonest, own.towed, own.seconds = ints(owner, table[0]), ints(owner, table[1]), ints(owner, table[2])
    own.metres, own.column = NULL, <const u8*>hold(owner, reach.column, "uint8")
    if len(table) > 3:
        own.metres = ints(owner, table[3])
    own.rows, own.width = table.shape[2:]
    return own


cdef inline Trip scheduled_trip(const Reach* reach, i32 running_class, i32 row, i64 pair) noexcept nogil:
    if not reach.column[pair]:
        return Trip(NEVER, NEVER, Way(0, 0))
    require(0 <= row < reach.rows)
    cdef i64 place = (running_class * reach.rows + row) * reach.width + reach.column[pair] - 1
    return Trip(reach.soonest[place], reach.towed[place],
                Way(reach.seconds[place], 0 if reach.metres == NULL else reach.metres[place]))


cdef inline Trip trip_from(const Travel* travel, i32 kind, i32 station, i32 row, i32 arrival, i32 free,
                           i32 target) noexcept nogil:
    """The soonest arrival at `target`, after arriving on the ride `row`. It is `free` to leave light from then."""
    if target == station:
        return Trip(arrival, arrival, Way(0, 0))
    if not travel.free_running:
        return scheduled_trip(&travel.onward, travel.running_class[kind], row, station * travel.stations + target)
    cdef Way way = quickest(travel.ways[kind], station, target)
    cdef Passage diverted
    if may_be_closed(&travel.closures, free, free + way.seconds):
        diverted = passage(&travel.closures, kind, station, target, free, False)
        return Trip(diverted.time, NEVER, diverted.way)
    return Trip(free + way.seconds, NEVER, way)


cdef inline Trip trip_to(const Travel* travel, i32 kind, i32 source, i32 station, i32 row, i32 departure,
                         i32 turn) noexcept nogil:
    """The latest departure from `source` for the ride `row`, which leaves `station` after a turn."""
    cdef Trip trip
    if source == station:
        return Trip(departure, departure, Way(0, 0))
    if not travel.free_running:
        trip = scheduled_trip(&travel.backward, travel.running_class[kind], row, station * travel.stations + source)
        return Trip(-trip.time, -trip.towed_time, trip.light)
    cdef Way way = quickest(travel.ways[kind], source, station)
    cdef Passage diverted
    if may_be_closed(&travel.closures, departure - turn - way.seconds, departure - turn):
        diverted = passage(&travel.closures, kind, station, source, turn - departure, True)
        return Trip(-diverted.time, -NEVER, diverted.way)
    return Trip(departure - turn - way.seconds, -NEVER, way)
