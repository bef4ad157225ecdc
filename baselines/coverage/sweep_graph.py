"""The pricing problem for equal weights as a longest path in an acyclic graph.

This applies where nearly every signature lies within ``WIDTH`` neighbouring beams. A path sweeps once round
the circle of beams. A node is a position, with a bit mask of which of the next ``WIDTH`` beams are covered.
An arc either adds a user whose signature starts at that position, or moves on by one beam and collects that
beam if it is covered. The first ``WIDTH`` beams come again at the end, so that the circle can be cut open.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem

WIDTH = 12
_MOST_OUTSIDE = 0.01
_MAX_ARCS = 3_000_000


class Sweep(NamedTuple):
    """The users in the order in which the sweep reaches them.

    Attributes:
        starts, users, patterns: ``users[starts[p]:starts[p + 1]]`` start at position p, and ``patterns``
            has their beams from there as bit masks.
        outside: for each user, how many of its beams lie beyond the width. They always count in full,
            which can only raise the bound.
    """

    starts: Ints
    users: Ints
    patterns: Ints
    outside: Ints


class Arcs(NamedTuple):
    """The arcs in topological order. Node 0 is the source, and the last node is the sink.

    An arc's ``label`` is the user whom it adds, the number of users plus the position that it collects, or
    -1.
    """

    tail: Ints
    head: Ints
    label: Ints


def sweep_of(problem: CoverageProblem, usefulness: Floats) -> Sweep | None:
    """Order the users for a sweep, or return None if the problem lacks the form for one.

    The circle is cut where the users who straddle the cut have the least total ``usefulness``.
    """
    rows = problem.arrays.rows
    n_beams = problem.n_beams
    if n_beams < 3 * WIDTH or problem.arrays.longest_signature > 2 * WIDTH or np.ptp(rows.weights):
        return None
    active = problem.arrays.active
    first, patterns = _best_spans(problem)
    outside = rows.lengths()
    outside[active] -= _BITS[patterns]
    if outside.sum() > _MOST_OUTSIDE * len(rows.weights):
        return None
    crossing = np.zeros(n_beams)
    for offset in range(1, WIDTH):
        np.add.at(crossing, (first + offset) % n_beams, usefulness[active] * (patterns >> offset > 0))
    position = (first - crossing.argmin()) % n_beams
    order = np.argsort(position, kind="stable")
    starts = np.searchsorted(position[order], np.arange(n_beams + WIDTH + 1))
    return Sweep(starts, active[order], patterns[order], outside)


def _best_spans(problem: CoverageProblem) -> tuple[Ints, Ints]:
    """Return where each active user's best span of ``WIDTH`` beams starts, and its beams there as bits."""
    rows = problem.arrays.rows
    user = rows.row_of_entry()
    weights = problem.weights
    patterns = np.zeros(len(user), np.int64)
    for offset in range(WIDTH):
        patterns[weights[user, (rows.columns + offset) % problem.n_beams] > 0] |= 1 << offset
    best = np.lexsort((-_BITS[patterns], user))[rows.starts[problem.arrays.active]]
    return rows.columns[best], patterns[best]


_BITS = np.bitwise_count(np.arange(1 << WIDTH)).astype(np.int64)


@kernel
def build_arcs(sweep: Sweep, costs: Floats) -> Ints | None:
    """Return a row (tail, head, label) for each arc, or None if the arcs are too many.

    A user gets an arc only where it newly covers more beams than it costs. No longest path needs any other.
    """
    arc_table = np.empty((_MAX_ARCS, 3), np.int64)  # only the part that is written takes up memory
    node_of = np.full(1 << WIDTH, -1, np.int64)
    next_node_of = node_of.copy()
    node_of[0] = 0
    n_nodes = 1
    count = 0
    for position in range(len(sweep.starts) - 1):
        places = range(sweep.starts[position], sweep.starts[position + 1])
        for covered, node in enumerate(node_of):
            if node < 0:
                continue
            if count + len(places) >= _MAX_ARCS:
                return None
            for place in places:
                user = sweep.users[place]
                joined = covered | sweep.patterns[place]
                if joined != covered and _BITS[joined ^ covered] > costs[user]:
                    if node_of[joined] < 0:
                        node_of[joined] = n_nodes
                        n_nodes += 1
                    arc_table[count] = node, node_of[joined], user
                    count += 1
            if next_node_of[covered >> 1] < 0:
                next_node_of[covered >> 1] = n_nodes
                n_nodes += 1
            label = len(costs) + position if covered & 1 else -1
            arc_table[count] = node, next_node_of[covered >> 1], label
            count += 1
        node_of, next_node_of = next_node_of, node_of
        next_node_of[:] = -1
    return arc_table[:count]


@kernel
def longest_paths(arcs: Arcs, values: Floats) -> Floats:
    """Return the length of the longest path to each node.

    An arc's length is ``values[label]``, so ``values[-1]`` must be 0.
    """
    best = np.full(arcs.head[-1] + 1, -np.inf)
    best[0] = 0.0
    for arc in range(len(arcs.tail)):
        best[arcs.head[arc]] = max(best[arcs.head[arc]], best[arcs.tail[arc]] + values[arcs.label[arc]])
    return best


@kernel
def soft_longest_path(arcs: Arcs, values: Floats, temperature: float) -> tuple[float, Floats]:
    """Return T log Σ exp(length / T) over all paths, a smooth approximation of the longest at temperature T.

    This is the forward-backward algorithm. The second result is the gradient with respect to ``values``:
    the expected number of times that a path uses each label. Negligible arcs are skipped.
    """
    tail, head, label = arcs
    best = longest_paths(arcs, values)
    weight = np.zeros_like(best)
    flow = np.zeros_like(best)
    factor = np.zeros(len(tail))
    weight[0] = 1.0
    for arc in range(len(factor)):  # relative to the best path to each node, so that nothing overflows
        loss = (best[tail[arc]] + values[label[arc]] - best[head[arc]]) / temperature
        if loss > -25:
            factor[arc] = weight[tail[arc]] * np.exp(loss)
            weight[head[arc]] += factor[arc]
    uses = np.zeros_like(values)
    flow[-1] = 1.0
    for arc in range(len(factor) - 1, -1, -1):
        if factor[arc] > 0:
            share = flow[head[arc]] * factor[arc] / weight[head[arc]]
            flow[tail[arc]] += share
            uses[label[arc]] += share
    return float(best[-1] + temperature * np.log(weight[-1])), uses
