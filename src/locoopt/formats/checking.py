"""Reading a scenario to tell what it was read as, and which settings would read more of it."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import pyarrow as pa

from locoopt.formats.scenarios import find_tables, load
from locoopt.model.errors import Fault, Faults, InputError, Note
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.dates import spelt_times
from locoopt.model.parsing.times import DAY, UtcOffsets
from locoopt.model.reading import read_tables
from locoopt.model.results.check import Check, CheckedColumn, CheckedTable, Proposal
from locoopt.model.scenario import Scenario, from_tables
from locoopt.model.settings.planning import SECTIONS, SETTINGS, Settings, flatten, read_settings
from locoopt.model.tables.inputs import TABLES

_CHOICES = {"ambiguous_date": "date_order", "ambiguous_number": "decimal_mark", "ambiguous_encoding": "encoding"}


def check(source: Any, settings: Mapping[str, Any] | Settings | None = None) -> Check:
    """Reads what `load` reads, and solves nothing. Faults are part of the answer, so it raises no InputError."""
    if isinstance(source, Scenario):
        return _check_loaded(source, settings)
    return check_source(source, settings, None)


def check_source(source: Any, settings: Mapping[str, Any] | Settings | None, offsets: UtcOffsets | None) -> Check:
    """`offsets` stand in for those that the times bear."""
    if isinstance(settings, Settings):
        settings = dict.fromkeys([*SETTINGS, *SECTIONS]) | settings.to_mapping()
    given = dict(flatten(settings)) if isinstance(settings, Mapping) else settings
    read = partial(_read, source, offsets)
    reading = read(given)
    proposals = _proposals(read, given or {}, reading) if given is None or isinstance(given, dict) else ()
    tables = tuple(_describe(table) for table in reading.tables.values() if len(table))
    return Check(tables, reading.faults, reading.notes, tuple(proposals), **_figures(reading.scenario))


@dataclass
class _Reading:
    tables: Mapping[str, TypedTable] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)
    """The offers for the setting of that name."""
    scenario: Scenario | None = None
    faults: tuple[Fault, ...] = ()
    notes: tuple[Note, ...] = ()

    def new_fault(self, before: "_Reading") -> Fault | None:
        """Not in a table that could not be read before, since its faults were there but hidden."""
        known = {(fault.code, fault.table, fault.column) for fault in before.faults}
        hidden = {
            fault.table for fault in before.faults if fault.code in ("missing_column", "missing_sheet", "no_trains")
        }
        new = (fault for fault in self.faults if (fault.code, fault.table, fault.column) not in known)
        return next((fault for fault in new if fault.table not in hidden), None)


def _read(source: Any, offsets: UtcOffsets | None, settings: Any) -> _Reading:
    faults, reading = Faults(), _Reading()
    try:
        given = find_tables(source, settings, faults)
        rules = read_settings(given.layers, faults)
        reading.sheets, reading.tables = given.offers, read_tables(given.tables, rules, faults)
        reading.scenario = from_tables(reading.tables, rules, faults, offsets)
    except InputError as error:
        reading.faults = error.faults
    reading.notes = faults.notes
    return reading


def _check_loaded(scenario: Scenario, settings: Mapping[str, Any] | Settings | None) -> Check:
    tables = check(scenario.tables(), scenario.settings).tables
    try:
        scenario = load(scenario, settings) if settings else scenario
    except InputError as error:
        return Check(tables, error.faults, scenario.notes)
    return Check(tables, notes=scenario.notes, **_figures(scenario))


def _describe(table: TypedTable) -> CheckedTable:
    headers = {name: table.header(name) for name in table.sources}
    if table.day_columns:
        headers["days"] = ", ".join(table.raw.cells.column_names[place].strip() for place in table.day_columns)
    columns = (CheckedColumn(one.name, headers[one.name]) for one in table.spec.columns if one.name in headers)
    return CheckedTable(table.spec.name, table.raw.file, len(table), tuple(columns))


def _figures(scenario: Scenario | None) -> dict[str, Any]:
    if scenario is None:
        return {}
    figures: dict[str, Any] = {name: len(getattr(scenario, name)) for name in ("orders", "stations", "locomotives")}
    figures |= {"trains": len(scenario.trains["run"].unique()), "legs": len(scenario.trains)}
    if scenario.period:
        return figures | {"period_days": scenario.period // DAY}
    first, last = (scenario.moment(time).isoformat() for time in scenario.span)
    return figures | {"first_time": first, "last_time": last}


class _Trials:
    """Tries settings on top of those that have passed, so that what is proposed without a doubt does load."""

    def __init__(self, read: Callable[[Any], _Reading], settings: dict[str, Any], reading: _Reading) -> None:
        self._read, self._settings, self.best = read, settings, reading
        self.needs_dates = any(fault.code == "not_cyclic" for fault in reading.faults)

    def read(self, more: Mapping[str, str]) -> _Reading:
        return self._read({**self._settings, **more})

    def names_unknown_types(self, guess: Proposal) -> bool:
        """Whether its column has values, and none of them is a listed type."""
        tables = self.read({guess.setting: json.loads(guess.value)}).tables
        if not tables or not len(tables["types"]):
            return False
        cells = tables[guess.setting.split(".")[1]]["types"].unique().drop_null().to_pylist()
        named = {name.strip() for cell in cells for name in cell.split("|")}
        return bool(named) and named.isdisjoint(tables["types"]["type"].to_pylist())

    def propose(self, more: Mapping[str, str], doubt: str | None = None) -> list[Proposal]:
        if more and doubt is None:
            trial = self.read(more)
            if any(fault.code == "not_cyclic" for fault in trial.faults) and not self.best.faults:
                self.needs_dates, doubt = True, "these need the dates to plan, from horizon"
            elif fault := trial.new_fault(self.best):
                doubt = f"to be mended first: {replace(fault, remedy=None)}"
            else:
                self._settings, self.best = {**self._settings, **more}, trial
        return [Proposal(key, json.dumps(value, ensure_ascii=False), doubt) for key, value in more.items()]


def _proposals(read: Callable[[Any], _Reading], settings: dict[str, Any], reading: _Reading) -> Iterator[Proposal]:
    trials, guesses = _Trials(read, settings, reading), []
    for name, spec in TABLES.items():
        sheet = {f"sheets.{name}": trials.best.sheets[name]} if name in trials.best.sheets else {}
        table = (trials.read(sheet) if sheet else trials.best).tables.get(name)
        offers = {column: table.offers[column.name] for column in spec.columns if table and column.name in table.offers}
        keys = {column: f"columns.{name}.{column.name}" for column in offers}
        first = trials.propose(sheet | {keys[column]: header for column, header in offers.items() if column.needed})
        yield from first
        for column in (column for column in offers if not column.needed):
            doubt = first[0].doubt if first else None
            if column.name == "types" and table and column.name not in table.sources:
                doubt = doubt or "only if its values are the types of locomotive that may haul it"
                guesses.append(Proposal(keys[column], json.dumps(offers[column], ensure_ascii=False), doubt))
            else:
                yield from trials.propose({keys[column]: offers[column]}, doubt)
    # Only now are the types read, which tell a column of classes from one of traction or of kinds of train.
    yield from (guess for guess in guesses if not trials.names_unknown_types(guess))
    yield from _choices(trials.best.faults)
    if trials.best.tables and (trials.needs_dates or (trials.best.scenario and trials.best.scenario.period)):
        yield from _horizon(trials.best.tables["trains"].raw.title, needed=trials.needs_dates)


def _choices(faults: tuple[Fault, ...]) -> Iterator[Proposal]:
    """The ways to read what can be read in two."""
    doubts = {_CHOICES[fault.code]: fault for fault in reversed(faults) if fault.code in _CHOICES}
    for setting, fault in doubts.items():
        for value in re.findall(rf"{setting}=([\w-]+)", fault.remedy or ""):
            yield Proposal(setting, json.dumps(value), f"choose one: {fault.message}")


def _horizon(title: str, *, needed: bool) -> Iterator[Proposal]:
    """A title such as `Valid 11.01.2027 - 17.01.2027` suggests the dates, but only the planner knows."""
    written = re.findall(r"\b(?:\d{4}-\d\d-\d\d|\d\d?\.\d\d?\.\d{4})\b", title)[:2]
    times = spelt_times(pa.array(written, pa.string()), "dmy")
    days = (times.seconds[times.known] // DAY).tolist()
    if not days and not needed:
        return
    doubt = "the dates to plan" + (", if they are those in the title" if days else ": fill them in")
    first = (date(1970, 1, 1) + timedelta(days=days[0])).isoformat() if days else "YYYY-MM-DD"
    yield Proposal("horizon.first_day", json.dumps(first), doubt)
    yield Proposal("horizon.days", str(days[1] - days[0] + 1 if days[1:] and days[1] >= days[0] else 7), doubt)
