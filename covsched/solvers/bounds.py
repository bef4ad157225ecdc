"""Upper bounds on the optimum, for users who want one without a solve."""

from covsched.problems import CoverageProblem, CutProblem, PilotProblem, Problem, RateProblem, require_problem
from covsched.solvers.coverage.lagrangian import quick_prices
from covsched.solvers.coverage.pooled import solve_pooled
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.signed_semidefinite import signed_bound
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.method import Answer
from covsched.solvers.pilots.local_search import alone_bound
from covsched.solvers.rate.bounds import rate_bound
from covsched.solvers.rounding import solve_normalised, sum_of_bounds

_NOMINAL_SECONDS = 2.0


def upper_bound(problem: Problem) -> float:
    """Bound a problem's optimum from above, without solving it.

    Args:
        problem: of any kind.

    Returns:
        The pooled LP's value for coverage, the best of the cut's bounds, or the rate with each user alone.

    >>> round(upper_bound(CoverageProblem([[1, 1, 0], [0, 1, 1], [1, 0, 1]], n_groups=1, group_size=1)), 6)
    2.0
    """
    require_problem(problem, "upper_bound")
    return solve_normalised(problem, lambda scaled: Answer((), _bound(scaled))).bound


def _bound(problem: Problem) -> float:
    if isinstance(problem, RateProblem):
        return rate_bound(problem)
    if isinstance(problem, PilotProblem):
        return alone_bound(problem) + problem.arrays.ignored_value
    if isinstance(problem, CutProblem):
        return min(cut_bound(problem)[0], signed_bound(problem, NO_DEADLINE.with_effort(_NOMINAL_SECONDS)))
    if not problem.disjoint:
        each = {size: _bound(CoverageProblem(problem.weights, 1, size)) for size in set(problem.group_sizes)}
        return sum_of_bounds(each[size] for size in problem.group_sizes)
    return (solve_pooled(problem, NO_DEADLINE) or quick_prices(problem)).bound
