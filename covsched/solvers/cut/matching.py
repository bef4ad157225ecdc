"""Pilot allocation by one linear assignment for each cell.

With no negative weight, this cuts at least 1 - 1/τ of the total: a random assignment of a cell leaves each
edge to an earlier cell uncut with probability 1/τ, and the cheapest assignment is no worse.
"""

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of
from covsched.solvers.cut.greedy import place_in_order
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened


def match_cells(problem: CutProblem, deadline: Deadline) -> Groups:
    """Place each cell by the cheapest assignment against those already placed, and repeat while that helps.

    The first pass always finishes, whatever the deadline.
    """
    if problem.arrays.n_cells == problem.n_nodes:  # assigning one node is choosing its cheapest pilot
        return place_in_order(problem, np.arange(problem.n_nodes))
    rows = problem.arrays.rows
    n_pilots = unplaced = min(problem.n_groups, problem.n_nodes)
    pilot = np.full(problem.n_nodes, unplaced)
    first_pass = improved = True
    while improved and (first_pass or not deadline.passed):
        improved = False
        for nodes in problem.arrays.cell_nodes:
            current = pilot[nodes]
            pilot[nodes] = unplaced
            entries, position = rows.entries_of(nodes)
            slots = position * (n_pilots + 1) + pilot[rows.columns[entries]]
            sums = np.bincount(slots, rows.weights[entries], len(nodes) * (n_pilots + 1))
            costs = sums.reshape(len(nodes), -1)
            each, chosen = scipy.optimize.linear_sum_assignment(costs[:, :unplaced])
            # A gain within rounding is none, or two assignments could take turns for ever.
            magnitude = np.abs(rows.weights[entries]).sum() if problem.has_negative_weights else None
            cost = widened(costs[each, chosen].sum(), 2 * len(entries), magnitude)
            better = first_pass or cost < costs[each, current].sum()
            pilot[nodes] = chosen if better else current
            improved |= bool(better)
        first_pass = False
    return groups_of(pilot, problem.n_groups)
