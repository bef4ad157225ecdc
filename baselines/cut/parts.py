"""Parts of a graph that can be cut apart, and the joining of their answers.

Pilots have no identity. So where two parts share one node only, one part's pilots can be renamed until both
agree on that node, and the optimum of the whole is the sum of the optima of the parts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem

#: NetworkX looks for blocks without an eye on the deadline, so it is given small graphs only.
_MOST_EDGES_FOR_BLOCKS = 20_000
#: Each part has a fixed cost, so a multitude of them would leave the large one no time.
_MOST_BLOCKS = 50


def independent_parts(problem: CutProblem) -> list[Ints]:
    """Sets of nodes that hold each edge and cell once. Each shares at most one node with those before."""
    components = _components(problem)
    if len(components) > 1 or len(problem.arrays.edges[0]) > _MOST_EDGES_FOR_BLOCKS:
        return components
    blocks = _blocks(problem)
    return blocks if len(blocks) <= _MOST_BLOCKS else components


def joined_labels(parts: list[Ints], labels_of_parts: list[Ints], n_nodes: int) -> Ints:
    """One pilot for each node, which cuts the same edges as the parts' own pilots do."""
    labels = np.full(n_nodes, -1, np.int64)
    for nodes, own in zip(parts, labels_of_parts, strict=True):
        renamed = own.copy()
        for shared in np.flatnonzero(labels[nodes] >= 0):
            ours, theirs = own[shared], labels[nodes[shared]]
            renamed[own == ours] = theirs
            renamed[own == theirs] = ours
        labels[nodes] = renamed
    return labels


def _components(problem: CutProblem) -> list[Ints]:
    """The sets of nodes that neither an edge nor a cell joins."""
    first, second, weights = problem.arrays.edges
    cell = problem.arrays.cell
    shape = (problem.arrays.n_cells, problem.arrays.n_cells)
    links = sparse.coo_array((weights, (cell[first], cell[second])), shape=shape)
    part = connected_components(links, directed=False)[1][cell]
    order = np.argsort(part, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(part[order])) + 1)


def _blocks(problem: CutProblem) -> list[Ints]:
    """The biconnected blocks of a connected problem, from node 0 outwards."""
    import networkx

    first, second, _ = problem.arrays.edges
    graph = networkx.Graph(zip(first.tolist(), second.tolist(), strict=True))
    for cell in problem.arrays.cell_nodes:
        if len(cell) > 1:
            networkx.add_cycle(graph, cell.tolist())  # a cycle lies in one block
    distance = networkx.single_source_shortest_path_length(graph, 0)
    blocks = [sorted(block) for block in networkx.biconnected_components(graph)]
    blocks.sort(key=lambda block: min(distance[node] for node in block))
    return [np.array(block) for block in blocks]
