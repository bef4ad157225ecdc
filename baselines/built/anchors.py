"""The anchor reduction: a cut with costs on x is a plain signed cut, with one more cell of τ anchor nodes.

The anchors take different groups, so each stands for one. Let node i's edge to anchor g weigh a_ig. All of
its anchor edges are cut except that to its own group p(i). So if c_ig is the objective coefficient of x_ig,

    cut + Σ_i c_ip(i)  =  anchored cut - Σ_ig a_ig + Σ_i (c_ip(i) + a_ip(i)).

Taking each term of the last sum at its maximum over the allowed groups gives a bound, whatever a is. The
bound is tight if a_ig is a constant of the node less c_ig, with a penalty where g is forbidden. Nodes that
must be apart get a penalty as their edge. Other constraints are left out. See docs/reference/proofs.md.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import OPTIMALITY_GAP, CutProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.cut.peeling import conflicts
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Answer
from covsched.solvers.rounding import rounding_error, solve_normalised, sum_of_bounds
from covsched.solvers.value_steps import exact_step

from ..cut.exact import eliminated_cut, exact_cut
from .feasibility import FeasibilityCheck

#: The most weights and costs for which the reduction is made.
_MAX_ENTRIES = 500_000
#: On a larger graph, only elimination is likely to finish.
_MAX_NODES = 300
#: A sparse graph has a mean degree of at most this many times the number of groups.
_SPARSE_DEGREE = 4
#: The deterministic time of the early MILP, which grows with the cost of the search that it may save.
_SECONDS_A_SQUARED_NODE = 1e-4
#: The deterministic time of a solve that leaves out constraints, and so may prove nothing.
_SECONDS_IF_RELAXED = 0.5
#: Small penalties make a solve quicker, so they grow by these factors only while the proof fails.
PENALTY_FACTORS = (1.0, 4.0, math.inf)


def applies(check: FeasibilityCheck) -> bool:
    """Return whether the problem is a cut of moderate size, with something for the anchors to express."""
    problem = check.problem
    return (
        problem.kind == "cut"
        and problem.n_groups > 1
        and not check.own_costs
        and check.n_x + len(problem.arrays.rows.weights) <= _MAX_ENTRIES
        and bool(check.gains.any() or not check.allowed.all() or apart_pairs(check)[0].nnz)
    )


def solve_with_anchors(
    check: FeasibilityCheck,
    seed: int,
    deadline: Deadline,
    solve_milp: Callable[[Deadline], None] | None = None,
) -> None:
    """Improve the check's incumbent and its bound by solving the anchored cut.

    On a sparse graph, elimination goes first. So does a short run of ``solve_milp`` on the user's model,
    whose LP is strong there, since the costs break the symmetry of the groups.
    """
    incumbent = check.incumbent
    apart, is_relaxed = apart_pairs(check)
    reduction = Reduction(check, apart)
    check.take(None, reduction.trivial_bound, "total weight less the least costs")
    if reduction.is_sparse and not incumbent.proven:
        reduction.solve(eliminated_cut, PENALTY_FACTORS[1], seed, deadline)
    if len(reduction.free) > _MAX_NODES:
        return
    if solve_milp and reduction.is_sparse and not incumbent.proven:
        solve_milp(deadline.share().with_deterministic_limit(_SECONDS_A_SQUARED_NODE * len(check.gains) ** 2))
    if is_relaxed:
        deadline = deadline.with_deterministic_limit(_SECONDS_IF_RELAXED)
    for factor in PENALTY_FACTORS:
        if incumbent.proven or deadline.passed:
            return
        with suppress(TooLargeError):
            reduction.solve(exact_cut, factor, seed, deadline)
        if is_relaxed or not incumbent.groups:
            return


def apart_pairs(check: FeasibilityCheck) -> tuple[Any, bool]:
    """Return the Boolean matrix of the nodes that can share no group, and whether other constraints exist."""
    n_nodes, n_groups = check.allowed.shape
    unshared = defaultdict(list)
    for constraint in check.constraints:
        if len(constraint.terms) == 2 and not constraint.touches_from(check.n_x):
            (first, group), (second, other_group) = (divmod(x, n_groups) for x in sorted(constraint.terms))
            if group == other_group and not constraint.is_satisfied(dict.fromkeys(constraint.terms, 1)):
                unshared[first, second].append(group)
    apart = sparse.dok_array((n_nodes, n_nodes), dtype=bool)
    n_covered = 0
    for (first, second), groups in unshared.items():
        if not np.delete(check.allowed[first] & check.allowed[second], groups).any():
            apart[first, second] = apart[second, first] = True
            n_covered += len(groups)
    return apart.tocsr(), n_covered < len(check.constraints)


def _without_symmetry(check: FeasibilityCheck) -> Bools:
    """Return the allowed groups, less some that keep the search from finding each solution many times.

    Groups with the same gains and allowed nodes can be renamed in the order of their first use. So the k-th
    node of any list needs only the first k of them. The list is the heaviest node of each of the incumbent's
    groups, which keeps the incumbent and excludes its renamed copies.
    """
    allowed = check.allowed.copy()
    gains = np.where(allowed, check.gains, -math.inf)
    strengths = abs(check.problem.weights).sum(axis=1)
    is_later = np.ones(check.problem.n_groups, bool)
    for group, nodes in enumerate(check.incumbent.groups):
        if nodes:
            is_later[group] = False
            is_alike = (gains == gains[:, [group]]).all(axis=0)
            allowed[max(nodes, key=strengths.item), is_alike & is_later] = False
    return allowed


class Reduction:
    """The problem on the free nodes, once each node with one allowed group is merged with its anchor.

    An edge to a fixed node becomes a gain in every other group. If that node is a cell-mate, or must be
    apart, its group is forbidden instead. Without ``may_fix`` every node stays free, as a certificate needs.

    Attributes:
        free: the nodes with a choice of groups.
        is_sparse: whether they have few edges among them.
        trivial_bound: the total if every positive edge were cut, and each node took its largest gain.
    """

    def __init__(self, check: FeasibilityCheck, apart: Any, may_fix: bool = True) -> None:
        assert isinstance(check.problem, CutProblem)
        self._check = check
        self._problem = problem = check.problem
        allowed = _without_symmetry(check) if may_fix else check.allowed
        is_fixed = may_fix & (allowed.sum(axis=1) == 1)
        self.free = free = np.flatnonzero(~is_fixed)
        self._labels = labels = allowed.argmax(axis=1)
        rivals = apart + (conflicts(problem) == math.inf)
        self._allowed = allowed = allowed & ~(rivals @ (allowed & is_fixed[:, None]))
        if not allowed.any(axis=1).all():
            raise check.infeasibility("a check of each node's allowed groups")

        # Each node's largest gain goes into the constant first, so that it adds nothing to the rounding.
        largest = check.gains.max(axis=1, where=allowed, initial=-math.inf)
        gains = (check.gains - largest[:, None])[free]
        weights = problem.weights[free]
        is_elsewhere = is_fixed[:, None] & ~allowed
        self._gains = np.where(allowed[free], gains + weights @ is_elsewhere, -math.inf)
        self._magnitudes = abs(gains) + abs(weights) @ is_elsewhere

        first, second, edge_weights = problem.arrays.edges
        is_cut = is_fixed[first] & is_fixed[second] & (labels[first] != labels[second])
        self._apart = apart[free][:, free]
        always_cut = weights[:, free] * self._apart
        self._weights = weights[:, free] - always_cut
        self.is_sparse = self._weights.nnz <= _SPARSE_DEGREE * gains.size
        self._constants = [check.constant, *largest, *edge_weights[is_cut], *_edges(always_cut)]
        self.trivial_bound = sum_of_bounds(
            [*_edges(self._weights).clip(0), *self._offset(np.zeros_like(gains))]
        )

    def solve(self, method: Callable[..., Answer], factor: float, seed: int, deadline: Deadline) -> None:
        """Run ``method`` on the anchored cut from the incumbent, at ``factor`` times the usual penalty."""
        incumbent = self._check.incumbent
        n_groups = self._problem.n_groups
        of_free = (incumbent.labels if incumbent.groups else self._labels)[self.free]
        anchored, offset = self.anchored(of_free, factor)
        start = groups_of(np.r_[of_free, :n_groups], n_groups) if incumbent.groups else None
        solve = partial(method, start=start, seed=seed, deadline=deadline)
        found = solve_normalised(anchored, solve, incumbent.share_of_gap())
        if not found.groups:
            return
        of_all = labels_of(anchored.check(found.groups), anchored.n_nodes)
        group_of_label = np.argsort(of_all[-n_groups:])
        labels = self._labels.copy()
        labels[self.free] = group_of_label[of_all[:-n_groups]]
        if self._allowed[np.arange(len(labels)), labels].all():  # so no node joins a fixed cell-mate
            incumbent.offer_labels(labels)
        self._check.take(None, sum_of_bounds([found.bound, *offset]), f"{found.proof}, with anchor nodes")

    def _penalties(self, labels: Ints, factor: float) -> Floats:
        """Return for each free node the most that one group may cost it beyond its cheapest.

        The usual penalty is what a move from ``labels`` could gain, plus the norm of the node's weights, by
        which that varies between solutions. Twice the incumbent's distance from the trivial bound is always
        enough, since whatever pays it is worse than the incumbent.
        """
        weight_to_group = self._weights @ np.eye(self._problem.n_groups)[labels]
        usual: Floats = np.ptp(weight_to_group, axis=1) + sparse.linalg.norm(self._weights, axis=1)
        usual[usual == 0] = usual.max(initial=0) or 1
        return (factor * usual).clip(max=2 * (self.trivial_bound - self._check.incumbent.value))

    def anchored(self, labels: Ints, factor: float) -> tuple[CutProblem, list[float]]:
        """Return the anchored cut, and terms whose sum with its value is at least the user's total.

        `_penalties` explains the arguments.
        """
        penalties = self._penalties(labels, factor)
        n_groups = self._problem.n_groups
        costs = self._gains.max(axis=1, keepdims=True) - self._gains
        step = exact_step(np.r_[self._weights.data, costs[costs < penalties[:, None]]])

        def in_steps(numbers: Any) -> Any:
            """Round up to the common step, so that the anchored cut keeps an integer objective."""
            return np.ceil(numbers / step) * step if step else numbers

        costs = np.minimum(costs, in_steps(penalties)[:, None])
        apart = self._apart * in_steps(penalties)
        apart = apart.maximum(apart.T)
        of_apart = -_edges(apart)

        # Centred costs suit the semidefinite relaxation. But the anchored cut is proven only to a step or to
        # a share of its own value. Where that would be too coarse, a shift makes its value the user's total.
        costs -= in_steps(costs.mean(axis=1, keepdims=True))
        offset = math.fsum([*self._offset(costs), *of_apart])
        total = self._check.incumbent.value
        if abs(total - offset) > max(2 * abs(total), step / OPTIMALITY_GAP):
            costs += in_steps(offset / (len(costs) * max(n_groups - 1, 1)))

        weights = sparse.block_array([[self._weights + apart, costs], [costs.T, None]])
        cells = np.r_[self._problem.arrays.cell[self.free], np.full(n_groups, -1)]
        return CutProblem(weights, n_groups, cells, signed=True), [*self._offset(costs), *of_apart]

    def _offset(self, anchor_weights: Floats) -> list[float]:
        """Return the constants, each -a_ig, and each node's largest c_ig + a_ig, rounded up."""
        error: Any = rounding_error(self._problem.n_nodes + 2, self._magnitudes + abs(anchor_weights))
        return [
            *self._constants,
            *-anchor_weights.ravel(),
            *(self._gains + anchor_weights + error).max(axis=1),
        ]


def _edges(weights: Any) -> Any:
    """Return the weights of a symmetric sparse matrix, with each edge once."""
    return sparse.triu(weights).data
