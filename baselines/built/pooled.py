"""The pooled relaxation of coverage, with the user's constraints and costs. Its optimum bounds the total.

Let s_i = Σ_k x_ik say whether user i is served, let w_ib be the user's weight on beam b, and let τ be the
number of groups. Each beam collects the weights of its τ strongest served users, as if they could always be
in different groups:

    maximise    Σ_ib w_ib y_ib + the user's costs
    subject to  0 ≤ y_ib ≤ s_i,  Σ_i y_ib ≤ τ,  the groups' capacities,  the user's constraints.

Here s is binary and x is continuous, so the symmetry of the groups causes no branching. A user needs no x at
all unless a constraint or a cost depends on that user's group.
"""

from collections import defaultdict
from itertools import count, pairwise

import numpy as np

from covsched.problems import CoverageProblem
from covsched.problems.groups import capped
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.constraints import BINARY, Column, Constraint, Values, at_most, touched_by
from ..milp.highs import maximise_in_highs
from .feasibility import FeasibilityCheck
from .resolution import relaxed_for_floats

_FRACTION = Column("", 0.0, 1.0, is_integer=False)


def solve_pooled(
    checker: FeasibilityCheck, problem: CoverageProblem, deadline: Deadline
) -> tuple[float, list[int] | None]:
    """Return the relaxation's bound, which is -inf if it is infeasible, and the users that it serves.

    x and the own variables keep their columns. New columns have negative numbers, with s_i at ``~i``.
    """
    n_users, n_groups = checker.formulation.shape
    capacities = capped(problem.group_sizes, n_users).tolist()
    constraints = [
        constraint._replace(terms=_by_served(constraint.terms, checker)) for constraint in checker.stated
    ]
    costs = _by_served(checker.costs, checker)
    in_use = (*touched_by(constraints), *costs)
    placed = sorted({column // n_groups for column in in_use if 0 <= column < checker.n_x})
    x = np.arange(checker.n_x).reshape(n_users, n_groups)[placed]

    columns = {~user: BINARY for user in range(n_users)} | dict.fromkeys(x.ravel().tolist(), BINARY)
    columns |= checker.without_x(checker.ranges_for_floats())
    relaxed = relaxed_for_floats(columns, constraints)
    columns = {**relaxed.columns, **dict.fromkeys(x.ravel().tolist(), _FRACTION)}

    constraints = relaxed.constraints
    constraints.append(at_most({~user: 1.0 for user in range(n_users)}, sum(capacities)))
    for of_group, size in zip(x.T.tolist(), capacities, strict=True):
        if len(placed) > size:
            constraints.append(at_most(dict.fromkeys(of_group, 1.0), size))
    for user, of_user in zip(placed, x.tolist(), strict=True):
        constraints.append(Constraint("", {~user: -1.0} | dict.fromkeys(of_user, 1.0), 0.0, 0.0))

    gains = defaultdict(float, relaxed.in_units(costs))
    _add_beams(problem, columns, constraints, gains)
    values, bound = maximise_in_highs(columns, constraints, gains, deadline, 0.9 * checker.step)
    served = None if values is None else [user for user in range(n_users) if values[~user] > 0.5]
    return sum_of_bounds([bound, checker.constant]), served


def _add_beams(
    problem: CoverageProblem,
    columns: dict[int, Column],
    constraints: list[Constraint],
    gains: defaultdict[int, float],
) -> None:
    """Add the variables y, with their constraints and objective coefficients, in place.

    For a beam's τ strongest users y_ib = s_i at an optimum, so they need no column. HiGHS solves this about
    three times as fast as `pooled_block`, which gives each weight a column.
    """
    new_columns = count(~problem.n_users, -1)
    starts, users, weights = (array.tolist() for array in problem.arrays.by_beam)
    for first, end in pairwise(starts):
        terms: dict[int, float] = {}
        for entry in range(first, end):
            collects = ~users[entry]
            if len(terms) >= problem.n_groups:
                collects = next(new_columns)
                columns[collects] = _FRACTION
                constraints.append(at_most({collects: 1.0, ~users[entry]: -1.0}, 0.0))
            gains[collects] += weights[entry]
            terms[collects] = 1.0
        if len(terms) > problem.n_groups:
            constraints.append(at_most(terms, problem.n_groups))


def _by_served(terms: Values, checker: FeasibilityCheck) -> Values:
    """Replace a Σ_k x_ik by a s_i, for each user who has the same coefficient a in every group."""
    n_groups = checker.problem.n_groups
    merged = dict(terms)
    for user in {column // n_groups for column in terms if column < checker.n_x}:
        of_user = range(user * n_groups, (user + 1) * n_groups)
        if len({terms.get(column) for column in of_user}) == 1:
            for column in of_user:
                merged[~user] = merged.pop(column)
    return merged
