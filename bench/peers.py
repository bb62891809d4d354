"""A network as the peers take it: arcs without lower bounds, and one more, from sink to source, for the fleet."""

import numpy as np
import pylmcf
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


class Circulation:
    def __init__(self, network, costs, fleet_cost, fleet):
        tail, head = np.r_[network.tail, network.source + 1], np.r_[network.head, network.source]
        order = np.lexsort((head, tail))  # pylmcf insists
        self.tail, self.head = tail[order].astype(np.int32), head[order].astype(np.int32)
        self.room = np.r_[network.upper - network.lower, fleet][order].astype(np.int64)
        self.cost = np.r_[costs, fleet_cost][order].astype(np.int64)
        self.supply = network.supply().astype(np.int64)

    def by_ortools(self):
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(self.tail, self.head, self.room, self.cost)
        solver.set_nodes_supplies(np.arange(len(self.supply), dtype=np.int32), self.supply)
        assert solver.solve() == solver.OPTIMAL
        return solver.optimal_cost()

    def by_lemon(self):
        graph = pylmcf.Graph(len(self.supply), self.tail, self.head)
        graph.set_node_supply(self.supply)
        graph.set_edge_capacities(self.room)
        graph.set_edge_costs(self.cost)
        graph.solve()
        return graph.total_cost()
