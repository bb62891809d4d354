# Forces a roster to be valid: a seat that its locomotive cannot take goes to another, or is left without one.

from libc.math cimport INFINITY

from common cimport NONE, i32, u64
from edits cimport attach, connect, cut, note, undo, vacate
from linking cimport can_connect, choose_link
from sweep cimport Sweep
from roster cimport (
    FROM_POOL, Link, Node, Roster, bars, current_value, first_stretch, is_locomotive, link_value, misfits_of, node_at,
    random_below,
)


cdef inline bint can_take(const Roster* roster, const Node* tail, const Link* link, const Node* seat) noexcept nogil:
    """Whether all is well up to the end of this seat, whatever comes after."""
    return (not link.late and not bars(link.types & seat.types, tail.kind)
            and first_stretch(tail, link, seat.usage) <= roster.interval
            and (link.depot == NONE or link.after + seat.usage <= roster.interval))


cdef inline bint find_sound_link(Roster* roster, const Node* tail, Node* seat, Link* link) noexcept nogil:
    cdef i32 need = seat.need
    choose_link(roster, tail, seat, link)
    if not can_take(roster, tail, link, seat):
        seat.need = seat.usage
        choose_link(roster, tail, seat, link)
        seat.need = need
    return can_take(roster, tail, link, seat)


cdef inline bint may_call_in(Sweep* sweep, i32 locomotive, const Node* seat) noexcept nogil:
    """Whether an unused locomotive may be used. One from the pool takes the type that suits the seat best."""
    cdef Roster* roster = sweep.roster
    cdef Node* node = roster.nodes + locomotive
    cdef i32 kind, best = NONE
    if node.role == FROM_POOL and not sweep.focused:
        for kind in range(roster.type_count):
            if roster.in_use_by_type[kind] < roster.available[kind] and not bars(seat.types, kind):
                if best == NONE or misfits_of(roster, seat)[kind] < misfits_of(roster, seat)[best]:
                    node.kind = best = kind
    return roster.in_use < roster.fleet_limit and roster.in_use_by_type[node.kind] < roster.available[node.kind]


cdef inline i32 best_relief(Sweep* sweep, i32 seat) noexcept nogil:
    cdef Roster* roster = sweep.roster
    cdef Node* node = roster.nodes + seat
    cdef const Node* tail = roster.nodes + node.prev
    cdef const Node* other
    cdef Link link
    cdef i32 place, index, best = NONE
    cdef double value, least = INFINITY
    cdef bint from_pool
    cdef u64 tried = 0
    # Those at the same station, then a stretch of all the others, then a few that are unused.
    cdef i32 near = sweep.idle.newest[node.origin], left = min(sweep.idle.count, 4 * sweep.breadth)
    cdef i32 reserves = 0 if left == sweep.idle.count else 2 * roster.type_count, reserve = roster.locomotives
    place = random_below(roster, sweep.idle.count) if reserves else 0
    while left or reserves:
        if reserves and near != NONE and not is_locomotive(roster.nodes + near):
            index, near = near, sweep.idle.older[near]
        elif left:
            index, place, left = sweep.idle.members[place], (place + 1) % sweep.idle.count, left - 1
        elif reserve:
            index = reserve = reserve - 1
            if roster.nodes[index].next != NONE or sweep.idle.place[index] == NONE:
                continue
            reserves -= 1
        else:
            break
        other = roster.nodes + index
        if is_locomotive(other) and other.next == NONE:
            from_pool = other.role == FROM_POOL and other.need
            if not may_call_in(sweep, index, node) or (from_pool and not bars(tried, other.kind)):
                continue
            tried |= (<u64>from_pool) << other.kind
        if other == tail or not can_connect(roster, other, node) or not find_sound_link(roster, other, node, &link):
            continue
        value = link_value(roster, other, &link, node) - current_value(roster, other)
        value += choose_link(roster, tail, node_at(roster, other.next), &link)
        if value < least:
            least, best = value, index
    return best


cdef inline bint secure(Sweep* sweep, i32 seat) noexcept nogil:
    """Makes the link to a seat sound. Returns False if the seat had to be vacated."""
    cdef Roster* roster = sweep.roster
    cdef Node* node = roster.nodes + seat
    cdef i32 one = node.prev, other, second_head
    cdef Node* tail = roster.nodes + one
    cdef Link link
    if can_take(roster, tail, &tail.link, node):
        return True
    cut(roster, tail)
    if not (is_locomotive(tail) and not may_call_in(sweep, one, node)) and find_sound_link(roster, tail, node, &link):
        attach(roster, one, seat, &link)
        return True
    connect(roster, one, seat)
    other = best_relief(sweep, seat)
    if other != NONE:
        second_head = roster.nodes[other].next
        note(roster, &sweep.journal, one)
        note(roster, &sweep.journal, other)
        note(roster, &sweep.journal, seat)
        note(roster, &sweep.journal, second_head)
        cut(roster, tail)
        cut(roster, roster.nodes + other)
        if find_sound_link(roster, roster.nodes + other, node, &link):
            attach(roster, other, seat, &link)
            connect(roster, one, second_head)
            sweep.journal.count = 0
            return True
        undo(roster, &sweep.journal)
    vacate(roster, &sweep.journal, seat)
    sweep.journal.count = 0
    return False
