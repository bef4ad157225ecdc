"""A valid bound on a subproblem's cuts from any dual values, by weak duality.

Let each inequality bᵀXb ≥ h have the dual value μ, and put C = W - Σ μ b bᵀ. For any vector y,

    ⟨W, X⟩ ≥ Σ μ h + Σ y + n λ_min(C - diag y).
"""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.eigenvalue import least_eigenvalue
from covsched.solvers.cut.semidefinite.inequalities import (
    MAX_SUPPORT,
    Inequalities,
    dual_matrix,
    right_sides_of,
)
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.rounding import rounding_error, widened


class DualSolution(NamedTuple):
    """Dual values for which C - diag y is positive definite, and the bound on the cut that they prove.

    Attributes:
        representatives: for each contracted node, a node of the problem that has the same vector.
        inequalities: the inequalities on the contracted nodes, with their dual values μ.
        diagonal: each contracted node's dual value y.
    """

    bound: float
    representatives: Ints
    inequalities: Inequalities
    diagonal: Floats


def cut_at(problem: CutProblem, inner_product: float) -> float:
    """Return the value of the cut at which ⟨W, X⟩ equals ``inner_product``."""
    return (1 - 1 / problem.n_groups) * (problem.total_weight - inner_product / 2)


def dual_solution(
    problem: CutProblem, subproblem: Subproblem, inequalities: Inequalities, reduced: Floats, diagonal: Floats
) -> DualSolution:
    """Lower every y by the same amount until the dual values are feasible, and compute their bound.

    ``reduced`` is C, and ``diagonal`` is y. The bound is infinite if the eigenvalue cannot be verified.
    """
    # No entry of X exceeds 1, so the errors of C's entries simply add up. Each entry sums some edges, and at
    # most `MAX_SUPPORT` products for each term at its node.
    n_edges = int(np.bincount(subproblem.merged).max()) ** 2
    n_terms = int(np.bincount(inequalities.nodes[inequalities.signs != 0]).max(initial=0))
    of_inequalities = float(np.abs(inequalities.duals) @ (inequalities.sizes**2 + problem.n_groups))
    error = rounding_error(n_edges + 12, 2 * problem.arrays.magnitude)
    error += rounding_error(MAX_SUPPORT * n_terms + 12, of_inequalities)

    # The second term is a margin, so that a checker finds the matrix positive definite in exact arithmetic.
    shift = least_eigenvalue(reduced - np.diag(diagonal)) - error / len(diagonal)
    magnitude = float((np.abs(diagonal) + abs(shift)).sum())
    terms = np.r_[inequalities.duals * right_sides_of(inequalities, problem.n_groups), diagonal + shift]
    bound = widened(cut_at(problem, math.fsum(terms.tolist())) + error, 12, magnitude)
    return DualSolution(bound, subproblem.representatives, inequalities, diagonal + shift)


def dual_solution_if_decided(problem: CutProblem, subproblem: Subproblem) -> DualSolution:
    """Return optimal dual values for a subproblem in which every pair of contracted nodes is held apart.

    The pairs' equalities then cancel all of C off its diagonal. More than τ such nodes are infeasible, so a
    clique inequality on τ + 1 of them gets a dual value that takes the bound below every cut.
    """
    n_nodes = subproblem.n_nodes
    size = problem.n_groups + 1
    clique = Inequalities.blank(int(n_nodes >= size), size)
    clique.nodes[:, :size] = range(size)
    clique.signs[:, :size] = 1
    clique.duals[:] = 4 * problem.arrays.magnitude

    weights = subproblem.weights(problem)
    first, second = np.triu_indices(n_nodes, 1)
    pairs = Inequalities.of_pairs(first, second, is_equality=True)
    pairs.duals[:] = (weights - dual_matrix(clique, n_nodes))[first, second]
    inequalities = pairs.joined(clique)
    reduced = weights - dual_matrix(inequalities, n_nodes)
    return dual_solution(problem, subproblem, inequalities, reduced, reduced.diagonal())
