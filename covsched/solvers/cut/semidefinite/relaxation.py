"""A cutting-plane method for the semidefinite relaxation of one subproblem.

Each round minimises the augmented Lagrangian (`descent`), updates the dual values, drops the inactive
inequalities and adds violated ones (`separation`). The rounds only estimate the relaxation's value. Now and
then `duality` derives a valid bound from the dual values.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.descent import Graph, descend
from covsched.solvers.cut.semidefinite.duality import DualSolution, cut_at, dual_solution
from covsched.solvers.cut.semidefinite.inequalities import NO_INEQUALITIES, dual_matrix
from covsched.solvers.cut.semidefinite.separation import violated_inequalities, violated_pairs
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import new_seed

#: The first and the least factor on the penalty parameters, and its decrease; see `_seek_dual_feasibility`.
_PENALTY = 16.0
_LEAST_PENALTY = 0.2
_PENALTY_DECREASE = 0.8
#: The descent's unit of weight gives a typical row of W this norm.
_TYPICAL_NORM = 5
#: For preconditioning, a row's norm counts as at least this share of the typical one.
_LEAST_NORM = 0.1
#: Steps of L-BFGS in a round. The dual values, and so the bound, are poor unless the last descent was long.
_STEPS = 12
_STEPS_BELOW_CUTOFF = 50
_STEPS_WHEN_DUE = 150
_PERTURBATION = 0.03
_NEW_INEQUALITIES_PER_NODE = 5
_LEAST_ROUNDS = 7
_ROUNDS_OF_SMALL_INEQUALITIES = 5
_ROUNDS_BETWEEN_BOUNDS = 16
#: An estimate is far above the cutoff if so many horizons of rounds would not bring it there.
_HORIZONS_IF_FAR = 10
_SECONDS_A_ROUND = 5e-4
_SECONDS_A_TERM = 1e-10  # for each step and each axis


class Relaxation:
    """The relaxation of one subproblem, as the rounds improve it.

    Attributes:
        subproblem: holds the present vectors and inequalities.
        weights: the matrix W between its contracted nodes.
    """

    def __init__(self, problem: CutProblem, subproblem: Subproblem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        self.subproblem = subproblem
        self.weights = subproblem.weights(problem)
        self._unit = _unit_of(problem)
        self._graph = Graph.of(self.weights / self._unit)
        off_diagonal = self.weights - np.diag(self.weights.diagonal())
        self._norms = np.maximum(
            np.linalg.norm(off_diagonal / self._unit, axis=1) / _TYPICAL_NORM, _LEAST_NORM
        )
        self._penalty = _PENALTY
        #: Each round's estimate of the relaxation's value, as a cut. It is not a valid bound.
        self._estimates: list[float] = []

    def bounds(self, cutoff: Callable[[], float], horizon: int, deadline: Deadline) -> Iterator[DualSolution]:
        """Run the rounds, and now and then yield a dual solution, with its valid bound on the cuts.

        ``cutoff`` returns the value below which a bound prunes the subproblem. The rounds end when
        ``horizon`` more of them, at the recent rate of progress, would not reach the cutoff. Five times
        ``horizon`` is also their iteration limit.
        """
        is_root = not self.subproblem.inequalities.duals.any()
        for number in range(1, 5 * horizon):
            is_due = number % _ROUNDS_BETWEEN_BOUNDS == 0
            was_below_cutoff = bool(self._estimates) and self._estimates[-1] < cutoff()
            n_steps = _STEPS_WHEN_DUE if is_due else _STEPS_BELOW_CUTOFF if was_below_cutoff else _STEPS
            n_steps = self._minimise(n_steps, deadline)

            estimate = self._estimates[-1]
            is_tailing_off = estimate - horizon * self._progress() > cutoff()
            # Far above the cutoff, a bound may be the one that is reported, so it waits for a long descent.
            is_far = is_root or estimate - _HORIZONS_IF_FAR * horizon * self._progress() > cutoff()
            is_over = deadline.passed or (is_tailing_off and (is_due or not is_far))
            stays_below_cutoff = was_below_cutoff and estimate < cutoff()
            if is_over or is_due or stays_below_cutoff:
                yield self._dual_solution(n_steps)
            if is_over:
                return
            self._separate(is_root and number <= _ROUNDS_OF_SMALL_INEQUALITIES)
            if stays_below_cutoff:
                self._seek_dual_feasibility()

    def _seek_dual_feasibility(self) -> None:
        """Lower the penalty parameters and perturb the vectors, after a bound that failed to prune.

        The estimate was low enough, so what is left is the dual residual, the negative eigenvalues of
        C - diag y. A lower penalty shrinks that at the cost of the primal residual. The noise moves vectors
        that have converged to an integer solution, where they have no gradient whatever the dual values.
        """
        self._penalty = max(self._penalty * _PENALTY_DECREASE, _LEAST_PENALTY)
        vectors = self.subproblem.vectors
        noise = _PERTURBATION * self._rng.standard_normal(vectors.shape, np.float32)
        self.subproblem = self.subproblem._replace(vectors=vectors + noise)

    def _progress(self) -> float:
        """Return the recent change of the estimate per round, or infinity if it is too early to tell."""
        if len(self._estimates) < _LEAST_ROUNDS:
            return math.inf
        return abs(min(self._estimates[-7:-4]) - min(self._estimates[-3:])) / 4

    def _minimise(self, n_steps: int, deadline: Deadline) -> int:
        """Minimise the augmented Lagrangian, and update the dual values.

        Return ``n_steps``, or the smaller number that there was time for.
        """
        n_groups, _, _, vectors, inequalities = self.subproblem
        n_terms = len(self._graph.weights) + 3 * int(inequalities.sizes.sum()) + 40 * len(vectors)
        seconds_a_step = n_terms * vectors.shape[1] * _SECONDS_A_TERM
        n_steps = int(min(n_steps, _STEPS + deadline.remaining / seconds_a_step / 2))
        deadline.spend(_SECONDS_A_ROUND + n_steps * seconds_a_step)

        vectors, duals, value = descend(
            self._graph, inequalities, n_groups, self._norms, self._penalty, vectors, n_steps
        )
        self.subproblem = self.subproblem._replace(
            vectors=vectors, inequalities=inequalities._replace(duals=duals).active()
        )
        self._estimates.append(cut_at(self._problem, value * self._unit + self.weights.trace()))
        return n_steps

    def _separate(self, are_small: bool) -> None:
        """Add the most violated inequalities that separation finds."""
        n_groups, _, _, vectors, inequalities = self.subproblem
        gram = vectors @ vectors.T
        if n_groups > 2:
            inequalities = inequalities.joined(violated_pairs(gram, n_groups))
        found = violated_inequalities(gram, n_groups, are_small, new_seed(self._rng))
        max_count = len(inequalities.sizes) + _NEW_INEQUALITIES_PER_NODE * len(vectors)
        self.subproblem = self.subproblem._replace(
            inequalities=inequalities.joined(found).distinct(len(vectors), max_count)
        )

    def _dual_solution(self, n_steps: int) -> DualSolution:
        """Complete the present dual values to a dual solution, which gives a valid bound."""
        n_groups, _, _, vectors, inequalities = self.subproblem
        inequalities = inequalities._replace(duals=inequalities.duals * self._unit)
        reduced = self.weights - dual_matrix(inequalities, len(vectors))
        if not np.isfinite(reduced).all() or not np.isfinite(vectors).all():  # the descent has diverged
            return dual_solution(
                self._problem, self.subproblem, NO_INEQUALITIES, self.weights, self.weights.diagonal()
            )
        # The tightest y comes from the vectors that minimise ⟨C, X⟩ under no inequality.
        polished, _, _ = descend(
            Graph.of(reduced / self._unit), NO_INEQUALITIES, n_groups, self._norms, 0.0, vectors, n_steps
        )
        diagonal = np.einsum("ij,ij->i", reduced @ polished, polished)
        return dual_solution(self._problem, self.subproblem, inequalities, reduced, diagonal)


def _unit_of(problem: CutProblem) -> float:
    """Return the unit of weight in which a row of W has the typical norm that `descent` assumes."""
    weights = problem.arrays.rows.weights
    largest = float(np.abs(weights).max())
    return largest * math.sqrt(float(np.square(weights / largest).sum()) / problem.n_nodes) / _TYPICAL_NORM
