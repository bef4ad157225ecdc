"""Decomposition: split a graph's core into parts, solve each, and join their solutions.

The parts are the connected components or, in a connected graph, the blocks (biconnected components). Pilots
are interchangeable. So where two blocks share only one node, one block's pilots can be rotated until both
agree on that node, and the graph's least uncut weight is the sum of the blocks'.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import HALF, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.rounding import solve_normalised, sum_of_bounds

_PARTS = "independent parts: "
#: NetworkX's search for blocks cannot be interrupted, so its time is estimated first.
_SECONDS_AN_EDGE = 1e-5

#: Solves a part from a start, by a deadline.
SolvePart = Callable[[CutProblem, Groups, Deadline], Answer]


def find_parts(peeling: Peeling, deadline: Deadline) -> list[Ints]:
    """Return the parts, as positions in the core. Each edge lies in exactly one.

    Each part shares at most one node with those before it.
    """
    costs = peeling.costs
    n_nodes = len(peeling.core)
    if 2 * np.diff(costs.indptr).min(initial=n_nodes) >= n_nodes:  # one block, by Dirac's theorem
        return [np.arange(n_nodes)]
    component = connected_components(costs, directed=False)[1]
    components = np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])

    if len(components) > 1 or not deadline.share().allows(costs.nnz * _SECONDS_AN_EDGE):
        return components

    import networkx

    graph = peeling.core_graph()
    distance = networkx.single_source_shortest_path_length(graph, 0)
    blocks = sorted(networkx.biconnected_components(graph), key=lambda block: min(map(distance.get, block)))
    return [np.array(sorted(block)) for block in blocks]


def solve_by_parts(
    problem: CutProblem,
    incumbent: Incumbent,
    peeling: Peeling,
    parts: list[Ints],
    solve: SolvePart,
    deadline: Deadline,
) -> None:
    """Solve each part with ``solve``, and give the incumbent the joined solution and the summed bound.

    Small parts come first, and leave their spare time to the large. A part that gets no time keeps the
    incumbent's pilots.
    """
    start = incumbent.labels[peeling.core]
    pilots_of_parts = [start[nodes] for nodes in parts]
    *small, largest = sorted(range(len(parts)), key=lambda number: len(parts[number]))
    n_nodes = nodes_left = sum(map(len, parts))
    # Each part has a fixed cost, so a multitude of small ones could leave the largest no time.
    for_the_small = deadline.share(max(HALF, 1 - len(parts[largest]) / nodes_left))

    # The bound is the sum of the positive weights, with each part's share replaced by its own bound.
    terms = problem.arrays.edge_weights.clip(0).tolist()
    proofs = set()
    for number in [*small, largest]:
        nodes = parts[number]
        time = deadline.share(len(nodes) / nodes_left)
        nodes_left -= len(nodes)
        if deadline.passed or (number != largest and for_the_small.passed):
            continue
        part = problem.derived(members=peeling.core[nodes])
        groups = groups_of(start[nodes], problem.n_groups)
        gap = incumbent.share_of_gap(len(nodes) / n_nodes)
        answer = solve_normalised(part, lambda scaled: solve(scaled, groups, time), gap)  # noqa: B023 (called at once)
        pilots_of_parts[number] = labels_of(part.check(answer.groups), len(nodes))
        terms += [answer.bound, *(-part.arrays.edge_weights.clip(0)).tolist()]
        proofs.update((answer.proof or "").removeprefix(_PARTS).split(", "))

    pilots = np.full(len(start), -1)
    for nodes, own in zip(parts, pilots_of_parts, strict=True):
        shift = (pilots[nodes] - own)[pilots[nodes] >= 0].sum()  # over the one shared node, if any
        pilots[nodes] = (own + shift) % problem.n_groups
    incumbent.offer_labels(peeling.lifted(pilots))
    incumbent.tighten(sum_of_bounds(terms), _PARTS + ", ".join(sorted(proofs)))
