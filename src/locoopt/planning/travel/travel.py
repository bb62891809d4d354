"""All the ways in which a problem's locomotives get about."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locoopt.model.lazy import lazy
from locoopt.model.tables.arrays import Flags, Ints
from locoopt.planning.problem.problem import LightMoves, Links, Problem, type_bits
from locoopt.planning.travel.closures import closed_links
from locoopt.planning.travel.rides import Rides
from locoopt.planning.travel.ways import Ways

_GATE: Any = np.dtype(
    [
        ("types", np.uint64),
        *((name, np.int32) for name in ("origin", "destination", "seconds", "metres", "first", "count")),
    ]
)


@dataclass(frozen=True)
class Detours:
    """See closures.pxd."""

    gates: NDArray[np.void]
    times: Ints
    ways: list[Ways]
    """Per class: without the links that are ever closed."""


class Travel:
    """Made once for a problem, and shared by every method and thread. Types with the same hauls form a class."""

    def __init__(self, problem: Problem, like: "Travel | None" = None) -> None:
        """The ways that `like` has found are kept, if it has the same links."""
        self.problem, self.free_running = problem, problem.light_moves == LightMoves.FREE
        tracks = problem.links if self.free_running else problem.slots
        bits = type_bits(np.arange(len(problem.available), dtype=np.int32))
        classes: dict[bytes, int] = {}
        usable = np.unique(tracks.types) & bits[:, None] > 0
        self.class_of_type = np.array([classes.setdefault(row.tobytes(), len(classes)) for row in usable], np.int32)
        self.class_types = np.zeros(len(classes), dtype=np.uint64)
        np.add.at(self.class_types, self.class_of_type, bits)
        self._ways: dict[tuple[bytes, bool], Ways] = problem.links.ways if self.free_running else {}
        if like is not None and self.free_running and like.free_running and like._ways is not self._ways:
            columns = [
                [getattr(each.links, one.name) for one in fields(Links) if one.init] for each in (problem, like.problem)
            ]
            self._ways = like._ways if all(map(np.array_equal, *columns)) else self._ways

    def open_to(self, types: np.uint64) -> Ways:
        """Running light where any of these types may: over links, or over free paths without the waits."""
        return self._over((self.problem.links if self.free_running else self.problem.slots).types & types > 0)

    def _over(self, usable: Flags) -> Ways:
        problem = self.problem
        tracks = problem.links if self.free_running else problem.slots
        if (key := (usable.tobytes(), problem.measured)) not in self._ways:
            seconds = problem.links.seconds if self.free_running else problem.slots.arrival - problem.slots.departure
            metres = tracks.metres[usable] if self.free_running and problem.measured else None
            ends = tracks.origin[usable], tracks.destination[usable]
            self._ways.setdefault(key, Ways(len(problem.stations), *ends, seconds[usable], metres))
        return self._ways[key]

    @lazy
    def light(self) -> list[Ways]:
        """Per class."""
        return [self.open_to(types) for types in self.class_types]

    @lazy
    def any_light(self) -> Ways:
        """For a locomotive that could run wherever an available one can."""
        return self.open_to(self.problem.types_in_stock)

    @lazy
    def detours(self) -> "Detours | None":
        """None unless a link that locomotives run on freely is closed for a time."""
        links, closed = self.problem.links, closed_links(self.problem)
        if not self.free_running or not len(closed):
            return None
        link, first, count = np.unique(closed[:, 0], return_index=True, return_counts=True)
        gates, others = np.zeros(len(link), _GATE), ~np.isin(np.arange(len(links.origin)), link)
        for name in _GATE.names[:5]:
            gates[name] = getattr(links, name)[link]
        gates["metres"] *= self.problem.measured
        gates["first"], gates["count"] = first, count
        return Detours(gates, closed[:, 1:], [self._over(others & (links.types & own > 0)) for own in self.class_types])

    @lazy
    def rides(self) -> Rides:
        return Rides(self.problem)

    @property
    def quickest_by_class(self) -> list[Ways]:
        """As the search moves locomotives between trains: light if they run freely, else on rides."""
        return self.light if self.free_running else [self.rides.ways] * len(self.class_types)

    @lazy
    def any_means(self) -> Ways:
        """No locomotive gets there sooner, whether towed or light."""
        legs, light = self.problem.legs, self.any_light
        ends = np.r_[legs.origin, light.origin], np.r_[legs.destination, light.destination]
        return Ways(light.stations, *ends, np.r_[legs.arrival - legs.departure, light.seconds])

    def light_metres(self, kind: Ints, origin: Ints, destination: Ints, seconds: Ints) -> Ints:
        """Of free light moves that take so long, by locomotives of these types; 0 unless the problem is measured."""
        metres = np.zeros(len(kind), dtype=np.int32)
        for running_class, ways in enumerate(self.light if self.free_running and self.problem.measured else ()):
            own = np.flatnonzero(self.class_of_type[kind] == running_class)
            move, *ends, _, _ = ways.link_by_link(origin[own], destination[own], seconds[own])
            metres[own] = np.bincount(move, self.problem.links.metres[self.link_between(*ends)], len(own))
        return metres

    def link_between(self, origin: Ints, destination: Ints) -> Ints:
        return self.problem.link_between(origin, destination)
