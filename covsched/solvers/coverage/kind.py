"""The registry's entry for coverage: its heuristics and its upper bound."""

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.auto import auto_coverage, search_coverage
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import quick_duals
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.coverage.pipage import pipage
from covsched.solvers.coverage.pooled import solve_pooled
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.kind import SolverKind, toy_weights
from covsched.solvers.method import Answer


@for_each_size
def _bounded(problem: CoverageProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Return the pooled bound, with an empty solution so that `for_each_size` can add up the bounds."""
    return Answer([()], (solve_pooled(problem, deadline) or quick_duals(problem)).bound)


COVERAGE = SolverKind(
    methods={
        "greedy": greedy_coverage,
        "gmc": gmc,
        "pipage": pipage,
        "local-search": search_coverage,
        "auto": auto_coverage,
    },
    compared=("greedy", "gmc", "pipage", "local-search", "auto"),
    bound=lambda problem: _bounded(problem).bound,
    toy=lambda _: CoverageProblem(toy_weights(), 2, 3),
    takes_factor=True,
)
