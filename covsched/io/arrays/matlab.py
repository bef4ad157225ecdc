"""MATLAB files up to version 7, with their structs and cells."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.logical_sparse import logical_sparse_file
from covsched.io.arrays.variable import Variable, stacked, verified
from covsched.io.libraries import library
from covsched.io.limits import require_shape

NUMERIC_CLASSES = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def matlab_variables(path: Path) -> dict[str, Variable]:
    scipy_io = library("scipy.io")
    with path.open("rb") as file:
        if file.read(200).lstrip().startswith((b"# Created by Octave", b"# name:")):
            raise InputError("this is Octave's text format; in Octave, write it with save -v7")

    def read(names: list[str] | None, file: IO[bytes] | None = None) -> dict[str, Any]:
        found = scipy_io.loadmat(file or path, appendmat=False, variable_names=names, spmatrix=False)
        return {name: value for name, value in found.items() if not name.startswith("__")}

    try:
        listed = [entry for entry in scipy_io.whosmat(path, appendmat=False) if not entry[0].startswith("__")]
    except (
        TypeError,
        ValueError,
    ):  # it fails on a MATLAB string, table or datetime, which loadmat passes over
        return {name: v for top, value in read(None).items() for name, v in _walk(top, value, False).items()}

    def lazy(name: str, shape: tuple[int, ...], kind: str) -> Variable:
        @cache
        def load() -> Any:
            alone = logical_sparse_file(path, name) if kind == "logical" else None
            require_shape(f"variable {name!r}", shape, 0 if kind == "sparse" or alone else None)
            return verified(read([name], alone)[name])

        return Variable(shape, lambda: bool(np.iscomplexobj(load())), load)

    variables = {name: lazy(name, shape, kind) for name, shape, kind in listed if kind in NUMERIC_CLASSES}
    if containers := [name for name, _, kind in listed if kind in ("struct", "cell")]:
        for name, value in read(containers).items():
            variables |= _walk(name, value, True)
    return variables


def _walk(name: str, value: Any, is_nested: bool) -> dict[str, Variable]:
    if sparse.issparse(value):
        return {name: Variable.sparse_in_memory(value, is_nested)}
    if type(value) is not np.ndarray or not value.size:  # SciPy's subclasses hold objects and functions
        return {}
    if value.dtype.kind in "biufc":
        return {name: Variable.in_memory(value, is_nested)}
    items = value.ravel(order="F")
    if value.dtype.names:
        fields: list[dict[str, Part]] = [
            {key: partial(_walk, value=item[key], is_nested=True) for key in value.dtype.names}
            for item in items
        ]
        return struct_variables(name, fields, value.shape)
    if value.dtype.hasobject:
        return cell_variables(
            name, [partial(_walk, value=item, is_nested=True) for item in items], value.shape
        )
    return {}


#: Lists the variables in one part of a container, under the name that it is given.
Part = Callable[[str], dict[str, Variable]]


def cell_variables(name: str, parts: list[Part], layout: tuple[int, ...]) -> dict[str, Variable]:
    """``H{1}``, ``H{2}`` and so on, counted as MATLAB does, and ``H`` for all of them stacked."""
    return _with_stacks(name, {f"{name}{{{number}}}": part for number, part in enumerate(parts, 1)}, layout)


def struct_variables(name: str, items: list[dict[str, Part]], layout: tuple[int, ...]) -> dict[str, Variable]:
    """``s.H``. In a struct array that is every item's ``H`` stacked, and ``s(2).H`` is one."""

    def fields(item: dict[str, Part], prefix: str) -> dict[str, Variable]:
        return {path: v for key, part in item.items() for path, v in part(f"{prefix}.{key}").items()}

    if len(items) == 1:
        return fields(items[0], name)
    return _with_stacks(
        name, {f"{name}({number})": partial(fields, item) for number, item in enumerate(items, 1)}, layout
    )


def _with_stacks(name: str, parts: dict[str, Part], layout: tuple[int, ...]) -> dict[str, Variable]:
    variables = {}
    alike = defaultdict(list)
    for prefix, part in parts.items():
        for path, variable in part(prefix).items():
            variables[path] = variable
            alike[name + path.removeprefix(prefix)].append(variable)
    stacks = {path: stacked(path, found, layout) for path, found in alike.items() if len(found) == len(parts)}
    return {path: stack for path, stack in stacks.items() if stack} | variables
