"""Upper bounds on the optimum, for users who want one without a solve."""

from covsched.problems import Problem, require_problem
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Answer
from covsched.solvers.rounding import solve_normalised


def upper_bound(problem: Problem) -> float:
    """Return an upper bound on a problem's optimum, without a search.

    Args:
        problem: a `CoverageProblem`, a `CutProblem`, a `RateProblem` or a `PilotProblem`.

    Returns:
        For coverage, the value of the pooled LP relaxation. For a cut, the tightest of its bounds, which is
            the optimum if the graph is quick to solve by variable elimination. For the rate problem, the rate
            with each user alone. It is infinite for a `PilotProblem` under any model but ``lsfd``, where only
            ``exact`` gives a bound.

    Raises:
        InputError: ``problem`` is anything else, such as a built model, or has costs or side constraints. The
            ``bound`` from `solve` holds for those.

    >>> from covsched import CoverageProblem
    >>> round(upper_bound(CoverageProblem([[1, 1, 0], [0, 1, 1], [1, 0, 1]], n_groups=1, group_size=1)), 6)
    2.0
    """
    require_problem(problem, "upper_bound")
    bound = SOLVER_KINDS[problem.kind].bound
    return solve_normalised(problem, lambda scaled: Answer((), bound(scaled))).bound
