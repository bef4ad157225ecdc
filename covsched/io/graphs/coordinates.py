"""Files that declare a size and then list entries: Gset/rudy edge lists and Matrix Market.

They are parsed here, not by SciPy, so that an error can name its line and "0,5" is never cut short to 0.
"""

import warnings
from pathlib import Path

import numpy as np
from scipy import sparse

from covsched._arrays import Floats, Ints
from covsched.errors import InputError, unknown_name
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.tables.numerals import as_whole, parse_weights
from covsched.io.text import read_text

REPEATED_EDGES = ("sum", "last")


def _lines(text: str) -> list[Row]:
    rows = (Row(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [row for row in rows if row.cells and not row.cells[0].startswith(("%", "#"))]


def _counts(row: Row, count: int, expected: str) -> list[int]:
    numbers = [as_whole(cell) for cell in row.cells[:count]]
    if len(numbers) < count or None in numbers:
        raise InputError(f"line {row.line}: expected {expected}, but found {' '.join(row.cells)[:60]!r}")
    return [number or 0 for number in numbers]


def _require_count(size: Row, rows: list[Row], declared: int) -> None:
    if len(rows) < declared:
        last = rows[-1].line if rows else size.line
        raise InputError(f"line {last}: the file ends after {len(rows):,} of {declared:,} declared entries")
    if len(rows) > declared:
        raise InputError(f"line {rows[declared].line}: more entries than the {declared:,} declared")


def _weights(rows: list[Row], width: int, options: ReadOptions) -> Floats:
    for row in rows:
        if len(row.cells) != width:
            raise InputError(f"line {row.line}: expected {width} numbers, but found {len(row.cells)}")
    cells = [row.cells[-1] if width != 2 else "1" for row in rows]
    return np.array(parse_weights(cells, lambda n: f"line {rows[n].line}", options.decimal))


def _indices(rows: list[Row], shape: tuple[int, int]) -> tuple[Ints, Ints]:
    pairs = np.array([_counts(row, 2, "two indices") for row in rows], np.int64).reshape(-1, 2)
    outside = np.argwhere((pairs < 1) | (pairs > shape))
    if len(outside):
        row, axis = outside[0]
        raise InputError(f"line {rows[row].line}: index {pairs[row, axis]} is outside 1..{shape[axis]}")
    return pairs[:, 0] - 1, pairs[:, 1] - 1


def _last_of_each(rows: list[Row], keys: Ints, remedy: str | None) -> Ints:
    """The last line of each key. A repeat is an error that ends with ``remedy``, if one is given."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    if len(repeats) and remedy:
        first, again = (rows[order[repeats[0] + step]].line for step in (0, 1))
        raise InputError(f"line {again} repeats the entry of line {first}; {remedy}")
    return np.delete(order, repeats)


def looks_like_edge_list(text: str) -> bool:
    rows = _lines(text)
    return len(rows) > 1 and len(rows[0].cells) in (2, 3) and as_whole(rows[0].cells[1]) == len(rows) - 1


def read_edge_list(path: Path, options: ReadOptions) -> Loaded:
    if options.repeated_edges not in (None, *REPEATED_EDGES):
        raise unknown_name("repeated_edges", options.repeated_edges, REPEATED_EDGES)
    size, *rows = _lines(read_text(path, options.encoding, names_matter=False)) or [Row(1, [])]
    nodes, edges = _counts(size, 2, "an edge list's numbers of nodes and edges (a table needs --group-size)")
    require_shape(f"line {size.line}", (nodes,), edges)
    _require_count(size, rows, edges)
    weights = _weights(rows, 2 if rows and len(rows[0].cells) == 2 else 3, options)
    first, second = np.sort(_indices(rows, (nodes, nodes)), axis=0)
    if options.repeated_edges != "sum":
        remedy = "choose --repeated-edges sum or --repeated-edges last"
        # A third number in the first line marks the OR-Library's files, where the last of an edge counts.
        settled = options.repeated_edges or len(size.cells) == 3
        kept = _last_of_each(rows, first * nodes + second, None if settled else remedy)
        if len(kept) < len(rows) and not options.repeated_edges:
            warnings.warn(f"{path}: of each repeated edge, the last weight counts; {remedy}", stacklevel=2)
        first, second, weights = first[kept], second[kept], weights[kept]
    upper = sparse.coo_array((weights, (first, second)), shape=(nodes, nodes))
    return Loaded(upper + upper.T, "an edge list", [str(node + 1) for node in range(nodes)], is_graph=True)


def read_matrix_market(path: Path, options: ReadOptions) -> Loaded:
    text = read_text(path, options.encoding, names_matter=False)
    banner = text.lstrip().partition("\n")[0].lower().split()
    if (
        len(banner) != 5
        or banner[:2] != ["%%matrixmarket", "matrix"]
        or banner[2] not in ("coordinate", "array")
    ):
        raise InputError("line 1: expected a banner such as '%%MatrixMarket matrix coordinate real general'")
    storage, field, symmetry = banner[2:]
    if field not in ("real", "double", "integer", "pattern") or symmetry not in ("general", "symmetric"):
        raise InputError(f"line 1: a {field} {symmetry} matrix cannot hold weights, which are real and ≥ 0")
    size, *rows = _lines(text) or [Row(2, [])]
    height, width, *listed = _counts(size, 3 if storage == "coordinate" else 2, "the matrix's size")
    require_shape(f"line {size.line}", (height, width), *listed)
    mirrored = symmetry == "symmetric"
    if mirrored and height != width:
        raise InputError(f"line {size.line}: a symmetric matrix must be square")

    if listed:
        _require_count(size, rows, listed[0])
        weights = _weights(rows, 2 if field == "pattern" else 3, options)
        first, second = _indices(rows, (height, width))
        low, high = np.sort((first, second), axis=0) if mirrored else (first, second)
        _last_of_each(rows, low * width + high, "keep one of them")
    else:
        _require_count(size, rows, height * (height + 1) // 2 if mirrored else height * width)
        weights = _weights(rows, 1, options)
        second, first = np.triu_indices(height) if mirrored else np.divmod(np.arange(len(rows)), height or 1)
    matrix = sparse.coo_array((weights, (first, second)), shape=(height, width))
    if mirrored:
        matrix = matrix + sparse.triu(matrix, 1).T + sparse.tril(matrix, -1).T
    return Loaded(matrix, "Matrix Market")
