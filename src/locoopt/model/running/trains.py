"""What the changes to trains do. Each returns that in words, or raises `Refused`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.errors import quote, spell_names
from locoopt.model.records import rows_of
from locoopt.model.running.naming import current_or_next, describe, one_run, runs_named
from locoopt.model.running.state import Refused, Running
from locoopt.model.running.timetable import State
from locoopt.model.tables.arrays import NONE, Flags, Longs
from locoopt.model.tables.inputs import TRAINS
from locoopt.model.tables.spec import MAX_YEARS
from locoopt.model.timetable import is_far

Change = Mapping[str, Any]
_SHORTEST_LEG, _IMPLAUSIBLE = 60, 12 * 3600
_ONLY_EXPECT = "only `expect` can change a time that has passed"


def _minutes(seconds: int) -> str:
    return f"{round(abs(seconds) / 60, 2):g} min"


def _meant(plan: Running, change: Change) -> list[Longs]:
    """For `delay` and `cancel`: a number that the timetable itself repeats means all its runs."""
    runs, verbatim = runs_named(plan, change["train"], change["departure"])
    if not verbatim and "@" not in change["train"]:
        return [runs[current_or_next(plan, runs)]]
    if len(runs) > 1:
        problem = f"train {quote(change['train'])} has {len(runs)} runs, and `{change['change']}` means them all"
        plan.doubts.append(("repeated_train", "train", problem, "to name one, write TRAIN@DATE or give its departure"))
    return runs


def _subject(plan: Running, runs: list[Longs]) -> str:
    return (
        describe(plan, runs[0])
        if len(runs) == 1
        else f"train {plan.timetable.cell('train', runs[0][0])}, in {len(runs)} runs,"
    )


def _left(plan: Running, legs: Longs) -> Flags:
    """Whether a locomotive has left with each, or is due to just now."""
    due = plan.timetable.departure[legs] <= plan.now
    return plan.history().hauled[legs] if due.any() else due


def yet_to_leave(plan: Running, legs: Longs) -> Longs:
    """Those that can still be cancelled, or given another locomotive."""
    return legs[~_left(plan, legs) | (plan.timetable.departure[legs] >= plan.now)]


@contextmanager
def checked(plan: Running, leg: int, column: str) -> Iterator[None]:
    """Undoes and refuses what is done to the train of that leg, if its times then make no sense."""
    before = plan.timetable.copy()
    yield
    timetable, train = plan.timetable, plan.timetable.cell("train", leg)
    legs = timetable.named(train)
    if (far := is_far(np.r_[timetable.departure[legs], timetable.arrival[legs]], plan.scenario).any()) or (
        timetable.overlapping(legs) != NONE
    ):
        plan.timetable = before
        if far:
            problem = f"would stretch the plan over {MAX_YEARS} years"
            raise Refused("span_too_long", column, f"train {quote(train)} {problem}", "cancel it instead")
        remedy = "correct the times, cancel the other run first, or give the leg another train's name"
        raise Refused("overlapping_legs", column, f"train {quote(train)} has another leg at that time", remedy)


def delay(plan: Running, change: Change) -> str:
    runs, timetable, seconds = _meant(plan, change), plan.timetable, round(60 * change["minutes"])
    legs = np.concatenate(runs)
    if not timetable.running[legs].any():
        return f"{_subject(plan, runs)} is cancelled, so nothing changes"
    waiting = ~_left(plan, legs)
    moves = [legs[waiting | (times[legs] > plan.now)] for times in (timetable.departure, timetable.arrival)]
    if not len(moved := moves[1][timetable.running[moves[1]]]):
        arrived = plan.when(timetable.arrival[legs[timetable.running[legs]][-1]])
        return f"{_subject(plan, runs)} was due in at {arrived}, so nothing changes: {_ONLY_EXPECT}"
    with checked(plan, legs[0], "minutes"):
        timetable.departure[moves[0]] += seconds
        timetable.arrival[moves[1]] += seconds
    reaches = f"{timetable.cell('to', moved[-1])} at {plan.when(timetable.arrival[moved[-1]])}"
    held = timetable.held[moved].max() * (timetable.departure[moved[-1]] >= plan.now)
    waits = f", with a hold of {_minutes(held)} that is planned anew" * bool(held)
    return f"{_subject(plan, runs)} is {_minutes(seconds)} later, and reaches {reaches}{waits}"


def cancel(plan: Running, change: Change) -> str:
    runs, timetable = _meant(plan, change), plan.timetable
    legs = np.concatenate(runs)
    legs = legs[timetable.running[legs]]
    if not len(ahead := yet_to_leave(plan, legs)):
        why = "has left on its last leg" if len(legs) else "is cancelled already"
        return f"{_subject(plan, runs)} {why}, so nothing changes"
    timetable.state[ahead] = State.CANCELLED
    partly = f" from {timetable.cell('from', ahead[0])} on" * (len(ahead) < len(legs) and len(runs) == 1)
    return f"{_subject(plan, runs)} is cancelled{partly}"


def restore_train(plan: Running, change: Change) -> str:
    run, timetable = one_run(plan, change["train"]), plan.timetable
    if not len(cancelled := run[timetable.state[run] == State.CANCELLED]):
        return f"{describe(plan, run)} is not cancelled, so nothing changes"
    with checked(plan, run[0], "train"):
        timetable.state[cancelled] = State.RUNNING
    late = timetable.departure[cancelled[0]] < plan.now
    more = f", but was due to leave at {plan.when(timetable.departure[cancelled[0]])}: delay it too" * bool(late)
    return f"{describe(plan, run)} runs again from {timetable.cell('from', cancelled[0])}{more}"


def add(plan: Running, change: Change) -> str:
    timetable, train, own = plan.timetable, change["train"], plan.timetable.named(change["train"])
    leg: dict[str, Any] = {
        one.name: one.default if change[one.name] is None else change[one.name] for one in TRAINS.kept
    }
    words = f"from {leg['from']} at {plan.when(leg['departure'])} to {leg['to']}"
    # It may have been delayed or held since it was added.
    for place, other in zip(own, rows_of(timetable.legs.take(own)), strict=True):
        unheld = {name: getattr(timetable, name)[place] - timetable.held[place] for name in ("departure", "arrival")}
        if timetable.running[place] and leg in (other, other | unheld):
            return f"train {train} has the leg {words} already, so nothing changes"
    if leg["departure"] < plan.now:
        problem = f"train {quote(train)} would depart before now"
        raise Refused("in_the_past", "departure", problem, "give a departure that is not before now")
    if leg["path"] is not None and len(plan.scenario.paths):
        rivals = timetable.trains(np.flatnonzero(timetable.running & (timetable.departure == leg["departure"])))
        if len(rivals := rivals.filter(pc.equal(rivals["path"], pa.scalar(leg["path"], pa.string())))):
            problem = f"that leg of path {quote(leg['path'])} belongs to train {quote(rivals['train'][0])}"
            raise Refused("path_taken", "path", problem, "choose another path, or leave the path empty")
    with checked(plan, len(timetable), "departure"):
        timetable.add(leg)
    return f"train {train} is added {words}"


def _calls(plan: Running, run: Longs, end: str, station: str) -> Longs:
    return run[[name == station for name in plan.timetable.legs[end].take(run).to_pylist()]]


def _no_call(plan: Running, run: Longs, verb: str, end: str, change: Change, more: str = "") -> Refused:
    stations = spell_names([str(name) for name in plan.timetable.legs[end].take(run)])
    problem = f"{describe(plan, run)} does not {verb} {quote(change['station'])}"
    return Refused("not_on_route", "station", problem, f"give one of {stations}{more}")


def expect(plan: Running, change: Change) -> str:
    runs, timetable = runs_named(plan, change["train"])[0], plan.timetable
    given = [(name, end, change[name]) for name, end in (("arrival", "to"), ("departure", "from"))]
    given = [each for each in given if each[2] is not None]
    place, time = current_or_next(plan, runs), given[0][2]
    # The plan may have a run as over which is still on its way.
    run = min(runs[max(place - 1, 0) : place + 1][::-1], key=lambda run: _distance(plan, run, time))
    calls = [(name, _calls(plan, run, end, change["station"]), time) for name, end, time in given]
    if not any(len(legs) for _, legs, _ in calls):
        raise _no_call(plan, run, "arrive at" if given[0][0] == "arrival" else "leave", given[0][1], change)
    words = []
    with checked(plan, run[0], given[0][0]):
        for name, legs, time in calls:
            if not len(legs):
                words.append(f"has no {name} there")
                continue
            leg = legs[abs(getattr(timetable, name)[legs] - time).argmin()]
            seconds = int(time - getattr(timetable, name)[leg])
            _expect_at(plan, run, leg, name, time)
            if abs(seconds) > _IMPLAUSIBLE:
                problem = f"{describe(plan, run)} moves by {round(abs(seconds) / 3600, 1):g} hours"
                plan.doubts.append(
                    ("implausible_time", name, problem, "check the date; to name another run, write TRAIN@DATE")
                )
            by = f"{_minutes(seconds)} {'later' if seconds > 0 else 'earlier'}" if seconds else "as the plan had it"
            verb = "reaches" if name == "arrival" else "leaves"
            words.append(f"{verb} {change['station']} at {plan.when(time)}, {by}")
    cancelled = ", if it is restored" * (not timetable.running[run].any())
    return f"{describe(plan, run)} {' and '.join(words)}{cancelled}"


def _expect_at(plan: Running, run: Longs, leg: int, name: str, time: int) -> None:
    """A held train that is expected sooner waits less. What is then left of its lateness there is a fact."""
    timetable, place = plan.timetable, run.tolist().index(leg)
    times = getattr(timetable, name)
    if time != times[leg]:
        timetable.release(plan.now, run, most=max(times[leg] - time, 0) * (timetable.departure[leg] >= plan.now))
        move(plan, run, leg, int(time - times[leg]), arrival=name == "arrival")
        timetable.held[run[place:]] = np.maximum(timetable.held[run[place:]] - timetable.held[leg], 0)


def _distance(plan: Running, run: Longs, time: int) -> int:
    return int(max(plan.timetable.departure[run[0]] - time, time - plan.timetable.arrival[run[-1]], 0))


def move(plan: Running, run: Longs, leg: int, seconds: int, *, arrival: bool) -> None:
    """One time of a run, and its later times alike. Earlier times give way only where they would come after it."""
    timetable, place = plan.timetable, int(np.flatnonzero(run == leg)[0])
    if not seconds:
        return
    timetable.shift(run[place + arrival :], seconds)
    timetable.arrival[leg] += seconds * arrival
    due = timetable.arrival[leg] if arrival else timetable.departure[leg]
    for earlier in run[: place + arrival][::-1].tolist():
        running = timetable.arrival[earlier] - timetable.departure[earlier] - seconds * (earlier == leg)
        timetable.arrival[earlier] = min(timetable.arrival[earlier], due)
        if timetable.departure[earlier] >= timetable.arrival[earlier]:
            timetable.departure[earlier] = timetable.arrival[earlier] - running
        due = timetable.departure[earlier]


def terminate(plan: Running, change: Change) -> str:
    run, timetable, station = one_run(plan, change["train"]), plan.timetable, change["station"]
    subject, time, order = describe(plan, run), change["arrival"], run.tolist()
    calls, moved = _calls(plan, run, "to", station).tolist(), False
    if calls:
        rests = {call: run[order.index(call) + 1 :] for call in calls}
        last = next((call for call, rest in rests.items() if len(yet_to_leave(plan, rest)) == len(rest)), calls[-1])
        if moved := time not in (None, timetable.arrival[last]):
            with checked(plan, last, "arrival"):
                _expect_at(plan, run, last, "arrival", time)
        rest = rests[last]
    elif station == timetable.cell("from", run[0]):
        rest = run
    elif time is None:
        raise _no_call(plan, run, "call at", "to", change, ", or give the `arrival` at a station on its way")
    elif not len(on := run[(timetable.departure[run] < time) & (timetable.arrival[run] > plan.now)]):
        problem = f"{subject} is not on its way at {plan.when(time)}, or has arrived"
        raise Refused("not_on_route", "arrival", problem, "correct the time, or give `expect` first")
    else:
        with checked(plan, run[0], "arrival"):
            rest = np.r_[split(plan, on[-1], station, time), run[order.index(on[-1]) + 1 :]]
    if not len(rest := rest[timetable.running[rest]]) and not moved:
        return f"{subject} goes no further than {station} anyway, so nothing changes"
    timetable.state[rest] = State.CANCELLED
    cancelled = f", and is cancelled from there to {timetable.cell('to', rest[-1])}" if len(rest) else ""
    return f"{subject} ends at {station}" + ("" if time is None else f" at {plan.when(time)}") + cancelled


def split(plan: Running, leg: int, station: str, time: int) -> int:
    """Puts a stop into a leg. Each locomotive aboard gets a row for both parts. Returns the second."""
    timetable, whole = plan.timetable, rows_of(plan.timetable.trains(np.array([leg])))[0]
    whole["path"] = None
    arrival = max(whole["arrival"], time + _SHORTEST_LEG)
    share = (time - whole["departure"]) / (arrival - whole["departure"])
    km = [None if whole["km"] is None else round(whole["km"] * part, 3) for part in (share, 1 - share)]
    run = timetable.run_of(leg)
    timetable.shift(run[run.tolist().index(leg) + 1 :], arrival - whole["arrival"])
    first = timetable.add(whole | {"to": station, "arrival": time, "km": km[0]})
    second = timetable.add(whole | {"from": station, "departure": time, "arrival": arrival, "km": km[1]})
    timetable.state[leg], timetable.held[[first, second]] = State.REPLACED, timetable.held[leg]
    if leg in timetable.assigned:
        timetable.assigned |= dict.fromkeys((first, second), timetable.assigned.pop(leg))
    aboard, table = plan.leg == leg, plan.allocation
    cells = {"path": None, "to": station, "end": time}, {"path": None, "from": station, "start": time}
    parts = [pa.Table.from_pylist([row | own for row in rows_of(table.filter(aboard))], table.schema) for own in cells]
    plan.allocation = pa.concat_tables([table.filter(~aboard), *parts]).combine_chunks()
    plan.leg = np.r_[plan.leg[~aboard], np.repeat([first, second], aboard.sum())]
    return second
