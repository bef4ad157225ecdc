"""The elimination order, by the min-fill heuristic. It fixes the time and the memory in advance."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from covsched.solvers.cut.patterns import count_patterns
from covsched.solvers.deadline import Deadline

#: The most that the tables may hold at once.
MAX_BYTES = 600_000_000
_BYTES_A_VALUE = 8
_MAX_WIDTH = 30  # which matters only for one pilot, where every width has one pattern
#: Deterministic time.
_SECONDS_A_LOOK_UP = 8e-9
_SECONDS_A_NODE = 5e-5
_SECONDS_TO_RATE_A_NODE = 5e-6


class Step(NamedTuple):
    """The elimination of one node.

    Attributes:
        scope: the node's neighbours at that time, in the reverse of the order of their own elimination.
        children: the earlier nodes whose tables are added into this node's table.
    """

    node: int
    scope: list[int]
    children: list[int]


class Order(NamedTuple):
    """The steps of an elimination, and the deterministic time that they will take."""

    steps: list[Step]
    seconds: float


def find_order(
    costs: Any, n_groups: int, max_seconds: float, deadline: Deadline, seed: int = 0
) -> Order | None:
    """Return a min-fill order of the sparse graph ``costs``, with ties broken by ``seed``.

    Return None if the elimination would exceed ``max_seconds`` of deterministic time or `MAX_BYTES`, or if
    the deadline passes.
    """
    max_entries = min(max_seconds / _SECONDS_A_LOOK_UP / n_groups, MAX_BYTES / _BYTES_A_VALUE)
    max_width = 0
    while max_width < _MAX_WIDTH and count_patterns(max_width + 1, n_groups) <= max_entries:
        max_width += 1
    degrees = np.diff(costs.indptr)
    is_too_long = len(degrees) * _SECONDS_A_NODE > min(max_seconds, deadline.remaining) or deadline.passed
    if is_too_long or degrees.min(initial=max_width + 1) > max_width:
        return None if len(degrees) else Order([], 0.0)
    scopes = _min_fill_scopes(costs, max_width, deadline, seed)
    if scopes is None:
        return None

    position = {node: place for place, node in enumerate(scopes)}
    steps = {
        node: Step(node, sorted(scope, key=lambda other: -position[other]), [])
        for node, scope in scopes.items()
    }
    entries = {node: count_patterns(len(scope), n_groups) for node, scope in scopes.items()}
    seconds = held = 0.0
    for node, later, children in steps.values():  # each comes after all of its children
        if later:
            steps[later[-1]].children.append(node)
        look_ups = entries[node] * n_groups * (1 + len(children))
        seconds += _SECONDS_A_NODE + look_ups * _SECONDS_A_LOOK_UP
        held += entries[node] * (_BYTES_A_VALUE + 1)  # a byte keeps each entry's choice to the end
        taken_in = sum(entries[child] for child in children) * _BYTES_A_VALUE
        copied = taken_in if len(children) > 1 else 0  # into one array
        if held + copied > MAX_BYTES or seconds > max_seconds:
            return None
        held -= taken_in
    return Order(list(steps.values()), seconds)


def _min_fill_scopes(costs: Any, max_width: int, deadline: Deadline, seed: int) -> dict[int, set[int]] | None:
    """Return each node's scope, in the order of elimination, or None if width or time runs out.

    Eliminating a node joins its neighbours into a clique. The next node is the one that adds the fewest
    edges, among those with at most ``max_width`` neighbours.
    """
    neighbours = [set(row.tolist()) for row in np.split(costs.indices, costs.indptr[1:-1])]
    ties = np.random.default_rng(seed).random(len(neighbours)).tolist()
    ratings: dict[int, tuple[int, float, int]] = {}
    queue: list[tuple[int, float, int]] = []

    def rate(nodes: Any) -> None:
        """Queue these nodes by their present fill, which is counted in ordered pairs of neighbours."""
        for node in nodes:
            own = neighbours[node]
            ratings.pop(node, None)
            if len(own) <= max_width:
                unlinked = sum([len(own - neighbours[other]) for other in own]) - len(own)
                ratings[node] = (unlinked, ties[node], node)
                heapq.heappush(queue, ratings[node])
        deadline.spend(len(nodes) * _SECONDS_TO_RATE_A_NODE)

    rate(range(len(neighbours)))
    scopes: dict[int, set[int]] = {}
    while queue and not deadline.passed:
        rating = heapq.heappop(queue)
        node = rating[2]
        if ratings.get(node) != rating:  # a newer rating has replaced it
            continue
        del ratings[node]
        scope = scopes[node] = neighbours[node]
        changed = set(scope)
        for other in scope:
            neighbours[other].remove(node)
            for new in scope - neighbours[other] - {other}:
                changed |= neighbours[other] & neighbours[new]  # these have one unlinked pair fewer
                neighbours[other].add(new)
                neighbours[new].add(other)
        rate(changed)
    return scopes if len(scopes) == len(neighbours) else None
