"""The array in a binary file, whole or one drop at a time."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.hdf5 import hdf5_variables, is_hdf5
from covsched.io.arrays.matlab import matlab_variables
from covsched.io.arrays.numpy_files import npy_variables, npz_variables
from covsched.io.arrays.variable import Fits, Variable, are_channels, choose
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.text import parsing
from covsched.radio.sources.axes import Axes, listed_names

#: Each format's endings, and what a file of that format is called.
ARRAY_FORMATS = {"npy": "a .npy file", "npz": "a .npz file", "mat": "a MATLAB file", "h5": "an HDF5 file"}
ARRAY_SUFFIXES = {f".{name}": name for name in ARRAY_FORMATS} | {".hdf5": "h5", ".hdf": "h5"}


_FILE_AND_VARIABLE = re.compile(r"(.+\.(?:mat|npz|h5|hdf5|hdf)):(.+)", re.IGNORECASE)


def split_variable(name: str) -> tuple[str, str | None]:
    """From FILE or FILE:VARIABLE."""
    parts = _FILE_AND_VARIABLE.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, None)


def array_format(path: Path) -> str:
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        raise InputError(f"an array must be in a file that ends in {', '.join(ARRAY_SUFFIXES)}")
    return ARRAY_SUFFIXES[path.suffix.lower()]


def open_variables(path: Path, kind: str, stack: contextlib.ExitStack) -> dict[str, Variable]:
    """By name, which is empty in a file of one array. They can be read until ``stack`` closes."""
    with parsing(ARRAY_FORMATS[kind]):
        if kind == "npy":
            return npy_variables(path, stack)
        if kind == "npz":
            return npz_variables(path, stack)
        if kind == "h5":
            return hdf5_variables(path, stack)
        found = hdf5_variables(path, stack) if is_hdf5(path) else matlab_variables(path)
        return {name: replace(variable, is_matlab=True) for name, variable in found.items()}


def open_variable(
    path: Path, kind: str, options: ReadOptions, stack: contextlib.ExitStack
) -> tuple[str, Variable]:
    """The chosen variable and its name."""
    variables = open_variables(path, kind, stack)
    with parsing(ARRAY_FORMATS[kind]):
        name = "" if "" in variables else choose(variables, options, _fit_for(options))
    return name, variables[name]


def _fit_for(options: ReadOptions) -> Fits:
    if options.wants_graph:
        return lambda each: each.shape == each.shape[:1] * 2 and not each.is_complex()
    if options.wants_gains:
        return lambda each: not each.is_complex()
    return are_channels


def read_binary(kind: str, path: Path, options: ReadOptions) -> Loaded:
    with contextlib.ExitStack() as stack:
        return loaded_variable(kind, *open_variable(path, kind, options, stack))


def loaded_variable(kind: str, name: str, variable: Variable) -> Loaded:
    with parsing(ARRAY_FORMATS[kind]):
        return Loaded(
            variable.load(), f"variable {name!r}" if name else "an array", is_matlab=variable.is_matlab
        )


def with_trailing_axes(values: Any, axes: Axes) -> Any:
    """MATLAB drops the last axes if their length is 1. This puts back those that ``axes`` names."""
    missing = listed_names(axes)[values.ndim :] if axes is not None and not sparse.issparse(values) else []
    return (
        values
        if not missing or {"user", "antenna"} & set(missing)
        else values.reshape(values.shape + (1,) * len(missing))
    )
