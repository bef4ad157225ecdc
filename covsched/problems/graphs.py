"""Converting a NetworkX graph to the matrix, the cells and the names of a `CutProblem`."""

import math
import numbers
import warnings
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems.weights import IF_SIGNED, goes_by_key, look_like_positions


def graph_parts(
    graph: Any,
    weight: str | None,
    cells: Any,
    names: Any,
    signed: bool,
    costs: Any,
    allowed: Any,
) -> tuple[Any, Any, Any]:
    """Return a graph's adjacency matrix, each node's cell and each node's name, all in one order.

    The order is that of ``list(graph)``, except that nodes 0 to n - 1 are their own positions. ``costs`` and
    ``allowed`` are only checked for an ambiguous order.
    """
    added = list(graph)
    are_positions = look_like_positions(added) and set(added) == set(range(len(added)))
    nodes = sorted(added) if are_positions else added
    if not are_positions and look_like_positions(added) and names is None:
        warnings.warn(
            f"the graph's nodes are integers, but not 0 to {len(added) - 1}. Solutions hold positions in "
            "list(graph), which look like nodes: problem.labels(groups) gives the nodes",
            stacklevel=3,
        )

    if isinstance(cells, str):
        cells = {node: data[cells] for node, data in graph.nodes(data=True) if cells in data}
    by_node = {"cells": cells, "node_names": names, "costs": costs, "allowed": allowed}
    for name, values in by_node.items():
        is_plain_list = values is not None and not goes_by_key(values) and not hasattr(values, "iloc")
        if is_plain_list and nodes != added:
            raise InputError(
                f"{name} could be in the order of list(graph), which begins {added[:4]}, or in that of the "
                f"nodes' numbers; give dict(zip(graph, {name})) or dict(enumerate({name}))"
            )
    return (
        _matrix(graph, nodes, weight, signed),
        cells_by_node(nodes, cells),
        nodes if names is None else cells_by_node(nodes, names, "name"),
    )


def _matrix(graph: Any, nodes: list[Any], weight: str | None, signed: bool) -> Any:
    """Validate the edges' weights, and return the adjacency matrix with the nodes in the given order."""
    attributes = [data for *_, data in graph.edges(data=True)]
    if weight is not None and attributes and not any(weight in data for data in attributes):
        numeric = {
            key
            for data in attributes
            for key, value in data.items()
            if isinstance(value, numbers.Real) and not isinstance(value, bool) and key != "id"
        }
        if numeric or weight != "weight":
            raise InputError(
                f"no edge has the attribute {weight!r}. Those with numbers are {sorted(map(str, numeric))}; "
                "name one as in CutProblem.from_networkx(graph, n_groups, weight=NAME), or give weight=None "
                "there to count each edge as 1"
            )
    for u, v, value in graph.edges(data=weight, default=1.0):
        if not isinstance(value, numbers.Real) or not math.isfinite(value) or (value < 0 and not signed):
            raise InputError(
                f"edge ({u!r}, {v!r}) weighs {value!r}; weights must be finite numbers, and by default "
                "non-negative" + IF_SIGNED
            )

    import networkx

    return networkx.to_scipy_sparse_array(graph, nodes, float, weight) if nodes else np.zeros((0, 0))


def cells_by_node(nodes: list[Any], values: Any, what: str = "cell") -> Any:
    """Return each node's value. A mapping or a pandas series goes by node, and all else by position."""
    if not goes_by_key(values):
        return values
    mapping = dict(values.items())
    for node in nodes:
        if node not in mapping:
            raise InputError(f"there is no {what} for node {node!r}")
    return [mapping[node] for node in nodes]
