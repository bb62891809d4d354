# How a locomotive gets to its next task in a turnover: straight there, or through a depot.
# The arrays are those of planning.turnover.tasks.Railway and Tasks, which must outlive the struct.

from common cimport BY_CLOCK, BY_DISTANCE, NEVER, NO_MAINTENANCE, NONE, i64

cdef struct Rules:
    i64 stations, types, depots, step, counts, interval, duration
    double waiting_second, late_second, light_metre
    const i64 *turn
    const i64 *depot
    const i64 *bays
    const i64 *class_of_type
    const i64 *seconds
    const i64 *metres
    const i64 *to_depot
    const i64 *origin
    const i64 *destination
    const i64 *length
    const i64 *usage
    const i64 *due
    const i64 *rating

cdef struct Locomotive:
    i64 kind
    i64 station  # NONE while it is in the pool
    i64 free     # when it may leave light
    i64 ready    # when it may leave with a train
    i64 mark     # by the clock, when its last maintenance ended; otherwise how much of the interval is spent

cdef struct Approach:
    i64 start    # of the task; NEVER if it cannot be done
    i64 depot    # index into Rules.depot, or NONE
    i64 stay     # when the maintenance starts
    i64 metres
    i64 mark     # after the task


cdef inline const i64 *address(const i64[::1] values):
    return &values[0] if values.shape[0] else NULL


cdef inline Rules read_rules(railway, tasks):
    cdef Rules r
    r.stations, r.types, r.depots = len(railway.turn), len(railway.class_of_type), len(railway.depot)
    r.step, r.counts, r.interval, r.duration = railway.step, railway.counts, railway.interval, railway.duration
    r.waiting_second, r.late_second, r.light_metre = railway.waiting_second, railway.late_second, railway.light_metre
    r.turn, r.depot, r.bays = address(railway.turn), address(railway.depot), address(railway.bays)
    r.class_of_type, r.to_depot = address(railway.class_of_type), address(railway.to_depot.reshape(-1))
    r.seconds, r.metres = address(railway.seconds.reshape(-1)), address(railway.metres.reshape(-1))
    r.origin, r.destination, r.length = address(tasks.origin), address(tasks.destination), address(tasks.length)
    r.usage, r.due, r.rating = address(tasks.usage), address(tasks.due), address(tasks.rating.reshape(-1))
    return r


cdef inline i64 on_step(const Rules *r, i64 start, i64 time) noexcept nogil:
    """The first step that is not before `time` or `start`, which is itself on a step."""
    return start if time <= start else start + <unsigned>(time - start + r.step - 1) // <unsigned>r.step * r.step


cdef inline double delay_cost(const Rules *r, i64 task, i64 release, i64 start) noexcept nogil:
    return r.waiting_second * (start - release) + r.late_second * max(start + r.length[task] - r.due[task], 0)


cdef inline Approach approach(
    const Rules *r, const Locomotive *unit, i64 task, i64 start, i64 length, const i64 *bay_free, bint last
) noexcept nogil:
    """The best way to a task that starts at `start` or later. Unless it is the `last`, a depot should stay in reach."""
    cdef Approach best = Approach(NEVER, NONE, 0, 0, 0)
    cdef i64 here = unit.station, origin = r.origin[task], ways = r.class_of_type[unit.kind] * r.stations
    cdef bint clock = r.counts == BY_CLOCK
    if here == NONE:
        if not clock or length <= r.interval:
            best.start, best.mark = start, start if clock else r.usage[task]
        return best

    cdef const i64 *use = r.metres if r.counts == BY_DISTANCE else r.seconds
    cdef i64 way = (ways + here) * r.stations + origin, spent, time, onward, arrival, end, latest, depot, each
    cdef i64 safe = r.interval - (0 if last else r.to_depot[ways + r.destination[task]])
    cdef double price, least = 1e300, stranded = 1e15
    if r.seconds[way] < NEVER:
        time = on_step(r, start, unit.ready if here == origin else unit.free + r.seconds[way] + r.turn[origin])
        if r.counts == NO_MAINTENANCE:
            return Approach(time, NONE, 0, r.metres[way], 0)
        spent = time + length - unit.mark if clock else unit.mark + use[way] + r.usage[task]
        if spent <= r.interval:
            best = Approach(time, NONE, 0, r.metres[way], unit.mark if clock else spent)
            if spent <= safe and (last or 2 * spent < r.interval):
                return best
            least = delay_cost(r, task, start, time) + r.light_metre * best.metres + stranded * (spent > safe)
    elif r.counts == NO_MAINTENANCE:
        return best

    for each in range(r.depots):
        depot = r.depot[each]
        way, onward = (ways + here) * r.stations + depot, (ways + depot) * r.stations + origin
        if r.seconds[way] >= NEVER or r.seconds[onward] >= NEVER:
            continue
        arrival = unit.free + r.seconds[way]
        if here != depot and (arrival - unit.mark if clock else unit.mark + use[way]) > r.interval:
            continue
        end = max(arrival, bay_free[each]) + r.duration
        if depot == origin:
            time = latest = on_step(r, start, max(end, unit.ready if here == depot else arrival + r.turn[origin]))
        else:
            time = on_step(r, start, end + r.seconds[onward] + r.turn[origin])
            latest = time - r.seconds[onward] - r.turn[origin]
        # A late stay leaves the clock fresher; an early one frees a scarce bay.
        if clock and (r.bays[each] >= NEVER or time + length - end > safe):
            end = latest
        spent = time + length - end if clock else use[onward] + r.usage[task]
        price = delay_cost(r, task, start, time) + r.light_metre * (r.metres[way] + r.metres[onward])
        price += stranded * (spent > safe)
        if spent <= r.interval and price <= least:
            least = price
            best = Approach(time, each, end - r.duration, r.metres[way] + r.metres[onward], end if clock else spent)
    return best


cdef inline void finish(const Rules *r, Locomotive *unit, i64 task, i64 end, i64 mark) noexcept nogil:
    unit.station, unit.free, unit.mark = r.destination[task], end, mark
    unit.ready = end + r.turn[unit.station]
