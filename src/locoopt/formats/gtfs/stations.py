"""Stops -> stations, by parent, name and place."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.formats.gtfs.feed import Feed
from locoopt.formats.gtfs.table import UNKNOWN, FeedTable, Flags, Longs, find
from locoopt.model.errors import quote

_DEEPEST = 2  # a boarding area, on a platform, in a station
_EARTH_METRES = 6_371_000
# How far apart the stops of one station may be: by place alone, where a block turns between them, and by name.
_BESIDE_METRES, _TURNING_METRES, _NAMESAKE_METRES = 100, 500, 1000
_NEIGHBOURS = 12
_DEGREES = r"^[+-]?(\d{1,3}(\.\d*)?|\.\d+)$"
_PLATFORM_WORDS = "platform|plat|pl|track|bay|gleis|gl|bahnsteig|voie|quai|binario|v[ií]a|and[eé]n|spoor|sp[oå]r|peron"
_PLATFORM = re.compile(
    rf"[ ,(\[/:-]{{1,4}}(({_PLATFORM_WORDS})\.? ?(\d{{1,3}}[a-z]?|\b[a-z]|\b[ivx]{{1,4}})"
    r"|((north|south|east|west|in|out)bound|[nsew]b)( platform)?)[)\]]?$",
    re.IGNORECASE,
)


class _Groups:
    """Places that are joined pair by pair. Two stations that the feed declares are never joined."""

    def __init__(self, places: Longs, declared: Flags) -> None:
        self._head = {place: place for place in places.tolist()}
        self._declared = declared

    def head(self, place: int) -> int:
        while (above := self._head[place]) != place:
            self._head[place] = self._head[above]
            place = above
        return place

    def join(self, one: int, other: int) -> None:
        first, second = sorted((self.head(one), self.head(other)), key=lambda head: (not self._declared[head], head))
        if not self._declared[second]:
            self._head[second] = first

    def members(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for place in self._head:
            found[self.head(place)].append(place)
        return found


def name_stations(feed: Feed, stops: FeedTable, ends: Longs, turns: Longs) -> Any:
    """The station of each stop, or null if no trip starts or ends in that station.

    ends: [first | last stop, trip]. turns: [the stop that a vehicle reaches | the one that it next leaves, turn].
    """
    top, declared = _parents(feed, stops)
    ids, names = stops["stop_id"].to_pylist(), _names(stops)
    # Stops of other traffic must not bridge two stations, but an unused station may be the home of a stop.
    used = np.unique(top[ends])
    wanted = {names[place].casefold() for place in used.tolist()}
    homes = [place for place in np.flatnonzero(declared).tolist() if names[place].casefold() in wanted]
    places = np.union1d(used, np.array(homes, np.int64))
    feed.check_count(len(used), _NEIGHBOURS * feed.limits.stations, "stops where trains start or end")
    points, groups = _points(stops, top), _Groups(places, declared)
    for one, other in _namesakes(places, names, points, declared):
        groups.join(one, other)
    _join_neighbours(groups, places, points, np.unique(top[ends], axis=1))
    for one, other in np.unique(top[turns], axis=1).T.tolist():
        if np.linalg.norm(points[one] - points[other]) <= _TURNING_METRES:
            groups.join(one, other)
    members = groups.members()
    labels = _labels(feed, members, names, ids, declared)
    station = {place: labels[head] for head, group in members.items() for place in group}
    return pa.array([station.get(place) for place in top.tolist()], pa.string())


def name_every_stop(feed: Feed, stops: FeedTable, stations: Any) -> Any:
    """A stop where no trip starts or ends gets a name of its own, unless it is beside a namesake where some do."""
    top = _parents(feed, stops, warn=False)[0]
    names, ids, points = _names(stops), stops["stop_id"].to_pylist(), _points(stops, top)
    labels: list[Any] = stations.to_pylist()
    taken, known = {label.casefold() for label in labels if label}, defaultdict(list)
    for place in np.unique(top[np.asarray(stations.is_valid())]).tolist():
        known[_stem(names[place]).casefold()].append(place)
    for stop, place in enumerate(top.tolist()):
        if labels[stop] is None:
            stem = _stem(names[place]) or names[place]
            alike = known.get(stem.casefold(), [])[:_NEIGHBOURS]
            near = (one for one in alike if not np.linalg.norm(points[one] - points[place]) > _NAMESAKE_METRES)
            own = f"{stem} ({ids[place]})" if stem.casefold() in taken else stem
            labels[stop] = next((labels[one] for one in near), own)
    return pa.array(labels, pa.string())


def _names(stops: FeedTable) -> list[str]:
    given = (unicodedata.normalize("NFC", " ".join(name.split())) for name in stops["stop_name"].to_pylist())
    return [name or stop for name, stop in zip(given, stops["stop_id"].to_pylist(), strict=True)]


def _parents(feed: Feed, stops: FeedTable, *, warn: bool = True) -> tuple[Longs, Flags]:
    """Each stop's topmost parent, or itself, and whether the feed declares it a station."""
    parent, own = find(stops["parent_station"], stops.key("stop_id")), np.arange(len(stops))
    for place in np.flatnonzero((parent == UNKNOWN) & stops.filled("parent_station") & warn).tolist():
        feed.warnings.append(f"{stops.cite('parent_station', place)} is not in stops.txt; the stop's name is used")
    top = own
    for _ in range(_DEEPEST):
        top = np.where(parent == UNKNOWN, own, parent)[top]
    stops.refuse("parent_station", parent[top] != UNKNOWN, "does not lead to a station", "give a station no parent")
    declared = stops.counts("location_type") == 1
    declared[top[top != own]] = True
    return top, declared & (top == own)


def _points(stops: FeedTable, top: Longs) -> NDArray[np.float64]:
    """[stop, x | y | z] in metres, or NaN. A station with no place of its own has that of one of its platforms."""
    latitude, longitude = (
        np.asarray(pc.if_else(pc.match_substring_regex(stops[name], _DEGREES), stops[name], "nan").cast(pa.float64()))
        for name in ("stop_lat", "stop_lon")
    )
    known = (abs(latitude) <= 90) & (abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))  # 0, 0 is a blank
    north, east = np.radians(np.where(known, latitude, np.nan)), np.radians(longitude)
    points = _EARTH_METRES * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1)
    lends = known & ~known[top]
    points[top[lends]] = points[lends]
    return np.asarray(points)


def _near(points: NDArray[np.float64], metres: float) -> list[list[int]]:
    """Pairs of rows, the closest first. Each has few, so that a thousand stops on one spot do not make a million."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(rows) < 2:
        return []
    gaps, others = map(np.asarray, KDTree(points[rows]).query(points[rows], _NEIGHBOURS, distance_upper_bound=metres))
    one, rank = np.nonzero(np.isfinite(gaps))
    pairs: list[list[int]] = rows[np.c_[one, others[one, rank]]][np.argsort(gaps[one, rank], kind="stable")].tolist()
    return [pair for pair in pairs if pair[0] != pair[1]]


def _stem(name: str) -> str:
    return _PLATFORM.sub("", name)


def _namesakes(
    places: Longs, names: list[str], points: NDArray[np.float64], declared: Flags
) -> Iterator[tuple[int, int]]:
    listed: list[int] = places.tolist()
    stem = np.unique([_stem(names[place]).casefold() for place in listed], return_inverse=True)[1]
    # With the name as a fourth coordinate, only namesakes are near each other.
    for one, other in _near(np.c_[points[places], 2.0 * _NAMESAKE_METRES * stem], _NAMESAKE_METRES):
        yield listed[one], listed[other]
    alike = defaultdict(list)
    for place in listed:
        alike[names[place].casefold()].append(place)
    for group in alike.values():
        stations, loose = ([place for place in group if declared[place] == kind] for kind in (True, False))
        group = stations + loose if len(stations) == 1 else loose
        unplaced = [place for place in group if np.isnan(points[place, 0])]
        home = next((place for place in group if not np.isnan(points[place, 0])), None)
        yield from ((unplaced[0] if home is None else home, place) for place in unplaced)


def _join_neighbours(groups: _Groups, places: Longs, points: NDArray[np.float64], ends: Longs) -> None:
    """Stops with a trip from one to the other stay apart: their places may be mere fillers."""
    apart: dict[int, set[int]] = defaultdict(set)
    for first, last in ends.T.tolist():
        apart[groups.head(first)].add(last)
        apart[groups.head(last)].add(first)
    for pair in _near(points[places], _BESIDE_METRES):
        one, other = (groups.head(int(places[row])) for row in pair)
        if one != other and all(groups.head(far) != other for far in apart[one]):
            groups.join(one, other)
            if groups.head(one) == groups.head(other):
                apart[groups.head(one)] = apart[one] | apart[other]


def _labels(
    feed: Feed, members: dict[int, list[int]], names: list[str], ids: list[str], declared: Flags
) -> dict[int, str]:
    labels, merged = {}, []
    for head, group in members.items():
        spellings = {names[place].casefold(): names[place] for place in group}
        labels[head] = _stem(names[head]) if len(spellings) > 1 and not declared[head] else names[head]
        if len(spellings) > 1:
            merged.append(f"{' and '.join(map(quote, list(spellings.values())[:3]))} as {quote(labels[head])}")
    remedy = "if they are not, give each its own parent_station"
    feed.note("merged_stops", "stops.txt", "stops near each other are taken as one station", merged, remedy)
    bearers = Counter(label.casefold() for label in labels.values())
    spelling = {label.casefold(): label for label in reversed(labels.values())}
    shared = [head for head, label in labels.items() if bearers[label.casefold()] > 1]
    labels |= {head: f"{spelling[labels[head].casefold()]} ({ids[head]})" for head in shared}
    split = [quote(labels[head]) for head in shared if not declared[head]]
    remedy = "if they are one station, give them one parent_station"
    feed.note("namesake_stops", "stops.txt", "stops that share a name are kept apart", split, remedy)
    return labels
