"""The textbook MILP of max-τ-cut. The first columns are x[node, pilot], row by row."""

import numpy as np

from covsched.problems import CutProblem

from .membership import chosen_members, membership_names
from .model import Constraints, Model


def cut_model(problem: CutProblem) -> Model:
    n_nodes, n_pilots = problem.n_nodes, problem.n_groups
    first, second, weights = problem.arrays.edges
    pilot = np.arange(n_pilots)
    x = np.arange(n_nodes * n_pilots).reshape(n_nodes, n_pilots)
    cut = x.size + np.arange(len(weights))

    constraints = Constraints(x.size + cut.size)
    constraints.add(n_nodes, (np.arange(n_nodes)[:, None], x, 1), upper=1, equal=True)
    if problem.cells is not None:
        constraints.add(
            problem.arrays.n_cells * n_pilots,
            (problem.arrays.cell[:, None] * n_pilots + pilot, x, 1),
            upper=1,
        )
    row = np.arange(len(weights) * n_pilots).reshape(-1, n_pilots)  # an edge within one pilot is not cut
    constraints.add(row.size, (row, cut[:, None], 1), (row, x[first], 1), (row, x[second], 1), upper=2)
    objective = np.concatenate((np.zeros(x.size), weights))

    def names() -> list[str]:
        return membership_names(n_nodes, n_pilots) + [
            f"cut_{u}_{v}" for u, v in zip(first, second, strict=True)
        ]

    milp = constraints.milp(objective, np.arange(len(objective)) < x.size)
    return Model(milp, lambda values: chosen_members(values, n_nodes, n_pilots), names)
