"""From lines that each give two ends and perhaps a weight, to a graph."""

from typing import Any

from covsched.io.entries import matrix_of
from covsched.io.graphs.coordinates import last_column, leading_counts
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, line_of
from covsched.io.tables.numerals import numbered
from covsched.messages import option
from covsched.settings.checks import one_of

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


def graph_of(
    rows: list[Row], reading: str, options: ReadOptions, n_nodes: int | None = None, first_node: int = 1
) -> Loaded:
    """Return the graph with an edge for each row. A repeated edge is refused, unless the options give a rule.

    The ends are names or, if ``n_nodes`` is given, numbers that count from ``first_node``.
    """
    one_of("repeated_edges", options.repeated_edges or "sum", ("sum", "last"))
    weights = last_column(rows, 2 if rows and len(rows[0].cells) == 2 else 3, options)
    ends: list[Any]
    if n_nodes is None:
        names, ends = numbered([cell for row in rows for cell in row.cells[:2]])
        first_node = 0
    else:
        names = list(map(str, range(first_node, first_node + n_nodes)))
        ends = list(map(leading_counts, rows))
    matrix = matrix_of(
        ends,
        weights,
        (len(names), len(names)),
        line_of(rows),
        base=first_node,
        is_symmetric=True,
        repeats=options.repeated_edges,
        remedy=_REMEDY,
    )
    return Loaded(matrix, reading, names, is_graph=True, is_signed=bool(options.signed))
