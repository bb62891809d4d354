"""What an arc does to the values that a locomotive carries, in the one form that the kernels know (see graph.pxd).

The first resources are the maintenance counters. One that counts the clock holds the time of its last reset, negated,
so that waiting changes nothing. Others may follow, for whatever else a route must remember.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from locoopt.model.tables.arrays import Flags, Ints, Longs
from locoopt.planning.problem.maintenance import Maintenance

VAST = 1 << 50
CAP, ADD, FLOOR = range(3)
TURNED, FREE = 0, 1
"""Further resources of an exact network: since a visit may be shorter, when the turn and the uncoupling end."""
MOST_RESOURCES = 64
_RESET = -4 * VAST

Effects = Longs
"""[arc, resource, CAP | ADD | FLOOR]."""


@dataclass(frozen=True)
class Resources:
    rule: Maintenance
    more: int = 0
    owing: bool = False
    """Whether the last of those counts the appointments that are still to be kept."""
    staying: tuple[int, ...] = ()
    """Those that are 0 while a locomotive has not moved since it came with some train."""

    @property
    def counters(self) -> slice:
        return slice(len(self.rule.counters))

    def nothing(self, count: int) -> Effects:
        return np.tile([VAST, 0, -VAST], (count, len(self.rule.counters) + self.more, 1))

    def standing(self, time: Ints, used: Longs) -> Effects:
        """Of a locomotive that appears then, with so much used."""
        effects = self.nothing(len(time))
        effects[:, self.counters, FLOOR] = used - self.rule.clocks * time[:, None]
        return effects

    def moving(self, end: Ints, running: Ints, metres: Ints, moves: ArrayLike = True) -> Effects:
        """No movement may end overdue."""
        effects, wear = self.nothing(len(end)), self.rule.wear(0 * end, running, metres)
        effects[:, self.counters, ADD] = wear
        cap = self.rule.limits - wear - self.rule.clocks * end[:, None]
        effects[:, self.counters, CAP] = np.where(np.reshape(moves, (-1, 1)), cap, VAST)
        return effects

    def reserving(self, time: Ints, reserved: Longs, judged: ArrayLike = True) -> Effects:
        effects, cap = self.nothing(len(time)), self.rule.limits - reserved - self.rule.clocks * time[:, None]
        effects[:, self.counters, CAP] = np.where(np.reshape(judged, (-1, 1)), cap, VAST)
        return effects

    def forget(self, effects: Effects) -> Effects:
        """Of an exact network: what only matters until the locomotive is ready to leave."""
        for resource in (TURNED, FREE, *self.staying):
            self.assign(effects, resource, 0)
        return effects

    def owe(self, effects: Effects, appointments: ArrayLike) -> None:
        if self.owing:
            self.assign(effects, self.more - 1, appointments)

    def pay_off(self, effects: Effects) -> None:
        if self.owing:
            effects[:, -1, ADD] = -1

    def settled(self, count: int) -> Effects:
        """Only a locomotive that owes no appointment may pass."""
        effects = self.nothing(count)
        if self.owing:
            self.limit(effects, self.more - 1, 0)
        return effects

    def resetting(self, resets: Longs, end: Ints | None = None, leads: Ints | int = 0) -> Effects:
        """`resets` has a bit for each counter. Without an `end`, they are forgotten until the visit is timed."""
        effects = self.nothing(len(resets))
        own, reset = effects[:, self.counters], resets[:, None] >> np.arange(len(self.rule.counters)) & 1 > 0
        own[reset, ADD] = _RESET
        if end is not None:
            own[reset, FLOOR] = (self.rule.clocks * (leads - end[:, None].astype(np.int64)))[reset]
        return effects

    def assign(self, effects: Effects, resource: int, value: ArrayLike, where: ArrayLike = True) -> None:
        """For one of the further resources, counted from 0."""
        own = effects[:, len(self.rule.counters) + resource]
        own[:, ADD], own[:, FLOOR] = np.where(where, _RESET, own[:, ADD]), np.where(where, value, own[:, FLOOR])

    def limit(self, effects: Effects, resource: int, most: ArrayLike, where: ArrayLike = True) -> None:
        own = effects[:, len(self.rule.counters) + resource]
        own[:, CAP] = np.where(where, most, own[:, CAP])


def then(first: Effects, second: Effects) -> Effects:
    """One after the other."""
    cap = np.minimum(first[..., CAP], np.where(second[..., CAP] < VAST, second[..., CAP] - first[..., ADD], VAST))
    cap[first[..., FLOOR] > second[..., CAP]] = _RESET
    floor = np.where(first[..., FLOOR] > -VAST, first[..., FLOOR] + second[..., ADD], -VAST)
    add = np.maximum(first[..., ADD] + second[..., ADD], _RESET)
    return np.stack((cap, add, np.maximum(floor, second[..., FLOOR])), axis=-1)


def impassable(effects: Effects) -> Flags:
    """[arc, resource]."""
    return np.asarray(effects[..., CAP] <= _RESET)
