"""``local-search`` for the cut: annealing over moves and swaps, from any start, until it meets the bound."""

from covsched.problems import CutProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut.matching import matched_start
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Start


def search_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default ``matching``'s answer. Never returns less than it."""
    best = matched_start(problem, deadline)
    if start is not None:
        best.restart(start)
    if not best.proven and not deadline.passed:
        Annealer(best, CutMoves(problem), seed).finish(70, 14, deadline)
    return best.answer()
