"""The pooled model of coverage, with the user's rows and costs kept. Its optimum bounds the total.

Each beam pays its τ strongest served users, as if they could always sit in different groups. "Served" is the
sum of a user's x, and only that is whole, so the symmetry of the groups costs nothing. A user whom no row or
cost tells apart by group needs no x at all.
"""

from collections import defaultdict
from itertools import count, pairwise

import numpy as np

from covsched.problems import CoverageProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.constraints import BINARY, Column, Constraint, Values, at_most, touched_by
from ..milp.highs import maximise_in_highs
from .feasibility import FeasibilityCheck
from .resolution import loosened_for_floats

_FRACTION = Column("", 0.0, 1.0, is_integer=False)


def solve_pooled(
    referee: FeasibilityCheck, problem: CoverageProblem, deadline: Deadline
) -> tuple[float, list[int] | None]:
    """Return the bound, which is -inf if no solution is feasible, and the users that the model would serve.

    x and the user's variables keep their columns. Ours are negative, with a user's "served" at ``~user``.
    """
    n_users, n_groups = referee.formulation.shape
    seats = group_capacities(problem)
    rows = [row._replace(terms=_by_served(row.terms, referee)) for row in referee.rows]
    costs = _by_served(referee.costs, referee)
    in_use = (*touched_by(rows), *costs)
    placed = sorted({column // n_groups for column in in_use if 0 <= column < referee.n_x})
    x = np.arange(referee.n_x).reshape(n_users, n_groups)[placed]

    columns = {~user: BINARY for user in range(n_users)} | dict.fromkeys(x.ravel().tolist(), BINARY)
    columns |= referee.without_x(referee.ranges_for_floats())
    loosened = loosened_for_floats(columns, rows)
    columns = {**loosened.columns, **dict.fromkeys(x.ravel().tolist(), _FRACTION)}

    rows = loosened.rows
    rows.append(at_most({~user: 1.0 for user in range(n_users)}, sum(seats)))
    for of_group, size in zip(x.T.tolist(), seats, strict=True):
        if len(placed) > size:
            rows.append(at_most(dict.fromkeys(of_group, 1.0), size))
    for user, of_user in zip(placed, x.tolist(), strict=True):
        rows.append(Constraint("", {~user: -1.0} | dict.fromkeys(of_user, 1.0), 0.0, 0.0))

    gains = defaultdict(float, loosened.in_units(costs))
    _add_beams(problem, columns, rows, gains)
    values, bound = maximise_in_highs(columns, rows, gains, deadline, 0.9 * referee.step)
    served = None if values is None else [user for user in range(n_users) if values[~user] > 0.5]
    return sum_of_bounds([bound, referee.constant]), served


def group_capacities(problem: CoverageProblem) -> list[int]:
    return [min(size, problem.n_users) for size in problem.group_sizes]


def _add_beams(
    problem: CoverageProblem,
    columns: dict[int, Column],
    rows: list[Constraint],
    gains: defaultdict[int, float],
) -> None:
    """Add what each beam pays. Its τ strongest users are paid whenever they are served, so need no column.

    HiGHS solves this about three times as fast as `pooled_block`, which gives each weight a column.
    """
    new_columns = count(~problem.n_users, -1)
    starts, users, weights = (array.tolist() for array in problem.arrays.by_beam)
    for first, end in pairwise(starts):
        terms: dict[int, float] = {}
        for entry in range(first, end):
            is_paid = ~users[entry]
            if len(terms) >= problem.n_groups:
                is_paid = next(new_columns)
                columns[is_paid] = _FRACTION
                rows.append(at_most({is_paid: 1.0, ~users[entry]: -1.0}, 0.0))
            gains[is_paid] += weights[entry]
            terms[is_paid] = 1.0
        if len(terms) > problem.n_groups:
            rows.append(at_most(terms, problem.n_groups))


def _by_served(terms: Values, referee: FeasibilityCheck) -> Values:
    """Replace the terms of each user who has one coefficient in every group by one term."""
    n_groups = referee.problem.n_groups
    merged = dict(terms)
    for user in {column // n_groups for column in terms if column < referee.n_x}:
        of_user = range(user * n_groups, (user + 1) * n_groups)
        if len({terms.get(column) for column in of_user}) == 1:
            for column in of_user:
                merged[~user] = merged.pop(column)
    return merged
