"""The objective ``min`` on a table of sets: bottleneck set partitioning, by bisection on the level.

Each level poses a decision problem: can the users be partitioned into at most τ sets whose least SE reaches
it? Branch and price decides that. A set is worth its size, and a small bonus, if it reaches the level, and
otherwise nothing. So the level is feasible if and only if some partition is worth at least the number of
users.
"""

import numpy as np

from covsched.problems import Groups
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.gaps import NO_GAP
from covsched.solvers.incumbent import Incumbent

from ..partition.branch_and_price import solve_partition
from .column_enumeration import SetTable, TablePricer

PROOF = "bisection on the set partition"
#: What all sets together get on top, by their least SE. It breaks the ties that would stall the LP.
_BONUS = 0.02


class _LevelTest(Incumbent):
    """A stand-in incumbent that turns branch and price into a feasibility test for one level.

    Its value is just below the number of users, which acts as a cutoff. Solutions go to the real incumbent.
    """

    def __init__(self, incumbent: Incumbent, n_users: int, level: float) -> None:
        super().__init__(incumbent.problem, None)
        self.groups = incumbent.groups
        self.value = n_users - _BONUS
        self.gap = NO_GAP  # the user's is a gap in SE, and a test must end in a yes or a no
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


def bisect_least_se(
    arrays: SetArrays, table: SetTable, incumbent: Incumbent, seed: int, deadline: Deadline
) -> None:
    """Maximise the least SE by bisection over the table's values, and tighten the incumbent's bound."""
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
        test = _LevelTest(incumbent, arrays.n_users, level)
        pricer = TablePricer(arrays, _table_at(table, level, arrays.n_users))
        solve_partition(pricer, test, lambda _: None, seed, deadline.share())
        if test.is_refuted:
            levels = levels[levels < level]
        elif not test.proven:
            return


def _table_at(table: SetTable, level: float, n_users: int) -> SetTable:
    """Return the table of the decision problem at one level."""
    most_bonus = _BONUS / n_users
    worths = []
    for size, least_se in enumerate(table.values, 1):
        margin = 1 - level / np.maximum(least_se, level)  # from 0 at the level towards 1
        # An infeasible set stays infeasible.
        worths.append(np.where(least_se >= level, size * (1 + most_bonus * margin), least_se.clip(None, 0)))
    return SetTable(worths, np.full(n_users, 1 + most_bonus), table.ranks)
