# The cost of a roster from scratch, without its labels. A debug build compares it with each move's prediction.

from libc.math cimport fabs

from common cimport NONE, i32, i64
from roster cimport Node, Roster, bars, capped, first_stretch, link_price, overdue_price, run_price


cdef struct Audit:
    i32 runs
    double cost
    i64 checked
    i64 wrong


cdef inline double chain_cost(const Roster* roster, i32 locomotive) noexcept nogil:
    cdef Node node = roster.nodes[locomotive]
    cdef double cost = 0 if node.next == NONE else roster.weights.locomotive * node.need
    cdef i32 used, kind = node.kind
    while node.next != NONE:
        cost += link_price(roster, &node.link, roster.nodes + node.next)
        cost += roster.weights.mismatch * roster.nodes[node.next].blame * bars(node.link.types, kind)
        used = node.used + node.link.before
        if node.link.depot != NONE:
            cost += overdue_price(roster, first_stretch(&node, &node.link, 0), node.blame)
            used = node.link.after
        node = roster.nodes[node.next]
        node.used = capped(used + node.usage)
        cost += roster.weights.mismatch * node.blame * bars(node.types, kind)
        if node.next == NONE:
            cost += overdue_price(roster, node.used, node.blame)
    return cost


cdef inline double total_cost(const Roster* roster, i32 runs) noexcept nogil:
    cdef double cost = 0
    cdef i32 index
    for index in range(roster.locomotives):
        cost += chain_cost(roster, index)
    for index in range(runs):
        cost += run_price(roster, index)
    return cost


cdef inline void audit(const Roster* roster, Audit* record, double predicted) noexcept nogil:
    cdef double cost = total_cost(roster, record.runs)
    record.checked += 1
    record.wrong += fabs(cost - record.cost - predicted) > 1e-6 + 1e-10 * max(fabs(cost), fabs(record.cost))
    record.cost = cost
