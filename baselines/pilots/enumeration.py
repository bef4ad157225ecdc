"""Complete enumeration of the partitions of a few users among the pilots."""

import math
from typing import cast

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import PilotArrays, SetArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..enumeration.splits import SECONDS_A_STEP, offer_best_partition, split_steps
from .column_enumeration import SetTable, tabulate_sets, tabulating_seconds

MAX_USERS = 16


def enumeration_seconds(arrays: PilotArrays) -> float:
    """Return the deterministic time of `enumerate_pilots`, or infinity if it cannot take the problem."""
    if arrays.n_users > MAX_USERS or not isinstance(arrays, SetArrays):
        return math.inf
    splitting = sum(split_steps(arrays.n_users, arrays.largest_set, arrays.n_groups, 0)) * SECONDS_A_STEP
    return tabulating_seconds(arrays) + splitting


def enumerate_pilots(arrays: SetArrays, incumbent: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out."""
    table = tabulate_sets(cast(PilotProblem, incumbent.problem), arrays, deadline)
    if table and offer_best_partition(
        incumbent, _by_bit_mask(arrays, table), deadline, arrays.objective == "min"
    ):
        # The winner may have been overvalued, and the true optimum undervalued.
        incumbent.tighten(incumbent.value * (1 + 2 * arrays.error), "enumeration")


def _by_bit_mask(arrays: SetArrays, table: SetTable) -> Floats:
    """Return the objective over each set of users. A set that is too large or barred has -inf."""
    sizes = np.bitwise_count(np.arange(2**arrays.n_users))
    values = np.full(len(sizes), -np.inf)
    values[0] = np.inf if arrays.objective == "min" else 0.0
    for size, listed in enumerate(table.values, 1):
        values[sizes == size] = listed  # colexicographic order is that of the bit masks
    return values
