"""Upper bounds on the optimum, for users who want one without a solve."""

from covsched.problems import Problem, require_problem
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Answer
from covsched.solvers.rounding import solve_normalised


def upper_bound(problem: Problem) -> float:
    """Bound a problem's optimum from above, without a search.

    Args:
        problem: of any kind.

    Returns:
        The pooled LP's value for coverage, the best of the cut's bounds, or the rate with each user alone.
        For a cut that is quick to eliminate, it is the optimum.
        It is infinite for a `PilotProblem` under any model but ``lsfd``, where only ``exact`` gives a bound.

    >>> from covsched import CoverageProblem
    >>> round(upper_bound(CoverageProblem([[1, 1, 0], [0, 1, 1], [1, 0, 1]], n_groups=1, group_size=1)), 6)
    2.0
    """
    require_problem(problem, "upper_bound")
    bound = SOLVER_KINDS[problem.kind].bound
    return solve_normalised(problem, lambda scaled: Answer((), bound(scaled))).bound
