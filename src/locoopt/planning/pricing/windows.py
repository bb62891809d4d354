"""Cuts a window out of a valid plan: what some locomotives do between two times. The rest stays as it is."""

from dataclasses import fields, replace

import numpy as np
import pyarrow as pa

from locoopt.model.results.activity import Activity
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs, texts
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.wear import demands_of, readings_of
from locoopt.planning.pricing.scope import Ends, Scope
from locoopt.planning.problem.duties import Duties
from locoopt.planning.problem.prices import Prices
from locoopt.planning.problem.problem import Fleet, Problem
from locoopt.planning.travel.travel import Travel

_ROWS = "activity", "movement", "destination", "start", "end"


class Window:
    """Each `chosen` locomotive keeps its work up to its last seat before `since`, and from its first after `until`.

    Which of them goes on to which of those seats is open. `units` is what each leg needs at the least.
    Up to `more` locomotives that the plan does not use may be called in, but none of the listed that are `absent`.
    The runs that are `wanted` are in the window too, though the plan leaves them out.
    """

    def __init__(
        self,
        travel: Travel,
        plan: Plan,
        units: Ints,
        chosen: Flags,
        since: int,
        until: int,
        more: int,
        *,
        wanted: Flags | None = None,
        absent: Flags | None = None,
    ) -> None:
        problem, rows, locomotive = travel.problem, np.arange(len(plan.start)), plan.locomotive
        self._plan, self._chosen, seats = plan, chosen, (plan.activity <= Activity.TOWED) & chosen[plan.locomotive]
        last, first = np.full(plan.locomotives, NONE), np.full(plan.locomotives, len(rows))
        # Legs that are locked together are in the window or out of it as one.
        leaves = problem.legs.departure[problem.legs.block]
        time = leaves[plan.movement * seats]
        np.maximum.at(last, locomotive[seats & (time < since)], rows[seats & (time < since)])
        np.minimum.at(first, locomotive[seats & (time >= until)], rows[seats & (time >= until)])
        self._before, self._after = ~chosen[locomotive] | (rows <= last[locomotive]), rows >= first[locomotive]
        self._started, self._ending = np.flatnonzero(last != NONE), np.flatnonzero(first < len(rows))
        fixed, readings = self._before | self._after, readings_of(problem, plan)
        self._problem, self._end_seats = problem, first[self._ending]

        staying = ~chosen | (last != NONE)
        stock = problem.available - np.bincount(plan.type[staying], minlength=len(problem.available))
        taken = np.r_[plan.listed[staying], np.flatnonzero([] if absent is None else absent)].astype(np.int32)
        starts, self._listed = _starts(problem, plan, last[self._started], readings, taken)
        in_use, most = np.arange(len(starts)) < len(self._started), int(np.count_nonzero(~staying)) + more
        hauled = np.r_[plan.activity[last[self._started]] == Activity.HAUL, in_use[len(self._started) :]]
        booked = fixed & (plan.activity == Activity.MAINTENANCE) & (problem.stations.bays[plan.origin] < NEVER)
        booked &= problem.maintenance.takes_bay[plan.movement * booked]
        runs = plan.covered(problem) | (False if wanted is None else wanted)
        needs = _needs(problem, plan, fixed, units, runs[problem.legs.run] & (leaves >= since) & (leaves < until))
        ends, listed = _ends(problem, plan, first[self._ending], readings), self._listed[: len(starts)]
        duties, confined, mandatory = None, np.zeros(len(starts), dtype=np.bool_), in_use & False
        if problem.duties is not None:
            start = np.argsort(listed)[np.searchsorted(np.sort(listed), plan.listed[self._ending])]
            duties, confined = _duties(
                problem.duties.of(listed), starts, start, plan.start[self._end_seats], leaves >= until
            )
            ends = replace(ends, start=np.where(confined[start], start, NONE).astype(np.int32))
            mandatory = problem.mandatory[listed] & ~in_use
        self.scope = Scope(
            travel,
            *needs,
            starts,
            hauled,
            in_use,
            np.minimum(stock, most).astype(np.int32),
            (0, most),
            ends,
            np.c_[plan.origin, plan.start, plan.end][booked],
            duties,
            confined,
            mandatory,
        )

    def value(self, prices: Prices) -> float:
        """What the plan's own work in the window costs, with the changes of locomotive that lead out of it."""
        problem, plan, freed = replace(self._problem, prices=prices), self._plan, ~(self._before | self._after)
        called_in = np.setdiff1d(np.flatnonzero(self._chosen), self._started)
        terms = plan.only(freed).costs(replace(problem, prices=replace(prices, change=0)))
        changes = plan.changes(problem) - plan.only(~freed).changes(problem) if prices.change else 0
        ends = plan.movement[self._end_seats[plan.activity[self._end_seats] == Activity.HAUL]]
        changes += int(np.isin(ends, problem.legs.following).sum())
        return (
            terms["cost"]
            - terms["cost_locomotives"]
            + float(prices.locomotive[plan.type[called_in]].sum())
            + prices.change * changes
        )

    def spliced(self, steps: Steps, reached: Ints) -> Steps:
        """The whole plan with these steps in the window. `reached` is the end of each of their locomotives."""
        plan, start = self._plan, steps.listed
        goes_on = (start != NONE) & (start < len(self._started))
        number = np.where(
            goes_on, np.r_[self._started, NONE][start * goes_on], plan.locomotives + np.arange(len(start))
        )
        successor = np.full(plan.locomotives, NONE)
        successor[self._ending[reached[reached != NONE]]] = number[reached != NONE]
        old = Steps.of(plan)
        parts = (old.only(self._before), steps, old.only(self._after))
        owner = np.r_[parts[0].locomotive, number[steps.locomotive], successor[parts[2].locomotive]].astype(np.int32)
        order = np.argsort(owner, kind="stable")
        joined = {name: np.concatenate([getattr(part, name) for part in parts])[order] for name in _ROWS}
        kind, listed = np.r_[plan.type, steps.type], np.r_[plan.listed, self._listed[start]]
        return Steps(locomotive=owner[order], type=kind, listed=listed, **joined)


def _starts(problem: Problem, plan: Plan, last: Longs, readings: Longs, staying: Ints) -> tuple[Fleet, Ints]:
    """Those that have come on a `last` seat, then the listed ones not `staying`; and their places in the list."""
    leg, station, ready, owner = plan.movement[last], plan.destination[last], plan.end[last], plan.locomotive[last]
    owed, free = problem.stations.turn[station], problem.free_after_legs[leg]
    starts = Fleet(pa.nulls(len(last), pa.string()), plan.type[owner], station, ready, readings[last], leg, owed, free)
    if (fleet := problem.fleet) is None:
        return starts, np.full(len(last) + 1, NONE, dtype=np.int32)
    idle = np.setdiff1d(np.arange(len(fleet)), staying)
    listed = np.r_[plan.listed[owner], idle].astype(np.int32)
    names = (each.name for each in fields(Fleet)[1:])
    columns = (np.concatenate((getattr(starts, name), getattr(fleet, name)[idle])) for name in names)
    return Fleet(texts(fleet.names, listed), *columns), listed


def _duties(duties: Duties, starts: Fleet, ending: Longs, end_time: Ints, beyond: Flags) -> tuple[Duties, Flags]:
    """Those within the window; and the starts that have some after it. `beyond` marks the legs after it."""
    until, booked = np.full(len(starts), NEVER), duties.appointments
    until[ending] = end_time
    confined = duties.has_end
    confined[booked.locomotive[booked.start >= until[booked.locomotive]]] = True
    for leg, who in (duties.required, duties.forbidden):
        confined[who[beyond[leg] & (who != NONE)]] = True
    booked = booked.only((booked.start >= starts.ready[booked.locomotive]) & (booked.start < until[booked.locomotive]))
    return replace(duties, appointments=booked, required=duties.required[:, duties.required[1] != NONE]), confined


def _needs(problem: Problem, plan: Plan, fixed: Flags, units: Ints, inside: Flags) -> tuple[Ints, Longs, Ints]:
    legs, hauls, aboard = problem.legs, plan.activity == Activity.HAUL, plan.activity <= Activity.TOWED
    leg, pulled = plan.movement[fixed & hauls], np.zeros(len(legs), dtype=np.int64)
    np.add.at(pulled, leg, np.minimum(legs.rating[leg, plan.type[plan.locomotive[fixed & hauls]]], legs.weight[leg]))
    hauling, weight = np.bincount(leg, minlength=len(legs)), np.maximum(legs.weight - pulled, 0)
    needed = np.where(hauling, np.maximum(legs.units - hauling, weight > 0), units)
    if problem.duties is not None:
        (pinned, who), aboard_as = problem.duties.required, plan.listed[plan.locomotive[fixed & hauls]]
        open_pins = pinned[~np.isin(pinned.astype(np.int64) << 32 | who, leg.astype(np.int64) << 32 | aboard_as)]
        needed = np.maximum(needed, np.bincount(open_pins, minlength=len(legs)))
    seats = legs.seats - np.bincount(plan.movement[fixed & aboard], minlength=len(legs))
    return (needed * inside).astype(np.int32), weight * inside, (seats * inside).astype(np.int32)


def _ends(problem: Problem, plan: Plan, first: Longs, readings: Longs) -> Ends:
    """What each counter gains from the departure of a `first` seat to the last movement before it is reset."""
    rule, leg, hauls = problem.maintenance, plan.movement[first], plan.activity[first] == Activity.HAUL
    seconds, resets = plan.end[first] - plan.start[first], rule.resets(plan.activity, plan.movement)
    reserved = rule.wear(seconds, seconds * hauls, problem.legs.metres[leg] * hauls) - readings[first]
    moved, starts = demands_of(problem, plan, readings), np.diff(plan.locomotive, prepend=NONE) != 0
    for counter in range(len(rule.counters)):
        begins = resets[:, counter] | starts
        reserved[:, counter] += np.maximum.reduceat(moved[:, counter], np.flatnonzero(begins))[
            np.cumsum(begins)[first] - 1
        ]
    return Ends(leg, plan.activity[first], plan.type[plan.locomotive[first]], reserved, 0 * leg + NONE)
