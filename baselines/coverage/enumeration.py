"""Every way to fill the groups of a coverage problem."""

import itertools
import math

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import CoverageProblem, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from ..enumeration.splits import MAX_MEMBERS, best_split, nominal_seconds, split_groups, split_steps


def coverage_seconds(problem: CoverageProblem) -> float:
    """The nominal time of `enumerate_coverage`, or infinity past its limits."""
    users = len(problem.arrays.active)
    size = int(problem.arrays.seats.max())
    if problem.n_groups > 1:
        return nominal_seconds(split_steps(users, size, problem.n_groups, len(problem.arrays.used_beams)))
    choices = math.comb(users, size) if min(size, users - size) < 40 else math.inf
    return nominal_seconds([min(choices, 1e100) * size * (len(problem.arrays.used_beams) + 20)])


def enumerate_coverage(problem: CoverageProblem, best: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out."""
    groups = _best_group(problem, deadline) if problem.n_groups == 1 else _best_groups(problem, deadline)
    if groups is not None:
        best.offer(groups)
        # The winner may have been overvalued, and the true optimum undervalued, by one sum's rounding each.
        best.tighten(
            widened(problem.arrays.score(groups), 2 * (len(problem.arrays.used_beams) + MAX_MEMBERS)),
            "enumeration",
        )


def _active_weights(problem: CoverageProblem) -> Floats:
    return np.asarray(problem.weights[problem.arrays.active][:, problem.arrays.used_beams].toarray())


def _best_group(problem: CoverageProblem, deadline: Deadline) -> Groups | None:
    users = problem.arrays.active
    size = int(problem.arrays.seats[0])
    cost = size * (len(problem.arrays.used_beams) + 20)
    weights = _active_weights(problem)
    subsets = itertools.combinations(range(len(users)), size)
    best_value = -1.0
    best = np.arange(size)
    while len(batch := np.array(list(itertools.islice(subsets, 1_000_000 // cost + 1)))):
        if deadline.passed:
            return None
        values = weights[batch].max(axis=1).sum(axis=1)
        if values.max() > best_value:
            best_value = values.max()
            best = batch[values.argmax()]
    return (tuple(users[best].tolist()),)


def _best_groups(problem: CoverageProblem, deadline: Deadline) -> Groups | None:
    users = problem.arrays.active
    values = np.zeros(2 ** len(users))
    for beam in _active_weights(problem).T:
        if deadline.passed:
            return None
        strongest = np.zeros(1)
        for weight in beam:
            strongest = np.concatenate((strongest, np.maximum(strongest, weight)))
        values += strongest
    members = np.bitwise_count(np.arange(len(values)))
    used = np.argsort(-problem.arrays.seats, kind="stable")[: len(users)]  # further groups would stay empty
    by_size = {size: np.where(members <= size, values, -np.inf) for size in set(problem.arrays.seats[used])}
    subsets = best_split([by_size[size] for size in problem.arrays.seats[used]], False, deadline)
    return (
        None
        if subsets is None
        else split_groups(problem, users, dict(zip(used.tolist(), subsets, strict=True)))
    )
