"""The valid inequalities that strengthen the relaxation.

For any integer vector b, with r = Σb mod τ, the Gram matrix X of every solution satisfies

    bᵀXb ≥ r (τ - r) / (τ - 1).

Triangle, clique and pentagonal inequalities all have this form. For b = (1, 1) it reads X_ij ≥ -1/(τ - 1),
and as an equality it puts the two nodes on different pilots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step

#: The most terms in the vector b of an inequality.
MAX_SUPPORT = 9
MAX_NODES = 1024
#: An inequality's hash is the signed sum of its nodes' codes. A collision only loses an inequality.
_CODES = np.random.default_rng(0).integers(1, 2**58, MAX_NODES)


class Inequalities(NamedTuple):
    """A list of inequalities with their dual values, as one array for each attribute.

    An inequality's vector b is the sum of its first ``sizes`` terms, each of which is a sign at a node. After
    two nodes have been merged, a node may occur in several terms.
    """

    nodes: NDArray[np.uint16]  # (inequality, term)
    signs: NDArray[np.int8]  # (inequality, term), and 0 past the inequality's size
    sizes: Ints
    is_equality: Bools
    duals: Floats

    @classmethod
    def blank(cls, count: int, size: int = 0, is_equality: bool = False) -> "Inequalities":
        """Return ``count`` inequalities with dual value 0, whose terms are still to be filled in."""
        nodes = np.zeros((count, MAX_SUPPORT), np.uint16)
        signs = np.zeros((count, MAX_SUPPORT), np.int8)
        return cls(nodes, signs, np.full(count, size), np.full(count, is_equality), np.zeros(count))

    @classmethod
    def of_pairs(cls, first: Ints, second: Ints, is_equality: bool = False) -> "Inequalities":
        """Return the constraints X_ij ≥ -1/(τ - 1) for the pairs of nodes (first[n], second[n])."""
        pairs = cls.blank(len(first), 2, is_equality)
        pairs.nodes[:, 0] = first
        pairs.nodes[:, 1] = second
        pairs.signs[:, :2] = 1
        return pairs

    def only(self, kept: Ints) -> "Inequalities":
        """Return the inequalities at the indices ``kept``."""
        return Inequalities._make(field.take(kept, axis=0) for field in self)

    def joined(self, other: "Inequalities") -> "Inequalities":
        """Return these inequalities followed by the others."""
        return Inequalities._make(np.concatenate((self[field], other[field])) for field in range(len(self)))

    def active(self) -> "Inequalities":
        """Return the equalities, and the inequalities whose dual value is not 0."""
        return self.only(np.flatnonzero((self.duals != 0) | self.is_equality))

    def renamed(self, new_node: Ints, flips: Ints) -> "Inequalities":
        """Return the inequalities with each node i replaced by new_node[i], and its sign times flips[i]."""
        signs = self.signs * flips.astype(np.int8)[self.nodes]
        return self._replace(nodes=new_node.astype(np.uint16)[self.nodes], signs=signs)

    def distinct(self, n_nodes: int, max_count: int) -> "Inequalities":
        """Return the first ``max_count`` distinct inequalities that have two nodes or more.

        Each takes over the dual values of its duplicates. The result is sorted by size, which lets the
        processor predict the lengths of the loops over terms.
        """
        duals = self.duals.copy()
        kept = _first_of_each(self.nodes, self.signs, self.is_equality, duals, _CODES[:n_nodes])[:max_count]
        return self._replace(duals=duals).only(
            kept[np.argsort(self.sizes[kept].astype(np.uint8), kind="stable")]
        )


NO_INEQUALITIES = Inequalities.blank(0)


@step
def right_side(sum_of_b: int, n_groups: int) -> float:
    """Return r (τ - r) / (τ - 1), where r is the sum of b's entries modulo τ."""
    remainder = sum_of_b % n_groups
    return remainder * (n_groups - remainder) / (n_groups - 1)


@kernel
def right_sides_of(inequalities: Inequalities, n_groups: int) -> Floats:
    """Compute each inequality's right-hand side."""
    right_sides = np.empty(len(inequalities.sizes))
    for index in range(len(right_sides)):
        sum_of_b = 0
        for sign in inequalities.signs[index]:
            sum_of_b += sign
        right_sides[index] = right_side(sum_of_b, n_groups)
    return right_sides


@kernel
def _first_of_each(nodes: Any, signs: Any, is_equality: Bools, duals: Floats, codes: Ints) -> Ints:
    """Return the index of each distinct inequality's first copy.

    The ``duals`` of its duplicates are added to its own, in place. This is a hash table with linear probing.
    The vectors b with one node alone are entered first, so that such inequalities, which the unit diagonal
    implies, count as duplicates and are dropped.
    """
    n_slots = 4 * (len(nodes) + len(codes))
    keys = np.zeros(n_slots, np.int64)
    holders = np.full(n_slots, -1, np.int64)
    kept = np.empty(len(nodes), np.int64)
    n_kept = 0
    for index in range(-len(codes), len(nodes)):  # a negative index stands for one node alone
        key = codes[index] if index < 0 else 0
        for term in range(MAX_SUPPORT * (index >= 0)):
            key += signs[index, term] * codes[nodes[index, term]]
        key = abs(key) + (index >= 0 and is_equality[index])
        slot = key % n_slots
        while keys[slot] and keys[slot] != key:
            slot = (slot + 1) % n_slots
        if keys[slot] != key:
            keys[slot] = key
            holders[slot] = index
            kept[n_kept] = index
            n_kept += index >= 0
        elif holders[slot] >= 0:
            duals[holders[slot]] += duals[index]
    return kept[:n_kept]


@kernel
def dual_matrix(inequalities: Inequalities, n_nodes: int) -> Floats:
    """Compute Σ μ b bᵀ over the inequalities, where μ is the dual value, as a (node, node) matrix."""
    nodes, signs, sizes, _, duals = inequalities
    matrix = np.zeros((n_nodes, n_nodes))
    for index in range(len(sizes)):
        for first in range(sizes[index]):
            for second in range(sizes[index]):
                term = duals[index] * (signs[index, first] * signs[index, second])
                matrix[nodes[index, first], nodes[index, second]] += term
    return matrix
