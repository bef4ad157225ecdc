"""Rows that the vectors break, found by a local search over the places of b's signs."""

from functools import cache
from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats, Ints, Singles
from covsched.kernels.jit import kernel, step
from covsched.solvers.cut.semidefinite.inequalities import MAX_NODES, WIDEST, Rows
from covsched.solvers.randomness import next_state, upper_half_below

_TRIES_A_NODE = 12
_LEAST_DEPTH = 0.1
_LEAST_EXCESS_OF_A_PAIR = 0.002
#: The search is in whole numbers, whose last digits hold a node. One minimum then gives its place too.
_ONE = 2**13 * MAX_NODES
_TAKEN = 2**29
_VECTOR_LENGTH = 32


@cache
def _patterns(n_groups: int, are_small: bool) -> Ints:
    """Each is a count of plus signs and one of minus signs."""
    small = [(2, 1), (n_groups + 1, 0)]
    if n_groups == 2:
        large = [(3, 2), (4, 1), (5, 0), (4, 3), (5, 2), (6, 1)]
    else:
        large = [(3, 1), (3, 2), (n_groups + 2, 0), (n_groups + 2, 1), (n_groups + 3, 0), (4, 2), (4, 3)]
    return np.array([each for each in (small if are_small else small + large) if sum(each) <= WIDEST])


def broken_pairs(products: Singles, n_groups: int) -> Rows:
    first, second = np.nonzero(np.triu(products < -1 / (n_groups - 1) - _LEAST_EXCESS_OF_A_PAIR, 1))
    return Rows.of_pairs(first, second)


def broken_rows(products: Singles, n_groups: int, are_small: bool, seed: int) -> Rows:
    """The deepest first. ``products`` is X."""
    n_nodes = len(products)
    whole = np.zeros((n_nodes, n_nodes + -n_nodes % _VECTOR_LENGTH), np.int32)
    whole[:, :n_nodes] = (products * (_ONE // MAX_NODES)).astype(np.int32) * MAX_NODES
    found = Rows.blank(_TRIES_A_NODE * n_nodes)
    depths = np.zeros_like(found.prices)
    _search(
        whole, n_groups, _patterns(n_groups, are_small), seed, found.nodes, found.signs, found.sizes, depths
    )
    deep = np.flatnonzero(depths > _LEAST_DEPTH)
    return found.only(deep[np.argsort(-depths[deep])])


@kernel
def _search(
    products: Any, n_groups: int, shapes: Ints, seed: int, nodes: Any, signs: Any, sizes: Ints, depths: Floats
) -> None:
    n_nodes, width = products.shape
    sums = np.empty(width, np.int32)  # X b
    labels = np.arange(width, dtype=np.int32)  # each node's number, and `_TAKEN` more if it is not free
    labels[n_nodes:] += _TAKEN
    state = np.uint64(seed)
    for row in range(len(nodes)):
        shape = row * len(shapes) // len(nodes)
        n_plus = shapes[shape, 0]
        size = n_plus + shapes[shape, 1]
        if size > n_nodes:
            continue
        sums[:] = 0
        for place in range(size):
            state = next_state(state)
            node = upper_half_below(state, n_nodes)
            while labels[node] >= _TAKEN:
                node = (node + 1) % n_nodes
            sign = 1 if place < n_plus else -1
            nodes[row, place] = node
            signs[row, place] = sign
            labels[node] += _TAKEN
            for other in range(width):
                sums[other] += sign * products[np.uint64(node), other]

        place = 0
        n_settled = 0
        while n_settled < size:
            old = nodes[row, place]
            sign = signs[row, place]
            labels[old] -= _TAKEN
            new = _best_node(sums, products, labels, old, sign)
            labels[new] += _TAKEN
            n_settled += 1
            if new != old:
                for other in range(width):
                    sums[other] += sign * (products[np.uint64(new), other] - products[np.uint64(old), other])
                nodes[row, place] = new
                n_settled = 1
            place = place + 1 if place + 1 < size else 0

        side = 0
        for place in range(size):
            side += signs[row, place] * sums[nodes[row, place]]
            labels[nodes[row, place]] -= _TAKEN
        remainder = (2 * n_plus - size) % n_groups
        limit = remainder * (n_groups - remainder) / (n_groups - 1)
        sizes[row] = size
        depths[row] = (limit - side / _ONE) / np.sqrt(size)


@step
def _best_node(sums: Any, products: Any, labels: Any, old: int, sign: int) -> int:
    """The free node at which this sign makes bᵀXb least."""
    least = np.int32(2 * _TAKEN)
    for node in range(len(sums)):
        least = min(least, np.int32(sign * sums[node] - products[old, node] + labels[node]))
    return int(least & (MAX_NODES - 1))
