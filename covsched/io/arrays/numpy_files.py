""".npy and .npz files. Sizes are checked first, and nothing is unpickled."""

import contextlib
import math
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.variable import Variable, Variables, in_memory
from covsched.io.limits import require_shape


def npy_variables(path: Path, stack: contextlib.ExitStack) -> Variables:
    """Return the file's one array, under an empty name."""
    variable = _variable(stack.enter_context(path.open("rb")))
    if variable is None:
        raise InputError("it holds text or records, not numbers")
    return {"": replace(variable, select=lambda part: np.array(np.load(path, mmap_mode="r")[part]))}


def npz_variables(path: Path, stack: contextlib.ExitStack) -> Variables:
    """Return the archive's arrays, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    archive = stack.enter_context(zipfile.ZipFile(path))
    listed = {
        name.removesuffix(".npy"): _variable(stack.enter_context(archive.open(name)))
        for name in archive.namelist()
    }
    variables = {name: variable for name, variable in listed.items() if variable}
    if "format" in listed and {"shape", "data"} <= set(variables):
        most_entries = max(math.prod(variable.shape) for variable in variables.values())
        require_shape("the array", variables["shape"].load().tolist(), most_entries)
        return {"": in_memory(sparse.load_npz(path))}
    return variables


def _variable(file: IO[bytes]) -> Variable | None:
    """Return a .npy stream as a variable, from its header alone, or None if it holds text or records."""
    formats = np.lib.format
    is_first_version = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, is_fortran, dtype = read_header(file)
    first_byte = file.tell()

    @cache
    def load() -> Any:
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded; save a numeric array")
        require_shape("the array", shape)
        file.seek(0)
        return formats.read_array(file, allow_pickle=False)

    def select(part: Any) -> Any:
        """Read one slice of the array. Only a slice of the slowest axis is stored in one piece."""
        index = part[-1 if is_fortran else 0]
        if isinstance(index, slice) or dtype.hasobject:
            return load()[part]
        rest = shape[:-1] if is_fortran else shape[1:]
        n_bytes = math.prod(rest) * dtype.itemsize
        file.seek(first_byte + index * n_bytes)
        return np.frombuffer(file.read(n_bytes), dtype).reshape(rest, order="F" if is_fortran else "C")

    return Variable(shape, lambda: dtype.kind == "c", load, select) if dtype.kind in "biufcO" else None
