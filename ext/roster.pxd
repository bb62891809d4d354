# The search's state: each locomotive is a chain of seats on legs, and a link says how it gets from one to the next.
#
# Nodes are numbered in time order, locomotives first. Each carries a label of its past (`used`, `kind`) and of its
# future (`need`, `misfits`), so the value of any link follows from its two ends alone. Rules may be broken, at a
# price: a stretch between two stays may be overdue, a link may be late, and a locomotive may be of the wrong type.

from libc.stdint cimport int16_t

from common cimport NONE, i32, i64, u8, u64

cdef enum:  # planning.annealing.seating.Role
    SEAT_HAUL = 0
    SEAT_TOWED = 1
    SEAT_MISSING = 2  # the leg needs a locomotive here and has none
    SEAT_SPARE = 3
    FROM_POOL = 4
    LISTED = 5

cdef enum:
    PRICE_SHIFT = 10  # stays are priced in steps of 1,024 seconds


cdef struct Link:
    u64 types  # who can make the light moves
    i32 light
    i32 towed
    i32 late  # by how many seconds the connection is missed
    i32 held  # or by how many the train would wait for it
    int16_t changes  # 1 if it leads to a change of locomotives within a train
    int16_t kept  # 1 if it is a connection that is worth keeping, -1 if it mixes categories
    i32 before  # what it uses of the maintenance interval before its stay, or in all
    i32 after
    i32 depot  # or NONE
    i32 reached  # the depot, at the latest
    i32 stay  # begins


cdef struct Node:
    i32 origin
    i32 destination
    i32 departure
    i32 arrival
    i32 role
    i32 leg
    i32 earlier_leg  # of the same run
    i32 row  # in the reach tables
    i32 usage  # of the maintenance interval; for a locomotive, the turn time that it still needs
    i32 used  # of the interval, on arrival
    i32 need  # of the interval, from departure to the next stay; for a locomotive, 1 if using it costs
    i32 kind  # the type of the locomotive that is here
    i32 prev
    i32 next
    i32 run
    i32 turn  # that a locomotive needs before it
    i32 category  # of its train, or NONE
    i32 wanted  # the leg that its locomotive must come from, or NONE
    i32 wanted_role
    i32 patience  # how long its train may be held
    float blame  # multiplies the price of coming here late or with the wrong type, and of ending a stretch here overdue
    float stretch_blame  # that of the last seat before the next stay
    u64 types
    Link link  # to `next`


cdef struct Weights:
    double light
    double towed
    double change
    double keep
    double hold
    double stay
    double locomotive
    double uncovered
    double partial
    double late
    double mismatch
    double overdue
    double overdue_unit


cdef struct Reach:  # [class, row, column]; see reach.pyx
    const i32* fast
    const i32* light
    const i32* towed
    const i32* column  # [station of the row, target]
    i64 rows
    i64 width


cdef struct Roster:
    Node* nodes
    i32 locomotives
    i32 size
    i32 fleet_limit
    i32 in_use
    i32* in_use_by_type
    const i32* available
    i32 type_count
    i32* missing  # per run
    i32* aboard
    float* run_blame
    float* misfits  # [node, type]: the blame for the seats and links from there on that the type cannot take
    Weights weights
    const double* stop_price
    const double* start_price
    double best_reward
    u64 random

    const i32* first_seat  # per leg
    const i32* units
    const i32* hauling_usage
    const i32* towed_usage
    const i64* weight
    const i64* rating
    const u64* leg_types
    const u8* seated_towing  # towing on this leg takes a seat, rather than being part of a link

    const i32* first_bond  # per run; NULL if there are none
    const i32* bond_run  # from which the connection to it is kept or barred
    const u8* bond_barred

    i64 stations
    const i32* bays
    const i32* near_depots  # [station, rank], NONE past the last
    i32 depot_choices
    i32 counts
    i32 interval
    i32 duration
    bint free_running
    const i32* class_of_type
    const u64* class_types
    const i32* seconds  # [class, from, to]; without free running, one table of the least time on the move
    const i32* wear  # the same moves as the maintenance interval counts them
    Reach onward  # otherwise
    Reach backward

    i32* bookings  # per depot with limited bays, the sorted starts of its stays
    const i32* first_booking
    i32* booked
    i32 period  # after which the stays repeat, or 0
    i32 laps  # of the period, that a stay is booked for


cdef inline u64 random_bits(Roster* roster) noexcept nogil:
    """The upper half of a 64-bit linear congruential generator (Knuth's MMIX constants)."""
    roster.random = roster.random * 6364136223846793005ULL + 1442695040888963407ULL
    return roster.random >> 32


cdef inline i32 random_below(Roster* roster, i32 limit) noexcept nogil:
    return <i32>((random_bits(roster) * <u64>limit) >> 32)


cdef inline bint is_aboard(const Node* node) noexcept nogil:
    return node.role <= SEAT_TOWED


cdef inline bint is_locomotive(const Node* node) noexcept nogil:
    return node.role >= FROM_POOL


cdef inline Link direct_link() noexcept nogil:
    return Link(~(<u64>0), 0, 0, 0, 0, 0, 0, 0, 0, NONE, 0, 0)


cdef inline i32 first_stretch(const Node* tail, const Link* link, i32 need) noexcept nogil:
    """What has been used of the interval when the stretch that `tail` is in ends."""
    if link.depot == NONE:
        return tail.used + link.before + need
    if tail.role == LISTED and link.depot == tail.destination:
        return 0  # it stands still until its stay, which it may do overdue
    return tail.used + link.before


cdef inline double overdue_price(const Roster* roster, i32 used, float blame) noexcept nogil:
    if used <= roster.interval:
        return 0
    return blame * (roster.weights.overdue + roster.weights.overdue_unit * (used - roster.interval))


cdef inline double link_price(const Roster* roster, const Link* link, const Node* head) noexcept nogil:
    cdef const Weights* weights = &roster.weights
    cdef double price = weights.light * link.light + weights.towed * link.towed + weights.change * link.changes
    price -= weights.keep * link.kept
    if link.held:
        price += weights.hold * (1 + link.held * (1.0 / 3600))
    if link.late:
        price += head.blame * weights.late * (1 + link.late * (1.0 / 7200))
    if link.depot != NONE:
        price += (weights.stay + roster.start_price[(link.stay + roster.duration) >> PRICE_SHIFT]
                  - roster.stop_price[link.reached >> PRICE_SHIFT])
    return price


cdef inline bint bars(u64 types, i32 kind) noexcept nogil:
    return not (types >> kind) & 1


cdef inline float* misfits_of(const Roster* roster, const Node* node) noexcept nogil:
    return roster.misfits + (node - roster.nodes) * roster.type_count


cdef inline double misfit_price(const Roster* roster, i32 kind, const Link* link, const Node* head) noexcept nogil:
    if roster.type_count == 1:
        return 0
    return roster.weights.mismatch * (<double>misfits_of(roster, head)[kind] + head.blame * bars(link.types, kind))


cdef inline double link_value(const Roster* roster, const Node* tail, const Link* link,
                              const Node* head) noexcept nogil:
    """All of the plan's cost that depends on this link. A `head` of NULL ends the chain."""
    if head == NULL:
        return 0 if is_locomotive(tail) else overdue_price(roster, tail.used, tail.blame)
    cdef double value = link_price(roster, link, head)
    if link.depot == NONE:
        value += overdue_price(roster, first_stretch(tail, link, head.need), head.stretch_blame)
    else:
        value += overdue_price(roster, first_stretch(tail, link, 0), tail.blame)
        value += overdue_price(roster, link.after + head.need, head.stretch_blame)
    if is_locomotive(tail):
        value += roster.weights.locomotive * tail.need
    return value + misfit_price(roster, tail.kind, link, head)


cdef inline Node* node_at(const Roster* roster, i32 index) noexcept nogil:
    return NULL if index == NONE else roster.nodes + index


cdef inline double current_value(const Roster* roster, const Node* tail) noexcept nogil:
    return link_value(roster, tail, &tail.link, node_at(roster, tail.next))


cdef inline bint breaks_a_rule(const Roster* roster, const Node* tail) noexcept nogil:
    """Whether the link from `tail` is late, mismatched, or in an overdue stretch."""
    cdef const Link* link = &tail.link
    cdef const Node* head = node_at(roster, tail.next)
    if head == NULL:
        return not is_locomotive(tail) and tail.used > roster.interval
    return (link.late or first_stretch(tail, link, head.need) > roster.interval
            or (link.depot != NONE and link.after + head.need > roster.interval)
            or bars(link.types & head.types, tail.kind))


cdef inline i32 capped(i32 usage) noexcept nogil:
    return min(usage, 700000000)  # three of them still fit 32 bits


cdef inline void label_past(const Roster* roster, Node* node) noexcept nogil:
    cdef const Node* prev = roster.nodes + node.prev
    cdef i32 used = prev.used + prev.link.before if prev.link.depot == NONE else prev.link.after
    node.used = capped(used + node.usage)
    node.kind = prev.kind


cdef inline void label_future(const Roster* roster, Node* node) noexcept nogil:
    cdef const Node* head = node_at(roster, node.next)
    cdef float* misfits = misfits_of(roster, node)
    cdef i32 kind
    node.need, node.stretch_blame = node.usage, node.blame
    if head != NULL:
        node.need = capped(node.need + node.link.before + (head.need if node.link.depot == NONE else 0))
        node.stretch_blame = head.stretch_blame if node.link.depot == NONE else node.blame
    if roster.type_count > 1:
        for kind in range(roster.type_count):
            misfits[kind] = node.blame * bars(node.types, kind)
            if head != NULL:
                misfits[kind] += misfits_of(roster, head)[kind] + head.blame * bars(node.link.types, kind)


cdef inline double onward_value(const Roster* roster, const Node* node) noexcept nogil:
    """The part of the value of the link from `node` that the labels of its future leave out."""
    cdef const Node* head = node_at(roster, node.next)
    if head == NULL:
        return 0
    cdef double value = link_price(roster, &node.link, head)
    if node.link.depot != NONE:
        value += overdue_price(roster, node.link.after + head.need, head.stretch_blame)
    return value


cdef inline double run_price(const Roster* roster, i32 run) noexcept nogil:
    cdef i32 missing = roster.missing[run], aboard = roster.aboard[run]
    if not missing:
        return 0
    return (roster.run_blame[run] * roster.weights.uncovered * missing / (missing + aboard)
            + (roster.weights.partial if aboard else 0))
