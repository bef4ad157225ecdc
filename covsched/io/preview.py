"""The corner of a matrix as it was read, so that nobody need trust a guess."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from covsched.display.tables import Table
from covsched.io.loaded import Loaded

_ROWS = 3
_COLUMNS = 5
_LETTERS = 14


def corner(loaded: Loaded, axes: tuple[str, str] | None) -> str | None:
    """The first rows and columns, and the last, where a stray total would be. Not for channels or graphs."""
    values = loaded.values
    if axes is None or values.ndim != 2 or np.iscomplexobj(values):
        return None
    rows = _shown(values.shape[0], _ROWS)
    columns = _shown(values.shape[1], _COLUMNS)
    matrix = sparse.csr_array(values, dtype=np.float64) if sparse.issparse(values) else np.asarray(values)
    lines = [
        [
            _name(loaded.row_names, row),
            *("…" if None in (row, n) else f"{float(matrix[row, n]):.4g}" for n in columns),
        ]
        for row in rows
    ]
    header = [f"{axes[0]} ↓ {axes[1]} →", *(_name(loaded.column_names, n) for n in columns)]
    return Table(header, lines, range(1, len(header))).to_text("plain")


def _shown(count: int, first: int) -> list[int | None]:
    return [*range(count)] if count <= first + 2 else [*range(first), None, count - 1]


def _name(names: Sequence[str] | None, index: int | None) -> str:
    name = "…" if index is None else str(index) if names is None else names[index]
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return printable if len(printable) <= _LETTERS else printable[: _LETTERS - 1] + "…"
