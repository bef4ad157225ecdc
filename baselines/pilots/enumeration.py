"""Every way to split a few users among the pilots."""

import math

import numpy as np

from covsched._arrays import Floats
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..enumeration.splits import SECONDS_A_STEP, best_split, split_groups, split_steps

MAX_USERS = 16
_SETS_A_CALL = 2000


def enumeration_seconds(problem: PilotProblem) -> float:
    """The nominal time of `enumerate_pilots`, or infinity past its limit."""
    n_users = problem.n_users
    if n_users > MAX_USERS:
        return math.inf
    valuing: float = 2**n_users * problem.arrays.seconds_a_set(n_users / 2)
    splitting = sum(split_steps(n_users, n_users, problem.n_groups, 0)) * SECONDS_A_STEP
    return valuing + splitting * (n_users / 2 if problem.objective == "min" else 1)


def enumerate_pilots(problem: PilotProblem, best: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out."""
    values = _every_set(problem.arrays, deadline)
    if values is None:
        return
    if problem.objective == "min":
        is_done = _bisect_levels(problem, best, values, deadline)
    else:
        is_done = _offer_best_split(problem, best, values, deadline)
    if is_done:
        # The winner may have been overvalued, and the true optimum undervalued.
        best.tighten(best.value * (1 + 2 * problem.arrays.error), "enumeration")


def _every_set(arrays: SetArrays, deadline: Deadline) -> Floats | None:
    """The objective over each set of users, by its bit mask."""
    masks = np.arange(2**arrays.n_users)
    sizes = np.bitwise_count(masks)
    values = np.full(len(masks), -np.inf)
    values[0] = np.inf if arrays.objective == "min" else 0.0
    for size in range(1, arrays.n_users + 1):
        of_size = masks[sizes == size]
        for batch in np.array_split(of_size, len(of_size) // _SETS_A_CALL + 1):
            if deadline.passed:
                return None
            is_member = batch[:, None] >> np.arange(arrays.n_users) & 1
            sets = np.ascontiguousarray(np.nonzero(is_member)[1].reshape(-1, size))
            values[batch] = arrays.combined(arrays.set_rates(sets))
    return values


def _offer_best_split(problem: PilotProblem, best: Incumbent, values: Floats, deadline: Deadline) -> bool:
    subsets = best_split([values] * min(problem.n_groups, problem.n_users), True, deadline)
    if subsets is not None:
        best.offer(split_groups(problem, np.arange(problem.n_users), dict(enumerate(subsets))))
    return subsets is not None


def _bisect_levels(problem: PilotProblem, best: Incumbent, values: Floats, deadline: Deadline) -> bool:
    """For the worst user: find the highest level below which no set of a split need fall."""
    levels = np.unique(values[(values > best.value) & np.isfinite(values)])
    while len(levels):
        level = levels[len(levels) // 2]
        penalties = np.where(values < level, np.minimum(values - level, -1.0), 0.0)
        if not _offer_best_split(problem, best, penalties, deadline):
            return False
        if best.value < level:
            levels = levels[levels < level]
        levels = levels[levels > best.value]
    return True
