"""Exhaustive search for coverage: every subset for one group, and dynamic programming for several."""

import itertools
import math

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import CoverageProblem
from covsched.problems.arrays import CoverageArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from ..enumeration.splits import MAX_MEMBERS, best_split, deterministic_time, offer_split, split_steps


def coverage_seconds(problem: CoverageProblem) -> float:
    """Return the deterministic time of `enumerate_coverage`, or infinity past its limits."""
    users = len(problem.arrays.active)
    beams = len(problem.arrays.used_beams)
    size = problem.arrays.largest_group
    if problem.n_groups > 1:
        return deterministic_time(split_steps(users, size, problem.n_groups, beams))
    choices = math.comb(users, size) if min(size, users - size) < 40 else math.inf
    return deterministic_time([min(choices, 1e100) * size * (beams + 20)])


def enumerate_coverage(problem: CoverageProblem, incumbent: Incumbent, deadline: Deadline) -> None:
    """Give the incumbent an optimal solution and the bound that proves it, unless time runs out."""
    arrays = problem.arrays
    weights = problem.weights[arrays.active][:, arrays.used_beams].toarray()
    offer_best = _offer_best_group if problem.n_groups == 1 else _offer_best_groups
    if offer_best(arrays, weights, incumbent, deadline):
        # The winner may have been overvalued, and the true optimum undervalued, by one sum's rounding each.
        incumbent.tighten(widened(incumbent.value, 2 * (weights.shape[1] + MAX_MEMBERS)), "enumeration")


def _offer_best_group(
    arrays: CoverageArrays, weights: Floats, incumbent: Incumbent, deadline: Deadline
) -> bool:
    """Try every group of full size, and return whether there was time for all.

    ``weights`` is dense, of shape (active user, used beam). Coverage is monotone, so no smaller group is
    better.
    """
    subsets = itertools.combinations(range(len(weights)), arrays.largest_group)
    batch_size = 1_000_000 // (arrays.largest_group * (weights.shape[1] + 20)) + 1
    while len(batch := np.array(list(itertools.islice(subsets, batch_size)))):
        if deadline.passed:
            return False
        winner = batch[weights[batch].max(axis=1).sum(axis=1).argmax()]
        incumbent.offer((tuple(arrays.active[winner].tolist()),))
    return True


def _offer_best_groups(
    arrays: CoverageArrays, weights: Floats, incumbent: Incumbent, deadline: Deadline
) -> bool:
    """Find the best disjoint groups by dynamic programming, and return whether there was time.

    The coverage of every subset of users is tabulated first, with the subset's bit mask as the index.
    """
    values = np.zeros(2 ** len(weights))
    for beam in weights.T:
        if deadline.passed:
            return False
        strongest = np.zeros(1)
        for weight in beam:
            strongest = np.concatenate((strongest, np.maximum(strongest, weight)))
        values += strongest
    members = np.bitwise_count(np.arange(len(values)))
    used = np.argsort(-arrays.capacities, kind="stable")[: len(weights)]  # further groups would stay empty
    by_group = [np.where(members <= size, values, -np.inf) for size in arrays.capacities[used]]
    subsets = best_split(by_group, False, deadline)
    if subsets:
        offer_split(incumbent, arrays.active, used, subsets)
    return bool(subsets)
