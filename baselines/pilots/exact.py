"""``exact`` and ``brute-force`` for a cell-free network."""

from dataclasses import replace

import numpy as np

from covsched._arrays import Floats
from covsched._jit import kernel
from covsched.errors import TooLargeError
from covsched.problems import PilotProblem
from covsched.problems.pilot_model import PilotModel, Room, room_for, set_rates, worth
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.method import Answer
from covsched.solvers.pilots.local_search import first_assignment
from covsched.solvers.pilots.moves import PilotMoves

from ..enumeration.splits import best_split, split_groups
from ..partition.branch_and_price import solve_partition
from .pricing import PilotPricer
from .worst_user import raise_the_worst

MAX_ENUMERATED, MAX_PRICED = 16, 200


def exact_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    best = first_assignment(problem)
    if best.proven:
        return best.answer()
    if problem.n_users > MAX_PRICED and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} has more than {MAX_PRICED} users, so there can be no proof. "
            "Use method 'auto', or give a time_limit"
        )
    annealer = Annealer(best, PilotMoves(problem), seed)
    annealer.run(150, deadline.share(0.3), rounds=2)
    if not best.proven and problem.n_users <= MAX_PRICED:
        if problem.objective == "min":
            raise_the_worst(problem, best, deadline.share(0.8))
        else:
            solve_partition(PilotPricer(problem), best, annealer, seed, deadline.share(0.8))
    annealer.use_up(deadline)
    # The searches compare computed values, and the true optimum may lie that much above its own.
    return replace(best.answer(), bound=best.bound * (1 + problem.arrays.error))


def brute_force_pilots(problem: PilotProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Value every set of users, and try every way to split them."""
    if problem.n_users > MAX_ENUMERATED:
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limit is {MAX_ENUMERATED} users. "
            "Use method 'exact'"
        )
    best, arrays = first_assignment(problem), problem.arrays
    values = _every_set(arrays.model, room_for(arrays.model), arrays.is_min)
    levels = np.unique(values[values > best.value]) if arrays.is_min else np.zeros(1)
    while len(levels):  # for the worst user, bisect for the highest level that no set need fall below
        level = levels[len(levels) // 2]
        table = -1.0 * (values < level) if arrays.is_min else values
        subsets = best_split([table] * min(problem.n_groups, problem.n_users), True, deadline)
        if subsets is None:
            return best.answer()
        best.offer(split_groups(problem, np.arange(problem.n_users), dict(enumerate(subsets))))
        levels = (
            levels[levels > best.value] if arrays.is_min and best.value >= level else levels[levels < level]
        )
    return Answer(best.groups, best.value * (1 + 2 * arrays.error), "enumeration")


@kernel
def _every_set(model: PilotModel, room: Room, is_min: bool) -> Floats:
    users = len(model.gains)
    values, members = np.empty(2**users), np.empty(users + 1, np.int64)
    for subset in range(len(values)):
        size, value = 0, np.inf if is_min else 0.0
        for user in range(users):
            members[size], size = user, size + (subset >> user & 1)
        set_rates(model, members, size, room)
        for place in range(size):
            value = min(value, room.se[place]) if is_min else value + worth(model, room.se[place])
        values[subset] = value
    return values
