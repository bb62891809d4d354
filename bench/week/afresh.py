"""What is left of a re-plan's week as a scenario of its own, built from the public tables, for a fresh solve.

It has the duties that the re-plan keeps. Where a scenario cannot say something, it allows less than the rules do:
a locomotive hauls no leg of a train that leaves within its turn time, starts nothing that reaches into a withdrawal,
and keeps off a closed link for the rest of the week. A plan counts only if it is valid after the re-plan's past.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from math import inf

import pyarrow as pa

import locoopt
from bench.week.events import rows_of
from tests.support.cells import moment, names, seconds
from tests.support.exact.engines import Appointment
from tests.support.exact.running import Running, lines_of

_UNITS = {"hours": 3600, "running_hours": 3600, "km": 1000}
_WEEKS = 4 * 7 * 24 * 3600


def _span(row):
    return seconds(row["start"]), seconds(row["end"]) if row["end"] else inf


def _without(span, cuts):
    """What is left of a span."""
    start, end = span
    for cut_start, cut_end in sorted(cuts):
        if start < min(cut_start, end):
            yield start, min(cut_start, end)
        start = max(start, cut_end)
    if start < end:
        yield start, end


def _with_hires(scenario, result):
    fleet = {row["locomotive"]: row for row in scenario.locomotives.to_pylist()}
    for row in rows_of(result.in_force):
        if row["change"] == "hire":
            hired = {column: row[column] for column in ("locomotive", "station", "type")}
            fleet[row["locomotive"]] = hired | {"available": row["start"]}
    fleet = pa.Table.from_pylist(list(fleet.values()), scenario.locomotives.schema)
    return locoopt.load(scenario.tables() | {"locomotives": fleet}, scenario.settings)


class Remainder:
    def __init__(self, scenario, result, now):
        self.original, self.result, self.now = scenario, result, seconds(now)
        self.scenario = _with_hires(scenario, result)
        self.running = Running(self.scenario, result.allocation, result.trains, result.withdrawals, now)
        self.lines = lines_of(result.allocation.to_pylist())
        self.breached = {(row["locomotive"], row["code"]) for row in rows_of(result.breaches)}
        self.in_force, self.closed = defaultdict(list), defaultdict(list)
        for row in rows_of(result.in_force):
            if _span(row)[1] > self.now or row["change"] == "locate":
                self.in_force[row["change"], row["locomotive"]].append(row)
        for row in self.in_force["close", None]:
            self.closed[row["station"] or frozenset((row["from"], row["to"]))].append(_span(row))

        past = [leg for leg in self.running.legs if leg.start < self.now]
        given_up = {leg.run for leg in past if (leg.train, leg.start) not in self.running.has_run}
        self.legs = [leg for leg in self.running.legs if leg.start >= self.now and leg.run not in given_up]
        self.trains = {leg.train for leg in self.legs}
        self.lost = self.trains.intersection(result.uncovered["train"].to_pylist())
        """The trains still to run that the re-plan leaves out."""

    def solved(self, time_limit):
        """The re-plan's past, followed by a fresh solve. Raises InputError if `solve` finds a duty impossible."""
        tables = self._tables()
        try:
            fresh, posed = self._solve(tables, self.trains, time_limit), self.trains
        except locoopt.InputError:  # perhaps only because a lost train's required locomotive cannot haul it
            posed = self.trains - (self.lost & {row["train"] for row in tables["assignments"]})
            fresh = self._solve(tables, posed, time_limit)
        rows = [row for row in self.result.allocation.to_pylist() if seconds(row["start"]) < self.now]
        rows += [row for row in fresh.allocation.to_pylist() if seconds(row["start"]) >= self.now]
        lost = set(self.result.uncovered["train"].to_pylist()) - posed | set(fresh.uncovered["train"].to_pylist())
        return replace(
            self.result,
            allocation=pa.Table.from_pylist(rows, self.result.allocation.schema),
            uncovered=pa.Table.from_pylist([{"train": train} for train in sorted(lost)], self.result.uncovered.schema),
        )

    def further_breaches(self, plan):
        """Those of `plan` that the re-plan does not have."""
        allowed = Counter((row["locomotive"], row["code"]) for row in rows_of(self.result.breaches))
        return Counter((one.locomotive, one.code) for one in locoopt.verify(self.original, plan)) - allowed

    def _solve(self, tables, trains, time_limit):
        chosen = {name: [row for row in tables[name] if row["train"] in trains] for name in ("trains", "assignments")}
        tables = {name: rows for name, rows in (tables | chosen).items() if len(rows)}
        return locoopt.solve(locoopt.load(tables, self.scenario.settings), time_limit=time_limit)

    def _tables(self):
        tables = self.scenario.tables() | {"locomotives": [], "counters": [], "appointments": []}
        listed = {row["locomotive"]: row for row in self.scenario.locomotives.to_pylist()}
        for one in self.running.standing:
            self._add_locomotive(tables, one, listed[one.name])
        fleet = {one.name for one in self.running.standing if one.back < inf}
        pins = {(row["train"], row["locomotive"], row["rule"]) for row in self.scenario.assignments.to_pylist()}
        for row in rows_of(self.result.amendments):
            pins |= {(row["train"], name, "require") for name in names(row["assigned"])}
        pins |= {(train, name, "forbid") for train, name in self._too_soon() if (train, name, "require") not in pins}
        orphans = {train for train, name, rule in pins if rule == "require" and name not in fleet}
        self.trains -= orphans  # nobody else may haul them
        tables["assignments"] = [
            {"train": train, "locomotive": name, "rule": rule} for train, name, rule in sorted(pins) if name in fleet
        ]
        # A leg keeps its length even if its line is closed to light moves.
        metres = {(leg.train, leg.start): leg.metres for leg in self.legs}
        tables["trains"] = [
            row | {"km": metres[key] / 1000}
            for row in self.result.trains.to_pylist()
            if (key := (row["train"], seconds(row["departure"]))) in metres
        ]
        tables["links"] = [
            row | {"minutes": _WEEKS / 60} if frozenset((row["from"], row["to"])) in self.closed else row
            for row in self.scenario.links.to_pylist()
        ]
        tables["openings"] = list(self._openings(tables["appointments"]))
        return tables

    def _add_locomotive(self, tables, one, listed):
        state, name = one.state, one.name
        # One that is out for good stays in the fleet, since it may be taking a bay.
        station, free = state.station, min(max(state.free, state.uncoupled), self.now + _WEEKS)
        for row in sorted(self.in_force["locate", name], key=_span):
            if all(step.start < _span(row)[0] for step in one.past):
                station, free = row["station"], max(free, _span(row)[0])
        booked = list(self._appointments(one))
        if stay := self._stay(one):  # to repeat it as an appointment is the only way to take its bay
            booked.append(Appointment(stay.start, stay.end, station, stay.kind or "maintenance"))
        available = min([free, *(visit.start for visit in booked)])
        away = [Appointment(available, free, None, None), *self._absences(one)]
        for start, end, there, _ in sorted(away, key=lambda absence: absence.station is None):
            for span in list(_without((max(start, available), end), [other[:2] for other in booked])):
                booked.append(Appointment(*span, there if span[0] > free else None, None))
        tables["appointments"] += [
            {"locomotive": name, "start": moment(start), "end": moment(end), "station": there, "kind": kind}
            for start, end, there, kind in booked
        ]

        counters = defaultdict(dict)
        for meter, full, reading in zip(one.engine.meters, one.engine.fresh(available), state.left, strict=True):
            counters[meter.kind.name][meter.counts] = max(full - reading, 0) / _UNITS[meter.counts]
        unused = dict.fromkeys(_UNITS, 0.0)
        tables["counters"] += [{"locomotive": name, "kind": kind} | unused | used for kind, used in counters.items()]
        row = {"locomotive": name, "type": listed["type"], "station": station, "available": moment(available)}
        row |= {"end_station": None, "end_by": None}
        if one.back < inf:
            row["end_station"] = None if (name, "ends_elsewhere") in self.breached else listed["end_station"]
            row["end_by"] = None if (name, "ends_too_late") in self.breached else listed["end_by"]
        tables["locomotives"].append(row)

    def _too_soon(self):
        """A first movement needs no turn. To make a locomotive wait for it would also hold up a light move."""
        for one in self.running.standing:
            for leg in self.legs:
                if leg.origin == one.state.station and leg.start < one.state.turned and leg.train != one.state.train:
                    yield leg.train, one.name

    def _stay(self, one):
        """The maintenance that it is in, if any."""
        last = one.past[-1] if one.past else None
        return last if last and last.activity == "maintenance" and last.end > self.now else None

    def _appointments(self, one):
        """The visits that it has still to begin for its appointments, when the re-plan makes them."""
        visits = [step for step in self.lines[one.name] if step.activity == "maintenance"]
        for due in (due for due in one.engine.appointments if due.kind):
            made = (step for step in visits if (step.kind or "maintenance") == due.kind and step.start >= due.start)
            if (step := next(made, None)) and step.start >= self.now:
                visits.remove(step)
                yield Appointment(step.start, step.end, step.origin, due.kind)

    def _absences(self, one):
        """Its appointments without a kind, and its timed withdrawals."""
        yield from (due for due in one.engine.appointments if not due.kind)
        for row in self.in_force["withdraw", one.name]:
            start, end = _span(row)
            yield Appointment(start, min(end, start + _WEEKS), row["station"], None)

    def _openings(self, appointments):
        """The closures are cut out, but not where a visit that is already settled lies."""
        for station in {*self.running.openings, *(place for place in self.closed if isinstance(place, str))}:
            settled = [_span(row) for row in appointments if row["kind"] and row["station"] == station]
            cuts = [part for span in self.closed.get(station, ()) for part in _without(span, settled)]
            hours = self.running.openings.get(station, [(self.now - _WEEKS, self.now + _WEEKS)])
            # A station without any row would be open for ever.
            spans = [part for span in hours for part in _without(span, cuts)] or [(self.now - 1, self.now)]
            yield from ({"station": station, "start": moment(start), "end": moment(end)} for start, end in spans)
