"""``exact`` and ``brute-force`` for a cell-free network."""

import math
from functools import partial

from covsched.errors import TooLargeError
from covsched.problems import PilotProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.local_search import first_assignment
from covsched.solvers.pilots.moves import LsfdMoves

from ..enumeration.stage import search_or_enumerate
from ..partition.branch_and_price import solve_partition
from .enumeration import MAX_USERS, enumerate_pilots, enumeration_seconds
from .pricing import LsfdPricer
from .worst_user import raise_the_worst

MAX_PRICED = 200


def exact_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    best = first_assignment(problem)
    if problem.n_users > MAX_PRICED and not best.proven and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} has more than {MAX_PRICED} users, so there can be no proof. "
            "Use method 'auto', or give a time_limit"
        )
    if not best.proven:
        search_or_enumerate(
            best,
            partial(_search, problem, best, seed),
            partial(enumerate_pilots, problem, best),
            enumeration_seconds(problem),
            searching_time(problem, deadline),
        )
    # The searches compare computed values, and the true optimum may lie that much above its own.
    best.bound *= 1 + problem.arrays.error
    return finished(problem, best, deadline)


def _search(problem: PilotProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    annealer = Annealer(best, LsfdMoves(problem.arrays), seed)
    annealer.run(150, deadline.share(0.3), rounds=2)
    if not best.proven and problem.n_users <= MAX_PRICED:
        if problem.objective == "min":
            raise_the_worst(problem.arrays, best, deadline.share(0.8))
        else:
            solve_partition(LsfdPricer(problem.arrays), best, annealer, seed, deadline.share(0.8))
    annealer.use_up(deadline)


def brute_force_pilots(problem: PilotProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Value every set of users, and try every way to split them."""
    if math.isinf(enumeration_seconds(problem)):
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limit is {MAX_USERS} users. Use method 'exact'"
        )
    best = first_assignment(problem)
    enumerate_pilots(problem, best, searching_time(problem, deadline))
    return finished(problem, best, deadline)
