"""Edge lists under a first line that counts the nodes and the edges, as in the Gset and the OR-Library."""

from dataclasses import replace

from covsched.io.graphs.coordinates import (
    as_count,
    declared_counts,
    ends_as_counts,
    require_count,
)
from covsched.io.graphs.edges import graph_of
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.tables.numerals import are_counts
from covsched.messages import on_or_off


def starts_with_counts(rows: list[Row], options: ReadOptions) -> bool:
    """Return whether the first line counts the nodes and the edges. Refuse it if it may be an edge too."""
    first, *rest = rows
    n_nodes = as_count(first.cells[0])
    if len(first.cells) not in (2, 3) or not n_nodes or (n_edges := as_count(first.cells[1])) is None:
        return False
    if options.header is not None:
        return options.header
    if not rest or len(rest[0].cells) != len(first.cells):
        return True

    # The line has the shape of an edge, so both of its numbers must fit the rest of the file.
    ends = ends_as_counts(rest)
    is_zero_based = 0 in ends
    nodes_fit = all(end is not None and end + is_zero_based <= n_nodes for end in ends)
    edges_fit = n_edges == len(rest) and n_nodes > 1
    if not (nodes_fit or edges_fit):
        return False
    # Where nodes count from 0, the line may well be the only edge of one more node.
    may_be_an_edge = is_zero_based and n_edges < n_nodes
    if nodes_fit and edges_fit and not may_be_an_edge:
        return True
    raise first.error(
        "could be an edge, or the counts of nodes and edges; say whether it is a header with "
        + on_or_off("header")
    )


def graph_under_counts(rows: list[Row], options: ReadOptions) -> Loaded:
    """Read the edges under the line of counts. Nodes count from 0 if any is 0, and else from 1.

    Integer weights of both signs, as the Gset and Biq Mac have them, make a signed graph by default. Other
    negative weights may be decibels.
    """
    counts, *edge_rows = rows
    n_nodes, n_edges = declared_counts(counts)
    require_count(counts, edge_rows, n_edges)
    weights = {row.cells[-1] for row in edge_rows} - {"0"}
    has_both_signs = {weight[0] == "-" for weight in weights} == {True, False}
    if options.signed is None and has_both_signs and are_counts(weight.lstrip("+-") for weight in weights):
        options = replace(options, signed=not options.db)
    first_node = 0 if 0 in ends_as_counts(edge_rows) else 1
    return graph_of(edge_rows, "an edge list with a header", options, n_nodes, first_node)
