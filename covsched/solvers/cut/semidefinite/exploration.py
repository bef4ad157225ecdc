"""The work at one node of the search tree: bound its subproblem, look for solutions, and branch.

`Relaxation` bounds the subproblem. Its vectors are rounded to a solution, which annealing improves. If the
bound does not prune the subproblem, the search branches on a pair of nodes: they share a pilot in one child,
and do not in the other.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of
from covsched.solvers.annealing import Annealer, Moves
from covsched.solvers.cut.semidefinite.duality import DualSolution, dual_solution_if_decided
from covsched.solvers.cut.semidefinite.relaxation import Relaxation
from covsched.solvers.cut.semidefinite.separation import fractionality
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.randomness import new_seed
from covsched.solvers.value_steps import next_value

PROOF = "semidefinite branch and cut"
#: Both are shares of the total absolute weight; see `Explorer._must_branch`.
_FINEST_STEP = 1e-6
_NEAR = 2e-4
_TRIES_WITH_TWO_PILOTS = 8
_SWEEPS_AFTER_ROUNDING = 20
_SWEEPS_AT_A_BRANCHING = 1000


class Outcome(NamedTuple):
    """What became of a subproblem.

    Attributes:
        groups: the best solution known.
        duals: the dual solution with the lowest bound, or None if the parent's bound was enough.
        bound: the bound of the children, if there are any.
        pair: the two nodes of the problem on which it branched.
        children: the subproblems in which those two are apart and together.
    """

    groups: Groups
    duals: DualSolution | None = None
    bound: float = -math.inf
    pair: tuple[int, ...] = ()
    children: tuple[Subproblem, ...] = ()


@dataclass
class Explorer:
    """The state for exploring one subproblem. In a thread, ``incumbent`` and ``rng`` must be its own."""

    problem: CutProblem
    incumbent: Incumbent
    moves: Moves
    rng: np.random.Generator

    def explore(self, subproblem: Subproblem, bound: float, horizon: int, deadline: Deadline) -> Outcome:
        """Prune the subproblem, or split it in two.

        ``bound`` is its parent's, or infinity at the root. `Relaxation.bounds` explains ``horizon``.
        """
        incumbent = self.incumbent
        if bound < self._cutoff():
            return Outcome(incumbent.groups)
        is_undecided = subproblem.undecided_pairs()
        if not is_undecided.any():
            if (pilots := subproblem.only_solution()) is not None:
                incumbent.offer_labels(pilots)
            return Outcome(incumbent.groups, dual_solution_if_decided(self.problem, subproblem))

        is_root = math.isinf(bound)
        relaxation = Relaxation(self.problem, subproblem, self.rng)
        best = None
        for n_bounds, found in enumerate(relaxation.bounds(self._cutoff, horizon, deadline), 1):
            best = best if best and best.bound < found.bound else found
            bound = min(bound, found.bound)
            if is_root:
                incumbent.tighten_better(bound, PROOF)
            if bound >= self._cutoff():
                self._improve_from(relaxation.subproblem, deadline)
            if bound < self._cutoff():
                return Outcome(incumbent.groups, best)
            # An incumbent that is proven here is only within the user's gap, so the subproblem stays open.
            if incumbent.proven or self._must_branch(subproblem, bound, n_bounds):
                break

        # A large tree often means that the incumbent is not optimal, so each branching also anneals.
        Annealer(incumbent, self.moves, new_seed(self.rng)).run(_SWEEPS_AT_A_BRANCHING, deadline)
        subproblem = relaxation.subproblem
        scores = np.where(
            is_undecided, np.nan_to_num(_branching_scores(subproblem, relaxation.weights)), -np.inf
        )
        pair = divmod(int(scores.argmax()), subproblem.n_nodes)
        children = subproblem.apart(*pair), subproblem.together(*pair)
        original_pair = tuple(subproblem.representatives.take(pair).tolist())
        return Outcome(incumbent.groups, best, bound, original_pair, children)

    def _cutoff(self) -> float:
        """Return the least value that would improve on the incumbent. A bound below it prunes."""
        return next_value(self.problem, self.incumbent.value)

    def _must_branch(self, subproblem: Subproblem, bound: float, n_bounds: int) -> bool:
        """Return whether further rounds are useless, after ``n_bounds`` bounds that failed to prune.

        That is so if the subproblem contains the incumbent, and the cutoff is closer to the incumbent's value
        than the relaxation can resolve. Once the bound is near that value, only branching helps. With two
        pilots a few more tries pay, since inexact dual values can then give an exact bound.
        """
        magnitude = self.problem.arrays.magnitude
        is_too_fine = self._cutoff() - self.incumbent.value < _FINEST_STEP * magnitude
        is_near = bound - self.incumbent.value < _NEAR * magnitude
        has_tries_left = subproblem.n_groups == 2 and n_bounds < _TRIES_WITH_TWO_PILOTS
        return is_too_fine and is_near and not has_tries_left and subproblem.contains(self.incumbent.labels)

    def _improve_from(self, subproblem: Subproblem, deadline: Deadline) -> None:
        """Round the subproblem's vectors to a solution, anneal from it, and offer both to the incumbent."""
        rounded = groups_of(self._rounded(subproblem), subproblem.n_groups)
        self.incumbent.offer(rounded)
        Annealer(self.incumbent, self.moves, new_seed(self.rng), rounded).run(
            _SWEEPS_AFTER_ROUNDING, deadline, is_cool=True
        )

    def _rounded(self, subproblem: Subproblem) -> Ints:
        """Round the vectors to pilots: each node takes the nearest of τ directions.

        The directions are random at first, as in Frieze and Jerrum's rounding, and are then refined as in
        k-means. A linear assignment gives the nodes of each cell distinct pilots.
        """
        vectors = np.nan_to_num(subproblem.vectors[subproblem.merged] * subproblem.flips[:, None])
        directions = self.rng.standard_normal((subproblem.n_groups, vectors.shape[1]))
        for _ in range(3):
            pilots = (vectors @ directions.T).argmax(axis=1)
            directions = np.eye(subproblem.n_groups)[pilots].T @ vectors
        if self.problem.cells is not None:
            for nodes in self.problem.arrays.cell_nodes:
                pilots[nodes] = scipy.optimize.linear_sum_assignment(-vectors[nodes] @ directions.T)[1]
        return np.asarray(pilots)


def _branching_scores(subproblem: Subproblem, weights: Floats) -> Floats:
    """Score each pair of contracted nodes as a candidate for branching.

    The score is the pair's fractionality, which is the distance of X_ij from the nearer of 1 and -1/(τ - 1),
    times each node's influence. The influence of node i is |Σ_j W_ij X_ij|, its part of the objective, times
    Σ_j X_ij², which measures how many vectors are aligned with its own.
    """
    gram = subproblem.vectors @ subproblem.vectors.T
    # If X is integer, a contraction at least removes a node.
    distance = fractionality(gram, subproblem.n_groups) + 0.01 * (gram > 0)
    off_diagonal = weights - np.diag(weights.diagonal())
    influence = np.abs((off_diagonal * gram).sum(axis=1)) * np.square(gram).sum(axis=1)
    influence /= influence.max() or 1.0
    return np.asarray(distance * np.outer(influence, influence))
