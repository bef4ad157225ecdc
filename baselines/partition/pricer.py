"""What branch and price needs to know of a problem. A column is one pilot's members.

It takes one option from each cell. An option is one of the cell's nodes, or nobody. A column's loss and the
prices are whole numbers of a small unit, so the bounds that follow from them are free of rounding.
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
    """``options`` is (column, cell). ``costs`` is each column's loss less its nodes' prices."""

    options: Ints
    costs: Ints


#: The cheapest columns in order, and a cost below which none is missing. None if time ran out.
Listing = tuple[Columns, int] | None


class Pricer(ABC):
    """Finds cheap columns at given prices. No answer is worth more than ``total`` less its columns' losses.

    Attributes:
        node: each option's node, or -1 for nobody. The options of cell c begin at ``starts[c]``.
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
        """A bound on the answers that lose at least so many units."""
        return widened(self.total - loss * self.unit, 3, 2 * self.total)  # sums of whole units are exact

    def whole(self, duals: Floats) -> Ints:
        """Each option's price in units, from each node's. Any prices give a valid bound, clipped ones too."""
        limit = 2.0**59 / len(self.node)
        return np.asarray(np.append(np.clip(duals / self.unit, -limit, limit), 0)[self.node], np.int64)

    def columns_from(self, groups: Groups) -> Ints:
        options = np.tile(self.starts[1:] - 1, (len(groups), 1))  # a cell's last option is nobody, if any is
        real = np.flatnonzero(self.node >= 0)
        cell = np.searchsorted(self.starts, real, side="right") - 1
        options[labels_of(groups, len(real))[self.node[real]], cell] = real
        return options

    def groups_from(self, options: Ints) -> Groups:
        return groups_of_columns(self.node[options], self.n_groups)

    def cheapest_first(self, options: Ints, duals: Ints) -> Columns:
        costs = self.inside(options) - duals[options].sum(axis=1)
        order = np.argsort(costs, kind="stable")
        return Columns(options[order], costs[order])

    @abstractmethod
    def inside(self, options: Ints) -> Ints:
        """Each column's loss, rounded down."""

    def improve(self, duals: Ints, options: Ints, seed: int, deadline: Deadline) -> Ints:
        """Local optima near the given columns, each after some random changes, as far as time allows."""
        raise NotImplementedError

    @abstractmethod
    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> Listing:
        """List up to ``most_columns`` columns that cost ``at_most`` so much.

        Those that cost more than ``slack`` above the cheapest may be missing too.
        """
