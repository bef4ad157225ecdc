"""Matrix Market files."""

from pathlib import Path

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.graphs.coordinates import (
    index_pairs,
    last_column,
    last_of_each,
    leading_counts,
    require_count,
    word_rows,
)
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.cells import Row
from covsched.io.text import read_text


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
    size, *rows = word_rows(text) or [Row(2, [])]
    height, width, *listed = leading_counts(size, 3 if storage == "coordinate" else 2, "the matrix's size")
    require_shape(f"line {size.line}", (height, width), *listed)
    mirrored = symmetry == "symmetric"
    if mirrored and height != width:
        raise InputError(f"line {size.line}: a symmetric matrix must be square")

    if listed:
        require_count(size, rows, listed[0])
        weights = last_column(rows, 2 if field == "pattern" else 3, options)
        first, second = index_pairs(rows, (height, width))
        low, high = np.sort((first, second), axis=0) if mirrored else (first, second)
        last_of_each(rows, low * width + high, "keep one of them")
    else:
        require_count(size, rows, height * (height + 1) // 2 if mirrored else height * width)
        weights = last_column(rows, 1, options)
        second, first = np.triu_indices(height) if mirrored else np.divmod(np.arange(len(rows)), height or 1)
    matrix = sparse.coo_array((weights, (first, second)), shape=(height, width))
    if mirrored:
        matrix = matrix + sparse.triu(matrix, 1).T + sparse.tril(matrix, -1).T
    return Loaded(matrix, "Matrix Market")
