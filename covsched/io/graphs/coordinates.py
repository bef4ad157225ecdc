"""Lines that list a row, a column and a weight, as edge lists and Matrix Market files do.

They are parsed here, not by SciPy, so that an error can name its line and "0,5" is never cut short to 0.
"""

import numpy as np

from covsched.io.limits import require_shape
from covsched.io.loaded import ReadOptions
from covsched.io.tables.cells import Row, line_of
from covsched.io.tables.numerals import as_integer, parse, parse_weights
from covsched.kernels.arrays import Floats


def uncommented_rows(text: str) -> list[Row]:
    """Return the words of each line that is no comment."""
    lines = enumerate(text.split("\n"), 1)
    return [Row(number, line.split()) for number, line in lines if not line.lstrip().startswith(("%", "#"))]


def word_rows(text: str) -> list[Row]:
    """Return the words of each line that is neither blank nor a comment."""
    return [row for row in uncommented_rows(text) if row.cells]


def as_count(cell: str) -> int | None:
    """Return a cell's non-negative integer, or None. It may be written as a float, as ``np.savetxt`` does."""
    if (count := as_integer(cell)) is not None or "," in cell or not cell[:1].isdigit():
        return count
    value = parse(cell)
    return int(value) if value is not None and value < 2**53 and value.is_integer() else None


def leading_counts(row: Row, count: int = 2, expected: str = "two indices") -> list[int]:
    """Return the ``count`` non-negative integers that start a line. An error calls them ``expected``."""
    numbers = [number for number in map(as_count, row.cells[:count]) if number is not None]
    if len(numbers) < count:
        raise row.error(f"should have {expected}, but has {' '.join(row.cells)[:60]!r}")
    return numbers


def declared_counts(row: Row) -> list[int]:
    """Return the numbers of nodes and edges with which a line begins, if they are within the limits."""
    counts = leading_counts(row, 2, "the numbers of nodes and edges")
    require_shape(f"line {row.line}", counts[:1], counts[1])
    return counts


def ends_as_counts(rows: list[Row]) -> set[int | None]:
    """Return the nodes of some edges. None stands for those that are not numbers."""
    return set(map(as_count, {cell for row in rows for cell in row.cells[:2]}))


def require_count(size: Row, rows: list[Row], declared: int) -> None:
    """Refuse a file whose number of entries is not the one that the line ``size`` declares."""
    if len(rows) != declared:
        raise size.error(f"declares {declared:,} entries, but the file has {len(rows):,}")


def last_column(rows: list[Row], width: int, options: ReadOptions) -> Floats:
    """Return the weights of lines of ``width`` numbers. Lines with only two indices each weigh 1."""
    for row in rows:
        if len(row.cells) != width:
            raise row.error(f"should have {width} numbers, but has {len(row.cells)}")
    if width == 2:
        return np.ones(len(rows))
    return parse_weights([row.cells[-1] for row in rows], line_of(rows), options)
