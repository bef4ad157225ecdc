"""The method ``exact`` for coverage: ever stronger relaxations, until a bound equals the incumbent's value.

Annealing supplies the incumbents. The bounds come, in order of cost, from the pooled LP, column generation or
branch and bound, the window relaxations and set packing, and the compact MILP. ``_STAGES`` says which of
these apply to a problem. Small problems fall back on enumeration.
"""

import math

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Start
from covsched.solvers.stages import ANNEALING_TO_THE_END, Fallback, Stage, annealing

from ..milp.compact_stage import solve_compact
from .compact import CompactCoverage
from .dense_pricing import price_densely
from .enumeration import coverage_seconds, enumerate_coverage
from .refinement import RefiningSearch
from .sweep_pricing import price_by_sweep

_MANY_USERS = 150
_MAX_ENUMERABLE = 1_000_000  # the most groups that can be enumerated as columns
_DENSE = 0.5  # the share of the weights that are not 0


class _Exact(RefiningSearch):
    """The stages of ``exact``, and the tests that select them."""

    def has_many_users(self) -> bool:
        """Return whether there are enough users for pricing by a longest path to pay."""
        return len(self.problem.arrays.active) >= _MANY_USERS

    def is_dense(self) -> bool:
        """Return whether most weights are non-zero, and the groups are too many to enumerate.

        Window relaxations need users who share only a few neighbouring beams, so they do not help there.
        """
        problem = self.problem
        size = min(int(problem.arrays.capacities[0]), 20, problem.n_users // 2)
        is_full = problem.arrays.n_entries > _DENSE * problem.n_users * problem.n_beams
        return is_full and math.comb(problem.n_users, size) > _MAX_ENUMERABLE

    def solve_compact(self, deadline: Deadline) -> None:
        """Hand the compact MILP to the solver."""
        solve_compact(CompactCoverage(self.problem), self.incumbent, self.seed, deadline)

    def enumerate(self, deadline: Deadline) -> None:
        """Prove the optimum by exhaustive search."""
        enumerate_coverage(self.problem, self.incumbent, deadline)


_STAGES = (
    annealing(15),
    Stage("pooled bound", _Exact.tighten_pooled_bound),
    annealing(60),
    Stage("sweep pricing", price_by_sweep, _Exact.has_many_users, MOST),
    # With equal weights the LP often settles one group at once, so it gets a short try before the tree.
    Stage("relaxations", _Exact.refine, _Exact.is_one_equal_group, deterministic_limit=0.05),
    Stage("tree for one group", _Exact.branch, _Exact.is_one_equal_group),
    Stage("dense pricing", price_densely, _Exact.is_dense, MOST, deterministic_limit=30.0),
    Stage("relaxations", _Exact.refine),
    annealing(1000),
    Stage("compact MILP", _Exact.solve_compact),
    ANNEALING_TO_THE_END,
)


@for_each_size
def exact_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Solve a coverage problem to optimality, or return the incumbent and the bound at the deadline."""
    search = _Exact(problem, start, seed, deadline)
    if search.is_one_unequal_group():
        search.branch(deadline.share(MOST))
    if not search.incumbent.proven and not deadline.passed:
        CompactCoverage(problem).refuse_if_too_large(deadline)
        enumeration = Fallback(Stage("enumeration", _Exact.enumerate), coverage_seconds(problem))
        search.run(_STAGES, deadline, enumeration)
    return search.incumbent.answer()
