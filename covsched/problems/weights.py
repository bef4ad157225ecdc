"""Weight matrices, checked and copied into one read-only sparse form."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Floats, Ints, first_true, frozen
from covsched.messages import option
from covsched.problems.summaries import require_no_summary

_LARGEST_TOTAL = 1e300
IF_SIGNED = ". If a negative weight means that two nodes should share a group, add " + option("signed", True)


class Rows(NamedTuple):
    """A matrix in compressed sparse row (CSR) form, which kernels can read.

    The entries of row r are numbered from ``starts[r]`` up to ``starts[r + 1]``. Entry e lies in
    ``columns[e]`` and has the value ``weights[e]``, which is never 0. SciPy calls the three ``indptr``,
    ``indices`` and ``data``.
    """

    starts: Ints
    columns: Ints
    weights: Floats

    def lengths(self) -> Ints:
        """Return the number of entries in each row."""
        return self.starts[1:] - self.starts[:-1]

    def row_of_entry(self) -> Ints:
        """Return the row in which each entry lies."""
        return np.arange(len(self.starts) - 1).repeat(self.lengths())

    def totals(self) -> Floats:
        """Return the sum of each row."""
        return np.bincount(self.row_of_entry(), self.weights, len(self.starts) - 1).astype(np.float64)

    def entries_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return the indices of the given rows' entries, and for each its row's position in ``rows``."""
        lengths = self.starts[rows + 1] - self.starts[rows]
        position = np.repeat(np.arange(len(rows)), lengths)
        first = self.starts[rows + 1] - np.cumsum(lengths)
        return first[position] + np.arange(len(position)), position

    def columns_in(self, rows: Ints) -> Ints:
        """Return the columns in which any of the given rows has an entry."""
        return np.unique(self.columns[self.entries_of(rows)[0]])

    def only(self, kept: Bools) -> "Rows":
        """Return the same rows, with only the marked entries."""
        starts = np.concatenate(([0], np.cumsum(kept)))[self.starts]
        return frozen_rows(starts, self.columns[kept], self.weights[kept])

    def to_matrix(self, shape: tuple[int, int], copy: bool = True) -> Any:
        """Return the matrix as a ``scipy.sparse.csr_array``."""
        return sparse.csr_array((self.weights, self.columns, self.starts), shape=shape, copy=copy)


def frozen_rows(starts: Any, columns: Any, weights: Any) -> Rows:
    """Return read-only copies of the three arrays, in the dtypes that kernels are compiled for."""
    return Rows(*map(frozen, (starts.astype(np.int64), columns.astype(np.int64), weights.astype(np.float64))))


def normalising_exponent(weights: Floats) -> int:
    """Return the exponent e for which the largest absolute weight times 2 ** e lies in [1, 2).

    A negative e is limited so that the smallest weight does not become subnormal, which would lose digits.
    """
    if not len(weights):
        return 0
    sizes = np.abs(weights)
    wanted = 1 - math.frexp(sizes.max())[1]
    return max(wanted, min(-1021 - math.frexp(sizes.min())[1], 0))


def is_instance_of(value: object, library: str, name: str) -> bool:
    """Return whether the value is an instance of a library's class, judged by the names of its types.

    The library is not imported, since it may be absent, or half imported by another thread.
    """
    return any(
        (kind.__module__.partition(".")[0], kind.__name__) == (library, name) for kind in type(value).__mro__
    )


def frame_labels(weights: Any) -> tuple[list[Any] | None, list[Any] | None]:
    """Return a pandas frame's row and column labels, or None for an axis that has no labels of its own.

    The frame must hold numbers. A row or a column of totals is refused, as it is in a file.
    """
    if not is_instance_of(weights, "pandas", "DataFrame"):
        return None, None
    values = weights.to_numpy(float)
    require_no_summary(weights.index, values)
    require_no_summary(weights.columns, values.T)
    rows, columns = (None if list(axis) == list(range(len(axis))) else list(axis) for axis in weights.axes)
    if rows and look_like_positions(rows) and set(rows) == set(range(len(rows))):
        warnings.warn(
            f"the frame's index is 0 to {len(rows) - 1} in another order. Groups hold the positions of its "
            "rows, which look like that index: problem.labels(groups) gives the index",
            stacklevel=3,
        )
    return rows, columns


def look_like_positions(labels: list[Any]) -> bool:
    """Return whether all labels are integers, and some could be mistaken for a position in the list."""
    are_integers = all(
        isinstance(label, int | np.integer) and not isinstance(label, bool) for label in labels
    )
    return are_integers and any(0 <= label < len(labels) for label in labels)


def checked_rows(weights: Any, axes: str, signed: bool | None = None) -> tuple[Rows, tuple[int, int]]:
    """Validate a dense or sparse matrix, and return a read-only copy with its shape.

    ``axes`` names the axes in messages. ``signed`` says whether a graph may have negative weights, and is
    None for a matrix that never may.
    """
    if not sparse.issparse(weights):
        weights = numeric_array("weights", weights, "biufc")
    if weights.ndim != 2:
        raise InputError(f"weights must be a 2-D matrix ({axes}), but has shape {weights.shape}")
    if weights.dtype.kind == "c":
        raise InputError("weights are complex; pass powers, or use problem_from_channels for channels")

    if sparse.issparse(weights):
        if weights.dtype == bool:  # a repeated entry is then one truth, not a sum
            weights = sparse.csr_array(weights, copy=True)
            weights.sum_duplicates()
        matrix = sparse.csr_array(weights.astype(np.float64, copy=True))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        rows = frozen_rows(matrix.indptr, matrix.indices, matrix.data)
    else:
        row, column = np.divmod(np.flatnonzero(weights != 0), max(weights.shape[1], 1))
        rows = frozen_rows(row.searchsorted(np.arange(len(weights) + 1)), column, weights[row, column])
    _check_values(rows, signed)
    return rows, weights.shape


def _check_values(rows: Rows, signed: bool | None) -> None:
    """Raise `InputError` for a weight that is not finite or has a forbidden sign, or for a huge sum."""
    sizes = np.abs(rows.weights) if signed else rows.weights
    if entry := first_true(~(np.isfinite(sizes) & (sizes > 0))):
        value = rows.weights[*entry]
        place = f"weights[{rows.row_of_entry()[*entry]}, {rows.columns[*entry]}]"
        if not np.isfinite(value):
            raise InputError(f"{place} is NaN or infinite, but weights must be finite")
        advice = "" if signed is None else IF_SIGNED
        raise InputError(f"{place} is negative ({value:g}), but weights must be non-negative" + advice)
    if float(sizes.max(initial=0.0)) * len(sizes) > _LARGEST_TOTAL:
        raise InputError("the weights are so large that their sum may overflow; rescale them")


def numeric_array(name: str, values: Any, kinds: str = "biuf") -> Any:
    """Return the argument ``name`` as a dense array, without a copy if it is one already.

    Raise `InputError` unless its dtype is of one of NumPy's ``kinds``, which by default are the real ones.
    """
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them first, for example with .filled(0)")
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        real = "" if "c" in kinds else "real "
        raise InputError(f"{name} must be {real}numbers, not {array.dtype}")
    return array


def non_negative(name: str, values: Any, if_negative: str = "") -> Floats:
    """Return a read-only array of doubles. Raise `InputError` unless all are finite and non-negative.

    ``name`` is the argument's name in the message, to which ``if_negative`` is added for a negative value.
    """
    array = np.array(numeric_array(name, values), np.float64, order="C")
    if (place := first_true(~(np.isfinite(array) & (array >= 0)))) is not None:
        advice = if_negative if array[*place] < 0 else ""
        raise InputError(f"{name}{place} is {array[*place]}; it must be finite and non-negative" + advice)
    return frozen(array)


def goes_by_key(values: Any) -> bool:
    """Return whether the values are a mapping or a pandas series, and so are looked up by key."""
    return isinstance(values, Mapping) or (hasattr(values, "iloc") and getattr(values, "ndim", 0) == 1)
