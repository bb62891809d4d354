# How a locomotive gets to its next task in a turnover: straight there, or through a depot.
# The arrays are those of planning.turnover.tasks.Railway and Tasks, which must outlive the struct.

from core.arrays cimport hold
from core.calendar cimport Calendar, free_for_good
from core.common cimport HAUL, LIGHT, NEVER, NONE, i64
from core.counters cimport CLOCK, Counters, excess, read_counters, wear_of, worn
from core.travel cimport Travel, read_travel
from core.ways cimport Way, quickest

cdef struct Rules:
    i64 stations, types, depots, step, duration
    double waiting_second, late_second, light_second, visit, change
    const double *light_metre  # per type, as are the next two
    const double *haul_metre
    const double *surcharge  # of a locomotive, over the cheapest
    Travel travel
    Counters counters  # a turnover knows one at most
    const i64 *turn
    const i64 *depot  # [class, station, rank]
    const i64 *to_depot
    const i64 *order
    const i64 *origin
    const i64 *destination
    const i64 *length
    const i64 *running
    const i64 *metres
    const i64 *due
    const i64 *rating

cdef struct Locomotive:
    i64 kind
    i64 station  # NONE while it is in the pool
    i64 free     # when it may leave light
    i64 ready    # when it may leave with a train
    i64 used     # of the maintenance interval, at `free`

cdef struct Approach:
    i64 start    # of the task; NEVER if it cannot be done
    i64 depot    # or NONE
    i64 stay     # when the maintenance starts
    double light  # what its light moves cost
    i64 used     # after the task


cdef inline const i64 *address(const i64[::1] values):
    return &values[0] if values.shape[0] else NULL


cdef inline Rules read_rules(list owner, railway, tasks) except *:
    cdef Rules r
    r.stations, r.types, r.depots = len(railway.turn), len(railway.available), railway.near_depots.shape[2]
    r.step, r.duration = railway.step, railway.maintenance.duration
    prices, r.order = railway.prices, address(tasks.order)
    r.waiting_second, r.late_second = railway.waiting_second, railway.late_second
    r.light_second, r.visit, r.change = prices.light_second, prices.visit[0], prices.change
    r.light_metre = <const double*>hold(owner, prices.light_metre, "float64")
    r.haul_metre = <const double*>hold(owner, prices.haul_metre, "float64")
    r.surcharge = <const double*>hold(owner, prices.locomotive - railway.least_charge, "float64")
    read_travel(&r.travel, owner, railway.travel, railway.travel.light)
    r.counters, r.turn = read_counters(owner, railway.maintenance), address(railway.turn)
    r.depot, r.to_depot = address(railway.near_depots.reshape(-1)), address(railway.to_depot.reshape(-1))
    r.origin, r.destination, r.length = address(tasks.origin), address(tasks.destination), address(tasks.length)
    r.running, r.metres = address(tasks.running), address(tasks.metres)
    r.due, r.rating = address(tasks.due), address(tasks.rating.reshape(-1))
    return r


cdef inline i64 on_step(const Rules *r, i64 start, i64 time) noexcept nogil:
    """The first step that is not before `time` or `start`, which is itself on a step."""
    return start if time <= start else start + <unsigned>(time - start + r.step - 1) // <unsigned>r.step * r.step


cdef inline double delay_cost(const Rules *r, i64 task, i64 release, i64 start) noexcept nogil:
    return r.waiting_second * (start - release) + r.late_second * max(start + r.length[task] - r.due[task], 0)


cdef inline double light_cost(const Rules *r, i64 kind, Way way) noexcept nogil:
    return r.light_metre[kind] * way.metres + r.light_second * way.seconds


cdef inline double own_cost(const Rules *r, i64 kind, i64 task, const Approach *way, bint stays_on) noexcept nogil:
    """What one locomotive pays to reach a task and to haul it. `stays_on`: it has hauled the task before."""
    return (way.light + r.visit * (way.depot != NONE) + r.haul_metre[kind] * r.metres[task]
            + r.change * (task > 0 and r.order[task - 1] == r.order[task] and not stays_on))


cdef inline i64 used_light(const Rules *r, i64 elapsed, Way way) noexcept nogil:
    return worn(r.counters.each, wear_of(LIGHT, min(elapsed, NEVER), way.seconds, way.metres))


cdef inline bint strands(const Rules *r, i64 kind, i64 task, i64 used) noexcept nogil:
    """Whether the interval runs out before the locomotive could reach a depot after the task."""
    cdef i64 place = r.travel.running_class[kind] * r.stations + r.destination[task]
    return excess(r.counters.each, used + r.to_depot[place]) > 0


cdef inline Approach approach(
    const Rules *r, const Locomotive *unit, i64 task, i64 start, i64 length, const Calendar *calendar, bint last
) noexcept nogil:
    """The best way to a task that starts at `start` or later. Unless it is the `last`, a depot should stay in reach."""
    cdef Approach best = Approach(NEVER, NONE, 0, 0, 0)
    cdef i64 here = unit.station, origin = r.origin[task], own = 0, used, time, arrival, end, latest, depot, rank
    cdef double price, light, least = 1e300, stranded = 1e15 * (not last)
    cdef Way way, onward
    if r.counters.count:
        own = worn(r.counters.each, wear_of(HAUL, min(length, NEVER), r.running[task], r.metres[task]))
    if here == NONE:
        return best if r.counters.count and excess(r.counters.each, own) > 0 else Approach(start, NONE, 0, 0, own)

    way = quickest(r.travel.ways[unit.kind], here, origin)
    if way.seconds < NEVER:
        time = on_step(r, start, unit.ready if here == origin else unit.free + way.seconds + r.turn[origin])
        if not r.counters.count:
            return Approach(time, NONE, 0, light_cost(r, unit.kind, way), 0)
        used = unit.used + used_light(r, time - unit.free, way) + own
        if excess(r.counters.each, used) <= 0:
            best = Approach(time, NONE, 0, light_cost(r, unit.kind, way), used)
            if last or (2 * used < r.counters.each.limit and not strands(r, unit.kind, task, used)):
                return best
            least = delay_cost(r, task, start, time) + best.light
            least += stranded * strands(r, unit.kind, task, used)

    for rank in range(r.depots):
        depot = r.depot[(r.travel.running_class[unit.kind] * r.stations + here) * r.depots + rank]
        if depot == NONE:
            break
        way, onward = quickest(r.travel.ways[unit.kind], here, depot), quickest(r.travel.ways[unit.kind], depot, origin)
        if onward.seconds >= NEVER or (
                here != depot and excess(r.counters.each, unit.used + used_light(r, way.seconds, way)) > 0):
            continue
        arrival = unit.free + way.seconds
        end = max(arrival, free_for_good(calendar, depot)) + r.duration
        if depot == origin:
            time = latest = on_step(r, start, max(end, unit.ready if here == depot else arrival + r.turn[origin]))
        else:
            time = on_step(r, start, end + onward.seconds + r.turn[origin])
            latest = time - onward.seconds - r.turn[origin]
        # A late stay leaves the clock fresher; an early one frees a scarce bay.
        used = used_light(r, time - end, onward) + own
        if r.counters.each.measure == CLOCK and (calendar.at[depot].bays >= NEVER or excess(r.counters.each, used) > 0
                                                 or (not last and strands(r, unit.kind, task, used))):
            end, used = latest, used_light(r, time - latest, onward) + own
        light = light_cost(r, unit.kind, way) + light_cost(r, unit.kind, onward)
        price = delay_cost(r, task, start, time) + light + r.visit
        price += stranded * strands(r, unit.kind, task, used)
        if excess(r.counters.each, used) <= 0 and price <= least and time < NEVER:
            least, best = price, Approach(time, depot, end - r.duration, light, used)
    return best


cdef inline void finish(const Rules *r, Locomotive *unit, i64 task, i64 end, i64 used) noexcept nogil:
    unit.station, unit.free, unit.used = r.destination[task], end, used
    unit.ready = end + r.turn[unit.station]
