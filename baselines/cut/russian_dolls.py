"""Russian doll search (Verfaillie, Lemaître and Schiex, 1996): branch and bound for a small cut, in integers.

It minimises the uncut weight among the last node, then among the last two, and so on. Each of those optima,
a doll, bounds the later searches. Once the nodes before d have their pilots, the uncut weight is at least

    the weight uncut so far + Σ over the nodes from d on of their least weight to one pilot + doll[d].
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.kernels.jit import kernel
from covsched.problems import CutProblem
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

_BITS = 58  # for the sum of the absolute weights, which leaves 64-bit sums room for the penalties
_SECONDS_A_CALL = 0.01
#: The deterministic time of one look-up of a node's weight to a pilot.
_SECONDS_COMPILED = 1.5e-9
_SECONDS_INTERPRETED = 4e-7


class _State(NamedTuple):
    """The arrays of the search, with the nodes in search order. Weights are integers."""

    weights: Ints  # (node, node), with a penalty between cell-mates
    dolls: Ints  # (node,): the least uncut weight among the nodes from that one on
    costs: Ints  # (node, pilot): the weight to the earlier nodes on that pilot
    uncut: Ints  # (node,): among the earlier nodes
    n_used: Ints  # (node,): how many pilots the earlier nodes use
    pilots: Ints  # (node,): on the present path, or -1
    incumbent: Ints  # (node,): the pilots of the present doll's incumbent


def search_dolls(problem: CutProblem, incumbent: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, however much its terms cancel, unless time runs out.

    The weights are first rounded up to 64-bit integers, which lowers no cut. If that bound is too loose,
    the same code runs uncompiled on Python's integers, which hold the weights exactly.
    """
    unit = Fraction(2) ** (math.frexp(problem.arrays.magnitude)[1] - _BITS)
    if (
        _solve(problem, incumbent, unit, np.int64, _depth_first, _SECONDS_COMPILED, deadline)
        and not incumbent.proven
    ):
        unit = Fraction(
            1, max(weight.as_integer_ratio()[1] for weight in problem.arrays.edge_weights.tolist())
        )
        _solve(problem, incumbent, unit, object, _depth_first.py_func, _SECONDS_INTERPRETED, deadline)  # type: ignore[attr-defined]


def _solve(
    problem: CutProblem,
    incumbent: Incumbent,
    unit: Fraction,
    integer: type,
    depth_first: Callable[[_State, int, int, int], tuple[int, int]],
    seconds_per_look_up: float,
    deadline: Deadline,
) -> bool:
    """Solve with the weights rounded up to multiples of ``unit``. Return whether there was time.

    ``integer`` is the arrays' dtype, and ``depth_first`` is the form of `_depth_first` that can read it.
    """
    n_nodes = problem.n_nodes
    lower, higher, real_weights = problem.arrays.edges
    counts = [math.ceil(Fraction(weight) / unit) for weight in real_weights.tolist()]
    weights: Ints = np.zeros((n_nodes, n_nodes), integer)
    weights[lower, higher] = weights[higher, lower] = np.array(counts, integer)
    weights[problem.arrays.cell[:, None] == problem.arrays.cell] = 2 * sum(map(abs, counts)) + 1
    order = _search_order(weights)
    state = _State(
        weights=np.ascontiguousarray(weights[np.ix_(order, order)]),
        dolls=np.zeros(n_nodes + 1, integer),
        costs=np.zeros((n_nodes, min(problem.n_groups, n_nodes)), integer),
        uncut=np.zeros(n_nodes + 1, integer),
        n_used=np.zeros(n_nodes + 1, np.int64),
        pilots=np.full(n_nodes, -1, np.int64),
        incumbent=np.zeros(n_nodes, np.int64),
    )
    for first in reversed(range(n_nodes)):
        # The first incumbent is the last doll's solution, with the new node on its cheapest pilot.
        costs = np.zeros_like(state.costs[first])
        np.add.at(costs, state.incumbent[first + 1 :], state.weights[first, first + 1 :])
        state.incumbent[first] = costs.argmin()
        state.dolls[first] = state.dolls[first + 1] + costs.min()
        node = first
        while node >= first:
            if deadline.passed:
                return False
            node, n_look_ups = depth_first(state, first, node, int(_SECONDS_A_CALL / seconds_per_look_up))
            deadline.spend(n_look_ups * seconds_per_look_up)

    incumbent.offer_labels(state.incumbent[np.argsort(order)])
    optimum = (sum(counts) - int(state.dolls[0])) * unit
    bound = float(optimum)
    incumbent.tighten(math.nextafter(bound, math.inf) if bound < optimum else bound, "Russian doll search")
    return True


def _search_order(weights: Ints) -> list[int]:
    """Order the nodes so that each has the most absolute weight to those before it."""
    strengths = np.abs(weights) / np.abs(weights).max()
    np.fill_diagonal(strengths, 0)
    attachment = strengths.sum(axis=1) / len(weights)
    order: list[int] = []
    for _ in weights:
        node = int(attachment.argmax())
        order.append(node)
        attachment += strengths[node]
        attachment[node] = -np.inf
    return order


@kernel
def _depth_first(state: _State, first: int, node: int, max_look_ups: int) -> tuple[int, int]:
    """Continue the search for doll ``first`` from ``node``, for about ``max_look_ups`` of work.

    Return the node at which it stopped, which is below ``first`` once the doll is solved, and the work done.
    """
    weights, dolls, costs, uncut, n_used, pilots, incumbent = state
    n_nodes, n_groups = costs.shape
    n_look_ups = 0
    while node >= first and n_look_ups < max_look_ups:
        if pilots[node] >= 0:
            for later in range(node + 1, n_nodes):
                costs[later, pilots[node]] -= weights[node, later]
        pilot = pilots[node] = pilots[node] + 1
        if pilot > n_used[node] or pilot == n_groups:  # unused pilots are alike, so only one is tried
            pilots[node] = -1
            node -= 1
            continue

        n_used[node + 1] = max(n_used[node], pilot + 1)
        n_distinct = min(n_used[node + 1] + 1, n_groups)
        uncut[node + 1] = uncut[node] + costs[node, pilot]
        bound = uncut[node + 1] + dolls[node + 1]
        for later in range(node + 1, n_nodes):
            costs[later, pilot] += weights[node, later]
            least = costs[later, 0]
            for other in range(1, n_distinct):
                least = min(least, costs[later, other])
            bound += least
        n_look_ups += (n_nodes - node) * (n_distinct + 2)

        if bound >= dolls[first]:
            continue
        if node + 1 < n_nodes:
            node += 1
        else:
            dolls[first] = bound
            copy_into(pilots, incumbent)
    return node, n_look_ups
