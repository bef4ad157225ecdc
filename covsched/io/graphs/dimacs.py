"""DIMACS files. A line's first word is its type: a comment, the problem's counts, an edge or a node's data.

The problem line should be ``p edge NODES EDGES``, but public files change or leave out any part of it.
Without a count, the nodes run up to the highest that has an edge. A node's data plays no part in a cut.
"""

from dataclasses import replace
from itertools import dropwhile

from covsched.io.graphs.coordinates import (
    as_count,
    declared_counts,
    ends_as_counts,
    leading_counts,
    require_count,
)
from covsched.io.graphs.edges import graph_of
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row

_COMMENT = "c"
_PROBLEM = "p"
_EDGES = ("e", "a")
#: Comments, and the nodes' data.
_IGNORED = (_COMMENT, "n", "v")


def _line_type(row: Row) -> str:
    """Return a line's first word in lower case. Any word that starts with c marks a comment."""
    first = row.cells[0].lower()
    return _COMMENT if first.startswith(_COMMENT) else first


def is_dimacs(rows: list[Row]) -> bool:
    """Return whether the lines are those of a DIMACS file.

    In a bare list of edges, nodes may be called c, p or e too, but its lines have at most three words.
    """
    lines = [row for row in rows if _line_type(row) != _COMMENT]
    problem_lines = [row for row in lines if _line_type(row) == _PROBLEM]
    if any(len(row.cells) >= 4 for row in problem_lines):
        return True
    marked_edges = [row for row in lines if _line_type(row) in _EDGES]
    if not marked_edges or not all(map(_has_numbered_ends, marked_edges)):
        return False
    if problem_lines:
        return lines[0] is problem_lines[0]
    return all(_line_type(row) == "e" for row in lines)


def _has_numbered_ends(row: Row) -> bool:
    """Return whether two node numbers follow a line's first word."""
    return len(row.cells) >= 3 and None not in map(as_count, row.cells[1:3])


def read_dimacs(rows: list[Row], options: ReadOptions) -> Loaded:
    """Read a DIMACS graph. An unweighted edge that is listed twice counts once by default."""
    problem_lines = []
    edge_rows = []
    for row in rows:
        line_type = _line_type(row)
        if line_type == _PROBLEM:
            problem_lines.append(row)
        elif line_type in _EDGES:
            edge_rows.append(Row(row.line, row.cells[1:]))
        elif line_type not in _IGNORED:
            raise row.error("should start with c, p or e, as a DIMACS line does")
    if len(problem_lines) > 1:
        raise problem_lines[1].error("is a second p line; a file holds one graph")

    ends = ends_as_counts(edge_rows)
    n_nodes = max(filter(None, ends), default=0)
    for line, cells in problem_lines:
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
