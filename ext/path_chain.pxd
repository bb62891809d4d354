# The chain of path legs between two stations and two times (Azanov et al. 2016, section 3.2).
# A chain keeps to the way that is shortest by mean running time, and takes the next free path leg over each section.

from common cimport NEVER, NONE, first_from, i32, i64


cdef struct Ways:  # planning.ways.Ways
    i64 stations
    const i32* last_section  # [class, from, to]
    const i32* section_origin
    const i32* first_slot  # per section
    const i32* departure  # per slot; within a section, both times rise
    const i32* arrival
    i32* chain  # room for a slot per station


cdef inline i64 way(const Ways* ways, i32 running_class, i32 origin, i32 destination) noexcept nogil:
    """The place of a pair in any [class, from, to] table."""
    return (running_class * ways.stations + origin) * ways.stations + destination


cdef inline i32 find_chain(
    const Ways* ways, i32 running_class, i32 origin, i32 destination, i64 earliest, i64 latest
) noexcept nogil:
    """Puts the slots that arrive soonest in `ways.chain`, last one first. Returns how many, or NONE."""
    cdef i32 length = 0, place, section, slot
    while destination != origin:
        section = ways.last_section[way(ways, running_class, origin, destination)]
        if section == NONE:
            return NONE
        ways.chain[length] = section
        length += 1
        destination = ways.section_origin[section]
    for place in range(length - 1, -1, -1):
        section = ways.chain[place]
        slot = first_from(ways.departure, ways.first_slot[section], ways.first_slot[section + 1], earliest)
        if slot == ways.first_slot[section + 1] or ways.arrival[slot] > latest:
            return NONE
        ways.chain[place] = slot
        earliest = ways.arrival[slot]
    return length if earliest <= latest else NONE


cdef inline i64 latest_chain_start(
    const Ways* ways, i32 running_class, i32 origin, i32 destination, i64 latest
) noexcept nogil:
    """When the last chain that arrives by `latest` leaves; -NEVER if none does."""
    cdef i32 section, slot
    while destination != origin:
        section = ways.last_section[way(ways, running_class, origin, destination)]
        if section == NONE:
            return -NEVER
        slot = first_from(ways.arrival, ways.first_slot[section], ways.first_slot[section + 1], latest + 1) - 1
        if slot < ways.first_slot[section]:
            return -NEVER
        latest = ways.departure[slot]
        destination = ways.section_origin[section]
    return latest
