"""``local-search`` and ``auto`` for a cell-free network: annealing on the closed form."""

from covsched.problems import Groups, PilotProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.pilots.rules import least_contamination

_SWEEPS = 150
_ROUNDS = 2


def search_pilots(
    problem: PilotProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default ``least-contamination``'s answer. Never returns less than it."""
    best = first_assignment(problem, None if start is None else problem.check(start))
    if problem.n_groups > 1:
        Annealer(best, LsfdMoves(problem.arrays), seed).finish(
            _SWEEPS, _ROUNDS, searching_time(problem, deadline)
        )
    return finished(problem, best, deadline)


def auto_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """At least ``least-contamination``."""
    return search_pilots(problem, seed=seed, deadline=deadline)


def first_assignment(problem: PilotProblem, start: Groups | None = None) -> Incumbent:
    best = Incumbent(problem, start or least_contamination(problem))
    best.tighten(alone_bound(problem), "each user alone")
    if problem.n_groups == 1:
        best.tighten(best.value * (1 + problem.arrays.error), "the only assignment")
    return best


def alone_bound(problem: PilotProblem) -> float:
    """A user's SE can only fall when another joins its pilot."""
    return problem.arrays.score(problem.arrays.alone) * (1 + problem.arrays.error)
