"""HDF5 files. MATLAB's version 7.3 and Octave store axes in reverse, and complex numbers as records."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.matlab import NUMERIC_CLASSES, Part, cell_variables, struct_variables
from covsched.io.arrays.variable import Variable, verified
from covsched.io.libraries import library
from covsched.io.limits import require_shape

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAX_DEPTH = 12
_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"))


def is_hdf5(path: Path) -> bool:
    """Without h5py, which the older MATLAB files do not need. Version 7.3 puts 512 bytes of its own first."""
    with path.open("rb") as file:
        head = file.read(1024)
    return any(head.startswith(_SIGNATURE, offset) for offset in (0, 512))


def hdf5_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    h5py = library("h5py")
    try:
        file = stack.enter_context(h5py.File(path, "r"))
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open for write" in str(error):
            raise InputError("it is in use by another program; close it there, or read a copy") from None
        raise
    variables: dict[str, Variable] = {}
    for name, item in _children(file).items():
        variables |= _walk(name, item, 0)
    return variables


def _children(group: Any) -> dict[str, Any]:
    """Links to elsewhere are not followed, and names that begin with # are MATLAB's own."""
    h5py = library("h5py")
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _walk(name: str, item: Any, depth: int) -> dict[str, Variable]:
    h5py = library("h5py")
    kind = item.attrs.get("MATLAB_class")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if (
        depth > _MAX_DEPTH
        or "MATLAB_empty" in item.attrs
        or kind not in (None, "struct", "cell", *NUMERIC_CLASSES)
    ):
        return {}
    is_nested = depth > 0
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _from_octave(name, item, depth)

    def referred(dataset: Any) -> list[Part]:
        require_shape(f"variable {name!r}", dataset.shape)
        return [partial(_walk, item=item.file[link], depth=depth + 1) for link in dataset[()].ravel()]

    if "MATLAB_sparse" in item.attrs:
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        return {name: _sparse(name, item, shape, ("data", "ir", "jc"), is_nested)}
    if isinstance(item, h5py.Dataset):
        if kind == "cell":
            return cell_variables(name, referred(item), item.shape[::-1])
        has_parts = tuple(n.lower() for n in item.dtype.names or ()) in _PART_NAMES
        is_numeric = item.shape is not None and (has_parts or item.dtype.kind in "biufc")
        return {name: _dense(name, item, kind is not None, is_nested)} if is_numeric else {}
    children = _children(item) if isinstance(item, h5py.Group) else {}
    if kind is None:
        return {
            p: v
            for key, child in children.items()
            for p, v in _walk(f"{name}/{key}", child, depth + 1).items()
        }
    is_listed = (isinstance(c, h5py.Dataset) and c.dtype.hasobject for c in children.values())
    if children and all(is_listed) and not any("MATLAB_class" in c.attrs for c in children.values()):
        columns = zip(*map(referred, children.values()), strict=True)  # a struct array lists each field apart
        layout = next(iter(children.values())).shape[::-1]
        return struct_variables(name, [dict(zip(children, parts, strict=True)) for parts in columns], layout)
    return struct_variables(
        name, [{key: partial(_walk, item=c, depth=depth + 1) for key, c in children.items()}], ()
    )


def _from_octave(name: str, group: Any, depth: int) -> dict[str, Variable]:
    """Octave keeps each variable as a group of its ``type`` and its ``value``."""
    children = _children(group)
    kind = children["type"][()].decode()
    value = children["value"]
    if "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return {}
    if "sparse" in kind:
        shape = (int(value["nr"][()]), int(value["nc"][()]))
        return {name: _sparse(name, value, shape, ("data", "ridx", "cidx"), depth > 0)}
    if kind.endswith(("matrix", "scalar")) and hasattr(value, "dtype"):
        return {name: _dense(name, value, True, depth > 0)}
    if kind == "scalar struct":
        fields: dict[str, Part] = {
            key: partial(_walk, item=part, depth=depth + 1) for key, part in _children(value).items()
        }
        return struct_variables(name, [fields], ())
    if kind == "cell":
        return cell_variables(name, *_octave_cell(value, depth))
    if kind == "struct":  # a struct array keeps each field as a cell
        cells = {key: _octave_cell(field["value"], depth) for key, field in _children(value).items()}
        columns = zip(*(parts for parts, _ in cells.values()), strict=True)
        layout = next((layout for _, layout in cells.values()), ())
        return struct_variables(name, [dict(zip(cells, parts, strict=True)) for parts in columns], layout)
    return {}


def _octave_cell(value: Any, depth: int) -> tuple[list[Part], tuple[int, ...]]:
    """Its parts are called _0, _1 and so on, with zeros in front so that they sort."""
    children = _children(value)
    layout = tuple(children.pop("dims")[()].tolist())[::-1]
    return [partial(_walk, item=children[key], depth=depth + 1) for key in sorted(children)], layout


def _values(name: str, dataset: Any, selection: tuple[Any, ...] = ()) -> Any:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"variable {name!r} is stored in another file, which is not followed")
    array = np.asarray(dataset[selection])
    return array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]] if array.dtype.names else array


def _dense(name: str, dataset: Any, is_matlab: bool, is_nested: bool) -> Variable:
    shape = dataset.shape[::-1] if is_matlab else dataset.shape

    def load() -> Any:
        require_shape(f"variable {name!r}", shape)
        return _values(name, dataset).T if is_matlab else _values(name, dataset)

    def slab(axis: int, index: int) -> Any:
        require_shape(f"variable {name!r}", shape[:axis] + shape[axis + 1 :])
        values = _values(
            name, dataset, (*[slice(None)] * (len(shape) - 1 - axis if is_matlab else axis), index)
        )
        return values.T if is_matlab else values

    return Variable(shape, lambda: dataset.dtype.kind in "cV", load, slab, is_nested, is_matlab)


def _sparse(
    name: str, group: Any, shape: tuple[int, int], parts: tuple[str, ...], is_nested: bool
) -> Variable:
    """``parts`` names the entries, their rows, and where each column starts."""

    def load() -> Any:
        require_shape(f"variable {name!r}", shape, max(group[part].size for part in group))
        if "data" not in group:
            return sparse.csc_array(shape)
        data, rows, starts = (_values(name, group[part]).ravel() for part in parts)
        return verified(sparse.csc_array((data, rows.astype(int), starts.astype(int)), shape=shape))

    def is_complex() -> bool:
        return "data" in group and group["data"].dtype.kind in "cV"

    return Variable(shape, is_complex, load, is_nested=is_nested, is_matlab=True)
