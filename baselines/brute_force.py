"""``brute-force``: enumeration alone, with no bound, pruning or solver."""

import math

from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, Problem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Method
from covsched.solvers.printed import solve_each_size
from covsched.solvers.registry import KINDS

from .enumeration import MAX_MEMBERS, MAX_STEPS, enumerate_best, enumeration_seconds
from .fallback import fallback, is_trivial


def brute_force(problem: Problem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Try every way to fill the groups."""
    if isinstance(problem, CoverageProblem) and not problem.disjoint:
        return solve_each_size(problem, deadline, lambda one, time: brute_force(one, deadline=time))
    if is_trivial(problem):
        return fallback(problem).answer()
    if math.isinf(enumeration_seconds(problem)):
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limits are {MAX_STEPS:.0e} steps and, with "
            f"several groups, {MAX_MEMBERS} users or nodes. Use method 'exact'"
        )
    return (enumerate_best(problem, deadline) or fallback(problem)).answer()


METHOD = Method("brute-force", dict.fromkeys(KINDS, brute_force), built_in=True)
