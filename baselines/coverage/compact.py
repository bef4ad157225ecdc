"""The textbook MILPs of (10) and (11). The first columns are x[user, group], row by row."""

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CoverageProblem

from ..milp.compact_stage import Compact
from ..milp.membership import chosen_members, membership_names
from ..milp.model import Constraints, Model


class CompactCoverage(Compact):
    def __init__(self, problem: CoverageProblem) -> None:
        self._problem = problem
        self.nonzeros = problem.n_groups * (3 * len(problem.arrays.rows.weights) + 2 * problem.n_users)

    def _build(self) -> Model:
        return _coverage_model(self._problem)

    def symmetry(self) -> tuple[Ints, Ints]:
        """The strongest users first. Groups of one size are interchangeable."""
        arrays = self._problem.arrays
        return np.argsort(-arrays.rows.totals(), kind="stable"), arrays.seats


def _coverage_model(problem: CoverageProblem) -> Model:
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

    constraints = Constraints(x.size + y.size)
    constraints.add(n_groups, (group, x, 1), upper=problem.arrays.seats)  # (10a), (11c)
    if problem.disjoint:
        constraints.add(n_users, (np.arange(n_users)[:, None], x, 1), upper=1)
    beam_of_group = beam[:, None] * n_groups + group
    if agnostic:  # y[beam, group]: a covered beam has a member on it (10b)
        constraints.add(y.size, (y - x.size, y, 1), (beam_of_group, x[user], -1), upper=0)
    else:  # y[user's beam, group]: one user collects a beam (11a), and only as a member (11b)
        constraints.add(len(beams) * n_groups, (beam_of_group, y, 1), upper=1)
        constraints.add(y.size, (y - x.size, y, 1), (y - x.size, x[user], -1), upper=0)
    objective = np.concatenate((np.zeros(x.size), np.repeat(gains, n_groups)))
    milp = constraints.milp(objective, np.arange(len(objective)) < x.size)
    milp.upper[x[np.diff(rows.starts) == 0]] = 0

    def names() -> list[str]:
        owners = beams if agnostic else [f"{i}_{s}" for i, s in zip(user, rows.columns, strict=True)]
        return membership_names(n_users, n_groups) + [
            f"y_{owner}_{k}" for owner in owners for k in range(n_groups)
        ]

    return Model(milp, lambda values: chosen_members(values, n_users, n_groups), names)
