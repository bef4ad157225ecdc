"""What the searches for coverage share: a first answer, the pooled bound and the tree for one group."""

from functools import cached_property

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import at_duals, improve_prices, quick_duals
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.coverage.one_group import branch_on_users
from covsched.solvers.coverage.pooled import solve_pooled
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Start
from covsched.solvers.stages import Search

_LP_ENTRIES = 5_000
_SUBGRADIENT_WORK = 200_000_000


class CoverageSearch(Search[CoverageProblem]):
    """It begins from the best of the paper's two algorithms and any start, under the quick bound."""

    #: The share of its full effort that the tree for one group gets.
    branching = 1.0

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
        return CoverageMoves(self.problem)

    def is_one_unequal_group(self) -> bool:
        return self.problem.n_groups == 1 and not self.is_one_equal_group()

    def is_one_equal_group(self) -> bool:
        """Equal weights tie so often that annealing should precede the tree. With others it follows."""
        weights = self.problem.arrays.rows.weights
        return self.problem.n_groups == 1 and bool((weights == weights[:1]).all())

    def branch(self, deadline: Deadline) -> None:
        branch_on_users(self.incumbent, self.duals, deadline, self.branching)

    def sharpen(self, deadline: Deadline) -> None:
        """Lower the bound to the pooled LP's, or close to it where that LP would be slow."""
        problem = self.problem
        entries = problem.arrays.n_entries
        if entries <= _LP_ENTRIES and (pooled := solve_pooled(problem, deadline.share())):
            self.incumbent.tighten(pooled.bound, "pooled bound")
            if len(pooled.sizes) == 1:
                self.duals = at_duals(problem, pooled.duals[0])
                return
        steps = min(2000, _SUBGRADIENT_WORK // entries + 20)
        self.duals = improve_prices(problem, self.duals, self.incumbent.value, steps, deadline)
        self.incumbent.tighten(self.duals.bound, "pooled bound")
