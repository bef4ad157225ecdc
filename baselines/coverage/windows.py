"""Relaxations of coverage that lie between the pooled model and set packing.

Some beams are gathered into windows. In a window, each group is one column: the users that it holds
there. The other beams stay pooled. Windows share only the choice of seated users, so every schedule
gives a solution of the same value. With no window this is the pooled MILP; with one window of all the
beams it is set packing, which is exact.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem, Groups
from covsched.problems.groups import groups_of
from covsched.problems.weights import Rows
from covsched.solvers.coverage.lagrangian import Duals
from covsched.solvers.coverage.pooled import pooled_block
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened

from ..milp.model import Milp
from .subsets import list_subsets

_MAX_DENSE_ENTRIES = 2_000_000


def affordable_loss(problem: CoverageProblem, duals: Duals, value: float) -> float:
    """The gap within which a schedule of this value has its losses, even as `list_subsets` rounds them."""
    operations = min(problem.n_beams, problem.arrays.n_entries) + problem.arrays.largest_group + 6
    return widened(duals.bound - value, operations, 3 * duals.bound)


def surviving_entries(problem: CoverageProblem, duals: Duals, gap: float) -> Rows:
    """By beam, the weights that can be collected in a schedule within ``gap`` of the pooled bound."""
    by_beam = problem.arrays.by_beam
    shortfall = np.maximum(duals.beams[by_beam.row_of_entry()] - by_beam.weights, 0.0)
    penalty = np.maximum(duals.seat - duals.worth, 0.0)[by_beam.columns]
    return by_beam.only(shortfall + penalty <= gap)


class Window(NamedTuple):
    """``members`` holds each column's users, padded with -1."""

    beams: Ints
    users: Ints
    weights: Floats
    members: Ints
    values: Floats


def open_window(
    problem: CoverageProblem, beams: Ints, duals: Duals, gap: float, max_work: float, deadline: Deadline
) -> Window | None:
    """List a window's columns, or return None if they are too many."""
    entries = surviving_entries(problem, duals, gap)
    inside, beam = entries.entries_of(beams)
    users, user = np.unique(entries.columns[inside], return_inverse=True)
    if not 0 < len(users) * len(beams) <= _MAX_DENSE_ENTRIES:
        return None
    weights = np.zeros((len(users), len(beams)))
    weights[user, beam] = entries.weights[inside]
    penalties = np.maximum(duals.seat - duals.worth[users], 0.0)
    size = problem.arrays.largest_group
    subsets = list_subsets(weights, duals.beams[beams], penalties, size, gap, max_work, deadline)
    return None if subsets is None else Window(beams, users, weights, *subsets)


class WindowModel(NamedTuple):
    """Columns: the users, the pooled beams' levels, then each window's columns from ``firsts``."""

    problem: CoverageProblem
    pooled: Rows
    windows: list[Window]
    firsts: Ints
    milp: Milp

    def chosen(self, values: Floats, window: int) -> list[Ints]:
        """The member lists, as positions in that window's users, of its columns that are switched on."""
        members = self.windows[window].members
        return [row[row >= 0] for row in members[values[self.firsts[window] :][: len(members)] > 0.5]]

    def packed_groups(self, values: Floats) -> Groups:
        """The schedule, where the only window holds every beam: the largest set in the largest group."""
        sets = sorted(self.chosen(values, 0), key=len, reverse=True)
        labels = np.full(self.problem.n_users, -1)
        for group, members in zip(np.argsort(-self.problem.arrays.seats, kind="stable"), sets, strict=False):
            labels[self.windows[0].users[members]] = group
        return groups_of(labels, self.problem.n_groups)


def size_limits(problem: CoverageProblem) -> tuple[Ints, Ints]:
    """Return some sizes, and how many groups are larger than each. No more columns than that may be."""
    seats = problem.arrays.seats
    sizes = np.append(0, np.unique(seats)[:-1])
    return sizes, (seats > sizes[:, None]).sum(axis=1)


def window_model(problem: CoverageProblem, entries: Rows, windows: list[Window]) -> WindowModel:
    in_window = np.zeros(problem.n_beams, bool)
    for window in windows:
        in_window[window.beams] = True
    pooled = entries.only(~in_window[entries.row_of_entry()])
    base = pooled_block(pooled, problem.n_users, int(problem.arrays.seats.sum()), problem.n_groups)
    used_rows = np.unique(base.matrix.indices)
    firsts = len(base.costs) + np.cumsum([0] + [len(window.values) for window in windows])

    sizes, larger_groups = size_limits(problem)
    terms = sparse.coo_array(base.matrix[used_rows])
    rows = [terms.row]
    columns = [terms.col]
    values = [terms.data]
    constraint_upper = [base.constraint_upper[used_rows]]
    for window, first in zip(windows, firsts, strict=False):
        top = sum(map(len, constraint_upper))
        n_users = len(window.users)
        column, place = np.nonzero(window.members >= 0)
        large, size = np.nonzero((window.members >= 0).sum(axis=1)[:, None] > sizes)
        rows += [top + window.members[column, place], top + n_users + size, top + np.arange(n_users)]
        columns += [first + column, first + large, window.users]
        values += [np.ones(len(column) + len(large)), -np.ones(n_users)]
        constraint_upper += [np.zeros(n_users), larger_groups]
    limits = np.concatenate(constraint_upper)
    coordinates = (np.concatenate(rows), np.concatenate(columns))
    matrix = sparse.csc_array((np.concatenate(values), coordinates), shape=(len(limits), firsts[-1]))

    upper = np.ones(firsts[-1])
    upper[: problem.n_users] = np.bincount(entries.columns, minlength=problem.n_users) > 0
    upper[problem.n_users : firsts[0]] = problem.n_groups
    objective = np.concatenate([base.costs, *(window.values for window in windows)])
    longest_sum = max([problem.arrays.longest_signature, *(len(window.beams) for window in windows)])
    no_limits = np.full(len(limits), -np.inf)
    milp = Milp(objective, matrix, no_limits, limits, upper, upper >= 0, tight=True, operations=longest_sum)
    return WindowModel(problem, pooled, windows, firsts, milp)
