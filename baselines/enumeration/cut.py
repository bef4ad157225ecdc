"""Every way to give the nodes their pilots."""

import numpy as np

from covsched.problems import CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from .splits import best_split, split_groups, split_steps


def cut_steps(problem: CutProblem) -> list[float]:
    """The steps in each phase of `best_cut`."""
    return split_steps(problem.n_nodes, problem.arrays.n_cells, problem.n_groups, 0)


def best_cut(problem: CutProblem, deadline: Deadline) -> Incumbent | None:
    weights = np.where(problem.arrays.cell[:, None] == problem.arrays.cell, np.inf, problem.weights.toarray())
    inside = np.zeros(1)
    for node in range(problem.n_nodes):
        towards = np.zeros(1)
        for weight in weights[node, :node]:
            towards = np.concatenate((towards, towards + weight))
        inside = np.concatenate((inside, inside + towards))
    subsets = best_split([-inside] * min(problem.n_groups, problem.n_nodes), True, deadline)
    if subsets is None:
        return None
    best = Incumbent(problem, split_groups(problem, np.arange(problem.n_nodes), dict(enumerate(subsets))))
    # The winner may have been overvalued, and the true optimum undervalued, by one sum's rounding each.
    best.tighten(widened(best.value, 6 * problem.n_nodes, problem.total_weight), "enumeration")
    return best
