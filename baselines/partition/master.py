"""The restricted master problem of column generation, for set packing or set partitioning.

With v[c] the value of column c, and x[c] ≥ 0, it is the LP

    maximise    Σ_c v[c] x[c]
    subject to  Σ_{c holds node i} x[c] = 1   for each node i
                Σ_c x[c] = τ.

For a packing, both are ≤ instead. The dual values oscillate from one solve to the next, so pricing may use a
convex combination of them and a stability centre, the best dual values so far (Wentges, 1997).
"""

from typing import Any

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LinearProgram

from ..milp.model import Milp

_LEAST_GAIN = 1e-6  # in the LP's own units, where the solver's tolerance is about 1e-7


class Master:
    """The LP over the columns found so far.

    A column is identified by an array of integers, whose meaning is the caller's. The objective is multiplied
    by ``scale`` for the LP solver, and every attribute is in the caller's units.

    Attributes:
        duals: the dual value of each node's constraint, in the last solution.
        least_profit: by how much a column's value must exceed its nodes' dual values to improve the LP.
        best_estimate: the lowest estimate that was given to `offer_centre`.
    """

    def __init__(self, n_nodes: int, n_groups: int, scale: float, is_packing: bool) -> None:
        limits = np.append(np.ones(n_nodes), n_groups)
        self._program = LinearProgram(
            np.full(len(limits), -np.inf) if is_packing else limits, limits, primal=True
        )
        self._scale = scale
        self._is_packing = is_packing
        self._batches: list[Ints] = []
        self._known: set[bytes] = set()
        self._values = np.zeros(0)
        self.duals = np.zeros(n_nodes)
        self.least_profit = -np.inf
        self._centre: Floats | None = None
        self.best_estimate = np.inf

    def unknown(self, columns: Ints) -> Ints:
        """Return the columns that the LP does not have yet, each once."""
        new = {column.tobytes(): column for column in columns if column.tobytes() not in self._known}
        return np.array(list(new.values()), np.int64).reshape(-1, columns.shape[1])

    def add(self, columns: Ints, nodes: Ints, objective: Floats) -> bool:
        """Add columns, and return whether there were any. ``nodes`` has a row for each, padded with -1."""
        if not len(columns):
            return False
        self._known.update(column.tobytes() for column in columns)
        self._batches.append(columns)
        matrix = incidence(nodes, len(self.duals))
        no_limit = np.full(len(columns), np.inf)
        self._program.add_columns(
            objective * self._scale, no_limit, matrix.indptr, matrix.indices, matrix.data
        )
        return True

    def solve(self, deadline: Deadline) -> bool:
        """Solve the LP and update the dual values. Return False if the solver does not finish."""
        if not self._program.solve(deadline):
            return False
        self._values, duals = self._program.solution()
        self.duals = (np.maximum(duals[:-1], 0.0) if self._is_packing else duals[:-1]) / self._scale
        self.least_profit = (duals[-1] + _LEAST_GAIN) / self._scale
        return True

    def used(self) -> Ints:
        """Return the columns that are positive in the last solution."""
        return np.concatenate(self._batches)[self._values > 1e-9]

    def integer_solution(self) -> Ints | None:
        """Return the last solution's columns, each as often as it is used, or None if it is fractional."""
        counts = np.rint(self._values).astype(np.int64)
        if np.abs(self._values - counts).max() >= 1e-6:
            return None
        return np.concatenate(self._batches).repeat(counts, axis=0)

    def smoothed_duals(self, smoothing: float) -> Floats:
        """Return the LP's dual values, moved the share ``smoothing`` of the way to the stability centre."""
        if self._centre is None:
            return self.duals
        return self.duals + smoothing * (self._centre - self.duals)

    def offer_centre(self, duals: Floats, estimate: float) -> None:
        """Make these dual values the stability centre, if their estimate is the lowest so far.

        ``estimate`` is the bound that they would give, if no column were better than those found.
        """
        if self._centre is None or estimate < self.best_estimate:
            self._centre = duals
            self.best_estimate = estimate


def incidence(nodes: Ints, n_nodes: int) -> sparse.csc_array:
    """Return the constraint matrix: a row for each node, and a last row of ones that counts the columns."""
    rows = np.column_stack((nodes, np.full(len(nodes), n_nodes, nodes.dtype)))
    starts = np.concatenate(([0], np.cumsum((rows >= 0).sum(axis=1))), dtype=rows.dtype)
    return sparse.csc_array((np.ones(starts[-1]), rows[rows >= 0], starts), shape=(n_nodes + 1, len(nodes)))


def groups_of_columns(nodes: Ints, n_groups: int) -> Groups:
    """Return the groups whose nodes these rows list, padded with -1. Any further groups are empty."""
    groups = [tuple(sorted(row[row >= 0].tolist())) for row in nodes]
    return tuple(groups + [()] * (n_groups - len(groups)))


def partition_milp(nodes: Ints, losses: Floats, n_nodes: int, n_groups: int, **facts: Any) -> Milp:
    """Build the MILP that partitions the nodes into at most τ columns of the least total loss.

    ``nodes`` has a row for each column, padded with -1. ``facts`` are further fields of `Milp`.
    """
    limits = np.append(np.ones(n_nodes), n_groups)
    milp = Milp.in_integers(-losses, incidence(nodes, n_nodes), limits, tight=True, **facts)
    milp.constraint_lower[:n_nodes] = 1.0  # each node is in exactly one column
    return milp
