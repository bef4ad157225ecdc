"""Separation: find inequalities bᵀXb ≥ r (τ - r) / (τ - 1) that the relaxation's Gram matrix X violates.

A trial fixes how many entries of b are +1 and -1, which fixes the right-hand side, and puts them at random
nodes. A local search then moves one entry at a time to the node that minimises bᵀXb. The efficacy of the
result is its violation divided by ‖b‖.
"""

from functools import cache
from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats, Ints, Singles
from covsched.kernels.jit import kernel, step
from covsched.solvers.cut.semidefinite.inequalities import MAX_NODES, MAX_SUPPORT, Inequalities, right_side
from covsched.solvers.randomness import next_state, upper_half_below

_TRIALS_PER_NODE = 12
#: A share of X's mean fractionality, since the violations shrink as X nears an integer solution.
_MIN_EFFICACY = 0.15
_MIN_VIOLATION_OF_A_PAIR = 0.002
#: The search works in fixed point, with a node's number in the low bits, so a minimum also gives its argmin.
_ONE = 2**13 * MAX_NODES
_TAKEN = 2**29
_VECTOR_LENGTH = 32


@cache
def _sign_counts(n_groups: int, are_small: bool) -> Ints:
    """Return the shapes of b to try, each as its numbers of entries +1 and -1."""
    small = [(2, 1), (n_groups + 1, 0)]
    if n_groups == 2:
        large = [(3, 2), (4, 1), (5, 0), (4, 3), (5, 2), (6, 1)]
    else:
        large = [(3, 1), (3, 2), (n_groups + 2, 0), (n_groups + 2, 1), (n_groups + 3, 0), (4, 2), (4, 3)]
    return np.array([each for each in (small if are_small else small + large) if sum(each) <= MAX_SUPPORT])


def fractionality(gram: Singles, n_groups: int) -> Singles:
    """Return each X_ij's distance from the nearer of 1 and -1/(τ - 1). It is negative below the latter."""
    return np.asarray(np.minimum(1 - gram, gram + 1 / (n_groups - 1)))


def violated_pairs(gram: Singles, n_groups: int) -> Inequalities:
    """Return the inequalities X_ij ≥ -1/(τ - 1) that the Gram matrix violates."""
    first, second = np.nonzero(np.triu(gram < -1 / (n_groups - 1) - _MIN_VIOLATION_OF_A_PAIR, 1))
    return Inequalities.of_pairs(first, second)


def violated_inequalities(gram: Singles, n_groups: int, are_small: bool, seed: int) -> Inequalities:
    """Return violated inequalities, by falling efficacy. ``are_small`` tries only triangles and cliques."""
    n_nodes = len(gram)
    fixed_point = np.zeros((n_nodes, n_nodes + -n_nodes % _VECTOR_LENGTH), np.int32)
    fixed_point[:, :n_nodes] = (gram * (_ONE // MAX_NODES)).astype(np.int32) * MAX_NODES
    found = Inequalities.blank(_TRIALS_PER_NODE * n_nodes)
    efficacies = np.zeros_like(found.duals)
    _search(
        fixed_point,
        n_groups,
        _sign_counts(n_groups, are_small),
        seed,
        found.nodes,
        found.signs,
        found.sizes,
        efficacies,
    )
    violated = np.flatnonzero(efficacies > _MIN_EFFICACY * np.abs(fractionality(gram, n_groups)).mean())
    return found.only(violated[np.argsort(-efficacies[violated])])


@kernel
def _search(
    gram: Any, n_groups: int, shapes: Ints, seed: int, nodes: Any, signs: Any, sizes: Ints, efficacies: Floats
) -> None:
    """Run one trial for each blank inequality, and fill in its ``nodes``, ``signs``, size and efficacy.

    ``gram`` is X in fixed point, with its rows padded to a multiple of `_VECTOR_LENGTH`.
    """
    n_nodes, width = gram.shape
    sums = np.empty(width, np.int32)  # X b
    labels = np.arange(width, dtype=np.int32)  # each node's number, and `_TAKEN` more if it is not free
    labels[n_nodes:] += _TAKEN
    state = np.uint64(seed)
    for trial in range(len(nodes)):
        shape = trial * len(shapes) // len(nodes)
        n_plus = shapes[shape, 0]
        size = n_plus + shapes[shape, 1]
        if size > n_nodes:
            continue
        sums[:] = 0
        for term in range(size):
            state = next_state(state)
            node = upper_half_below(state, n_nodes)
            while labels[node] >= _TAKEN:
                node = (node + 1) % n_nodes
            sign = 1 if term < n_plus else -1
            nodes[trial, term] = node
            signs[trial, term] = sign
            labels[node] += _TAKEN
            for other in range(width):
                sums[other] += sign * gram[np.uint64(node), other]

        term = 0
        n_settled = 0
        while n_settled < size:
            old = nodes[trial, term]
            sign = signs[trial, term]
            labels[old] -= _TAKEN
            new = _best_node(sums, gram, labels, old, sign)
            labels[new] += _TAKEN
            n_settled += 1
            if new != old:
                for other in range(width):
                    sums[other] += sign * (gram[np.uint64(new), other] - gram[np.uint64(old), other])
                nodes[trial, term] = new
                n_settled = 1
            term = term + 1 if term + 1 < size else 0

        left_side = 0
        for term in range(size):
            left_side += signs[trial, term] * sums[nodes[trial, term]]
            labels[nodes[trial, term]] -= _TAKEN
        sizes[trial] = size
        efficacies[trial] = (right_side(2 * n_plus - size, n_groups) - left_side / _ONE) / np.sqrt(size)


@step
def _best_node(sums: Any, gram: Any, labels: Any, old: int, sign: int) -> int:
    """Return the free node to which the entry ``sign`` of b should move from ``old``, to minimise bᵀXb."""
    least = np.int32(2 * _TAKEN)
    for node in range(len(sums)):
        least = min(least, np.int32(sign * sums[node] - gram[old, node] + labels[node]))
    return int(least & (MAX_NODES - 1))
