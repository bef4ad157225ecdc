"""A quick semidefinite bound, by the mixing method (Wang, Chang and Kolter, 2017).

Each node i gets a unit vector v_i of low dimension. Coordinate descent on ⟨W, X⟩ repeats

    g_i = Σ_j W_ij v_j,    v_i = -g_i / ‖g_i‖.

At a fixed point, d_i = ‖g_i‖ are the dual values of the constraints X_ii = 1, up to their sign. For any d,
with n nodes and the total weight T,

    cut ≤ (1 - 1/τ) (T + (Σ d - n λ_min(W + diag d)) / 2).

So stopping early loosens the bound, but cannot make it invalid.
"""

import math

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import squared, vector_kernel
from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.eigenvalue import least_eigenvalue
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened
from covsched.system.blas import one_blas_thread

MAX_NODES = 3000
_SECONDS_FOR_A_CUBED_NODE = 2e-10
_MAX_SWEEPS = 300
_TOLERANCE = 2e-6


@one_blas_thread()
def semidefinite_bound(problem: CutProblem, deadline: Deadline) -> float:
    """Return an upper bound on the cut, or infinity if it would be too slow or exceed the positive weight."""
    n_nodes = problem.n_nodes
    rows = problem.arrays.rows
    factor = 1 - 1 / problem.n_groups
    if n_nodes > MAX_NODES or deadline.passed or not deadline.allows(n_nodes**3 * _SECONDS_FOR_A_CUBED_NODE):
        return math.inf
    largest = float(np.abs(rows.weights).max())
    weights = rows.weights / largest
    total = problem.total_weight / largest
    magnitude = problem.arrays.magnitude / largest
    vectors = np.random.default_rng(0).standard_normal((n_nodes, min(math.isqrt(2 * n_nodes) + 2, 24)))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    duals = np.zeros(n_nodes)
    sweeping = deadline.share()
    for sweep in range(_MAX_SWEEPS):
        gain = _sweep(rows.starts, rows.columns, weights, vectors, duals)
        if sweep > 2 and factor * (total + duals.sum() / 2) > 1.02 * problem.arrays.positive_weight / largest:
            return math.inf
        if gain < _TOLERANCE * magnitude or sweeping.passed:
            break

    matrix = np.diag(duals)
    matrix[rows.row_of_entry(), rows.columns] = weights
    excess = (math.fsum(duals.tolist()) - n_nodes * least_eigenvalue(matrix)) / 2
    bound = widened(factor * (total + excess), 8, 2 * magnitude + float(duals.sum()) + abs(excess))
    return float(f"{bound + 1e-7 * abs(bound):.8e}") * largest  # rounded up, to be the same on any machine


@vector_kernel
def _sweep(starts: Ints, neighbours: Ints, weights: Floats, vectors: Floats, duals: Floats) -> float:
    """Update each node's vector once, store ‖g_i‖ in ``duals``, and return the decrease of ⟨W, X⟩ / 2."""
    neighbour_sum = np.empty(vectors.shape[1])
    gain = 0.0
    for node in range(len(vectors)):
        neighbour_sum[:] = 0.0
        for entry in range(starts[node], starts[node + 1]):
            neighbour = np.uint64(neighbours[entry])
            for axis in range(len(neighbour_sum)):
                neighbour_sum[axis] += weights[entry] * vectors[neighbour, axis]
        square = 0.0
        along = 0.0
        for axis in range(len(neighbour_sum)):
            square += squared(neighbour_sum[axis])
            along += neighbour_sum[axis] * vectors[node, axis]
        duals[node] = np.sqrt(square)
        if square > 1e-200:
            gain += along + duals[node]
            for axis in range(len(neighbour_sum)):
                vectors[node, axis] = -neighbour_sum[axis] / duals[node]
    return gain
