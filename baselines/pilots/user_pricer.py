"""What the pricers of a cell-free network share: a column is a set of users."""

import math

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups
from covsched.problems.pilots.arrays import SetArrays, by_size

from ..partition.pricer import Pricer


class UserPricer(Pricer):
    """Each user is a cell of its own, whose options are the user and nobody.

    A column loses what its members fall short of ``best_worths``, which no set may let them exceed.
    """

    def __init__(self, arrays: SetArrays, best_worths: Floats) -> None:
        self.n_nodes = n_users = arrays.n_users
        self._arrays = arrays

        self.n_groups = arrays.n_groups
        self.node = np.column_stack((np.arange(n_users), np.full(n_users, -1))).ravel()
        self.starts = np.arange(0, 2 * n_users + 1, 2)
        self.unit = math.ldexp(1.0, math.frexp(best_worths.sum())[1] - 51)
        self._best_worths = self.in_units(best_worths)
        self.total = int(self._best_worths.sum()) * self.unit

    def groups_from(self, options: Ints) -> Groups:
        return self._arrays.sharing.renumbered(super().groups_from(options))

    def in_units(self, worths: Floats) -> Ints:
        """Rounded up, and past the error with which they were computed."""
        return np.asarray(np.ceil(worths * (1 + self._arrays.error) / self.unit), np.int64)

    def whole_worths(self, sets: Bools) -> Ints:
        worths = np.zeros(len(sets))
        for rows, members in by_size(sets):
            worths[rows] = self._arrays.combined(self._arrays.set_rates(members))
        return self.in_units(worths)

    def inside(self, options: Ints) -> Ints:
        sets = self.sets_of(options)
        return sets @ self._best_worths - self.whole_worths(sets)

    def sets_of(self, options: Ints) -> Bools:
        """Shape (column, user)."""
        return np.asarray(options % 2 == 0)

    def options_of(self, sets: Bools) -> Ints:
        """Each set once."""
        return np.unique(self.starts[:-1] + ~sets, axis=0)

    def charges(self, duals: Ints) -> Ints:
        """In units, what a column's worth must pay for each member. Its profit is minus its cost."""
        return self._best_worths - duals[::2]
