"""The fewest locomotives without maintenance, beside two minimum-cost flow solvers given the same merged network."""

import os
from pathlib import Path

import numpy as np
import pylmcf
import pytest
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import locoopt
from locoopt.planning.control import Deadline
from locoopt.planning.encoding import encode
from locoopt.planning.flows import fewest_from_pool
from locoopt.planning.free_running import FreeRunning
from locoopt.planning.relaxation import Relaxation
from locoopt.planning.timelines import UNLIMITED
from locoopt.planning.traction import fewest_units


def load_scenario():
    if folder := os.environ.get("LOCOOPT_SCENARIOS"):
        return "moscow-shaped", locoopt.load(Path(folder) / "moscow-shaped", {"maintenance": False})
    settings = {"turn_minutes": 0, "max_units": 99}
    scenario = locoopt.generate(stations=40, trains_per_day=592, paths_per_day=1254, days=10, settings=settings)
    return "generated scenario", scenario


class Case:
    """For the peers: the arcs without their lower bounds, and one more, from sink to source, that counts the fleet."""

    def __init__(self):
        name, scenario = load_scenario()
        problem = encode(scenario)
        self.network = network = Relaxation(problem, FreeRunning(problem), fewest_units(problem)).network(Deadline())
        self.task = f"Minimum fleet: {name}, {network.nodes:,} nodes, {len(network.tail):,} arcs"
        self.fleet = fewest_from_pool(network)[0]

        tail, head = np.r_[network.tail, network.source + 1], np.r_[network.head, network.source]
        room = np.r_[network.upper - network.lower, UNLIMITED]
        cost = np.r_[np.zeros(len(network.tail), dtype=np.int64), 1]
        order = np.lexsort((head, tail))  # pylmcf insists
        self.tail, self.head = tail[order].astype(np.int32), head[order].astype(np.int32)
        self.room, self.cost = room[order].astype(np.int64), cost[order]
        self.supply = network.supply().astype(np.int64)


@pytest.fixture(scope="module")
def case():
    return Case()


def test_locoopt(race, case):
    network = case.network
    fleet, flow, _ = race(case.task, "locoopt", lambda: fewest_from_pool(network))
    assert ((network.lower <= flow) & (flow <= network.upper)).all()
    leaving, arriving = (np.bincount(end, flow, network.nodes) for end in (network.tail, network.head))
    assert np.maximum(leaving - arriving, 0).sum() == fleet


def test_ortools(race, case):
    def solve():
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(case.tail, case.head, case.room, case.cost)
        solver.set_nodes_supplies(np.arange(len(case.supply), dtype=np.int32), case.supply)
        assert solver.solve() == solver.OPTIMAL
        return solver.optimal_cost()

    assert race(case.task, "OR-Tools SimpleMinCostFlow", solve) == case.fleet


def test_lemon(race, case):
    def solve():
        graph = pylmcf.Graph(len(case.supply), case.tail, case.head)
        graph.set_node_supply(case.supply)
        graph.set_edge_capacities(case.room)
        graph.set_edge_costs(case.cost)
        graph.solve()
        return graph.total_cost()

    assert race(case.task, "LEMON network simplex", solve) == case.fleet
