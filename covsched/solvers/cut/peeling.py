"""Peeling: reduce a graph to its τ-core, which has the same least uncut weight.

A node with fewer than τ neighbours can always take a pilot that none of them has. So it is removed, which may
make others removable, and gets its pilot last. Cell-mates count as neighbours. A node with a negative edge
stays, since it may gain by sharing a neighbour's pilot.
"""

from typing import Any

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Ints
from covsched.kernels.jit import kernel
from covsched.problems import CutProblem
from covsched.solvers.cut.greedy import place_the_rest

#: Up to this many cells, a network's graph is dense or small, and the other methods are quicker.
_FEW_CELLS = 7


def is_worth_reducing(problem: CutProblem) -> bool:
    """Return whether to try peeling and elimination: the graph has many cells, or none with two nodes."""
    return problem.arrays.n_cells > _FEW_CELLS or problem.arrays.n_cells == problem.n_nodes > 0


def conflicts(problem: CutProblem) -> Any:
    """Return the sparse matrix of the costs of sharing a pilot: the weights, and infinity for cell-mates."""
    weights = problem.weights
    if problem.cells is None:
        return weights
    n_nodes = problem.n_nodes
    membership = sparse.csr_array((np.ones(n_nodes), (np.arange(n_nodes), problem.arrays.cell)))
    mates = membership @ membership.T - sparse.eye_array(n_nodes)
    mates.eliminate_zeros()
    return sparse.csr_array(weights + mates * np.inf)


class Peeling:
    """A graph's core, and the means to extend a solution of the core to all nodes.

    Attributes:
        core: the nodes that remain.
        costs: the `conflicts` among them.
    """

    def __init__(self, problem: CutProblem) -> None:
        costs = conflicts(problem)
        self._problem = problem
        starts = costs.indptr.astype(np.int64)
        degree = np.diff(starts)
        rows = problem.arrays.rows
        degree[rows.columns[rows.weights < 0]] += problem.n_groups  # so that it never falls below τ
        self._order = _peel(starts, costs.indices.astype(np.int64), problem.n_groups, degree)
        self.core = np.flatnonzero(degree >= problem.n_groups)
        self.costs = costs[self.core][:, self.core] if len(self._order) else costs

    def core_graph(self) -> Any:
        """Return the core as a NetworkX graph, whose nodes are positions in ``core``."""
        import networkx

        return networkx.from_edgelist(np.transpose(self.costs.tocoo().coords).tolist())

    def lifted(self, pilots_of_core: Ints) -> Ints:
        """Extend the core's pilots to all nodes, so that every edge of a peeled node is cut."""
        pilots = np.full(self._problem.n_nodes, -1)
        pilots[self.core] = pilots_of_core
        place_the_rest(self._problem, pilots, self._order[::-1])
        return pilots


@kernel
def _peel(starts: Ints, neighbours: Ints, n_groups: int, degree: Ints) -> Ints:
    """Return the peeled nodes in order, and lower ``degree`` in place as they are removed.

    Each has fewer than τ neighbours among the core and the nodes after it.
    """
    order = [node for node in range(len(degree)) if degree[node] < n_groups]
    for node in order:  # which grows on the way
        for other in neighbours[starts[node] : starts[node + 1]]:
            if degree[other] == n_groups:
                order.append(other)
            degree[other] -= 1
    return np.array(order)
