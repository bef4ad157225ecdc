"""Binary arrays: .npy, .npz and MATLAB files. Sizes are checked first, and nothing is unpickled."""

import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.limits import require_at_most, require_shape
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.text import parsing

_NUMERIC_CLASSES = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
Shapes = Mapping[str, tuple[int, ...]]


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats = np.lib.format
    read = (
        formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    return shape, dtype


def _npy_array(file: IO[bytes], place: str) -> Any:
    shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{place} holds pickled Python objects, which are never loaded; save a numeric array"
        )
    require_shape(place, shape)
    require_at_most(f"the bytes in each entry of {place}", dtype.itemsize, 1024 if not shape else 32)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npy(path: Path, options: ReadOptions) -> Loaded:
    with parsing("a .npy file"), path.open("rb") as file:
        return Loaded(_npy_array(file, "the array"), "a NumPy array")


def read_npz(path: Path, options: ReadOptions) -> Loaded:
    with parsing("a .npz file"), zipfile.ZipFile(path) as archive:

        def load(name: str) -> Any:
            with archive.open(f"{name}.npy") as file:
                return _npy_array(file, f"variable {name!r}")

        shapes = {}
        for member in archive.namelist():
            with archive.open(member) as file:
                shapes[member.removesuffix(".npy")] = _npy_header(file)[0]
        if {"format", "shape", "data"} <= set(shapes):  # scipy.sparse.save_npz
            for name, shape in shapes.items():
                require_shape(f"variable {name!r}", (), int(np.prod(shape, dtype=object)))
            require_shape("the sparse matrix", load("shape").tolist(), 0)
            return Loaded(_verified(sparse.load_npz(path)), "a sparse matrix")
        return _chosen(shapes, load, options)


def read_mat(path: Path, options: ReadOptions) -> Loaded:
    import h5py
    from scipy.io import loadmat, whosmat

    with parsing("a MATLAB file"):
        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                return _read_hdf5(file, options)
        listed = {name: (shape, kind) for name, shape, kind in whosmat(path, appendmat=False)}

        def load(name: str) -> Any:
            shape, kind = listed[name]
            require_shape(f"variable {name!r}", shape, 0 if kind == "sparse" else None)
            return _verified(loadmat(path, appendmat=False, variable_names=[name], spmatrix=False)[name])

        shapes = {name: shape for name, (shape, kind) in listed.items() if kind in _NUMERIC_CLASSES}
        return _chosen(shapes, load, options)


def _read_hdf5(file: Any, options: ReadOptions) -> Loaded:
    """MATLAB v7.3: the axes are stored in reverse, and complex numbers as (real, imag) records."""
    import h5py

    shapes: dict[str, tuple[int, ...]] = {}
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            continue
        item = file[name]
        kind = item.attrs.get("MATLAB_class", "double")
        if (kind.decode() if isinstance(kind, bytes) else kind) not in _NUMERIC_CLASSES:
            continue
        if "MATLAB_sparse" in item.attrs:
            shapes[name] = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        elif isinstance(item, h5py.Dataset) and "MATLAB_empty" not in item.attrs:
            shapes[name] = item.shape[::-1]

    def values(dataset: Any, name: str, is_flat: bool = False) -> Any:
        require_shape(f"variable {name!r}", () if is_flat else dataset.shape, dataset.size)
        if dataset.external or dataset.is_virtual:
            raise InputError(f"variable {name!r} is stored in another file, which is not followed")
        array = dataset[()]
        return (array["real"] + 1j * array["imag"] if array.dtype.names else array).T

    def load(name: str) -> Any:
        item = file[name]
        if isinstance(item, h5py.Dataset):
            return values(item, name)
        require_shape(f"variable {name!r}", shapes[name], 0)
        if "data" not in item:
            return sparse.csc_array(shapes[name])
        data, rows, starts = (values(item[part], name, is_flat=True) for part in ("data", "ir", "jc"))
        return _verified(sparse.csc_array((data, rows.astype(int), starts.astype(int)), shape=shapes[name]))

    return _chosen(shapes, load, options)


def _verified(matrix: Any) -> Any:
    """SciPy trusts a compressed matrix's indices, and crashes on bad ones."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _chosen(shapes: Shapes, load: Callable[[str], Any], options: ReadOptions) -> Loaded:
    """The variable that was named, or the only matrix, or the only complex one, which is the channels."""
    if options.variable is not None:
        if options.variable not in shapes:
            raise unknown_name("numeric variable", options.variable, shapes)
        names = [options.variable]
    else:
        names = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) >= 2] or list(shapes)
        if len(names) > 1:
            names = [name for name in names if np.iscomplexobj(load(name))] or names
    if not names:
        raise InputError("it holds no numeric array at the top level; save the array as its own variable")
    if len(names) > 1:
        listing = ", ".join(f"{name} ({'×'.join(map(str, shapes[name]))})" for name in names)
        raise InputError(f"it holds several arrays: {listing}; choose one with --variable")
    return Loaded(load(names[0]), f"variable {names[0]!r}")
