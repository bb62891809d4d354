# The elementary changes to a roster. Each returns exactly how much it changed the cost, and can be taken back.
#
# They act at the sweep's time: the labels of the past are right up to it, and those of the future from it on.

from bays cimport book, release
from common cimport NONE, i32, i64, u64
from linking cimport choose_link
from roster cimport (
    SEAT_HAUL, SEAT_MISSING, SEAT_SPARE, Link, Node, Roster, current_value, direct_link, is_aboard, is_locomotive,
    label_future, label_past, link_value, node_at, onward_value, run_price,
)

cdef enum:
    MOST_RIDERS = 16  # on a leg whose consist the search rearranges
    JOURNAL_SIZE = 8 * MOST_RIDERS + 16


cdef struct Journal:
    i32 count
    i32[JOURNAL_SIZE] index
    bint[JOURNAL_SIZE] recast
    Node[JOURNAL_SIZE] before


cdef inline void tally(Roster* roster, const Node* node, i32 sign) noexcept nogil:
    """Adds a node to the roster's counts and bookings, or takes it off."""
    if is_locomotive(node):
        if node.next != NONE:
            roster.in_use += sign
            roster.in_use_by_type[node.kind] += sign
    elif is_aboard(node):
        roster.aboard[node.run] += sign
    elif node.role == SEAT_MISSING:
        roster.missing[node.run] += sign
    if sign > 0:
        book(roster, &node.link)
    else:
        release(roster, &node.link)


cdef inline bint within_fleet(const Roster* roster, const Node* node) noexcept nogil:
    if not is_locomotive(node) or node.next == NONE:
        return True
    return roster.in_use <= roster.fleet_limit and roster.in_use_by_type[node.kind] <= roster.available[node.kind]


cdef inline void note(const Roster* roster, Journal* journal, i32 index) noexcept nogil:
    if index != NONE:
        journal.recast[journal.count] = False
        journal.index[journal.count], journal.before[journal.count] = index, roster.nodes[index]
        journal.count += 1


cdef inline void undo(Roster* roster, Journal* journal) noexcept nogil:
    cdef Node* node
    cdef i32 entry, entries = journal.count
    while journal.count:
        journal.count -= 1
        node = roster.nodes + journal.index[journal.count]
        tally(roster, node, -1)
        node[0] = journal.before[journal.count]
        tally(roster, node, 1)
    # A seat's misfits lie outside its node.
    for entry in range(entries if roster.type_count > 1 else 0):
        node = roster.nodes + journal.index[entry]
        if journal.recast[entry] and is_aboard(node):
            label_future(roster, node)


cdef inline void cut(Roster* roster, Node* tail) noexcept nogil:
    tally(roster, tail, -1)
    tail.next, tail.link = NONE, direct_link()
    tally(roster, tail, 1)


cdef inline void attach(Roster* roster, i32 tail, i32 head, const Link* link) noexcept nogil:
    cdef Node* node = roster.nodes + tail
    tally(roster, node, -1)
    node.next, node.link = head, link[0]
    tally(roster, node, 1)
    if head != NONE:
        roster.nodes[head].prev = tail


cdef inline double connect(Roster* roster, i32 tail, i32 head) noexcept nogil:
    """Links a node that has been cut. Returns the link's value."""
    cdef Link link
    cdef double value = choose_link(roster, roster.nodes + tail, node_at(roster, head), &link)
    attach(roster, tail, head, &link)
    return value


cdef inline double set_role(Roster* roster, Node* seat, i32 role, u64 types) noexcept nogil:
    cdef double price = run_price(roster, seat.run)
    tally(roster, seat, -1)
    seat.role, seat.types = role, types
    seat.usage = roster.hauling_usage[seat.leg] if role == SEAT_HAUL else roster.towed_usage[seat.leg]
    tally(roster, seat, 1)
    return run_price(roster, seat.run) - price


cdef inline double swap_tails(Roster* roster, Journal* journal, i32 one, i32 other) noexcept nogil:
    cdef Node* first = roster.nodes + one
    cdef Node* second = roster.nodes + other
    cdef i32 first_head = first.next, second_head = second.next
    cdef double before = current_value(roster, first) + current_value(roster, second)
    note(roster, journal, one)
    note(roster, journal, other)
    note(roster, journal, first_head)
    note(roster, journal, second_head)
    cut(roster, first)
    cut(roster, second)
    before -= connect(roster, other, first_head)
    return connect(roster, one, second_head) - before


cdef inline double vacate(Roster* roster, Journal* journal, i32 index) noexcept nogil:
    """Takes the locomotive off a seat. It goes straight on to its next one."""
    cdef Node* seat = roster.nodes + index
    cdef i32 tail = seat.prev, head = seat.next
    cdef double change = -current_value(roster, roster.nodes + tail) - onward_value(roster, seat)
    note(roster, journal, tail)
    note(roster, journal, index)
    note(roster, journal, head)
    cut(roster, roster.nodes + tail)
    cut(roster, seat)
    seat.prev = NONE
    change += set_role(roster, seat, SEAT_MISSING if seat.role == SEAT_HAUL else SEAT_SPARE, seat.types)
    return change + connect(roster, tail, head)


cdef inline double occupy(Roster* roster, Journal* journal, i32 tail, i32 index, i32 role, u64 types) noexcept nogil:
    """Puts the locomotive of `tail` on a seat next, or gives it another role on the seat that it has next."""
    cdef Node* seat = roster.nodes + index
    cdef Node* prev = roster.nodes + tail
    cdef i32 head = seat.next if prev.next == index else prev.next
    cdef double change = -current_value(roster, prev) - onward_value(roster, seat)
    note(roster, journal, tail)
    note(roster, journal, index)
    journal.recast[journal.count - 1] = True
    note(roster, journal, head)
    cut(roster, prev)
    cut(roster, seat)
    change += set_role(roster, seat, role, types)
    # Each of the two links is best chosen knowing the other, so the first is chosen again once the second is known.
    label_future(roster, seat)
    connect(roster, tail, index)
    label_past(roster, seat)
    connect(roster, index, head)
    label_future(roster, seat)
    cut(roster, prev)
    return change + connect(roster, tail, index) + onward_value(roster, seat)


cdef inline double retype(Roster* roster, Journal* journal, i32 index, i32 kind) noexcept nogil:
    """Takes a locomotive of another type from the pool instead."""
    cdef Node* node = roster.nodes + index
    cdef double before = current_value(roster, node)
    note(roster, journal, index)
    tally(roster, node, -1)
    node.kind = kind
    tally(roster, node, 1)
    return link_value(roster, node, &node.link, node_at(roster, node.next)) - before


cdef inline u64 types_pulling(const Roster* roster, i32 leg, i64 weight) noexcept nogil:
    cdef i32 kind
    cdef u64 types = 0
    for kind in range(roster.type_count):
        types |= (<u64>(roster.rating[<i64>leg * roster.type_count + kind] >= weight)) << kind
    return types & roster.leg_types[leg]
