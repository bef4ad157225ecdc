"""The interface between branch and price and a problem's pricing algorithm.

The members to be partitioned are called nodes, and are divided into cells. A column is the set of nodes on
one pilot. It takes one option from each cell, where an option is one of the cell's nodes, or nobody. A column
has a loss, and its cost is that loss less its nodes' dual values. Losses and dual values are integer
multiples of a small unit, so the bounds that follow from them are free of rounding.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups
from covsched.problems.groups import labels_of
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened

from .master import groups_of_columns


class Columns(NamedTuple):
    """Some columns: ``options`` has shape (column, cell), and ``costs`` has shape (column,)."""

    options: Ints
    costs: Ints


#: The cheapest columns in rising order, and a cost below which none is missing. None if time ran out.
CheapestColumns = tuple[Columns, int] | None


class Pricer(ABC):
    """An algorithm that finds the columns of least cost at given dual values.

    Attributes:
        total: no solution is worth more than this, less the losses of its columns.
        unit: the value of one integer unit of loss.
        node: each option's node, or -1 for nobody.
        starts: the options of cell c are those from ``starts[c]`` up to ``starts[c + 1]``.
    """

    total: float
    unit: float
    n_nodes: int
    n_groups: int
    node: Ints
    starts: Ints
    #: How many columns one local search begins from. With 0 there is none.
    n_starts = 30

    def value_given(self, loss: int) -> float:
        """Return an upper bound on the value of any solution that loses at least ``loss`` units."""
        return widened(self.total - loss * self.unit, 3, 2 * self.total)  # sums of integers are exact

    def integer_duals(self, duals: Floats) -> Ints:
        """Convert the nodes' dual values to an integer number of units for each option, with 0 for nobody.

        They are clipped so that no sum overflows. Any dual values give a valid bound, so that is safe.
        """
        limit = 2.0**59 / len(self.node)
        return np.asarray(np.append(np.clip(duals / self.unit, -limit, limit), 0)[self.node], np.int64)

    def columns_from(self, groups: Groups) -> Ints:
        """Return the options of each group, with shape (group, cell)."""
        options = np.tile(self.starts[1:] - 1, (len(groups), 1))  # a cell's last option is nobody, if any is
        real = np.flatnonzero(self.node >= 0)
        cell = np.searchsorted(self.starts, real, side="right") - 1
        options[labels_of(groups, len(real))[self.node[real]], cell] = real
        return options

    def groups_from(self, options: Ints) -> Groups:
        """Return the groups that these columns stand for."""
        return groups_of_columns(self.node[options], self.n_groups)

    def cheapest_first(self, options: Ints, duals: Ints) -> Columns:
        """Compute the columns' costs at the options' dual values, and return them in rising order."""
        costs = self.column_losses(options) - duals[options].sum(axis=1)
        order = np.argsort(costs, kind="stable")
        return Columns(options[order], costs[order])

    @abstractmethod
    def column_losses(self, options: Ints) -> Ints:
        """Return each column's loss in units, rounded down."""

    def improve(self, duals: Ints, options: Ints, seed: int, deadline: Deadline) -> Ints:
        """Price heuristically: perturb the given columns, and return local optima as far as time allows."""
        raise NotImplementedError

    @abstractmethod
    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> CheapestColumns:
        """Price exactly: return the ``most_columns`` cheapest columns that cost at most ``at_most``.

        Those that cost more than ``slack`` above the cheapest may be missing too.

        Returns:
            The columns in rising order, and a cost below which none is missing. None if time runs out.
        """
