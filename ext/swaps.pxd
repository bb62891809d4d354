# The moves that change which locomotive goes on to which seat.

from audit cimport audit
from bays cimport book, release
from common cimport LOCOOPT_DEBUG, NEVER, NONE, i32
from edits cimport attach, retype, swap_tails, within_fleet
from idle cimport Idle
from linking cimport can_connect, choose_link
from roster cimport (
    Link, Node, Roster, breaks_a_rule, current_value, is_locomotive, label_future, label_past, misfits_of, node_at,
    random_below,
)
from sweep cimport MOST_NEIGHBOURS, Sweep, keep, settle, tolerance

cdef enum:
    LONGEST_EXCHANGE = 24  # seats, of both locomotives together


cdef inline void try_relink(Sweep* sweep, Node* tail, const Node* head) noexcept nogil:
    """The best link depends on the labels at its ends, which may have changed since it was chosen."""
    cdef Roster* roster = sweep.roster
    cdef Link link
    if tail.destination == head.origin and head.departure - tail.arrival < roster.duration:
        return
    release(roster, &tail.link)
    cdef double change = choose_link(roster, tail, head, &link) - current_value(roster, tail)
    if change <= 0:
        tail.link = link
    book(roster, &tail.link)
    if LOCOOPT_DEBUG and change <= 0:
        audit(roster, &sweep.audit, change)


cdef inline i32 departure_after(const Roster* roster, i32 next) noexcept nogil:
    return NEVER if next == NONE else roster.nodes[next].departure


cdef inline double misfit_gap(const Roster* roster, i32 seat, i32 kind, i32 usual) noexcept nogil:
    if seat == NONE or kind == usual:
        return 0
    return misfits_of(roster, roster.nodes + seat)[kind] - misfits_of(roster, roster.nodes + seat)[usual]


cdef inline bint try_exchange(Sweep* sweep, i32 seat, i32 other, bint troubled) noexcept nogil:
    """As a swap, but the two locomotives swap back at their first chance. Returns whether that was done."""
    cdef Roster* roster = sweep.roster
    cdef Node* nodes = roster.nodes
    cdef i32 one = nodes[seat].prev, kind = nodes[one].kind, other_kind = nodes[other].kind
    # Where each has got to in the other's work, and what follows there.
    cdef i32 here = seat, ahead = nodes[seat].next, there = one, beyond = nodes[other].next, steps = 0
    nodes[seat].kind = other_kind
    while not (can_connect(roster, nodes + here, node_at(roster, beyond))
               and can_connect(roster, nodes + there, node_at(roster, ahead))):
        steps += 1
        if steps == LONGEST_EXCHANGE:
            return False
        if departure_after(roster, ahead) <= departure_after(roster, beyond):
            here, ahead = ahead, nodes[ahead].next
            nodes[here].kind = other_kind
        else:
            there, beyond = beyond, nodes[beyond].next
            nodes[there].kind = kind
    cdef double misfits = (misfit_gap(roster, seat, other_kind, kind) - misfit_gap(roster, ahead, other_kind, kind)
                           + misfit_gap(roster, nodes[other].next, kind, other_kind)
                           - misfit_gap(roster, beyond, kind, other_kind))
    if ahead == NONE and beyond == NONE:
        return False  # that is a plain swap
    if not troubled and misfits * roster.weights.mismatch > 8 * sweep.temperature:
        return False
    cdef double change = swap_tails(roster, &sweep.journal, one, other)
    carry_past(roster, other, here)
    carry_past(roster, one, there)
    change += swap_tails(roster, &sweep.journal, here, there)
    if not settle(sweep, change, within_fleet(roster, nodes + one) and within_fleet(roster, nodes + other)):
        return False
    carry_future(roster, other, here)
    carry_future(roster, one, there)
    return True


cdef inline void carry_past(Roster* roster, i32 node, i32 last) noexcept nogil:
    while node != last:
        node = roster.nodes[node].next
        label_past(roster, roster.nodes + node)


cdef inline void carry_future(Roster* roster, i32 first, i32 node) noexcept nogil:
    while node != first:
        label_future(roster, roster.nodes + node)
        node = roster.nodes[node].prev


cdef inline void try_swap(Sweep* sweep, i32 seat, i32 other, bint troubled) noexcept nogil:
    """Gives `seat` and all after it to the idle locomotive `other`, in exchange for all that it had ahead."""
    cdef Roster* roster = sweep.roster
    cdef Node* head = roster.nodes + seat
    cdef i32 one = head.prev
    cdef Node* first = roster.nodes + one
    cdef Node* second = roster.nodes + other
    cdef Node* second_head = node_at(roster, second.next)
    cdef Link to_head, to_second_head
    cdef double change, limit
    if one == other:
        return
    cdef bint fits = can_connect(roster, second, head)
    if not (fits or troubled or second.link.late):
        return
    cdef bint both_fit = fits and can_connect(roster, first, second_head)
    if fits and (troubled or first.kind != second.kind) and try_exchange(sweep, seat, other, troubled):
        return
    if not both_fit:
        # A late link may move elsewhere, or take the place of another fault, but it does not arise unprovoked.
        if not (troubled or second.link.late) or not (fits or can_connect(roster, first, second_head)):
            return
    change = misfit_gap(roster, seat, second.kind, first.kind)
    change += misfit_gap(roster, second.next, first.kind, second.kind)
    if not troubled and change * roster.weights.mismatch > 8 * sweep.temperature + roster.best_reward:
        return
    if sweep.limited_bays or is_locomotive(first) or is_locomotive(second):
        change = swap_tails(roster, &sweep.journal, one, other)
        settle(sweep, change, within_fleet(roster, first) and within_fleet(roster, second))
        return
    sweep.tried += 1
    limit = tolerance(sweep)
    change = choose_link(roster, second, head, &to_head) - current_value(roster, first) - current_value(roster, second)
    if change - roster.best_reward > limit:
        return
    change += choose_link(roster, first, second_head, &to_second_head)
    if change <= limit:
        attach(roster, one, second.next, &to_second_head)
        attach(roster, other, seat, &to_head)
        keep(sweep, change)


cdef inline void try_swaps(Sweep* sweep, i32 seat) noexcept nogil:
    cdef Roster* roster = sweep.roster
    cdef const Idle* idle = &sweep.idle
    cdef const Node* head = roster.nodes + seat
    cdef bint troubled = breaks_a_rule(roster, roster.nodes + head.prev)
    cdef i32 other = idle.newest[head.origin], left = MOST_NEIGHBOURS, place
    while other != NONE and left:
        try_swap(sweep, seat, other, troubled)
        other, left = idle.older[other], left - 1
    left = min(idle.count, sweep.breadth if troubled else sweep.samples)
    place = random_below(roster, idle.count)
    while left:
        other = idle.members[place]
        if troubled or roster.nodes[other].link.late or can_connect(roster, roster.nodes + other, head):
            try_swap(sweep, seat, other, troubled)
        place, left = place + 1 if place + 1 < idle.count else 0, left - 1


cdef inline void try_retype(Sweep* sweep, i32 locomotive) noexcept nogil:
    cdef Roster* roster = sweep.roster
    cdef i32 step, kind, first = random_below(roster, roster.type_count)
    cdef double change
    for step in range(roster.type_count):
        kind = (first + step) % roster.type_count
        if roster.in_use_by_type[kind] < roster.available[kind]:
            change = retype(roster, &sweep.journal, locomotive, kind)
            settle(sweep, change, True)
