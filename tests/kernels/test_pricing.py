"""The pricing kernels beside twins that list every path of a small random network."""

from collections import defaultdict

import numpy as np
import pytest

from locoopt._kernels.pricing.following import Follower
from locoopt._kernels.pricing.labels import Labeller
from locoopt._kernels.pricing.smoothing import Smoothed
from locoopt.planning.control import Deadline
from locoopt.planning.pricing.resources import VAST, impassable, then

NODES, NO_DEADLINE = 9, Deadline()


def ints(*values):
    return np.array(values, dtype=np.int32)


class Net:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.tail = np.sort(np.r_[np.arange(NODES - 1), random.integers(NODES - 1, size=22)]).astype(np.int32)
        self.head = np.minimum(self.tail + random.integers(1, 4, len(self.tail)), NODES - 1).astype(np.int32)
        shape = len(self.tail), seed % 4
        cap = np.where(random.random(shape) < 0.5, VAST, random.integers(3, 9, shape))
        add = np.where(random.random(shape) < 0.2, -4 * VAST, random.integers(4, size=shape))
        self.effects = np.stack((cap, add, random.integers(3, size=shape)), axis=-1)
        self.costs = random.integers(-5, 10, (2, len(self.tail))).astype(np.float64)
        self.costs[random.random(self.costs.shape) < 0.1] = np.inf
        self.counted, self.credit = random.random((2, shape[1])) < 0.8, np.zeros(len(self.tail))
        first = np.searchsorted(self.tail, np.arange(NODES + 1)).astype(np.int32)
        self.labeller = Labeller(first, self.head, self.effects, self.costs, self.counted, ints(0, 0), ints(0, 1), 5000)

    def paths(self, own, node=0, values=None):
        """{arcs: cost}."""
        if node == NODES - 1:
            return {(): 0}
        values, found = np.full(self.effects.shape[1], -VAST) if values is None else values, {}
        for arc in np.flatnonzero((self.tail == node) & np.isfinite(self.costs[own])).tolist():
            cap, add, floor = self.effects[arc].T
            if (values <= cap)[self.counted[own]].all():
                rest = self.paths(own, self.head[arc], np.maximum(values + add, floor))
                found |= {(arc, *arcs): self.costs[own, arc] + cost for arcs, cost in rest.items()}
        return found

    def near(self, margin, beam):
        nothing = np.zeros((0, 3), dtype=np.int64), np.zeros(0), np.zeros(self.costs.shape, dtype=np.bool_)
        found = self.labeller.near_cheapest(
            self.costs, self.credit, margin, beam, 99, 0, *nothing, NODES - 1, NO_DEADLINE
        )
        return found[0], found[2]


def walks(edges, state):
    """Each list of edges from a state to the end."""
    for edge in np.flatnonzero(edges[0] == state).tolist():
        yield from ([edge, *rest] for rest in ([[]] if edges[1, edge] == -1 else walks(edges, edges[1, edge])))


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_route_is_exact_with_room_for_labels_and_never_overstated_without(seed):
    net = Net(seed)
    least = [min(net.paths(own).values(), default=np.inf) for own in (0, 1)]
    assert net.labeller.cheapest(net.costs, net.credit, 99, NO_DEADLINE).tolist() == least
    assert (net.labeller.cheapest(net.costs, net.credit, 1, NO_DEADLINE) <= least).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_graph_of_states_has_all_routes_within_the_margin_and_only_valid_ones(seed):
    net = Net(seed)
    for beam in (64, 2):
        edges, roots = net.near(4.5, beam)
        for own, root in enumerate(roots):
            valid, found = net.paths(own), {tuple(edges[2, walk].tolist()) for walk in walks(edges, root)}
            near = {arcs for arcs, cost in valid.items() if cost <= min(valid.values()) + 4}
            assert found <= valid.keys()
            assert beam == 2 or near <= found


@pytest.mark.parametrize("seed", range(40))
def test_undominated_routes_keep_the_cheapest_for_each_set_of_arcs_in_rows(seed):
    net = Net(seed)
    in_rows = np.arange(len(net.tail)) % 9 == 4
    anchors = np.isin(np.arange(NODES), [0, *net.tail[in_rows], *net.head[in_rows]])
    edges, roots, steps = net.labeller.undominated(net.costs, anchors, in_rows, 10**6, NO_DEADLINE)

    def cheapest(paths):
        least = defaultdict(lambda: np.inf)
        for arcs, cost in paths.items():
            key = tuple(arc for arc in arcs if in_rows[arc])
            least[key] = min(least[key], cost)
        return least

    for own, root in enumerate(roots):
        valid = net.paths(own)
        found = [
            tuple(a for edge in walk for a in steps[1, steps[0] == edge][::-1].tolist()) for walk in walks(edges, root)
        ]
        assert cheapest({arcs: valid[arcs] for arcs in found}) == cheapest(valid)
    assert net.labeller.undominated(net.costs, anchors, in_rows, 1, NO_DEADLINE) is None


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_two_effects_in_one_do_what_they_do_in_turn(seed):
    effects = Net(seed).effects
    first, second = effects[:-1], effects[1:]
    both = then(first, second)
    for value in range(10):
        between = np.maximum(value + first[..., 1], first[..., 2])
        passes = ((value <= first[..., 0]) & (between <= second[..., 0])).all(axis=1)
        assert (passes == (value <= both[..., 0]).all(axis=1) & ~impassable(both).any(axis=1)).all()
        after = np.maximum(between + second[..., 1], second[..., 2])
        assert (np.maximum(value + both[..., 1], both[..., 2]) == after)[passes].all()


@pytest.mark.parametrize("seed", range(0, 40, 4))
def test_the_smoothed_flow_weighs_each_route_by_its_reduced_cost_and_meets_the_rows(seed):
    net = Net(seed)
    edges, roots = net.near(99, 64)
    routes = [walk for root in roots for walk in walks(edges, root)]
    uses = np.array([np.bincount(walk, minlength=edges.shape[1]) for walk in routes])
    cost, last = net.costs[edges[3], edges[2]] / 5, int(edges[:2].max()) + 1
    charge = np.where(edges[2] % 7 < 2, edges[2] % 7 + 1, 0).astype(np.int32)
    counts = np.stack([uses @ (charge == row + 1) for row in (0, 1)], axis=1)
    target, prices = 3 * counts.mean(axis=0), np.zeros(2)
    supply, rows = np.array([1e6, 1e6]), (ints(0, 0, 1, 2), ints(0, 1), np.ones(2))
    head = np.where(edges[1] == -1, np.int32(last), edges[1])
    smoothed = Smoothed(edges[0], head, cost, charge, last, roots, supply, np.zeros(2), np.ones(2), 3, 3, *rows)
    flow, load, missed = smoothed.ascend(target, target, prices, target.copy(), 99, 200, 1e-12, NO_DEADLINE)
    weight = np.exp(counts @ prices - uses @ cost)
    assert flow == pytest.approx(3 * weight / weight.sum() @ uses, abs=1e-4)
    assert missed == pytest.approx([flow[charge == row + 1].sum() - target[row] for row in (0, 1)])
    assert load == pytest.approx(target + missed)
    assert np.abs(missed).max() < 0.02


def test_a_step_adds_up_the_ways_to_a_goal_and_takes_the_likeliest():
    tail, head, goal = ints(0, 0, 0, 1, 2, 3), ints(1, 2, -1, 3, 3, -1), ints(-1, -1, 1, -1, -1, 0)
    follower = Follower(tail, head, np.array([0.25, 0.5, 0.25, 0.25, 0.5, 0.75]), goal, 4, 2)
    assert sorted(follower.steps(0, 1, 0.1)) == [(0.25, 0.25, [2]), (0.75, 0.75, [1, 4, 5])]
    assert follower.steps(0, 1, 0.5) == [(0.75, 0.75, [1, 4, 5])]


def test_a_network_with_a_cycle_is_refused():
    arrays = np.zeros((2, 0, 3), dtype=np.int64), np.zeros((1, 2)), np.zeros((1, 0), dtype=np.bool_)
    with pytest.raises(ValueError, match="upwards"):
        Labeller(ints(0, 1, 2, 2), ints(1, 0), *arrays, ints(0), ints(0), 10)
