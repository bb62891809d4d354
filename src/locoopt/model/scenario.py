"""A validated scenario, and how one is built from tables and settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.checks import Tables, check_scenario, names_in_use
from locoopt.model.connections import check_connections
from locoopt.model.conversion import TypedTable, convert, settle_offsets
from locoopt.model.delays import check_delays
from locoopt.model.errors import Fault, Faults, quote, suggest
from locoopt.model.keys import ranks
from locoopt.model.legs import check_legs, leg_order, number_runs
from locoopt.model.raw import RawTable, to_raw
from locoopt.model.schema import TABLES, UNSUPPORTED_TABLES
from locoopt.model.settings import Settings, read_settings
from locoopt.model.times import UtcOffsets, unix_seconds

STANDARD_TYPE = "standard"
_LEG_TABLES = {"trains": "train", "paths": "path"}


@dataclass(frozen=True, repr=False)
class Scenario:
    """A timetable and its rules, checked. Make one with `load`.

    Each table has all its declared columns, and is sorted, so that the input's row order leaves no trace.
    """

    settings: Settings
    trains: pa.Table
    """By train and departure, with an extra column `run` that numbers the unbroken journeys."""
    stations: pa.Table
    """Every station, listed or not."""
    links: pa.Table
    paths: pa.Table
    types: pa.Table
    """Every type, listed or not; at least one."""
    hauls: pa.Table
    locomotives: pa.Table
    connections: pa.Table
    delays: pa.Table
    utc_offsets: UtcOffsets = field(default=UtcOffsets(), compare=False)
    """Only for writing times as the input did."""

    def tables(self) -> dict[str, pa.Table]:
        """The tables that, with `settings`, build an equal scenario."""
        tables = {name: getattr(self, name).select(spec.names) for name, spec in TABLES.items()}
        return {name: table for name, table in tables.items() if table.num_rows}

    @property
    def has_offsets(self) -> bool:
        """Whether its times carry UTC offsets."""
        return self.trains.schema.field("departure").type.tz is not None

    def moment(self, unix: int) -> datetime:
        """With the UTC offset that the scenario uses then, if it uses any."""
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=unix)
        if not self.has_offsets:
            return time.replace(tzinfo=None)
        return time.astimezone(timezone(timedelta(seconds=int(self.utc_offsets.at(np.array([unix]))[0]))))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {table.num_rows:,}" for name, table in self.tables().items())
        return f"<Scenario with rows of {sizes}>"


def build_scenario(tables: Mapping[str, Any], settings: Mapping[str, Any] | Settings | None = None) -> Scenario:
    """Converts and validates. Raises InputError with every fault."""
    faults = Faults()
    return assemble(tables, read_settings([(settings, None)], faults), faults)


def assemble(sources: Mapping[str, Any], settings: Settings, faults: Faults) -> Scenario:
    """`build_scenario` for a caller that has read the settings and may have found faults already."""
    raw = {name: to_raw(source, name) for name, source in sources.items() if source is not None}
    for name in raw:
        if name not in TABLES and (name not in UNSUPPORTED_TABLES or raw[name].cells.num_rows or raw[name].unreadable):
            faults.add(_refusal(str(name), raw[name].file))
    absent = RawTable(pa.table({}))
    tables = {
        name: convert(raw.get(name, absent), spec, faults, settings.columns.get(name)) for name, spec in TABLES.items()
    }
    aware = settle_offsets(tables.values())
    # The columns now bear their declared names, so the headers must not be applied a second time.
    light_moves = settings.light_moves or ("paths" if tables["paths"].given else "free")
    settings = replace(settings, light_moves=light_moves, columns={})

    orders = {name: leg_order(tables[name], key) for name, key in _LEG_TABLES.items()}
    for name, key in _LEG_TABLES.items():
        check_legs(tables[name], key, orders[name])
    check_scenario(tables, settings, faults)
    check_delays(tables["delays"], settings, faults)
    check_connections(tables["connections"], tables["trains"], orders["trains"])
    faults.raise_any()

    done = {name: tables[name].to_arrow().take(order) for name, order in orders.items()}
    done["trains"] = done["trains"].append_column("run", pa.array(number_runs(done["trains"])))
    for name, table in _completed(tables).items():
        if name not in done:
            done[name] = table.to_arrow().sort_by([(column, "ascending") for column in table.spec.key])
    times = [times for table in tables.values() for times in table.times.values()] if aware else []
    return Scenario(settings, **done, utc_offsets=UtcOffsets.seen_in(times))


def with_trains(scenario: Scenario, trains: pa.Table) -> Scenario:
    """The scenario with another timetable, whose legs are already checked and may be in any order."""
    order = np.lexsort((unix_seconds(trains["departure"]), ranks(trains["train"].combine_chunks())))
    trains = trains.select(TABLES["trains"].names)
    trains = trains.combine_chunks() if (np.diff(order) == 1).all() else trains.take(order)
    return replace(scenario, trains=trains.append_column("run", pa.array(number_runs(trains))))


def _refusal(name: str, file: str | None) -> Fault:
    if name in UNSUPPORTED_TABLES:
        remedy = "remove it; a plan is made for the dated legs in `trains`"
        return Fault("not_supported", f"the table `{name}` is not supported", file=file, table=name, remedy=remedy)
    remedy = suggest(name, TABLES, f"use one of {', '.join(TABLES)}")
    return Fault("unknown_table", f"there is no table {quote(name)}", file=file, remedy=remedy)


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
