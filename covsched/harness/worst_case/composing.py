"""Large symmetric graphs, built from small ones by Kronecker products.

The local search changes one edge or node at a time, so it cannot reach a graph that is hard for a method only
once its structure is complete.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import toeplitz

from covsched.harness.worst_case.instance import Instance
from covsched.kernels.arrays import Floats

MOST_NODES = 72


def composed(found: Instance, rng: Generator) -> Instance | None:
    """Return a random graph of the weights  W ⊗ A + B ⊗ K,  or None if it has no edge.

    W is a small graph, K the complete graph on its copies, I the identity and J the matrix of ones. A
    connects the copies along the edges of W: A = K gives the tensor product, A = I separate copies, and A = J
    replaces each node by twins. B, scaled by W's largest weight, adds edges between different copies: B = I
    between the copies of a node, B = J between all their nodes, and B = 0 none.
    """
    n_copies = int(rng.choice([2, found.n_groups, found.n_groups, found.n_groups + 1]))
    small = _small_graph(found, max(MOST_NODES // n_copies, 2), rng)
    complete = 1 - np.eye(n_copies)
    across = (complete, complete, np.eye(n_copies), np.ones((n_copies, n_copies)))[rng.integers(4)]
    ties = (0.0, 0.0, np.eye(len(small)), 1.0)[rng.integers(4)] * np.full_like(small, small.max())
    weights = np.kron(small, across) + np.kron(ties, complete)

    # Methods break ties by position, so either the nodes or the copies may come first.
    places = np.arange(len(weights))
    node, copy = np.divmod(places, n_copies)
    order = places if rng.random() < 0.5 else np.argsort(copy, kind="stable")
    incumbent = (copy, node, node + copy)[rng.integers(3)][order] % found.n_groups
    large = replace(found, incumbent=incumbent, cells=places)
    return large.with_weights(large.quantised(weights[np.ix_(order, order)])) if weights.any() else None


def _small_graph(found: Instance, most_nodes: int, rng: Generator) -> Floats:
    """Return the weights of the graph found so far, of a complete graph, or of a circulant graph."""
    chance = rng.random()
    if chance < 0.3:
        return found.weights[:most_nodes, :most_nodes]
    n_nodes = int(rng.integers(2, most_nodes + 1))
    steps = toeplitz(np.arange(n_nodes))
    distance = np.minimum(steps, n_nodes - steps)
    reach = n_nodes if chance < 0.7 else rng.integers(1, n_nodes)
    return np.asarray((distance > 0) & (distance <= reach), np.float64)
