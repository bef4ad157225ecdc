""".npy and .npz files. Sizes are checked first, and nothing is unpickled."""

import contextlib
import math
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.variable import Variable, verified
from covsched.io.limits import require_shape

Opener = Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


def npy_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    variable = _variable(lambda: path.open("rb"), "the array", stack)
    if variable is None:
        raise InputError("it holds text or records, not numbers")

    def slab(axis: int, index: int) -> Any:
        return np.array(np.moveaxis(np.load(path, mmap_mode="r"), axis, 0)[index])

    return {"": replace(variable, slab=slab)}


def npz_variables(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}
    listed = {
        name: _variable(partial(archive.open, m), f"variable {name!r}", stack) for name, m in members.items()
    }
    variables = {name: variable for name, variable in listed.items() if variable}
    if "format" in listed and {"shape", "data"} <= set(variables):  # scipy.sparse.save_npz
        for name, variable in variables.items():
            require_shape(f"variable {name!r}", (), math.prod(variable.shape))
        require_shape("the sparse matrix", variables["shape"].load().tolist(), 0)
        return {"": Variable.in_memory(verified(sparse.load_npz(path)))}
    return variables


def _variable(opener: Opener, place: str, stack: contextlib.ExitStack) -> Variable | None:
    formats = np.lib.format
    with opener() as file:
        is_first_version = formats.read_magic(file) == (1, 0)
        read_header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
        first_byte = file.tell()
    if dtype.kind not in "biufcO":
        return None

    def require_numbers() -> None:
        if dtype.hasobject:
            raise InputError(
                f"{place} holds pickled Python objects, which are never loaded; save a numeric array"
            )

    def load() -> Any:
        require_numbers()
        require_shape(place, shape)
        with opener() as file:
            return formats.read_array(file, allow_pickle=False)

    whole = cache(load)
    stream = cache(lambda: stack.enter_context(opener()))  # kept open, as a compressed one seeks by reading

    def slab(axis: int, index: int) -> Any:
        if axis != (len(shape) - 1 if is_fortran else 0):
            return whole().take(index, axis)
        require_numbers()
        require_shape(place, rest := shape[:axis] + shape[axis + 1 :])
        size = math.prod(rest) * dtype.itemsize
        stream().seek(first_byte + index * size)
        return np.frombuffer(stream().read(size), dtype).reshape(rest, order="F" if is_fortran else "C")

    return Variable(shape, lambda: dtype.kind == "c", load, slab)
