"""Branch and cut for max-τ-cut on the semidefinite relaxation, with best-bound node selection.

`Relaxation` bounds a subproblem. Its vectors are rounded to a solution, which annealing improves. If the
bound does not prune the subproblem, the search branches on a pair of nodes: they share a pilot in one child,
and do not in the other.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem
from covsched.problems.groups import groups_of
from covsched.solvers.annealing import Annealer, Moves
from covsched.solvers.cut.semidefinite.relaxation import Relaxation
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

PROOF = "semidefinite branch and cut"
MAX_NODES = 600
#: With more groups the optimal vectors have a high rank, and `admm.py` gives the better bound.
MAX_GROUPS = 6
#: The set partition does not apply to a signed graph, and a small one is solved here with more groups too.
_SMALL_SIGNED = 40
_MAX_GROUPS_IF_SMALL = 8
#: In rounds of the cutting-plane method; see `Relaxation.bounds`.
_HORIZON = 12
_HORIZON_AT_THE_ROOT = 200
#: Both are shares of the total absolute weight; see `Tree._must_branch`.
_FINEST_STEP = 5e-9
_NEAR = 2e-4
_MAX_BYTES = 200_000_000
_SECONDS_A_SQUARED_NODE = 2e-6
_SWEEPS_AFTER_ROUNDING = 20
_SWEEPS_AT_A_BRANCHING = 1000


def can_relax(problem: CutProblem, deadline: Deadline) -> bool:
    """Return whether the relaxation applies to the problem, and there is time for a few rounds."""
    is_small = problem.has_negative_weights and problem.n_nodes <= _SMALL_SIGNED
    most_groups = _MAX_GROUPS_IF_SMALL if is_small else MAX_GROUPS
    is_in_range = 1 < problem.n_groups <= most_groups and problem.n_nodes <= MAX_NODES
    return (
        is_in_range
        and problem.arrays.magnitude > 0
        and deadline.allows(problem.n_nodes**2 * _SECONDS_A_SQUARED_NODE)
    )


class _OpenSubproblem(NamedTuple):
    """A subproblem that waits to be explored, ordered by its parent's bound and then the newest first."""

    negated_bound: float  # because a heap gives its least entry first
    age: int
    subproblem: Subproblem


class Tree:
    """The search tree. Every solution that is better than the incumbent lies in an open subproblem."""

    def __init__(self, problem: CutProblem, incumbent: Incumbent, moves: Moves, seed: int) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._moves = moves
        self._rng = np.random.default_rng(seed)
        self._heap: list[_OpenSubproblem] = []
        #: Once the heap fills its memory, the search goes depth first on this stack, to grow no more.
        self._stack: list[_OpenSubproblem] = []
        self._ages = itertools.count(0, -1)

    def search(self, deadline: Deadline, may_branch: bool = True) -> None:
        """Improve the incumbent and its bound until a proof or the deadline.

        With ``may_branch=False``, only the root is explored.
        """
        incumbent = self._incumbent
        self._explore(Subproblem.root(self._problem, self._rng), math.inf, _HORIZON_AT_THE_ROOT, deadline)
        while True:
            highest = min([*self._heap[:1], *self._stack], default=None)
            incumbent.tighten_better(-highest.negated_bound if highest else -math.inf, PROOF)
            if not highest or incumbent.proven or deadline.passed or not may_branch:
                return
            negated_bound, _, subproblem = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._explore(subproblem, -negated_bound, _HORIZON, deadline)

    def _cutoff(self) -> float:
        """Return the least value that would improve on the incumbent. A bound below it prunes."""
        return next_value(self._problem, self._incumbent.value)

    def _new_seed(self) -> int:
        return int(self._rng.integers(2**62))

    def _explore(self, subproblem: Subproblem, bound: float, horizon: int, deadline: Deadline) -> None:
        """Prune the subproblem, whose parent's bound is ``bound``, or replace it by its two children."""
        if bound < self._cutoff():
            return
        is_undecided = subproblem.undecided_pairs()
        if not is_undecided.any():
            if (pilots := subproblem.only_solution()) is not None:
                self._incumbent.offer_labels(pilots)
            return

        relaxation = Relaxation(self._problem, subproblem, self._rng)
        bounds = relaxation.bounds(self._cutoff, horizon, deadline)
        while not self._must_branch(subproblem, bound) and (found := next(bounds, None)) is not None:
            bound = min(bound, found)
            if bound >= self._cutoff():
                self._improve_from(relaxation.subproblem, deadline)
            if bound < self._cutoff():
                return

        # A large tree often means that the incumbent is not optimal, so each branching also anneals.
        Annealer(self._incumbent, self._moves, self._new_seed()).run(_SWEEPS_AT_A_BRANCHING, deadline)
        subproblem = relaxation.subproblem
        scores = np.where(
            is_undecided, np.nan_to_num(_branching_scores(subproblem, relaxation.weights)), -np.inf
        )
        pair = divmod(int(scores.argmax()), subproblem.n_nodes)
        is_full = self._stack or len(self._heap) * subproblem.n_bytes > _MAX_BYTES
        for child in (subproblem.apart(*pair), subproblem.together(*pair)):
            entry = _OpenSubproblem(-bound, next(self._ages), child)
            if is_full:
                self._stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)

    def _must_branch(self, subproblem: Subproblem, bound: float) -> bool:
        """Return whether further rounds are useless, because no bound could prune this subproblem.

        That is so if it contains the incumbent, and the cutoff is closer to the incumbent's value than the
        relaxation can resolve. Once the bound is near that value, only branching helps.
        """
        magnitude = self._problem.arrays.magnitude
        is_too_fine = self._cutoff() - self._incumbent.value < _FINEST_STEP * magnitude
        is_near = bound - self._incumbent.value < _NEAR * magnitude
        return is_too_fine and is_near and subproblem.contains(self._incumbent.labels)

    def _improve_from(self, subproblem: Subproblem, deadline: Deadline) -> None:
        """Round the subproblem's vectors to a solution, anneal from it, and offer both to the incumbent."""
        rounded = groups_of(self._rounded(subproblem), subproblem.n_groups)
        self._incumbent.offer(rounded)
        Annealer(self._incumbent, self._moves, self._new_seed(), rounded).run(
            _SWEEPS_AFTER_ROUNDING, deadline, is_cool=True
        )

    def _rounded(self, subproblem: Subproblem) -> Ints:
        """Round the vectors to pilots: each node takes the nearest of τ directions.

        The directions are random at first, as in Frieze and Jerrum's rounding, and are then refined as in
        k-means. A linear assignment gives the nodes of each cell distinct pilots.
        """
        vectors = np.nan_to_num(subproblem.vectors[subproblem.merged] * subproblem.flips[:, None])
        directions = self._rng.standard_normal((subproblem.n_groups, vectors.shape[1]))
        for _ in range(3):
            pilots = (vectors @ directions.T).argmax(axis=1)
            directions = np.eye(subproblem.n_groups)[pilots].T @ vectors
        if self._problem.cells is not None:
            for nodes in self._problem.arrays.cell_nodes:
                pilots[nodes] = scipy.optimize.linear_sum_assignment(-vectors[nodes] @ directions.T)[1]
        return np.asarray(pilots)


def _branching_scores(subproblem: Subproblem, weights: Floats) -> Floats:
    """Score each pair of contracted nodes as a candidate for branching.

    The score is the pair's fractionality, which is the distance of X_ij from the nearer of 1 and -1/(τ - 1),
    times each node's influence. The influence of node i is |Σ_j W_ij X_ij|, its part of the objective, times
    Σ_j X_ij², which measures how many vectors are aligned with its own.
    """
    gram = subproblem.vectors @ subproblem.vectors.T
    fractionality = np.minimum(1 - gram, gram + 1 / (subproblem.n_groups - 1))
    fractionality += 0.01 * (gram > 0)  # if X is integer, a contraction at least removes a node
    off_diagonal = weights - np.diag(weights.diagonal())
    influence = np.abs((off_diagonal * gram).sum(axis=1)) * np.square(gram).sum(axis=1)
    influence /= influence.max() or 1.0
    return np.asarray(fractionality * np.outer(influence, influence))
