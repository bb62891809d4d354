"""What the changes to locomotives, depots and links do. Each returns that in words, or raises `Refused`."""

import math

import numpy as np

from locoopt.model.conditions import FOR_GOOD, Condition, of_kind
from locoopt.model.errors import quote
from locoopt.model.records import rows_of
from locoopt.model.running.naming import describe, one_run, unknown
from locoopt.model.running.state import Refused, Running
from locoopt.model.running.trains import Change, checked, move, split, yet_to_leave
from locoopt.model.tables.arrays import NONE
from locoopt.model.upkeep import kinds_of


def _known(plan: Running, change: Change) -> str:
    if change["locomotive"] not in (names := plan.locomotives()):
        raise unknown("locomotive", change["locomotive"], sorted(names))
    return str(change["locomotive"])


def _period(plan: Running, start: int | None, end: int | None) -> str:
    since = "" if start is None or start <= plan.now else f"from {plan.when(start)} "
    return since + ("for good" if end is None else f"until {plan.when(end)}")


def _set_up(plan: Running, condition: Condition, words: str) -> str:
    if condition in plan.conditions:
        return f"{words} already, so nothing changes"
    plan.conditions = [*plan.conditions, condition]
    return words


def withdraw(plan: Running, change: Change) -> str:
    name, station = _known(plan, change), change["station"]
    start, end = (
        change[one] if change[one] is not None else change[other]
        for one, other in (("start", "departure"), ("end", "arrival"))
    )
    (place, free), later = plan.whereabouts(name), start is not None and start > plan.now
    if end is not None and end <= plan.now:
        return f"that ended at {plan.when(end)}, so nothing changes"
    if open_ended := end is None and change["minutes"] is not None:
        end = (free if start is None else start) + math.ceil(60 * change["minutes"])
    if later or station not in (None, place):
        plan.list_in_place(name)
        start = start if later else None
        # A second word on the same withdrawal corrects the first.
        new = Condition("withdraw", name, station, start=start, end=end)
        plan.conditions = [one for one in plan.conditions if one == new or (*one[:2], one.start) != (*new[:2], start)]
        for other in (one for one in of_kind(plan.conditions, "withdraw") if one.locomotive == name and station):
            if other.station not in (None, station) and other.since < new.until and new.since < other.until:
                problem = (
                    f"{quote(name)} is withdrawn at {quote(other.station)} {_period(plan, other.start, other.end)}"
                )
                raise Refused("overlapping_withdrawals", "station", problem, "correct this row, or restore it first")
        return _set_up(
            plan, new, f"{name} is out of service {_period(plan, start, end)}" + f", at {station}" * bool(station)
        )
    if open_ended and name in plan.back:
        end = None if (until := plan.back[name]) is None else max(until, end)
    if end is None or end > plan.now:
        plan.back[name] = end
    after = f", once it is at {place} at {plan.when(free)}" * (free > plan.now)
    return f"{name} is out of service {_period(plan, None, end)}{after}"


def begin_withdrawals(plan: Running) -> None:
    """Forgets the conditions that are over, and takes each locomotive out of service whose time has come."""
    plan.back = {name: time for name, time in plan.back.items() if time is None or time > plan.now}
    plan.conditions = [one for one in plan.conditions if one.until > plan.now or one.change == "drop_past"]
    for one in of_kind(plan.conditions, "withdraw"):
        name = str(one.locomotive)
        if one.since <= plan.now and one.station in (None, plan.whereabouts(name)[0]):
            until = max(one.until, FOR_GOOD if (back := plan.back.get(name, 0)) is None else back)
            plan.back[name] = None if until == FOR_GOOD else until
            plan.conditions.remove(one)


def restore_locomotive(plan: Running, change: Change) -> str:
    name = _known(plan, change)
    planned = [one for one in of_kind(plan.conditions, "withdraw") if one.locomotive == name]
    if name not in plan.back and not planned:
        return f"{name} is in service, so nothing changes"
    plan.back.pop(name, None)
    plan.conditions = [one for one in plan.conditions if one not in planned]
    dropped = "".join(f", and is no longer withdrawn {_period(plan, one.start, one.end)}" for one in planned)
    return f"{name} is in service from now{dropped}"


def locate(plan: Running, change: Change) -> str:
    name, station = _known(plan, change), change["station"]
    start = plan.now if change["start"] is None else change["start"]
    new = Condition("locate", name, station, start=start)
    if new in plan.conditions or (start == plan.now and plan.whereabouts(name) == (station, start)):
        return f"the plan has {name} at {station} then, so nothing changes"
    plan.list_in_place(name)
    before = plan.history().begun
    plan.conditions = [one for one in plan.conditions if one[:2] != new[:2] or one.since < min(start, plan.now)] + [new]
    plan.located = plan.located | {name}
    past = plan.history()
    undone, own = int(np.count_nonzero(before & ~past.begun)), past.rows_of(name)
    under_way = past.leg[own[past.begun[own] & (past.end[own] > start)]]
    aboard = [leg for leg in under_way if leg != NONE and plan.timetable.departure[leg] < start]
    hauling = "".join(
        f"; train {plan.timetable.cell('train', leg)}, which it was hauling, is taken to run on" for leg in aboard
    )
    more = hauling + f"; {undone} of the plan's activities cannot have begun, and are undone" * bool(undone)
    return (
        f"{name} is at {station} from {plan.when(start)}"
        + ", and does nothing new until then" * (start > plan.now)
        + more
    )


def fail(plan: Running, change: Change) -> str:
    name, past, timetable = _known(plan, change), plan.history(), plan.timetable
    rows, (place, free) = past.rows_of(name), plan.whereabouts(name)
    done = rows[past.begun[rows]]
    activities = plan.allocation["activity"].take(done).to_pylist()
    moves = [(int(row), activity) for row, activity in zip(done, activities, strict=True) if activity != "maintenance"]
    on_the_move = bool(moves) and past.end[moves[-1][0]] == free > plan.now
    if change["station"] is None and on_the_move:
        problem = f"{quote(name)} is on its way, so `fail` needs `station`"
        raise Refused("missing_value", "station", problem, "give the station where it has stopped")
    station, onward = change["station"] or place, NONE
    leg = int(past.leg[moves[-1][0]]) if moves and moves[-1][1] == "haul" else NONE
    if leg != NONE and on_the_move:
        onward = _stop_train(plan, leg, str(station))
    elif station != place or on_the_move:
        locate(plan, {**change, "station": station, "start": plan.now})
    elif leg != NONE:  # its train may be standing at a stop
        run = timetable.run_of(leg).tolist()
        following = [*run, NONE][run.index(leg) + 1]
        onward = following if following in past.leg[rows[~past.begun[rows]]] else NONE
    plan.back[name] = None
    words = f"{name} has failed" + f" at {station}" * bool(station) + ", and stands until it is restored"
    if onward == NONE or not plan.timetable.running[onward]:
        return words
    run_on, pins = plan.timetable.run_of(onward), plan.timetable.assigned
    for each in set(run_on.tolist()) & pins.keys():  # or else nobody could take over
        if others := tuple(other for other in pins.pop(each) if other != name):
            pins[each] = others
    plan.failures = [*plan.failures, (name, plan.timetable.cell("train", onward), str(station))]
    return f"{words}; {describe(plan, run_on)} waits there for another"


def _stop_train(plan: Running, leg: int, station: str) -> int:
    """Has a train that is on that leg stand at the station now. Returns the leg on which it goes on, or NONE."""
    timetable, run = plan.timetable, plan.timetable.run_of(leg).tolist()
    stops = [timetable.cell("from", run[0]), *(timetable.cell("to", each) for each in run)]
    place = run.index(leg)
    with checked(plan, leg, "station"):
        if station == stops[place + 1]:
            timetable.arrival[leg] = plan.now
            onward = [*run, NONE][place + 1]
        elif station in stops[: place + 1]:
            onward = run[place - stops[place::-1].index(station)]
            move(plan, np.array(run), onward, plan.now - timetable.departure[onward], arrival=False)
        elif station in stops:
            problem = (
                f"the plan has {describe(plan, np.array(run))} still before {stops[place + 1]}, not at {quote(station)}"
            )
            raise Refused("not_on_route", "station", problem, "give `expect` for its earlier stops first")
        else:
            onward = split(plan, leg, station, plan.now)
    return int(onward)


def assign(plan: Running, change: Change) -> str:
    name, run, timetable = _known(plan, change), one_run(plan, change["train"]), plan.timetable
    if not len(ahead := yet_to_leave(plan, run[timetable.running[run]])):
        return f"{describe(plan, run)} has no leg left to run, so nothing changes"
    plan.list_in_place(name)
    for leg in ahead.tolist():  # on a leg that has no room for all of them, the latest count
        others = [other for other in timetable.assigned.get(leg, ()) if other != name]
        timetable.assigned[leg] = (*others, name)[-timetable.cell("units", leg) :]
    return f"{name} must haul {describe(plan, run)} from {timetable.cell('from', ahead[0])}, or else it is uncovered"


def hire(plan: Running, change: Change) -> str:
    name, types = change["locomotive"], plan.scenario.types["type"].to_pylist()
    if change["type"] is None and len(types) > 1:
        raise Refused(
            "missing_type", "type", f"{quote(name)} has no type, and the scenario has several", "give its type"
        )
    start, kind = plan.now if change["start"] is None else change["start"], change["type"] or types[0]
    new = Condition("hire", name, change["station"], start=start, type=kind)
    earlier = next((one for one in plan.conditions if one[:2] == new[:2]), None)
    if earlier and earlier in (new, new._replace(start=earlier.start if change["start"] is None else start)):
        return f"{name} is hired already, so nothing changes"
    past = plan.history()
    if name in plan.locomotives() and (earlier is None or past.begun[past.rows_of(name)].any()):
        remedy = "give it another name; to move it, use `locate`"
        raise Refused("duplicate_key", "locomotive", f"the running plan has a locomotive {quote(name)} already", remedy)
    plan.conditions = [one for one in plan.conditions if one != earlier] + [new]
    return f"{name} is hired, and is at {change['station']} from {plan.when(start)}"


def _closed(change: Change) -> tuple[Condition, str, str]:
    """And in words, what is closed and to what."""
    if change["station"] is not None:
        return Condition("close", station=change["station"]), change["station"], "maintenance"
    ends = sorted((change["from"], change["to"]))
    return Condition("close", None, None, *ends), f"the link between {ends[0]} and {ends[1]}", "light moves"


def close(plan: Running, change: Change) -> str:
    (closure, subject, use), scenario = _closed(change), plan.scenario
    start, end = plan.now if change["start"] is None else change["start"], change["end"]
    if end is not None and end <= plan.now:
        return f"that ended at {plan.when(end)}, so nothing changes"
    if closure.station is None:
        tracks = [scenario.links, scenario.paths] if len(scenario.links) else [scenario.paths, plan.timetable.legs]
        pairs = (rows_of(table.select(["from", "to"]).group_by(["from", "to"]).aggregate([])) for table in tracks)
        if not any({*row.values()} == {closure.origin, closure.destination} for rows in pairs for row in rows):
            problem = f"no link joins {quote(closure.origin)} and {quote(closure.destination)}"
            raise Refused("unknown_link", "to", problem, "give the two ends of one link, with a row for each link")
    idle = closure.station is not None and not any(closure.station in kind.stations for kind in kinds_of(scenario))
    closure = closure._replace(start=start, end=end)
    words = _set_up(plan, closure, f"{subject} is closed to {use} {_period(plan, start, end)}")
    return words + "; none is done there anyway" * idle + _begun_there(plan, closure)


def _begun_there(plan: Running, closure: Condition) -> str:
    """The visits and light moves that reach into a closure, and are finished since they have begun."""
    past = plan.history()
    place = {closure.station, closure.origin, closure.destination} - {None}
    activity = "light" if closure.station is None else "maintenance"
    rows = np.flatnonzero(past.begun & (past.end > max(closure.since, plan.now)) & (past.start < closure.until))
    return "".join(
        f"; {cells['locomotive']} has begun, and goes on until {plan.when(int(past.end[row]))}"
        for row, cells in zip(rows, rows_of(past.allocation.take(rows)), strict=True)
        if cells["activity"] == activity and {cells["from"], cells["to"]} == place
    )


def reopen(plan: Running, change: Change) -> str:
    closure, subject, use = _closed(change)
    left = [one for one in plan.conditions if one[:5] != closure[:5]]
    plan.conditions, changed = left, len(left) < len(plan.conditions)
    return f"{subject} is open to {use}" + (" again" if changed else ", so nothing changes")
