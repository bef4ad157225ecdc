"""Matrix Market files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.entries import matrix_of
from covsched.io.graphs.coordinates import (
    last_column,
    leading_counts,
    require_count,
    word_rows,
)
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row, line_of
from covsched.io.text import read_text

_BANNER = re.compile(
    r"\s*%%matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)\s",
    re.IGNORECASE,
)


def read_matrix_market(path: Path, options: ReadOptions) -> Loaded:
    """Read a real Matrix Market file, in coordinate or array form, as a sparse matrix."""
    text = read_text(path, options.encoding)
    banner = _BANNER.match(text)
    if not banner:
        raise InputError(
            "line 1 should be a banner such as '%%MatrixMarket matrix coordinate real general'. A complex, "
            "Hermitian or skew-symmetric matrix cannot hold weights, which are real and ≥ 0"
        )
    storage, field, symmetry = map(str.lower, banner.groups())
    size, *rows = word_rows(text) or [Row(2, [])]
    height, width, *listed = leading_counts(size, 3 if storage == "coordinate" else 2, "the matrix's size")
    require_shape(f"line {size.line}", (height, width), *listed)
    is_symmetric = symmetry == "symmetric"
    if is_symmetric and height != width:
        raise size.error("declares a symmetric matrix that is not square")

    if listed:
        require_count(size, rows, listed[0])
        weights = last_column(rows, 2 if field == "pattern" else 3, options)
        pairs: Any = list(map(leading_counts, rows))
    else:  # column by column
        require_count(size, rows, height * (height + 1) // 2 if is_symmetric else height * width)
        weights = last_column(rows, 1, options)
        is_stored = np.tri(height, width, 0 if is_symmetric else width, bool)
        pairs = np.argwhere(is_stored.T)[:, ::-1] + 1
    matrix = matrix_of(pairs, weights, (height, width), line_of(rows), base=1, is_symmetric=is_symmetric)
    return Loaded(matrix, "Matrix Market")
