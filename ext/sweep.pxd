# The state of a sweep through time, and the Metropolis rule by which its moves are kept or undone.

from audit cimport Audit, audit
from common cimport LOCOOPT_DEBUG, i32, i64
from edits cimport Journal, undo
from idle cimport Idle
from roster cimport Roster, random_bits

cdef enum:
    TOLERANCES = 4096
    MOST_NEIGHBOURS = 12  # at the same station


cdef struct Sweep:
    Roster* roster
    Idle idle
    Journal journal
    const double* tolerance  # quantiles of the exponential distribution
    double temperature
    i32 samples  # idle locomotives elsewhere to try, for a link that breaks no rule
    i32 breadth  # and for one that does
    bint focused  # leave alone what is sound and was planned so
    bint limited_bays
    i64 tried
    i64 kept
    Audit audit


cdef inline double tolerance(Sweep* sweep) noexcept nogil:
    return sweep.temperature * sweep.tolerance[random_bits(sweep.roster) % TOLERANCES]


cdef inline void keep(Sweep* sweep, double change) noexcept nogil:
    sweep.journal.count = 0
    sweep.kept += 1
    if LOCOOPT_DEBUG:
        audit(sweep.roster, &sweep.audit, change)


cdef inline bint settle(Sweep* sweep, double change, bint allowed) noexcept nogil:
    """Keeps the edits in the journal, or undoes them."""
    sweep.tried += 1
    if allowed and change <= tolerance(sweep):
        keep(sweep, change)
        return True
    undo(sweep.roster, &sweep.journal)
    return False
