"""The textbook MILPs of (10), (11) and max-τ-cut. The first columns are x[member, group], row by row."""

import numpy as np

from covsched._arrays import Floats
from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, CutProblem, Groups, Problem

from .milp import Constraints, Model

MAX_NONZEROS = 2_000_000


def compact_nonzeros(problem: Problem) -> int:
    """An upper estimate of the compact model's size, without building it."""
    if isinstance(problem, CutProblem):
        return problem.n_groups * (3 * len(problem.arrays.edges[2]) + 2 * problem.n_nodes)
    return problem.n_groups * (3 * len(problem.arrays.rows.weights) + 2 * problem.n_users)


def refuse_if_too_large(problem: Problem) -> None:
    if (nonzeros := compact_nonzeros(problem)) > MAX_NONZEROS:
        raise TooLargeError(
            f"the MILP would have up to {nonzeros:,} non-zeros; the limit is {MAX_NONZEROS:,}. "
            "Use method 'auto', which gives an answer with a certified gap"
        )


def compact_model(problem: Problem) -> Model:
    refuse_if_too_large(problem)
    return _cut_model(problem) if isinstance(problem, CutProblem) else _coverage_model(problem)


def _coverage_model(problem: CoverageProblem) -> Model:
    rows, n_users, n_groups = problem.arrays.rows, problem.n_users, problem.n_groups
    group, user = np.arange(n_groups), rows.row_of_entry()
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
        return _x_names(n_users, n_groups) + [f"y_{owner}_{k}" for owner in owners for k in range(n_groups)]

    return Model(milp, lambda values: _members(values, n_users, n_groups), names)


def _cut_model(problem: CutProblem) -> Model:
    n_nodes, n_pilots = problem.n_nodes, problem.n_groups
    first, second, weights = problem.arrays.edges
    pilot = np.arange(n_pilots)
    x = np.arange(n_nodes * n_pilots).reshape(n_nodes, n_pilots)
    cut = x.size + np.arange(len(weights))

    constraints = Constraints(x.size + cut.size)
    constraints.add(n_nodes, (np.arange(n_nodes)[:, None], x, 1), upper=1, equal=True)
    if problem.cells is not None:
        constraints.add(
            problem.arrays.n_cells * n_pilots,
            (problem.arrays.cell[:, None] * n_pilots + pilot, x, 1),
            upper=1,
        )
    row = np.arange(len(weights) * n_pilots).reshape(-1, n_pilots)  # an edge within one pilot is not cut
    constraints.add(row.size, (row, cut[:, None], 1), (row, x[first], 1), (row, x[second], 1), upper=2)
    objective = np.concatenate((np.zeros(x.size), weights))

    def names() -> list[str]:
        return _x_names(n_nodes, n_pilots) + [f"cut_{u}_{v}" for u, v in zip(first, second, strict=True)]

    milp = constraints.milp(objective, np.arange(len(objective)) < x.size)
    return Model(milp, lambda values: _members(values, n_nodes, n_pilots), names)


def _x_names(count: int, n_groups: int) -> list[str]:
    return [f"x_{member}_{group}" for member in range(count) for group in range(n_groups)]


def _members(values: Floats, count: int, n_groups: int) -> Groups:
    chosen = values[: count * n_groups].reshape(count, n_groups) > 0.5
    return tuple(tuple(np.flatnonzero(column).tolist()) for column in chosen.T)
