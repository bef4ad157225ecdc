"""The compact MILPs of the paper's problems (10) and (11).

The binary x[i,k] puts user i in group k, and y is continuous in [0, 1]. The power-aware problem (11) is

    maximise    Σ w[i,s] y[i,s,k]
    subject to  Σ_i x[i,k] ≤ U[k],   Σ_i y[i,s,k] ≤ 1,   y[i,s,k] ≤ x[i,k].

If all non-zero weights are equal, as in (10), one y[s,k] for each beam and group will do, with y[s,k] at most
the sum of x[i,k] over the beam's users. Disjoint groups add Σ_k x[i,k] ≤ 1. The first columns are x, user by
user.
"""

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CoverageProblem
from covsched.problems.groups import capped

from ..milp.compact_stage import Compact
from ..milp.model import Constraints, Family, Model, chosen_members

_MAX_CAPACITY = 10**9  # more than any problem has users


class CompactCoverage(Compact):
    """The compact model of a coverage problem.

    With ``is_reduced``, users with no beam are fixed at 0. That loses no optimum, unless further constraints
    are added to the model.
    """

    def __init__(self, problem: CoverageProblem, is_reduced: bool = True) -> None:
        self._is_reduced = is_reduced
        self._problem = problem
        self.nonzeros = problem.n_groups * (3 * problem.arrays.n_entries + 2 * problem.n_users)

    def _build(self) -> Model:
        """Build the MILP, with the names of its variables and constraints."""
        problem = self._problem
        rows = problem.arrays.rows
        n_users = problem.n_users
        n_groups = problem.n_groups
        group = np.arange(n_groups)
        user = rows.row_of_entry()
        beams, beam = np.unique(rows.columns, return_inverse=True)
        x = np.arange(n_users * n_groups).reshape(n_users, n_groups)
        agnostic = len(np.unique(rows.weights)) == 1
        gains = np.full(len(beams), rows.weights[0]) if agnostic else rows.weights
        y = x.size + np.arange(len(gains) * n_groups).reshape(len(gains), n_groups)

        each_user = range(n_users)
        each_group = range(n_groups)
        each_beam = beams.tolist()
        owners = each_beam if agnostic else np.column_stack((user, rows.columns)).tolist()  # of the y
        capacities = capped(problem.group_sizes, _MAX_CAPACITY)

        constraints = Constraints()
        constraints.add(Family("seats", (each_group,)), (group, x, 1), upper=capacities)  # (10a), (11c)
        if problem.disjoint:
            constraints.add(Family("one_group", (each_user,)), (np.arange(n_users)[:, None], x, 1), upper=1)
        beam_of_group = beam[:, None] * n_groups + group
        link = y - x.size  # each y has one constraint that links it to x
        if agnostic:  # y[beam, group]: a covered beam has a member on it (10b)
            covered = Family("covered", (each_beam, each_group))
            constraints.add(covered, (link, y, 1), (beam_of_group, x[user], -1), upper=0)
        else:  # y[user's beam, group]: one user collects a beam (11a), and only as a member (11b)
            constraints.add(Family("one_collector", (each_beam, each_group)), (beam_of_group, y, 1), upper=1)
            member = Family("member", (owners, each_group))
            constraints.add(member, (link, y, 1), (link, x[user], -1), upper=0)

        objective = np.concatenate((np.zeros(x.size), np.repeat(gains, n_groups)))
        milp = constraints.milp(objective, x.size)
        if self._is_reduced:
            milp.upper[x[rows.lengths() == 0]] = 0  # a user with no signature adds nothing

        def column_names() -> list[str]:
            """Return the variables' names, in the order of the columns."""
            return Family("x", (each_user, each_group)).names() + Family("y", (owners, each_group)).names()

        return Model(
            milp,
            lambda values: chosen_members(values, n_users, n_groups),
            column_names,
            constraints.constraint_names,
        )

    def symmetry(self) -> tuple[Ints, Ints]:
        """Return the users by falling total weight, and each group's size, for breaking symmetry.

        Groups of one size are interchangeable.
        """
        arrays = self._problem.arrays
        return np.argsort(-arrays.rows.totals(), kind="stable"), arrays.capacities
