"""A set-packing formulation of a small coverage problem with the user's constraints.

There is a binary variable for each group and each set of users that fits in it, whose objective coefficient
is the set's exact coverage. Each group takes at most one set, and each user is in at most one chosen set. x
is linear in these variables, so the user's constraints in x carry over. A set that violates a constraint
whatever the other groups hold is left out.

Unlike the pooled relaxation, this LP sees that users in one group compete for a beam.
"""

import itertools
import math
from functools import reduce

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.problems.groups import capped
from covsched.solvers.deadline import Deadline
from covsched.solvers.value_steps import next_value

from ..milp.column_generation import branch, relax
from ..milp.constraints import BINARY, as_matrix
from ..milp.model import Milp, chosen_members
from .feasibility import FeasibilityCheck
from .resolution import relaxed_for_floats

_PROOF = "set packing with your constraints"
_MAX_USERS = 1000
_MAX_COLUMNS = 300_000
_MAX_TERMS = 20_000_000
_COLUMNS_TO_BRANCH_ON = (300, 3_000, 30_000)


def can_enumerate(checker: FeasibilityCheck, problem: CoverageProblem) -> bool:
    """Return whether the model has no costs, and few enough columns to enumerate."""
    if checker.has_costs or problem.n_users > _MAX_USERS:
        return False
    sizes = capped(problem.group_sizes, problem.n_users)
    n_columns = sum(math.comb(problem.n_users, count) for size in sizes for count in range(size + 1))
    n_terms = n_columns * max(len(checker.stated), problem.n_beams // problem.n_groups)
    return n_columns <= _MAX_COLUMNS and n_terms <= _MAX_TERMS


def solve_by_enumeration(
    checker: FeasibilityCheck, problem: CoverageProblem, seed: int, deadline: Deadline
) -> None:
    """Improve the incumbent, which must exist, and its bound.

    The LP is solved first, and then the MILP on ever more of the columns with the best reduced costs.
    """
    incumbent = checker.incumbent
    milp, x = _set_packing(checker, problem)
    within_the_incumbent = (1 - checker.formulation.x_of(incumbent.groups)) @ x == 0
    relaxation = relax(milp, np.flatnonzero(within_the_incumbent), deadline)
    if relaxation is None:
        return
    incumbent.tighten(relaxation.bound, _PROOF)
    for n_columns in _COLUMNS_TO_BRANCH_ON:
        if incumbent.proven or deadline.passed:
            return
        values, bound = branch(
            milp, relaxation, next_value(problem, incumbent.value), n_columns, deadline, seed
        )
        incumbent.tighten_better(bound, _PROOF)
        if values is not None:
            incumbent.offer(chosen_members(x @ values, problem.n_users, problem.n_groups))


def _set_packing(checker: FeasibilityCheck, problem: CoverageProblem) -> tuple[Milp, sparse.csc_array]:
    """Return the MILP, and the matrix of shape (column of x, column) that maps its solutions to x."""
    n_users, n_groups = checker.formulation.shape
    capacities = capped(problem.group_sizes, n_users)
    sets = _all_sets(n_users, capacities.max())
    group, chosen = np.nonzero((sets < n_users).sum(axis=1) <= capacities[:, None])
    column, slot = np.nonzero(sets[chosen] < n_users)
    place = sets[chosen[column], slot] * n_groups + group[column]
    x = sparse.csc_array((np.ones(len(place)), (place, column)), shape=(checker.n_x, len(group)))

    binary = dict.fromkeys(range(checker.n_x), BINARY)
    matrix, _, limits = as_matrix(relaxed_for_floats(binary, checker.constraints_in_x).constraints, binary)
    is_possible = np.ones(len(group), bool)
    for coefficients, limit in zip(matrix.toarray(), limits, strict=True):
        least_of_group = coefficients.reshape(n_users, n_groups).clip(max=0).sum(axis=0)
        is_possible &= coefficients @ x + least_of_group.sum() - least_of_group[group] <= limit
    x = x[:, is_possible]

    one_group_each = sparse.kron(sparse.eye_array(n_users), np.ones((1, n_groups))) @ x
    one_set_each = sparse.eye_array(n_groups, format="csc")[:, group[is_possible]]
    matrix = sparse.vstack([one_group_each, one_set_each, matrix @ x], format="csc")
    limits = np.concatenate((np.ones(n_users + n_groups), limits))
    values = _values(problem, sets)[chosen[is_possible]]
    return Milp.in_integers(values, matrix, limits, tight=True, operations=problem.n_beams), x


def _all_sets(n_users: int, size: int) -> Ints:
    """Return all sets of at most ``size`` users, with shape (set, size) and padded with ``n_users``."""
    sets = (itertools.combinations(range(n_users), count) for count in range(size + 1))
    return np.array([each + (n_users,) * (size - len(each)) for each in itertools.chain(*sets)], np.int64)


def _values(problem: CoverageProblem, members: Ints) -> Floats:
    """Return the coverage of each set of `_all_sets`."""
    weights = np.vstack((problem.weights.toarray(), np.zeros(problem.n_beams)))
    return np.asarray(reduce(np.maximum, (weights[slot] for slot in members.T)).sum(axis=1))
