"""HDF5 files. MATLAB's version 7.3 and Octave store axes in reverse, and complex numbers as records."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.containers import NUMERIC_CLASSES, cell_variables, nested, struct_variables
from covsched.io.arrays.variable import Variable, Variables, verified
from covsched.io.limits import require_shape

try:
    import h5py
except ValueError as error:  # built for another NumPy, which is not the file's fault
    raise ImportError(f"cannot import h5py ({error}); run: pip install --upgrade h5py") from error

_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"))


def hdf5_items(path: Path, stack: contextlib.ExitStack) -> dict[str, Variables]:
    """Return the arrays within each item at the top of the file."""
    try:
        file = stack.enter_context(h5py.File(path, "r"))
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open for write" in str(error):
            raise InputError("it is in use by another program; close it there, or read a copy") from None
        raise
    return _walk_children(file)


def _children(group: Any) -> dict[str, Any]:
    """Return a group's items by name, without links to elsewhere and MATLAB's own items, such as #refs#."""
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _walk_children(group: Any) -> dict[str, Variables]:
    """Return the arrays within each item of a group."""
    return {name: _walk(item) for name, item in _children(group).items()}


def _walk(item: Any) -> Variables:
    """Return the numeric arrays within a dataset or a group, at any depth."""
    kind = item.attrs.get("MATLAB_class")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if kind not in (None, "struct", "cell", *NUMERIC_CLASSES) or "MATLAB_empty" in item.attrs:
        return {}
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _from_octave(item)
    if "MATLAB_sparse" in item.attrs:
        return _sparse(item, (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1), "ir", "jc")
    if kind == "cell":
        return cell_variables(_referred(item), item.shape[::-1])
    if hasattr(item, "dtype"):
        return _dense(item, is_matlab=kind is not None)

    children = _children(item)
    if not kind or not children or any(map(_holds_its_value, children.values())):
        return nested(".{}" if kind else "/{}", _walk_children(item).items())
    fields = {key: _referred(child) for key, child in children.items()}
    return struct_variables(fields, next(iter(children.values())).shape[::-1])


def _holds_its_value(child: Any) -> bool:
    """Return False for a field of MATLAB's struct array, which only refers to its value in each item."""
    return "MATLAB_class" in child.attrs or getattr(child, "dtype", None) != np.object_


def _referred(dataset: Any) -> list[Variables]:
    """Return the arrays within each item to which a dataset of references points."""
    require_shape("a cell or a struct", dataset.shape)
    return [_walk(dataset.file[link]) for link in dataset[()].flat]


def _from_octave(group: Any) -> Variables:
    """Return the arrays in a variable of Octave's, which is a group of its ``type`` and its ``value``."""
    children = _children(group)
    kind = children["type"][()].decode()
    value = children["value"]
    if "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return {}
    if "sparse" in kind:
        return _sparse(value, (int(value["nr"][()]), int(value["nc"][()])), "ridx", "cidx")
    if kind.endswith(("matrix", "scalar")) and hasattr(value, "dtype"):
        return _dense(value, is_matlab=True)
    if kind == "scalar struct":
        return nested(".{}", _walk_children(value).items())
    if kind == "cell":
        return cell_variables(*_octave_cell(value))
    fields = {}
    layout: tuple[int, ...] = ()
    if kind == "struct":  # a struct array keeps each field as a cell
        for key, field in _children(value).items():
            fields[key], layout = _octave_cell(field["value"])
    return struct_variables(fields, layout)


def _octave_cell(value: Any) -> tuple[list[Variables], tuple[int, ...]]:
    """Return the arrays in each part of an Octave cell, and the cell's shape.

    The parts are called _0, _1 and so on, with zeros in front so that they sort.
    """
    parts = _walk_children(value)
    del parts["dims"]
    return [parts[key] for key in sorted(parts)], tuple(value["dims"][()].tolist())[::-1]


def _values(dataset: Any, selection: Any = ()) -> Any:
    """Read a dataset, or a selection from it. Records of two fields become complex numbers."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name!r} is stored in another file, which is not followed")
    array = np.asarray(dataset[selection])
    parts = array.dtype.names
    return array[parts[0]] + 1j * array[parts[1]] if parts else array


def _dense(dataset: Any, is_matlab: bool) -> Variables:
    """Return a dataset as a variable that is loaded on demand, or nothing if it is not numeric."""
    has_parts = tuple(name.lower() for name in dataset.dtype.names or ()) in _PART_NAMES
    if getattr(dataset, "shape", None) is None or not (has_parts or dataset.dtype.kind in "biufc"):
        return {}
    shape = dataset.shape[::-1] if is_matlab else dataset.shape

    def select(selection: Any) -> Any:
        return _values(dataset, selection[::-1]).T if is_matlab else _values(dataset, selection)

    def load() -> Any:
        require_shape("the array", shape)
        return select(())

    return {"": Variable(shape, lambda: dataset.dtype.kind in "cV", load, select, is_matlab=is_matlab)}


def _sparse(group: Any, shape: tuple[int, int], rows_key: str, starts_key: str) -> Variables:
    """Return a group that holds a matrix in compressed sparse column form, as a variable.

    The keys name the datasets of the entries' row indices, and of where each column starts.
    """

    def load() -> Any:
        require_shape("the array", shape, max(group[part].size for part in group))
        if "data" not in group:
            return sparse.csc_array(shape)
        data, rows, starts = (_values(group[part]).ravel() for part in ("data", rows_key, starts_key))
        return verified(sparse.csc_array((data, rows.astype(int), starts.astype(int)), shape=shape))

    return {"": Variable(shape, lambda: np.iscomplexobj(load()), load, is_matlab=True)}
