"""DIMACS files. A line's first word is its type: a comment, the problem's counts, an edge or a node's data.

The problem line should be ``p edge NODES EDGES``, but public files change or leave out any part of it.
Without a count, the nodes run up to the highest that has an edge. A node's data plays no part in a cut.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import dropwhile

from covsched.io.graphs.coordinates import (
    declared_counts,
    ends_as_counts,
    leading_counts,
    require_count,
)
from covsched.io.graphs.edges import graph_of
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row

#: The lines of each type, without the word that gives the type.
Lines = defaultdict[str, list[Row]]
#: The problem, an edge, an arc, and two kinds of node.
_TYPES = ("p", "e", "a", "n", "v")


def lines_by_type(rows: list[Row]) -> Lines:
    """Group the lines by their first word. Any word that starts with c marks a comment, which is left out."""
    lines: Lines = defaultdict(list)
    for line, cells in rows:
        if cells[0][0] not in "cC":
            lines[cells[0].lower()].append(Row(line, cells[1:]))
    return lines


def is_dimacs(lines: Lines) -> bool:
    """Return whether the lines are those of a DIMACS file.

    In a bare list of edges, nodes may be called c, p or e too, but its lines have at most three words.
    """
    types = list(lines)
    if any(len(row.cells) > 2 for row in lines["p"]):
        return True
    ends = ends_as_counts(lines["e"] + lines["a"])
    return (types[:1] == ["p"] or types == ["e"]) and bool(ends) and None not in ends


def read_dimacs(lines: Lines, options: ReadOptions) -> Loaded:
    """Read a DIMACS graph. An unweighted edge that is listed twice counts once by default."""
    for line_type, rows in lines.items():
        if line_type not in _TYPES:
            raise rows[0].error("should start with c, p or e, as a DIMACS line does")
    for row in lines["p"][1:]:
        raise row.error("is a second p line; a file holds one graph")

    edge_rows = lines["e"] + lines["a"]
    ends = ends_as_counts(edge_rows)
    n_nodes = max(filter(None, ends), default=0)
    for line, cells in lines["p"]:
        counts = Row(line, list(dropwhile(lambda word: word[0].isalpha(), cells)))  # such as p max cut
        if len(counts.cells) == 1:
            [n_nodes] = leading_counts(counts, 1, "the number of nodes")
        elif counts.cells:
            n_nodes, n_edges = declared_counts(counts)
            if n_edges != 2 * len(edge_rows):  # some files count both directions of each edge
                require_count(counts, edge_rows, n_edges)
    require_shape("the graph", (n_nodes,))

    if options.repeated_edges is None and all(len(row.cells) == 2 for row in edge_rows):
        options = replace(options, repeated_edges="last")
    # Some files were stripped of their lone nodes, and the others kept their numbers.
    is_stripped = len(ends) == n_nodes and None not in ends
    return graph_of(edge_rows, "DIMACS", options, None if is_stripped else n_nodes)
