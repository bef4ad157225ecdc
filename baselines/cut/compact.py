"""The textbook MILP of max-τ-cut.

The binary x[i, k] is 1 if node i has pilot k. The variable cut[e] in [0, 1] belongs to the edge e = (i, j).

    maximise    Σ_e w_e cut[e]
    one_pilot   Σ_k x[i, k] = 1                    for each node
    cell_apart  Σ_{i in the cell} x[i, k] ≤ 1      for each cell and pilot
    uncut       cut[e] + x[i, k] + x[j, k] ≤ 2     for each positive edge and pilot
    parted      x[i, k] - x[j, k] ≤ cut[e]         for each negative edge and pilot
    clique      the inequalities of `cliques`, if they are given

The variables x come first, in row-major order.
"""

from dataclasses import replace

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem

from ..milp.compact_stage import Compact
from ..milp.model import Constraints, Family, Model, chosen_members
from .cliques import Cliques


class CompactCut(Compact):
    """The compact MILP of a cut. ``nonzeros`` bounds its size before it is built."""

    def __init__(self, problem: CutProblem, cliques: Cliques | None = None) -> None:
        self._problem = problem
        self._cliques = cliques
        self.nonzeros = problem.n_groups * (3 * len(problem.arrays.edge_weights) + 2 * problem.n_nodes)
        self.nonzeros += cliques.edges.nnz if cliques else 0

    def _build(self) -> Model:
        """Build the model that the module's docstring states."""
        problem = self._problem
        n_nodes = problem.n_nodes
        n_pilots = problem.n_groups
        first, second, weights = problem.arrays.edges
        x = np.arange(n_nodes * n_pilots).reshape(n_nodes, n_pilots)
        cut = x.size + np.arange(len(weights))

        each_node = range(n_nodes)
        each_pilot = range(n_pilots)
        ends = np.column_stack((first, second))

        constraints = Constraints()
        constraints.add(
            Family("one_pilot", (each_node,)), (np.arange(n_nodes)[:, None], x, 1), upper=1, equal=True
        )
        if problem.cells is not None:
            constraints.add(
                Family("cell_apart", (range(problem.arrays.n_cells), each_pilot)),
                (problem.arrays.cell[:, None] * n_pilots + each_pilot, x, 1),
                upper=1,
            )
        # Each edge needs only the constraints that bound its variable against the objective.
        for name, edges, sign in (("uncut", weights > 0, 1), ("parted", weights < 0, -1)):
            index = np.arange(edges.sum() * n_pilots).reshape(-1, n_pilots)
            family = Family(name, (ends[edges].tolist(), each_pilot))
            terms = (
                (index, cut[edges, None], sign),
                (index, x[first[edges]], 1),
                (index, x[second[edges]], sign),
            )
            constraints.add(family, *terms, upper=1 + sign)  # cut + x + x' ≤ 2, or x - x' ≤ cut
        if cliques := self._cliques:
            entries = cliques.edges.tocoo()
            family = Family("clique", (range(len(cliques.most_cut)),))
            constraints.add(family, (entries.row, cut[entries.col], 1), upper=cliques.most_cut)
        objective = np.concatenate((np.zeros(x.size), weights))

        def column_names() -> list[str]:
            return Family("x", (each_node, each_pilot)).names() + Family("cut", (ends.tolist(),)).names()

        milp = constraints.milp(objective, x.size)
        return Model(
            replace(milp, cancelling=problem.arrays.negative_weight),
            lambda values: chosen_members(values, n_nodes, n_pilots),
            column_names,
            constraints.constraint_names,
        )

    def symmetry(self) -> tuple[Ints, Ints]:
        """Return the order of the nodes for symmetry breaking, and one class for all the pilots.

        The largest cell comes first: its nodes need different pilots, so symmetry breaking fixes them all.
        Within that cell and after it, the nodes go by falling total weight.
        """
        arrays = self._problem.arrays
        order = np.argsort(-arrays.rows.totals(), kind="stable")
        is_elsewhere = arrays.cell[order] != np.bincount(arrays.cell).argmax()
        return order[np.argsort(is_elsewhere, kind="stable")], np.zeros(self._problem.n_groups, np.int64)
