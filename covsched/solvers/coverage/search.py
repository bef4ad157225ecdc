"""What the searches for coverage share: a first solution, the pooled bound and branch and bound."""

from functools import cached_property

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import at_duals, improve_duals, quick_duals
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.coverage.one_group import PROOF, GroupSearch
from covsched.solvers.coverage.pooled import solve_pooled
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Start
from covsched.solvers.stages import Search

_LP_ENTRIES = 5_000
_SUBGRADIENT_STEPS = 2000
_TREE_SECONDS_A_WEIGHT = 2e-5
_NODES_BETWEEN_BOUNDS = 256


class CoverageSearch(Search[CoverageProblem]):
    """The state of one search on a coverage problem, with the stages that several methods use.

    The first incumbent is the best of ``greedy``, ``gmc`` and any start. ``duals`` holds the multipliers of
    the pooled bound, which later stages use as a warm start and for reduced-cost fixing.
    """

    #: The share of its usual deterministic time limit that branch and bound gets. With 0 it is skipped.
    tree_time_share = 1.0

    def __init__(self, problem: CoverageProblem, start: Start, seed: int, deadline: Deadline) -> None:
        super().__init__(problem, Incumbent(problem, greedy_coverage(problem)), seed, deadline)
        self.duals = quick_duals(problem, deadline)
        self.incumbent.tighten(self.duals.bound, "pooled bound")
        if self.incumbent.value < self.incumbent.bound:
            self.incumbent.offer(gmc(problem))
        if start is not None:
            self.incumbent.offer(start)

    @cached_property
    def moves(self) -> CoverageMoves:
        """The neighbourhood for simulated annealing."""
        return CoverageMoves(self.problem)

    def is_one_unequal_group(self) -> bool:
        """Return whether there is a single group, and the non-zero weights differ."""
        return self.problem.n_groups == 1 and not self.is_one_equal_group()

    def is_one_equal_group(self) -> bool:
        """Return whether there is a single group, and all non-zero weights are equal.

        Equal weights give so many ties that annealing should precede branch and bound. With others it
        follows.
        """
        weights = self.problem.arrays.rows.weights
        return self.problem.n_groups == 1 and bool((weights == weights[:1]).all())

    def branch(self, deadline: Deadline) -> None:
        """Run the Lagrangian branch and bound for a single group, within a deterministic time limit.

        The limit is proportional to the number of weights. Where the bounds are weak, other stages do better
        than a vast tree.
        """
        incumbent = self.incumbent
        limit = self.problem.arrays.n_entries * _TREE_SECONDS_A_WEIGHT * self.tree_time_share
        deadline = deadline.with_deterministic_limit(limit)
        if incumbent.proven or deadline.passed:
            return
        tree = GroupSearch(self.problem, incumbent, self.duals)
        for number, _ in enumerate(tree.steps(deadline)):
            if number % _NODES_BETWEEN_BOUNDS == 0:
                incumbent.tighten(tree.bound, PROOF)
            if incumbent.proven:
                return
        incumbent.tighten(tree.bound, PROOF)

    def tighten_pooled_bound(self, deadline: Deadline) -> None:
        """Lower the bound to the pooled LP's value, or towards it by subgradient steps if the LP is large."""
        problem = self.problem
        if problem.arrays.n_entries <= _LP_ENTRIES and (pooled := solve_pooled(problem, deadline.share())):
            self.incumbent.tighten(pooled.bound, "pooled bound")
            if len(pooled.sizes) == 1:
                self.duals = at_duals(problem, pooled.duals[0])
                return
        self.duals = improve_duals(problem, self.duals, self.incumbent.value, _SUBGRADIENT_STEPS, deadline)
        self.incumbent.tighten(self.duals.bound, "pooled bound")
