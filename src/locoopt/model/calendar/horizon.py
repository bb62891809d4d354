"""A scenario's tables of clock times, laid over a period that repeats or over dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.allowance import checkpoint
from locoopt.model.calendar import clock
from locoopt.model.calendar.clock import MAX_LEGS, WEEK_DAYS, Layout, Longs
from locoopt.model.calendar.openings import is_weekly, settle_openings
from locoopt.model.calendar.orders import daily_orders, has_clock_times
from locoopt.model.calendar.relations import with_relations
from locoopt.model.calendar.sizes import check_repeated
from locoopt.model.checks.legs import check_durations, check_legs, leg_order
from locoopt.model.errors import Fault, Faults
from locoopt.model.parsing.conversion import TypedTable, settle_offsets
from locoopt.model.parsing.times import CLOCK, DAY, time_type, unix_seconds
from locoopt.model.settings.planning import HorizonSettings

_DATED = time_type(aware=False)


@dataclass(frozen=True)
class Calendar:
    days: int
    cyclic: bool
    first_day: date | None = None

    @property
    def period(self) -> int:
        return DAY * self.days if self.cyclic else 0

    @property
    def start(self) -> int:
        """What the times of day 0 count from."""
        return 0 if self.cyclic or self.first_day is None else DAY * (self.first_day - date(1970, 1, 1)).days

    def weekdays(self, days: Longs) -> Longs:
        return (days + (self.first_day.weekday() if self.first_day else 0)) % WEEK_DAYS


@dataclass(frozen=True)
class LaidOut:
    calendar: Calendar
    tables: dict[str, TypedTable]
    """For checking: trains bear their given names, and in a cycle every leg starts within the period."""
    daily: TypedTable
    """The trains before they were laid out, with those of the relations."""
    trains: pa.Table
    """As the scenario has them, in any order."""
    orders: pa.Table | None
    """Those of every day, if they were given with clock times."""


def uses_clock(tables: Mapping[str, TypedTable]) -> bool:
    """The majority of the legs' times decides."""
    checkpoint()
    times = [times for name in ("trains", "paths") for times in tables[name].times.values()]
    known = sum(int(some.known.sum()) for some in times)
    if not known:
        return tables["relations"].given or has_clock_times(tables["orders"])
    return 2 * sum(int((some.known & (some.offsets == CLOCK)).sum()) for some in times) > known


def refuse_repeats(tables: Mapping[str, TypedTable], horizon: HorizonSettings | None, faults: Faults) -> None:
    """What has no meaning beside dated times."""
    for table in (tables["trains"], tables["paths"]):
        if table.known("days").any() and table.known("departure").any():
            remedy = "give clock times such as 06:51, or remove this column"
            table.report("needs_clock_times", "days are given, but the times have dates", remedy, "days")
    if tables["relations"].given:
        remedy = "give the trains clock times such as 06:51, and set horizon for a dated plan"
        tables["relations"].report("needs_clock_times", "relations run daily, but the times have dates", remedy)
    if horizon and (tables["trains"].known("departure").any() or tables["orders"].known("ready").any()):
        message, remedy = "horizon lays out clock times, but the times have dates", "set horizon = false"
        faults.add(Fault("needs_clock_times", message, column="horizon", remedy=remedy))


def lay_out_tables(given: Mapping[str, TypedTable], horizon: HorizonSettings | None, faults: Faults) -> LaidOut:
    settle_offsets([given["trains"], given["paths"]], clock=True)
    if horizon is None:
        weekly = (
            given["trains"].known("days").any() or given["paths"].known("days").any() or is_weekly(given["openings"])
        )
        calendar = Calendar(WEEK_DAYS if weekly else 1, cyclic=True)
    else:
        first_day = date.fromisoformat(horizon.first_day) if horizon.first_day else None
        calendar = Calendar(horizon.days, horizon.cyclic, first_day)
    daily = with_relations(given["trains"], given["relations"], calendar.days, faults)
    if calendar.cyclic and given["orders"].given:
        message = "orders need a plan with dates, but clock times make one that repeats"
        remedy = "give every time a date, or set horizon.first_day and horizon.days, without horizon.cyclic"
        given["orders"].report("not_cyclic", message, remedy)
        faults.raise_any()
    orders, repeated = given["orders"], has_clock_times(given["orders"])
    if (count := (len(daily) + len(given["paths"]) + repeated * len(orders)) * calendar.days) > MAX_LEGS:
        message = f"{calendar.days:,} days make up to {count:,} legs, and the limit is {MAX_LEGS:,}"
        faults.add(Fault("too_many_legs", message, column="horizon.days", remedy="plan fewer days"))
        faults.raise_any()
    runs = _on_days(daily, "train", calendar)
    if len(daily) and not len(runs.row) and not len(orders):
        daily.report("no_trains", "no train sets out on the days of the horizon", "choose other days", "days")
        faults.raise_any()
    trains = _legs(daily, runs, calendar)
    every_order, last = None, int(runs.departure.max(initial=0))
    if repeated:
        check_repeated(orders, calendar.days, "orders")
        orders, every_order = daily_orders(orders, calendar.start, calendar.days)
    else:
        settle_offsets([orders], aware=False)
    if len(due := unix_seconds((orders if every_order is None else every_order)["deadline"].drop_null())):
        last = max(last, int(due.max()) - calendar.start)
    paths = _legs(
        given["paths"], _on_days(given["paths"], "path", calendar, None if calendar.cyclic else last), calendar
    )
    checkpoint()
    check_durations(paths, "path")
    clock.check_repeats(paths, "path")
    checkpoint()
    if calendar.cyclic:
        check_durations(trains, "train")
        clock.check_repeats(trains, "train")
        final = cyclic_trains(trains, runs)
    else:
        dates = pa.array((calendar.start // DAY + runs.day).astype(np.int32), pa.date32()).cast(pa.string())
        pieces: list[Any] = [trains["train"], dates, "@"]
        named = replace(trains, columns=trains.columns | {"train": pc.binary_join_element_wise(*pieces)})
        checkpoint()
        order = leg_order(named, "train")
        checkpoint()
        check_legs(named, "train", order)
        final = named.to_arrow()
    checkpoint()
    _settle_fleet(given, calendar)
    settle_openings(given["openings"], aware=False, cyclic=calendar.cyclic)
    return LaidOut(calendar, {**given, "trains": trains, "paths": paths, "orders": orders}, daily, final, every_order)


def cyclic_trains(legs: TypedTable, runs: Layout) -> pa.Table:
    """With the column `run`, and each run's later legs going on beyond the period."""
    kind = legs["departure"].type
    times = {"departure": pa.array(runs.departure, kind), "arrival": pa.array(runs.arrival, kind)}
    return pa.table(legs.columns | times | {"run": pa.array(runs.run)})


def picked_legs(table: TypedTable, layout: Layout, times: dict[str, Any]) -> TypedTable:
    """A time that could not be read stays unknown."""
    checkpoint()
    legs = table.take(layout.row)
    timed = pa.array(legs.known("departure", "arrival"))
    for name, values in times.items():
        legs.columns[name] = pc.if_else(timed, values, pa.scalar(None, values.type))
    legs.columns["days"] = pa.nulls(len(legs), pa.string())
    return legs


def _on_days(table: TypedTable, name: str, calendar: Calendar, last: int | None = None) -> Layout:
    """With `last`, also the legs up to that time of the runs that set out before or after the calendar's days."""
    pattern = clock.read_pattern(table, name)
    more = 0 if last is None else min(int(pattern.arrival.max(initial=0)) // DAY + 1, WEEK_DAYS)
    days, end = np.arange(-more, calendar.days + more), max(DAY * calendar.days - 1, last or 0)
    working = clock.read_weekdays(table)[:, calendar.weekdays(days)]
    for outside in np.flatnonzero((days < 0) | (days >= calendar.days)):
        departure = pattern.departure + DAY * days[outside]
        working[:, outside] &= (departure >= 0) & (departure <= end)
    check_repeated(table, working.sum(axis=1), table.spec.name)
    row, place = np.nonzero(working)
    return clock.lay_out(pattern, row, days[place], calendar.period)


def _legs(table: TypedTable, layout: Layout, calendar: Calendar) -> TypedTable:
    if calendar.cyclic:
        return picked_legs(table, layout, clock.wrapped(layout.departure, layout.arrival, calendar.period))
    times = {name: pa.array(getattr(layout, name) + calendar.start, _DATED) for name in ("departure", "arrival")}
    return picked_legs(table, layout, times)


def _settle_fleet(tables: Mapping[str, TypedTable], calendar: Calendar) -> None:
    """Clock times in its tables count from the first midnight of the horizon."""
    fleet = tables["locomotives"]
    if calendar.cyclic and len(fleet):
        message = "a cyclic plan has no beginning at which listed locomotives could stand"
        if ends := [name for name in ("end_station", "end_by") if fleet.known(name).any()]:
            message += f", and no end for {' and '.join(ends)}"
        remedy = "remove this table and give their number as `available` in `types`, or set horizon for a dated plan"
        fleet.report("not_cyclic", message, remedy)
    elif not calendar.cyclic:
        for table in (fleet, tables["appointments"]):
            for name, times in table.times.items():
                table.times[name] = dated = times.on_day(calendar.start)
                table.columns[name] = pa.array(dated.seconds, _DATED, mask=~dated.known)
            settle_offsets([table], aware=False)
