# The chain of path legs between two stations and two times (Azanov et al. 2016, section 3.2).
# A chain keeps to the way that is shortest by mean running time, and takes the next free path leg over each section.

from core.arrays cimport filled, hold, ints, zeroed
from core.common cimport NEVER, NONE, bars, first_from, i32, i64, require, u64
from core.ways cimport Ways, row_from, ways_at


cdef struct Sections:  # planning.travel.sections.Sections
    const Ways** usual  # per type: by mean running times
    const i32* first_into  # per station
    const i32* origin
    const i32* mean_seconds
    const u64* types
    const i32* first_slot  # per section
    const i32* departure  # per slot; within a section, both times rise
    const i32* arrival
    i32* chain  # room for a slot per station


cdef inline Sections read_sections(list owner, sections) except *:
    cdef const Ways** usual = <const Ways**>zeroed(owner, len(sections.usual), sizeof(Ways*))
    for kind, ways in enumerate(sections.usual):
        usual[kind] = ways_at(owner, ways)
    return Sections(
        usual, ints(owner, sections.first_into), ints(owner, sections.origin), ints(owner, sections.mean_seconds),
        <const u64*>hold(owner, sections.types, "uint64"), ints(owner, sections.first_slot),
        ints(owner, sections.departure), ints(owner, sections.arrival), filled(owner, len(sections.first_into), NONE),
    )


cdef inline i32 last_section(const Sections* sections, i32 kind, i32 origin, i32 destination) noexcept nogil:
    cdef const i32* seconds = row_from(sections.usual[kind], origin)
    cdef i32 section
    for section in range(sections.first_into[destination], sections.first_into[destination + 1]):
        if (seconds[sections.origin[section]] + sections.mean_seconds[section] == seconds[destination] < NEVER
                and not bars(sections.types[section], kind)):
            return section
    return NONE


cdef inline i32 find_chain(
    const Sections* sections, i32 kind, i32 origin, i32 destination, i64 earliest, i64 latest
) noexcept nogil:
    """Puts the slots that arrive soonest in `sections.chain`, last one first. Returns how many, or NONE."""
    cdef i32 length = 0, place, section, slot
    while destination != origin:
        section = last_section(sections, kind, origin, destination)
        if section == NONE:
            return NONE
        require(length < sections.usual[kind].stations)
        sections.chain[length] = section
        length += 1
        destination = sections.origin[section]
    for place in range(length - 1, -1, -1):
        section = sections.chain[place]
        slot = first_from(sections.departure, sections.first_slot[section], sections.first_slot[section + 1], earliest)
        if slot == sections.first_slot[section + 1] or sections.arrival[slot] > latest:
            return NONE
        sections.chain[place] = slot
        earliest = sections.arrival[slot]
    return length if earliest <= latest else NONE


cdef inline i64 latest_chain_start(
    const Sections* sections, i32 kind, i32 origin, i32 destination, i64 latest
) noexcept nogil:
    """When the last chain that arrives by `latest` leaves; -NEVER if none does."""
    cdef i32 section, slot, first
    while destination != origin:
        section = last_section(sections, kind, origin, destination)
        if section == NONE:
            return -NEVER
        first = sections.first_slot[section]
        slot = first_from(sections.arrival, first, sections.first_slot[section + 1], latest + 1) - 1
        if slot < first:
            return -NEVER
        latest, destination = sections.departure[slot], sections.origin[section]
    return latest
