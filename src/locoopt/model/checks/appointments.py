"""Appointments and ends that contradict each other or the other tables. Time to travel is for planning to judge."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from locoopt.model.checks.clashes import clashes
from locoopt.model.checks.fleet import Listed
from locoopt.model.errors import quote, spell_names
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.tables.arrays import NONE, Flags, Longs, listed_names
from locoopt.model.upkeep import Kind, opening_times

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario


def check_ends(fleet: Listed) -> None:
    rows = fleet.rows
    if not (idle := fleet.end_by <= fleet.ready).any():
        return
    ends = zip(rows["station"].to_pylist(), rows["end_station"].to_pylist(), strict=True)
    away = np.array([station not in (listed_names(wanted) or {station}) for station, wanted in ends])

    def message(index: int) -> str:
        done = f"must be done by {rows.text('end_by', index)}"
        return f"locomotive {rows.quote('locomotive', index)} {done}, which is no later than it can start"

    remedy = "correct one of the times"
    rows.report_rows("impossible_end", "end_by", idle & away, lambda i: f"{message(i)} for its end_station", remedy)
    rows.note_rows("implausible_time", "end_by", idle & ~away, message, f"{remedy}, unless it is meant to stay idle")


class Appointments:
    """The rows of the table, whose cells and names are sound."""

    def __init__(self, rows: TypedTable, fleet: Listed) -> None:
        self.rows, self._fleet = rows, fleet
        self.owner = fleet.places(rows["locomotive"])
        self.start, self.end = unix_seconds(rows["start"]), unix_seconds(rows["end"])
        self._stations: list[str | None] = rows["station"].to_pylist()

    def check(self, scenario: "Scenario", tables: Mapping[str, TypedTable], kinds: Sequence[Kind]) -> None:
        rows, rival = self.rows, clashes(self.owner, self.start, self.end)
        rows.report_rows(
            "overlapping_appointments",
            "start",
            rival != NONE,
            lambda i: f"{self._spell(i)} begins before the one at {rows.place(rival[i])} is over",
            "correct the times, or join the two",
        )
        self._check_fleet()
        by_name = {kind.name: kind for kind in kinds}
        if visits := {at: by_name[name] for at, name in enumerate(rows["kind"].to_pylist()) if name}:
            self._check_kinds(visits, tables["maintenance_kinds"])
            self._check_openings(visits, scenario, tables["openings"])
            self._check_bays(visits, tables["stations"])

    def _spell(self, index: int) -> str:
        return f"the appointment of {self.rows.quote('locomotive', index)} at {self.rows.text('start', index)}"

    def _refuse(self, column: str, faulty: Flags | list[int], problem: Callable[[int], str], remedy: str) -> None:
        rows = np.zeros(len(self.rows), dtype=np.bool_)
        rows[faulty] = True
        self.rows.report_rows(
            "impossible_appointment", column, rows, lambda i: f"{self._spell(i)} {problem(i)}", remedy
        )

    def _check_fleet(self) -> None:
        """One without a kind is no activity, so it may lie outside the locomotive's time if it stands there anyway."""
        rows, fleet, owner, visit = self.rows, self._fleet, self.owner, self.rows.known("kind")
        homes, ends = (fleet.rows[name].take(owner).to_pylist() for name in ("station", "end_station"))
        places = list(zip(self._stations, homes, map(listed_names, ends), strict=True))
        not_home = np.array([station not in (None, home) for station, home, _ in places])
        not_end = np.array([bool(station and wanted) and station not in wanted for station, _, wanted in places])
        early, late = self.start < fleet.ready[owner], self.end > fleet.end_by[owner]
        remedy = "correct one of the times, or remove this row"
        self._refuse("start", early & (visit | not_home), lambda i: f"is due, but {fleet.not_ready(owner[i])}", remedy)
        self._refuse(
            "end",
            late & (visit | not_end),
            lambda i: f"lasts until {rows.text('end', i)}, but {fleet.over(owner[i])}",
            remedy,
        )
        rows.note_rows(
            "unused_rows",
            "end",
            (self.end <= fleet.ready[owner]) & ~visit & ~not_home,
            lambda i: f"{self._spell(i)} has no effect, since it is over before the locomotive can work",
            "check its dates, or remove it",
        )

    def _check_kinds(self, visits: Mapping[int, Kind], kinds: TypedTable) -> None:
        types, places = self._fleet.types, {name: at for at, name in enumerate(kinds["kind"].to_pylist())}

        def kind(index: int) -> str:
            name = visits[index].name
            source = f"`maintenance_kinds`, {kinds.place(places[name])}" if name in places else "the setting"
            return f"kind {quote(name)} ({source})"

        seconds = self.end - self.start
        self._refuse(
            "end",
            [at for at, one in visits.items() if seconds[at] < one.seconds],
            lambda i: f"lasts {seconds[i] / 3600:g} h, but {kind(i)} takes {visits[i].seconds / 3600:g} h",
            "make it longer, or name another kind",
        )
        self._refuse(
            "station",
            [at for at, one in visits.items() if self._stations[at] and self._stations[at] not in one.stations],
            lambda i: (
                f"is at {quote(self._stations[i])}, "
                f"but {kind(i)} is done only at {spell_names(sorted(visits[i].stations))}"
            ),
            "correct the station, or add it to the kind's",
        )
        self._refuse(
            "kind",
            [at for at, one in visits.items() if types[self.owner[at]] not in one.types],
            lambda i: f"is of {kind(i)}, which is not for its type {quote(types[self.owner[i]])}",
            "name another kind, or add the type to the kind's",
        )

    def _places(self, index: int, kind: Kind) -> frozenset[str]:
        return frozenset([station]) if (station := self._stations[index]) else kind.stations

    def _check_openings(self, visits: Mapping[int, Kind], scenario: "Scenario", openings: TypedTable) -> None:
        if not len(openings):
            return
        table = opening_times(scenario, int(self.start.min()), int(self.end.max()))
        station, opens, closes = (table[name].to_numpy() for name in ("station", "start", "end"))
        listed = openings["station"].to_pylist()
        restricted = set(listed)

        def is_closed(index: int) -> bool:
            places, within = (
                self._places(index, visits[index]),
                (opens <= self.start[index]) & (closes >= self.end[index]),
            )
            return places <= restricted and places.isdisjoint(station[within])

        def problem(index: int) -> str:
            places = self._places(index, visits[index])
            rows = [openings.place(at) for at, name in enumerate(listed) if name in places]
            shown = ", ".join(rows[:5]) + " and more" * bool(rows[5:])
            return f"lies within no one opening of {spell_names(sorted(places))} (`openings`, {shown})"

        self._refuse("start", list(filter(is_closed, visits)), problem, "move it, or give an opening that holds it")

    def _check_bays(self, visits: Mapping[int, Kind], stations: TypedTable) -> None:
        listed = {name: at for at, name in enumerate(stations["station"].to_pylist())}
        bays, booked = stations["bays"].to_pylist(), defaultdict(list)
        for index, kind in visits.items():
            if kind.takes_bay and len(places := self._places(index, kind)) == 1 and min(places) in listed:
                booked[listed[min(places)]].append(index)
        crowded: dict[int, tuple[int, Longs]] = {}
        for station, indexes in booked.items():
            order = np.array(indexes)[np.argsort(self.start[indexes], kind="stable")]
            inside = np.arange(len(order)) - np.searchsorted(np.sort(self.end[order]), self.start[order], "right")
            for place in np.flatnonzero(inside >= bays[station]).tolist() if bays[station] is not None else ():
                crowded[int(order[place])] = station, order[:place]

        def problem(index: int) -> str:
            station, earlier = crowded[index]
            others = [self.rows.place(at) for at in earlier[self.end[earlier] > self.start[index]][:5]]
            room = f"{stations.quote('station', station)} has {bays[station]} (`stations`, {stations.place(station)})"
            return f"finds no free bay: {room}" + f", taken by {', '.join(others)}" * bool(others)

        self._refuse("station", list(crowded), problem, "move one of them, or give the station more bays")
