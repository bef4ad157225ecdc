"""A small coverage problem with the user's rows, as a choice of one listed set of users for each group.

Each set has its true value, and a set that violates a constraint by itself is not listed. So this LP sees
both things that the pooled model misses: rivals in one group, and that users do not come in fractions.
"""

import itertools
import math

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.value_steps import next_value

from ..milp.column_generation import branch, relax
from ..milp.constraints import BINARY, as_matrix
from ..milp.model import Milp, chosen_members
from .feasibility import FeasibilityCheck
from .pooled import group_capacities
from .resolution import loosened_for_floats

_PROOF = "set packing with your rows"
_MOST_USERS = 1000
_MOST_COLUMNS = 300_000
_MOST_TERMS = 20_000_000
_COLUMNS_TO_BRANCH_ON = (300, 3_000, 30_000)


def can_list(referee: FeasibilityCheck, problem: CoverageProblem) -> bool:
    if referee.has_costs or problem.n_users > _MOST_USERS:
        return False
    n_columns = sum(
        math.comb(problem.n_users, count) for size in group_capacities(problem) for count in range(size + 1)
    )
    n_terms = n_columns * max(len(referee.rows), problem.n_beams // problem.n_groups)
    return n_columns <= _MOST_COLUMNS and n_terms <= _MOST_TERMS


def solve_by_listing(
    referee: FeasibilityCheck, problem: CoverageProblem, seed: int, deadline: Deadline
) -> None:
    """Improve the incumbent, which must exist, and its bound."""
    incumbent = referee.incumbent
    milp, x = _set_packing(referee, problem)
    within_the_incumbent = (1 - referee.formulation.x_of(incumbent.groups)) @ x == 0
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


def _set_packing(referee: FeasibilityCheck, problem: CoverageProblem) -> tuple[Milp, sparse.csc_array]:
    """Return the model, whose columns are each a set of users in a group, and the x of each column."""
    n_users, n_groups = referee.formulation.shape
    seats = np.array(group_capacities(problem))
    sets = _all_sets(n_users, seats.max())
    group, chosen = np.nonzero((sets < n_users).sum(axis=1) <= seats[:, None])
    column, seat = np.nonzero(sets[chosen] < n_users)
    place = sets[chosen[column], seat] * n_groups + group[column]
    x = sparse.csc_array((np.ones(len(place)), (place, column)), shape=(referee.n_x, len(group)))

    binary = dict.fromkeys(range(referee.n_x), BINARY)
    matrix, _, limits = as_matrix(loosened_for_floats(binary, referee.rows_in_x).rows, binary)
    is_possible = np.ones(len(group), bool)
    for row, limit in zip(matrix.toarray(), limits, strict=True):
        least_of_group = row.reshape(n_users, n_groups).clip(max=0).sum(axis=0)
        is_possible &= row @ x + least_of_group.sum() - least_of_group[group] <= limit
    x = x[:, is_possible]

    one_group_each = sparse.kron(sparse.eye_array(n_users), np.ones((1, n_groups))) @ x
    one_set_each = sparse.eye_array(n_groups, format="csc")[:, group[is_possible]]
    upper = np.concatenate((np.ones(n_users + n_groups), limits))
    values = _values(problem, sets)[chosen[is_possible]]
    return Milp(
        objective=values,
        matrix=sparse.vstack([one_group_each, one_set_each, matrix @ x], format="csc"),
        constraint_lower=np.full(len(upper), -np.inf),
        constraint_upper=upper,
        upper=np.ones(len(values)),
        integer=np.ones(len(values), bool),
        tight=True,
        operations=problem.n_beams,
    ), x


def _all_sets(n_users: int, size: int) -> Ints:
    """Shape (set, size), from the empty set on. ``n_users`` stands for an empty seat."""
    sets = (itertools.combinations(range(n_users), count) for count in range(size + 1))
    return np.array([each + (n_users,) * (size - len(each)) for each in itertools.chain(*sets)], np.int64)


def _values(problem: CoverageProblem, members: Ints) -> Floats:
    weights = np.vstack((problem.weights.toarray(), np.zeros(problem.n_beams)))
    strongest = np.zeros((len(members), problem.n_beams))
    for seat in members.T:
        np.maximum(strongest, weights[seat], out=strongest)
    return np.asarray(strongest.sum(axis=1))
