"""``local-search``: annealing over moves and swaps, from any start, until it meets the bound."""

from collections.abc import Iterable

from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.matching import matched_start
from covsched.solvers.method import Answer, Method
from covsched.solvers.printed import solve_each_size
from covsched.solvers.start import paper_start, sharpen

Start = Iterable[Iterable[int]] | None


def search_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default the better of ``greedy`` and ``gmc``. Never returns less than it."""
    groups = None if start is None else problem.check(start)
    if not problem.disjoint:

        def search_one(one: CoverageProblem, time: Deadline) -> Answer:
            pairs = zip(groups or (), problem.group_sizes, strict=False)
            starts = [(group,) for group, size in pairs if size == one.group_sizes[0]]
            return search_coverage(
                one, start=max(starts, key=one.arrays.score, default=None), seed=seed, deadline=time
            )

        return solve_each_size(problem, deadline, search_one)
    return improve_coverage(problem, groups, seed, deadline).answer()


def improve_coverage(
    problem: CoverageProblem, start: Groups | None, seed: int, deadline: Deadline
) -> Incumbent:
    best, prices = paper_start(problem, deadline)
    if start is not None:
        best.restart(start)
    if not best.proven and not deadline.passed:
        annealer = Annealer(best, seed)
        annealer.run(10, deadline.share(0.2), max_work=2e7)
        sharpen(best, prices, deadline.share(0.3))
        annealer.finish(300, 4, deadline)
    return best


def search_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default ``matching``'s answer. Never returns less than it."""
    best = matched_start(problem, deadline)
    if start is not None:
        best.restart(problem.check(start))
    if not best.proven and not deadline.passed:
        Annealer(best, seed).finish(70, 14, deadline)
    return best.answer()


METHOD = Method("local-search", {"coverage": search_coverage, "cut": search_cut}, built_in=True)
