"""DIMACS files. A line's first word tells its job: a comment, the problem's counts, an edge or a node's data.

The problem line should be ``p edge NODES EDGES``, but public files change or leave out any part of it.
Without a count, the nodes run up to the highest that has an edge. A node's data plays no part in a cut.
"""

from dataclasses import replace

from covsched.errors import InputError
from covsched.io.graphs.coordinates import as_count, leading_counts, require_count
from covsched.io.graphs.edges import edges_by_name, edges_by_number, graph_of
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row

_COMMENT = "c"
_PROBLEM = "p"
_EDGES = ("e", "a")
_NODE_DATA = ("n", "v")


def _job(row: Row) -> str:
    first = row.cells[0].lower()
    return _COMMENT if first.startswith(_COMMENT) else first


def is_dimacs(rows: list[Row]) -> bool:
    """In a bare list of edges, nodes may be called c, p or e too. But its lines have at most three words."""
    lines = [row for row in rows if _job(row) != _COMMENT]
    problem_lines = [row for row in lines if _job(row) == _PROBLEM]
    if any(len(row.cells) >= 4 for row in problem_lines):
        return True
    marked_edges = [row for row in lines if _job(row) in _EDGES]
    if not marked_edges or not all(map(_has_numbered_ends, marked_edges)):
        return False
    if problem_lines:
        return lines[0] is problem_lines[0]
    return all(_job(row) == "e" for row in lines)


def _has_numbered_ends(row: Row) -> bool:
    return len(row.cells) >= 3 and None not in map(as_count, row.cells[1:3])


def read_dimacs(rows: list[Row], options: ReadOptions) -> Loaded:
    for row in rows:
        if _job(row) not in (_COMMENT, _PROBLEM, *_EDGES, *_NODE_DATA):
            raise InputError(f"line {row.line}: expected a DIMACS line that starts with c, p or e")
    problem_lines = [row for row in rows if _job(row) == _PROBLEM]
    edge_rows = [Row(row.line, row.cells[1:]) for row in rows if _job(row) in _EDGES]
    if len(problem_lines) > 1:
        raise InputError(f"line {problem_lines[1].line}: a second p line; a file holds one graph")

    n_nodes = _declared_nodes(problem_lines[0], edge_rows) if problem_lines else None
    if n_nodes is None:
        n_nodes = max((max(leading_counts(row, 2, "two indices")) for row in edge_rows), default=0)
        require_shape("the highest node", (n_nodes,), 0)

    is_unweighted = all(len(row.cells) == 2 for row in edge_rows)
    if is_unweighted and options.repeated_edges is None:
        options = replace(options, repeated_edges="last")
    if _counts_only_nodes_with_edges(edge_rows, n_nodes):
        edges = edges_by_name(edge_rows, options)
    else:
        edges = edges_by_number(edge_rows, n_nodes, options)
    return graph_of(edges, "DIMACS", options)


def _counts_only_nodes_with_edges(edge_rows: list[Row], n_nodes: int) -> bool:
    """Some files were stripped of their lone nodes, and the others kept their numbers."""
    ends = {as_count(cell) for row in edge_rows for cell in row.cells[:2]}
    return len(ends) == n_nodes and None not in ends and ends != set(range(1, n_nodes + 1))


def _declared_nodes(line: Row, edge_rows: list[Row]) -> int | None:
    """Any count of the edges is checked on the way."""
    words = line.cells[1:]
    while words and words[0][0].isalpha():  # such as edge, col or max cut
        words = words[1:]
    if not words:
        return None
    counts = Row(line.line, words)
    n_nodes, *n_edges = leading_counts(counts, min(len(words), 2), "the counts of nodes and edges")
    require_shape(f"line {line.line}", (n_nodes,), max(n_edges, default=0))
    # Some files count both directions of each edge, and others list both.
    if n_edges and n_edges[0] != 2 * len(edge_rows):
        require_count(counts, edge_rows, n_edges[0])
    return n_nodes
