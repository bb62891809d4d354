"""One revision of a running plan, for a timetable that is settled."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import cast

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, Faults, Note, quote
from locoopt.model.parsing.times import to_unix, unix_seconds
from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import Violation
from locoopt.model.running.state import Running
from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, codes, distinct, keyed
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.plans.assembly import Steps
from locoopt.planning.plans.conclusion import rejection
from locoopt.planning.plans.decoding import allocation_table
from locoopt.planning.plans.diverting import diverted
from locoopt.planning.plans.matching import Rows
from locoopt.planning.plans.objective import least_disturbance
from locoopt.planning.plans.plan import Plan
from locoopt.planning.plans.reasons import uncovered_table
from locoopt.planning.plans.wear import without_needless_visits
from locoopt.planning.problem.encoding import encode
from locoopt.planning.problem.problem import Fleet
from locoopt.planning.problem.rules import Rule, in_words
from locoopt.planning.replanning.conditions import with_closures, with_withdrawals
from locoopt.planning.replanning.easing import eased
from locoopt.planning.replanning.flows import Flows
from locoopt.planning.replanning.mending import Mender
from locoopt.planning.replanning.parking import parked
from locoopt.planning.replanning.searching import EASINGS, Search
from locoopt.planning.replanning.situation import UNNAMED, Situation, from_pool, placed_plan, situation
from locoopt.planning.search.idling import idle_roster
from locoopt.planning.travel.travel import Travel
from locoopt.verifier.activities import read_activities
from locoopt.verifier.plans import violations
from locoopt.verifier.rulebook import Rulebook

_PRUNINGS = 6


@dataclass(frozen=True)
class Revised:
    allocation: pa.Table
    uncovered: pa.Table
    rows: Rows
    breaches: list[Violation]
    covered: Flags
    """Per run."""
    notes: tuple[Note, ...] = ()
    stranded: tuple[tuple[str, str, int], ...] = ()
    """Locomotive, station and the time at which it falls due, for each that is released and can reach no depot."""


def _is_duty(breach: Violation) -> bool:
    return breach.rule in ("R8", "R10") or breach.code == "withdrawn_elsewhere"


class Revision:
    """`begin`, perhaps `persist`, and then `finish`."""

    def __init__(self, plan: Running, seed: int, like: Travel | None = None) -> None:
        self.plan, self.seed, timetable = plan, seed, plan.timetable
        order, self.amendments, self.tables = timetable.in_order(), timetable.amendments(), plan.tables()
        self.scenario = plan.planned(order, self.amendments)
        self._rules, (bound, excused) = Rulebook(self.scenario), with_withdrawals(self.scenario, plan.now)
        problem = encode(bound)
        problem = problem.later(max(problem.epoch - plan.now, 0))
        self._now = plan.now - problem.epoch
        self.problem = problem = with_closures(problem, self.scenario.conditions, self._now)
        self.places = order[problem.legs.row]
        """Per leg of the problem: its place in the timetable."""
        self.travel, past = Travel(problem, like), plan.history()
        self._old, self._affected = past.table(timetable), past.affected[~past.void]
        self._old = self._old.filter(~past.void) if past.void.any() else self._old
        self._disturbed = {*plan.located, *map(str, plan.allocation["locomotive"].filter(past.void))}
        self._rows = rows = Rows.read(self._rules, problem, self._old)
        _refuse_strangers(rows)
        self._back = {
            name: NEVER if time is None else min(time - problem.epoch, NEVER) for name, time in plan.back.items()
        }
        due = np.zeros(len(timetable) + 1, dtype=np.int64)
        due[plan.leg] = unix_seconds(plan.allocation["start"])
        at_work = [row["locomotive"] for row in plan.initial]
        now = situation(self.travel, rows, self._now, self._back, at_work, due[self.places])
        self._situation = now = replace(now, excused=now.excused | self._among(now.fleet, excused))
        # Where light moves are free, trains are no help with a duty, so it shows at once which cannot be kept.
        for _ in range(EASINGS * (problem.has_epilogues and self.travel.free_running)):
            if not (roster := idle_roster(self._situation.travel, self._situation.past)).score().faults:
                break
            self._situation = eased(self._situation, roster) or self._situation
        self._search: Search | None = None
        self.begun = False

    @property
    def fleet(self) -> Fleet:
        return self._situation.fleet

    @property
    def uncovered(self) -> int:
        return self.problem.runs if self._search is None else self._search.uncovered

    @property
    def bound(self) -> int:
        """On the uncovered runs of this timetable."""
        return self._situation.lost if self._search is None else self._search.bound

    @staticmethod
    def _among(fleet: Fleet, names: set[str]) -> Flags:
        return np.asarray(codes(pa.chunked_array([fleet.names]), pa.array(list(names), pa.string())) != NONE)

    def held(self, covered: Flags | None = None) -> dict[str, float]:
        """The minutes for which each train is yet to wait for a locomotive. With `covered`, only those runs."""
        legs, held = self.problem.legs, self.plan.timetable.held[self.places]
        waits = np.flatnonzero((held > np.r_[held, 0][legs.preceding]) & (legs.departure >= self._now))
        waits = waits if covered is None else waits[covered[legs.run[waits]]]
        return {str(self.problem.train_names[int(legs.train[leg])]): int(held[leg]) / 60 for leg in waits}

    def begin(self, deadline: Deadline, start: Steps | None = None) -> None:
        """`start` is where the search begins, if not at the old plan."""
        self.begun, now, pins = True, self._situation, self.problem.connections
        spare = self.scenario.settings.spare_costs_changes
        with suppress(OutOfTime):
            self._search = search = Search(now, spare, self.seed, deadline, self._accepts, start)
            # A train comes before a required connection that the changes have spoilt; that is reported as a breach.
            if not (kept := ~search.mender.uncovered()[pins.required_to]).all():
                fewer = replace(pins, required_from=pins.required_from[kept], required_to=pins.required_to[kept])
                unpinned = replace(now, travel=Travel(replace(now.problem, connections=fewer), now.travel))
                other = Search(unpinned, spare, self.seed, deadline, self._accepts, start)
                self._search = min(search, other, key=lambda each: each.uncovered)
            self._search.settle(deadline)

    def persist(self, deadline: Deadline) -> None:
        if self._search is not None:
            with suppress(OutOfTime):
                self._search.persist(deadline)

    def seats(self) -> Steps | None:
        return None if self._search is None else self._search.mender.seats()

    def holds(self, patience: Ints, deadline: Deadline, start: Steps | None) -> tuple[Ints, Steps] | None:
        """Per leg, how long its train should wait there for a locomotive, within its `patience`; and for which."""
        now = self._situation if self._search is None else self._search.now
        objective = least_disturbance(self.scenario.settings.spare_costs_changes, priced=now.problem.prices is not None)
        with suppress(OutOfTime):
            mender = Mender(replace(now, past=replace(now.past, patience=patience)), objective, self.seed, deadline)
            mender.mend(deadline)
            if start is not None and mender.score.uncovered:
                mender.adopt(start, deadline)
            return mender.holds(), mender.seats()
        return None

    def bound_with_holds(self, patience: Ints, deadline: Deadline) -> int:
        now = self._situation
        with suppress(OutOfTime):
            return now.lost + (Flows(now, patience=patience).least_lost(deadline) if now.everyone else 0)
        return now.lost

    def _accepts(self, now: Situation, steps: Steps) -> bool:
        new = self._table(*self._plan_of(now, steps, exact=True))
        revised = self.checked(pa.concat_tables([self._old.filter(self._settled(now)), new]), cut_short=False)
        return (
            not self._avoidable(revised)
            and not self._unkept(revised, now)
            and not any(each.rule == "connections" and not self._is_past(each) for each in revised.breaches)
        )

    def _settled(self, now: Situation) -> Flags:
        """Per row of the old plan: whether it stays, whatever the search does."""
        owner, start = (
            codes(self._old["locomotive"], now.fleet.names),
            unix_seconds(self._old["start"]) - self.problem.epoch,
        )
        return np.asarray((start < self._now) | np.isin(keyed(owner, start), keyed(*now.settled)))

    def _unkept(self, revised: Revised, now: Situation) -> list[Violation]:
        excused = now.fleet.names.filter(pa.array(now.excused)).to_pylist()
        return [each for each in revised.breaches if _is_duty(each) and each.locomotive not in excused]

    def finish(self) -> Revised:
        old, search = self._old, self._search
        try:
            if search is None:
                raise OutOfTime
            now, (steps, untouched) = search.now, search.outcome()
        except OutOfTime:
            return self._pruned(self.checked(old, cut_short=True))
        fleet, past = now.fleet, self._settled(now)
        owner, start_time = codes(old["locomotive"], fleet.names), unix_seconds(old["start"]) - self.problem.epoch
        away = np.array([self._back.get(str(name), 0) for name in fleet.names]) if self._back else 0 * fleet.ready
        displaced = ~past & (start_time < np.maximum(away, fleet.ready)[owner])
        untouched[owner[self._affected | displaced]] = False
        untouched &= ~self._among(fleet, self._disturbed)
        named, plan = self._plan_of(now, steps, exact=not untouched.any())
        ends = parked(named, now.travel, plan, self._released(now, plan, untouched))
        new, untouched = self._table(named, ends.plan), untouched & ~ends.moved
        # A locomotive whose work is the same keeps its very rows, unless those now clash with something.
        for attempt in count():
            anew = ~np.r_[untouched, False][codes(new["locomotive"], fleet.names)]
            allocation = pa.concat_tables([old.filter(past | untouched[owner]), new.filter(anew)])
            revised = self.checked(allocation, cut_short=search.hurried)
            avoidable = self._avoidable(revised)
            clashing = {str(each.locomotive) for each in (*avoidable, *self._unkept(revised, now))}
            fitting = untouched & ~self._among(fleet, clashing)
            if not (untouched.any() if avoidable else (untouched & ~fitting).any()) or search.cut_short:
                break
            untouched = fitting & (attempt == 0 or not avoidable) & (attempt < _PRUNINGS)
        notes = (rejection(avoidable[0]),) if avoidable and not search.cut_short else ()
        stations, epoch = self.problem.stations.names, self.problem.epoch
        stranded = tuple(
            (str(fleet.names[who]), str(stations[where]), due + epoch)
            for who, where, due in ends.stranded
            if not str(fleet.names[who]).startswith(UNNAMED)
        )
        revised = replace(self._pruned(revised), notes=notes, stranded=stranded)
        return self._unless_old_will_do(revised, search, displaced=bool(displaced.any()))

    def _unless_old_will_do(self, revised: Revised, search: Search, *, displaced: bool) -> Revised:
        """The search has one depot between two trains, among other limits, so it may see faults in a valid plan."""
        planned, rows = search.mender.planned, self._rows
        stray = (rows.activity <= Activity.TOWED) & (rows.leg == NONE)
        if not planned.faults or self._affected.any() or stray.any() or self._disturbed or displaced:
            return revised
        old = self.checked(self._old, cut_short=False)
        fits = len(old.uncovered) <= len(revised.uncovered) and len(old.breaches) <= len(revised.breaches)
        return old if fits and not self._avoidable(old) and not self.plan.grown else revised

    def _released(self, now: Situation, plan: Plan, untouched: Flags) -> Flags:
        """Per locomotive: whether its work now ends otherwise than any did before; or the timetable goes on longer."""
        rows, ending, had = self._rows, np.full(len(now.fleet), NONE), np.zeros(len(now.fleet), dtype=np.bool_)
        last, aboard = rows.bounds[1:] - 1, plan.activity <= Activity.TOWED
        ending[now.owner] = now.fleet.last_leg[now.owner]
        ending[plan.listed[plan.locomotive[aboard]]], had[now.owner] = plan.movement[aboard], True
        inherited = (ending != NONE) & np.isin(ending, rows.leg[last])
        return np.asarray((had | (ending != NONE) | ~now.past.spare) & (~untouched & ~inherited | self.plan.grown))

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
            aboard = (codes(table["train"], trains) != NONE) & (start >= self.plan.now)
            np.minimum.at(since, locomotive[aboard], start[aboard])
            kept = (start < self.plan.now) | (start < since[locomotive]) & (attempt < _PRUNINGS)
            revised = self.checked(table.filter(kept), cut_short=True)
            if attempt >= _PRUNINGS:
                break
        return revised

    def _avoidable(self, revised: Revised) -> list[Violation]:
        """Those that less work would mend."""
        return [
            each
            for each in revised.breaches
            if not (self._is_past(each) or each.rule == "connections" or _is_duty(each))
        ]

    def checked(self, allocation: pa.Table, *, cut_short: bool) -> Revised:
        in_order = pa.chunked_array([*self._old["locomotive"].chunks, *allocation["locomotive"].chunks], pa.string())
        place = codes(allocation["locomotive"], cast(pa.StringArray, in_order.unique()))
        start, end = unix_seconds(allocation["start"]), unix_seconds(allocation["end"])
        allocation = allocation.take(np.argsort(keyed(place, 2 * start + (end > start)), kind="stable"))
        activities, legs, plan = read_activities(self._rules, allocation), self.problem.legs, self.plan
        rows = Rows.of(activities, self.problem)
        hauled = np.bincount(rows.leg[(rows.activity == Activity.HAUL) & (rows.leg != NONE)], minlength=len(legs))
        covered, now = ~self.problem.runs_with(hauled == 0), self._situation
        # What a locomotive can reach is known only of those that have a place, and if no train waits.
        timed = not now.past.anywhere.any() and now.everyone
        uncovered = uncovered_table(
            now.travel,
            covered,
            rows.type[rows.first],
            cut_short=cut_short,
            now=self._now,
            timed=timed,
            hauled=hauled > 0,
            in_force=self._in_force,
        )
        breaches = violations(
            activities, uncovered, original=plan.scenario, now=plan.now, withdrawals=self.tables["withdrawals"]
        )
        return Revised(allocation, uncovered, rows, breaches, covered)

    def _in_force(self, rules: Rule) -> list[str]:
        """In the user's words: the methods have closures as openings, and timed withdrawals as appointments."""
        scenario, changes = self.scenario, {one.change for one in self.scenario.conditions}
        tables = {Rule.OPENINGS: "openings", Rule.APPOINTMENTS: "appointments", Rule.ASSIGNMENTS: "assignments"}
        for rule, table in tables.items():
            rules &= ~rule if not len(getattr(scenario, table)) else rules
        return [*in_words(rules), *["closures"] * ("close" in changes), *["withdrawals"] * ("withdraw" in changes)]

    def _is_past(self, breach: Violation) -> bool:
        return breach.time is None or to_unix(breach.time) < self.plan.now

    def _plan_of(self, now: Situation, steps: Steps, *, exact: bool) -> tuple[Situation, Plan]:
        now, plan = placed_plan(now, steps)
        plan = plan if now.problem.closures is None else diverted(now.problem, plan)
        return now, without_needless_visits(now.problem, plan) if exact and now.problem.maintenance else plan

    def _table(self, now: Situation, plan: Plan) -> pa.Table:
        """A locomotive that is called in from the pool gets the first name that is free."""
        problem, names = now.problem, [str(name) for name in now.fleet.names.to_pylist()]
        if unnamed := [who for who in np.sort(plan.listed).tolist() if names[who].startswith(UNNAMED)]:
            taken = {*names, *self.plan.locomotives()}
            unused = (name for number in count(1) if (name := f"L{number:03}") not in taken)
            for locomotive, name in zip(unnamed, unused, strict=False):
                names[locomotive] = name
            problem = replace(problem, fleet=replace(now.fleet, names=pa.array(names, pa.string())))
        return allocation_table(problem, plan, self._old["start"].type)


def _refuse_strangers(rows: Rows) -> None:
    """A plan that names what the scenario lacks was made for another."""
    faults, names, problem = Faults(), rows.names, rows.problem
    strangers = {
        "from": names.stations[len(problem.stations) :].to_pylist(),
        "type": names.types.take(np.unique(rows.stated_type[rows.type == NONE])).to_pylist(),
        "locomotive": names.locomotives.filter((rows.listed == NONE) & (not from_pool(rows))).to_pylist(),
    }
    for column, values in strangers.items():
        for value in values:
            message, remedy = f"the scenario has no {quote(value)}", "give the scenario that this plan was made for"
            remedy += "; to do without a locomotive, keep it listed and `withdraw` it" * (column == "locomotive")
            faults.add(Fault("foreign_plan", message, table="allocation", column=column, value=value, remedy=remedy))
    faults.raise_any()
