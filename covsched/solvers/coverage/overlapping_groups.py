"""The problem as printed (``disjoint=False``), where each group is a problem of its own."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from covsched.problems import CoverageProblem
from covsched.problems.solution import listed
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer
from covsched.solvers.rounding import sum_of_bounds

Function = TypeVar("Function", bound=Callable[..., Answer])


def for_each_size(method: Function) -> Function:
    """Let a method for disjoint groups take the problem as printed too.

    It then solves one group of each distinct size and repeats it, from any start's best group of that size.
    """

    @wraps(method)
    def either(problem: CoverageProblem, *, deadline: Deadline = NO_DEADLINE, **options: Any) -> Answer:
        if problem.disjoint:
            return method(problem, deadline=deadline, **options)
        start = options.get("start")
        sizes = sorted(set(problem.group_sizes))
        answers = {}
        for done, size in enumerate(sizes):
            equal_share = deadline.share(1 / (len(sizes) - done))
            one = problem.derived(group_sizes=[size])
            if start is not None:
                pairs = zip(start, problem.group_sizes, strict=True)
                options["start"] = max(
                    ((group,) for group, own in pairs if own == size), key=one.arrays.score
                )
            answers[size] = method(one, deadline=equal_share, **options)
        return Answer(
            [group for size in problem.group_sizes for group in listed(answers[size].groups)],
            sum_of_bounds(answers[size].bound for size in problem.group_sizes),
            " and ".join(sorted({answer.proof or "" for answer in answers.values()})),
        )

    return cast(Function, either)
