"""The time-space network of a plan that is under way, with an arc of its own for each connection that it has."""

from dataclasses import dataclass

import numpy as np

from locoopt.model.tables.arrays import NONE, Flags, Ints
from locoopt.planning.control import Deadline
from locoopt.planning.flow.network import Builder, LightChoice
from locoopt.planning.flow.timelines import POOL, UNLIMITED, Arc, Network
from locoopt.planning.travel.travel import Travel


@dataclass(frozen=True)
class Kept:
    """The old connections that can still be made. A tail is a leg or, numbered after the legs, a locomotive's start."""

    tail: Ints
    head: Ints
    towed: Flags
    """[tail | head, connection]."""
    light_seconds: Ints

    def among(self, present: Flags) -> "Kept":
        both = present[self.tail] & present[self.head]
        return Kept(self.tail[both], self.head[both], self.towed[:, both], self.light_seconds[both])


def network_under_way(
    travel: Travel, units: Ints, light: LightChoice | None, kept: Kept | None, anywhere: Flags, deadline: Deadline
) -> Network:
    """Hauling and being towed have arcs of their own. The locomotives from `anywhere` may appear at any station."""
    builder = _Builder(travel, units, deadline)
    builder.add_seats()
    builder.add_starts(anywhere)
    builder.add_slots()
    builder.add_turns()
    if light is not None:
        builder.add_light_moves(light)
    if kept is not None:
        builder.add_kept(kept.among(np.r_[units > 0, np.ones(len(anywhere), dtype=np.bool_)]))
    return builder.finish(timed=False)


class _Builder(Builder):
    def add_seats(self) -> None:
        legs, add, used, lines = self.problem.legs, self.timelines.add, self.legs, self.lines
        leaves, off = legs.departure, legs.own_end

        def at(line: Ints, time: Ints, chosen: Ints) -> tuple[Ints, Ints]:
            return line[chosen], time[chosen]

        units, roomy = self.units[used], used[legs.seats[used] > self.units[used]]
        add(
            Arc.LEG,
            at(lines.hauling, leaves, used),
            at(lines.hauled, off, used),
            subject=used,
            lower=units,
            upper=units,
        )
        tail, head = at(lines.boarding, leaves, roomy), at(lines.alighted, off, roomy)
        add(Arc.TOW, tail, head, subject=roomy, upper=(legs.seats - self.units)[roomy])
        add(Arc.CHANGE, at(lines.boarding, leaves, used), at(lines.hauling, leaves, used), subject=used)
        add(Arc.TURN, at(lines.hauled, off, used), at(lines.alighted, off, used))
        stop = used[np.r_[self.units, 0][legs.following[used]] > 0]
        add(Arc.TURN, at(lines.hauled, off, stop), at(lines.hauling, leaves, legs.following[stop]))
        add(Arc.TURN, at(lines.alighted, off, stop), at(lines.boarding, leaves, legs.following[stop]))
        joins, left = used[~legs.locked[used]], used[~legs.locks_next[used]]
        add(Arc.TURN, (self.turned[legs.origin[joins]], leaves[joins]), at(lines.boarding, leaves, joins))
        station = legs.destination[left]
        ready = legs.arrival[left] + self.turn[station], self.problem.free_after_legs[left]
        self._stand(at(lines.alighted, off, left), station, *ready)

    def _stand(self, tail: tuple[Ints, Ints], station: Ints, turned: Ints, free: Ints) -> None:
        apart = self.apart[station]
        self.timelines.add(Arc.TURN, tail, (self.turned[station], turned))
        self.timelines.add(Arc.TURN, (tail[0][apart], tail[1][apart]), (self.arrived[station[apart]], free[apart]))
        self.timelines.add(Arc.RETIRE, tail, (POOL, tail[1]))

    def add_starts(self, anywhere: Flags) -> None:
        fleet, legs, add, standing = self.problem.fleet, self.problem.legs, self.timelines.add, self.lines.standing
        assert fleet is not None
        add(Arc.START, (POOL, fleet.ready), (standing, fleet.ready), subject=np.arange(len(fleet)), upper=1)
        self._stand((standing, fleet.ready), fleet.station, fleet.ready + fleet.turn_owed, fleet.free)
        onward = np.r_[legs.following, NONE][fleet.last_leg]
        stays = (np.r_[self.units, 0][onward] > 0) & (legs.departure[onward] >= fleet.ready)
        head = self.lines.boarding[onward[stays]], legs.departure[onward[stays]]
        add(Arc.TURN, (standing[stays], fleet.ready[stays]), head)
        ready, origins = fleet.ready[anywhere, None], np.unique(legs.origin[self.legs])
        add(Arc.TURN, (standing[anywhere, None], ready), (self.turned[origins], ready), upper=UNLIMITED)

    def add_kept(self, kept: Kept) -> None:
        fleet, legs, lines = self.problem.fleet, self.problem.legs, self.lines
        assert fleet is not None
        tails = (np.r_[line, lines.standing][kept.tail] for line in (lines.alighted, lines.hauled))
        tail = np.where(kept.towed[0], *tails), np.r_[legs.own_end, fleet.ready][kept.tail]
        head = np.where(kept.towed[1], lines.boarding[kept.head], lines.hauling[kept.head]), legs.departure[kept.head]
        self.timelines.add(
            Arc.KEPT, tail, head, upper=1, light_seconds=kept.light_seconds, subject=kept.towed.sum(axis=0)
        )
