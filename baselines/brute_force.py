"""``brute-force``: enumeration alone, with no bound, pruning or solver."""

import math

from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, LinearProblem
from covsched.solvers.coverage.overlapping_groups import solve_each_size
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Method

from .enumeration.splits import MAX_MEMBERS
from .enumeration.stage import MAX_STEPS, enumerate_best, enumeration_seconds
from .greedy_incumbent import greedy_incumbent, is_trivial
from .pilots.exact import brute_force_pilots
from .rate.brute_force import brute_force_rate


def brute_force(problem: LinearProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Try every way to fill the groups."""
    if isinstance(problem, CoverageProblem) and not problem.disjoint:
        return solve_each_size(problem, deadline, lambda one, time: brute_force(one, deadline=time))
    if is_trivial(problem):
        return greedy_incumbent(problem).answer()
    if math.isinf(enumeration_seconds(problem)):
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limits are {MAX_STEPS:.0e} steps and, with "
            f"several groups, {MAX_MEMBERS} users or nodes. Use method 'exact'"
        )
    return (enumerate_best(problem, deadline) or greedy_incumbent(problem)).answer()


METHOD = Method(
    "brute-force",
    {"coverage": brute_force, "cut": brute_force, "rate": brute_force_rate, "pilots": brute_force_pilots},
    built_in=True,
)
