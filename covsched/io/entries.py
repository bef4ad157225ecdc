"""A sparse matrix from a list of its entries, as long tables, edge lists and our JSON have them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.kernels.arrays import first_true


def matrix_of(
    pairs: Any,
    weights: Any,
    shape: tuple[int, int],
    place: Callable[[int], str],
    *,
    base: int = 0,
    is_symmetric: bool = False,
    repeats: str | None = None,
    remedy: str = "keep one of them",
) -> Any:
    """Return the matrix with each weight at its pair of a row and a column, which count from ``base``.

    ``place`` names an entry, by its position, for messages. An entry of a symmetric matrix stands for its
    mirror image too. A repeated entry is refused with the ``remedy``, unless ``repeats`` is sum or last.
    """
    positions = np.array(pairs, np.int64).reshape(-1, 2) - base
    if outside := first_true((positions < 0) | (positions >= shape)):
        entry, axis = outside
        index = positions[entry, axis] + base
        raise InputError(f"{place(entry)}: index {index} is outside {base}..{base + shape[axis] - 1}")
    rows, columns = np.sort(positions).T if is_symmetric else positions.T
    keys = rows * shape[1] + columns
    order = np.argsort(keys, kind="stable")
    repeated = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeated) and repeats is None:
        first, again = order[repeated[0] :][:2]
        raise InputError(f"{place(again)} repeats the entry of {place(first)}; " + remedy)
    kept = order if repeats == "sum" else np.delete(order, repeated)  # a sparse matrix adds up its repeats
    matrix = sparse.coo_array((weights[kept], (rows[kept], columns[kept])), shape=shape)
    return matrix + sparse.triu(matrix, 1).T if is_symmetric else matrix
