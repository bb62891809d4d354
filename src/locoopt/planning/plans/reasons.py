"""Why a train goes without a locomotive. A reason is given only if it is proven, and its remedy would remove it."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum

import numpy as np
import pyarrow as pa

from locoopt.model.tables.arrays import NEVER, Flags, Ints, texts
from locoopt.planning.problem.problem import Problem, type_bits
from locoopt.planning.problem.rules import Rule, in_words, rules_of
from locoopt.planning.problem.traction import fewest_units
from locoopt.planning.travel.travel import Travel

_MOST_PAIRS = 2_000_000
"""Of listed locomotives and legs, or stations, that are looked at one by one."""
_HINDRANCES = Rule.OPENINGS | Rule.END_RESERVE | Rule.APPOINTMENTS | Rule.ASSIGNMENTS | Rule.ENDS | Rule.LOCKS
"""Each may cost a train that no other train competes with, in ways that are not looked into."""


class Reason(Enum):
    """Where several hold, the first is given."""

    NO_TYPE = "no allowed type: no available locomotive may haul it; allow another type or add one"
    NO_LINE = (
        "no allowed type: `links.types` keeps each type that may haul it off its line from {origin} to {destination}; "
        "allow one there, or on the train"
    )
    NO_HAUL = (
        "no allowed type: `hauls` has no row from {origin} to {destination} for a type that may haul it; "
        "add that pair, or say in `links.types` which types may work each line"
    )
    NO_CHANGE = (
        "no allowed type: none may haul all of its legs between two stations where locomotives may change; "
        "set changes_allowed at one between"
    )
    TOO_HEAVY = "too heavy for any consist: lighten it, raise max_units or make more or stronger locomotives available"
    TOO_LONG = "out of reach of a depot: one of its legs is longer than the maintenance interval; lengthen the interval"
    DEPARTED = "left behind: it was due to leave before now, and nothing hauled it; delay it, or cancel it"
    STUCK = (
        "given up at a stop: its locomotive cannot go on from {origin}, where changes_allowed is no; "
        "allow a change there, or delay the train"
    )
    FORBIDDEN = "against an assignment: each locomotive that may haul it is forbidden to; remove an assignment"
    TOO_FAR = "no locomotive can get there: none that may haul it could be there in time; list one there, or move it"
    NO_DEPOT = "out of reach of a depot: it ends too long after a maintenance; add a depot or lengthen the interval"
    OVERDUE = (
        "overdue: each locomotive that could haul it would be overdue, and cannot be maintained first; "
        "list a fresher one, or add a depot where one stands"
    )
    NO_TIME = "not planned: the search was stopped before it got there; raise the time limit"
    PINNED = "against a required connection: no plan was found that hauls it and makes that too; remove the connection"
    ASSIGNED = (
        "against an assignment: no plan was found in which the assigned locomotive hauls it; "
        "remove the assignment, or in a re-plan `assign` another"
    )
    RULES = (
        "lost to other trains or to a rule: no plan was found that hauls it too, given {rules}; "
        "ease those, add a locomotive or move the train"
    )
    NO_ROTATION = (
        "no rotation: no way was found to bring its locomotive round again, maintained; "
        "add a way back, a depot or a bay"
    )
    LOST = "lost to other trains: no suitable locomotive is free and can get there in time; add one or move the train"


def uncovered_table(
    travel: Travel,
    covered: Flags,
    in_use: Ints,
    *,
    cut_short: bool = False,
    now: int = 0,
    timed: bool = True,
    hauled: Flags | None = None,
    in_force: Callable[[Rule], list[str]] = in_words,
) -> pa.Table:
    """A row for each run that is not `covered`, by a plan whose locomotives have the types `in_use`.

    Unless `timed`, the trains could have run at other times. The legs `hauled` before `now` are no cause.
    `in_force` names the rules that may be, given those that the problem has.
    """
    problem, runs = travel.problem, np.flatnonzero(~covered)
    legs, reasons = problem.legs, list(Reason)
    done = np.zeros(len(legs), dtype=np.bool_) if hauled is None else hauled & (legs.departure < now)
    leg = np.flatnonzero(~covered[legs.run] & ~done).astype(np.int32)
    reason = np.full(len(leg), reasons.index(Reason.LOST))
    rules = ", ".join(in_force(_hindrances(problem, in_use))).replace("the table ", "") if len(leg) else ""
    for cause, holds in _causes(travel, leg, in_use, cut_short, bool(rules), now, done).items() if len(leg) else ():
        holds = holds & (timed or cause not in (Reason.TOO_FAR, Reason.OVERDUE, Reason.NO_DEPOT))
        reason = np.where(holds, np.minimum(reason, reasons.index(cause)), reason)
    first = np.lexsort((reason, legs.run[leg]))
    first = first[np.searchsorted(legs.run[leg[first]], runs)]
    words, names = np.array([cause.value for cause in reasons], dtype=object)[reason[first]], problem.stations.names
    for row in np.flatnonzero(np.array(["{" in cause.value for cause in reasons])[reason[first]]):
        ends = (names[int(end[leg[first[row]]])] for end in (legs.origin, legs.destination))
        words[row] = words[row].format(origin=next(ends), destination=next(ends), rules=rules)
    return pa.table(
        {"train": texts(problem.train_names, legs.train[leg[first]]), "reason": pa.array(words, pa.string())}
    )


def _hindrances(problem: Problem, in_use: Ints) -> Rule:
    full = len(in_use) >= (problem.max_locomotives or NEVER)
    return rules_of(problem) & (_HINDRANCES | Rule.FLEET_LIMIT if full else _HINDRANCES)


def _all_forbidden(problem: Problem, leg: Ints) -> Flags:
    if problem.duties is None or problem.fleet is None:
        return np.zeros(len(leg), dtype=np.bool_)
    (on, who), bits, types = problem.duties.forbidden, type_bits(problem.fleet.type), problem.legs.types
    barred = np.bincount(on[types[on] & bits[who] > 0], minlength=len(types))[leg]
    return np.asarray((barred > 0) & (barred >= np.count_nonzero(types[leg, None] & bits, axis=1)))


def _causes(
    travel: Travel, leg: Ints, in_use: Ints, cut_short: bool, hindered: bool, now: int, done: Flags
) -> dict[Reason, Flags]:
    problem = travel.problem
    legs, rule, stock, pins = problem.legs, problem.maintenance, problem.types_in_stock, problem.connections
    left = problem.available - np.bincount(in_use, minlength=len(problem.available))
    # A pool that has enough left for a train could have hauled it, whatever the other trains do.
    spare = (problem.fleet is None) & (fewest_units(replace(problem, available=left.astype(np.int32)))[leg] < NEVER)
    spare &= len(in_use) + legs.units[leg] <= problem.stock
    pinned = np.isin(legs.run[leg], np.r_[pins.required_from, pins.required_to])
    spare = ~np.isin(legs.run[leg], legs.run[leg[~spare]])
    causes = {
        Reason.NO_TYPE: legs.types_by_rule[leg, 0] & stock == 0,
        Reason.NO_LINE: legs.types_by_rule[leg, 1] & stock == 0,
        Reason.NO_HAUL: legs.types_by_rule[leg, 2] & stock == 0,
        Reason.NO_CHANGE: legs.types[leg] & stock == 0,
        Reason.TOO_HEAVY: fewest_units(replace(problem, duties=None))[leg] == NEVER,
        Reason.TOO_LONG: problem.wears_out[leg],
        Reason.DEPARTED: legs.departure[leg] < now,
        Reason.STUCK: legs.locked[leg] & np.r_[done, False][legs.preceding[leg]],
        Reason.FORBIDDEN: _all_forbidden(problem, leg),
        Reason.NO_TIME: cut_short | spare & ~pinned & (not problem.period and not hindered),
        Reason.PINNED: spare & pinned,
        Reason.ASSIGNED: np.isin(leg, [] if problem.duties is None else problem.duties.required[0]),
        Reason.RULES: np.full(len(leg), hindered),
        Reason.NO_ROTATION: spare,
    }
    if len(rule.leading) and problem.period:
        causes[Reason.NO_DEPOT] = ~_within_reach(travel, leg, and_back=True)
    elif problem.fleet is not None and can_look_at_each(problem, len(leg)):
        in_time, fresh = listed_could_haul(travel, leg)
        causes[Reason.TOO_FAR], causes[Reason.OVERDUE] = ~in_time, ~fresh
        if len(rule.depots):
            causes[Reason.NO_DEPOT] = ~fresh & ~_within_reach(travel, leg, and_back=False)
    return causes


def can_look_at_each(problem: Problem, legs: int) -> bool:
    """Whether `listed_could_haul` is quick for so many."""
    return len(problem.fleet or ()) * max(legs, len(problem.stations)) <= _MOST_PAIRS


def _depot_seconds(travel: Travel) -> tuple[Ints, Ints]:
    """Per station: the least time to a depot, and from one."""
    ways, depots = travel.any_means, travel.problem.maintenance.depots
    return ways.backward.from_any(depots, 0 * depots), ways.from_any(depots, 0 * depots)


def _within_reach(travel: Travel, leg: Ints, *, and_back: bool) -> Flags:
    """Whether a locomotive fresh from a depot could finish each leg. Being towed there wears only the clock."""
    problem, (to_depot, from_depot) = travel.problem, _depot_seconds(travel)
    away = from_depot[problem.legs.origin[leg]] + and_back * to_depot[problem.legs.destination[leg]]
    rule = problem.maintenance
    wear = problem.hauling_wear[leg, rule.leading[0]] + rule.by_clock * away
    return np.asarray((away < NEVER) & (wear <= rule.interval))


def listed_could_haul(travel: Travel, leg: Ints) -> tuple[Flags, Flags]:
    """Whether a listed locomotive with no other work could be at each leg in time; and whether it could be fit, too."""
    problem = travel.problem
    legs, fleet, rule = problem.legs, problem.fleet, problem.maintenance
    assert fleet is not None
    ready, station, origin = fleet.ready.astype(np.int64)[:, None], fleet.station[:, None], legs.origin[leg]
    turn = problem.stations.turn[origin] * (station != origin) * np.isin(leg, legs.first_of_run)
    allowed = type_bits(fleet.type)[:, None] & legs.types[leg] & problem.types_in_stock > 0
    in_time = allowed & (ready + travel.any_means.between(station, origin) + turn <= legs.departure[leg])
    if not len(rule.leading):
        return in_time.any(axis=0), in_time.any(axis=0)
    to_depot, from_depot = _depot_seconds(travel)
    used = rule.leading_use(fleet.used, fleet.type)[:, None]
    wear = rule.by_clock * (legs.departure[leg] - ready) + problem.hauling_wear[leg, rule.leading[0]]
    direct = used + wear <= rule.interval
    reaches = np.isin(station, rule.depots) | (used + rule.by_clock * to_depot[station] <= rule.interval)
    maintained = reaches & (ready + to_depot[station] + rule.duration + from_depot[origin] <= legs.departure[leg])
    maintained &= _within_reach(travel, leg, and_back=False)
    return in_time.any(axis=0), (in_time & (direct | maintained)).any(axis=0)
