"""Coverage as the paper prints it (``disjoint=False``), which decomposes into one problem for each group."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

from covsched.problems import CoverageProblem
from covsched.problems.solution import listed
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.gaps import gap_for
from covsched.solvers.method import Answer
from covsched.solvers.rounding import solve_normalised, sum_of_bounds

Function = TypeVar("Function", bound=Callable[..., Answer])


def for_each_size(method: Function) -> Function:
    """Extend a method for disjoint groups to groups that may overlap.

    Such groups are independent, so the method solves one group of each distinct size, and that solution is
    repeated. The bounds add up. Given a start, each solve begins from the start's best group of that size.
    """

    @wraps(method)
    def solve_either_form(
        problem: CoverageProblem, *, deadline: Deadline = NO_DEADLINE, **options: Any
    ) -> Answer:
        """Call the method once for disjoint groups, and otherwise once for each size."""
        if problem.disjoint:
            return method(problem, deadline=deadline, **options)
        start = options.get("start")
        sizes = sorted(set(problem.group_sizes))
        results = {}
        for done, size in enumerate(sizes):
            equal_share = deadline.share(1 / (len(sizes) - done))
            single_group = problem.derived(group_sizes=[size])
            if start is not None:
                pairs = zip(start, problem.group_sizes, strict=True)
                options["start"] = max(
                    ((group,) for group, own_size in pairs if own_size == size), key=single_group.arrays.score
                )
            solve = partial(method, deadline=equal_share, **options)
            # No value is negative, so the whole is within a relative gap if each group is.
            results[size] = solve_normalised(single_group, solve, gap_for(problem))
        return Answer(
            [group for size in problem.group_sizes for group in listed(results[size].groups)],
            sum_of_bounds(results[size].bound for size in problem.group_sizes),
            " and ".join(sorted({result.proof or "" for result in results.values()})),
        )

    return cast(Function, solve_either_form)
