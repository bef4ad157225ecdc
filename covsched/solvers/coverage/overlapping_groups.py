"""The problem as printed (``disjoint=False``), where each group is a problem of its own."""

from collections.abc import Callable

from covsched.problems import CoverageProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Answer
from covsched.solvers.rounding import sum_of_bounds


def solve_each_size(
    problem: CoverageProblem, deadline: Deadline, solve_one: Callable[[CoverageProblem, Deadline], Answer]
) -> Answer:
    """Solve one group of each distinct size and repeat it."""
    sizes = sorted(set(problem.group_sizes))
    groups, bounds, proofs = {}, {}, set()
    for done, size in enumerate(sizes):
        answer = solve_one(CoverageProblem(problem.weights, 1, size), deadline.share(1 / (len(sizes) - done)))
        groups[size], bounds[size] = tuple(next(iter(answer.groups))), answer.bound
        proofs.add(answer.proof or "")
    return Answer(
        [groups[size] for size in problem.group_sizes],
        sum_of_bounds(bounds[size] for size in problem.group_sizes),
        " and ".join(sorted(proofs)),
    )
