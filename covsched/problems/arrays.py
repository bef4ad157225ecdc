"""The immutable arrays that kernels read from a problem, and the objective on them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints, frozen
from covsched.kernels.jit import kernel
from covsched.problems.groups import Groups, capped, labels_of
from covsched.problems.weights import Rows, frozen_rows


@dataclass(frozen=True, eq=False)
class CoverageArrays:
    """A coverage problem as read-only arrays.

    Attributes:
        rows: the sparse users × beams matrix. Each user's beams, its signature, are in rising order.
        n_beams: the number of beams.
        group_sizes: each group's capacity, as the user gave it.
    """

    rows: Rows
    n_beams: int
    group_sizes: tuple[int, ...]

    @property
    def n_entries(self) -> int:
        """The number of weights that are not 0."""
        return len(self.rows.weights)

    @cached_property
    def by_beam(self) -> Rows:
        """The transposed matrix, beams × users, with each beam's users in falling order of weight."""
        rows = self.rows
        order = np.argsort(-rows.weights, kind="stable")
        beams = rows.columns[order].astype(np.min_scalar_type(self.n_beams))  # short keys sort by radix
        order = order[np.argsort(beams, kind="stable")]
        starts = np.searchsorted(rows.columns[order], np.arange(self.n_beams + 1))
        return frozen_rows(starts, rows.row_of_entry()[order], rows.weights[order])

    @cached_property
    def active(self) -> Ints:
        """The users who have a positive weight on some beam. No other is ever selected."""
        return frozen(np.flatnonzero(self.rows.lengths()))

    @cached_property
    def used_beams(self) -> Ints:
        """The beams in some user's signature."""
        return frozen(np.unique(self.rows.columns))

    @cached_property
    def capacities(self) -> Ints:
        """Each group's capacity, capped at the number of users who could fill it."""
        return frozen(capped(self.group_sizes, max(len(self.active), 1)))

    @property
    def largest_group(self) -> int:
        """The largest of the capped capacities."""
        return int(self.capacities.max())

    @cached_property
    def longest_signature(self) -> int:
        """The largest number of beams on which one user has a weight."""
        return int(self.rows.lengths().max(initial=0))

    def score(self, groups: Groups) -> float:
        """Return the objective of groups that are known to be feasible, correctly rounded."""
        members = np.array([member for group in groups for member in (*group, -1)], np.int64)
        return math.fsum(_collected(*self.rows, members, self.n_beams).tolist())


@kernel
def _collected(starts: Ints, columns: Ints, weights: Floats, members: Ints, n_beams: int) -> Floats:
    """Return the terms of the objective: each group's largest weight on each beam that it covers.

    ``members`` lists the groups one after another, each ended by a -1. ``place[beam]`` is the beam's latest
    slot in the result. Slots up to ``before_group`` belong to earlier groups, so ``place`` is never reset.
    """
    size = 0
    for member in members:
        if member >= 0:
            size += starts[member + 1] - starts[member]
    largest = np.zeros(size + 1)
    place = np.zeros(n_beams, np.int64)
    count = 0
    before_group = 0
    for member in members:
        if member < 0:
            before_group = count
            continue
        for entry in range(starts[member], starts[member + 1]):
            beam = columns[entry]
            if place[beam] <= before_group:
                count += 1
                place[beam] = count
            largest[place[beam]] = max(largest[place[beam]], weights[entry])
    return largest[: count + 1]


def _exact_sum(terms: Floats) -> float:
    """Return the correctly rounded sum, as `math.fsum` does, but several times as fast on a long array.

    Each term is split into its upper 27 bits and the rest. Up to 2²⁶ such parts, from terms with the same
    exponent, add up without rounding.
    """
    if 2000 < len(terms) <= 2**26:
        bits = terms.view(np.int64)
        exponents = (bits >> 52) & 2047
        upper = (bits & -(2**26)).view(np.float64)
        terms = np.append(np.bincount(exponents, upper), np.bincount(exponents, terms - upper))
    return math.fsum(terms.tolist())


@dataclass(frozen=True, eq=False)
class CutArrays:
    """A cut problem as read-only arrays.

    Attributes:
        rows: the symmetric, sparse adjacency matrix, without its diagonal.
        cell: each node's cell. If the problem has no cells, each node is a cell of its own.
    """

    rows: Rows
    cell: Ints

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Floats]:
        """Three arrays that list each edge once: its lower end, its higher end and its weight."""
        first = self.rows.row_of_entry()
        upper = first < self.rows.columns
        return frozen(first[upper]), frozen(self.rows.columns[upper]), frozen(self.rows.weights[upper])

    @property
    def edge_weights(self) -> Floats:
        return self.edges[2]

    @cached_property
    def total_weight(self) -> float:
        return _exact_sum(self.edge_weights)

    @cached_property
    def positive_weight(self) -> float:
        """The sum of the positive weights, which is an upper bound on any cut."""
        return _exact_sum(self.edge_weights.clip(0)) if self.negative_weight else self.total_weight

    @cached_property
    def negative_weight(self) -> float:
        """The absolute value of the sum of the negative weights."""
        return _exact_sum(-self.edge_weights[self.edge_weights < 0])

    @property
    def magnitude(self) -> float:
        """The sum of the edges' absolute values, to which rounding errors are relative."""
        return self.positive_weight + self.negative_weight

    @cached_property
    def cell_nodes(self) -> tuple[Ints, ...]:
        """The nodes of each cell, in rising order."""
        order = frozen(np.argsort(self.cell, kind="stable"))
        return tuple(np.split(order, np.cumsum(np.bincount(self.cell))[:-1])) if len(order) else ()

    @cached_property
    def n_cells(self) -> int:
        return int(self.cell.max(initial=-1)) + 1

    def is_cut(self, groups: Groups) -> Bools:
        """Return for each of the `edges` whether its ends lie in different groups."""
        labels = labels_of(groups, len(self.cell))
        first, second, _ = self.edges
        return np.not_equal(labels[first], labels[second])

    def score(self, groups: Groups) -> float:
        """Return the weight cut by groups that are known to be feasible, correctly rounded."""
        return _exact_sum(self.edge_weights[self.is_cut(groups)])

    def uncut(self, groups: Groups) -> float:
        """Return the weight of the edges within groups.

        It is summed directly, since it may be far smaller than the rounding error of the total less the cut.
        """
        return _exact_sum(self.edge_weights[~self.is_cut(groups)])
