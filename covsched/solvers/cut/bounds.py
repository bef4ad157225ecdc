"""Quick upper bounds on the cut.

The cell-pair bound: two cells that together have more than τ nodes must share some pilots. The weight that
stays uncut between them is at least the cost of the cheapest assignment of one's nodes to the other's, with
each cell padded to τ nodes at no cost. The bound is the positive weight less these costs, over all pairs.
"""

import math

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.mixing import semidefinite_bound
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.rounding import widened


def cut_bound(problem: CutProblem, deadline: Deadline = NO_DEADLINE) -> tuple[float, str]:
    """Return the cell-pair bound or, where that gains nothing, the semidefinite bound, with its name."""
    if problem.n_groups == 1:
        return 0.0, "one group cuts nothing"
    total = problem.arrays.positive_weight
    unavoidable = _unavoidable_weight(problem, deadline)
    # Each assignment is solved exactly, on weights rounded down to integers, so only this step rounds.
    bound = widened(total - unavoidable, 2, total + unavoidable)
    tightest = bound, "cell-pair bound" if unavoidable else "total weight"
    if not unavoidable and bound:
        return min(tightest, (semidefinite_bound(problem, deadline), "semidefinite bound"))
    return tightest


def _unavoidable_weight(problem: CutProblem, deadline: Deadline) -> float:
    """Return the sum of the cheapest assignments' costs, over the pairs of cells that there is time for."""
    if problem.cells is None:
        return 0.0
    cell = problem.arrays.cell
    n_pilots = problem.n_groups
    sizes = np.bincount(cell)
    place = np.empty(problem.n_nodes, np.int64)
    for nodes in problem.arrays.cell_nodes:
        place[nodes] = np.arange(len(nodes))
    first = problem.arrays.rows.row_of_entry()
    _, second, weights = problem.arrays.rows
    crowded = (cell[first] < cell[second]) & (sizes[cell[first]] + sizes[cell[second]] > n_pilots)
    edges = np.flatnonzero(crowded & (weights > 0))  # leaving out the others can only raise a cut
    pairs = cell[first[edges]] * len(sizes) + cell[second[edges]]
    order = np.argsort(pairs, kind="stable")
    cheapest = []
    for between in np.split(edges[order], np.flatnonzero(np.diff(pairs[order])) + 1):
        if deadline.passed or not len(between):
            break
        costs = np.zeros((n_pilots, n_pilots))
        # The weights are scaled and rounded down to integers, on which the assignment solver is exact.
        exponent = 50 - math.frexp(weights[between].sum())[1]
        costs[place[first[between]], place[second[between]]] = np.floor(np.ldexp(weights[between], exponent))
        cheapest.append(math.ldexp(costs[scipy.optimize.linear_sum_assignment(costs)].sum(), -exponent))
    return math.fsum(cheapest)
