"""Where a running plan stands at a given time, as a problem for the search."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from locoopt.model.conditions import of_kind
from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, codes, keyed, texts
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.matching import Rows
from locoopt.planning.plans.plan import Plan
from locoopt.planning.problem.duties import Appointments, Duties, sorted_pairs
from locoopt.planning.problem.maintenance import Measure, Worked
from locoopt.planning.problem.placing import place_appointments
from locoopt.planning.problem.problem import Fleet, Legs, Problem
from locoopt.planning.problem.traction import units_to_cover
from locoopt.planning.search.layout import Past, crowded
from locoopt.planning.travel.travel import Travel
from locoopt.verifier.conditions import relocations

UNNAMED = "\0"
"""Begins the name of each locomotive that may be called in from a pool."""
_RESERVES = 32
"""Locomotives that may be called in from a pool, beyond one for each seat that has none."""


@dataclass(frozen=True)
class Situation:
    travel: Travel
    """Its problem's fleet is every locomotive that could work on, as it will stand when it is next free."""
    units: Ints
    past: Past
    ahead: Steps
    """What the old plan had still to do. Locomotives are numbered as in the fleet."""
    owner: Ints
    """The fleet's number for each of the old plan's locomotives."""
    excused: Flags
    """Per locomotive: whether it cannot keep its appointments or its end in full."""
    settled: Longs
    """[locomotive | start, row]: visits of the old plan that stay as they are, though they have not begun."""
    set_out: Flags
    """Per run: whether it has left, and so may be given up at any stop."""
    lost: int
    """The runs that no plan can cover, whatever it does with the others."""
    everyone: bool
    """Whether the fleet has each listed locomotive that could be called in."""
    away: Ints
    """[withdrawal, locomotive | start | end | whether it names a station], of the timed ones. Each is also in the
    locomotive's appointments."""

    @property
    def problem(self) -> Problem:
        return self.travel.problem

    @property
    def fleet(self) -> Fleet:
        assert self.problem.fleet is not None
        return self.problem.fleet

    def without(self, runs: Flags) -> "Situation":
        """With these runs given up."""
        given_up = runs & self.problem.runs_with(self.units > 0)
        return replace(self, units=self.units * ~runs[self.problem.legs.run], lost=self.lost + int(given_up.sum()))


def placed_plan(now: Situation, steps: Steps) -> tuple[Situation, Plan]:
    """And the situation in which those that the steps take from the pool stand ready for their first trains."""
    problem, fleet, anywhere = now.problem, now.fleet, now.past.anywhere.copy()
    first = np.flatnonzero(np.diff(steps.locomotive, prepend=NONE))
    first = first[anywhere[steps.locomotive[first]]]
    if len(appearing := steps.locomotive[first]):
        station, ready, anywhere[appearing] = fleet.station.copy(), fleet.ready.copy(), False
        station[appearing], ready[appearing] = problem.legs.origin[steps.movement[first]], steps.start[first]
        fleet = replace(fleet, station=station, ready=ready, free=np.maximum(fleet.free, ready))
        travel = Travel(replace(problem, fleet=fleet), now.travel)
        now = replace(now, travel=travel, past=replace(now.past, anywhere=anywhere))
    return now, assemble(now.travel, steps)


def _last(rows: Rows, chosen: Flags) -> Longs:
    """Each locomotive's last chosen row, or NONE."""
    last = np.full(len(rows.first), NONE)
    last[rows.locomotive[chosen]] = np.flatnonzero(chosen)
    return last


def situation(travel: Travel, rows: Rows, now: int, back: dict[str, int], at_work: list[str], due: Longs) -> Situation:
    """`back` is when each withdrawn locomotive can work again. Those `at_work` are in use even without a row.

    `due` is when the old plan had each leg leave, which tells what its connections were.
    """
    problem, legs, settled = rows.problem, rows.problem.legs, _booked_while_away(rows, now, back)
    done = (rows.start < now) | settled
    begun = np.zeros(problem.runs, dtype=np.bool_)
    hauled = np.bincount(rows.leg[done & (rows.activity == Activity.HAUL) & (rows.leg != NONE)], minlength=len(legs))
    begun[legs.run[(legs.departure < now) & (hauled == 0)]] = True  # it has left without a locomotive, or not at all
    units = (units_to_cover(problem, now) * ~begun[legs.run]).astype(np.int32)
    planned = np.bincount(rows.leg[~done & (rows.leg != NONE)], minlength=len(legs))
    fleet, owner, listed = _everyone(
        rows, now, _RESERVES + int(np.maximum(units - planned, 0)[legs.first_of_run].sum())
    )
    last, moved = _last(rows, done), _last(rows, done & (rows.activity != Activity.MAINTENANCE))
    started, under_way = owner[last != NONE], last[last != NONE]
    station, ready = fleet.station.copy(), np.maximum(fleet.ready, now)
    station[started], ready[started] = rows.destination[under_way], np.clip(rows.end[under_way], ready[started], NEVER)
    for found, place, time in _found_elsewhere(rows, rows.start < now, fleet):
        station[found], ready[found], moved[owner == found] = place, max(time, now), NONE
    withdrawn = codes(pa.chunked_array([list(back)], pa.string()), fleet.names)
    np.maximum.at(ready, withdrawn[withdrawn != NONE], np.array(list(back.values()), np.int32)[withdrawn != NONE])
    longest_hold = int(60 * rows.rules.scenario.settings.max_hold_minutes)
    gone, beyond = ready >= NEVER // 2, max(int(legs.arrival.max(initial=0)), now) + longest_hold + 1
    ready = np.where(gone | (not problem.has_epilogues), np.minimum(ready, beyond), ready)

    last_leg, turn_left, last_run, free = np.full((4, len(fleet)), NONE, dtype=np.int32)
    movers, move = owner[moved != NONE], moved[moved != NONE]
    last_leg[movers], turn_left[movers] = (
        rows.leg[move],
        rows.end[move] + problem.stations.turn[station[movers]] - ready[movers],
    )
    free[movers] = rows.end[move] + problem.stations.uncoupling[station[movers]] * (
        rows.activity[move] <= Activity.TOWED
    )
    last_role, stood = np.zeros_like(ready), np.full_like(ready, NEVER)
    last_role[movers] = rows.activity[move]
    haul = _last(rows, done & (rows.activity == Activity.HAUL) & (rows.leg != NONE))
    last_run[:] = problem.runs + 1 + np.arange(len(fleet))  # one before that is the appointments'
    last_run[owner[haul != NONE]] = legs.run[rows.leg[haul[haul != NONE]]]
    anywhere, spare = listed == NONE, codes(pa.chunked_array([fleet.names]), pa.array(at_work, pa.string())) == NONE
    anywhere[started], spare[owner] = False, False

    ahead = _ahead(rows, ~done, units, owner, fleet)
    staying = done & (rows.activity == Activity.MAINTENANCE) & (rows.end > now)
    staying[staying] = problem.stations.bays[rows.origin[staying]] < NEVER
    staying &= np.array([*(kind.takes_bay for kind in problem.maintenance.kinds), True])[rows.kind]
    visits = np.c_[rows.origin[staying], np.clip(np.c_[rows.start[staying], rows.end[staying]], 0, NEVER)]
    booked = None if problem.duties is None else problem.duties.of(listed).appointments
    seated = crowded(problem, units) | travel.free_running
    kept = _connections(problem, ahead, seated, booked and booked.only(booked.end > now), last_run, due - problem.epoch)
    patience = np.zeros(len(legs), dtype=np.int32)
    past = Past(last_run, last_role, stood, anywhere, spare, kept, visits.astype(np.int32), patience)
    used = _used(rows, done, fleet, owner, ready) * ~anywhere[:, None]
    # Those that have worked count against the numbers available, whether or not they work again.
    fleet = Fleet(
        fleet.names, fleet.type, station, ready, used, last_leg, np.maximum(turn_left, 0), np.maximum(free, ready)
    )
    if problem.maintenance.reserves is not None:  # it is judged at the last movement, which may be past
        stood[movers] = ready[movers] - rows.end[move]
        peak = used - problem.maintenance.wear(stood, 0 * stood, 0 * stood)
        stood[gone | (peak > problem.maintenance.limits_for(fleet.type)).any(axis=1)] = NEVER
    under_way = np.isin(np.arange(len(fleet)), started) if problem.has_epilogues else None
    problem, excused = replace(problem, fleet=fleet, under_way=under_way), gone.copy()
    away = _away(rows, fleet, now)
    if problem.duties is not None:
        duties = _idle_while_away(problem.duties.of(listed), legs, away)
        units *= ~problem.runs_with(duties.required[0, duties.required[1] == NONE])[legs.run]
        booked = duties.appointments
        late = (booked.start < ready[booked.locomotive]) & (booked.end > now)
        excused[booked.locomotive[late & ((booked.start >= now) | (ready[booked.locomotive] > now))]] = True
        duties = replace(duties.of(np.where(gone, NONE, np.arange(len(gone)))), required=duties.required)
        problem = replace(problem, duties=duties.from_when(ready, problem.maintenance))
        problem = _within_openings(problem, excused)
        problem = _within_bays(problem, past.visits, excused)
    visits_kept = np.stack((owner[rows.locomotive[settled]], rows.start[settled]), dtype=np.int64)
    lost = int(problem.runs_with((hauled == 0) & (units == 0)).sum())
    everyone = np.count_nonzero(listed != NONE) == len(rows.problem.fleet or ())
    facts = problem.runs_with(hauled > 0), lost, bool(everyone), away
    return Situation(Travel(problem, travel), units, past, ahead, owner, excused, visits_kept, *facts)


def _away(rows: Rows, fleet: Fleet, now: int) -> Ints:
    found = [
        (
            fleet.names.index(pa.scalar(one.locomotive, pa.string())).as_py(),
            one.since,
            one.until,
            one.station is not None,
        )
        for one in of_kind(rows.rules.scenario.conditions, "withdraw")
    ]
    table = np.array(found, dtype=np.int64).reshape(-1, 4)
    table[:, 1:3] = np.clip(table[:, 1:3] - rows.problem.epoch, now, NEVER)
    return np.asarray(table[table[:, 0] != NONE], dtype=np.int32)


def _idle_while_away(duties: Duties, legs: Legs, away: Ints) -> Duties:
    """One that is late for its withdrawal hauls nothing on its way there."""
    if not len(away):
        return duties
    which, leg = np.nonzero((legs.departure < away[:, 2:3]) & (legs.arrival > away[:, 1:2]))
    barred = np.stack((leg, away[which, 0]))
    on, who = duties.required
    clash = np.isin(keyed(who, on), keyed(barred[1], barred[0]))
    required = np.stack((on, np.where(clash, NONE, who)))
    return replace(duties, required=required, forbidden=sorted_pairs(np.c_[duties.forbidden, barred]))


def _found_elsewhere(rows: Rows, begun: Flags, fleet: Fleet) -> Iterator[tuple[int, int, int]]:
    """Each locomotive of the fleet that has begun nothing since it was located, and where and when that was."""
    for name, row, station, time in relocations(replace(rows, start=rows.start + rows.problem.epoch)):
        if (found := fleet.names.index(pa.scalar(name, pa.string())).as_py()) != NONE and (
            row == NONE or not begun[row]
        ):
            yield found, station, time - rows.problem.epoch


def _within_openings(problem: Problem, excused: Flags) -> Problem:
    """An appointment whose depots have been closed goes without its maintenance, and its locomotive is `excused`."""
    if (duties := problem.duties) is None or (rule := problem.maintenance).openings is None:
        return problem
    booked = duties.appointments
    which, station = booked.places(rule, np.arange(len(problem.stations), dtype=np.int32))
    opened = rule.latest_start(station, booked.start[which], (booked.end - booked.start)[which]) == booked.start[which]
    closed = (booked.kind != NONE) & ~np.isin(np.arange(len(booked)), which[opened])
    excused[booked.locomotive[closed]] = True
    booked = replace(booked, kind=np.where(closed, NONE, booked.kind))
    return replace(problem, duties=replace(duties, appointments=booked))


def _booked_while_away(rows: Rows, now: int, back: dict[str, int]) -> Flags:
    """Per row: whether it is the visit of an appointment that a withdrawn locomotive can keep where it stands."""
    problem, kept = rows.problem, np.zeros(len(rows.start), dtype=np.bool_)
    if problem.duties is None or problem.fleet is None:
        return kept
    booked, last = problem.duties.appointments, _last(rows, rows.start < now)
    station = np.where(last == NONE, problem.fleet.station[rows.listed], rows.destination[last])
    for _, first, place, _ in relocations(replace(rows, start=rows.start + problem.epoch)):
        if first != NONE and rows.start[first] >= now:
            station[rows.locomotive[first]] = place
    free = np.where(last == NONE, now, np.maximum(rows.end[last], now))
    away = np.array([back.get(str(name), 0) for name in rows.names.locomotives], dtype=np.int64)
    who = rows.locomotive
    standing = (rows.origin == station[who]) & (rows.start >= free[who]) & (rows.start < away[who])
    for row in np.flatnonzero(standing & (rows.kind != NONE)):
        same = (booked.locomotive == rows.listed[who[row]]) & (booked.kind == rows.kind[row])
        kept[row] = (same & (booked.start < rows.end[row]) & (rows.start[row] < booked.end)).any()
    return kept


def _within_bays(problem: Problem, visits: Ints, excused: Flags) -> Problem:
    """An appointment for which no bay is left goes without its maintenance, and its locomotive is `excused`."""
    while (duties := problem.duties) is not None:
        booked = duties.appointments
        if (crowded := place_appointments(problem, booked.station, visits)[1]) == NONE:
            break
        excused[booked.locomotive[crowded]] = True
        booked = replace(booked, kind=np.where(np.arange(len(booked)) == crowded, NONE, booked.kind))
        problem = replace(problem, duties=replace(duties, appointments=booked))
    return problem


def _everyone(rows: Rows, now: int, reserves: int) -> tuple[Fleet, Ints, Ints]:
    """The locomotives of the old plan, and as many others as the numbers available leave room for.

    Also returns the place of each of the former among them, and of each of them in the problem's fleet.
    """
    problem, names, kind = rows.problem, rows.names.locomotives, rows.type[rows.first]
    room = np.maximum(problem.available - np.bincount(kind, minlength=len(problem.available)), 0)
    none = np.zeros(0, dtype=np.int32)
    given = problem.fleet or Fleet.standing(names[:0], none, none, none, problem.maintenance.wear(none, none, none))
    idle = np.flatnonzero(~np.isin(np.arange(len(given)), rows.listed))
    wanted = problem.mandatory[idle] | np.isin(idle, [] if problem.duties is None else problem.duties.required[1])
    idle = idle[np.lexsort((~wanted, given.type[idle]))]
    idle = idle[np.arange(len(idle)) - np.searchsorted(given.type[idle], given.type[idle]) < room[given.type[idle]]]
    room = (room - np.bincount(given.type[idle], minlength=len(room))) * from_pool(rows)
    extra = np.repeat(np.arange(len(room), dtype=np.int32), np.minimum(room, reserves))
    unnamed = pa.array([f"{UNNAMED}{number}" for number in range(len(extra))], pa.string())
    listed = np.r_[rows.listed, idle, 0 * extra + NONE].astype(np.int32)
    # The last row of each column is for those from the pool.
    station, ready = (
        np.r_[column, blank].astype(np.int32)[listed] for column, blank in ((given.station, 0), (given.ready, now))
    )
    used = np.r_[given.used, np.zeros((1, given.used.shape[1]), dtype=np.int64)][listed]
    everyone = pa.concat_arrays([names, texts(given.names, idle.astype(np.int32)), unnamed])
    fleet = Fleet.standing(everyone, np.r_[kind, given.type[idle], extra], station, ready, used)
    return fleet, np.arange(len(names), dtype=np.int32), listed


def from_pool(rows: Rows) -> bool:
    """Whether there may be locomotives that are not listed."""
    return rows.problem.fleet is None or rows.rules.scenario.pooled


def _used(rows: Rows, done: Flags, fleet: Fleet, owner: Ints, ready: Ints) -> Longs:
    """[locomotive, counter] when each is `ready`."""
    problem, rule, last = rows.problem, rows.problem.maintenance, _last(rows, done)
    since, used, begun = fleet.ready.astype(np.int64), fleet.used.copy(), last != NONE
    since[owner[rows.listed == NONE]] = rows.start[rows.first[rows.listed == NONE]]
    # A past move has worn its locomotive by the link's length, even if the scenario no longer has that train or path.
    metres = np.r_[problem.legs.metres, 0][rows.leg].astype(np.int64)
    if rule.counts(Measure.DISTANCE):
        metres = np.where(rows.leg == NONE, rows.rules.metres(rows.origin, rows.destination, rows.leg), metres)
    activity = np.where(done, rows.activity, Activity.TOWED).astype(np.int32)  # what is skipped only takes time
    worked = Worked(activity, rows.kind, rows.end, rows.end - rows.start, metres)
    used[owner[begun]] = rule.readings(rows.locomotive, worked, since[owner], used[owner])[last[begun]]
    since[owner[begun]] = rows.end[last[begun]]
    return np.asarray(np.maximum(used + rule.wear(ready - since, 0 * since, 0 * since), 0))


def _ahead(rows: Rows, future: Flags, units: Ints, owner: Ints, fleet: Fleet) -> Steps:
    on_leg = (rows.leg != NONE) & (np.r_[units, 0][rows.leg] > 0)
    # Light moves tell where an appointment that names no station is kept.
    others = (rows.kind != NONE) | (rows.activity == Activity.LIGHT) & (rows.problem.duties is not None)
    kept = np.flatnonzero(future & (on_leg | others & rows.at_known_stations))
    start, end = (np.clip(times[kept], 0, NEVER).astype(np.int32) for times in (rows.start, rows.end))
    own = owner[rows.locomotive[kept]], rows.activity[kept], rows.movement[kept], rows.destination[kept]
    return Steps(*own, start, end, fleet.type, np.arange(len(fleet), dtype=np.int32))


def _connections(
    problem: Problem, steps: Steps, seated: Flags, booked: Appointments | None, last_run: Ints, due: Longs
) -> Ints:
    """From haul to haul; and from task to task of the search, in which appointments and `seated` tows lie between."""
    seats = steps.only(steps.activity <= Activity.TOWED)
    hauls, pairs = seats.activity == Activity.HAUL, []
    table = np.stack((seats.locomotive, due[seats.movement], problem.legs.run[seats.movement]))
    tasks = table[:, hauls | seated[seats.movement]]
    if booked is not None:
        # One that meets a train of its locomotive is new, and no part of the old plan.
        meets = (booked.start[:, None] < seats.end) & (booked.end[:, None] > seats.start)
        booked = booked.only(~(meets & (booked.locomotive[:, None] == seats.locomotive)).any(axis=1))
        tasks = np.c_[tasks, np.stack((booked.locomotive, booked.start, 0 * booked.start + problem.runs))]
    for chosen in (table[:, hauls], tasks)[: 1 + (tasks.shape[1] > hauls.sum())]:
        locomotive, _, later = chosen[:, np.argsort(keyed(chosen[0], chosen[1]), kind="stable")]
        earlier = np.where(np.diff(locomotive, prepend=NONE), last_run[locomotive], np.roll(later, 1))
        pairs.append((earlier << 32 | later)[earlier != later])
    distinct = np.unique(np.concatenate(pairs))
    return np.stack((distinct >> 32, distinct & 0xFFFFFFFF)).astype(np.int32)
