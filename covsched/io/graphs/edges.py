"""From lines that each give two ends and perhaps a weight, to a graph."""

import warnings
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
REMEDY = "choose " + option("repeated_edges", "sum") + " or " + option("repeated_edges", "last")


class Edges(NamedTuple):
    """An edge for each row. The ends are positions in ``names``."""

    rows: list[Row]
    first: Ints
    second: Ints
    weights: Floats
    names: list[str]


def edges_by_number(rows: list[Row], n_nodes: int, options: ReadOptions) -> Edges:
    """The ends count from 1."""
    weights = _weights(rows, options)
    first, second = index_pairs(rows, (n_nodes, n_nodes))
    return Edges(rows, first, second, weights, [str(node + 1) for node in range(n_nodes)])


def edges_by_name(rows: list[Row], options: ReadOptions) -> Edges:
    weights = _weights(rows, options)
    names, ends = numbered([cell for row in rows for cell in row.cells[:2]])
    first, second = np.reshape(np.array(ends, np.int64), (-1, 2)).T
    return Edges(rows, first, second, weights, names)


def _weights(rows: list[Row], options: ReadOptions) -> Floats:
    """The first row shows whether there is a column of them."""
    width = 2 if rows and len(rows[0].cells) == 2 else 3
    return last_column(rows, width, options)


def graph_of(
    edges: Edges, reading: str, options: ReadOptions, warning_of_repeats: str | None = None
) -> Loaded:
    """Unless the options settle it, a repeated edge is an error. Given a warning, the last one counts."""
    rule = options.repeated_edges
    if rule not in (None, *REPEATED_EDGES):
        raise unknown_name("repeated_edges", rule, REPEATED_EDGES)
    n_nodes = len(edges.names)
    low, high = np.sort((edges.first, edges.second), axis=0)
    kept = np.arange(len(edges.rows))  # a sparse matrix adds up its repeats
    if rule != "sum":
        is_tolerated = rule == "last" or warning_of_repeats is not None
        kept = last_of_each(edges.rows, low * n_nodes + high, None if is_tolerated else REMEDY)
    if rule is None and warning_of_repeats and len(kept) < len(edges.rows):
        warnings.warn(warning_of_repeats, stacklevel=2)
    upper = sparse.coo_array((edges.weights[kept], (low[kept], high[kept])), shape=(n_nodes, n_nodes))
    return Loaded(upper + upper.T, reading, edges.names, is_graph=True)
