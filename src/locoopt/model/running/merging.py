"""The running timetable under a scenario that may have changed since: the scenario's legs, with the amendments."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.legs import base_names
from locoopt.model.conditions import FOR_GOOD
from locoopt.model.errors import Note, spell_names
from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.records import table_of
from locoopt.model.results.activity import ACTIVITY_NAMES, Activity
from locoopt.model.running.timetable import STATE_NAMES, UNSCHEDULED, State, Timetable
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import NONE, Flags, Floats, Longs, codes, distinct, numbers
from locoopt.model.tables.inputs import TRAINS
from locoopt.model.tables.keys import first_alike, match, ranks

_SAME_RUN = 12 * 3600
"""A leg that the scenario has moved by more is taken for that of another day."""


@dataclass(frozen=True)
class Merged:
    timetable: Timetable
    leg: Longs
    """Per row of the allocation: its leg in the timetable, or NONE."""
    over_by: int
    """The scenario has dropped the trains that ended by then."""
    grown: bool
    """Whether the scenario has new legs."""
    notes: tuple[Note, ...]


def stretches(table: pa.Table, *times: Longs) -> list[Any]:
    """What tells a leg from all others."""
    return [*(table[name].combine_chunks() for name in ("train", "from", "to")), *map(pa.array, times)]


def merged(
    scenario: Scenario,
    allocation: pa.Table,
    trains: pa.Table | None,
    amendments: pa.Table | None,
    now: int,
    *,
    replanned: bool,
    dropped_until: int,
) -> Merged:
    """`trains` is the running plan's timetable, if it has its own. A `replanned` one may be of the first release."""
    new = Timetable.of(scenario.trains)
    as_given = trains is None or (trains.equals(new.legs) and not (amendments and len(amendments)))
    leg = _legs_of(allocation, scenario.trains if as_given or trains is None else trains)
    if as_given and (new.arrival > dropped_until).all() and (leg[_aboard(allocation)] != NONE).all():
        return Merged(new, leg, -FOR_GOOD, False, ())
    old = Timetable.of(_legs_worked(scenario, allocation) if trains is None else trains)
    leg = _legs_of(allocation, old.legs) if trains is None else leg
    _amend(old, amendments)
    left = np.zeros(len(old) + 1, dtype=np.bool_)
    left[leg] = True
    merger = _Merger(scenario, old, new, now, left[:-1] & (old.departure < now))
    place = merger.merge(dropped_until, unrecorded=replanned and amendments is None and trains is not None)
    return Merged(new, np.r_[place, NONE][leg], merger.over_by, merger.grown, tuple(merger.notes))


def _aboard(allocation: pa.Table) -> Flags:
    return memo(allocation, "aboard", (), lambda: codes(allocation["activity"], ACTIVITY_NAMES) <= Activity.TOWED)


def _seats(allocation: pa.Table) -> tuple[pa.Table, list[Any]]:
    seats = allocation.select(["train", "from", "to", "start", "end"]).filter(_aboard(allocation))
    return seats, stretches(seats, unix_seconds(seats["start"]), unix_seconds(seats["end"]))


def _legs_of(allocation: pa.Table, trains: pa.Table) -> Longs:
    """Per row: its row in `trains`, or NONE."""

    def find() -> Longs:
        leg, times = np.full(len(allocation), NONE), (unix_seconds(trains[name]) for name in ("departure", "arrival"))
        leg[_aboard(allocation)] = match(_seats(allocation)[1], stretches(trains, *times))
        return leg

    return memo(allocation, "legs", (trains,), find)


def _legs_worked(scenario: Scenario, allocation: pa.Table) -> pa.Table:
    """As much of its timetable as an allocation tells."""
    seats, seated = _seats(allocation)
    stations = distinct(scenario.stations["station"])
    sound = (first_alike(seated) == np.arange(len(seats))) & np.asarray(seats["train"].is_valid())
    sound &= np.minimum(codes(seats["from"], stations), codes(seats["to"], stations)) != NONE
    seats = seats.filter(sound & (unix_seconds(seats["end"]) > unix_seconds(seats["start"])))
    blank = table_of(TRAINS, [{}], scenario.time_type).take(np.zeros(len(seats), dtype=np.int64))
    given = dict(zip(("train", "from", "to", "departure", "arrival"), seats.columns, strict=True))
    return pa.table({name: given.get(name, blank[name]) for name in TRAINS.names})


def _amend(old: Timetable, amendments: pa.Table | None) -> None:
    """Gives the legs of a result their scheduled times, and adds those that do not run."""
    if amendments is None or not len(amendments):
        return
    state, times = codes(amendments["state"], STATE_NAMES), Timetable.of(amendments).scheduled
    leg = match(stretches(amendments, *times), stretches(old.legs, *old.scheduled))
    leg[state != State.RUNNING] = old.extend(amendments.filter(state != State.RUNNING))
    leg, state, amendments = leg[leg != NONE], state[leg != NONE], amendments.filter(leg != NONE)
    columns = amendments["scheduled_departure"], amendments["scheduled_arrival"]
    known = np.asarray(columns[0].is_valid()) & np.asarray(columns[1].is_valid())
    old.scheduled[:, leg] = np.where(known, list(map(unix_seconds, columns)), UNSCHEDULED)
    old.state[leg], old.held[leg] = state, np.rint(60 * numbers(amendments["held_minutes"], 0))
    names = zip(leg.tolist(), amendments["assigned"].to_pylist(), strict=True)
    old.assigned = {place: tuple(text.split("|")) for place, text in names if text}


def _margins(trains: pa.Table, legs: Longs) -> Floats:
    """[leg, earlier | later]: the seconds by which a solve may move each one's train."""
    if not len(legs):
        return np.zeros((0, 2))
    train = ranks(base_names(trains["train"].combine_chunks()))
    least = np.full((train.max() + 1, 2), np.inf)
    np.minimum.at(
        least, train, np.c_[numbers(trains["earlier_minutes"], np.inf), numbers(trains["later_minutes"], np.inf)]
    )
    return np.asarray(60 * np.nan_to_num(least[train[legs]], posinf=0))


class _Merger:
    """Carries the `old` legs' times and states over to the `new` ones. `left` marks the old ones that have left."""

    def __init__(self, scenario: Scenario, old: Timetable, new: Timetable, now: int, left: Flags) -> None:
        self._scenario, self._old, self._new, self._now, self._left = scenario, old, new, now, left
        self.notes: list[Note] = []
        self.over_by, self.grown = -FOR_GOOD, False

    def merge(self, dropped_until: int, *, unrecorded: bool) -> Longs:
        """Returns each old leg's place among the new. `unrecorded`: changes were made, but not as amendments."""
        old, new = self._old, self._new
        added = old.scheduled[0] == UNSCHEDULED
        asked = np.where(added, (old.departure, old.arrival), old.scheduled)
        place = match(stretches(old.legs, *asked), stretches(new.legs, *new.scheduled))
        rank = np.lexsort((added, place))  # a leg that was added in the place of a cancelled one is not that one
        place[rank[1:][np.diff(place[rank]) == 0]] = NONE
        gained = np.ones(len(new), dtype=np.bool_)
        gained[place[place != NONE]] = False
        new.state[gained & (new.arrival <= dropped_until)] = State.REMOVED
        gained &= new.running
        moved = self._pair(place, asked[0], gained, unrecorded=unrecorded)
        gained[place[moved]] = False
        lacking = place == NONE
        place[lacking] = new.extend(old.legs.filter(lacking))
        for name in ("departure", "arrival", "state", "held"):
            getattr(new, name)[place] = getattr(old, name)
        new.assigned = {int(place[leg]): names for leg, names in old.assigned.items()}
        self._retime(moved[~added[moved]], place, unrecorded=unrecorded)
        if unrecorded:
            cancelled = np.flatnonzero(gained & (new.departure[: len(gained)] <= old.departure.max(initial=-FOR_GOOD)))
            new.state[cancelled], gained[cancelled] = State.CANCELLED, False
            problem = "the running plan lacks {}, and does not record its cancellations: taken as cancelled"
            self._note("guessed_cancellation", new, cancelled, problem, "give `restore` for a train that runs")
        else:
            ordered = np.asarray(pc.is_in(old.legs["train"], self._scenario.orders["train"]))
            self._remove(lacking & ~added & ~ordered, place)
        self.grown = bool(gained.any())
        return place

    def _pair(self, place: Longs, departure: Longs, gained: Flags, *, unrecorded: bool) -> Longs:
        """Finds a place for the old legs that differ from a new one in their times alone, and returns those."""
        free = defaultdict(list)
        lost, spare = np.flatnonzero(place == NONE), np.flatnonzero(gained)
        if not len(lost) or not len(spare):
            return lost[:0]
        stretch = first_alike(stretches(pa.concat_tables([self._old.legs.take(lost), self._new.legs.take(spare)])))
        for leg, key in zip(spare.tolist(), stretch[len(lost) :].tolist(), strict=True):
            free[key].append(leg)
        for at in np.argsort(departure[lost], kind="stable").tolist():
            if others := free.get(int(stretch[at])):
                late = departure[lost[at]] - self._new.departure[others]
                distance = np.where((late >= 0) & unrecorded, late - FOR_GOOD, abs(late))
                if distance.min() < _SAME_RUN:
                    place[lost[at]] = others.pop(int(distance.argmin()))
        return np.asarray(lost[place[lost] != NONE])

    def _retime(self, legs: Longs, place: Longs, *, unrecorded: bool) -> None:
        """The scenario's new times hold, but not for the past, nor against a reported delay or the plan's own shift."""
        old, new, refused = self._old, self._new, []
        for leg, at, (earlier, later) in zip(legs, place[legs], _margins(new.legs, place[legs]), strict=True):
            departure, arrival = new.scheduled[:, at]
            late, longer = old.departure[leg] - departure, old.arrival[leg] - arrival
            delayed = unrecorded or old.arrival[leg] - old.held[leg] > old.scheduled[1, leg]
            if -earlier <= late == longer <= later or (delayed and min(late, longer) >= 0):
                continue
            if not self._left[leg]:
                new.departure[at], new.arrival[at], new.held[at] = departure, arrival, 0
            elif min(old.arrival[leg], arrival) > self._now:
                new.arrival[at] = arrival
            if (new.departure[at], new.arrival[at]) != (departure, arrival):
                refused.append(at)
        problem = "the scenario has other times for {}, which the plan has run already: those stay as they were"
        self._note("past_kept", new, np.array(refused, dtype=np.int64), problem, "give `expect` to correct the past")

    def _remove(self, lacking: Flags, place: Longs) -> None:
        old, new = self._old, self._new
        over = lacking & (old.arrival <= min(self._now, self._scenario.span[0]))
        self.over_by = int(old.arrival[over].max(initial=-FOR_GOOD))
        new.state[place[lacking & ~self._left]] = State.REMOVED
        problem = "the scenario no longer has {}, which the plan has run already: it stays in the plan's past"
        kept = lacking & self._left & (old.departure >= self._scenario.span[0])
        self._note("past_kept", new, place[kept], problem, "nothing needs doing")

    def _note(self, code: str, timetable: Timetable, legs: Longs, problem: str, remedy: str) -> None:
        if len(legs):
            names = [str(name) for name in timetable.legs["train"].take(legs).unique()]
            trains = f"train{'s' * (len(names) > 1)} {spell_names(names)}"
            self.notes.append(Note(code, problem.format(trains), table="trains", value=names[0], remedy=remedy))
