"""The answers that agree with some decisions, each of which puts two nodes together or apart."""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints, Singles
from covsched.kernels.lanes import LANES
from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.inequalities import NO_ROWS, Rows


class Branch(NamedTuple):
    """Nodes that are together have become one. With two groups, so have those that are apart, with a flip.

    Attributes:
        merged, flips: for each node of the problem, the one that it has become, and +1 or -1.
        vectors, rows: of the merged nodes. They are where the relaxation goes on from.
    """

    n_groups: int
    merged: Ints
    flips: Ints
    vectors: Singles
    rows: Rows

    @classmethod
    def root(cls, problem: CutProblem, rng: np.random.Generator) -> "Branch":
        n_nodes = problem.n_nodes
        rank = LANES * (2 if n_nodes <= 64 else 3 if n_nodes <= 125 else 4)  # with too few, the bound stalls
        vectors = rng.standard_normal((n_nodes, rank), np.float32)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        root = cls(problem.n_groups, np.arange(n_nodes), np.ones(n_nodes, np.int64), vectors, NO_ROWS)
        cell = problem.arrays.cell
        first, second = np.nonzero(np.triu(cell[:, None] == cell, 1))
        if problem.n_groups > 2:
            return root._replace(rows=Rows.of_pairs(first, second, is_equality=True))
        for pair in zip(first, second, strict=True):
            root = root.apart(*sorted(root.merged[list(pair)]))
        return root

    @property
    def n_nodes(self) -> int:
        return len(self.vectors)

    @property
    def n_bytes(self) -> int:
        return sum(array.nbytes for array in (self.merged, self.flips, self.vectors, *self.rows))

    def weights(self, problem: CutProblem) -> Floats:
        """Between the merged nodes. The diagonal has what the decisions have settled."""
        first, second, weights = problem.arrays.edges
        places = self.merged[first] * self.n_nodes + self.merged[second]
        flipped = weights * self.flips[first] * self.flips[second]
        half = np.bincount(places, flipped, self.n_nodes**2).reshape(self.n_nodes, -1)
        return np.asarray(half + half.T, np.float64)

    def open_pairs(self) -> Bools:
        """Above the diagonal, the pairs that no decision holds apart."""
        is_open = np.ones((self.n_nodes, self.n_nodes), bool)
        first, second = self.rows.nodes[self.rows.is_equality, :2].T
        is_open[first, second] = is_open[second, first] = False
        return np.triu(is_open, 1)

    def holds(self, pilots: Ints) -> bool:
        """Whether that answer agrees with every decision."""
        unflipped = np.where(self.flips < 0, 1 - pilots, pilots)
        of_merged = np.empty(self.n_nodes, np.int64)
        of_merged[self.merged] = unflipped
        first, second = of_merged[self.rows.nodes[self.rows.is_equality, :2].T]
        return bool(np.all(of_merged[self.merged] == unflipped) and np.all(first != second))

    def only_answer(self) -> Ints | None:
        """Where no pair is open: each node's pilot, or None if there are too few pilots."""
        if self.n_groups == 2:
            return (1 - self.flips) // 2
        return self.merged if self.n_nodes <= self.n_groups else None

    def apart(self, kept: int, gone: int) -> "Branch":
        if self.n_groups == 2:
            return self.together(kept, gone, flip=-1)
        pair = Rows.of_pairs(np.array([kept]), np.array([gone]), is_equality=True)
        return self._replace(rows=pair.joined(self.rows))

    def together(self, kept: int, gone: int, flip: int = 1) -> "Branch":
        """``kept`` is the lower of the two."""
        new_node = np.insert(np.arange(self.n_nodes - 1), gone, kept)
        flips = np.ones(self.n_nodes, np.int64)
        flips[gone] = flip
        vectors = np.delete(self.vectors, gone, axis=0)
        between = vectors[kept] + flip * self.vectors[gone]
        if (length := np.linalg.norm(between)) > 0.1:
            vectors[kept] = between / length
        rows = self.rows.renamed(new_node, flips).distinct(len(vectors), len(self.rows.sizes))
        return Branch(self.n_groups, new_node[self.merged], self.flips * flips[self.merged], vectors, rows)
