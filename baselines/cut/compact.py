"""The textbook MILP of max-τ-cut. The first columns are x[node, pilot], row by row."""

from collections.abc import Sequence

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem

from ..milp.compact_stage import Compact
from ..milp.membership import chosen_members
from ..milp.model import Constraints, Family, Model
from .cliques import Clique


class CompactCut(Compact):
    def __init__(self, problem: CutProblem, cliques: Sequence[Clique] = ()) -> None:
        self._problem = problem
        self._cliques = cliques
        self.nonzeros = problem.n_groups * (3 * len(problem.arrays.edges[2]) + 2 * problem.n_nodes)
        self.nonzeros += sum(len(clique.edges) for clique in cliques)

    def _build(self) -> Model:
        return _cut_model(self._problem, self._cliques)

    def symmetry(self) -> tuple[Ints, Ints]:
        """The largest cell first: its nodes all differ, which then fixes their pilots."""
        arrays = self._problem.arrays
        order = np.argsort(-arrays.rows.totals(), kind="stable")
        is_elsewhere = arrays.cell[order] != np.bincount(arrays.cell).argmax()
        return order[np.argsort(is_elsewhere, kind="stable")], np.zeros(self._problem.n_groups, np.int64)


def _cut_model(problem: CutProblem, cliques: Sequence[Clique]) -> Model:
    n_nodes = problem.n_nodes
    n_pilots = problem.n_groups
    first, second, weights = problem.arrays.edges
    pilot = np.arange(n_pilots)
    x = np.arange(n_nodes * n_pilots).reshape(n_nodes, n_pilots)
    cut = x.size + np.arange(len(weights))

    each_node = range(n_nodes)
    each_pilot = range(n_pilots)
    each_edge = np.column_stack((first, second)).tolist()

    constraints = Constraints(x.size + cut.size)
    constraints.add(
        Family("one_pilot", (each_node,)), (np.arange(n_nodes)[:, None], x, 1), upper=1, equal=True
    )
    if problem.cells is not None:
        constraints.add(
            Family("cell_apart", (range(problem.arrays.n_cells), each_pilot)),
            (problem.arrays.cell[:, None] * n_pilots + pilot, x, 1),
            upper=1,
        )
    row = np.arange(len(weights) * n_pilots).reshape(-1, n_pilots)  # an edge within one pilot is not cut
    uncut = Family("uncut", (each_edge, each_pilot))
    constraints.add(uncut, (row, cut[:, None], 1), (row, x[first], 1), (row, x[second], 1), upper=2)
    if cliques:
        clique_of_term = np.repeat(np.arange(len(cliques)), [len(clique.edges) for clique in cliques])
        edges = np.concatenate([clique.edges for clique in cliques])
        most_cut = np.array([clique.most_cut for clique in cliques])
        constraints.add(
            Family("clique", (range(len(cliques)),)), (clique_of_term, cut[edges], 1), upper=most_cut
        )
    objective = np.concatenate((np.zeros(x.size), weights))

    def column_names() -> list[str]:
        return Family("x", (each_node, each_pilot)).names() + Family("cut", (each_edge,)).names()

    milp = constraints.milp(objective, np.arange(len(objective)) < x.size)
    return Model(
        milp, lambda values: chosen_members(values, n_nodes, n_pilots), column_names, constraints.row_names
    )
