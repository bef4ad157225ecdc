"""The objective ``min`` on a table of sets: bisection for the highest level that all sets of an answer reach.

Each level is a question for branch and price. A set is worth its size if it reaches the level, and otherwise
nothing, so the answer is yes just if some partition is worth the number of users.
"""

import numpy as np

from covsched.problems import Groups
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..partition.branch_and_price import solve_partition
from .column_enumeration import ListedPricer, SetTable

PROOF = "bisection on the set partition"
#: What all sets together get on top, by their least SE. It breaks the ties that would stall the LP.
_BONUS = 0.02


class _Question(Incumbent):
    """It poses as an answer just short of a yes, so that the search looks for nothing less."""

    def __init__(self, incumbent: Incumbent, n_users: int, level: float) -> None:
        self.problem = incumbent.problem
        self.groups = incumbent.groups
        self.value = n_users - _BONUS
        self.bound = np.inf
        self._incumbent = incumbent
        self._level = level

    @property
    def proven(self) -> bool:
        return self._incumbent.value >= self._level or self.is_refuted

    @property
    def is_refuted(self) -> bool:
        return self.bound < self.value + _BONUS / 2

    def offer(self, groups: Groups) -> None:
        self._incumbent.offer(groups)

    def tighten(self, bound: float, proof: str) -> None:
        self.bound = min(self.bound, bound)


def raise_the_bottleneck(
    arrays: SetArrays, table: SetTable, incumbent: Incumbent, seed: int, deadline: Deadline
) -> None:
    highest = table.best_terms.min()
    levels = np.unique(
        np.concatenate([each[(each > incumbent.value) & (each <= highest)] for each in table.values])
    )
    is_first = True  # a local search has often found the optimum already, so ask for just above it first
    while not deadline.passed:
        reached = incumbent.value * (1 + 1e-12)
        levels = levels[levels > reached]
        incumbent.tighten(levels.max(initial=reached), PROOF)
        if incumbent.proven:
            return
        level = levels[0 if is_first else len(levels) // 2]
        is_first = False
        question = _Question(incumbent, arrays.n_users, level)
        pricer = ListedPricer(arrays, _table_at(table, level, arrays.n_users))
        solve_partition(pricer, question, lambda _: None, seed, deadline.share())
        if question.is_refuted:
            levels = levels[levels < level]
        elif not question.proven:
            return


def _table_at(table: SetTable, level: float, n_users: int) -> SetTable:
    most_bonus = _BONUS / n_users
    worths = []
    for size, least_se in enumerate(table.values, 1):
        margin = 1 - level / np.maximum(least_se, level)  # from 0 at the level towards 1
        # A barred set stays barred.
        worths.append(np.where(least_se >= level, size * (1 + most_bonus * margin), least_se.clip(None, 0)))
    return SetTable(worths, np.full(n_users, 1 + most_bonus), table.ranks)
