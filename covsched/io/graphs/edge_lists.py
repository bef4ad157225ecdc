"""Graphs as text: edge lists with or without a first line of counts, DIMACS files, and tables of edges."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from covsched._arrays import Floats, Ints
from covsched.errors import InputError, unknown_name
from covsched.io.graphs.coordinates import (
    as_count,
    index_pairs,
    last_column,
    last_of_each,
    leading_counts,
    require_count,
    word_rows,
)
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, Sheet, read_delimited
from covsched.io.tables.headings import columns_with, has_role, says_decibels
from covsched.io.tables.numerals import is_number, numbered, parse
from covsched.io.tables.weights import weights_from_sheet
from covsched.io.text import read_text

REPEATED_EDGES = ("sum", "last")
_REMEDY = "choose --repeated-edges sum or --repeated-edges last"
_NETWORKX_DATA = re.compile(r"(?m)\{(?:'weight': ([^,}]+))?\}[ \t]*$")


def has_gset_shape(text: str) -> bool:
    """A line of two counts above lines of three, which no table has."""
    rows = word_rows(text)
    return (
        len(rows) > 1
        and [len(row.cells) for row in rows[:2]] == [2, 3]
        and as_count(rows[0].cells[1]) == len(rows) - 1
    )


def read_graph_text(path: Path, options: ReadOptions) -> Loaded:
    options = replace(options, wants_graph=True)
    rows = word_rows(_NETWORKX_DATA.sub(r"\1", read_text(path, options.encoding)))
    if not rows:
        raise InputError("no edges found (a table of weights needs --group-size)")
    if any(row.cells[0] == "p" and len(row.cells) == 4 for row in rows[:1000]):
        return _dimacs(rows, options)
    if len(rows[0].cells) in (2, 3) and _starts_with_counts(rows, options):
        size, *rows = rows
        nodes, edges = leading_counts(size, 2, "the numbers of nodes and edges")
        require_shape(f"line {size.line}", (nodes,), edges)
        require_count(size, rows, edges)
        # A third number in the first line marks the OR-Library's files, where the last of an edge counts.
        lenient = (
            f"{path}: of each repeated edge, the last weight counts; {_REMEDY}"
            if len(size.cells) == 3
            else None
        )
        return _numbered_graph(rows, nodes, options, "an edge list under its counts", lenient)
    is_plain = not any(mark in cell for row in rows[:200] for cell in row.cells[:2] for mark in ',;|"')
    has_gaps = len({len(row.cells) for row in rows}) > 1
    return graph_from_sheet(
        Sheet(rows) if is_plain and not has_gaps else read_delimited(path, options), options
    )


def _starts_with_counts(rows: list[Row], options: ReadOptions) -> bool:
    (nodes, edges), rest = map(as_count, rows[0].cells[:2]), rows[1:]
    if nodes is None or edges is None or options.header is not None:
        return bool(options.header) and nodes is not None
    if not rest or len(rest[0].cells) != len(rows[0].cells):
        return True
    ends = [as_count(cell) for row in rest for cell in row.cells[:2]]
    fits, adds_up = (
        all(end is not None and 1 <= end <= nodes for end in ends),
        edges == len(rest) and nodes > 1,
    )
    if fits != adds_up and not _is_symmetric(rows) and 0 not in ends:
        raise InputError(
            f"line {rows[0].line} could be an edge, or the counts of nodes and edges of a damaged file; "
            "say which with --no-header or --header"
        )
    return fits and adds_up


def _is_symmetric(rows: list[Row]) -> bool:
    cells = [[parse(cell) for cell in row.cells] for row in rows]
    return all(len(row) == len(cells) for row in cells) and cells == [
        list(c) for c in zip(*cells, strict=True)
    ]


def _dimacs(rows: list[Row], options: ReadOptions) -> Loaded:
    size, *rows = [Row(row.line, row.cells[1:]) for row in rows if _dimacs_kind(row) != "c"]
    nodes, edges = leading_counts(
        Row(size.line, size.cells[1:]), 2, "'p edge' and the counts of nodes and edges"
    )
    require_shape(f"line {size.line}", (nodes,), edges)
    require_count(size, rows, len(rows) if 2 * len(rows) == edges else edges)  # some count both directions
    if options.repeated_edges is None and all(len(row.cells) == 2 for row in rows):
        options = replace(options, repeated_edges="last")  # and others list both
    return _numbered_graph(rows, nodes, options, "DIMACS")


def _dimacs_kind(row: Row) -> str:
    if row.cells[0] not in ("c", "p", "e", "a"):
        raise InputError(f"line {row.line}: expected a DIMACS line that starts with c, p or e")
    return row.cells[0]


def graph_from_sheet(sheet: Sheet, options: ReadOptions) -> Loaded:
    """Rows of two ends and perhaps a weight, or else a square matrix."""
    if options.skip_lines is not None:
        raise InputError("--skip-lines is for a table of weights, not a graph")
    rows = [
        Row(row.line, row.cells[: max(n for n, c in enumerate(row.cells) if c) + 1])
        for row in sheet.rows
        if any(row.cells)
    ]
    while len(rows) > 1 and (
        len(rows[0].cells) == 1 or (rows[0].cells[0].startswith("#") and not _edge_columns(rows[0]))
    ):
        del rows[0]
    named = _edge_columns(rows[0]) if rows else None
    if named is None and options.layout != "long" and (options.layout or not rows or _may_be_square(rows)):
        is_bare = bool(rows) and all(is_number(cell) for row in rows for cell in row.cells)
        if is_bare and _is_symmetric(rows) and options.header is None and options.name_column is None:
            options = replace(options, header=False, name_column=False)
        return replace(weights_from_sheet(sheet, replace(options, layout="matrix")), is_graph=True)
    # An unknown header is all words, above a column of numbers.
    has_words = not any(map(is_number, rows[0].cells)) and len(rows) > 1 and is_number(rows[1].cells[-1])
    if named is None and (has_words if options.header is None else options.header):
        named = list(range(len(rows[0].cells)))
    if named is not None:
        header, rows = rows[0], rows[1:]
        for row in (
            row for row in rows if len(row.cells) <= max(named) or not all(row.cells[n] for n in named)
        ):
            raise InputError(f"line {row.line} lacks a cell that the header on line {header.line} calls for")
        if options.db is None and says_decibels(header.cells[named[-1]]):
            raise InputError(f"line {header.line} speaks of decibels; say --db or --no-db")
        if len(named) == 3 and not has_role(heading := header.cells[named[2]], "weight"):
            warnings.warn(
                f"column {heading[:40]!r} is not plainly a weight, but is read as one", stacklevel=2
            )
        rows = [Row(row.line, [row.cells[n] for n in named]) for row in rows]
    if options.layout is None:
        _ask_about_fractional_ends(rows)
    weights = last_column(rows, 2 if rows and len(rows[0].cells) == 2 else 3, options)
    names, ends = numbered([cell for row in rows for cell in row.cells[:2]])
    first, second = np.reshape(np.array(ends, np.int64), (-1, 2)).T
    return _graph(rows, (first, second), weights, names, options, "a list of edges")


def _ask_about_fractional_ends(rows: list[Row]) -> None:
    for row in rows:
        for cell in (cell for cell in row.cells[:2] if (parse(cell) or 0) % 1):
            raise InputError(
                f"line {row.line}: {cell!r} looks like a weight, not a node; if it is a node's name, add "
                "--layout long"
            )


def _edge_columns(header: Row) -> list[int] | None:
    """Where a header puts the two ends and the weight, if it names the ends."""
    sources, targets, weights = (columns_with(header.cells, role) for role in ("source", "target", "weight"))
    if len(sources) != 1 or len(targets) != 1 or any(map(is_number, header.cells)):
        return None
    others = [n for n, cell in enumerate(header.cells) if cell and n not in sources + targets]
    others = [n for n in others if not has_role(header.cells[n], "names")]  # such as an edge's Id or Label
    if len(weights) != 1 and len(others) > 1:
        raise InputError(f"line {header.line}: no single column is called weight; rename the one that is")
    return sources + targets + (weights if len(weights) == 1 else others)


def _may_be_square(rows: list[Row]) -> bool:
    """Whether the rows are too wide for edges, or have a square of numbers with or without names."""
    width = max(len(row.cells) for row in rows)
    if width > 3 or not rows[0].cells[0]:
        return True
    numbers = [
        [cell for cell in row.cells if is_number(cell)] for row in rows if any(map(is_number, row.cells))
    ]
    return (
        bool(numbers)
        and all(len(row) == len(numbers) for row in numbers)
        and _is_symmetric([Row(0, n) for n in numbers])
        and parse(numbers[0][0]) == 0
    )


def _numbered_graph(
    rows: list[Row], nodes: int, options: ReadOptions, reading: str, lenient: str | None = None
) -> Loaded:
    weights = last_column(rows, 2 if rows and len(rows[0].cells) == 2 else 3, options)
    names = [str(node + 1) for node in range(nodes)]
    return _graph(rows, index_pairs(rows, (nodes, nodes)), weights, names, options, reading, lenient)


def _graph(
    rows: list[Row],
    ends: tuple[Ints, Ints],
    weights: Floats,
    names: list[str],
    options: ReadOptions,
    reading: str,
    lenient: str | None = None,
) -> Loaded:
    """With ``lenient``, a repeated edge brings that warning in place of an error."""
    if options.repeated_edges not in (None, *REPEATED_EDGES):
        raise unknown_name("repeated_edges", options.repeated_edges, REPEATED_EDGES)
    first, second = np.sort(ends, axis=0)
    if options.repeated_edges != "sum":
        kept = last_of_each(
            rows, first * len(names) + second, None if options.repeated_edges or lenient else _REMEDY
        )
        if len(kept) < len(rows) and lenient and not options.repeated_edges:
            warnings.warn(lenient, stacklevel=2)
        first, second, weights = first[kept], second[kept], weights[kept]
    upper = sparse.coo_array((weights, (first, second)), shape=(len(names), len(names)))
    return Loaded(upper + upper.T, reading, names, is_graph=True)
