"""Plan -> a feed in which each run is a trip, and its locomotive the block_id."""

import io
import os
import re
import zipfile
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.formats.gtfs.feed import Feed
from locoopt.formats.gtfs.references import calendars, copied_files, rewritten_tables
from locoopt.formats.gtfs.runs import Runs, read_runs, read_trips
from locoopt.formats.gtfs.table import (
    EPOCH,
    UNKNOWN,
    FeedTable,
    Longs,
    date_texts,
    find,
    spread,
    text_bytes,
    time_texts,
)
from locoopt.formats.gtfs.trips import Selection
from locoopt.formats.writing import check_writable, refuse_output, to_csv, write_files
from locoopt.model.errors import Fault, InputError, quote
from locoopt.model.parsing.times import DAY, UtcOffsets, unix_seconds
from locoopt.model.realtime.schedule import split_name
from locoopt.model.scenario import Scenario
from locoopt.model.tables.keys import first_alike, match

_DATE, _START = r"@\d{4}-\d\d-\d\d$", r"\+\d+:\d\d:\d\d$"
_REIMPORT = "export a plan of a scenario that was imported from this feed, with no train moved, added or renamed"
_MOST_DAYS = 3660
_ZIP_COMMENT = b"Blocks by locoopt"


def write_blocks(feed: Feed, scenario: Scenario, allocation: pa.Table, rotations: pa.Table | None) -> bytes:
    """The feed's zip. A trip has one block_id on all its days, so each day's run becomes a trip of its own."""
    trips, names = read_trips(feed), scenario.trains["train"].combine_chunks()
    undated = names if scenario.period else pc.replace_substring_regex(names, _DATE, "")
    train, part, later = _parts(trips, undated)
    stems = pa.concat_arrays([part, pc.replace_substring_regex(part, _START, "")])
    days = _service_days(scenario, names, int(later.max(initial=0)))
    runs = read_runs(feed, Selection(trips, find(trips["trip_id"], stems) != UNKNOWN), days)
    run, laps = _find_runs(runs, scenario, train, part, later)
    order = np.argsort(run)
    blocks = _haulers(scenario, allocation).take(train[order])
    if rotations is not None:
        blocks = _in_first_period(blocks, laps[order], rotations)
    runs = runs.take(run[order])
    tables = _tables(feed, runs, blocks) | rewritten_tables(feed, runs, blocks)
    files = copied_files(feed) | {name: to_csv(table, UtcOffsets()) for name, table in tables.items() if len(table)}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.comment = _ZIP_COMMENT
        for name, content in files.items():
            member = zipfile.ZipInfo(name)  # undated, so that one plan always gives the same bytes
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def save_feed(feed: bytes, file: str | os.PathLike[str]) -> None:
    """Only an earlier export is ever replaced."""
    file = Path(file)
    if file.suffix.lower() != ".zip":
        raise refuse_output(file, "a feed is written as one zip", "end its name in .zip")
    check_writable(file.parent)
    if os.path.lexists(file) and not (file.is_file() and file.read_bytes().endswith(_ZIP_COMMENT)):
        raise refuse_output(file, "this is not an earlier export", "choose another name")
    write_files(file.parent, {file.name: feed})


def _service_days(scenario: Scenario, names: Any, overrun: int) -> Longs:
    """`overrun`: the most service days by which a joined train goes past its first."""
    horizon = scenario.settings.horizon
    if scenario.period:
        texts, more = [horizon.first_day] if horizon and horizon.first_day else [], scenario.period // DAY
    else:
        endings = pc.utf8_slice_codeunits(names, -len("@2000-01-01")).unique().to_pylist()
        texts, more = [ending[1:] for ending in endings if ending and re.match(_DATE, ending)], 1 + overrun
    try:
        days = [(date.fromisoformat(text) - EPOCH).days for text in texts]
    except ValueError:
        days = []
    if not days or max(days) + more - min(days) > _MOST_DAYS:
        raise InputError([Fault("not_in_feed", "the scenario does not tell its service days", remedy=_REIMPORT)])
    return np.arange(min(days), max(days) + more)


def _parts(trips: FeedTable, names: Any) -> tuple[Longs, Any, Longs]:
    """For each run within these trains: the train, the run's name, and its service day from the train's."""
    bare = pc.replace_substring_regex(names, _START, "")
    whole = (find(names, trips["trip_id"]) != UNKNOWN) | (find(bare, trips["trip_id"]) != UNKNOWN)
    parts = [
        (train, *part)
        for train, name in enumerate(names.to_pylist())
        for part in ([(name, 0)] if whole[train] else split_name(name))
    ]
    train, part, later = ([one[place] for one in parts] for place in range(3))
    return np.array(train, np.int64), pa.array(part, pa.string()), np.array(later, np.int64)


def _find_runs(runs: Runs, scenario: Scenario, train: Longs, part: Any, later: Longs) -> tuple[Longs, Longs]:
    """The run of each part, and in a cycle the period in which its train sets out, from that of the feed's days."""
    legs, period = scenario.trains, scenario.period
    departure, arrival = unix_seconds(legs["departure"]), unix_seconds(legs["arrival"])
    start = runs.midnights(aware=scenario.has_offsets) + runs.departure - (DAY * runs.days[0] if period else 0)
    first, last = (
        np.searchsorted(train, np.arange(len(legs))),
        np.searchsorted(train, np.arange(len(legs)), "right") - 1,
    )
    head = match([part.take(first), pa.array(departure)], [runs.name, pa.array(start % period if period else start)])
    day, wraps = np.append(runs.day, 0)[head][train] + later - runs.days[0], np.zeros_like(later)
    if period:
        wraps, day = np.divmod(day, period // DAY)
    run = match([part, pa.array(day + runs.days[0])], [runs.name, pa.array(runs.day)])
    start, end = np.append(start, 0), np.append(start + runs.arrival - runs.departure, 0)
    absent = (head == UNKNOWN) | (end[run[last]] + period * wraps[last] - start[head] != arrival - departure)
    absent[train[(run == UNKNOWN) | (first_alike([pa.array(run)]) != np.arange(len(run)))]] = True
    if absent.any():
        name = quote(legs["train"][int(absent.argmax())])
        message = f"train {name} is not in the feed at these times (such trains: {absent.sum():,})"
        raise InputError([Fault("not_in_feed", message, remedy=_REIMPORT)])
    return run, start[head][train] // period - wraps if period else wraps


def _haulers(scenario: Scenario, allocation: pa.Table) -> Any:
    """Of each train, the first locomotive by name, or null."""
    hauls = allocation.filter(pc.equal(allocation["activity"], pa.scalar("haul"))).sort_by("locomotive")
    wanted, listed = (
        [table["train"].cast(pa.string()).combine_chunks(), pa.array(unix_seconds(table[time]))]
        for table, time in ((scenario.trains, "departure"), (hauls, "start"))
    )
    row: Any = match(wanted, listed)
    return hauls["locomotive"].cast(pa.string()).combine_chunks().take(pa.array(row, pa.int64(), mask=row == UNKNOWN))


def _in_first_period(lines: Any, laps: Longs, rotations: pa.Table) -> Any:
    """Who works these lines so many periods on, or back, named by the line that it has in the first."""
    now, then = (rotations[name].cast(pa.string()).combine_chunks() for name in ("locomotive", "next"))
    for lap in range(abs(laps).max()):
        lines = pc.if_else(pa.array(laps > lap), now.take(pc.index_in(lines, then)), lines)
        lines = pc.if_else(pa.array(laps < -lap), then.take(pc.index_in(lines, now)), lines)
    return lines


def _tables(feed: Feed, runs: Runs, blocks: Any) -> dict[str, pa.Table]:
    trip, ids, journeys = runs.trip, runs.dated_names(), runs.journeys
    dates = pc.replace_substring(date_texts(runs.day), "-", "")
    counts = (journeys.last_call - journeys.first_call + 1)[trip]
    feed.check_count(counts.sum(), feed.limits.rows, "stop times")
    run, step = spread(counts)
    rows = journeys.first_call[trip][run] + step
    copies = (runs.trips, trip), (journeys.calls, rows)
    size = sum(table.row_bytes()[places].sum() for table, places in copies) + text_bytes(ids)[run].sum()
    feed.check_count(size, feed.limits.unpacked_bytes - 1, "bytes")
    calls, shift = journeys.calls.take(rows), (runs.departure - journeys.departure[trip])[run]
    moved = {"trip_id": ids.take(run)}
    for name in ("arrival_time", "departure_time"):
        times = calls.times(name)
        moved[name] = pc.if_else(pa.array(times == UNKNOWN), calls[name], time_texts(np.maximum(times + shift, 0)))
    services, calendar = calendars(feed, dates)
    return {
        "trips.txt": pa.table(
            runs.trips.take(trip).columns | {"trip_id": ids, "service_id": services, "block_id": blocks}
        ),
        "stop_times.txt": pa.table(calls.columns | moved),
        **calendar,
    }
