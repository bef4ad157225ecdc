"""``auto`` for the cut: a short search that always ends with a finite bound and a guarantee."""

from covsched.problems import CutProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut.elimination import eliminate_if_quick
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.cut.matching import matched_start
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.peeling import is_worth_reducing
from covsched.solvers.cut.signed_semidefinite import SIGNED, signed_bound
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Start

_SHARE_FOR_SIGNS = 0.3  # of a time limit. Annealing gets the rest
_SHARE_FOR_ELIMINATION = 0.4


def auto_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """At least ``start``, ``greedy`` with the same seed, and 1 - 1/τ of the total weight."""
    best = matched_start(problem, deadline)
    best.offer(greedy_cut(problem, seed=seed))
    if start is not None:
        best.offer(start)
    if not best.proven and not deadline.passed and is_worth_reducing(problem):
        eliminate_if_quick(best, problem, deadline.share(_SHARE_FOR_ELIMINATION))
    if not best.proven and not deadline.passed:
        if deadline.limited:  # without one, auto must be quick enough for every drop of a study
            best.tighten(signed_bound(problem, deadline.share(_SHARE_FOR_SIGNS)), SIGNED)
        moves = CutMoves(problem)
        Annealer(best, moves, seed).finish(2500 if moves.swaps_neighbours else 500, 8, deadline)
    return best.answer()
