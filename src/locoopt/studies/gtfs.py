"""From a GTFS feed to a scenario, with the operator's fleet beside ours, and from a plan back to a feed."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from locoopt.formats.gtfs.calls import calls_table
from locoopt.formats.gtfs.exporting import write_blocks
from locoopt.formats.gtfs.feed import Feed, FeedSource
from locoopt.formats.gtfs.importing import read_feed
from locoopt.model.calendar.clock import WEEK_DAYS
from locoopt.model.errors import REPEATS_SHOWN, Fault, Faults, InputError, quote
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.gtfs import RAIL_ROUTE_TYPES, FeedLimits, FleetComparison, GtfsImport
from locoopt.model.results.plan import Result
from locoopt.model.scenario import Scenario, build_scenario
from locoopt.model.settings.planning import read_settings
from locoopt.planning.solve import solve
from locoopt.verifier.plans import verify

_MOST_DAYS = 732
_YEARS = range(1900, 3000)


def import_gtfs(
    feed: FeedSource,
    first_day: date | str,
    days: int,
    *,
    route_types: Sequence[int] | None = None,
    cyclic: bool = False,
    settings: Mapping[str, Any] | None = None,
    time_limit: float = 10.0,
    stop: threading.Event | None = None,
    limits: FeedLimits | None = None,
) -> GtfsImport:
    """A train for each trip and service day, from a folder, a zip or a zip's bytes. Raises InputError.

    Linked trips and through trains keep their vehicle. What is not used, or is guessed, is in the scenario's `notes`.

    route_types: by default rail, which is 2 and 100 to 117.
    cyclic: the seven days repeat as a week.
    time_limit: for solving the trains that have a block_id, to compare the fleets.
    """
    first = _check_days(first_day, days, cyclic=cyclic)
    faults, week = Faults(), {"horizon": {"first_day": first.isoformat(), "days": days, "cyclic": True}}
    rules = read_settings([(week if cyclic else None, None), (settings, None)], faults)
    faults.raise_any()
    source, kinds = Feed(feed, limits or FeedLimits()), route_types or RAIL_ROUTE_TYPES
    runs, trains, summary = read_feed(source, first, days, kinds, rules.turn_minutes, cyclic=cyclic)
    rules = replace(rules, time_zone=rules.time_zone or runs.zone.key)
    scenario = build_scenario(trains.tables | {"gtfs_calls": calls_table(source, runs, trains.stations)}, rules)
    scenario = replace(scenario, notes=(*source.notes, *faults.notes, *scenario.notes))
    blocked = np.bincount(trains.of_run, runs.trips.filled("block_id")[runs.trip]) > 0
    if blocked.any():
        same_work = scenario if blocked.all() else build_scenario(trains.only(blocked), rules)
        ours = solve(same_work, time_limit=time_limit, stop=stop).summary
        theirs = runs.operator_fleet(scenario.period)
        fleets = FleetComparison(int(blocked.sum()), *theirs, ours.locomotives, ours.lower_bound, ours.uncovered)
        summary = replace(summary, fleets=fleets)
    return GtfsImport(scenario, summary)


def export_gtfs(
    feed: FeedSource,
    scenario: Scenario,
    plan: Result | Any,
    uncovered: Any = None,
    rotations: Any = None,
    *,
    limits: FeedLimits | None = None,
) -> bytes:
    """A zipped feed of the scenario's trains, each with its locomotive as block_id. The plan is as for `verify`."""
    if violations := verify(scenario, plan, uncovered, rotations):
        remedy = "give a valid plan, with the settings that it was made for"
        raise InputError(Fault("invalid_plan", one.message, remedy=remedy) for one in violations[:REPEATS_SHOWN])
    allocation = plan.allocation if isinstance(plan, Result) else parse_plan(plan, None, scenario)[0]
    if rotations is not None:
        rotations = parse_details({"rotations": rotations}, scenario)["rotations"]
    elif isinstance(plan, Result):
        rotations = plan.rotations
    return write_blocks(Feed(feed, limits or FeedLimits()), scenario, allocation, rotations)


def _check_days(first_day: date | str, days: int, *, cyclic: bool) -> date:
    def refusal(option: str, value: object, remedy: str) -> InputError:
        return InputError([Fault("bad_value", f"{option} cannot be {quote(value)}", column=option, remedy=remedy)])

    try:
        first = date.fromisoformat(str(first_day))
    except ValueError:
        first = date.min
    if first.year not in _YEARS:
        raise refusal("first_day", first_day, "give a date such as 2030-01-07")
    if not isinstance(days, int) or not 1 <= days <= _MOST_DAYS:
        raise refusal("days", days, f"give a whole number from 1 to {_MOST_DAYS}")
    if cyclic and days != WEEK_DAYS:
        raise refusal("days", days, f"a cyclic week has {WEEK_DAYS}")
    return first
