"""The semidefinite bound on the cut, made valid by one eigenvalue. docs/reference/proofs.md has the proof.

Each node gets a unit vector of low rank, and coordinate descent turns neighbours apart (the mixing method of
Wang, Chang and Kolter). That only suggests the multipliers, so stopping early loosens the bound but no more.
"""

import math

import numpy as np
from scipy.linalg import eigvalsh

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import squared, vector_kernel
from covsched.problems import CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import rounding_error

_SHARE_FOR_THE_SWEEPS = 0.5  # of the time. The eigenvalue needs the rest
MAX_NODES = 3000
_SECONDS_FOR_A_CUBED_NODE = 2e-10
_MAX_SWEEPS = 300
_SETTLED = 2e-6


def semidefinite_bound(problem: CutProblem, deadline: Deadline) -> float:
    """Infinite where it could not beat the total weight, or cannot be had in time."""
    n_nodes = problem.n_nodes
    rows = problem.arrays.rows
    share = 1 - 1 / problem.n_groups
    if n_nodes > MAX_NODES or deadline.passed or not deadline.allows(n_nodes**3 * _SECONDS_FOR_A_CUBED_NODE):
        return math.inf
    largest = float(rows.weights.max())
    weights = rows.weights / largest
    total = problem.total_weight / largest
    vectors = np.random.default_rng(0).standard_normal((n_nodes, min(math.isqrt(2 * n_nodes) + 2, 24)))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    pulls = np.zeros(n_nodes)
    sweeping = deadline.share(_SHARE_FOR_THE_SWEEPS)
    for sweep in range(_MAX_SWEEPS):
        gain = _turn_apart(rows.starts, rows.columns, weights, vectors, pulls)
        if sweep > 2 and share * (total + pulls.sum() / 2) > 1.02 * total:
            return math.inf
        if gain < _SETTLED * total or sweeping.passed:
            break

    matrix = np.diag(pulls)
    matrix[rows.row_of_entry(), rows.columns] = weights
    lowest = eigvalsh(matrix, subset_by_index=(0, 0), overwrite_a=True, check_finite=False)[0]
    # LAPACK's eigenvalue is exact for a matrix within about n² roundings of ours, at the very worst.
    lowest -= rounding_error(n_nodes**2, 2 * float(rows.totals().max()) / largest)
    bound = share * (total + (math.fsum(pulls.tolist()) - n_nodes * lowest) / 2)
    return float(f"{bound * (1 + 1e-7):.8e}") * largest  # rounded up, so that it is the same on any machine


@vector_kernel
def _turn_apart(starts: Ints, neighbours: Ints, weights: Floats, vectors: Floats, pulls: Floats) -> float:
    """Turn each vector against its neighbours' sum, whose length goes in ``pulls``. Returns the gain."""
    pull = np.empty(vectors.shape[1])
    gain = 0.0
    for node in range(len(vectors)):
        pull[:] = 0.0
        for entry in range(starts[node], starts[node + 1]):
            neighbour = np.uint64(neighbours[entry])
            for axis in range(len(pull)):
                pull[axis] += weights[entry] * vectors[neighbour, axis]
        square = 0.0
        along = 0.0
        for axis in range(len(pull)):
            square = square + squared(pull[axis])
            along = along + pull[axis] * vectors[node, axis]
        pulls[node] = np.sqrt(square)
        if square > 1e-200:
            gain += along + pulls[node]
            for axis in range(len(pull)):
                vectors[node, axis] = -pull[axis] / pulls[node]
    return gain
