"""A quick bound with no rows, for graphs of any density, made valid by one eigenvalue.

Each node gets a unit vector of low rank, and coordinate descent turns neighbours apart (the mixing method of
Wang, Chang and Kolter). That only suggests the multipliers, so stopping early loosens the bound but no more.
"""

import math

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import squared, vector_kernel
from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.eigenvalue import least_eigenvalue
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened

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
    largest = float(np.abs(rows.weights).max())
    weights = rows.weights / largest
    total = problem.total_weight / largest
    magnitude = problem.arrays.magnitude / largest
    vectors = np.random.default_rng(0).standard_normal((n_nodes, min(math.isqrt(2 * n_nodes) + 2, 24)))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    pulls = np.zeros(n_nodes)
    sweeping = deadline.share()
    for sweep in range(_MAX_SWEEPS):
        gain = _turn_apart(rows.starts, rows.columns, weights, vectors, pulls)
        if sweep > 2 and share * (total + pulls.sum() / 2) > 1.02 * problem.arrays.positive_weight / largest:
            return math.inf
        if gain < _SETTLED * magnitude or sweeping.passed:
            break

    matrix = np.diag(pulls)
    matrix[rows.row_of_entry(), rows.columns] = weights
    rise = (math.fsum(pulls.tolist()) - n_nodes * least_eigenvalue(matrix)) / 2
    bound = widened(share * (total + rise), 8, 2 * magnitude + float(pulls.sum()) + abs(rise))
    return float(f"{bound + 1e-7 * abs(bound):.8e}") * largest  # rounded up, to be the same on any machine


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
            square += squared(pull[axis])
            along += pull[axis] * vectors[node, axis]
        pulls[node] = np.sqrt(square)
        if square > 1e-200:
            gain += along + pulls[node]
            for axis in range(len(pull)):
                vectors[node, axis] = -pull[axis] / pulls[node]
    return gain
