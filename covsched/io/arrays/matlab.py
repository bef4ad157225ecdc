"""MATLAB files up to version 7."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from covsched.io.arrays.containers import NUMERIC_CLASSES, cell_variables, struct_variables
from covsched.io.arrays.logical_sparse import logical_sparse_file
from covsched.io.arrays.variable import Variable, Variables, in_memory, verified
from covsched.io.limits import require_shape


def matlab_items(path: Path) -> dict[str, Variables]:
    """Return the arrays within each variable of the workspace. Plain arrays are loaded only on demand."""
    try:
        listed = whosmat(path, appendmat=False)
    except (TypeError, ValueError):  # on a MATLAB string, table or datetime, which loadmat passes over
        return {name: _walk(value) for name, value in _read(path, None).items()}
    items = {
        name: {"": _lazy(path, name, shape, kind)} for name, shape, kind in listed if kind in NUMERIC_CLASSES
    }
    containers = [name for name, _, kind in listed if kind in ("struct", "cell")]
    return items | {name: _walk(value) for name, value in _read(path, containers).items()}


def _read(file: Any, names: list[str] | None) -> Any:
    """Load the named variables of a MATLAB file, or all of them."""
    return loadmat(file, appendmat=False, variable_names=names, spmatrix=False)


def _lazy(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Variable:
    """Return a numeric variable that is loaded on first use, after a check of its size."""

    @cache
    def load() -> Any:
        alone = logical_sparse_file(path, name) if kind == "logical" and len(shape) == 2 else None
        require_shape("the array", shape, 0 if kind == "sparse" or alone else None)
        return verified(_read(alone or path, [name])[name])

    return Variable(shape, lambda: np.iscomplexobj(load()), load)


def _walk(value: Any) -> Variables:
    """Return the numeric arrays within a loaded value, which may be a struct or a cell."""
    is_filled = type(value) is np.ndarray and value.size  # SciPy's subclasses hold objects and functions
    if sparse.issparse(value) or (is_filled and value.dtype.kind in "biufc"):
        return {"": in_memory(value)}
    if not is_filled or not value.dtype.hasobject:
        return {}
    parts = value.ravel(order="F")
    if value.dtype.names:
        return struct_variables({key: list(map(_walk, parts[key])) for key in value.dtype.names}, value.shape)
    return cell_variables(list(map(_walk, parts)), value.shape)
