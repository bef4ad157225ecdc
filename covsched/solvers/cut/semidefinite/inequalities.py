"""The one family of rows: for any whole vector b, with r = Σb mod τ,  bᵀXb ≥ r (τ - r) / (τ - 1).

Triangle, clique and pentagonal rows are all of this form. For b = (1, 1) it says that two nodes are at most
as far apart as two pilots, and as an equality that they are on different pilots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel

WIDEST = 9
MAX_NODES = 1024
#: A row's key is the sum of its nodes' codes, with their signs. A clash of keys only loses a row.
_CODES = np.random.default_rng(0).integers(1, 2**58, MAX_NODES)


class Rows(NamedTuple):
    """b is the sum of a row's first ``sizes`` signs, each at its node. After a merger a node may repeat."""

    nodes: NDArray[np.uint16]  # (row, place)
    signs: NDArray[np.int8]  # (row, place), and 0 past the row's size
    sizes: Ints
    is_equality: Bools
    prices: Floats

    @classmethod
    def blank(cls, count: int, size: int = 0, is_equality: bool = False) -> "Rows":
        """Return unpriced rows whose nodes and signs are still to be filled in."""
        nodes = np.zeros((count, WIDEST), np.uint16)
        signs = np.zeros((count, WIDEST), np.int8)
        return cls(nodes, signs, np.full(count, size), np.full(count, is_equality), np.zeros(count))

    @classmethod
    def of_pairs(cls, first: Ints, second: Ints, is_equality: bool = False) -> "Rows":
        rows = cls.blank(len(first), 2, is_equality)
        rows.nodes[:, 0] = first
        rows.nodes[:, 1] = second
        rows.signs[:, :2] = 1
        return rows

    def only(self, kept: Ints) -> "Rows":
        return Rows._make(field.take(kept, axis=0) for field in self)

    def joined(self, other: "Rows") -> "Rows":
        return Rows._make(map(np.concatenate, zip(self, other, strict=True)))

    def in_use(self) -> "Rows":
        return self.only(np.flatnonzero((self.prices != 0) | self.is_equality))

    def limits(self, n_groups: int) -> Floats:
        remainder = self.signs.sum(axis=1) % n_groups
        return np.asarray(remainder * (n_groups - remainder) / (n_groups - 1))

    def renamed(self, new_node: Ints, flips: Ints) -> "Rows":
        signs = self.signs * flips.astype(np.int8)[self.nodes]
        return self._replace(nodes=new_node.astype(np.uint16)[self.nodes], signs=signs)

    def distinct(self, n_nodes: int, most: int) -> "Rows":
        """The first ``most`` that differ and have two nodes or more, each with the prices of its repeats.

        They come in the order of their sizes, which lets the processor foresee its loops.
        """
        prices = self.prices.copy()
        kept = _first_of_each(self.nodes, self.signs, self.is_equality, prices, _CODES[:n_nodes])[:most]
        return self._replace(prices=prices).only(
            kept[np.argsort(self.sizes[kept].astype(np.uint8), kind="stable")]
        )


NO_ROWS = Rows.blank(0)


@kernel
def _first_of_each(nodes: Any, signs: Any, is_equality: Bools, prices: Floats, codes: Ints) -> Ints:
    n_slots = 4 * (len(nodes) + len(codes))
    keys = np.zeros(n_slots, np.int64)
    holders = np.full(n_slots, -1, np.int64)
    kept = np.empty(len(nodes), np.int64)
    n_kept = 0
    for row in range(-len(codes), len(nodes)):  # the rows of one node come first, and are not kept
        key = codes[row] if row < 0 else 0
        for place in range(WIDEST * (row >= 0)):
            key += signs[row, place] * codes[nodes[row, place]]
        key = abs(key) + (row >= 0 and is_equality[row])
        slot = key % n_slots
        while keys[slot] and keys[slot] != key:
            slot = (slot + 1) % n_slots
        if keys[slot] != key:
            keys[slot] = key
            holders[slot] = row
            kept[n_kept] = row
            n_kept += row >= 0
        elif holders[slot] >= 0:
            prices[holders[slot]] += prices[row]
    return kept[:n_kept]


@kernel
def priced_matrix(rows: Rows, n_nodes: int) -> Floats:
    """Σ price × b bᵀ"""
    nodes, signs, sizes, _, prices = rows
    matrix = np.zeros((n_nodes, n_nodes))
    for row in range(len(sizes)):
        for first in range(sizes[row]):
            for second in range(sizes[row]):
                term = prices[row] * (signs[row, first] * signs[row, second])
                matrix[nodes[row, first], nodes[row, second]] += term
    return matrix
