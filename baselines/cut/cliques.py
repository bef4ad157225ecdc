"""Clique inequalities (Chopra and Rao, 1993), and the bound of their LP.

Any q > τ mutual neighbours leave at least as many edges uncut as an even split into τ groups does. Cell-mates
count as neighbours. If z_e is 1 for a cut edge, each such clique Q gives

    Σ_{e in Q} z_e ≤ (the number of edges in Q) - least_uncut_pairs(q, τ).
"""

import math
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import NO_DEADLINE, Deadline

from ..milp.column_generation import relax
from ..milp.model import Milp

#: A dense graph has too many maximal cliques to list. Leaving some out only weakens the LP.
_MAX_CLIQUES_SEEN = 20_000
_MAX_NONZEROS = 200_000
#: The time for the steps that no deadline interrupts, for each entry of the adjacency matrix.
_SECONDS_AN_ENTRY = 2e-6


class Cliques(NamedTuple):
    """The inequalities ``edges @ z <= most_cut``, where ``edges`` is a (clique, edge) incidence matrix.

    A pair of cell-mates needs no edge, as it is always cut.
    """

    edges: sparse.csr_array
    most_cut: Ints


def least_uncut_pairs(size: int, n_groups: int) -> int:
    """Return the fewest pairs within groups, which an even split of the nodes attains (Turán's theorem)."""
    small, n_large = divmod(size, n_groups)
    return n_groups * math.comb(small, 2) + n_large * small


def find_cliques(problem: CutProblem, deadline: Deadline = NO_DEADLINE) -> Cliques | None:
    """Return the inequalities of maximal cliques of more than τ nodes, the largest first, or None if none.

    Only the core is searched, since peeling removes no node of such a clique.
    """
    if not deadline.allows(len(problem.arrays.rows.weights) * _SECONDS_AN_ENTRY):
        return None

    import networkx

    peeling = Peeling(problem)
    found = []
    for nodes in islice(networkx.find_cliques(peeling.core_graph()), _MAX_CLIQUES_SEEN):
        if deadline.passed:
            break
        if len(nodes) > problem.n_groups:
            found.append(sorted(peeling.core[nodes].tolist()))

    first, second, _ = problem.arrays.edges
    position = {ends: edge for edge, ends in enumerate(zip(first.tolist(), second.tolist(), strict=True))}
    terms: list[int] = []
    starts = [0]
    most_cut = []
    for nodes in sorted(found, key=lambda nodes: (-len(nodes), nodes)):
        edges = [position[pair] for pair in combinations(nodes, 2) if pair in position]
        if len(terms) + len(edges) > _MAX_NONZEROS:
            break
        terms += edges
        starts.append(len(terms))
        most_cut.append(len(edges) - least_uncut_pairs(len(nodes), problem.n_groups))
    matrix = sparse.csr_array((np.ones(len(terms)), terms, starts), shape=(len(most_cut), len(first)))
    return Cliques(matrix, np.array(most_cut)) if most_cut else None


def clique_bound(problem: CutProblem, cliques: Cliques, deadline: Deadline) -> float:
    """Return the LP bound of the clique inequalities alone, or infinity if the LP is not solved in time."""
    weights = problem.arrays.edge_weights
    limits = cliques.most_cut.astype(np.float64)
    milp = Milp.in_integers(weights, cliques.edges.tocsc(), limits, cancelling=problem.arrays.negative_weight)
    relaxation = relax(milp, np.arange(len(weights)), deadline)
    return relaxation.bound if relaxation else math.inf
