"""Relaxations of coverage that lie between the pooled MILP and set packing.

Some beams are gathered into disjoint windows. Each window has a Dantzig-Wolfe formulation: a binary column
for each set of users that a group could hold there, worth that set's coverage of the window. At most τ
columns are chosen, and each user i is in at most z[i] of them, where the binary z[i] selects the user. The
other beams stay pooled, as in covsched/solvers/coverage/pooled.py.

The windows are linked only through z, so every schedule gives a solution of the same value. With no window
this is the pooled MILP. With one window of all beams it is set packing, which is exact. Reduced-cost fixing
at the pooled bound's multipliers keeps the models small.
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
from .subsets import enumerate_subsets

_MAX_DENSE_ENTRIES = 2_000_000


def affordable_loss(problem: CoverageProblem, duals: Duals, value: float) -> float:
    """Return the gap between the pooled bound and ``value``, widened for the rounding of the losses.

    A schedule that reaches ``value`` has losses of at most this, as `enumerate_subsets` computes them.
    """
    operations = min(problem.n_beams, problem.arrays.n_entries) + problem.arrays.largest_group + 6
    return widened(duals.bound - value, operations, 3 * duals.bound)


def surviving_entries(problem: CoverageProblem, duals: Duals, gap: float) -> Rows:
    """Return, by beam, the weights that a schedule within ``gap`` of the pooled bound can collect.

    This is reduced-cost fixing. Collecting a weight loses its shortfall below the beam's multiplier, and its
    user's shortfall in surplus below the capacity constraint's dual value.
    """
    by_beam = problem.arrays.by_beam
    shortfall = np.maximum(duals.beams[by_beam.row_of_entry()] - by_beam.weights, 0.0)
    penalty = np.maximum(duals.capacity - duals.surplus, 0.0)[by_beam.columns]
    return by_beam.only(shortfall + penalty <= gap)


class Window(NamedTuple):
    """A set of beams, with the columns that were enumerated on it.

    Attributes:
        users: those who have a surviving weight on these beams.
        weights: shape (user, beam), dense, for those users and beams.
        members: shape (column, slot): positions in ``users``, padded with -1.
        values: shape (column,): each column's coverage of the window.
    """

    beams: Ints
    users: Ints
    weights: Floats
    members: Ints
    values: Floats


def open_window(
    problem: CoverageProblem, beams: Ints, duals: Duals, gap: float, max_work: float, deadline: Deadline
) -> Window | None:
    """Enumerate the columns of a window, or return None if it has no user or too many columns."""
    entries = surviving_entries(problem, duals, gap)
    inside, beam = entries.entries_of(beams)
    users, user = np.unique(entries.columns[inside], return_inverse=True)
    if not 0 < len(users) * len(beams) <= _MAX_DENSE_ENTRIES:
        return None
    weights = np.zeros((len(users), len(beams)))
    weights[user, beam] = entries.weights[inside]
    penalties = np.maximum(duals.capacity - duals.surplus[users], 0.0)
    size = problem.arrays.largest_group
    subsets = enumerate_subsets(weights, duals.beams[beams], penalties, size, gap, max_work, deadline)
    return None if subsets is None else Window(beams, users, weights, *subsets)


class WindowModel(NamedTuple):
    """A window relaxation as a MILP.

    Its variables are the users, the levels of the pooled beams, and then the columns of each window j, which
    begin at ``firsts[j]``. ``pooled`` has the weights outside all windows, by beam.
    """

    problem: CoverageProblem
    pooled: Rows
    windows: list[Window]
    firsts: Ints
    milp: Milp

    def chosen(self, values: Floats, window: int) -> list[Ints]:
        """Return the members of each column chosen in a window, as positions in the window's users."""
        members = self.windows[window].members
        return [row[row >= 0] for row in members[values[self.firsts[window] :][: len(members)] > 0.5]]

    def packed_groups(self, values: Floats) -> Groups:
        """Return the schedule of a set-packing solution, with the largest set in the largest group."""
        sets = sorted(self.chosen(values, 0), key=len, reverse=True)
        labels = np.full(self.problem.n_users, -1)
        for group, members in zip(
            np.argsort(-self.problem.arrays.capacities, kind="stable"), sets, strict=False
        ):
            labels[self.windows[0].users[members]] = group
        return groups_of(labels, self.problem.n_groups)


def size_limits(problem: CoverageProblem) -> tuple[Ints, Ints]:
    """Return some sizes, and for each the number of groups that are larger.

    Columns fit into the groups exactly if, for each of these sizes, at most that many columns are larger.
    """
    capacities = problem.arrays.capacities
    sizes = np.append(0, np.unique(capacities)[:-1])
    return sizes, (capacities > sizes[:, None]).sum(axis=1)


def window_model(problem: CoverageProblem, entries: Rows, windows: list[Window]) -> WindowModel:
    """Build the relaxation with these windows, on the weights ``entries``, which are given by beam."""
    in_window = np.zeros(problem.n_beams, bool)
    for window in windows:
        in_window[window.beams] = True
    pooled = entries.only(~in_window[entries.row_of_entry()])
    base = pooled_block(pooled, problem.n_users, int(problem.arrays.capacities.sum()), problem.n_groups)
    used_constraints = np.unique(base.matrix.indices)
    firsts = len(base.costs) + np.cumsum([0] + [len(window.values) for window in windows])

    sizes, larger_groups = size_limits(problem)
    terms = sparse.coo_array(base.matrix[used_constraints])
    rows = [terms.row]
    columns = [terms.col]
    values = [terms.data]
    constraint_upper = [base.constraint_upper[used_constraints]]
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
    milp = Milp.in_integers(objective, matrix, limits, upper, tight=True, operations=longest_sum)
    return WindowModel(problem, pooled, windows, firsts, milp)
