"""The base class of the cell-free pricers, in which a column is a set of users."""

import math

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups
from covsched.problems.pilots.arrays import SetArrays, by_size

from ..partition.pricer import Pricer


class UserPricer(Pricer):
    """A pricer whose columns are sets of users.

    In the terms of `Pricer`, user k is a cell of its own, with the option 2k for the user and 2k + 1 for
    nobody. A set's worth is the objective over its members. Its loss is the amount by which that falls
    short of the sum of their ``best_worths``, which must be upper bounds on their terms in any set.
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
        """Convert worths to integer units, rounded up by enough to cover the model's rounding error."""
        return np.asarray(np.ceil(worths * (1 + self._arrays.error) / self.unit), np.int64)

    def integer_worths(self, sets: Bools) -> Ints:
        """Return the worth of each set of a (set, user) mask, in integer units."""
        worths = np.zeros(len(sets))
        for rows, members in by_size(sets):
            worths[rows] = self._arrays.combined(self._arrays.set_rates(members))
        return self.in_units(worths)

    def column_losses(self, options: Ints) -> Ints:
        sets = self.sets_of(options)
        return sets @ self._best_worths - self.integer_worths(sets)

    def sets_of(self, options: Ints) -> Bools:
        """Convert columns of options to a (column, user) mask."""
        return np.asarray(options % 2 == 0)

    def options_of(self, sets: Bools) -> Ints:
        """Convert a (set, user) mask to columns of options."""
        return self.starts[:-1] + ~sets

    def charges(self, duals: Ints) -> Ints:
        """Return each user's charge in units. A set's reduced cost is its charges less its worth."""
        return self._best_worths - duals[::2]
