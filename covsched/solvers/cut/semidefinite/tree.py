"""Branch and cut on the relaxation. The open branch with the highest bound goes first."""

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
from covsched.solvers.cut.semidefinite.subproblem import Branch
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

PROOF = "semidefinite branch and cut"
MAX_NODES = 600
#: With more groups the best vectors have a high rank, and `admm.py` gives the better bound.
MAX_GROUPS = 6
#: A small signed graph has no set partition, and its branches close with a few more groups too.
_SMALL_SIGNED = 40
_MAX_GROUPS_IF_SMALL = 8
#: In rounds; see `Relaxation.bounds`.
_PATIENCE = 12
_PATIENCE_AT_THE_ROOT = 200
#: Both are shares of the total weight.
_FINEST_STEP = 5e-9
_NEAR = 2e-4
_MAX_BYTES = 200_000_000
_SECONDS_A_SQUARED_NODE = 2e-6
_SWEEPS_AFTER_ROUNDING = 20
_SWEEPS_AT_A_FORK = 1000


def can_relax(problem: CutProblem, deadline: Deadline) -> bool:
    """Whether the relaxation applies, and there is time for a few rounds."""
    is_small = problem.has_negative_weights and problem.n_nodes <= _SMALL_SIGNED
    most_groups = _MAX_GROUPS_IF_SMALL if is_small else MAX_GROUPS
    is_in_range = 1 < problem.n_groups <= most_groups and problem.n_nodes <= MAX_NODES
    return (
        is_in_range
        and problem.arrays.magnitude > 0
        and deadline.allows(problem.n_nodes**2 * _SECONDS_A_SQUARED_NODE)
    )


class _Open(NamedTuple):
    lowered_bound: float  # the opposite of the bound, since a heap gives its least first
    age: int
    branch: Branch


class Tree:
    """Every answer that is better than ``best`` lies in an open branch."""

    def __init__(self, problem: CutProblem, incumbent: Incumbent, moves: Moves, seed: int) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._moves = moves
        self._rng = np.random.default_rng(seed)
        self._heap: list[_Open] = []
        #: Once the heap fills its memory, new branches wait here and go first, so that it grows no more.
        self._stack: list[_Open] = []
        self._ages = itertools.count(0, -1)

    def search(self, deadline: Deadline, may_branch: bool = True) -> None:
        incumbent = self._incumbent
        self._explore(Branch.root(self._problem, self._rng), math.inf, _PATIENCE_AT_THE_ROOT, deadline)
        while True:
            highest = min([*self._heap[:1], *self._stack], default=None)
            incumbent.tighten_better(-highest.lowered_bound if highest else -math.inf, PROOF)
            if not highest or incumbent.proven or deadline.passed or not may_branch:
                return
            lowered_bound, _, branch = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._explore(branch, -lowered_bound, _PATIENCE, deadline)

    def _wanted(self) -> float:
        return next_value(self._problem, self._incumbent.value)

    def _new_seed(self) -> int:
        return int(self._rng.integers(2**62))

    def _explore(self, branch: Branch, bound: float, patience: int, deadline: Deadline) -> None:
        """Close the branch, or put its two halves in its place."""
        if bound < self._wanted():
            return
        is_open = branch.open_pairs()
        if not is_open.any():
            if (pilots := branch.only_answer()) is not None:
                self._incumbent.offer_labels(pilots)
            return

        relaxation = Relaxation(self._problem, branch, self._rng)
        bounds = relaxation.bounds(self._wanted, patience, deadline)
        while not self._is_down_to_the_best(branch, bound) and (found := next(bounds, None)) is not None:
            bound = min(bound, found)
            if bound >= self._wanted():
                self._improve_from(relaxation.branch, deadline)
            if bound < self._wanted():
                return

        # A long search is often one for a better answer, so annealing gets a share of it.
        Annealer(self._incumbent, self._moves, self._new_seed()).run(_SWEEPS_AT_A_FORK, deadline)
        branch = relaxation.branch
        merits = np.where(is_open, np.nan_to_num(_merits(branch, relaxation.weights)), -np.inf)
        pair = divmod(int(merits.argmax()), branch.n_nodes)
        is_full = bool(self._stack) or len(self._heap) * branch.n_bytes > _MAX_BYTES
        for half in (branch.apart(*pair), branch.together(*pair)):
            entry = _Open(-bound, next(self._ages), half)
            if is_full:
                self._stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)

    def _is_down_to_the_best(self, branch: Branch, bound: float) -> bool:
        """With no coarse step between values, no bound closes the best answer's branch. Only decisions do."""
        magnitude = self._problem.arrays.magnitude
        is_too_fine = self._wanted() - self._incumbent.value < _FINEST_STEP * magnitude
        is_near = bound - self._incumbent.value < _NEAR * magnitude
        return is_too_fine and is_near and branch.holds(self._incumbent.labels)

    def _improve_from(self, branch: Branch, deadline: Deadline) -> None:
        rounded = groups_of(self._rounded(branch), branch.n_groups)
        self._incumbent.offer(rounded)
        annealer = Annealer(self._incumbent, self._moves, self._new_seed(), rounded)
        annealer.run(_SWEEPS_AFTER_ROUNDING, deadline, is_cool=True)

    def _rounded(self, branch: Branch) -> Ints:
        """Each node takes the nearest of τ directions. Those are random, and then their nodes' means."""
        vectors = np.nan_to_num(branch.vectors[branch.merged] * branch.flips[:, None])
        directions = self._rng.standard_normal((branch.n_groups, vectors.shape[1]))
        for _ in range(3):
            pilots = (vectors @ directions.T).argmax(axis=1)
            directions = np.eye(branch.n_groups)[pilots].T @ vectors
        if self._problem.cells is not None:
            for nodes in self._problem.arrays.cell_nodes:
                pilots[nodes] = scipy.optimize.linear_sum_assignment(-vectors[nodes] @ directions.T)[1]
        return np.asarray(pilots)


def _merits(branch: Branch, weights: Floats) -> Floats:
    """A pair is worth a decision if it is far from either, and both of its nodes carry many others along."""
    products = branch.vectors @ branch.vectors.T
    doubt = np.minimum(1 - products, products + 1 / (branch.n_groups - 1))
    doubt += 0.01 * (products > 0)  # where nothing is in doubt, a merger at least leaves fewer nodes
    between = weights - np.diag(weights.diagonal())
    pull = np.abs((between * products).sum(axis=1)) * np.square(products).sum(axis=1)
    pull /= pull.max() or 1.0
    return np.asarray(doubt * np.outer(pull, pull))
