"""List scheduling for a turnover: each task in turn gets locomotives and the earliest times that break no rule."""

import numpy as np

from approach cimport Approach, Locomotive, Rules, approach, delay_cost, finish, on_step, read_rules
from common cimport BY_CLOCK, NEVER, NONE, i64

cdef enum:
    MOST_TRIES = 1000
    AS_WISHED = 0
    CHEAPEST = 1
    STRONGEST = 2


cdef class _Dispatcher:
    cdef Rules r
    cdef Locomotive *units
    cdef i64 fleet, spare
    cdef const i64[::1] first_stage, stage_seconds, stage_limit, limit_trains, limit_seconds, not_before
    cdef const i64[::1] weight, fewest, seats
    cdef const i64[:, ::1] wished
    cdef i64[::1] stock, wishes_left, departure, booked, bay_free, marks, metres
    cdef i64[:, ::1] state, crew, depot, stay, bookings, bays, bays_before
    cdef unsigned char[::1] working

    cdef bint admits(self, i64 limit, i64 time) noexcept nogil:
        """Whether one more departure leaves every window on the link within its limit."""
        cdef i64 count = self.booked[limit], place = count, most = self.limit_trains[limit], first, low, high
        while place and self.bookings[limit, place - 1] > time:
            place -= 1
        for first in range(max(place - most, 0), min(place, count - most) + 1):
            low = time if first == place else self.bookings[limit, first]
            high = time if first + most == place else self.bookings[limit, first + most - 1]
            if high - low < self.limit_seconds[limit]:
                return False
        return True

    cdef i64 run(self, i64 task, i64 time) noexcept nogil:
        """Times the task's stages from `time` on. Returns its end."""
        cdef i64 stage
        for stage in range(self.first_stage[task], self.first_stage[task + 1]):
            time = on_step(&self.r, self.not_before[stage], time)
            while self.stage_limit[stage] != NONE and not self.admits(self.stage_limit[stage], time):
                time += self.r.step
            self.departure[stage] = time
            time += self.stage_seconds[stage]
        return time

    cdef i64 choose(self, i64 task, i64 start, int how) noexcept nogil:
        """Fills the task's consist. Returns its size, or 0."""
        cdef i64 size = 0, left = self.weight[task], spare = self.spare, strongest = 0, unit, best, rating, seat, taken
        cdef double price, least
        cdef Approach way
        for seat in range(self.r.types):
            strongest = max(strongest, self.r.rating[task * self.r.types + seat])
        while size < self.seats[task] and (left > 0 or size < self.fewest[task]):
            best, least = NONE, 1e300
            for unit in range(self.fleet):
                if how == AS_WISHED and unit != self.wished[task, size]:
                    continue
                rating, taken = self.r.rating[task * self.r.types + self.units[unit].kind], 0
                if rating < 0 or rating + <double>strongest * (self.seats[task] - size - 1) < left:
                    continue
                for seat in range(size):
                    if self.crew[task, seat] == unit:
                        rating = NONE
                    elif not self.working[self.crew[task, seat]]:
                        taken += self.units[self.crew[task, seat]].kind == self.units[unit].kind
                if rating < 0 or not (self.working[unit] or (spare > 0 and taken < self.stock[self.units[unit].kind])):
                    continue
                way = approach(&self.r, &self.units[unit], task, start, self.r.length[task], &self.bay_free[0], False)
                if way.start >= NEVER:
                    continue
                # Among equals: one that is at work already, and is nearest in time.
                price = delay_cost(&self.r, task, start, way.start) + self.r.light_metre * way.metres
                price += 1e-3 * (not self.working[unit]) + 1e-10 * (way.start - self.units[unit].free) + 1
                price = -rating if how == STRONGEST else price * max((left + rating - 1) // max(rating, 1), 1)
                if price < least:
                    best, least = unit, price
            if best == NONE:
                return 0
            self.crew[task, size] = best
            size, spare = size + 1, spare - (not self.working[best])
            left -= self.r.rating[task * self.r.types + self.units[best].kind]
        return size if left <= 0 else 0

    cdef void book_bay(self, i64 depot, i64 start) noexcept nogil:
        cdef i64 bay, best = NONE, earliest = NEVER
        for bay in range(min(self.r.bays[depot], self.bays.shape[1])):
            if self.bays[depot, bay] <= start and (best == NONE or self.bays[depot, bay] > self.bays[depot, best]):
                best = bay
        self.bays[depot, best] = start + self.r.duration
        for bay in range(min(self.r.bays[depot], self.bays.shape[1])):
            earliest = min(earliest, self.bays[depot, bay])
        self.bay_free[depot] = earliest

    cdef void keep_bays(self, bint restore) noexcept nogil:
        cdef i64 depot, bay
        for depot in range(self.r.depots):
            if self.r.bays[depot] < NEVER:
                self.bay_free[depot] = NEVER
                for bay in range(min(self.r.bays[depot], self.bays.shape[1])):
                    if restore:
                        self.bays[depot, bay] = self.bays_before[depot, bay]
                    self.bays_before[depot, bay] = self.bays[depot, bay]
                    self.bay_free[depot] = min(self.bay_free[depot], self.bays[depot, bay])

    cdef bint strands(self, i64 unit, i64 task, i64 spent) noexcept nogil:
        """Whether the clock runs out before the locomotive could reach a depot after the task."""
        cdef i64 ways = self.r.class_of_type[self.units[unit].kind] * self.r.stations
        return self.r.counts == BY_CLOCK and self.r.interval < spent + self.r.to_depot[ways + self.r.destination[task]]

    cdef i64 meet(self, i64 task, i64 size, i64 time, bint wished) noexcept nogil:
        """Puts the task off until its whole consist can be there. Returns its end, or NONE."""
        cdef i64 _try, seat, unit, start, end
        cdef Approach way
        for _try in range(MOST_TRIES):
            end = self.run(task, time)
            time = start = self.departure[self.first_stage[task]]
            for seat in range(size):
                unit = self.crew[task, seat]
                way = approach(
                    &self.r, &self.units[unit], task, start, end - start, &self.bay_free[0],
                    wished and self.wishes_left[unit] == 1,
                )
                time = max(time, way.start)
                if end - start > self.r.length[task] and self.strands(unit, task, end - way.mark):
                    time = max(time, start + self.r.step)
                self.depot[task, seat], self.stay[task, seat] = way.depot, way.stay
                self.marks[seat], self.metres[seat] = way.mark, way.metres
                if way.depot != NONE and self.r.bays[way.depot] < NEVER:
                    self.book_bay(way.depot, way.stay)
            self.keep_bays(time > start)
            if time == start:
                return end
            if time >= NEVER // 2:
                if end - start == self.r.length[task]:
                    break
                time = start + self.r.step  # held on its way for too long: later the line may be clear
        return NONE

    cdef i64 place(self, i64 task, i64 time, i64 *light_metres) noexcept nogil:
        cdef i64 size = 0, end = NONE, seat, unit, stage, limit, place
        cdef int how
        time = on_step(&self.r, self.not_before[self.first_stage[task]], time)
        for how in range(CHEAPEST if self.wished[task, 0] == NONE else AS_WISHED, STRONGEST + 1):
            size = self.choose(task, time, how)
            end = self.meet(task, size, time, how == AS_WISHED) if size else NONE
            if end != NONE:
                break
        for seat in range(self.crew.shape[1]):
            if self.wished[task, seat] != NONE:
                self.wishes_left[self.wished[task, seat]] -= 1
            if end == NONE or seat >= size:
                self.crew[task, seat] = NONE
                continue
            unit = self.crew[task, seat]
            if not self.working[unit]:
                self.working[unit] = True
                self.stock[self.units[unit].kind] -= 1
                self.spare -= 1
            finish(&self.r, &self.units[unit], task, end, self.marks[seat])
            light_metres[0] += self.metres[seat]
        for stage in range(self.first_stage[task], self.first_stage[task + 1]):
            limit = self.stage_limit[stage]
            if end != NONE and limit != NONE:
                place = self.booked[limit]
                self.booked[limit] += 1
                while place and self.bookings[limit, place - 1] > self.departure[stage]:
                    self.bookings[limit, place] = self.bookings[limit, place - 1]
                    place -= 1
                self.bookings[limit, place] = self.departure[stage]
        return end


def dispatch(railway, tasks, const i64[::1] sequence, const i64[::1] not_before, const i64[:, ::1] wished, i64 most):
    cdef _Dispatcher d = _Dispatcher()
    d.r, d.not_before, d.wished, d.spare = read_rules(railway, tasks), not_before, wished, most
    d.first_stage, d.stage_seconds, d.stage_limit = tasks.first_stage, tasks.stage_seconds, tasks.stage_limit
    d.weight, d.fewest, d.seats = tasks.weight, tasks.units, tasks.seats
    d.limit_trains, d.limit_seconds, d.stock = railway.limit_trains, railway.limit_seconds, railway.available.copy()
    d.state, d.fleet = railway.locomotives.copy(), len(railway.locomotives)
    d.units = <Locomotive *>&d.state[0, 0] if d.fleet else NULL
    d.working = np.zeros(d.fleet, dtype=np.uint8)
    d.wishes_left = np.bincount(np.ravel(wished) + 1, minlength=d.fleet + 1)[1:].astype(np.int64)
    crew, depot, stay = np.full((3, wished.shape[0], wished.shape[1]), NONE, dtype=np.int64)
    departure, ends = np.array(not_before), np.full(wished.shape[0], NONE, dtype=np.int64)
    d.crew, d.depot, d.stay, d.departure = crew, depot, stay, departure
    d.marks, d.metres = np.zeros((2, wished.shape[1]), dtype=np.int64)
    d.booked = np.zeros(len(railway.limit_trains), dtype=np.int64)
    busiest = np.bincount(tasks.stage_limit + 1)[1:].max(initial=0)
    d.bookings = np.empty((len(railway.limit_trains), busiest), dtype=np.int64)
    bays = min(railway.bays[railway.bays < NEVER].max(initial=1), d.fleet + 1)
    d.bays, d.bays_before = np.full((2, d.r.depots, bays), -NEVER, dtype=np.int64)
    d.bay_free = np.full(d.r.depots + 1, -NEVER, dtype=np.int64)

    cdef const i64[::1] order = tasks.order
    cdef i64[::1] end = ends
    cdef i64 place, task, light_metres = 0
    with nogil:
        for place in range(sequence.shape[0]):
            task = sequence[place]
            if task == 0 or order[task - 1] != order[task]:
                end[task] = d.place(task, 0, &light_metres)
            elif end[task - 1] != NONE:
                end[task] = d.place(task, end[task - 1], &light_metres)
    return departure, ends, crew, depot, stay, light_metres
