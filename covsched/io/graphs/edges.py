"""From lines that each give two ends and perhaps a weight, to a graph."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched.errors import unknown_name
from covsched.io.graphs.coordinates import index_pairs, last_column, last_of_each
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.tables.numerals import numbered
from covsched.kernels.arrays import Floats, Ints
from covsched.messages import option

REPEATED_EDGES = ("sum", "last")
_REMEDY = "choose " + option("repeated_edges", "sum") + " or " + option("repeated_edges", "last")
#: The ``weight_key`` that counts each edge as 1.
UNWEIGHTED = "none"


def ask_for_weight(candidates: list[str]) -> str:
    """Return the message that asks which of the edges' columns or attributes is their weight."""
    return (
        f"the edges have {', '.join(candidates)[:200]}, but no single weight; name it, as in "
        + option("weight_key", candidates[0])
        + ", or count each edge as 1 with "
        + option("weight_key", UNWEIGHTED)
    )


class Edges(NamedTuple):
    """An edge for each row. The ends are positions in ``names``."""

    rows: list[Row]
    first: Ints
    second: Ints
    weights: Floats
    names: list[str]


def edges_by_number(rows: list[Row], n_nodes: int, options: ReadOptions, first_node: int = 1) -> Edges:
    """Read edges whose ends are numbers, counted from ``first_node``."""
    weights = _weights(rows, options)
    first, second = index_pairs(rows, (n_nodes, n_nodes), first_node)
    return Edges(rows, first, second, weights, [str(first_node + node) for node in range(n_nodes)])


def edges_by_name(rows: list[Row], options: ReadOptions) -> Edges:
    weights = _weights(rows, options)
    names, ends = numbered([cell for row in rows for cell in row.cells[:2]])
    first, second = np.reshape(np.array(ends, np.int64), (-1, 2)).T
    return Edges(rows, first, second, weights, names)


def _weights(rows: list[Row], options: ReadOptions) -> Floats:
    """The first row shows whether there is a column of them."""
    width = 2 if rows and len(rows[0].cells) == 2 else 3
    return last_column(rows, width, options)


def graph_of(edges: Edges, reading: str, options: ReadOptions) -> Loaded:
    """Return the edges' symmetric matrix. A repeated edge is refused, unless the options give a rule."""
    rule = options.repeated_edges
    if rule not in (None, *REPEATED_EDGES):
        raise unknown_name("repeated_edges", rule, REPEATED_EDGES)
    n_nodes = len(edges.names)
    low, high = np.sort((edges.first, edges.second), axis=0)
    kept = np.arange(len(edges.rows))  # a sparse matrix adds up its repeats
    if rule != "sum":
        kept = last_of_each(edges.rows, low * n_nodes + high, None if rule == "last" else _REMEDY)
    upper = sparse.coo_array((edges.weights[kept], (low[kept], high[kept])), shape=(n_nodes, n_nodes))
    return Loaded(upper + sparse.triu(upper, 1).T, reading, edges.names, is_graph=True)
