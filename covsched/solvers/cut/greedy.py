"""The paper's greedy pilot allocation: Table IV."""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of


def greedy_cut(problem: CutProblem, *, seed: int = 0) -> Groups:
    """Allocate the pilots by the paper's Table IV.

    The first cell's nodes take pilots 0, 1, and so on, and the rest follow in seeded random order. Each takes
    the pilot with the least weight towards it, among those still free in its cell. Without cells this cuts at
    least 1 - 1/τ of the total weight. With cells a single run has no guarantee.
    """
    first_cell = problem.arrays.cell == 0
    rest = np.random.default_rng(seed).permutation(np.flatnonzero(~first_cell))  # step 2
    return place_in_order(problem, np.concatenate((np.flatnonzero(first_cell), rest)))


def place_in_order(problem: CutProblem, order: Ints) -> Groups:
    """Return the groups that Table IV's rule gives, when the nodes are placed in this order."""
    pilots = np.full(problem.n_nodes, -1)
    place_the_rest(problem, pilots, order)
    return groups_of(pilots, problem.n_groups)


def place_the_rest(problem: CutProblem, pilots: Ints, order: Ints | None = None) -> None:
    """Apply Table IV's rule in place to the nodes whose pilot is -1, in ``order`` or else by number."""
    rest = np.flatnonzero(pilots < 0) if order is None else order
    everyone = np.append(np.flatnonzero(pilots >= 0), rest)
    n_pilots = min(problem.n_groups, problem.n_nodes + pilots.max(initial=0) + 1)  # no higher one is chosen
    _table_four(*problem.arrays.rows, problem.arrays.cell, n_pilots, everyone, pilots)


@kernel
def _table_four(
    starts: Ints, neighbours: Ints, weights: Floats, cell: Ints, n_pilots: int, order: Ints, pilot: Ints
) -> None:
    """Give each node without a pilot the free pilot of its cell to which it has the least weight.

    The nodes that already have a pilot must come first in ``order``. The steps are those of Table IV.
    """
    last_of_cell = np.full(len(cell), -1, np.int64)
    previous_in_cell = np.full(len(cell), -1, np.int64)
    towards = np.empty(n_pilots)
    for node in order:  # step 5; step 1 is the same rule on the first cell, where no free pilot has weight
        towards[:] = 0.0
        for entry in range(starts[node], starts[node + 1]):
            if pilot[neighbours[entry]] >= 0:
                towards[pilot[neighbours[entry]]] += weights[entry]
        mate = last_of_cell[cell[node]]
        previous_in_cell[node] = mate
        last_of_cell[cell[node]] = node
        while mate >= 0:
            towards[pilot[mate]] = np.inf  # the paper's w∞
            mate = previous_in_cell[mate]
        if pilot[node] < 0:
            pilot[node] = towards.argmin()  # step 3
