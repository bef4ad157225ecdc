"""Every assignment of a few users, for a function of the whole assignment."""

import math
from collections.abc import Iterator

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.progress import announce_stage

MAX_ASSIGNMENTS = 200_000
#: So few are all tried, however the pilots are numbered. Of more, only one numbering of each split is.
_FEW_ASSIGNMENTS = 20_000
_RENUMBERINGS_TRIED = 30


def count_splits(n_users: int, n_groups: int, largest_set: int) -> float:
    """Into at most ``n_groups`` sets that have no numbers. Infinite where that is plainly too many."""
    if n_users > 60:
        return math.inf
    ways = [1] + [0] * n_users  # to split the first n users, with the groups so far
    for _ in range(min(n_groups, n_users)):
        # The last user's set has some size, and the others are split among one group fewer.
        ways = [1] + [
            sum(math.comb(n - 1, size - 1) * ways[n - size] for size in range(1, min(largest_set, n) + 1))
            for n in range(1, n_users + 1)
        ]
    return float(ways[n_users])


def enumerate_assignments(arrays: AssignmentFunction, best: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out, or the pilots' numbers matter and make too many to try."""
    count = arrays.n_groups**arrays.n_users
    numbers_matter = count <= _FEW_ASSIGNMENTS or _depends_on_numbers(arrays, best)
    if not numbers_matter:
        count = count_splits(arrays.n_users, arrays.n_groups, arrays.largest_set)
    if count > MAX_ASSIGNMENTS:
        return
    for number, pilots in enumerate(_assignments(arrays, [], numbers_matter)):
        if deadline.passed:
            return
        deadline.spend(arrays.seconds_for(1))
        announce_stage(best.problem, f"valued {100 * number // count:.0f}% of {count:,.0f} assignments")
        if arrays.combined(arrays.rates_of(pilots)) > best.value:
            best.offer(groups_of(pilots, arrays.n_groups))
    proof = "enumeration" if numbers_matter else "enumeration, with the pilots taken as interchangeable"
    best.tighten(best.value * (1 + 2 * arrays.error), proof)


def _depends_on_numbers(arrays: AssignmentFunction, best: Incumbent) -> bool:
    rng = np.random.default_rng(0)
    for _ in range(_RENUMBERINGS_TRIED):
        pilots = rng.permutation(labels_of(best.groups, arrays.n_users))
        renumbered = rng.permutation(arrays.n_groups)[pilots]
        if not np.allclose(arrays.rates_of(pilots), arrays.rates_of(renumbered), rtol=1e-10, atol=0):
            return True
    return False


def _assignments(arrays: AssignmentFunction, first_pilots: list[int], numbers_matter: bool) -> Iterator[Ints]:
    """Unless their numbers matter, the pilots come into use in order."""
    if len(first_pilots) == arrays.n_users:
        yield np.array(first_pilots)
        return
    n_open = arrays.n_groups if numbers_matter else min(max(first_pilots, default=-1) + 2, arrays.n_groups)
    for pilot in range(n_open):
        if first_pilots.count(pilot) < arrays.largest_set:
            yield from _assignments(arrays, [*first_pilots, pilot], numbers_matter)
