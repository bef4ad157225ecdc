"""A subproblem of branch and cut: the solutions that agree with the branching decisions so far.

Each decision puts two nodes on the same pilot ("together") or on different pilots ("apart").
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints, Singles
from covsched.kernels.lanes import LANES
from covsched.problems import CutProblem
from covsched.solvers.cut.semidefinite.inequalities import NO_INEQUALITIES, Inequalities


class Subproblem(NamedTuple):
    """The graph that the decisions leave, with a warm start for its relaxation.

    Nodes that are together are contracted into one. Nodes that are apart get an equality X_ij = -1/(τ - 1).
    With two pilots those are contracted too, since one's vector is then the negative of the other's.

    Attributes:
        merged: for each node of the problem, the contracted node that contains it.
        flips: for each node of the problem, +1 if its vector is the contracted node's, and -1 if the
            negative.
        vectors: (contracted node, rank), the relaxation's last unit vectors.
        inequalities: the constraints on the contracted nodes, with their last dual values.
    """

    n_groups: int
    merged: Ints
    flips: Ints
    vectors: Singles
    inequalities: Inequalities

    @classmethod
    def root(cls, problem: CutProblem, rng: np.random.Generator) -> "Subproblem":
        """Return the root subproblem, with random vectors and the nodes of each cell held apart."""
        n_nodes = problem.n_nodes
        rank = LANES * (2 if n_nodes <= 64 else 3 if n_nodes <= 125 else 4)  # with too few, the bound stalls
        vectors = rng.standard_normal((n_nodes, rank), np.float32)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        root = cls(problem.n_groups, np.arange(n_nodes), np.ones(n_nodes, np.int64), vectors, NO_INEQUALITIES)
        cell = problem.arrays.cell
        first, second = np.nonzero(np.triu(cell[:, None] == cell, 1))
        if problem.n_groups > 2:
            return root._replace(inequalities=Inequalities.of_pairs(first, second, is_equality=True))
        for pair in zip(first, second, strict=True):
            root = root.apart(*sorted(root.merged[list(pair)]))
        return root

    @property
    def n_nodes(self) -> int:
        """The number of contracted nodes."""
        return len(self.vectors)

    @property
    def representatives(self) -> Ints:
        """The first node of the problem in each contracted node. Its vector is never flipped."""
        return np.unique(self.merged, return_index=True)[1]

    @property
    def n_bytes(self) -> int:
        """The memory that the arrays take."""
        return sum(array.nbytes for array in (self.merged, self.flips, self.vectors, *self.inequalities))

    def weights(self, problem: CutProblem) -> Floats:
        """Compute W between the contracted nodes. Its diagonal holds the edges within each of them."""
        first, second, weights = problem.arrays.edges
        places = self.merged[first] * self.n_nodes + self.merged[second]
        flipped = weights * self.flips[first] * self.flips[second]
        half = np.bincount(places, flipped, self.n_nodes**2).reshape(self.n_nodes, -1)
        return np.asarray(half + half.T, np.float64)

    def undecided_pairs(self) -> Bools:
        """Return a mask, above the diagonal, of the pairs of contracted nodes that are not held apart."""
        is_undecided = np.ones((self.n_nodes, self.n_nodes), bool)
        first, second = self.inequalities.nodes[self.inequalities.is_equality, :2].T
        is_undecided[first, second] = is_undecided[second, first] = False
        return np.triu(is_undecided, 1)

    def contains(self, pilots: Ints) -> bool:
        """Return whether the solution with these pilots agrees with every decision."""
        unflipped = np.where(self.flips < 0, 1 - pilots, pilots)
        of_merged = np.empty(self.n_nodes, np.int64)
        of_merged[self.merged] = unflipped
        first, second = of_merged[self.inequalities.nodes[self.inequalities.is_equality, :2].T]
        return bool(np.all(of_merged[self.merged] == unflipped) and np.all(first != second))

    def only_solution(self) -> Ints | None:
        """Return each node's pilot once every pair is decided, or None if the subproblem is infeasible."""
        if self.n_groups == 2:
            return (1 - self.flips) // 2
        return self.merged if self.n_nodes <= self.n_groups else None

    def apart(self, kept: int, removed: int) -> "Subproblem":
        """Return the child in which two contracted nodes, kept < removed, have different pilots."""
        if self.n_groups == 2:
            return self.together(kept, removed, flip=-1)
        pair = Inequalities.of_pairs(np.array([kept]), np.array([removed]), is_equality=True)
        return self._replace(inequalities=pair.joined(self.inequalities))

    def together(self, kept: int, removed: int, flip: int = 1) -> "Subproblem":
        """Return the child in which ``removed`` is contracted into the lower node ``kept``.

        With ``flip=-1``, which needs two pilots, their vectors are opposite instead of equal.
        """
        new_node = np.insert(np.arange(self.n_nodes - 1), removed, kept)
        flips = np.ones(self.n_nodes, np.int64)
        flips[removed] = flip
        vectors = np.delete(self.vectors, removed, axis=0)
        between = vectors[kept] + flip * self.vectors[removed]
        if (length := np.linalg.norm(between)) > 0.1:
            vectors[kept] = between / length
        inequalities = self.inequalities.renamed(new_node, flips).distinct(
            len(vectors), len(self.inequalities.sizes)
        )
        return Subproblem(
            self.n_groups, new_node[self.merged], self.flips * flips[self.merged], vectors, inequalities
        )
