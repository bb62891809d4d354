"""What the page draws its charts over time from."""

from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.parsing.times import unix_seconds
from locoopt.model.results.distances import Floats, Network, Pair, codes
from locoopt.model.results.figures import ACTIVITIES, Longs, Tally
from locoopt.model.tables.keys import match
from locoopt.report.plan.bookings import appointments, closed_hours
from locoopt.report.plan.diagrams import UNITS, train_numbers
from locoopt.report.plan.work import Work

_UNCOVERED = len(ACTIVITIES)
# A station is on a link if going by it takes at most this much longer. Trains' times vary more than a table's.
_DETOUR_ON_LINKS, _DETOUR_ON_TRAINS = 1.03, 1.15
_MOST_STATIONS_PLACED = 1500
_Stops = dict[int, tuple[float, float]]
"""The stations of a line in order, with the minutes and km to each."""


def timeline(work: Work) -> dict[str, Any]:
    """The rows are the activities, and then the legs that nobody hauls. Times are seconds after `zero`."""
    tally, idle = work.tally, work.idle
    columns = {"start": tally.start, "length": tally.end - tally.start, "from": tally.origin, "to": tally.destination}
    columns |= {"activity": tally.activity, "train": tally.train, "locomotive": tally.locomotive}
    for name, values in _unhauled(tally).items():
        columns[name] = np.r_[columns[name], values]
    zero = 0 if tally.period else int(columns["start"].min())
    last = max(int((columns["start"] + columns["length"]).max()), tally.period or zero)
    columns["start"] = columns["start"] - zero
    times = [None if time is None else time - zero for time in work.violation_times]
    reasons = {row["train"]: row["reason"] or "" for row in tally.result.uncovered.to_pylist()}
    trains = tally.trains.to_pylist()
    return {
        **{name: column.tolist() for name, column in columns.items()},
        "km": _numbers(tally.km),
        "locomotives": tally.locomotives.to_pylist() + idle["locomotive"].to_pylist(),
        "types": tally.types.to_pylist() + idle["type"].to_pylist(),
        "fleet": len(tally.locomotives),
        "idleAt": codes(idle["station"], tally.stations).tolist(),
        "next": tally.next_line.tolist(),
        "trains": trains,
        "numbers": train_numbers(work),
        "reasons": [[place, reasons[name]] for place, name in enumerate(trains) if name in reasons],
        "stations": work.station_labels,
        "lines": _lines(tally, columns["from"], columns["to"], columns["length"]),
        "linked": bool(tally.scenario and len(tally.scenario.links)),
        "replanned": np.flatnonzero(work.replanned).tolist(),
        "broken": _broken(work, columns, times),
        "kinds": tally.kinds,
        "kind": tally.kind.tolist(),
        "due": [
            {"kind": due.kind, "unit": UNITS[due.measure], "byClock": due.measure == "clock", "limit": due.limit}
            | {"left": _numbers(due.left)}
            for due in work.due
        ],
        "appointments": appointments(tally, zero),
        "closed": closed_hours(tally, zero, last),
        "zero": zero,
        "period": tally.period,
        "now": None if work.now is None else work.now - zero,
        "offsets": [[at - zero, by] for at, by in zip(work.offsets.starts, work.offsets.seconds, strict=True)],
    }


def _numbers(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in np.round(values, 2).tolist()]


def _unhauled(tally: Tally) -> dict[str, Longs]:
    if tally.scenario is None:
        return {}
    legs = tally.scenario.trains.take(tally.unhauled)
    departure = unix_seconds(legs["departure"])
    return {
        "start": departure % tally.period if tally.period else departure,
        "length": unix_seconds(legs["arrival"]) - departure,
        **{end: codes(legs[end], tally.stations) for end in ("from", "to")},
        "activity": np.full(len(legs), _UNCOVERED),
        "train": codes(legs["train"], tally.trains),
        "locomotive": np.full(len(legs), -1),
    }


def _broken(work: Work, columns: dict[str, Longs], times: list[int | None]) -> list[dict[str, Any]]:
    """A violation is marked on its activity, else on its leg, else on its locomotive or above the lanes."""
    tally, violations = work.tally, work.violations
    train = codes(pa.array([one.train for one in violations], pa.string()), tally.trains)
    owner = codes(pa.array([one.locomotive for one in violations], pa.string()), tally.locomotives)
    legs = match([pa.array(train), pa.array(times, pa.int64())], [pa.array(columns[n]) for n in ("train", "start")])
    rows = np.where(work.violation_rows >= 0, work.violation_rows, np.where((train >= 0) & (owner < 0), legs, -1))
    return [
        {"row": row, "locomotive": locomotive, "time": time, "message": f"{one.rule}: {one.message}"}
        for one, row, locomotive, time in zip(violations, rows.tolist(), owner.tolist(), times, strict=True)
    ]


def _lines(tally: Tally, origin: Longs, destination: Longs, seconds: Longs) -> list[dict[str, Any]]:
    """For each pair of stations with movements: those that they pass, in order, with the minutes and km to each."""
    from scipy.sparse.csgraph import dijkstra

    network, size = tally.network, len(tally.stations)
    keys, which = np.unique(origin * size + destination, return_inverse=True)
    pairs: list[Pair] = [divmod(key, size) for key in keys.tolist()]
    means = np.maximum(np.bincount(which, seconds) / np.bincount(which), 1).tolist()
    chains = network.lines(pairs)
    apart = dijkstra(network.graph()) if size <= _MOST_STATIONS_PLACED else None
    detour = _DETOUR_ON_LINKS if tally.scenario and len(tally.scenario.links) else _DETOUR_ON_TRAINS
    placed = {}
    for pair, mean in zip(pairs, means, strict=True):
        if pair[0] != pair[1]:
            placed[pair] = _stops(network, chains.get(pair, list(pair)), mean, apart, detour)
    if detour == _DETOUR_ON_TRAINS:
        _share_stops(placed)
    lines = []
    for stops in placed.values():
        minutes, km = np.array(list(stops.values())).T
        lines.append({"stations": list(stops), "minutes": _numbers(minutes), "km": _numbers(km)})
    return lines


def _stops(network: Network, chain: list[int], seconds: float, apart: Any, detour: float) -> _Stops:
    """Along a chain of links. `apart` has the least seconds between any two stations, unless there are too many."""
    stops = {chain[0]: (0.0, 0.0)}
    for one, other in pairwise(chain):
        (length, km), (before, km_before) = network.links.get((one, other), (seconds, np.nan)), stops[one]
        shares = {other: 1.0}
        if apart is not None:
            out, on = apart[one], apart[:, other]
            passed = np.flatnonzero((out + on <= detour * length) & (np.maximum(out, on) < min(length, out[other])))
            shares |= dict(zip(passed.tolist(), (out[passed] / (out + on)[passed]).tolist(), strict=True))
        for station, share in sorted(shares.items(), key=lambda entry: entry[1]):
            if station == other or station not in chain:
                stops.setdefault(station, (before + share * length / 60, km_before + share * km))
    return stops


def _share_stops(placed: dict[Pair, _Stops]) -> None:
    """A short run passes whatever a longer one passes between the same two stations."""
    within: set[Pair] = set()
    for ends, stops in sorted(placed.items(), key=lambda entry: -len(entry[1])):
        if ends in within:  # the longer run has done this one's share
            continue
        order = list(stops)
        for first, last in permutations(range(len(order)), 2):
            pair, step = (order[first], order[last]), 1 if first < last else -1
            if pair in placed and len(placed[pair]) <= abs(last - first):
                within.add(pair)
                part, (minutes, km) = (order[place] for place in range(first, last + step, step)), stops[pair[0]]
                placed[pair] = {one: (abs(stops[one][0] - minutes), abs(stops[one][1] - km)) for one in part}
