"""Graphs from a table: rows of two ends and perhaps a weight, or else a square matrix."""

import warnings
from dataclasses import replace

from covsched.errors import InputError
from covsched.io.graphs.edges import edges_by_name, graph_of
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, Sheet
from covsched.io.tables.headings import columns_with, has_role, says_decibels
from covsched.io.tables.numerals import about_respellings, is_number, parse
from covsched.io.tables.weights import weights_from_sheet
from covsched.messages import on_or_off, option


def graph_from_sheet(sheet: Sheet, options: ReadOptions) -> Loaded:
    if options.skip_lines is not None:
        raise InputError(option("skip_lines") + " is for a table of weights, not a graph")
    rows = _without_titles([_trimmed(row) for row in sheet.rows if any(row.cells)])
    columns = _edge_columns(rows[0]) if rows else None
    if columns is None and _is_matrix(rows, options):
        return _matrix(sheet, rows, options)

    if columns is None and _has_other_header(rows, options):
        columns = list(range(len(rows[0].cells)))
    if columns is not None:
        rows = _under_header(rows[0], rows[1:], columns, options)
    if options.layout is None:
        _ask_about_fractional_ends(rows)
    edges = edges_by_name(rows, options)
    return replace(graph_of(edges, "a list of edges", options), doubts=about_respellings(edges.names))


def _trimmed(row: Row) -> Row:
    last_filled = max(place for place, cell in enumerate(row.cells) if cell)
    return Row(row.line, row.cells[: last_filled + 1])


def _without_titles(rows: list[Row]) -> list[Row]:
    for number, row in enumerate(rows[:-1]):
        is_title = len(row.cells) == 1 or (row.cells[0].startswith("#") and not _edge_columns(row))
        if not is_title:
            return rows[number:]
    return rows[-1:]


# A square matrix


def _is_matrix(rows: list[Row], options: ReadOptions) -> bool:
    if options.layout is not None:
        return options.layout != "long"
    if not rows:
        return True
    is_too_wide_for_edges = max(len(row.cells) for row in rows) > 3
    has_empty_corner = not rows[0].cells[0]
    if is_too_wide_for_edges or has_empty_corner:
        return True
    # So few columns are a matrix only if its numbers are a graph's, with or without names around them.
    numbers = [[cell for cell in row.cells if is_number(cell)] for row in rows]
    numbers = [row for row in numbers if row]
    return bool(numbers) and is_symmetric(numbers) and parse(numbers[0][0]) == 0


def is_symmetric(cells: list[list[str]]) -> bool:
    numbers = [[parse(cell) for cell in row] for row in cells]
    is_square = all(len(row) == len(numbers) for row in numbers)
    return is_square and numbers == [list(column) for column in zip(*numbers, strict=True)]


def _matrix(sheet: Sheet, rows: list[Row], options: ReadOptions) -> Loaded:
    cells = [row.cells for row in rows]
    is_bare = bool(cells) and all(is_number(cell) for row in cells for cell in row) and is_symmetric(cells)
    if is_bare and options.header is None and options.name_column is None:
        options = replace(options, header=False, name_column=False)
    return replace(weights_from_sheet(sheet, replace(options, layout="matrix")), is_graph=True)


# Rows of edges


def _edge_columns(header: Row) -> list[int] | None:
    """Where a header puts the two ends and the weight, if it names the ends."""
    sources = columns_with(header.cells, "source")
    targets = columns_with(header.cells, "target")
    if len(sources) != 1 or len(targets) != 1 or any(map(is_number, header.cells)):
        return None
    ends = sources + targets
    weights = columns_with(header.cells, "weight")
    if len(weights) == 1:
        return ends + weights
    others = [
        column
        for column, heading in enumerate(header.cells)
        if heading and column not in ends and not has_role(heading, "names")  # such as an edge's Id or Label
    ]
    if len(others) > 1:
        raise InputError(f"line {header.line}: no single column is called weight; rename the one that is")
    return ends + others


def _has_other_header(rows: list[Row], options: ReadOptions) -> bool:
    """An unknown header is all words, above a column of numbers."""
    if options.header is not None:
        return options.header
    return len(rows) > 1 and not any(map(is_number, rows[0].cells)) and is_number(rows[1].cells[-1])


def _under_header(header: Row, rows: list[Row], columns: list[int], options: ReadOptions) -> list[Row]:
    """The rows, with only the two ends and the weight."""
    for row in rows:
        if len(row.cells) <= max(columns) or not all(row.cells[column] for column in columns):
            raise InputError(f"line {row.line} lacks a cell that the header on line {header.line} calls for")
    heading = header.cells[columns[-1]]
    if options.db is None and says_decibels(heading):
        raise InputError(f"line {header.line} speaks of decibels; say " + on_or_off("db"))
    if len(columns) == 3 and not has_role(heading, "weight"):
        warnings.warn(f"column {heading[:40]!r} is not plainly a weight, but is read as one", stacklevel=2)
    return [Row(row.line, [row.cells[column] for column in columns]) for row in rows]


def _ask_about_fractional_ends(rows: list[Row]) -> None:
    for row in rows:
        for cell in row.cells[:2]:
            if (parse(cell) or 0) % 1:
                raise InputError(
                    f"line {row.line}: {cell!r} looks like a weight, not a node; if it is a node's name, "
                    "add " + option("layout", "long")
                )
