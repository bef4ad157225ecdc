"""The corner of a matrix as it was read, so that nobody need trust a guess."""

from collections.abc import Sequence

from scipy import sparse

from covsched.display.tables import Table
from covsched.io.loaded import Loaded

_ROWS = 4
_COLUMNS = 6
_LETTERS = 14


def corner(loaded: Loaded, column_noun: str) -> str:
    """Return the first rows and columns of a real matrix, and the last, where a stray total would be."""
    values = loaded.values
    rows = _labels(loaded.row_names or range(values.shape[0]), _ROWS)
    columns = _labels(loaded.column_names or range(values.shape[1]), _COLUMNS)
    matrix = sparse.csr_array(values, dtype=float)
    header = [f"users ↓ {column_noun}s →", *columns.values()]
    lines = [[label, *(f"{matrix[row, column]:.4g}" for column in columns)] for row, label in rows.items()]
    return Table(header, lines, range(1, len(header))).to_text("plain")


def _labels(names: Sequence[object], count: int) -> dict[int, str]:
    """Return the first ``count`` names and the last, by position. Dots before the last mark a gap."""
    labels = dict(enumerate(map(_shortened, names[:count])))
    gap = "… " if len(names) > count + 1 else ""
    return labels | {len(names) - 1: gap + _shortened(names[-1])}


def _shortened(name: object) -> str:
    """Return a name without unprintable characters, and cut to the width of a column."""
    printable = "".join(filter(str.isprintable, str(name)))
    return printable if len(printable) <= _LETTERS else printable[:_LETTERS] + "…"
