"""A validated scenario, and how one is built from tables and settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.calendar.clock import fold, with_columns
from locoopt.model.calendar.horizon import lay_out_tables, refuse_repeats, uses_clock
from locoopt.model.calendar.openings import is_weekly, settle_openings
from locoopt.model.checks.connections import check_connections
from locoopt.model.checks.effects import note_effects
from locoopt.model.checks.fleet_rules import check_fleet_rules
from locoopt.model.checks.legs import base_names, check_legs, leg_order, number_runs
from locoopt.model.checks.listings import Tables, names_in_use
from locoopt.model.checks.scenario import check_scenario
from locoopt.model.conditions import Condition
from locoopt.model.delays import check_delays
from locoopt.model.errors import Faults, Note
from locoopt.model.memo import memo
from locoopt.model.parsing.conversion import TypedTable, convert, settle_offsets
from locoopt.model.parsing.raw import RawTable
from locoopt.model.parsing.times import CLOCK_TYPE, UtcOffsets, unix_seconds
from locoopt.model.reading import read_tables
from locoopt.model.settings.files import FileSettings
from locoopt.model.settings.planning import Settings, read_settings
from locoopt.model.tables.arrays import NONE, codes, distinct, keyed
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.keys import ranks

STANDARD_TYPE = "standard"
_LEG_TABLES = {"trains": "train", "paths": "path"}


def _no_rows(name: str) -> pa.Table:
    return convert(RawTable(pa.table({})), TABLES[name], Faults()).to_arrow()


@dataclass(frozen=True, repr=False)
class Scenario:
    """A timetable and its rules, checked. Make one with `load`.

    Each table has all its declared columns, and is sorted, so that the input's row order leaves no trace.
    """

    settings: Settings
    trains: pa.Table
    """A row for each leg of each run, by train and departure. In a cycle, a run's later legs go on beyond the period.

    The extra column `run` numbers the unbroken journeys, and `service` is equal for one train on its different days.
    """
    stations: pa.Table
    """Every station, listed or not."""
    links: pa.Table
    paths: pa.Table
    orders: pa.Table
    """By train, with dated times. In a final timetable, an order's legs are in `trains` under its name."""
    types: pa.Table
    """Every type, listed or not; at least one."""
    hauls: pa.Table
    locomotives: pa.Table
    connections: pa.Table
    relations: pa.Table
    """Their trains are in `trains`."""
    delays: pa.Table
    utc_offsets: UtcOffsets = field(default=UtcOffsets(), compare=False)
    """For writing times as the input did, and for the clock times of openings."""
    period: int = 0
    """The seconds after which a cyclic plan repeats; its times are durations from the start. 0 for a dated plan."""
    laid_out: bool = field(default=False, compare=False)
    """Whether the timetable is not the input's, so that a result must hold it."""
    patterns: Mapping[str, pa.Table] = field(default_factory=dict, compare=False)
    """The tables that were given with clock times, before they were laid over the days."""
    file_settings: FileSettings = field(default_factory=FileSettings, compare=False)
    """How its files were read, and so how its changes and plans are."""
    notes: tuple[Note, ...] = field(default=(), compare=False)
    """What was given and has no effect, and what was guessed."""
    maintenance_kinds: pa.Table = field(default_factory=partial(_no_rows, "maintenance_kinds"))
    """Without the kind that the setting `maintenance` makes."""
    counters: pa.Table = field(default_factory=partial(_no_rows, "counters"))
    openings: pa.Table = field(default_factory=partial(_no_rows, "openings"))
    """With dated times or with clock times that repeat, whatever the timetable has. If it has both, they are text."""
    appointments: pa.Table = field(default_factory=partial(_no_rows, "appointments"))
    assignments: pa.Table = field(default_factory=partial(_no_rows, "assignments"))
    """In a re-plan it may have the further column `departure`, in Unix seconds: a row then holds for one leg."""
    conditions: tuple[Condition, ...] = ()
    """In a re-plan: what its changes have set up."""
    pooled: bool = False
    """In a re-plan: whether locomotives come from a pool, though some of them are listed."""
    gtfs_calls: pa.Table = field(default_factory=partial(_no_rows, "gtfs_calls"))

    def tables(self) -> dict[str, pa.Table]:
        """The tables that, with `settings`, build an equal scenario; but an order that has legs is then a train."""
        tables = {name: getattr(self, name).select(spec.names) for name, spec in TABLES.items()}
        tables["orders"] = self.orders.filter(pc.invert(pc.is_in(self.orders["train"], self.trains["train"])))
        return {name: table for name, table in {**tables, **self.patterns}.items() if table.num_rows}

    def timetable(self) -> pa.Table:
        """Every run, as a result's `trains`. In a cycle of several days, `days` is the one on which it sets out."""
        return (fold(self.trains, self.period) if self.period else self.trains).select(TABLES["trains"].names)

    @property
    def time_type(self) -> Any:
        """The Arrow type of its times."""
        return self.trains.schema.field("departure").type

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last time of its trains and orders, in seconds since 1970."""
        columns = self.trains["departure"], self.trains["arrival"], self.orders["ready"], self.orders["deadline"]
        times = np.concatenate([unix_seconds(column) for column in columns])
        return int(times.min()), int(times.max())

    @property
    def has_offsets(self) -> bool:
        """Whether its times carry UTC offsets."""
        return not self.period and self.time_type.tz is not None

    def moment(self, unix: int) -> datetime:
        """With the UTC offset that the scenario uses then, if it uses any."""
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=unix)
        if not self.has_offsets:
            return time.replace(tzinfo=None)
        return time.astimezone(timezone(timedelta(seconds=int(self.utc_offsets.at(np.array([unix]))[0]))))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {table.num_rows:,}" for name, table in self.tables().items())
        return f"<Scenario with rows of {sizes}>"


def build_scenario(
    tables: Mapping[str, Any], settings: Mapping[str, Any] | Settings | None = None, offsets: UtcOffsets | None = None
) -> Scenario:
    """Converts and validates. Raises InputError with every fault.

    `offsets` stand in for those that the tables' times bear, which may have been brought to UTC.
    """
    faults = Faults()
    return assemble(tables, read_settings([(settings, None)], faults), faults, offsets)


def assemble(
    sources: Mapping[str, Any], settings: Settings, faults: Faults, offsets: UtcOffsets | None = None
) -> Scenario:
    """`build_scenario` for a caller that has read the settings and may have found faults already."""
    return from_tables(read_tables(sources, settings, faults), settings, faults, offsets)


def from_tables(tables: Tables, settings: Settings, faults: Faults, offsets: UtcOffsets | None = None) -> Scenario:
    """The second half of `assemble`."""
    # The columns now bear their declared names, so the headers must not be applied a second time.
    light_moves = settings.light_moves or ("paths" if tables["paths"].given else "free")
    settings = replace(settings, light_moves=light_moves, columns={})
    check_delays(tables["delays"], settings, faults)
    clock = uses_clock(tables)
    note_effects(tables, settings, faults)
    scenario = (_from_clock_times if clock else _from_dated_times)(tables, settings, faults)
    scenario = replace(scenario, utc_offsets=offsets or scenario.utc_offsets)
    check_fleet_rules(scenario, tables, faults)
    faults.raise_any()
    return replace(scenario, notes=faults.notes)


def _from_dated_times(tables: Tables, settings: Settings, faults: Faults) -> Scenario:
    refuse_repeats(tables, settings.horizon, faults)
    aware = settle_offsets(table for name, table in tables.items() if name != "openings")
    settle_openings(tables["openings"], aware=aware)
    orders = {name: leg_order(tables[name], key) for name, key in _LEG_TABLES.items()}
    for name, key in _LEG_TABLES.items():
        check_legs(tables[name], key, orders[name])
    check_scenario(tables, settings, faults)
    check_connections(tables["connections"], tables["trains"], orders["trains"])
    faults.raise_any()

    done = _sorted(tables)
    done["trains"], done["paths"] = _numbered(done["trains"], 0), done["paths"].take(orders["paths"])
    times = [times for table in tables.values() for times in table.times.values()] if aware else []
    return Scenario(settings, **done, utc_offsets=UtcOffsets.seen_in(times))


def with_trains(scenario: Scenario, trains: pa.Table) -> Scenario:
    """The scenario with another timetable, whose legs are already checked and may be in any order.

    In a cycle the column `run` tells the runs apart, and each is moved by whole periods to start within the first.
    """
    changed = replace(scenario, trains=_numbered(trains, scenario.period), relations=scenario.relations.slice(0, 0))
    if scenario.period:
        return replace(changed, laid_out=True, patterns={**scenario.patterns, "trains": changed.timetable()})
    return replace(changed, laid_out=True, patterns={}, settings=replace(scenario.settings, horizon=None))


def path_names(scenario: Scenario) -> pa.StringArray:
    """Sorted: the paths, and the labels that its trains have in their place."""
    listed, labels = (
        memo(scenario.paths, "names", (), lambda: distinct(scenario.paths["path"])),
        scenario.trains["path"],
    )
    if len(listed) and np.count_nonzero(codes(labels, listed) == NONE) == labels.null_count:
        return listed
    return distinct(pa.chunked_array([listed]), labels)


def _from_clock_times(given: Tables, settings: Settings, faults: Faults) -> Scenario:
    laid = lay_out_tables(given, settings.horizon, faults)
    tables, period = laid.tables, laid.calendar.period
    # A pin may name a train that does not run on the days of this horizon.
    check_scenario(tables, settings, faults, trains=laid.daily, cyclic=bool(period))
    check_connections(tables["connections"], tables["trains"], None)
    faults.raise_any()

    done = _sorted(tables)
    patterns = {name: given[name].to_arrow() for name in _LEG_TABLES}
    done["trains"] = _numbered(laid.trains, period)
    if laid.orders is not None:
        done["orders"], patterns["orders"] = laid.orders.sort_by("train"), given["orders"].to_arrow().sort_by("train")
    done["paths"] = done["paths"].sort_by([(name, "ascending") for name in ("path", "departure", "from")])
    others_weekly = given["paths"].known("days").any() or is_weekly(given["openings"])
    laid_out = bool(settings.horizon or len(done["relations"]) or others_weekly > given["trains"].known("days").any())
    return Scenario(settings, **done, period=period, laid_out=laid_out, patterns=patterns)


def _sorted(tables: Tables) -> dict[str, Any]:
    """Those that have a key are sorted by it."""
    done = {}
    for name, table in _completed(tables).items():
        keys: Any = [(column, "ascending") for column in table.spec.key]
        done[name] = table.to_arrow().sort_by(keys) if keys else table.to_arrow()
    return done


def _numbered(trains: pa.Table, period: int) -> pa.Table:
    """Sorted, with the columns `run` and `service`."""
    departure, name = unix_seconds(trains["departure"]), ranks(trains["train"].combine_chunks())
    legs = trains.select(TABLES["trains"].names)
    if period:
        run = np.unique(trains["run"].to_numpy(), return_inverse=True)[1].astype(np.int32)
        start = np.full(run.max() + 1, departure.max())
        np.minimum.at(start, run, departure)
        laps = (start // period * period)[run]
        times = {end: pa.array(unix_seconds(legs[end]) - laps, CLOCK_TYPE) for end in ("departure", "arrival")}
        order = np.lexsort((departure, run, start[run] - laps, name))
        legs = with_columns(legs, times).take(order)
        run = np.cumsum(np.r_[False, np.diff(run[order]) != 0], dtype=np.int32)
    else:
        order = np.argsort(keyed(name, departure), kind="stable")
        legs = legs.combine_chunks() if (np.diff(order) == 1).all() else legs.take(order)
        run = number_runs(legs)
    names = legs["train"].combine_chunks().dictionary_encode()
    service = ranks(base_names(names.dictionary)).astype(np.int32)[np.asarray(names.indices)]
    return legs.append_column("run", pa.array(run)).append_column("service", pa.array(service))


def _completed(tables: Tables) -> dict[str, TypedTable]:
    """With the stations and types that were only implied."""
    completed = dict(tables)
    for name in ("stations", "types"):
        if not tables[name].given:
            names, spec = names_in_use(tables, name), TABLES[name]
            implied = pa.table({spec.names[0]: names if len(names) else [STANDARD_TYPE]})
            completed[name] = convert(RawTable(implied), spec, Faults())
    fleet = tables["locomotives"]
    typed = fleet["type"].fill_null(completed["types"]["type"][0])  # a gap is valid only beside a single type
    completed["locomotives"] = replace(fleet, columns=fleet.columns | {"type": typed})
    return completed
