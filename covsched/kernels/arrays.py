"""Array aliases. Kernels see only these dtypes, so each compiles once."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

Array = TypeVar("Array", bound=NDArray[Any])


def frozen(array: Array) -> Array:
    """Make an array read-only, and return it."""
    array.flags.writeable = False
    return array


def first_true(mask: Any) -> list[int] | None:
    """Return the index of the first true entry, with a number for each axis, or None if there is none."""
    flags = np.asarray(mask)
    return [int(index) for index in np.unravel_index(flags.argmax(), flags.shape)] if flags.any() else None
