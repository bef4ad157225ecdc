"""Lines that list a row, a column and a weight, as edge lists and Matrix Market files do.

They are parsed here, not by SciPy, so that an error can name its line and "0,5" is never cut short to 0.
"""

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.tables.numerals import as_whole, parse, parse_weights
from covsched.kernels.arrays import Floats, Ints


def word_rows(text: str) -> list[Row]:
    rows = (Row(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [row for row in rows if row.cells and not row.cells[0].startswith(("%", "#"))]


def as_count(cell: str) -> int | None:
    """Also if it is written as a float, as NumPy's savetxt does."""
    if (count := as_whole(cell)) is not None or "," in cell or not cell[:1].isdigit():
        return count
    value = parse(cell)
    return int(value) if value is not None and value < 2**53 and value.is_integer() else None


def leading_counts(row: Row, count: int, expected: str) -> list[int]:
    numbers = [as_count(cell) for cell in row.cells[:count]]
    if len(numbers) < count or None in numbers:
        raise InputError(f"line {row.line}: expected {expected}, but found {' '.join(row.cells)[:60]!r}")
    return [number or 0 for number in numbers]


def require_count(size: Row, rows: list[Row], declared: int) -> None:
    if len(rows) < declared:
        last = rows[-1].line if rows else size.line
        raise InputError(f"line {last}: the file ends after {len(rows):,} of {declared:,} declared entries")
    if len(rows) > declared:
        raise InputError(f"line {rows[declared].line}: more entries than the {declared:,} declared")


def last_column(rows: list[Row], width: int, options: ReadOptions) -> Floats:
    for row in rows:
        if len(row.cells) != width:
            raise InputError(f"line {row.line}: expected {width} numbers, but found {len(row.cells)}")
    if width == 2:
        return np.ones(len(rows))
    cells = [row.cells[-1] for row in rows]
    return np.array(parse_weights(cells, lambda n: f"line {rows[n].line}", options))


def index_pairs(rows: list[Row], shape: tuple[int, int], base: int = 1) -> tuple[Ints, Ints]:
    """Return each line's row and column, counted from 0. The file counts them from ``base``."""
    pairs = np.array([leading_counts(row, 2, "two indices") for row in rows], np.int64).reshape(-1, 2)
    positions = pairs - base
    outside = np.argwhere((positions < 0) | (positions >= shape))
    if len(outside):
        row, axis = outside[0]
        last = base + shape[axis] - 1
        raise InputError(f"line {rows[row].line}: index {pairs[row, axis]} is outside {base}..{last}")
    return positions[:, 0], positions[:, 1]


def last_of_each(rows: list[Row], keys: Ints, remedy: str | None) -> Ints:
    """The last line of each key. A repeat is an error that ends with ``remedy``, if one is given."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    if len(repeats) and remedy:
        first, again = (rows[order[repeats[0] + step]].line for step in (0, 1))
        raise InputError(f"line {again} repeats the entry of line {first}; " + remedy)
    return np.delete(order, repeats)
