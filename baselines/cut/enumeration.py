"""The optimum of a small cut, by dynamic programming over all subsets of its nodes."""

import numpy as np

from covsched.problems import CutProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from ..enumeration.splits import deterministic_time, offer_best_partition, split_steps
from .russian_dolls import search_dolls


def cut_seconds(problem: CutProblem) -> float:
    """Return the deterministic time of `enumerate_cut`, or infinity past its limits."""
    return deterministic_time(split_steps(problem.n_nodes, problem.arrays.n_cells, problem.n_groups, 0))


def enumerate_cut(problem: CutProblem, incumbent: Incumbent, deadline: Deadline) -> None:
    """Give the incumbent an optimal solution and its bound, unless time runs out."""
    weights = np.where(problem.arrays.cell[:, None] == problem.arrays.cell, np.inf, problem.weights.toarray())
    inside = np.zeros(1)  # the weight within each subset of the nodes so far, indexed by its bit mask
    for node in range(problem.n_nodes):
        towards = np.zeros(1)
        for weight in weights[node, :node]:
            towards = np.concatenate((towards, towards + weight))
        inside = np.concatenate((inside, inside + towards))
    if offer_best_partition(incumbent, -inside, deadline):
        # The chosen split may be overvalued, and the true optimum undervalued, by one sum's rounding each.
        incumbent.tighten(
            widened(incumbent.value, 6 * problem.n_nodes, problem.arrays.magnitude), "enumeration"
        )
        if not incumbent.proven:  # the optimum is so small beside the weights that rounding hides it
            search_dolls(problem, incumbent, deadline)
