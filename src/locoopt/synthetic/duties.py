"""A plain plan for synthetic traffic, made train by train. Rules that are read off it can all be kept at once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from locoopt.synthetic.traffic import Legs
from locoopt.synthetic.workshops import Kind, Railway, Traction

_ELECTRIC_SHARE = 0.8
"""Of the locomotives that are added for a train under the wires."""


class Step(NamedTuple):
    """Times are minutes from the first midnight."""

    activity: str
    origin: int
    destination: int
    start: int
    end: int
    journey: int | None = None
    kind: Kind | None = None


@dataclass
class Duty:
    """One locomotive's work, and how worn it is so far."""

    traction: Traction
    home: int
    available: int
    counters: dict[Kind, tuple[int, float]]
    """The minutes and km used at `available`."""
    steps: list[Step] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.station, self.free = self.home, self.available
        self.done_at = {kind: self.available - minutes for kind, (minutes, _) in self.counters.items()}
        self.km = {kind: km for kind, (_, km) in self.counters.items()}

    def add(self, step: Step, km: float = 0) -> None:
        self.steps.append(step)
        self.station, self.free = step.destination, step.end
        for kind in self.km:
            self.km[kind] += km
            if step.kind is not None and kind.name in (step.kind.name, *step.kind.includes):
                self.km[kind], self.done_at[kind] = 0, step.end

    def run_light(self, way: list[int], start: int) -> None:
        for origin, destination in pairwise(way):
            minutes, km = self.traction.links[origin][destination]
            self.add(Step("light", origin, destination, start, start + minutes), km)
            start += minutes


def plan_duties(railway: Railway, legs: Legs, random: np.random.Generator) -> list[Duty]:
    """Each train takes a locomotive from close by, or else a new one, all its way."""
    duties: list[Duty] = []
    standing: defaultdict[tuple[str, int], list[Duty]] = defaultdict(list)
    for train in _trains(legs):
        wired = all(leg.destination in railway.electric.links[leg.origin] for leg in train)
        able = [railway.electric] * wired + [railway.diesel]
        km = [railway.diesel.links[leg.origin][leg.destination][1] for leg in train]
        near = (
            (duty, way)
            for traction in able
            for way in traction.ways_to(train[0].origin)
            for duty in standing[traction.name, way[0]]
        )
        duty, way = next(((one, way) for one, way in near if _can_take(railway, one, way, train, sum(km))), (None, []))
        if duty is None:
            duties.append(duty := _new_duty(able[0 if random.random() < _ELECTRIC_SHARE else -1], train[0], random))
        else:
            standing[duty.traction.name, duty.station].remove(duty)
            duty.run_light(way, train[0].start - railway.pause - duty.traction.length(way)[0])
        for leg, length in zip(train, km, strict=True):
            duty.add(leg, length)
        _maintain(railway, duty)
        standing[duty.traction.name, duty.station].append(duty)
    return duties


def _trains(legs: Legs) -> Iterator[list[Step]]:
    """In order of departure."""
    columns = legs.origin, legs.destination, legs.departure, legs.arrival, legs.journey
    steps = [Step("haul", *row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    first = np.flatnonzero(np.diff(legs.journey, prepend=-1))
    ends = np.r_[first[1:], len(steps)]
    return (steps[first[train] : ends[train]] for train in np.argsort(legs.departure[first], kind="stable"))


def _can_take(railway: Railway, duty: Duty, way: list[int], train: list[Step], km: float) -> bool:
    """Whether it is there in time, and could go on from the train to any workshop."""
    minutes, approach = duty.traction.length(way)
    if duty.free + railway.pause + (minutes and minutes + railway.pause) > train[0].start:
        return False
    latest = train[-1].end + railway.pause + railway.minutes_to_workshop
    return all(
        duty.km[kind] + approach + km + railway.km_to_workshop <= railway.usable * kind.km
        and (not kind.hours or latest - duty.done_at[kind] <= railway.usable * 60 * kind.hours)
        for kind in duty.km
    )


def _new_duty(traction: Traction, first: Step, random: np.random.Generator) -> Duty:
    """At its first train, it is anywhere between fresh and ripe for each kind."""
    ages = {kind: int(random.random() * kind.ripe_minutes) for kind in traction.kinds if kind.hours}
    available = max(first.start - min(ages.values()), 0)
    counters, km = {}, np.inf
    for kind in traction.kinds:  # a kind was done no longer ago than one that includes it
        km = int(random.random() * min(kind.ripe_km, km))
        counters[kind] = ages[kind] - (first.start - available) if kind.hours else 0, float(km)
    return Duty(traction, first.origin, available, counters)


def _maintain(railway: Railway, duty: Duty) -> None:
    for kind in duty.traction.kinds:
        if duty.km[kind] > kind.ripe_km or (kind.hours and duty.free - duty.done_at[kind] > kind.ripe_minutes):
            duty.run_light(duty.traction.way_to_workshop(duty.station, kind), duty.free + railway.pause)
            start = railway.next_open(duty.station, duty.free, kind.minutes)
            duty.add(Step("maintenance", duty.station, duty.station, start, start + kind.minutes, kind=kind))
