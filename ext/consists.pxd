# The moves that change who is aboard a leg.

from common cimport NONE, i32, i64, u64
from edits cimport MOST_RIDERS, occupy, set_role, types_pulling, vacate, within_fleet
from idle cimport Idle
from linking cimport can_connect
from roster cimport (
    SEAT_HAUL, SEAT_MISSING, SEAT_SPARE, SEAT_TOWED, Node, Roster, bars, breaks_a_rule, is_aboard, node_at,
    random_below, random_bits,
)
from sweep cimport MOST_NEIGHBOURS, Sweep, keep, settle


cdef inline double share_the_load(Sweep* sweep, i32 leg, bint* possible) noexcept nogil:
    """Lets the strongest of the locomotives aboard haul, as few as will do, and tows the others."""
    cdef Roster* roster = sweep.roster
    cdef i32[MOST_RIDERS] rider
    cdef i64[MOST_RIDERS] pull
    cdef i32 seat, place, count = 0, hauling = 0, role, kind
    cdef i64 rating, slack = -roster.weight[leg], even, share
    cdef u64 types
    cdef double change = 0
    cdef const Node* node
    for seat in range(roster.first_seat[leg], roster.first_seat[leg + 1]):
        node = roster.nodes + seat
        if is_aboard(node):
            kind = roster.nodes[node.prev].kind
            rating = -1 if bars(roster.leg_types[leg], kind) else roster.rating[<i64>leg * roster.type_count + kind]
            place, count = count, count + 1
            while place and pull[place - 1] < rating:
                rider[place], pull[place] = rider[place - 1], pull[place - 1]
                place -= 1
            rider[place], pull[place] = seat, rating
    while hauling < count and pull[hauling] >= 0 and (slack < 0 or hauling < roster.units[leg]):
        slack += pull[hauling]
        hauling += 1
    possible[0] = slack >= 0 and hauling >= roster.units[leg]
    if not possible[0]:
        return 0
    # Each seat asks for no more than it must, so that as many types as possible can take it later.
    even = (roster.weight[leg] + hauling - 1) // hauling
    for place in range(count):
        role, types = SEAT_TOWED, ~(<u64>0)
        if place < hauling:
            share = even if pull[hauling - 1] >= even else max(pull[place] - slack, 0)
            slack -= pull[place] - share
            role, types = SEAT_HAUL, types_pulling(roster, leg, share)
        node = roster.nodes + rider[place]
        if node.role != role or node.types != types:
            change += occupy(roster, &sweep.journal, node.prev, rider[place], role, types)
    return change


cdef inline bint try_boarding(Sweep* sweep, i32 seat, i32 other, bint to_help) noexcept nogil:
    """Puts an idle locomotive on a vacant seat. For a missing one, it may give up its next seat instead."""
    cdef Roster* roster = sweep.roster
    cdef Node* node = roster.nodes + seat
    cdef Node* tail = roster.nodes + other
    cdef const Node* head = node_at(roster, tail.next)
    cdef bint missing = node.role == SEAT_MISSING, possible = True
    cdef double change = 0
    if (head != NULL and head.leg == node.leg) or not can_connect(roster, tail, node):
        return False
    if not missing and not to_help and not (tail.link.light or (head != NULL and breaks_a_rule(roster, tail))):
        return False
    node.kind = tail.kind
    if not can_connect(roster, node, head):
        if not (missing or tail.link.late):
            return False
        if missing and random_bits(roster) & 1:
            change = vacate(roster, &sweep.journal, tail.next)
    if missing:
        change += occupy(roster, &sweep.journal, other, seat, SEAT_HAUL, node.types)
    else:
        change += occupy(roster, &sweep.journal, other, seat, SEAT_TOWED, ~(<u64>0))
    if to_help:
        change += share_the_load(sweep, node.leg, &possible)
    return settle(sweep, change, possible and within_fleet(roster, tail))


cdef inline void try_filling(Sweep* sweep, i32 seat, i32 most, bint to_help) noexcept nogil:
    cdef const Idle* idle = &sweep.idle
    cdef i32 other = idle.newest[sweep.roster.nodes[seat].origin], left = MOST_NEIGHBOURS
    cdef i32 place = random_below(sweep.roster, idle.count)
    while other != NONE and left:
        if try_boarding(sweep, seat, other, to_help):
            return
        other, left = idle.older[other], left - 1
    left = min(idle.count, most)
    while left and not try_boarding(sweep, seat, idle.members[place], to_help):
        place, left = place + 1 if place + 1 < idle.count else 0, left - 1


cdef inline void redraw_consist(Sweep* sweep, i32 leg) noexcept nogil:
    """A leg with no locomotive at all asks for those of some type at random, since the last choice found none."""
    cdef Roster* roster = sweep.roster
    cdef i32 kind = random_below(roster, roster.type_count), first = roster.first_seat[leg], place, role
    cdef i64 rating = roster.rating[<i64>leg * roster.type_count + kind], weight = roster.weight[leg]
    if not rating or not roster.available[kind]:
        return
    cdef i64 count = max(roster.units[leg], (weight + rating - 1) // rating)
    cdef u64 types = types_pulling(roster, leg, (weight + count - 1) // count)
    cdef double change = 0
    if count <= roster.first_seat[leg + 1] - first:
        for place in range(roster.first_seat[leg + 1] - first):
            role = SEAT_MISSING if place < count else SEAT_SPARE
            change += set_role(roster, roster.nodes + first + place, role, types)
        keep(sweep, change)


cdef inline void try_consists(Sweep* sweep, i32 leg) noexcept nogil:
    """Changes who is aboard a leg: fills its missing seats, calls for help, or offers a tow."""
    cdef Roster* roster = sweep.roster
    cdef i32 seat, first = roster.first_seat[leg], end = roster.first_seat[leg + 1], aboard = 0, spare = NONE
    cdef bint missing = False, mismatched = False, possible
    cdef const Node* node
    cdef double change
    for seat in range(first, end):
        node = roster.nodes + seat
        missing |= node.role == SEAT_MISSING
        if node.role == SEAT_SPARE:
            spare = seat
        elif is_aboard(node):
            aboard += 1
            mismatched |= bars(node.types, roster.nodes[node.prev].kind)
    if missing:
        if not aboard and roster.weight[leg] and roster.type_count > 1:
            redraw_consist(sweep, leg)
        for seat in range(first, end):
            if roster.nodes[seat].role == SEAT_MISSING:
                try_filling(sweep, seat, sweep.breadth, False)
        return
    if sweep.focused and not mismatched:
        return
    if roster.type_count > 1 and end - first <= MOST_RIDERS:
        if aboard > 1:
            change = share_the_load(sweep, leg, &possible)
            if sweep.journal.count:
                settle(sweep, change, possible)
        if mismatched and spare != NONE and roster.weight[leg]:
            try_filling(sweep, spare, sweep.breadth, True)
            return
    if spare != NONE and roster.seated_towing[leg]:
        try_filling(sweep, spare, sweep.samples, False)


cdef inline bint try_vacating(Sweep* sweep, i32 seat) noexcept nogil:
    cdef Roster* roster = sweep.roster
    cdef const Node* node = roster.nodes + seat
    cdef const Node* tail = roster.nodes + node.prev
    if node.role == SEAT_HAUL and not (roster.missing[node.run] or node.link.late or breaks_a_rule(roster, tail)):
        return False
    return settle(sweep, vacate(roster, &sweep.journal, seat), True)
