"""Frieze and Jerrum's relaxation of one branch, in rounds: move the vectors, price the rows, and add more."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.descent import Graph, descend
from covsched.solvers.cut.semidefinite.eigenvalue import least_eigenvalue
from covsched.solvers.cut.semidefinite.inequalities import NO_ROWS, WIDEST, priced_matrix
from covsched.solvers.cut.semidefinite.separation import broken_pairs, broken_rows
from covsched.solvers.cut.semidefinite.subproblem import Branch
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import new_seed
from covsched.solvers.rounding import widened

_STIFFNESS = 3.0
#: A bound is only as good as its prices, and those are noisy unless the descent before them was long.
_STEPS = 20
_STEPS_WHEN_CLOSE = 50
_STEPS_WHEN_DUE = 150
_SHAKE = 0.01
_NEW_ROWS_A_NODE = 3
_LEAST_ROUNDS = 7
_ROUNDS_OF_SMALL_ROWS = 5
_ROUNDS_BETWEEN_BOUNDS = 16
_SECONDS_A_ROUND = 5e-4
_SECONDS_A_TERM = 1e-10  # for each step and each axis


class Relaxation:
    """``branch`` has the vectors and the rows so far, and ``weights`` are those of its merged nodes."""

    def __init__(self, problem: CutProblem, branch: Branch, rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        self.branch = branch
        self.weights = branch.weights(problem)
        self._unit = _unit_of(problem)
        self._graph = Graph.of(self.weights / self._unit)
        #: The cut that each round suggests as the limit. It is not proven.
        self._estimates: list[float] = []

    def bounds(self, wanted: Callable[[], float], patience: int, deadline: Deadline) -> Iterator[float]:
        """A bound now and then, until ``patience`` more rounds would not bring it below ``wanted``."""
        is_root = not self.branch.rows.prices.any()
        for number in range(1, 5 * patience):
            is_due = number % _ROUNDS_BETWEEN_BOUNDS == 0
            is_close = bool(self._estimates) and self._estimates[-1] < wanted()
            n_steps = _STEPS_WHEN_DUE if is_due else _STEPS_WHEN_CLOSE if is_close else _STEPS
            n_steps = self._move(n_steps, deadline)

            estimate = self._estimates[-1]
            is_hopeless = estimate - patience * self._progress() > wanted()
            is_over = deadline.passed or (is_hopeless and (is_due or not is_root))
            if is_over or is_due or estimate < wanted():
                yield self._proven_bound(n_steps)
            if is_over:
                return
            self._add_rows(is_root and number <= _ROUNDS_OF_SMALL_ROWS)
            if is_close and estimate < wanted():
                self._shake()

    def _shake(self) -> None:
        """Vectors that have fallen onto one answer have no slope, even where its prices prove nothing."""
        vectors = self.branch.vectors
        noise = _SHAKE * self._rng.standard_normal(vectors.shape, np.float32)
        self.branch = self.branch._replace(vectors=vectors + noise)

    def _progress(self) -> float:
        """How far the estimate has lately fallen in a round."""
        if len(self._estimates) < _LEAST_ROUNDS:
            return math.inf
        return abs(min(self._estimates[-7:-4]) - min(self._estimates[-3:])) / 4

    def _cut_at(self, inner_product: float) -> float:
        """Where ⟨W, X⟩ has that value."""
        return (1 - 1 / self._problem.n_groups) * (self._problem.total_weight - inner_product / 2)

    def _move(self, n_steps: int, deadline: Deadline) -> int:
        """Returns how many of those steps there was time for."""
        n_groups, _, _, vectors, rows = self.branch
        n_terms = len(self._graph.weights) + 3 * int(rows.sizes.sum()) + 40 * len(vectors)
        seconds_a_step = n_terms * vectors.shape[1] * _SECONDS_A_TERM
        n_steps = int(min(n_steps, _STEPS + deadline.remaining / seconds_a_step / 2))
        deadline.spend(_SECONDS_A_ROUND + n_steps * seconds_a_step)

        stiffness = _STIFFNESS / rows.sizes**2
        vectors, prices, value = descend(
            self._graph, rows, rows.limits(n_groups), stiffness, vectors, n_steps
        )
        self.branch = self.branch._replace(vectors=vectors, rows=rows._replace(prices=prices).in_use())
        self._estimates.append(self._cut_at(value * self._unit + self.weights.trace()))
        return n_steps

    def _add_rows(self, are_small: bool) -> None:
        n_groups, _, _, vectors, rows = self.branch
        products = vectors @ vectors.T
        if n_groups > 2:
            rows = rows.joined(broken_pairs(products, n_groups))
        found = broken_rows(products, n_groups, are_small, new_seed(self._rng))
        most = len(rows.sizes) + _NEW_ROWS_A_NODE * len(vectors)
        self.branch = self.branch._replace(rows=rows.joined(found).distinct(len(vectors), most))

    def _proven_bound(self, n_steps: int) -> float:
        """With C = W - Σ price × b bᵀ and any y,  ⟨W, X⟩ ≥ Σ price × limit + Σ y + n λ_min(C - diag y)."""
        n_groups, _, _, vectors, rows = self.branch
        n_nodes = len(vectors)
        rows = rows._replace(prices=rows.prices * self._unit)
        rest = self.weights - priced_matrix(rows, n_nodes)
        if not np.isfinite(rest).all() or not np.isfinite(vectors).all():
            return math.inf
        # The best y belongs to the vectors that are best for C, with no rows.
        nothing = np.zeros(0)
        polished, _, _ = descend(Graph.of(rest / self._unit), NO_ROWS, nothing, nothing, vectors, n_steps)
        pulls = np.einsum("ij,ij->i", rest @ polished, polished)  # y
        paid = float(rows.prices @ rows.limits(n_groups))
        slack = n_nodes * least_eigenvalue(rest - np.diag(pulls))

        # No entry of X exceeds 1, so the errors of C's entries simply add up.
        operations = len(self._problem.arrays.edge_weights) + WIDEST**2 * len(rows.sizes) + n_nodes + 12
        of_rows = float(np.abs(rows.prices) @ (rows.sizes**2 + n_groups))
        magnitude = 2 * self._problem.arrays.magnitude + of_rows + float(np.abs(pulls).sum()) + abs(slack)
        return widened(self._cut_at(paid + float(pulls.sum()) + slack), operations, magnitude)


def _unit_of(problem: CutProblem) -> float:
    weights = problem.arrays.rows.weights
    largest = float(np.abs(weights).max())
    return largest * math.sqrt(float(np.square(weights / largest).sum()) / problem.n_nodes) / 5
