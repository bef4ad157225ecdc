"""Large symmetric graphs, made by copying, multiplying and joining small ones.

A walk changes one edge or node at a time, so it cannot reach a graph that is bad only when it is whole.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import toeplitz

from covsched.harness.worst_case.instance import Instance
from covsched.kernels.arrays import Floats

MOST_NODES = 72


def composed(found: Instance, rng: Generator) -> Instance | None:
    """Copies of a small graph W, as  W ⊗ A + B ⊗ K.  None if that has no edge.

    K is the complete graph on the copies. With A = K and B = 0 it is the tensor product. A = I gives separate
    copies, which B = I ties node by node and B = 1 joins wholly. A = 1 replaces each node by twins.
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
    rival = (copy, node, node + copy)[rng.integers(3)][order] % found.n_groups
    large = replace(found, rival=rival, cells=places)
    return large.with_weights(large.whole(weights[np.ix_(order, order)])) if weights.any() else None


def _small_graph(found: Instance, most_nodes: int, rng: Generator) -> Floats:
    """The one that was found, a complete graph, or a ring in which each node reaches a few neighbours."""
    chance = rng.random()
    if chance < 0.3:
        return found.weights[:most_nodes, :most_nodes]
    n_nodes = int(rng.integers(2, most_nodes + 1))
    steps = toeplitz(np.arange(n_nodes))
    distance = np.minimum(steps, n_nodes - steps)
    reach = n_nodes if chance < 0.7 else rng.integers(1, n_nodes)
    return np.asarray((distance > 0) & (distance <= reach), np.float64)
