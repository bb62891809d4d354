# The best way from one seat to the next: directly, or by way of a stay at a depot.

from bays cimport latest_free_start
from common cimport BY_CLOCK, NEVER, NO_MAINTENANCE, NONE, i32, i64, u64
from roster cimport (
    FROM_POOL, LISTED, SEAT_HAUL, SEAT_TOWED, Link, Node, Reach, Roster, direct_link, link_value, random_below,
    random_bits,
)

cdef enum:
    VERY_LATE = 43200


cdef struct Trip:
    # Times are arrivals on the way from a seat, and departures on the way to one.
    i32 time
    i32 light
    i32 wear
    i32 towed_time  # without running light at all


cdef inline Trip scheduled_trip(const Reach* reach, i32 running_class, i32 row, i64 place) noexcept nogil:
    cdef i32 column = reach.column[place]
    if column == NONE:
        return Trip(NEVER, 0, 0, NEVER)
    place = (running_class * reach.rows + row) * reach.width + column
    return Trip(reach.fast[place], reach.light[place], reach.light[place], reach.towed[place])


cdef inline Trip trip_from(const Roster* roster, i32 running_class, const Node* tail, i32 target) noexcept nogil:
    cdef i64 place = tail.destination * roster.stations + target
    if target == tail.destination:
        return Trip(tail.arrival, 0, 0, tail.arrival)
    if not roster.free_running:
        return scheduled_trip(&roster.onward, running_class, tail.row, place)
    place += running_class * roster.stations * roster.stations
    return Trip(tail.arrival + roster.seconds[place], roster.seconds[place], roster.wear[place], NEVER)


cdef inline Trip trip_to(const Roster* roster, i32 running_class, i32 source, const Node* head) noexcept nogil:
    cdef Trip trip
    cdef i64 place
    if source == head.origin:
        return Trip(head.departure, 0, 0, head.departure)
    if not roster.free_running:
        trip = scheduled_trip(&roster.backward, running_class, head.row, head.origin * roster.stations + source)
        return Trip(-trip.time, trip.light, trip.wear, -trip.towed_time)
    place = (running_class * roster.stations + source) * roster.stations + head.origin
    return Trip(head.departure - head.turn - roster.seconds[place], roster.seconds[place],
                roster.wear[place], -NEVER)


cdef inline i32 turn_between(const Roster* roster, const Node* tail, const Node* head) noexcept nogil:
    if tail.destination != head.origin:
        return head.turn
    if tail.leg == head.earlier_leg:
        # A train that is expected late still keeps its locomotive.
        return 0 if tail.role == LISTED and not roster.period else min(head.departure - tail.arrival, 0)
    return min(tail.usage, head.turn) if tail.role == LISTED else head.turn


cdef inline bint can_connect(const Roster* roster, const Node* tail, const Node* head) noexcept nogil:
    if head == NULL:
        return True
    if tail.role == FROM_POOL:
        return tail.arrival <= head.departure
    cdef i32 due = head.departure + head.patience - turn_between(roster, tail, head)
    # Most pairs fail on the distance alone, which is in the cache when their reach tables are not.
    cdef i64 pair = tail.destination * roster.stations + head.origin
    if not roster.free_running and tail.arrival + roster.seconds[pair] > due:
        return False
    return trip_from(roster, roster.class_of_type[tail.kind], tail, head.origin).time <= due


cdef inline void mind_bonds(const Roster* roster, const Node* tail, const Node* head, Link* link) noexcept nogil:
    """A link against the planner's connections counts as late. So does a tow that might hide a barred one."""
    cdef i32 bond
    if head.wanted != NONE and (tail.leg != head.wanted or head.role != SEAT_HAUL
                                or (tail.role == SEAT_TOWED) != (head.wanted_role == SEAT_TOWED)):
        link.late = 1
    link.kept = -(tail.category != head.category and tail.category != NONE and head.category != NONE)
    if tail.run == head.run:
        return
    for bond in range(roster.first_bond[head.run], roster.first_bond[head.run + 1]):
        if not roster.bond_barred[bond]:
            link.kept += roster.bond_run[bond] == tail.run
        elif roster.bond_run[bond] == tail.run or tail.role == SEAT_TOWED:
            link.late = 1


cdef inline double choose_link(Roster* roster, const Node* tail, const Node* head, Link* link) noexcept nogil:
    """Fills in the link of least value, and returns that value. It books no bay."""
    cdef double value = link_directly(roster, tail, head, link)
    if head == NULL or roster.counts == NO_MAINTENANCE or link.late or tail.role == FROM_POOL:
        return value
    return value if head.departure - tail.arrival < roster.duration else choose_stay(roster, tail, head, link, value)


cdef inline double link_directly(const Roster* roster, const Node* tail, const Node* head, Link* link) noexcept nogil:
    link[0] = direct_link()
    if head == NULL:
        return link_value(roster, tail, link, head)
    link.changes = (head.role == SEAT_HAUL and head.earlier_leg != NONE
                    and (tail.leg != head.earlier_leg or tail.role == SEAT_TOWED))
    if roster.first_bond != NULL:
        mind_bonds(roster, tail, head, link)
    if tail.role == FROM_POOL:
        link.late = max(link.late, min(tail.arrival - head.departure, VERY_LATE))
        return link_value(roster, tail, link, head)

    cdef i32 gap = head.departure - tail.arrival, due = head.departure - turn_between(roster, tail, head)
    cdef i32 running_class = roster.class_of_type[tail.kind]
    cdef Trip trip = trip_from(roster, running_class, tail, head.origin)
    if trip.time > due + head.patience:
        link.late = min(trip.time - due, VERY_LATE)
    elif trip.towed_time <= max(due, trip.time):
        link.towed = trip.time - tail.arrival
    else:
        link.light, link.before, link.types = trip.light, trip.wear, roster.class_types[running_class]
    link.held = 0 if link.late else max(trip.time - due, 0)
    if roster.counts == BY_CLOCK:
        link.before = max(gap, 0)
    return link_value(roster, tail, link, head)


cdef inline bint keep_stay(Roster* roster, const Node* tail, const Node* head, i32 depot, i32 stay,
                           Link* link) noexcept nogil:
    """Fills in a link with that stay, or one a little earlier, if there is room for it."""
    cdef i32 running_class = roster.class_of_type[tail.kind]
    link_directly(roster, tail, head, link)
    cdef Trip inward = trip_from(roster, running_class, tail, depot)
    cdef Trip outward = trip_to(roster, running_class, depot, head)
    if link.late or (depot == head.origin and inward.time > head.departure - turn_between(roster, tail, head)):
        return False
    link.depot = depot
    return fit_stay(roster, tail, head, inward, outward, link, stay)


cdef inline double choose_stay(Roster* roster, const Node* tail, const Node* head, Link* best,
                               double least) noexcept nogil:
    cdef const i32* depots = roster.near_depots + tail.destination * roster.depot_choices
    cdef Link link = best[0]
    cdef Trip inward, outward
    cdef i32 rank, latest = head.departure - roster.duration, running_class = roster.class_of_type[tail.kind]
    cdef double value
    for rank in range(roster.depot_choices):
        link.depot = depots[rank]
        if link.depot == NONE:
            break
        if not roster.free_running and (
                roster.seconds[tail.destination * roster.stations + link.depot]
                > latest - tail.arrival - roster.seconds[link.depot * roster.stations + head.origin]):
            continue
        inward = trip_from(roster, running_class, tail, link.depot)
        if inward.time > latest:
            continue
        outward = trip_to(roster, running_class, link.depot, head)
        if link.depot == head.origin and inward.time > head.departure - turn_between(roster, tail, head):
            continue
        if fit_stay(roster, tail, head, inward, outward, &link, NONE):
            value = link_value(roster, tail, &link, head)
            if value < least:
                least, best[0] = value, link
    return least


cdef inline bint fit_stay(Roster* roster, const Node* tail, const Node* head, Trip inward, Trip outward,
                          Link* link, i32 planned) noexcept nogil:
    """Times a stay at `link.depot` between the two trips, towed rather than light where the clock allows."""
    cdef bint by_clock = roster.counts == BY_CLOCK
    cdef i32 duration = roster.duration, limit
    if outward.time < inward.time + duration:
        return False
    link.towed, link.held = 0, 0
    if inward.light and inward.towed_time <= outward.time - duration:
        limit = tail.arrival + roster.interval - tail.used if by_clock else NEVER
        if inward.towed_time <= min(limit, head.departure - head.turn):
            inward = Trip(inward.towed_time, 0, 0, inward.towed_time)
    limit = head.departure + head.need - roster.interval if by_clock else -NEVER
    if outward.light and outward.towed_time >= max(inward.time + duration, limit):
        outward = Trip(outward.towed_time, 0, 0, outward.towed_time)
    link.reached, link.stay = inward.time, outward.time - duration
    if planned != NONE:
        link.stay = max(min(link.stay, planned), inward.time)
    if roster.bays[link.depot] < NEVER:
        # Stays that always took the latest free bay would never make room for one another.
        limit = max(inward.time, limit - duration)
        if planned == NONE and limit < link.stay and random_bits(roster) & 1:
            limit = latest_free_start(roster, link.depot, limit, limit + random_below(roster, link.stay - limit))
            link.stay = limit if limit >= inward.time else link.stay
        link.stay = latest_free_start(roster, link.depot, inward.time, link.stay)
        if link.stay < inward.time:
            return False
    link.light = inward.light + outward.light
    cdef bint runs_light = link.light or (roster.free_running and not tail.destination == link.depot == head.origin)
    link.types = roster.class_types[roster.class_of_type[tail.kind]] if runs_light else ~(<u64>0)
    if not roster.free_running:
        link.towed = ((0 if inward.light else inward.time - tail.arrival)
                      + (0 if outward.light else head.departure - outward.time))
    link.before = inward.time - tail.arrival if by_clock else inward.wear
    link.after = head.departure - link.stay - duration if by_clock else outward.wear
    return True
