"""Branch and cut for max-τ-cut on the semidefinite relaxation, with best-bound node selection.

A fixed number of subproblems is explored at a time, on the solve's threads. Each gets a seed and a copy of
the incumbent when it starts, and the outcomes are taken in the order of the starts. So the tree is the same
on any number of threads.

The root has the number 1. The children of subproblem n are 2n, in which its pair is apart, and 2n + 1.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.problems import CutProblem
from covsched.solvers.annealing import Moves
from covsched.solvers.cut.semidefinite.duality import DualSolution
from covsched.solvers.cut.semidefinite.exploration import PROOF, Explorer, Outcome
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.threads import task_pool
from covsched.system.blas import one_blas_thread

MAX_NODES = 600
#: With more groups the optimal vectors have a high rank, and `admm.py` gives the better bound.
MAX_GROUPS = 6
#: The set partition does not apply to a signed graph, and a small one is solved here with more groups too.
_SMALL_SIGNED = 40
_MAX_GROUPS_IF_SMALL = 8
#: In rounds of the cutting-plane method; see `Relaxation.bounds`.
_HORIZON = 9
_HORIZON_AT_THE_ROOT = 60
_HORIZON_WITHOUT_BRANCHING = 200
_MAX_BYTES = 200_000_000
_SECONDS_A_SQUARED_NODE = 2e-6
#: The number of subproblems under way at a time, which is also the most threads that the tree can use.
_UNDER_WAY = 8
#: The record ends at about 100 MB, and at a depth to which JSON can still be nested.
_MAX_RECORDED_INEQUALITIES = 2_000_000
_MAX_RECORDED_DEPTH = 300

#: By number and in the order of their outcomes, the subproblems' dual solutions and branching pairs.
Record = dict[int, tuple[DualSolution, tuple[int, ...]]]
#: The graph and the record of the latest search, which is kept so that a certificate need not repeat it.
latest_record = deque[tuple[CutProblem, Record]](maxlen=1)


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
    """A subproblem that waits to be explored, ordered by its parent's bound and then the deepest first."""

    negated_bound: float  # because a heap gives its least entry first
    negated_number: int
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
        #: For each subproblem that is being explored, its entry and the function that waits for its outcome.
        self._under_way = deque[tuple[_OpenSubproblem, Callable[[], Outcome]]]()
        self.record: Record = {}
        self._n_recorded_inequalities = 0

    @one_blas_thread()
    def search(self, deadline: Deadline, may_branch: bool = True, max_recorded: float = math.inf) -> None:
        """Improve the incumbent and its bound until a proof or the deadline.

        With ``may_branch=False``, only the root is explored. The search also ends once `record` has
        ``max_recorded`` subproblems.
        """
        problem = self._problem
        incumbent = self._incumbent
        latest_record.append((problem, self.record))
        root = Subproblem.root(problem, self._rng)
        horizon = _HORIZON_AT_THE_ROOT if may_branch else _HORIZON_WITHOUT_BRANCHING
        explorer = Explorer(problem, incumbent, self._moves, self._rng)
        self._take(1, explorer.explore(root, math.inf, horizon, deadline))
        if incumbent.proven or not may_branch:
            return
        with task_pool(deadline) as start:
            while self._open_entries() and len(self.record) < max_recorded:
                if incumbent.proven or deadline.passed:
                    return
                while (self._heap or self._stack) and len(self._under_way) < _UNDER_WAY:
                    entry = self._stack.pop() if self._stack else heapq.heappop(self._heap)
                    own = Incumbent(problem, incumbent.groups)
                    explorer = Explorer(problem, own, self._moves, self._rng.spawn(1)[0])
                    task = partial(explorer.explore, entry.subproblem, -entry.negated_bound, _HORIZON)
                    self._under_way.append((entry, start(task)))
                entry, wait = self._under_way.popleft()
                self._take(-entry.negated_number, wait())

    def _take(self, number: int, outcome: Outcome) -> None:
        """Record an outcome, queue its children, and tighten the bound to the highest open one."""
        self._incumbent.offer(outcome.groups)
        has_room = self._n_recorded_inequalities < _MAX_RECORDED_INEQUALITIES
        if outcome.duals and has_room and number.bit_length() <= _MAX_RECORDED_DEPTH:
            self.record[number] = outcome.duals, outcome.pair
            self._n_recorded_inequalities += len(outcome.duals.inequalities.sizes) + self._problem.n_nodes
        for child_number, child in enumerate(outcome.children, 2 * number):
            entry = _OpenSubproblem(-outcome.bound, -child_number, child)
            if self._stack or len(self._heap) * child.n_bytes > _MAX_BYTES:
                self._stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)
        entries = self._open_entries()
        self._incumbent.tighten_better(-min(entries).negated_bound if entries else -math.inf, PROOF)

    def _open_entries(self) -> list[_OpenSubproblem]:
        """Return the open subproblems among which the highest bound lies."""
        return [*self._heap[:1], *self._stack, *(entry for entry, _ in self._under_way)]
