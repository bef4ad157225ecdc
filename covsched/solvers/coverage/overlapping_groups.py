"""The problem as printed (``disjoint=False``), where each group is a problem of its own."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from covsched.problems import CoverageProblem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer
from covsched.solvers.rounding import sum_of_bounds

Function = TypeVar("Function", bound=Callable[..., Answer])


def for_each_size(method: Function) -> Function:
    """Let a method for disjoint groups take the problem as printed too."""

    @wraps(method)
    def either(problem: CoverageProblem, *, deadline: Deadline = NO_DEADLINE, **options: Any) -> Answer:
        if problem.disjoint:
            return method(problem, deadline=deadline, **options)
        return solve_each_size(problem, deadline, lambda one, time: method(one, deadline=time, **options))

    return cast(Function, either)


def solve_each_size(
    problem: CoverageProblem, deadline: Deadline, solve_one: Callable[[CoverageProblem, Deadline], Answer]
) -> Answer:
    """Solve one group of each distinct size and repeat it."""
    sizes = sorted(set(problem.group_sizes))
    answers = {}
    for done, size in enumerate(sizes):
        equal_share = deadline.share(1 / (len(sizes) - done))
        answers[size] = solve_one(problem.derived(group_sizes=[size]), equal_share)
    groups = {size: tuple(next(iter(answer.groups))) for size, answer in answers.items()}
    return Answer(
        [groups[size] for size in problem.group_sizes],
        sum_of_bounds(answers[size].bound for size in problem.group_sizes),
        " and ".join(sorted({answer.proof or "" for answer in answers.values()})),
    )
