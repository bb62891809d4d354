"""The checks of appointments, assignments, counters and ends that need no more than their own cells and names."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.checks.legs import base_names
from locoopt.model.checks.listings import check_listed
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.times import unix_seconds

_OF_LOCOMOTIVES = ("counters", "appointments", "assignments")


def check_duties(tables: Mapping[str, TypedTable], *, cyclic: bool) -> None:
    for table in (tables[name] for name in _OF_LOCOMOTIVES if len(tables[name])):
        if cyclic:
            message = f"{table.spec.name} belong to listed locomotives, which a cyclic plan does not have"
            table.report("not_cyclic", message, "remove this table, or set horizon for a dated plan")
        elif not tables["locomotives"].given:
            message = f"{table.spec.name} name locomotives, but none are listed"
            table.report("unknown_locomotive", message, "add a table `locomotives`, or remove this one", "locomotive")
    if len(booked := tables["appointments"]) and not cyclic:
        booked.report_rows(
            "end_not_after_start",
            "end",
            booked.known("start", "end") & (unix_seconds(booked["end"]) <= unix_seconds(booked["start"])),
            lambda i: f"the appointment from {booked.text('start', i)} to {booked.text('end', i)} takes no time",
            "correct one of the times; after midnight the date is the next day's",
        )


def check_assigned_trains(pins: TypedTable, listings: tuple[TypedTable, ...], *, repeated: bool) -> None:
    """`listings` are the trains and the orders. If they are `repeated` over a horizon, a pin may add any date."""
    if not len(pins) or any("train" in table.damaged or not table.known("train").all() for table in listings):
        return
    names = pa.concat_arrays([table["train"].unique() for table in listings])
    names = pa.concat_arrays([names, base_names(names)])
    if repeated:
        names = pa.concat_arrays([names, pins["train"].filter(pc.is_in(base_names(pins["train"]), names))])
    check_listed(pins, pins.spec.columns[0], names.unique(), listings[0].spec)
