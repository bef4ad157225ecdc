"""Upper bounds on the optimum, for users who want one without a solve."""

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem, Problem
from covsched.solvers.cut_bound import cut_bound
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.grid import ROUNDING
from covsched.solvers.lagrangian import quick_prices
from covsched.solvers.pooled import solve_pooled


def upper_bound(problem: Problem) -> float:
    """The pooled LP's value for coverage; the cell-pair or eigenvalue bound for the cut.

    >>> round(upper_bound(CoverageProblem([[1, 1, 0], [0, 1, 1], [1, 0, 1]], n_groups=1, group_size=1)), 6)
    2.0
    """
    if isinstance(problem, CutProblem):
        return cut_bound(problem)[0] * (1 + ROUNDING)
    if not isinstance(problem, CoverageProblem):
        raise InputError(f"upper_bound needs a CoverageProblem or a CutProblem, not {type(problem).__name__}")
    if not problem.disjoint:
        sizes = problem.group_sizes
        each = {size: upper_bound(CoverageProblem(problem.weights, 1, size)) for size in set(sizes)}
        return sum(each[size] for size in sizes)
    pooled = solve_pooled(problem, NO_DEADLINE)
    return (pooled or quick_prices(problem)).bound * (1 + ROUNDING)
