"""The semidefinite bound for many pilots, in full rank, by ADMM.

Let Y_ij be 1 where two nodes share a pilot and 0 elsewhere, and let J be the matrix of ones. The relaxation
minimises the uncut weight ⟨W, Y⟩ / 2 over the intersection of two sets:

- a box: 0 ≤ Y ≤ 1, with a unit diagonal and zeros between the nodes of one cell;
- a cone: Y - J/τ is positive semidefinite.

The alternating direction method of multipliers (Boyd and others, 2011) projects on each in turn, in single
precision. It only suggests the cone's dual matrix, from which `_least_uncut` computes a valid bound in
doubles. The "signs" in the bound's name are the constraints Y ≥ 0.
"""

import math

import numpy as np
from scipy.linalg import eigh

from covsched.kernels.arrays import Bools, Floats
from covsched.problems import CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import cut_at_most, rounding_error
from covsched.system.blas import one_blas_thread

SIGNED = "semidefinite bound with signs"
MAX_NODES = 600
_MAX_STEPS = 2000
_LEAST_STEPS = 100
_STEPS_BETWEEN_BOUNDS = 20
_OVER_RELAXATION = 1.6
_TOLERANCE = 2e-4


@one_blas_thread()
def signed_bound(problem: CutProblem, deadline: Deadline) -> float:
    """Return an upper bound on the cut, or infinity if the method does not apply or has too little time."""
    n_nodes = problem.n_nodes
    seconds = 6e-5 + 5e-8 * n_nodes**2 + 1.5e-10 * n_nodes**3  # of a step
    has_time = min(deadline.remaining, deadline.deterministic_time_left) >= _LEAST_STEPS * seconds
    if not (has_time and 1 < problem.n_groups < n_nodes <= MAX_NODES):
        return math.inf
    weights = problem.weights.toarray()
    cell = problem.arrays.cell
    share = 1 / problem.n_groups
    is_free = cell[:, None] != cell
    weights *= is_free  # an edge within a cell is always cut
    if (scale := float(np.linalg.norm(weights)) / n_nodes) < 1e-100:
        return math.inf
    costs = (weights / scale).astype(np.float32)
    least_uncut = -problem.arrays.negative_weight
    penalty = 1.0
    lower = np.eye(n_nodes, dtype=np.float32)
    box = np.where(is_free, share, lower)
    upper = lower + is_free
    dual = np.zeros_like(box)
    for step in range(1, _MAX_STEPS + 1):
        # Project on the cone by removing the negative eigenvalues, and then, over-relaxed, on the box.
        target = box - share - dual / penalty
        values, vectors = eigh(target, driver="evd", check_finite=False)
        factor = vectors[:, values < 0] * np.sqrt(-values[values < 0])
        cone = target + factor @ factor.T + share
        relaxed = _OVER_RELAXATION * cone + (1 - _OVER_RELAXATION) * box
        before = box
        box = np.clip(relaxed + (dual - costs) / penalty, lower, upper)
        dual += penalty * (relaxed - box)
        deadline.spend(seconds)
        if step % _STEPS_BETWEEN_BOUNDS and not deadline.passed:
            continue
        factor = factor.astype(np.float64) * math.sqrt(penalty * scale)
        least_uncut = max(least_uncut, _least_uncut(weights, is_free, factor, problem.n_groups))
        primal_residual = float(np.linalg.norm(cone - box) / np.linalg.norm(box))
        dual_residual = float(
            penalty * np.linalg.norm(box - before) / max(float(np.linalg.norm(dual)), 1e-30)
        )
        has_converged = primal_residual < _TOLERANCE and float(
            (weights * box).sum()
        ) / 2 <= least_uncut + _TOLERANCE * abs(least_uncut)
        if deadline.passed or has_converged:
            break
        if primal_residual > 3 * dual_residual:  # ADMM is quickest when its two residuals are alike
            penalty *= 1.5
        elif dual_residual > 3 * primal_residual:
            penalty *= 1 / 1.5
    return cut_at_most(problem, least_uncut)


def _least_uncut(weights: Floats, is_free: Bools, factor: Floats, n_groups: int) -> float:
    """Compute the lower bound on the uncut weight u that the dual matrix S = factor factorᵀ proves.

    S is positive semidefinite whatever ``factor`` holds. With R = W - S,

        2u ≥ Σ S_ij / τ + tr(R) + Σ min(R_ij, 0),

    where the last sum is over the pairs from different cells, which ``is_free`` marks.
    """
    multipliers = factor @ factor.T
    rest = weights - multipliers
    twice = multipliers.sum() / n_groups + np.trace(rest) + np.minimum(rest[is_free], 0.0).sum()
    magnitude = 2 * float((np.abs(factor).sum(axis=0) ** 2).sum()) - float(weights.clip(None, 0).sum())
    return float(twice - rounding_error(len(factor) * (len(factor) + 2), magnitude)) / 2
