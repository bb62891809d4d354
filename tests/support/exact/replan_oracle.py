"""The best re-plan of a small case, which shares no code with locoopt.planning.

The best loses the fewest runs, and then changes the fewest connections; to call in a spare costs nothing. As in the
oracle, a node is a locomotive of some type arriving with some leg and some wear. Here it also remembers the last train
that it hauled.
"""

from collections import Counter
from math import inf
from typing import NamedTuple

from tests.support.exact.budget import Budget
from tests.support.exact.connections import Connections
from tests.support.exact.engines import Engine
from tests.support.exact.replan_program import Replan, best_of, boarding, refuse_unknown_rules
from tests.support.exact.running import Running
from tests.support.exact.steps import bay_times

_EFFORT_OF_AN_ARC = 500


class _Node(NamedTuple):
    engine: Engine
    leg: int
    left: tuple
    hauled: str | None


class _Connections(Connections):
    def from_state(self, state):
        return self._search(state, (), [state])[0]

    def _rides(self, state, index, roles=None):
        """Being towed may keep a connection that hauling would break."""
        return super()._rides(state, index, roles or (True, False))


def best_replan(scenario, allocation, trains, withdrawals, now, effort=inf) -> Replan:
    """The arguments are those of `Running`. Raises TooHard once it has spent `effort`, as the oracle does."""
    running, budget = Running(scenario, allocation, trains, withdrawals, now), Budget(effort)
    refuse_unknown_rules(scenario, running)
    taken, watched = running.bays_taken(), frozenset()
    while True:
        free_bays = {when: max(running.bays[when[0]] - taken[when], 0) for when in sorted(watched)}
        plan, steps = best_of(running, _arcs(running, watched, budget), free_bays)
        inside = Counter(bay_times(steps))
        overfull = [when for when, number in inside.items() if number + taken[when] > running.bays[when[0]]]
        if not overfull:
            return plan
        # The next solution would merely shift a stay, so the times around are watched too.
        reach = 2 * running.kinds[0].duration if len(running.kinds) == 1 else 0
        watched |= {(depot, time + by) for depot, time in overfull for by in range(-reach, reach + 1, running.grid())}


def _arcs(running, watched, budget):
    arcs, heads, seen, onward = [], [], set(), {}
    connections = {one.engine: _Connections(running, one.engine, watched, budget) for one in running.standing}
    worth_remembering = {train for train, _ in running.at_stake}

    def add(tail, engine, hauled, boardings):
        for index, hauls, state, left in boardings:
            last = running.legs[index].train if hauls else hauled
            head = _Node(engine, index, left, last if last in worth_remembering else None)
            arcs.append(boarding(running, tail, head, index, engine.type if hauls else None, hauled, state.steps))
            budget.spend(_EFFORT_OF_AN_ARC)
            if head not in seen:
                seen.add(head)
                heads.append(head)

    for one in running.standing:
        if one.back < inf:
            # Staying on its train needs no turn, but must still wait for the end of a withdrawal.
            boardings = connections[one.engine].from_state(one.state)
            add(one.name, one.engine, one.hauled, [b for b in boardings if running.legs[b.leg].start >= one.back])
    for head in heads:  # grows meanwhile
        if (key := head._replace(hauled=None)) not in onward:
            onward[key], _ = connections[head.engine].from_leg(head.leg, hauls=False, left=head.left)
        add(head, head.engine, head.hauled, onward[key])
    return arcs
