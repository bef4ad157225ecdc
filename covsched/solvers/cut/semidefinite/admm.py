"""The bound for many groups: the relaxation in full rank, with its signs and the cells' zeros but no rows.

Y is 1 where two nodes share a pilot. It lies in a box, and Y - J/τ lies in the semidefinite cone. ADMM moves
between the two. It only suggests multipliers, and each bound is worked out afresh from those, in doubles.
"""

import math

import numpy as np
from scipy.linalg import eigh

from covsched.kernels.arrays import Bools, Floats
from covsched.problems import CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import cut_at_most, rounding_error

SIGNED = "semidefinite bound with signs"
MAX_NODES = 600
_MAX_STEPS = 2000
_LEAST_STEPS = 100
_ROUND = 20
_OVERSHOOT = 1.6
_SETTLED = 2e-4


def signed_bound(problem: CutProblem, deadline: Deadline) -> float:
    """Infinite where it does not apply, or there is no time for enough steps."""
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
    least = -problem.arrays.negative_weight
    penalty = 1.0
    lower = np.eye(n_nodes, dtype=np.float32)
    box = np.where(is_free, share, lower)
    upper = lower + is_free
    dual = np.zeros_like(box)
    for step in range(1, _MAX_STEPS + 1):
        # Project on the cone by removing the negative eigenvalues, and then, over-relaxed, on the box.
        target = box - share - dual / penalty
        values, vectors = eigh(target, driver="evd", check_finite=False)
        root = vectors[:, values < 0] * np.sqrt(-values[values < 0])
        cone = target + root @ root.T + share
        mixed = _OVERSHOOT * cone + (1 - _OVERSHOOT) * box
        before = box
        box = np.clip(mixed + (dual - costs) / penalty, lower, upper)
        dual += penalty * (mixed - box)
        deadline.spend(seconds)
        if step % _ROUND and not deadline.passed:
            continue
        root = root.astype(np.float64) * math.sqrt(penalty * scale)
        least = max(least, _least_uncut(weights, is_free, root, problem.n_groups))
        apart = float(np.linalg.norm(cone - box) / np.linalg.norm(box))
        moved = float(penalty * np.linalg.norm(box - before) / max(float(np.linalg.norm(dual)), 1e-30))
        is_settled = apart < _SETTLED and float((weights * box).sum()) / 2 <= least + _SETTLED * abs(least)
        if deadline.passed or is_settled:
            break
        if apart > 3 * moved:  # ADMM is quickest when its two residuals are alike
            penalty *= 1.5
        elif moved > 3 * apart:
            penalty *= 1 / 1.5
    return cut_at_most(problem, least)


def _least_uncut(weights: Floats, is_free: Bools, root: Floats, n_groups: int) -> float:
    """For S = root rootᵀ, which is positive semidefinite whatever ``root`` holds."""
    multipliers = root @ root.T
    rest = weights - multipliers
    twice = multipliers.sum() / n_groups + np.trace(rest) + np.minimum(rest[is_free], 0.0).sum()
    magnitude = 2 * float((np.abs(root).sum(axis=0) ** 2).sum()) - float(weights.clip(None, 0).sum())
    return float(twice - rounding_error(len(root) * (len(root) + 2), magnitude)) / 2
