"""A problem's numbers in JSON: a sparse matrix as a list of [row, column, weight], or nested lists."""

from typing import Any

import msgspec
import numpy as np

from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.io.documents import Count, converted, field
from covsched.io.entries import matrix_of
from covsched.io.limits import require_shape
from covsched.kernels.arrays import Floats, Ints
from covsched.problems.weights import non_negative


class _SparseMatrix(msgspec.Struct):
    """The keys of a saved problem that hold its weights."""

    shape: tuple[Count, Count]
    entries: list[tuple[Count, Count, float]]


def listed_entries(rows: Ints, columns: Ints, weights: Floats) -> list[list[Any]]:
    """Return a sparse matrix's entries as lists of [row, column, weight]."""
    return list(map(list, zip(rows.tolist(), columns.tolist(), weights.tolist(), strict=True)))


def sparse_matrix_in(document: Document, is_graph: bool) -> Any:
    """Return the matrix of a document's entries. A graph lists each edge once."""
    saved = converted(document, _SparseMatrix)
    require_shape("shape", saved.shape, len(saved.entries))
    entries = np.array(saved.entries, float).reshape(-1, 3)
    return matrix_of(entries[:, :2], entries[:, 2], saved.shape, "entries[{}]".format, is_symmetric=is_graph)


def array_in(document: Document, key: str) -> Floats:
    """Return the non-negative array under a key, which must have the document's shape."""
    array = non_negative(key, field(document, key))
    if list(array.shape) != field(document, "shape"):
        raise InputError(f"{key} has shape {array.shape}, which is not the stated one")
    return array
