"""Clique rows: q > τ mutual neighbours leave at least as many edges uncut as an even split of them does."""

import math
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem
from covsched.solvers.cut.peeling import Peeling
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.linear import LARGEST_COST, LinearProgram
from covsched.solvers.rounding import widened

#: A dense graph has too many maximal cliques to list. Leaving some out only weakens the LP.
_MOST_CLIQUES_SEEN = 20_000
_MOST_TERMS = 200_000


class Cliques(NamedTuple):
    """``edges`` is (clique, edge). Cell-mates need no edge, as they are always apart."""

    edges: sparse.csr_array
    most_cut: Ints


def least_uncut_pairs(size: int, n_groups: int) -> int:
    """Turán's count, for groups whose sizes differ by at most one."""
    small, n_large = divmod(size, n_groups)
    return n_groups * math.comb(small, 2) + n_large * small


def find_cliques(problem: CutProblem, deadline: Deadline = NO_DEADLINE) -> Cliques | None:
    """Maximal cliques of more than τ nodes, the largest first. Peeling loses none of them."""
    import networkx

    peeling = Peeling(problem)
    found = []
    for nodes in islice(networkx.find_cliques(peeling.core_graph()), _MOST_CLIQUES_SEEN):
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
        if len(terms) + len(edges) > _MOST_TERMS:
            break
        terms += edges
        starts.append(len(terms))
        most_cut.append(len(edges) - least_uncut_pairs(len(nodes), problem.n_groups))
    matrix = sparse.csr_array((np.ones(len(terms)), terms, starts), shape=(len(most_cut), len(first)))
    return Cliques(matrix, np.array(most_cut)) if most_cut else None


def clique_bound(problem: CutProblem, cliques: Cliques, deadline: Deadline) -> float:
    """The LP of the clique rows alone. Any prices that are not negative give a bound:

    cut ≤ Σ_clique price × most_cut + Σ_edge max(weight - the prices of its cliques, 0).
    """
    weights = problem.arrays.edge_weights
    rows, most_cut = cliques

    scale = LARGEST_COST / np.abs(weights).max()
    program = LinearProgram(np.full(len(most_cut), -np.inf), most_cut.astype(np.float64))
    columns = rows.tocsc()
    program.add_columns(weights * scale, np.ones(len(weights)), columns.indptr, columns.indices, columns.data)
    if not program.solve(deadline):
        return math.inf
    duals = np.maximum(program.solution()[1], 0.0) / scale

    paid = math.fsum(duals * most_cut)
    charges = rows.T @ duals
    bound = paid + math.fsum(np.maximum(weights - charges, 0.0))
    return widened(bound, len(most_cut) + 4, paid + problem.arrays.magnitude + float(charges.sum()))
