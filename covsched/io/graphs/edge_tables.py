"""Graphs from a table: rows of two ends and perhaps a weight, or else a square matrix."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, zip_longest

from covsched.errors import InputError, require_known
from covsched.io.graphs.counted import graph_under_counts, starts_with_counts
from covsched.io.graphs.edges import UNWEIGHTED, ask_for_weight, graph_of
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.options import require_unused
from covsched.io.tables.cells import Row
from covsched.io.tables.headings import columns_with, has_role, says_decibels
from covsched.io.tables.numerals import are_words, is_number, parse, require_one_spelling
from covsched.io.tables.weights import ASK_FOR_LAYOUT, weights_from_sheet
from covsched.messages import on_or_off, option


def graph_from_sheet(sheet: list[Row], options: ReadOptions) -> Loaded:
    """Read a graph from edges under a line of counts, from a square matrix, or from rows of edges."""
    require_unused(options, "a graph", "skip_lines")
    rows = [Row(row.line, row.cells[: row.extent]) for row in sheet if any(row.cells)]
    if not rows:
        raise InputError("no edges found")
    rows = list(dropwhile(_is_title, rows)) or rows[-1:]
    if options.layout != "matrix" and starts_with_counts(rows, options):
        return graph_under_counts(rows, options)
    columns = _end_columns(rows[0])
    if columns is None and _is_matrix(rows, options):
        return _matrix(sheet, rows, options)

    if columns or _has_other_header(rows, options):
        rows = _under_header(rows[0], rows[1:], columns or [0, 1], options)
    graph = graph_of(rows, "a list of edges", options)
    if options.layout is None:
        _require_plain_names(graph.row_names or ())
    return graph


def _is_title(row: Row) -> bool:
    """Return whether a row at the top is a title or a comment."""
    return len(row.cells) == 1 or (row.cells[0].startswith("#") and not _end_columns(row))


# A square matrix


def _is_matrix(rows: list[Row], options: ReadOptions) -> bool:
    """Return whether the rows are an adjacency matrix, as opposed to a list of edges."""
    if options.layout is not None:
        return options.layout != "long"
    if max(len(row.cells) for row in rows) > 3 or not rows[0].cells[0]:  # too wide, or no corner
        return True
    # So few columns are a matrix only if its numbers are a graph's, with or without names around them.
    numbers = [list(filter(is_number, row.cells)) for row in rows if not are_words(row.cells)]
    if not numbers or not _is_symmetric(numbers):
        return False
    has_diagonal = any(parse(row[place]) for place, row in enumerate(numbers))
    if has_diagonal and len(numbers) == 3:
        raise InputError("it could be a matrix with a diagonal, or three edges; " + ASK_FOR_LAYOUT)
    return not has_diagonal


def _is_symmetric(cells: list[list[str]]) -> bool:
    """Return whether the cells form a square matrix that equals its transpose."""
    numbers = [list(map(parse, row)) for row in cells]
    return numbers == list(map(list, zip_longest(*numbers, fillvalue=math.nan)))


def _matrix(sheet: list[Row], rows: list[Row], options: ReadOptions) -> Loaded:
    """Read an adjacency matrix. A symmetric one of bare numbers has no header and no names."""
    is_bare = is_number(rows[0].cells[0]) and _is_symmetric([row.cells for row in rows])
    if is_bare and options.header is None and options.name_column is None:
        options = replace(options, header=False, name_column=False)
    return replace(weights_from_sheet(sheet, replace(options, layout="matrix")), is_graph=True)


# Rows of edges


def _end_columns(header: Row) -> list[int] | None:
    """Return the columns of the two ends, if the header names them."""
    sources = columns_with(header.cells, "source")
    targets = columns_with(header.cells, "target")
    if len(sources) != 1 or len(targets) != 1 or any(map(is_number, header.cells)):
        return None
    return sources + targets


def _weight_column(header: Row, ends: list[int], key: str | None) -> list[int]:
    """Return the column of the weights, in a list that is empty if each edge counts as 1.

    Any other column, such as a year, is a weight only if ``key`` names it.
    """
    if key == UNWEIGHTED:
        return []
    others = [heading for column, heading in enumerate(header.cells) if heading and column not in ends]
    if key is not None:
        require_known("column", [key], others)
        return [header.cells.index(key)]
    candidates = [heading for heading in others if not has_role(heading, "names")]
    weights = [heading for heading in candidates if has_role(heading, "weight", "edge weight")]
    if candidates and len(weights) != 1:
        raise InputError(ask_for_weight(candidates))
    return list(map(header.cells.index, weights))


def _has_other_header(rows: list[Row], options: ReadOptions) -> bool:
    """Return whether the first row is a header of unknown words: no number, above a column of numbers."""
    if options.header is not None:
        return options.header
    return len(rows) > 1 and are_words(rows[0].cells) and is_number(rows[1].cells[-1])


def _under_header(header: Row, rows: list[Row], ends: list[int], options: ReadOptions) -> list[Row]:
    """Return the rows, with only the two ends and the weight."""
    if options.header is None and has_role(header.cells[ends[1]], "result"):
        raise header.error("heads a table of results. If it lists edges, add " + option("header", True))
    is_named = are_words(header.cells)  # pandas numbers the columns that have no name
    columns = (
        ends + _weight_column(header, ends, options.weight_key) if is_named else range(len(header.cells))
    )
    for row in rows:
        if len(row.cells) <= max(columns) or not all(row.keeping(columns).cells):
            raise row.error(f"lacks a cell that the header on line {header.line} calls for")
    if options.db is None and says_decibels(header.cells[columns[-1]]):
        raise header.error("speaks of decibels; say " + on_or_off("db"))
    return [row.keeping(columns) for row in rows]


def _require_plain_names(nodes: Sequence[str]) -> None:
    """Refuse nodes' names that suggest a misreading: two spellings of one, or a fraction."""
    require_one_spelling(nodes)
    for node in nodes:
        if (parse(node) or 0) % 1:
            raise InputError(
                f"{node!r} looks like a weight, not a node; if it is a node's name, add "
                + option("layout", "long")
            )
