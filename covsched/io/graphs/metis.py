"""METIS files: a line of counts, and then a line for each node that lists its neighbours, from 1.

The counts are ``NODES EDGES [FLAGS [N]]``. The flags' three digits say whether a line begins with the node's
size, whether N weights of the node follow, and whether each neighbour comes with the edge's weight.
"""

import re
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

from covsched.errors import InputError
from covsched.io.entries import matrix_of
from covsched.io.graphs.coordinates import (
    as_count,
    declared_counts,
    last_column,
    leading_counts,
    uncommented_rows,
)
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, line_of
from covsched.io.text import read_text
from covsched.messages import message_of, option


def read_metis(path: Path, options: ReadOptions) -> Loaded:
    """Read a METIS file."""
    text = read_text(path, options.encoding)
    try:
        return _graph_from_metis(text, options)
    except InputError as error:
        advice = ". It is read as a METIS file; if it is an edge list, add " + option("format", "edges")
        raise type(error)(message_of(error) + advice) from None


def is_metis(text: str, rows: list[Row]) -> bool:
    """Return whether the text, whose lines with words are ``rows``, is a valid METIS file with some edge."""
    n_nodes = as_count(rows[0].cells[0]) or 0
    if not 1 < len(rows) <= n_nodes + 1:  # as in most edge lists, which then need not be read twice
        return False
    try:
        _graph_from_metis(text, ReadOptions(signed=True))
    except InputError:
        return False
    return True


def _graph_from_metis(text: str, options: ReadOptions) -> Loaded:
    """Parse the text of a METIS file, in which both ends of each edge must list it."""
    options = replace(options, wants_graph=True)
    # Below the counts, a blank line is an isolated node.
    counts, *nodes = list(dropwhile(lambda row: not row.cells, uncommented_rows(text))) or [Row(1, [])]
    n_nodes, n_edges = declared_counts(counts)
    flags = "".join(counts.cells[2:3]).zfill(3)
    if not re.fullmatch("[01]{3}", flags):
        raise counts.error(f"has the flags {flags!r}, which must be up to three digits of 0 and 1")
    has_size, has_node_weights, has_edge_weights = map(int, flags)
    n_node_weights = leading_counts(counts, 4, "four counts")[3] if len(counts.cells) > 3 else 1
    n_skipped = has_size + has_node_weights * n_node_weights
    width = 1 + has_edge_weights

    entries = []
    for node, (line, cells) in enumerate(nodes, 1):
        firsts = range(n_skipped, len(cells), width)
        entries += [Row(line, [str(node), *cells[first : first + width]]) for first in firsts]
    if len(entries) != 2 * n_edges:
        raise counts.error(f"declares {n_edges:,} edges of two ends, but the file has {len(entries):,} ends")

    pairs = list(map(leading_counts, entries))
    weights = last_column(entries, 1 + width, options)
    matrix = matrix_of(pairs, weights, (n_nodes, n_nodes), line_of(entries), base=1).tocsr()
    for node, neighbour in zip(*(matrix > matrix.T).nonzero(), strict=True):
        raise InputError(f"nodes {node + 1} and {neighbour + 1} do not list their edge in the same way")
    if matrix.diagonal().any():
        raise InputError("a node lists itself as a neighbour")
    return Loaded(matrix, "METIS", list(map(str, range(1, n_nodes + 1))), is_graph=True)
