"""A week of operation: each event is applied to the last result, and one in ten is sent twice.

LOCOOPT_PLANS names a folder with a plan `db-cargo-week-full` to start from, in place of a solve. LOCOOPT_EVENTS changes
how many events the week has, LOCOOPT_LAST_EVENT stops it early, and LOCOOPT_FIRST_SEED draws another. Re-plans end by
the clock, so a seed need not repeat itself: the plan before each faulty event is saved, with the event.
"""

import csv
import os
import random
import time
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

import numpy as np

import locoopt
from bench.scenarios import named
from bench.week.afresh import Remainder
from bench.week.effects import Promises, missing_effect
from bench.week.events import Events, rows_of

NAME = "db-cargo-week-full"
STAND_IN = {"stations": 30, "trains_per_day": 50, "days": 7, "max_legs": 3, "seed": 1, "settings": {"end_reserve": 0}}
EVENTS = int(os.environ.get("LOCOOPT_EVENTS", "300"))
LAST_EVENT = int(os.environ.get("LOCOOPT_LAST_EVENT", str(EVENTS)))
SEED = int(os.environ.get("LOCOOPT_FIRST_SEED", "1"))
"""The search is tuned on the week of seed 0."""
FRESH_SECONDS = float(os.environ.get("LOCOOPT_FRESH_SECONDS", "10"))
"""0: no fresh solves."""
TABLE = f"A week of operation, {LAST_EVENT} events"


def start_of_week():
    """The scenario's name, the scenario, and its plan as a re-plan without changes, which has a timetable."""
    if os.environ.get("LOCOOPT_SCENARIOS"):
        label, scenario = NAME, named(NAME)
    else:
        label, scenario = "synthetic week", locoopt.generate(fleet=True, **STAND_IN)
    if label == NAME and (folder := os.environ.get("LOCOOPT_PLANS")):
        plan, _ = locoopt.load_plan(Path(folder) / NAME, scenario)
    else:
        plan = locoopt.solve(scenario)
    return label, scenario, locoopt.replan(scenario, plan, None, min(scenario.locomotives["available"].to_pylist()))


def times_of_events(draw, scenario):
    departures = scenario.trains["departure"].to_pylist()
    first = min(departures)
    minutes = (max(departures) - first) // timedelta(minutes=1)
    return [first + timedelta(minutes=minute) for minute in sorted(draw.sample(range(minutes), EVENTS))]


def counted(rows):
    return Counter(tuple(row.items()) for row in rows)


def difference(old, new):
    """In words; empty if they have the same rows."""
    gone, come = counted(old) - counted(new), counted(new) - counted(old)
    signed = [("-", row) for row in list(gone)[:3]] + [("+", row) for row in list(come)[:3]]
    return "".join(f" {sign} {' '.join(str(cell) for _, cell in row if cell)};" for sign, row in signed)


def altered_past(before, after, change, now):
    """What differs in the past beyond what the change says, in words."""
    kind, train, old = change["change"], change.get("train"), before.allocation.to_pylist()
    since, trains = {}, {train}
    if kind == "expect":  # its locomotives cannot have done what was to follow
        since = {row["locomotive"]: row["start"] for row in reversed(old) if row["train"] == train}
    elif kind == "terminate":
        since = {row["locomotive"]: row["start"] for row in old if row["train"] == train and row["end"] > now}
    elif kind == "fail":  # whatever it is part of stops with it
        current = [row for row in old if row["start"] < now < row["end"]]
        trains = {row["train"] for row in current if row["locomotive"] == change["locomotive"]} - {None}
        stopped = [row for row in current if row["train"] in trains or row["locomotive"] == change["locomotive"]]
        since = {row["locomotive"]: row["start"] for row in stopped}

    def settled(result):
        for row in result.allocation.to_pylist():
            if row["start"] < min(now, since.get(row["locomotive"], now)):
                runs_on = kind == "delay" and row["train"] == train and row["end"] > now
                yield row | {"end": None, "path": None} if runs_on else row

    def departed(result):
        return [leg for leg in result.trains.to_pylist() if leg["departure"] < now and leg["train"] not in trains]

    return difference(settled(before), settled(after)) + difference(departed(before), departed(after))


class Week:
    def __init__(self, scenario, result, folder):
        self.scenario, self.result, self.folder = scenario, result, folder
        self.faults, self.seconds, self.promises = [], defaultdict(list), Promises()
        self.by_kind, self.breaches, self.fresh = defaultdict(Counter), defaultdict(set), Counter()

    def apply(self, number, kind, changes, now, *, repeated=False):
        before, figures, started = self.result, self.by_kind[kind], time.perf_counter()
        figures["sent twice" if repeated else "events"] += 1
        try:
            self.result = locoopt.replan(self.scenario, before, changes, now)
        except Exception as error:  # the week goes on, so that one run finds all the faults
            faults = [f"{type(error).__name__}: {error}"]
        else:
            self.seconds[kind].append(time.perf_counter() - started)
            faults = list(self._judged(before, changes, now, figures, repeated=repeated))
        if faults:
            figures["faults"] += 1
            folder = self._keep(f"event-{number}{'-again' * repeated}", before, changes)
            self.faults += [f"{folder.name}, {kind} at {now}: {fault}" for fault in faults]

    def _judged(self, before, changes, now, figures, *, repeated):
        result, summary, change = self.result, self.result.summary, changes[0]
        lost, had_lost = (set(one.uncovered["train"].to_pylist()) for one in (result, before))
        figures.update({"trains lost": len(lost - had_lost), "regained": len(had_lost - lost)})
        figures.update(
            {"changed": summary.changed_connections, "above bound": summary.uncovered > (summary.uncovered_bound or 0)}
        )
        for row in rows_of(result.breaches):
            self.breaches[row["code"]].add((row["locomotive"], row["train"]))

        if unnamed := difference(rows_of(result.breaches), map(vars, locoopt.verify(self.scenario, result))):
            yield f"the verifier finds other breaches:{unnamed}"
        if altered := altered_past(before, result, change, now):
            yield f"the past is altered:{altered}"
        yield from filter(None, (missing_effect(before, result, one, now) for one in changes))
        self.promises.note(change, now)
        yield from self.promises.broken(result)
        adds_up = change["change"] == "delay"
        if repeated and not adds_up and (moved := difference(before.trains.to_pylist(), result.trains.to_pylist())):
            yield f"the timetable is altered again:{moved}"
        if (summary.uncovered_bound or 0) > summary.uncovered:
            yield f"its bound is {summary.uncovered_bound}, and it loses {summary.uncovered}"
        if FRESH_SECONDS and not repeated and summary.uncovered > (summary.uncovered_bound or 0):
            yield from self._beside_a_fresh_solve(Remainder(self.scenario, result, now))

    def _beside_a_fresh_solve(self, remainder):
        if not remainder.lost:
            return
        self.fresh["fresh solves"] += 1
        try:
            plan = remainder.solved(FRESH_SECONDS)
        except locoopt.InputError:
            self.fresh["of them refused"] += 1
            return
        saved = len(self.result.uncovered) - len(plan.uncovered)
        if remainder.further_breaches(plan):
            self.fresh["not valid after the past"] += 1
        elif saved > 0:
            self.fresh["cover more"] += 1
            yield f"a fresh solve covers {saved} more; the re-plan loses {', '.join(sorted(remainder.lost))}"
        elif saved < 0:
            self.fresh["cover fewer"] += 1

    def _keep(self, name, plan, changes):
        folder = self.folder / name
        locoopt.save_result(plan, folder / "plan")
        with (folder / "changes.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, changes[0])
            writer.writeheader()
            writer.writerows(changes)
        if not (self.folder / "scenario").exists():
            locoopt.save_scenario(self.scenario, self.folder / "scenario")
        return folder


def milliseconds(seconds):
    median, slow, most = 1000 * np.percentile(seconds or [0], [50, 95, 100])
    return {"median ms": round(median), "p95 ms": round(slow), "most ms": round(most)}


def test_a_week_of_operation(tabulate, tmp_path):
    (label, scenario, plan), draw = start_of_week(), random.Random(SEED)
    week, events = Week(scenario, plan, tmp_path), Events(scenario, draw)
    for number, now in enumerate(times_of_events(draw, scenario)[:LAST_EVENT], 1):
        kind, changes = events.next(week.result.allocation, week.result.trains, now)
        week.apply(number, kind, changes, now)
        if number % 10 == 0:
            week.apply(number, kind, changes, now, repeated=True)

    columns = ("events", "sent twice", "trains lost", "regained", "changed", "above bound", "faults")
    for kind, figures in sorted(week.by_kind.items()):
        tabulate(
            f"{TABLE}: by kind", kind, {name: figures[name] for name in columns} | milliseconds(week.seconds[kind])
        )
    at_the_end = Counter(week.result.breaches["code"].to_pylist())
    for code, concerned in sorted(week.breaches.items()):
        tabulate(f"{TABLE}: breaches", code, {"ever named": len(concerned), "at the end": at_the_end[code]})
    summary = week.result.summary
    figures = {"trains": summary.trains, "lost": summary.uncovered, "breaches": summary.breaches}
    outcomes = ("fresh solves", "cover more", "cover fewer", "of them refused", "not valid after the past")
    figures |= {name: week.fresh[name] for name in outcomes}
    tabulate(TABLE, label, figures | milliseconds([one for times in week.seconds.values() for one in times]))
    assert not week.faults, "\n".join([f"saved in {tmp_path}", *week.faults])
