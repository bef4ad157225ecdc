"""Finding and loading an array in a NumPy, MATLAB or HDF5 file."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.numpy_files import npy_variables, npz_variables
from covsched.io.arrays.variable import Variables, choose
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.text import parsing
from covsched.radio.sources.axes import Axes, listed_names

#: Each format's endings, and what a file of that format is called.
ARRAY_FORMATS = {"npy": "a .npy file", "npz": "a .npz file", "mat": "a MATLAB file", "h5": "an HDF5 file"}
ARRAY_SUFFIXES = {".npy": "npy", ".npz": "npz", ".mat": "mat", ".h5": "h5", ".hdf5": "h5", ".hdf": "h5"}

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FILE_AND_VARIABLE = re.compile(r"(.+\.(?:mat|npz|h5|hdf5|hdf)):(.+)", re.IGNORECASE)


def split_variable(name: str) -> tuple[str, str | None]:
    """Split FILE:VARIABLE into its parts. For a plain FILE, the variable is None."""
    parts = _FILE_AND_VARIABLE.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, None)


def array_format(path: Path) -> str:
    """Return the format of a binary file, by its ending."""
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        raise InputError(f"an array must be in a file that ends in {', '.join(ARRAY_SUFFIXES)}")
    return ARRAY_SUFFIXES[path.suffix.lower()]


def open_variables(path: Path, kind: str, stack: contextlib.ExitStack) -> Variables:
    """Return a file's arrays by name, to be read until ``stack`` closes.

    The name is empty in a format that holds only one array.
    """
    with parsing(ARRAY_FORMATS[kind]):
        if kind == "npy":
            return npy_variables(path, stack)
        if kind == "npz":
            return npz_variables(path, stack)
        head = stack.enter_context(path.open("rb")).read(1024)
        if head.lstrip().startswith((b"# Created by Octave", b"# name:")):
            raise InputError("this is Octave's text format; in Octave, write it with save -v7")
        # SciPy's reader and h5py are slow to load. MATLAB's version 7.3 puts 512 bytes before the HDF5.
        if kind == "h5" or _HDF5_SIGNATURE in (head[:8], head[512:520]):
            from covsched.io.arrays.hdf5 import hdf5_items

            items = hdf5_items(path, stack)
        else:
            from covsched.io.arrays.matlab import matlab_items

            items = matlab_items(path)
    return {
        name + within: replace(variable, is_matlab=True) if kind == "mat" else variable
        for name, variables in items.items()
        for within, variable in variables.items()
        if not name.startswith("__")  # MATLAB's own
    }


def variable_names(path: Path, kind: str) -> list[str]:
    """Return the names of the arrays in a file of any format."""
    with contextlib.ExitStack() as stack:
        return list(filter(None, open_variables(path, kind, stack))) if kind in ARRAY_FORMATS else []


def read_binary(kind: str, path: Path, options: ReadOptions) -> Loaded:
    """Load the array that the options name, or else the only one that fits."""
    with contextlib.ExitStack() as stack, parsing(ARRAY_FORMATS[kind]):
        variables = open_variables(path, kind, stack)
        name = choose(variables, options)
        reading = f"variable {name!r}" if name else "an array"
        return Loaded(variables[name].load(), reading, is_matlab=variables[name].is_matlab)


def with_trailing_axes(values: Any, axes: Axes) -> Any:
    """Restore the last axes of length 1, which MATLAB drops, as far as ``axes`` names them."""
    missing = listed_names(axes)[values.ndim :] if axes is not None and not sparse.issparse(values) else []
    if {"user", "antenna"} & set(missing):
        return values
    return values.reshape(values.shape + (1,) * len(missing))
