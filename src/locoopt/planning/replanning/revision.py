"""One revision of a running plan, for a timetable that is settled."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import cast

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, Faults, Note, quote
from locoopt.model.parsing.times import to_unix, unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.results.allocation import parse_details
from locoopt.model.results.plan import Violation
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NEVER, NONE, Ints, codes, distinct
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.conclusion import rejection
from locoopt.planning.plans.decoding import allocation_table
from locoopt.planning.plans.matching import Rows, follow_timetable, plan_of
from locoopt.planning.plans.objective import least_disturbance
from locoopt.planning.plans.reasons import uncovered_table
from locoopt.planning.problem.encoding import encode
from locoopt.planning.replanning.easing import eased
from locoopt.planning.replanning.mending import Mender
from locoopt.planning.replanning.situation import Situation, situation
from locoopt.planning.search.idling import idle_roster
from locoopt.planning.travel.travel import Travel
from locoopt.verifier.activities import read_activities
from locoopt.verifier.plans import violations
from locoopt.verifier.rulebook import Rulebook

_PRUNINGS = 6
_EASINGS = 6
_DUTIES = "R8", "R10"


@dataclass(frozen=True)
class Running:
    """The plan that is to be revised. Times are Unix seconds."""

    original: Scenario
    trains: pa.Table
    """The timetable that the plan was made for."""
    allocation: pa.Table
    now: int
    back: dict[str, int | None]
    """When each withdrawn locomotive can work again, if ever."""


@dataclass(frozen=True)
class Revised:
    allocation: pa.Table
    uncovered: pa.Table
    rows: Rows
    breaches: list[Violation]
    notes: tuple[Note, ...] = ()


class Revision:
    def __init__(
        self, running: Running, scenario: Scenario, withdrawn: pa.Table, seed: int, like: Travel | None = None
    ) -> None:
        """`withdrawn` holds the locomotives that stop now, and for how many minutes."""
        self._running, self.scenario, self._seed = running, scenario, seed
        problem, self._rules = encode(scenario), Rulebook(scenario)
        self.problem = problem = problem.later(max(problem.epoch - running.now, 0))
        self.travel, self._objective = Travel(problem, like), least_disturbance(scenario.settings.spare_costs_changes)
        self._now = running.now - problem.epoch
        self._old, self._affected = follow_timetable(running.allocation, running.trains, problem)
        rows = Rows.read(self._rules, problem, self._old)
        _refuse_strangers(rows)
        back = dict(running.back)
        for name, minutes in zip(*withdrawn.to_pydict().values(), strict=True):
            own = (rows.locomotive == rows.names.locomotives.index(name).as_py()) & (rows.start < self._now)
            free = max(int(rows.end[own].max(initial=0)) + problem.epoch, running.now)
            until = back.get(name, 0)
            back[name] = None if minutes is None or until is None else max(free + math.ceil(60 * minutes), until)
        self._back = {name: NEVER if time is None else min(time - problem.epoch, NEVER) for name, time in back.items()}
        away = [
            {"locomotive": name, "until": time and scenario.moment(time)}
            for name, time in sorted(back.items())
            if time is None or time > running.now
        ]
        self.withdrawals = parse_details({"withdrawals": away}, scenario)["withdrawals"]
        self._situation = situation(self.travel, rows, self._now, self._back)
        # Where light moves are free, trains are no help with a duty, so it shows at once which cannot be kept.
        for _ in range(_EASINGS * (problem.has_epilogues and self.travel.free_running)):
            if not (roster := idle_roster(self._situation.travel, self._situation.past)).score().faults:
                break
            self._situation = eased(self._situation, roster) or self._situation

    def revise(self, deadline: Deadline, start: Steps | None = None) -> Revised:
        """`start` is where the search begins, if not at the old plan."""
        revised, pins = self._revise(self._situation, deadline, start), self.problem.connections
        # A train comes before a required connection that the changes have spoilt; that is reported as a breach.
        kept = plan_of(revised.rows).covered(self.problem)[pins.required_to]
        if kept.all():
            return revised
        fewer = replace(pins, required_from=pins.required_from[kept], required_to=pins.required_to[kept])
        travel = self._situation.travel
        unpinned = replace(self._situation, travel=Travel(replace(travel.problem, connections=fewer), travel))
        return min(revised, self._revise(unpinned, deadline, start), key=lambda each: len(each.uncovered))

    def _revise(self, now: Situation, deadline: Deadline, start: Steps | None) -> Revised:
        fleet, old = self._situation.travel.problem.fleet, self._old
        assert fleet is not None
        try:
            mender = Mender(now, self._objective, self._seed, deadline, start)
            for _ in range(_EASINGS):
                if not mender.cut_short or (easier := eased(now, mender.roster)) is None:
                    break
                mender = Mender(now := easier, self._objective, self._seed, deadline, start)
            new, untouched = self._table(now, mender.steps()), mender.untouched() & ~now.excused
        except OutOfTime:
            return self._pruned(self.checked(old, cut_short=True))
        owner, start_time = codes(old["locomotive"], fleet.names), unix_seconds(old["start"]) - self.problem.epoch
        away, past = np.array([self._back.get(str(name), 0) for name in fleet.names]), start_time < self._now
        past |= np.isin(owner.astype(np.int64) << 32 | np.maximum(start_time, 0), now.settled[0] << 32 | now.settled[1])
        untouched[owner[self._affected | ~past & (start_time < away[owner])]] = False
        # A locomotive whose work is the same keeps its very rows, unless those now clash with something.
        for attempt in count():
            anew = ~np.r_[untouched, False][codes(new["locomotive"], fleet.names)]
            allocation = pa.concat_tables([old.filter(past | untouched[owner]), new.filter(anew)])
            revised = self.checked(allocation, cut_short=deadline.passed())
            excused = fleet.names.filter(pa.array(now.excused)).to_pylist()
            unkept = [each for each in revised.breaches if each.rule in _DUTIES and each.locomotive not in excused]
            avoidable = self._avoidable(revised)
            clashing = {each.locomotive for each in (*avoidable, *unkept)}
            fitting = untouched & np.array([str(name) not in clashing for name in fleet.names])
            if not (untouched.any() if avoidable else (untouched & ~fitting).any()) or mender.cut_short:
                break
            untouched = fitting & (attempt == 0 or not avoidable) & (attempt < _PRUNINGS)
        notes = (rejection(avoidable[0]),) if avoidable and not mender.cut_short else ()
        return replace(self._pruned(revised), notes=notes)

    def _pruned(self, revised: Revised) -> Revised:
        """Without the work that breaks a rule, nor what depends on it. If that goes on, only the past is left."""
        for attempt in count():
            if not (avoidable := self._avoidable(revised)):
                break
            table, start = revised.allocation, unix_seconds(revised.allocation["start"])
            names = distinct(table["locomotive"])
            locomotive, since = codes(table["locomotive"], names), np.full(len(names) + 1, np.iinfo(np.int64).max)
            named = pa.chunked_array([[each.locomotive for each in avoidable]], pa.string())
            np.minimum.at(since, codes(named, names), [to_unix(each.time) for each in avoidable if each.time])
            trains = pa.array([each.train for each in avoidable if each.train and each.rule == "R1"], pa.string())
            aboard = (codes(table["train"], trains) != NONE) & (start >= self._running.now)
            np.minimum.at(since, locomotive[aboard], start[aboard])
            kept = (start < self._running.now) | (start < since[locomotive]) & (attempt < _PRUNINGS)
            revised = self.checked(table.filter(kept), cut_short=True)
            if attempt >= _PRUNINGS:
                break
        return revised

    def _avoidable(self, revised: Revised) -> list[Violation]:
        """Those that less work would mend."""
        return [
            each for each in revised.breaches if not self._is_past(each) and each.rule not in ("connections", *_DUTIES)
        ]

    def holds(self, patience: Ints, deadline: Deadline) -> tuple[Ints, Steps] | None:
        """Per leg, how long its train should wait there for a locomotive, within its `patience`; and for which."""
        waiting = replace(self._situation, past=replace(self._situation.past, patience=patience))
        with suppress(OutOfTime):
            mender = Mender(waiting, self._objective, self._seed, deadline, None)
            return (mender.holds(), mender.seats()) if mender.holds().any() else None
        return None

    def checked(self, allocation: pa.Table, *, cut_short: bool) -> Revised:
        in_order = pa.chunked_array([*self._old["locomotive"].chunks, *allocation["locomotive"].chunks], pa.string())
        place = codes(allocation["locomotive"], cast(pa.StringArray, in_order.unique()))
        allocation = allocation.take(
            np.lexsort((unix_seconds(allocation["end"]), unix_seconds(allocation["start"]), place))
        )
        activities, legs, running = read_activities(self._rules, allocation), self.problem.legs, self._running
        rows = Rows.of(activities, self.problem)
        hauled = np.bincount(rows.leg[(rows.activity == Activity.HAUL) & (rows.leg != NONE)], minlength=len(legs))
        covered = ~self.problem.runs_with(hauled == 0)
        uncovered = uncovered_table(
            self.travel, covered, rows.type[rows.first], cut_short=cut_short, now=self._now, hauled=hauled > 0
        )
        breaches = violations(
            activities, uncovered, original=running.original, now=running.now, withdrawals=self.withdrawals
        )
        return Revised(allocation, uncovered, rows, breaches)

    def _is_past(self, breach: Violation) -> bool:
        return breach.time is None or to_unix(breach.time) < self._running.now

    def _table(self, now: Situation, steps: Steps) -> pa.Table:
        problem, past = now.travel.problem, now.past
        assert problem.fleet is not None
        station, first = problem.fleet.station.copy(), np.flatnonzero(np.diff(steps.locomotive, prepend=NONE))
        first = first[past.anywhere[steps.locomotive[first]]]
        station[steps.locomotive[first]] = problem.legs.origin[steps.movement[first]]
        names = [str(name) for name in problem.fleet.names]
        if self.problem.fleet is None:
            taken = {*names, *self._back}
            unused = (name for number in count(1) if (name := f"L{number:03}") not in taken)
            for locomotive in steps.locomotive[first][past.spare[steps.locomotive[first]]]:
                names[locomotive] = next(unused)
        problem = replace(problem, fleet=replace(problem.fleet, station=station, names=pa.array(names, pa.string())))
        return allocation_table(problem, assemble(Travel(problem, self.travel), steps), self._old["start"].type)


def _refuse_strangers(rows: Rows) -> None:
    """A plan that names what the scenario lacks was made for another."""
    faults, names, problem = Faults(), rows.names, rows.problem
    strangers = {
        "from": names.stations[len(problem.stations) :].to_pylist(),
        "type": names.types.take(np.unique(rows.stated_type[rows.type == NONE])).to_pylist(),
        "locomotive": names.locomotives.filter((rows.listed == NONE) & (problem.fleet is not None)).to_pylist(),
    }
    for column, values in strangers.items():
        for value in values:
            message, remedy = f"the scenario has no {quote(value)}", "give the scenario that this plan was made for"
            faults.add(Fault("foreign_plan", message, table="allocation", column=column, value=value, remedy=remedy))
    faults.raise_any()
